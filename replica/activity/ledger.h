/* One volume's measurements, between two writes to the store. Under the store's lock. */
#ifndef BANYAN_REPLICA_ACTIVITY_LEDGER_H
#define BANYAN_REPLICA_ACTIVITY_LEDGER_H

#include "replica/state.h"
#include "replica/store/activity.h"

struct volume_ledger {
    uint64_t volume;
    int64_t since;         /* when measuring began */
    int64_t sampled;       /* and when it last went on */
    uint64_t updates;      /* the volume's total then */
    struct cursor counted; /* the replica's position at that total */
    uint64_t pulls;        /* likewise, but since the daemon started */
    GArray *contacts;      /* for each peer, when this site was last in step with it */
    struct period period;  /* what is not yet written */
    double staleness;      /* the fraction that `period` has no room for */
};

/*
 * Takes up the measurements where they were left, or begins them. NULL while the first copy is
 * arriving. `exchanges` are the volume's struct exchange_state, here and below.
 */
struct volume_ledger *volume_ledger_open(struct replica *replica, const GArray *exchanges);
void volume_ledger_free(struct volume_ledger *ledger);

/* Counts what has happened since the last call. Writes if a period has ended. */
void volume_ledger_sample(struct volume_ledger *ledger, struct replica *replica,
                          const GArray *exchanges);

void volume_ledger_write(struct volume_ledger *ledger, struct store *store);

/* Deletes what is stored of a volume that this site has left. */
void volume_ledger_delete(const struct volume_ledger *ledger, struct store *store);

#endif
