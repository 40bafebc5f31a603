/*
 * The longest keychain that this site has seen of each other site. It never takes one back, so a
 * key that was replaced stays refused, and of two successors of one key the first to arrive counts.
 * Keychains come with links, and in member records, where any writer puts those that it knows.
 */
#ifndef BANYAN_REPLICA_SYNC_KEYRING_H
#define BANYAN_REPLICA_SYNC_KEYRING_H

#include "replica/sync/link.h"
#include "replica/sync/membership.h"

/* Under the lock. */
void keyring_load(struct engine *engine);

/* A new reference to what is known of the site with this first key, which may be this site. */
GBytes *keyring_find(const struct engine *engine, const struct key *first);

/* Takes what a member record has that is new. With or without the lock. */
void keyring_learn(struct engine *engine, const struct member *member);

/* Whether the link was made with a key that has not been replaced. */
bool keyring_trusts_link(const struct link *link);

/* Without the lock: learns from the links, saves, and closes those whose key is out of date. */
void keyring_refresh(struct engine *engine);

/* Adds the keychains that the volume's member records lack. */
void keyring_publish(struct membership *membership);

/* Says that a member has a keychain that contradicts the known one; or NULL. Free with g_free. */
char *keyring_describe_rivalry(const struct membership *membership);

/* Adds key and key_number to a report. */
void keyring_describe(const struct engine *engine, const struct key *first, json_t *report);

#endif
