/* The daemon: starts the layers from the bottom up, waits for signals, and stops them again. */
#include "base/log.h"
#include "cli/commands.h"
#include "cli/maintenance.h"
#include "cli/notify.h"
#include "cli/settings.h"
#include "console/console.h"
#include "console/mail/mail.h"
#include "console/presence.h"
#include "nfsd/nfsd.h"
#include "replica/ids.h"
#include "replica/sync/sync.h"
#include "resolvers/resolvers.h"

#include <malloc.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#define SITE_NAME_LENGTH_MAX 63

struct server {
    const char *directory;
    char **overrides;
    struct config *config;
    struct site *site;
    struct maintenance *maintenance;
    struct nfsd *nfsd;
    char *nfs_address;
    struct resolvers *resolvers;
    struct sync *sync;
    struct mail *mail;
    struct console *console;
    int presence;
};

static const char *text_of(const struct server *server, enum setting_key key)
{
    return server->config->values[key].text;
}

static int64_t number_of(const struct server *server, enum setting_key key)
{
    return server->config->values[key].number;
}

static void configure_site(const struct server *server)
{
    struct site_settings settings = {
        .relaxed = strcmp(text_of(server, KEY_STORE_DURABILITY), "relaxed") == 0,
        .history_age =
            number_of(server, KEY_HISTORY_ENABLED) ? number_of(server, KEY_HISTORY_MAX_AGE) : 0,
        .history_bytes = MAX(number_of(server, KEY_HISTORY_MAX_SIZE), 0),
        .scrub_rate = number_of(server, KEY_STORE_SCRUB_RATE),
        .cache_bytes = number_of(server, KEY_STORE_CACHE_SIZE),
    };
    log_set_level(LOG_LEVEL_ERROR + number_of(server, KEY_LOG_LEVEL));
    site_configure(server->site, &settings);
}

static struct nfsd_options nfs_options(const struct server *server)
{
    struct nfsd_options options = {
        .listen = text_of(server, KEY_NFS_LISTEN),
        .portmapper = (enum portmapper)number_of(server, KEY_NFS_PORTMAPPER),
        .directory = server->directory,
        .grace = number_of(server, KEY_NFS_GRACE),
    };
    int64_t locks = number_of(server, KEY_NFS_LOCKS);
    options.locks = locks == CONFIG_AUTO ? options.portmapper != PORTMAPPER_OFF : locks;
    int64_t squash = number_of(server, KEY_NFS_ROOT_SQUASH);
    if (squash != CONFIG_AUTO) {
        options.root_squash = squash ? ROOT_SQUASH_YES : ROOT_SQUASH_NO;
    }
    return options;
}

static struct resolver_settings resolver_settings(const struct server *server)
{
    return (struct resolver_settings){
        .enabled = number_of(server, KEY_RESOLVERS_ENABLED),
        .allow_programs = number_of(server, KEY_RESOLVERS_PROGRAMS),
        .trusted_directories = text_of(server, KEY_RESOLVERS_TRUSTED_DIRS),
        .timeout = number_of(server, KEY_RESOLVERS_TIMEOUT),
    };
}

