/* The table of the mail that this site has yet to send. All under the store's lock. */
#ifndef BANYAN_REPLICA_STORE_OUTBOX_H
#define BANYAN_REPLICA_STORE_OUTBOX_H

#include "replica/store/store.h"

/* The numbers of both are stored. */
enum letter_kind {
    LETTER_CONFLICT,
    LETTER_OWN_NOTICE,    /* of trouble that only this site can see */
    LETTER_SHARED_NOTICE, /* of trouble that other members may see too */
};

enum letter_state {
    LETTER_WAITING,
    LETTER_REFUSED,
    LETTER_DONE, /* sent, or dropped by the administrator */
};

/* One thing to tell one person. A message carries many. Times are wall times. */
struct letter {
    uint64_t id;
    enum letter_kind kind;
    enum letter_state state;
    uint64_t volume; /* whose records say who was told; 0 for none */
    uint64_t topic;  /* the id of the conflict, or one that stands for the trouble */
    uint32_t uid;
    char *address; /* NULL while there is none */
    char *title;   /* of a notice */
    char *text;    /* likewise */
    int64_t since;
    int64_t seen; /* when a notice's trouble was last there */
    uint32_t attempts;
    char *error;

    /* Not stored. */
    bool is_saved;
    bool is_obsolete;     /* saving deletes it */
    int64_t next_attempt; /* steady time */
};

void letter_free(struct letter *letter);

/* Of struct letter, which the caller frees one by one. */
GPtrArray *outbox_list(struct store *store);

void outbox_put(struct store *store, const struct letter *letter);
void outbox_delete(struct store *store, uint64_t id);

#endif
