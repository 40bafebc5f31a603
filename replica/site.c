/* Opening and closing a site, and the way in and out of its lock. */
#include "base/log.h"
#include "replica/graft/summons.h"
#include "replica/mail/mishaps.h"
#include "replica/selective/demand.h"
#include "replica/settle.h"
#include "replica/state.h"
#include "replica/store/blocks.h"
#include "replica/tree/agenda.h"
#include "replica/tree/objects.h"

#define NAME_LENGTH_MAX 63
#define FLUSH_DELAY (500 * MILLISECOND)

bool site_name_is_valid(const char *name)
{
    size_t length = strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_");
    return length > 0 && length <= NAME_LENGTH_MAX && name[length] == '\0';
}

static void notify(struct site *site, enum site_event event)
{
    const struct listener *listener = &site->listeners[event];
    if (listener->call != NULL) {
        listener->call(listener->context);
    }
}

static void before_commit(void *site)
{
    replicas_write_back(site);
}

static void after_rollback(void *context)
{
    struct site *site = context;
    replicas_unload(site);
    site->write_verifier++;
    site->list_generation++;
}

static void tidy_due(void *site)
{
    site_schedule(site, CHORE_TIDY, 0);
}

static void found_damage(void *site)
{
    mishaps_note(site, MISHAP_DAMAGE);
    notify(site, SITE_RECORDS_CHANGED);
}

static bool take_name(struct site *site, const char *name, const char *default_name, GError **error)
{
    g_autoptr(GBytes) stored = store_get(site->store, "site.name");
    if (stored != NULL) {
        site->name = g_strndup(g_bytes_get_data(stored, NULL), g_bytes_get_size(stored));
        return name == NULL || strcmp(name, site->name) == 0 ||
               error_set(error, EINVAL,
                         "this data directory belongs to the site %s; use that name, or another "
                         "directory",
                         site->name);
    }
    site->name = g_strdup(name != NULL ? name : default_name);
    if (site->name == NULL || !site_name_is_valid(site->name)) {
        return error_set(error, EINVAL,
                         "the site needs a name of 1 to 63 letters, digits, '-' and '_'; give one "
                         "with --name");
    }
    store_set(site->store, "site.name", site->name, strlen(site->name));
    store_set_number(site->store, "site.id", environment_random_id(site->environment));
    return true;
}

static void take_identity(struct site *site)
{
    struct store *store = site->store;
    site->id = store_get_number(store, "site.id");
    site->instance = store_get_number(store, "site.instance");
    bool is_copy = store_get_number(store, "site.fingerprint") != store_fingerprint(store);
    if (site->instance != 0 && is_copy) {
        site_alert(site, "copied",
                   "this data directory was copied or restored; peers will send what it lacks. "
                   "Do not run the original as well");
    }
    if (site->instance == 0 || is_copy) {
        site->instance = environment_random_id(site->environment);
        store_set_number(store, "site.instance", site->instance);
        store_set_number(store, "site.fingerprint", store_fingerprint(store));
    }
}

struct site *site_open(const char *directory, const char *name, const char *default_name,
                       const struct environment *environment, GError **error)
{
    struct store *store = store_open(directory, environment, error);
    if (store == NULL) {
        return NULL;
    }
    struct site *site = g_new0(struct site, 1);
    site->store = store;
    site->environment = environment;
    site->run = environment_random_id(environment);
    site->write_verifier = site->run;
    site->last_id = environment_random_id(environment) / 4 + UINT32_MAX;
    site->settings = SITE_SETTINGS_DEFAULT;
    site->alerts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    site->routes = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    site->summonses = summons_new_table();
    site->demands = demands_new();
    g_mutex_init(&site->upload_lock);
    store_set_hooks(store, &(struct store_hooks){.before_commit = before_commit,
                                                 .after_rollback = after_rollback,
                                                 .tidy_due = tidy_due,
                                                 .found_damage = found_damage,
                                                 .context = site});
    store_begin(store, STORE_WRITE);
    bool named = take_name(site, name, default_name, error);
    if (named) {
        take_identity(site);
        blocks_release_holder(store, UPLOAD_HOLDER);
    }
    site_resume(site);
    if (!site_leave_durably(site, named, error)) {
        site_abandon(site);
        return NULL;
    }
    return site;
}

