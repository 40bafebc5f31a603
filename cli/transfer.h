/* What import and export share: the tally of a copy, its report, and finding holes. */
#ifndef BANYAN_CLI_TRANSFER_H
#define BANYAN_CLI_TRANSFER_H

#include "cli/api.h"

#include <sys/types.h>

struct transfer {
    _Atomic int64_t files; /* all but directories */
    _Atomic int64_t directories;
    _Atomic int64_t bytes; /* holes left out */
    json_t *skipped;       /* [{path, reason}] */
    struct progress *progress;
};

void transfer_start(struct transfer *transfer, const char *activity);

/* Notes a name that is left out. The copy goes on, and fails at its end. */
void transfer_skip(struct transfer *transfer, const char *path, const char *reason);

/* Reports a copy that ran to its end, and frees. Returns whether it is complete. */
bool transfer_finish(struct transfer *transfer, const struct invocation *invocation, bool ended,
                     const char *verb, GError **error);

/*
 * Finds the next run of pages that are not all zero: moves *start to it and returns its length,
 * or 0 if there is none.
 */
size_t transfer_next_data(const uint8_t *bytes, size_t length, size_t *start);

/* Between the S_IFMT bits of a mode and the type; 0 for an unknown one. */
enum file_type transfer_type_of(mode_t mode);
mode_t transfer_format_of(enum file_type type);

#endif
