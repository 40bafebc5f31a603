/* Daemons in network namespaces of their own, with a router between them that can misbehave. */
#ifndef BANYAN_TESTS_FAULTS_HOSTS_H
#define BANYAN_TESTS_FAULTS_HOSTS_H

#include "tests/support/harness.h"

struct host {
    struct daemon *daemon; /* not yet started */
    const char *address;
    int network;
};

/* Makes a new namespace the router's, until the test ends. */
void router_start(void);

/* Replaces the router's rules for what it forwards with these lines of nft(8). */
void router_set(const char *rules);

/* How many packets the rules with a `counter` have met. */
unsigned router_count(void);

/* `number` is from 1 to 254. */
struct host host_new(const char *name, int number);

/* Moves this thread to the host, where its commands, mounts and daemons then are. */
struct daemon *host_visit(const struct host *host);

#endif
