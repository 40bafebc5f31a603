/*
 * Member records. Each invitation gives a site a higher admission. The highest admission counts,
 * and at that one a departure outweighs membership, so no clock and no order of arrival matter.
 */
#ifndef BANYAN_REPLICA_SYNC_MEMBER_H
#define BANYAN_REPLICA_SYNC_MEMBER_H

#include "replica/sync/state.h"

/* The numbers are the flags of FACT_DEPARTED. */
enum departure {
    DEPARTURE_NONE = 0,
    DEPARTURE_FORGOTTEN = 1,
    DEPARTURE_LEFT = 2,
};

struct member {
    uint64_t site;
    char *name;
    struct key key;
    GPtrArray *keychains; /* of GBytes, unchecked: what its record says of later keys */
    uint32_t admission;
    char *addresses;
    enum departure departure;
    bool is_read_only;
    bool is_visitor; /* it joined on demand, through a graft point */
};

/* NULL if the record is NULL, or says nothing that can be read. */
struct member *member_from_record(const struct record *record);
void member_free(struct member *member);

/* Whether it is a member that stays, and whose changes count. */
bool member_is_full(const struct member *member);

/* All that follows needs the lock. The caller frees what it reads. */
struct member *member_read(struct replica *replica, uint64_t site);

/* Of struct member, departed ones too, by site id. */
GPtrArray *members_read(struct replica *replica);

/* Replaces all that the site's record says, except its keychains. */
void member_write(struct engine *engine, struct replica *replica, const struct member *member);

/* Gives this site a record, which it lacks until it first lets another in. */
void member_enrol_self(struct engine *engine, struct replica *replica);

/* Ends the membership, unless the site was admitted again after `admission`. */
void member_depart(struct engine *engine, struct replica *replica, uint64_t site,
                   uint32_t admission, enum departure departure);

/* Replaces a record's facts, keychains apart, by `model`, which gets its dot and author here. */
void member_publish(struct engine *engine, struct replica *replica, uint64_t id,
                    enum record_kind kind, const struct fact *model);

#endif