static char *default_site_name(void)
{
    const char *host = g_get_host_name();
    char *name = g_strndup(host, MIN(strcspn(host, "."), SITE_NAME_LENGTH_MAX));
    return g_strcanon(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_", '-');
}

static bool open_site(struct server *server, GError **error)
{
    const char *name = text_of(server, KEY_SITE_NAME);
    g_autofree char *default_name = default_site_name();
    notify_send("STATUS=Opening the data directory");
    server->site = site_open(server->directory, *name != '\0' ? name : NULL, default_name,
                             &environment_system, error);
    if (server->site == NULL) {
        return false;
    }
    site_map_ids(server->site, text_of(server, KEY_SITE_UID_MAP),
                 text_of(server, KEY_SITE_GID_MAP));
    configure_site(server);
    return true;
}

static bool start_nfs(struct server *server, GError **error)
{
    struct nfsd_options options = nfs_options(server);
    server->nfsd = nfsd_start(server->site, &options, error);
    if (server->nfsd == NULL) {
        return false;
    }
    server->nfs_address = address_format(nfsd_address(server->nfsd));
    /* Threads that start after the NFS server inherit its guard against deadlock on loopback. */
    server->maintenance = maintenance_start(server->site);
    struct resolver_settings settings = resolver_settings(server);
    server->resolvers = resolvers_start(server->site, server->directory,
                                        number_of(server, KEY_RESOLVERS_JOBS), &settings);
    return true;
}

static const char *every_interface(void)
{
    int trial = socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (trial < 0) {
        return "0.0.0.0:" PEER_PORT;
    }
    close(trial);
    return "[::]:" PEER_PORT;
}

static bool start_sync(struct server *server, GError **error)
{
    struct sync_options options = {
        .listen = text_of(server, KEY_PEER_LISTEN),
        .interval = number_of(server, KEY_PEER_INTERVAL),
        .visit_idle = number_of(server, KEY_GRAFT_IDLE_TIME),
    };
    if (number_of(server, KEY_PEER_LISTEN) == CONFIG_AUTO) {
        options.listen = every_interface();
    }
    g_autoptr(GString) advertise = g_string_new(text_of(server, KEY_PEER_ADVERTISE));
    g_string_replace(advertise, " ", "", 0);
    if (number_of(server, KEY_PEER_ADVERTISE) != CONFIG_AUTO && advertise->len > 0) {
        options.advertise = advertise->str;
    }
    server->sync = sync_start(server->site, &options, error);
    return server->sync != NULL;
}

static bool open_mail(struct server *server, GError **error)
{
    struct mail_services services = {
        .site = server->site,
        .sync = server->sync,
        .directory = server->directory,
        .settings_file = SETTINGS_FILE,
        .overrides = server->overrides,
        .load = settings_load,
    };
    server->mail = mail_new(&services, server->config, error);
    return server->mail != NULL;
}

static bool start_console(struct server *server, GError **error)
{
    struct console_services services = {
        .site = server->site,
        .sync = server->sync,
        .mail = server->mail,
        .resolvers = server->resolvers,
        .directory = server->directory,
        .nfs_address = server->nfs_address,
        .url = text_of(server, KEY_CONSOLE_URL),
        .check_exports = nfsd_check_exports,
    };
    server->console = console_start(&services, text_of(server, KEY_CONSOLE_LISTEN), error);
    if (server->console == NULL) {
        return false;
    }
    mail_start(server->mail, console_url(server->console));
    return true;
}

static void notify_ready(const struct server *server, const char *remark)
{
    notify_send("READY=1\nSTATUS=Site %s serves NFS on %s, and peers on %s%s",
                site_name(server->site), server->nfs_address, sync_address(server->sync), remark);
}

static bool announce(struct server *server, GError **error)
{
    const char *name = site_name(server->site);
    const char *peer = sync_address(server->sync);
    const char *console = console_address(server->console);
    json_auto_t *announcement =
        json_pack("{s:i, s:s, s:s, s:s, s:s}", "pid", (int)getpid(), "site", name, "nfs",
                  server->nfs_address, "peer", peer, "console", console);
    json_object_set_new(announcement, "portmapper",
                        json_boolean(number_of(server, KEY_NFS_PORTMAPPER) != PORTMAPPER_OFF));
    json_object_set_new(announcement, "locks", json_boolean(nfsd_offers_locks(server->nfsd)));
    server->presence = presence_announce(server->directory, announcement, error);
    if (server->presence < 0) {
        return false;
    }
    log_info("site %s serves %s: NFS on %s, peers on %s, console on %s", name, server->directory,
             server->nfs_address, peer, console);
    notify_ready(server, "");
    return true;
}

/* A setting that needs a restart keeps its running value, so every reload warns of it. */
static void take_changes(struct config *running, struct config *loaded)
{
    for (size_t index = 0; index < running->count; index++) {
        const struct setting *setting = &running->settings[index];
        struct config_value before = running->values[index];
        if (strcmp(before.text, loaded->values[index].text) == 0) {
            continue;
        }
        if (setting->needs_restart) {
            log_warning("%s has changed; restart the daemon to apply it", setting->key);
            continue;
        }
        running->values[index] = loaded->values[index];
        loaded->values[index] = before;
        log_info("%s is now %s", setting->key, running->values[index].text);
    }
}

static void reload(struct server *server)
{
    g_autoptr(GError) error = NULL;
    notify_send("RELOADING=1\nMONOTONIC_USEC=%" G_GINT64_FORMAT, g_get_monotonic_time());
    g_autoptr(config_t) loaded = settings_load(server->directory, server->overrides, &error);
    if (loaded == NULL) {
        log_error("the settings stay as they were: %s", error->message);
        notify_ready(server, "; the last reload failed");
        return;
    }
    take_changes(server->config, loaded);
    configure_site(server);
    struct nfsd_options options = nfs_options(server);
    nfsd_configure(server->nfsd, &options);
    mail_configure(server->mail, server->config);
    struct resolver_settings settings = resolver_settings(server);
    resolvers_configure(server->resolvers, &settings);
    maintenance_wake(server->maintenance);
    log_info("reloaded the settings");
    notify_ready(server, "");
}

static void stop(struct server *server)
{
    notify_send("STOPPING=1\nSTATUS=Saving all writes");
    presence_withdraw(server->presence);
    if (server->site != NULL) {
        site_interrupt(server->site);
    }
    if (server->sync != NULL) {
        sync_interrupt(server->sync);
    }
    mail_interrupt(server->mail);
    resolvers_interrupt(server->resolvers);
    console_stop(server->console);
    mail_stop(server->mail);
    nfsd_stop(server->nfsd);
    if (server->sync != NULL) {
        sync_stop(server->sync);
    }
    resolvers_stop(server->resolvers);
    maintenance_stop(server->maintenance);
    if (server->site != NULL) {
        site_close(server->site);
    }
    g_free(server->nfs_address);
    config_free(server->config);
}

/* Before any thread starts, so that all inherit the mask and only sigwait sees these signals. */
static sigset_t prepare_process(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    umask(077);
    notify_prepare();
    /* Drafts come and go by the mebibyte. Giving them back each time costs a fault a page. */
    mallopt(M_MMAP_THRESHOLD, 4 << 20);
    mallopt(M_TRIM_THRESHOLD, 32 << 20);
    mallopt(M_TOP_PAD, 4 << 20);
    return signals;
}

/* The settings that the command line gives, as KEY=VALUE in the order typed. */
static char **collect_overrides(const struct invocation *invocation)
{
    static const char *const prefixes[OPTION_COUNT] = {
        [OPTION_NAME] = "site.name=",         [OPTION_NFS] = "nfs.listen=",
        [OPTION_PEER] = "peer.listen=",       [OPTION_SET] = "",
        [OPTION_CONSOLE] = "console.listen=",
    };
    char **overrides = g_new0(char *, invocation->options->len + 1);
    size_t count = 0;
    for (guint index = 0; index < invocation->options->len; index++) {
        struct given_option given = g_array_index(invocation->options, struct given_option, index);
        if (prefixes[given.key] != NULL) {
            overrides[count++] = g_strconcat(prefixes[given.key], given.value, NULL);
        }
    }
    return overrides;
}

bool command_serve(const struct invocation *invocation, GError **error)
{
    g_auto(GStrv) overrides = collect_overrides(invocation);
    g_autoptr(config_t) trial = settings_new();
    if (!settings_override(trial, overrides, error)) {
        (*error)->code = ERROR_USAGE;
        return false;
    }

    sigset_t signals = prepare_process();
    struct server server = {
        .directory = invocation->directory,
        .overrides = overrides,
        .config = settings_load(invocation->directory, overrides, error),
        .presence = -1,
    };
    bool started = server.config != NULL && open_site(&server, error) &&
                   start_nfs(&server, error) && start_sync(&server, error) &&
                   open_mail(&server, error) && start_console(&server, error) &&
                   announce(&server, error);
    int received = 0;
    while (started && sigwait(&signals, &received) == 0 && received == SIGHUP) {
        reload(&server);
    }
    stop(&server);
    if (started) {
        log_info("stopped");
    }
    return started;
}
