/*
 * Who has been told of what. The marks are replicated, one record for each topic, and name both
 * the user and the address, because sites may map one to the other differently.
 */
#ifndef BANYAN_REPLICA_MAIL_TOLD_H
#define BANYAN_REPLICA_MAIL_TOLD_H

#include "replica/exchange.h"
#include "replica/store/outbox.h"

/* The uid of a letter that goes to the administrator as such. */
#define TOLD_NO_USER UINT32_MAX

/* Under the lock: the marks of a topic, or NULL. Free them with record_free. */
struct record *told_read(struct replica *replica, uint64_t topic);

/* `marks` and `address` may be NULL. */
bool told_includes(const struct record *marks, uint32_t uid, const char *address);

/* The rest take the lock. */
bool told_already(struct site *site, const struct letter *letter);

/* As outbox_list. */
GPtrArray *told_load_letters(struct site *site);

/*
 * Durably stores the letters, deletes the obsolete ones, and marks those that are done as told,
 * all or nothing. Deleting a notice that is done takes its marks back, so that it can be given
 * anew.
 */
bool told_save_letters(struct site *site, struct letter *const *letters, size_t count,
                       GError **error);

#endif
