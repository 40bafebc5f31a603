/*
 * A thread that writes to the volume "home" of one daemon through NFS, mounts again whenever a call
 * fails, and remembers what was acknowledged. It creates files under names that other scribes use
 * too, and overwrites and replaces files of its own.
 */
#ifndef BANYAN_TESTS_FAULTS_SCRIBE_H
#define BANYAN_TESTS_FAULTS_SCRIBE_H

#include "tests/support/harness.h"

/* It stays in the caller's network namespace, and rests `pause` microseconds between files. */
struct scribe *scribe_start(const struct daemon *daemon, unsigned pause);

/* How many steps it has finished. */
unsigned scribe_count(const struct scribe *scribe);

/* The end of the test does this too. */
void scribe_stop(struct scribe *scribe);

/* Once it has stopped: fails the test unless the mount shows all that was acknowledged. */
void scribe_verify(const struct scribe *scribe, struct nfs_context *nfs);

#endif
