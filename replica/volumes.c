/* Creating, setting and listing the volumes of a site. */
#include "replica/fs/local.h"
#include "replica/role.h"
#include "replica/state.h"
#include "replica/tree/change.h"
#include "replica/volume.h"

#define POLICY "policy"
#define SECRET "secret"
#define BLOCK_CONFLICTS "block-conflicts"
#define LOCAL_NAMES "local-names"

static const struct fact *find_setting(struct replica *replica, const char *name)
{
    static const struct fact unset;
    const struct record *record = objects_load(replica, SETTINGS_ID)->record;
    const struct fact *found = &unset;
    RECORD_EACH (setting, record, FACT_SETTING) {
        if (g_strcmp0(setting->place.name, name) == 0) {
            found = setting;
        }
    }
    return found;
}

static void load_local_names(struct replica *replica)
{
    GBytes *data = find_setting(replica, LOCAL_NAMES)->data;
    size_t length = data != NULL ? g_bytes_get_size(data) : 0;
    g_autofree char *text = g_strndup(length > 0 ? g_bytes_get_data(data, NULL) : "", length);
    g_strfreev(replica->local_names);
    replica->local_names = local_split_patterns(text);
}

void replica_load_settings(struct replica *replica)
{
    load_local_names(replica);
    bool keeps_both = find_setting(replica, POLICY)->value == POLICY_KEEP_BOTH;
    replica->policy = keeps_both ? POLICY_KEEP_BOTH : POLICY_REVIEW;
    replica->block_conflicts = find_setting(replica, BLOCK_CONFLICTS)->value != 0;
    replica->site->list_generation++;
}

static bool is_other_setting(const struct fact *fact, const void *name)
{
    return fact->kind != FACT_SETTING || g_strcmp0(fact->place.name, name) != 0;
}

static void set_setting(struct replica *replica, const char *name, uint64_t value, GBytes *data)
{
    struct editor editor = replica_editor(replica, 0);
    struct record *record = tree_edit(replica, SETTINGS_ID, RECORD_SETTINGS);
    record_filter(record, is_other_setting, name);
    edit_add(&editor, record,
             &(struct fact){
                 .kind = FACT_SETTING, .place.name = (char *)name, .value = value, .data = data});
    tree_put(replica, record);
}

/* `replica` is NULL for a volume that is yet to be made. */
static bool check_options(const struct replica *replica, const struct volume_options *options,
                          GError **error)
{
    if (options == NULL) {
        return true;
    }
    bool replicates =
        options->policy != NULL || options->block_conflicts != NULL || options->local_names != NULL;
    return (replica == NULL || !replicates || replica_check_writable(replica, error)) &&
           (options->local_names == NULL || local_check_patterns(options->local_names, error));
}

static void apply_options(struct replica *replica, const struct volume_options *options)
{
    if (options == NULL) {
        return;
    }
    if (options->policy != NULL) {
        set_setting(replica, POLICY, *options->policy, NULL);
    }
    if (options->block_conflicts != NULL) {
        set_setting(replica, BLOCK_CONFLICTS, *options->block_conflicts, NULL);
    }
    if (options->local_names != NULL) {
        g_autoptr(GBytes) text = g_bytes_new(options->local_names, strlen(options->local_names));
        set_setting(replica, LOCAL_NAMES, 0, text);
    }
    if (options->exports != NULL) {
        replicas_set_exports(&replica->shelf, options->exports);
        g_free(replica->exports);
        replica->exports = g_strdup(options->exports);
        replica->site->list_generation++;
    }
}

void replica_make_secret(struct replica *replica)
{
    const struct environment *environment = replica->site->environment;
    uint8_t bytes[VOLUME_SECRET_SIZE];
    environment->random(environment->context, bytes, sizeof bytes);
    g_autoptr(GBytes) secret = g_bytes_new(bytes, sizeof bytes);
    set_setting(replica, SECRET, 0, secret);
}

bool site_create_volume(struct site *site, const char *name, uint32_t uid, uint32_t gid,
                        const struct volume_options *options, GError **error)
{
    if (!site_name_is_valid(name)) {
        return error_set(error, EINVAL,
                         "a volume's name is 1 to 63 letters, digits, '-' and '_'; choose another");
    }
    if (!check_options(NULL, options, error)) {
        return false;
    }
    site_enter(site);
    bool is_free = site_replica_named(site, name) == NULL ||
                   error_set(error, EEXIST, "the volume %s exists; choose another name", name);
    if (is_free) {
        uint64_t id = environment_random_id(site->environment);
        struct replica *replica = site_add_replica(site, id, name);
        struct editor editor = replica_editor(replica, uid);
        struct record *root = record_new(ROOT_ID, RECORD_DIRECTORY);
        edit_set_ownership(&editor, root, &(struct ownership){.mode = 0755, uid, gid});
        tree_put(replica, root);
        replica_make_secret(replica);
        apply_options(replica, options);
    }
    return site_leave_durably(site, is_free, error);
}

struct replica *site_find_volume(struct site *site, const char *name, GError **error)
{
    struct replica *replica = site_replica_named(site, name);
    if (replica == NULL) {
        error_set(error, ENOENT, "there is no volume %s here; see `banyan volume list`", name);
    } else if (!replica_is_exported(replica)) {
        error_set(error, EAGAIN, "the volume %s has not arrived yet; see `banyan status`", name);
        return NULL;
    }
    return replica;
}

bool site_set_volume(struct site *site, const char *name, const struct volume_options *options,
                     GError **error)
{
    site_enter(site);
    struct replica *replica = site_find_volume(site, name, error);
    bool is_allowed = replica != NULL && check_options(replica, options, error);
    if (is_allowed) {
        apply_options(replica, options);
    }
    return site_leave_durably(site, is_allowed, error);
}

static void clear_summary(void *pointer)
{
    struct volume_summary *summary = pointer;
    g_free(summary->name);
    g_free(summary->exports);
}

static int compare_summaries(const void *left, const void *right)
{
    return strcmp(((const struct volume_summary *)left)->name,
                  ((const struct volume_summary *)right)->name);
}

GArray *volume_list(struct site *site)
{
    GArray *summaries = g_array_new(FALSE, FALSE, sizeof(struct volume_summary));
    g_array_set_clear_func(summaries, clear_summary);
    site_begin(site, STORE_READ);
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        if (replica->via == 0 && replica_is_exported(replica)) {
            struct volume_summary summary = {
                .root = {.volume = replica->id, .id = ROOT_ID},
                .name = g_strdup(replica->name),
                .exports = g_strdup(replica->exports),
            };
            GBytes *secret = find_setting(replica, SECRET)->data;
            if (secret != NULL && g_bytes_get_size(secret) == sizeof summary.secret) {
                memcpy(summary.secret, g_bytes_get_data(secret, NULL), sizeof summary.secret);
            }
            g_array_append_val(summaries, summary);
        }
    }
    site_leave(site, NULL);
    g_array_sort(summaries, compare_summaries);
    return summaries;
}

uint64_t volume_list_generation(struct site *site)
{
    return site->list_generation;
}
