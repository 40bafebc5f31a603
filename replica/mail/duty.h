/*
 * Which member of a volume sends its mail. Each member that has mail set up keeps a fact in one
 * replicated record, and may make a claim there. The highest claim holds. A member that is outbid
 * withdraws its claim when it is between two messages, so the winner knows that it sends alone
 * once no other claim is left. Every function takes the lock.
 */
#ifndef BANYAN_REPLICA_MAIL_DUTY_H
#define BANYAN_REPLICA_MAIL_DUTY_H

#include "replica/site.h"

#include <jansson.h>

struct duty {
    bool is_ours;          /* our claim is the highest */
    uint64_t rivals;       /* stands for the claims of others; 0 if there are none */
    int64_t rival_timeout; /* the longest that one of them can take over a message */
    bool was_refused;      /* duty_update could not store its change */
};

struct duty_wish {
    int64_t timeout; /* the longest that this site can take over a message */
    bool claims;     /* outbid whoever has the duty */
    uint64_t ousts;  /* if the duty is ours and the rivals are still these, remove them */
};

/* The ids, as uint64_t, of the volumes that are here and not read-only. The caller unrefs. */
GArray *duty_volumes(struct site *site);

struct duty duty_read(struct site *site, uint64_t volume);

/* Lists this site as a sender, takes a duty that nobody has, and yields if outbid. Durable. */
struct duty duty_update(struct site *site, uint64_t volume, const struct duty_wish *wish);

/* For a site without mail. */
void duty_resign(struct site *site, uint64_t volume);

/* [{name, responsible: SITE or null, senders: [SITE]}] */
json_t *duty_report(struct site *site);

#endif
