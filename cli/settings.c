#include "cli/settings.h"

#include "base/address.h"
#include "console/console.h"
#include "console/mail/mail.h"
#include "replica/ids.h"
#include "replica/site.h"

#include <string.h>

static bool check_name(const char *text, GError **error)
{
    return *text == '\0' || site_name_is_valid(text) ||
           error_set(error, EINVAL, "'%s' is not valid; write 1 to 63 letters, digits, '-' and '_'",
                     text);
}

static bool check_address(const char *text, GError **error)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    return address_split(text, &host, &port, error);
}

static bool check_addresses(const char *text, GError **error)
{
    g_auto(GStrv) addresses = g_strsplit(text, ",", -1);
    for (char **address = addresses; *address != NULL; address++) {
        if (!check_address(g_strstrip(*address), error)) {
            return false;
        }
    }
    return true;
}

static bool check_directories(const char *text, GError **error)
{
    g_auto(GStrv) directories = g_strsplit(text, ":", -1);
    for (char **directory = directories; *directory != NULL; directory++) {
        if (*g_strstrip(*directory) != '/' && **directory != '\0') {
            return error_set(error, EINVAL, "'%s' is not an absolute path; start it with '/'",
                             *directory);
        }
    }
    return true;
}

static const char *const tls_modes[] = {"required", "off", NULL};
static const char *const durabilities[] = {"strict", "relaxed", NULL};

/* In the order of enum portmapper. */
static const char *const portmappers[] = {"off", "register", "serve", NULL};

/* In the order of enum log_level, from LOG_LEVEL_ERROR on. */
static const char *const log_levels[] = {"error", "warning", "info", "debug", NULL};

#define AT_START .needs_restart = true

