/* What the files of replica/activity share. */
#ifndef BANYAN_REPLICA_ACTIVITY_RECORDER_H
#define BANYAN_REPLICA_ACTIVITY_RECORDER_H

#include "replica/activity/activity.h"

struct activity {
    struct site *site;
    struct sync *sync;
    struct log_index *index;
    GMutex sampling;     /* keeps samples in order; taken before all other locks */
    GHashTable *ledgers; /* by volume; under the store's lock */
    GAsyncQueue *bell;   /* anything on it stops the thread */
    GThread *thread;
};

#endif
