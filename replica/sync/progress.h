/* Progress records: each member's part in the rounds of collection that are open. */
#ifndef BANYAN_REPLICA_SYNC_PROGRESS_H
#define BANYAN_REPLICA_SYNC_PROGRESS_H

#include "replica/sync/member.h"

/* Three sets of marks, each an array of struct dot. */
struct progress {
    uint64_t site;
    GArray *marks;     /* of its own rounds */
    GArray *heard;     /* it has all that their makers had */
    GArray *confirmed; /* it knows that every member has heard them */
};

struct progress *progress_new(uint64_t site);
void progress_free(struct progress *progress);

uint64_t progress_record_id(uint64_t site);

bool marks_contain(const GArray *marks, struct dot mark);
bool marks_include(const GArray *marks, const GArray *others);
void marks_add(GArray *marks, struct dot mark);

/* Under the lock: a struct progress for each of `members` that has not departed. */
GPtrArray *progress_read(struct replica *replica, const GPtrArray *members);

/* Under the lock. */
void progress_write(struct engine *engine, struct replica *replica,
                    const struct progress *progress);

#endif