static void site_free(struct site *site, bool flush)
{
    store_begin(site->store, STORE_READ);
    replicas_unload(site);
    store_set_hooks(site->store, NULL);
    store_end(site->store, NULL);
    store_close(site->store, flush);
    demands_free(site->demands);
    g_mutex_clear(&site->upload_lock);
    g_hash_table_unref(site->alerts);
    g_hash_table_unref(site->routes);
    g_hash_table_unref(site->summonses);
    g_clear_pointer(&site->user_map, g_array_unref);
    g_clear_pointer(&site->group_map, g_array_unref);
    g_free(site->name);
    g_free(site);
}

void site_close(struct site *site)
{
    g_autoptr(GError) error = NULL;
    bool sealed = site_seal(site, &error);
    if (!sealed) {
        log_error("%s", error->message);
    }
    site_free(site, sealed);
}

void site_interrupt(struct site *site)
{
    store_interrupt(site->store);
}

void site_abandon(struct site *site)
{
    site_free(site, false);
}

void site_resume(struct site *site)
{
    if (site->replicas == NULL) {
        replicas_load(site);
    }
}

bool site_begin(struct site *site, enum store_access access)
{
    if (!store_begin(site->store, access)) {
        return false;
    }
    site_resume(site);
    return true;
}

void site_enter(struct site *site)
{
    site_begin(site, STORE_WRITE);
}

int site_leave(struct site *site, uint64_t *ticket)
{
    for (guint index = 0; site->has_open_agenda && index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        if (replica->agenda->is_open) {
            settle(replica);
        }
    }
    site->has_open_agenda = false;
    objects_trim(site);
    if (site->records_changed) {
        site->records_changed = false;
        notify(site, SITE_RECORDS_CHANGED);
    }
    if (site->due[CHORE_FLUSH] == NEVER && store_is_dirty(site->store)) {
        site_schedule(site, CHORE_FLUSH, FLUSH_DELAY);
    }
    return store_end(site->store, ticket);
}

bool site_leave_durably(struct site *site, bool done, GError **error)
{
    uint64_t ticket = 0;
    int code = site_leave(site, &ticket);
    if (code == 0) {
        code = store_flush(site->store, ticket);
    }
    if (code != 0) {
        /* What the caller concluded from a failing store is not the cause. */
        g_clear_error(error);
        return store_check_running(site->store, error) &&
               error_set(error, code, "cannot write to the data directory: %s; %s",
                         g_strerror(code),
                         code == ENOSPC ? "free some space on its disk" : "see the daemon's log");
    }
    return done;
}

void site_configure(struct site *site, const struct site_settings *settings)
{
    site_begin(site, STORE_READ);
    site->settings = *settings;
    site_schedule(site, CHORE_HISTORY, 0);
    site_schedule(site, CHORE_SCRUB, SECOND);
    site_leave(site, NULL);
}

void site_listen(struct site *site, enum site_event event, void (*listener)(void *context),
                 void *context)
{
    site_begin(site, STORE_READ);
    site->listeners[event] = (struct listener){listener, context};
    site_leave(site, NULL);
}

void site_schedule(struct site *site, enum chore chore, int64_t delay)
{
    int64_t time = environment_steady_time(site->environment) + delay;
    if (time < site->due[chore]) {
        site->due[chore] = time;
        notify(site, SITE_WORK_DUE);
    }
}

void site_alert(struct site *site, const char *key, const char *message)
{
    if (message == NULL) {
        g_hash_table_remove(site->alerts, key);
    } else if (g_strcmp0(g_hash_table_lookup(site->alerts, key), message) != 0) {
        log_warning("%s", message);
        g_hash_table_insert(site->alerts, g_strdup(key), g_strdup(message));
    }
}

bool site_backup(struct site *site, const char *directory, GError **error)
{
    /* A site that cannot write needs its backup most. All that was acknowledged is in it. */
    g_autoptr(GError) trouble = NULL;
    if (!site_seal(site, &trouble)) {
        log_warning("%s", trouble->message);
    }
    return store_backup(site->store, directory, error);
}

int64_t site_time(const struct site *site)
{
    return environment_wall_time(site->environment);
}

int64_t site_time_after(const struct site *site, int64_t previous)
{
    int64_t now = site_time(site);
    return now > previous ? now : previous + 1;
}

uint64_t site_new_id(struct site *site)
{
    return ++site->last_id;
}

const char *site_name(const struct site *site)
{
    return site->name;
}

struct store *site_store(const struct site *site)
{
    return site->store;
}

const struct environment *site_environment(const struct site *site)
{
    return site->environment;
}

uint64_t site_id(const struct site *site)
{
    return site->id;
}

uint64_t site_run(const struct site *site)
{
    return site->run;
}

uint64_t site_instance(const struct site *site)
{
    return site->instance;
}
