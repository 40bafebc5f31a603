/* What a process gives up before it touches a resolver's input. All fail with ENOTSUP. */
#ifndef BANYAN_RESOLVERS_SANDBOX_CONFINE_H
#define BANYAN_RESOLVERS_SANDBOX_CONFINE_H

#include "resolvers/sandbox/sandbox.h"

#include <sys/types.h>

/* Sets the error, from errno, for a step that the kernel refused. Returns false. */
bool confine_failed(GError **error, const char *step);

/* Writes /proc/PROCESS/NAME. Sets errno on failure. */
bool confine_set_property(pid_t process, const char *name, const char *text);

struct identity {
    uid_t uid;
    gid_t gid;
    bool switches; /* false for a daemon that can only be itself */
};

/* The file's owner if this process may become that, or else itself; never root. */
bool identity_choose(const struct sandbox_terms *terms, struct identity *identity, GError **error);

/* Gives up every capability, and the means to gain one, to be traced or to dump core. */
bool identity_assume(const struct identity *identity, GError **error);

/* Lowers a limit of setrlimit(2) for good, unless it is lower already. */
bool confine_limit(int resource, uint64_t limit, GError **error);

/* The bytes that a process, such as "self", has mapped and has resident. False if it is gone. */
bool confine_memory_of(const char *process, uint64_t *mapped, uint64_t *resident);

/* Leaves this process able to compute in memory and to write to its pipes, and nothing else. */
bool confine_computation(const struct identity *identity, uint64_t memory, GError **error);

/* The seccomp filters: one for computation, one for programs. Prepare them first. */
void filter_prepare(void);
bool filter_computation(GError **error);
bool filter_programs(GError **error);

/* Landlock. Programs may read and run what is at `shown`, and write to scratch files only. */
bool landlock_confine(const char *const *shown, GError **error);

#endif
