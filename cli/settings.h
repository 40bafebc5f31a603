/* The daemon's settings. docs/settings.md describes each. */
#ifndef BANYAN_CLI_SETTINGS_H
#define BANYAN_CLI_SETTINGS_H

#include "base/config.h"

#define PEER_PORT "7439" /* for peer.listen = auto */
#define SETTINGS_FILE "banyan.conf"

enum setting_key {
    KEY_SITE_NAME,
    KEY_SITE_UID_MAP,
    KEY_SITE_GID_MAP,
    KEY_NFS_LISTEN,
    KEY_NFS_ROOT_SQUASH,
    KEY_NFS_PORTMAPPER,
    KEY_NFS_LOCKS,
    KEY_NFS_GRACE,
    KEY_PEER_LISTEN,
    KEY_PEER_ADVERTISE,
    KEY_PEER_INTERVAL,
    KEY_GRAFT_IDLE_TIME,
    KEY_CONSOLE_LISTEN,
    KEY_CONSOLE_URL,
    KEY_STORE_DURABILITY,
    KEY_STORE_SCRUB_RATE,
    KEY_STORE_CACHE_SIZE,
    KEY_HISTORY_ENABLED,
    KEY_HISTORY_MAX_AGE,
    KEY_HISTORY_MAX_SIZE,
    KEY_MAIL_SERVER,
    KEY_MAIL_TLS,
    KEY_MAIL_CA_FILE,
    KEY_MAIL_USER,
    KEY_MAIL_FROM,
    KEY_MAIL_ADMIN,
    KEY_MAIL_DOMAIN,
    KEY_MAIL_DELAY,
    KEY_MAIL_GRACE,
    KEY_MAIL_TIMEOUT,
    KEY_MAIL_PEER_AWAY,
    KEY_RESOLVERS_ENABLED,
    KEY_RESOLVERS_PROGRAMS,
    KEY_RESOLVERS_TRUSTED_DIRS,
    KEY_RESOLVERS_TIMEOUT,
    KEY_RESOLVERS_JOBS,
    KEY_LOG_LEVEL,
    KEY_COUNT,
};

/* Applies KEY=VALUE words from a list that ends with NULL. */
bool settings_override(struct config *config, char *const *overrides, GError **error);

/* Every setting at its default. */
struct config *settings_new(void);

/* The defaults, then the directory's file, then `overrides`. */
struct config *settings_load(const char *directory, char *const *overrides, GError **error);

#endif
