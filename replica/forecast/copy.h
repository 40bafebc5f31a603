/*
 * One replica's copy of a simulated file. Its record is written, merged and judged by
 * replica/model, as a site's is. Only the bytes are make-believe.
 */
#ifndef BANYAN_REPLICA_FORECAST_COPY_H
#define BANYAN_REPLICA_FORECAST_COPY_H

#include "replica/model/record.h"

#define COPIES_MAX 100

enum rule {
    RULE_BANYAN,  /* versions with equal content count as one */
    RULE_CLASSIC, /* the paper's: concurrent versions conflict, whatever they hold */
};

/* The bytes of the file are the updates that went into it: how many, from each replica. */
struct bytes {
    uint32_t updates[COPIES_MAX];
};

struct copy {
    struct record *record;
    struct dot last; /* its writer is the replica's number, from 1 */
    struct bytes bytes;
};

enum meeting {
    MEETING_QUIET,
    MEETING_CONFLICT,
    MEETING_IDENTICAL_CONFLICT, /* a conflict, though both copies held the same bytes */
};

/* An array of up to COPIES_MAX copies of a new file. */
struct copy *copies_new(int count);
void copies_free(struct copy *copies, int count);

void copy_update(struct copy *copy);

/* Each pulls from the other. In between, `first` resolves any conflict, by merging the bytes. */
enum meeting copy_reconcile(struct copy *first, struct copy *second, enum rule rule);

#endif
