/* Real `banyan serve` processes, each with a directory and loopback ports of its own. */
#ifndef BANYAN_TESTS_SUPPORT_DAEMON_H
#define BANYAN_TESTS_SUPPORT_DAEMON_H

#include "tests/support/command.h"

/* While a daemon is down, a test may change any field. */
struct daemon {
    const char *name;
    const char *directory;       /* the data directory; absent until the first start */
    const char *const *launcher; /* words before the program, such as setpriv's; or NULL */
    GPtrArray *arguments;        /* further words for `serve`; they win over the usual ones */
    int nfs_port;
    int peer_port;
    int console_port;
    struct command *process; /* of the latest start */
    bool up;
};

/* A site that is not yet started. Its ports stay reserved for it, also while it is down. */
struct daemon *daemon_new(const char *name);

/* daemon_add_arguments(daemon, "--set", "history.enabled=no") holds from the next start on. */
#define daemon_add_arguments(daemon, ...) daemon_add_words((daemon), WORDS(__VA_ARGS__))
void daemon_add_words(struct daemon *daemon, const char *const *words);

/* Starts it, for the first time or again, and waits until it serves. */
void daemon_up(struct daemon *daemon);

/* daemon_new, then daemon_up. */
struct daemon *daemon_start(const char *name);

/* Starts a daemon that must refuse to serve, and returns its one line of explanation. */
char *daemon_refuses(struct daemon *daemon);

/* SIGTERM. Fails the test unless it exits with 0 and without a sanitizer's report. */
void daemon_stop(struct daemon *daemon);

/* SIGKILL. Fails the test if it had already ended. */
void daemon_kill(struct daemon *daemon);

/* daemon_stop if it is up, then daemon_up. */
void daemon_restart(struct daemon *daemon);

void daemon_signal(struct daemon *daemon, int signal);

/* Its standard error since the latest start. With BANYAN_TEST_LOGS set, logs are printed too. */
char *daemon_log(const struct daemon *daemon);

/* Invites `guest` to a volume that `host` has, and joins. */
void daemon_join(const char *volume, struct daemon *host, struct daemon *guest);

/* Creates the volume at `host`, then daemon_join. */
void daemon_link(const char *volume, struct daemon *host, struct daemon *guest);

const char *daemon_digest(struct daemon *daemon, const char *volume);

/* A free loopback port. Until the test ends, only a listener with SO_REUSEADDR can take it. */
int daemon_reserve_port(void);

/* For harness_teardown: whether all that were up ended well. */
bool daemon_stop_all(void);

#endif
