/* The site that the targets with state work on: site a of a bench, put back for every input. */
#ifndef BANYAN_TESTS_FUZZ_STAGE_H
#define BANYAN_TESTS_FUZZ_STAGE_H

#include "replica/volume.h"
#include "tests/sync/bench.h"

/* The name and the content of the one file in the volume "private", which b is no member of. */
#define STAGE_SECRET "confidential"

/* The volume "home" has files of each type, history, a conflict and an orphan. */
struct bench *stage_set_up(void);

/* Starts site a as it was after stage_set_up. */
void stage_reset(void);

/* The attributes are zeros if there is no such file. */
struct found stage_find(const struct end *end, const char *volume, const char *path);

#endif
