/* The thread that waits for the disk on behalf of replies that promise durability. */
#ifndef BANYAN_NFSD_FLUSHER_H
#define BANYAN_NFSD_FLUSHER_H

#include "nfsd/request.h"

struct flusher;

/* Gets requests, linked by `next`, whose changes are durable or whose status says why not. */
typedef void flushed_function(void *context, struct request *requests);

/* `flushed` runs on the flusher's thread. */
struct flusher *flusher_start(struct site *site, flushed_function *flushed, void *context);

/* Takes requests that carry a ticket, linked by `next`. Safe from any thread. */
void flusher_add(struct flusher *flusher, struct request *requests);

/* Finishes what it was given, and frees. */
void flusher_stop(struct flusher *flusher);

#endif