static const struct setting settings[KEY_COUNT] = {
    [KEY_SITE_NAME] = {"site.name", "", SETTING_TEXT, AT_START, .check = check_name},
    [KEY_SITE_UID_MAP] = {"site.uid_map", "", SETTING_TEXT, AT_START, .check = ids_check_map},
    [KEY_SITE_GID_MAP] = {"site.gid_map", "", SETTING_TEXT, AT_START, .check = ids_check_map},
    [KEY_NFS_LISTEN] = {"nfs.listen", "127.0.0.1:2049", SETTING_TEXT, AT_START,
                        .check = check_address},
    [KEY_NFS_ROOT_SQUASH] = {"nfs.root_squash", "auto", .kind = SETTING_FLAG},
    [KEY_NFS_PORTMAPPER] = {"nfs.portmapper", "off", SETTING_CHOICE, AT_START,
                            .choices = portmappers},
    [KEY_NFS_LOCKS] = {"nfs.locks", "auto", SETTING_FLAG, AT_START},
    [KEY_NFS_GRACE] = {"nfs.grace", "45s", SETTING_DURATION, .maximum = HOUR},
    [KEY_PEER_LISTEN] = {"peer.listen", "auto", SETTING_TEXT, AT_START, .check = check_address},
    [KEY_PEER_ADVERTISE] = {"peer.advertise", "auto", SETTING_TEXT, AT_START,
                            .check = check_addresses},
    [KEY_PEER_INTERVAL] = {"peer.interval", "5m", SETTING_DURATION, AT_START, .minimum = SECOND,
                           .maximum = DAY},
    [KEY_GRAFT_IDLE_TIME] = {"graft.idle_time", "10m", SETTING_DURATION, AT_START,
                             .minimum = SECOND, .maximum = 365 * DAY},
    [KEY_CONSOLE_LISTEN] = {"console.listen", "127.0.0.1:7440", SETTING_TEXT, AT_START,
                            .check = console_check_address},
    [KEY_CONSOLE_URL] = {"console.url", "", SETTING_TEXT, AT_START, .check = console_check_url},
    [KEY_STORE_DURABILITY] = {"store.durability", "strict", SETTING_CHOICE,
                              .choices = durabilities},
    [KEY_STORE_SCRUB_RATE] = {"store.scrub_rate", "1M", .kind = SETTING_SIZE},
    [KEY_STORE_CACHE_SIZE] = {"store.cache_size", "1G", .kind = SETTING_SIZE},
    [KEY_HISTORY_ENABLED] = {"history.enabled", "yes", .kind = SETTING_FLAG},
    [KEY_HISTORY_MAX_AGE] = {"history.max_age", "30d", SETTING_DURATION, .minimum = SECOND,
                             .maximum = 36500 * DAY},
    [KEY_HISTORY_MAX_SIZE] = {"history.max_size", "auto", SETTING_SIZE, .minimum = 1},
    [KEY_MAIL_SERVER] = {"mail.server", "", SETTING_TEXT, .check = mail_check_server},
    [KEY_MAIL_TLS] = {"mail.tls", "auto", SETTING_CHOICE, .choices = tls_modes},
    [KEY_MAIL_CA_FILE] = {"mail.ca_file", "", .kind = SETTING_TEXT},
    [KEY_MAIL_USER] = {"mail.user", "", .kind = SETTING_TEXT},
    [KEY_MAIL_FROM] = {"mail.from", "", SETTING_TEXT, .check = mail_check_address},
    [KEY_MAIL_ADMIN] = {"mail.admin", "", SETTING_TEXT, .check = mail_check_address},
    [KEY_MAIL_DOMAIN] = {"mail.domain", "", SETTING_TEXT, .check = mail_check_domain},
    [KEY_MAIL_DELAY] = {"mail.delay", "30s", SETTING_DURATION, .maximum = DAY},
    [KEY_MAIL_GRACE] = {"mail.grace", "10m", SETTING_DURATION, .minimum = SECOND,
                        .maximum = 365 * DAY},
    [KEY_MAIL_TIMEOUT] = {"mail.timeout", "60s", SETTING_DURATION, .minimum = SECOND,
                          .maximum = HOUR},
    [KEY_MAIL_PEER_AWAY] = {"mail.peer_away", "7d", SETTING_DURATION, .minimum = SECOND,
                            .maximum = 3650 * DAY},
    [KEY_RESOLVERS_ENABLED] = {"resolvers.enabled", "yes", .kind = SETTING_FLAG},
    [KEY_RESOLVERS_PROGRAMS] = {"resolvers.programs", "yes", .kind = SETTING_FLAG},
    [KEY_RESOLVERS_TRUSTED_DIRS] = {"resolvers.trusted_dirs", "", SETTING_TEXT,
                                    .check = check_directories},
    [KEY_RESOLVERS_TIMEOUT] = {"resolvers.timeout", "120s", SETTING_DURATION, .minimum = SECOND,
                               .maximum = DAY},
    [KEY_RESOLVERS_JOBS] = {"resolvers.jobs", "4", SETTING_COUNT, AT_START, .minimum = 1,
                            .maximum = 64},
    [KEY_LOG_LEVEL] = {"log.level", "info", SETTING_CHOICE, .choices = log_levels},
};

bool settings_override(struct config *config, char *const *overrides, GError **error)
{
    for (char *const *word = overrides; *word != NULL; word++) {
        g_auto(GStrv) parts = g_strsplit(*word, "=", 2);
        if (g_strv_length(parts) != 2) {
            return error_set(error, EINVAL, "cannot read '%s'; write --set section.key=value",
                             *word);
        }
        if (!config_set(config, parts[0], parts[1], error)) {
            return false;
        }
    }
    return true;
}

struct config *settings_new(void)
{
    return config_new(settings, KEY_COUNT);
}

struct config *settings_load(const char *directory, char *const *overrides, GError **error)
{
    g_autofree char *path = g_build_filename(directory, SETTINGS_FILE, NULL);
    g_autoptr(config_t) config = settings_new();
    if (!config_read(config, path, error) || !settings_override(config, overrides, error)) {
        return NULL;
    }
    return g_steal_pointer(&config);
}
