/* The addresses that peers are told to dial. */
#ifndef BANYAN_REPLICA_SYNC_ADVERTISE_H
#define BANYAN_REPLICA_SYNC_ADVERTISE_H

#include "base/address.h"

/*
 * A comma-separated list: `given` once it is checked or, if that is NULL or empty, the addresses
 * of this machine that reach a socket bound to `bound`. Free it with g_free.
 */
char *advertise_addresses(const char *given, const struct address *bound, GError **error);

#endif
