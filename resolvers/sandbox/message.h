/* What the daemon asks of a worker, and what the worker answers. */
#ifndef BANYAN_RESOLVERS_SANDBOX_MESSAGE_H
#define BANYAN_RESOLVERS_SANDBOX_MESSAGE_H

#include "resolvers/sandbox/sandbox.h"

enum work_kind {
    WORK_PROGRAMS,
    WORK_MERGE,
    WORK_CONTENT_TYPE,
};

/* All that the spawner learns of a job. */
struct work_order {
    enum work_kind kind;
    struct sandbox_terms terms;
};

struct work_request {
    struct work_order order; /* not part of the encoding */
    const char *data_directory;
    struct sandbox_job job;     /* its programs are absolute paths */
    const char *name;           /* of the built-in */
    struct builtin_input input; /* for a content type, the bytes are `ours` */
};

GBytes *message_encode_request(const struct work_request *request);

/* Reads and closes an encoded request. It is never freed, because a worker ends with its job. */
bool message_read_request(int descriptor, struct work_request *request, GError **error);

/* An empty array for results, each of which is a GBytes or NULL. */
GPtrArray *message_results_new(void);

/* Writes the results, or `error` if there are none. */
void message_write_reply(int descriptor, const GPtrArray *results, const GError *error);

/* Exactly `count` results. It trusts nothing, because a worker handles what anyone wrote. */
GPtrArray *message_decode_reply(GBytes *reply, size_t count, GError **error);

#endif
