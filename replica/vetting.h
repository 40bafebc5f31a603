/*
 * What a replica refuses of a member, beyond what record_decode does. No site makes such things, so
 * they show a fault or an attack. docs/limits.md gives the numbers.
 */
#ifndef BANYAN_REPLICA_VETTING_H
#define BANYAN_REPLICA_VETTING_H

#include "replica/exchange.h"

#define RECORD_BYTES_MAX ((size_t)8 << 20)
#define RECORD_WRITERS_MAX 65536
#define RECORD_VERSIONS_MAX 1024
#define OBJECT_FACTS_MAX 65536
#define VOLUME_WRITERS_MAX 250000

/* Past members count. A site takes in more than it admits, since others admit at the same time. */
#define MEMBERS_ADMITTED_MAX 1024
#define MEMBERS_MAX 2048

/* Under the lock: the last dot that this replica gave out. */
struct dot vetting_last_dot(const struct replica *replica);

/* These return NULL, or words that follow "it broke the protocol with". */
const char *vetting_record_fault(const struct record *record, struct dot last);

/* Under the lock. `writers` are the struct writer of a listing. */
const char *vetting_writers_fault(struct replica *replica, const GArray *writers);

/*
 * Under the lock: whether there is room for one more member, and an alert if not. *count is 0 at
 * first, and is kept between the calls of one merge.
 */
bool vetting_takes_member(struct replica *replica, unsigned *count);

#endif
