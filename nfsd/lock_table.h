/* The locks of one site's clients, with the rules of fcntl(2). No I/O. Safe from any thread. */
#ifndef BANYAN_NFSD_LOCK_TABLE_H
#define BANYAN_NFSD_LOCK_TABLE_H

#include "nfsd/lock.h"

struct lock_table;

/* Starts to tell a client of an offer; false if it cannot. It may not wait or use the table. */
typedef bool offer_function(void *context, const struct lock *lock);

struct lock_table *lock_table_new(offer_function *offer, void *context);
void lock_table_free(struct lock_table *table);

/* In these, `wanted` is of the kind LOCK_HELD or LOCK_SHARE, and is copied. */
nlm4_status lock_table_test(struct lock_table *table, const struct lock *wanted,
                            struct lock *holder);
nlm4_status lock_table_take(struct lock_table *table, const struct lock *wanted, bool may_block,
                            const unsigned *give_ups);
nlm4_status lock_table_release(struct lock_table *table, const struct lock *wanted);
nlm4_status lock_table_cancel(struct lock_table *table, const struct lock *wanted);

/*
 * A call that waits for a thread can be overtaken by the UNLOCK or CANCEL that ends it. So it notes
 * this count when it arrives, and lock_table_take has the client ask again if the count has moved.
 */
unsigned lock_table_give_ups(struct lock_table *table, const struct in6_addr *host,
                             uint32_t process);

/* Grants only what the owner holds already. */
nlm4_status lock_table_confirm(struct lock_table *table, const struct lock *wanted);

/* Drops all that the client has or awaits, except what it took under `*state`, if that is given. */
void lock_table_forget(struct lock_table *table, const struct lock_client *client,
                       const int32_t *state);

/* Whether anything is held or awaited from that address. */
bool lock_table_knows(struct lock_table *table, const struct in6_addr *host);

/* Call it before each time that a client is told of an offer. False if that no longer stands. */
bool lock_table_will_tell(struct lock_table *table, uint64_t ticket);

enum offer_outcome {
    OFFER_TAKEN,
    OFFER_REFUSED,
    OFFER_UNANSWERED,
};

/* An offer that the client may have taken stays its own, whatever the outcome. */
void lock_table_settle(struct lock_table *table, uint64_t ticket, enum offer_outcome outcome);

#endif
