/* What a site holds, as text that can be compared. The caller frees what these return. */
#ifndef BANYAN_TESTS_FAULTS_PICTURE_H
#define BANYAN_TESTS_FAULTS_PICTURE_H

#include "replica/site.h"

/*
 * A line for each name in "home" and its orphanage, with its attributes and a hash of its bytes,
 * or with the error that reading gave. Times appear only if a client set them to before 1971.
 */
char *picture_take(struct site *site);

/* What `fsck` finds, or NULL if it is content. */
char *picture_problems(struct site *site);

#endif
