/*
 * Three more volumes, "outer", "p" and "q", beside the one that the ledger watches, and under the
 * same accidents. A graft point has its volume's name. Each visit makes a file that holds its own
 * name, or removes one, so the oracle is just the list of files that must exist.
 */
#include "replica/exchange.h"
#include "replica/graft/grafting.h"
#include "replica/wait.h"
#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/network.h"

/* A link may fall silent in the middle of a first copy. */
#define WAIT_MAX (4 * MINUTE)
#define DEPTH_MAX 3

static const char *const volumes[] = {"outer", "p", "q"};

static void found(const struct step *step)
{
    node_start(step->node);
    site_create_volume(step->node->site, step->words[0], 0, 0, NULL, NULL);
}

static void share(const struct step *step)
{
    if (step->node != step_node_at(step, 1))
        extras_join(step->node, step_node_at(step, 1), step->words[0], false);
}

static bool find_root(struct node *node, const char *volume, struct found *root)
{
    return node->site != NULL &&
           volume_walk(&(struct volume_call){.site = node->site}, volume, "/", root) == 0;
}

static void graft(const struct step *step)
{
    struct found root = {0};
    if (find_root(step->node, step->words[0], &root))
        engine_graft(step->node->engine, root.handle, step->words[1], step->words[1], NULL);
}

static void ungraft(const struct step *step)
{
    struct found root = {0};
    if (find_root(step->node, step->words[0], &root))
        step->node->cluster->has_ungrafted |=
            site_ungraft(step->node->site, root.handle, step->words[1], NULL);
}

static void note_resumed(void *resumed)
{
    *(bool *)resumed = true;
}

/* As the NFS server does, it parks the call while the cluster runs. */
static int walk(struct node *node, const char *path, struct found *found)
{
    struct cluster *cluster = node->cluster;
    struct volume_call call = {.site = node->site, .can_park = true};
    int64_t start = cluster->now;
    int status;
    while ((status = volume_walk(&call, "outer", path, found)) == EINPROGRESS) {
        bool resumed = false;
        volume_park(&call, note_resumed, &resumed);
        while (!resumed) {
            /* The first copy goes on for as long as a link that loses messages comes back. */
            if (cluster->now - start > WAIT_MAX)
                network_set_faults(cluster->network, 0);
            if (cluster->now - start > 2 * WAIT_MAX)
                fail_check("a call waits for a grafted volume without end", "at %s", node->name);
            network_run(cluster->network, &(struct run_limits){.duration = SECOND / 4});
        }
        volume_resume(&call);
    }
    return status;
}

/* What cluster->grafted_files holds for a file that must exist. */
static char *file_key(struct handle directory, const char *name)
{
    return g_strdup_printf("%" G_GINT64_MODIFIER "x %s", directory.volume, name);
}

static void put(const struct step *step, struct handle directory)
{
    struct volume_call call = {.site = step->node->site};
    g_autofree char *name = g_strdup_printf("%s%u", step->node->name, step->number);
    struct found file = {0};
    struct transition change;
    int status = volume_create(&call, directory, name, &(struct new_file){.type = FILE_REGULAR},
                               &file, &change);
    if (status == EROFS && !volume_is_graft(directory))
        return;
    if (status != 0 ||
        volume_write(&call, file.handle, 0, name, strlen(name), true, &change) != 0 ||
        volume_flush(call.site, call.ticket) != 0)
        fail_check("a grafted volume cannot be written", "at %s", step->node->name);
    g_hash_table_add(step->node->cluster->grafted_files, file_key(directory, name));
}

static bool add_name(void *names, const struct directory_entry *entry)
{
    if (entry->name[0] != '.')
        g_ptr_array_add(names, g_strdup(entry->name));
    return true;
}

static GPtrArray *list(struct node *node, struct handle directory)
{
    GPtrArray *names = g_ptr_array_new_with_free_func(g_free);
    bool end;
    volume_readdir(&(struct volume_call){.site = node->site}, directory, 0, false, add_name, names,
                   &end, &(struct attributes){0});
    return names;
}

static void remove_one(const struct step *step, struct handle directory)
{
    struct volume_call call = {.site = step->node->site};
    g_autoptr(GPtrArray) names = list(step->node, directory);
    struct transition change;
    const char *name =
        names->len > 0 ? names->pdata[cluster_random(step->node->cluster, names->len)] : NULL;
    if (name != NULL && volume_remove(&call, directory, name, &change) == 0) {
        g_autofree char *key = file_key(directory, name);
        volume_flush(call.site, call.ticket);
        g_hash_table_remove(step->node->cluster->grafted_files, key);
    }
}

static void visit(const struct step *step)
{
    struct found directory = {0};
    if (step->node->site != NULL && walk(step->node, step->words[0], &directory) == 0)
        (step_says(step, 1, "put") ? put : remove_one)(step, directory.handle);
}

static bool holds(struct node *node, struct handle directory, const char *name)
{
    struct volume_call call = {.site = node->site, .no_wait = true};
    struct found file = {0};
    struct attributes attributes;
    char bytes[32];
    size_t count = sizeof bytes;
    return volume_lookup(&call, directory, name, &file, &attributes) == 0 &&
           volume_read(&call, file.handle, 0, bytes, &count, &attributes) == 0 &&
           count == strlen(name) && memcmp(bytes, name, count) == 0;
}

static void strike_off_files(struct node *node, const char *volume, GHashTable *missing)
{
    struct found root = {0};
    find_root(node, volume, &root);
    g_autoptr(GPtrArray) names = list(node, root.handle);
    for (guint i = 0; i < names->len; i++) {
        g_autofree char *key = file_key(root.handle, names->pdata[i]);
        if (holds(node, root.handle, names->pdata[i]))
            g_hash_table_remove(missing, key);
    }
}

/* Only an `ungraft` can keep a visitor whose visit has lapsed from handing over and leaving. */
static void check_replica(struct node *node, const char *volume, char **digest)
{
    json_auto_t *report = extras_volume(node, volume);
    bool visits = json_is_true(json_object_get(report, "on_demand"));
    if (report == NULL)
        return;
    strike_off_files(node, volume, node->cluster->grafted_files);
    if (visits && node->cluster->has_ungrafted)
        return;
    if (visits || json_integer_value(json_object_get(report, "tombstones")) != 0 ||
        json_integer_value(json_object_get(report, "open_conflicts")) != 0 ||
        (json_array_size(json_object_get(report, "on_demand_members")) != 0 &&
         !node->cluster->has_ungrafted))
        fail_check("a visit leaves something behind", "at %s: %s", node->name,
                   json_dumps(report, 0));
    g_autofree char *own = extras_digest(node, volume);
    if (*digest != NULL && strcmp(*digest, own) != 0)
        fail_check("the digests of a grafted volume differ", "%s at %s", volume, node->name);
    g_free(*digest);
    *digest = g_steal_pointer(&own);
}

static void check_fileids(struct node *node, const char *path, GHashTable *fileids, int depth)
{
    struct found directory = {0};
    int status = walk(node, path, &directory);
    if (status == ENOENT || (status == EACCES && node->cluster->has_ungrafted))
        return;
    if (status != 0 || depth > DEPTH_MAX)
        fail_check("a grafted tree cannot be walked", "at %s, outer:%s: %s", node->name, path,
                   g_strerror(status != 0 ? status : ELOOP));
    if (!g_hash_table_add(fileids, g_memdup2(&directory.attributes.fileid, sizeof(uint64_t))))
        fail_check("two directories have one fileid", "at %s, outer:%s", node->name, path);
    for (size_t i = 1; i < G_N_ELEMENTS(volumes); i++) {
        g_autofree char *below = g_strconcat(path, "/", volumes[i], NULL);
        check_fileids(node, below, fileids, depth + 1);
    }
}

static bool lists_member(json_t *report, const struct node *node)
{
    json_t *members = json_object_get(report, "members");
    for (size_t i = 0; i < json_array_size(members); i++)
        if (strcmp(json_string_value(json_array_get(members, i)), node->name) == 0)
            return true;
    return false;
}

/* A join can fail after the host has admitted the guest. Both then tell the user to repeat it. */
static void repeat_failed_joins(struct node *host, const char *volume)
{
    json_auto_t *report = extras_volume(host, volume);
    NODE_EACH (guest, host->cluster) {
        json_auto_t *held = extras_volume(guest, volume);
        if (held == NULL && lists_member(report, guest))
            extras_join(guest, host, volume, false);
    }
}

static void check(const struct step *step)
{
    struct cluster *cluster = step->node->cluster;
    if (!cluster->has_finished)
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(volumes); i++)
        NODE_EACH (host, cluster)
            repeat_failed_joins(host, volumes[i]);
    network_run(cluster->network, &(struct run_limits){.duration = 8 * VISIT_IDLE});
    for (size_t i = 0; i < G_N_ELEMENTS(volumes); i++) {
        g_autofree char *digest = NULL;
        NODE_EACH (node, cluster)
            check_replica(node, volumes[i], &digest);
    }
    g_autoptr(GList) missing = g_hash_table_get_keys(cluster->grafted_files);
    if (missing != NULL)
        fail_check("promise 2: a file in a grafted volume was lost", "%s", (char *)missing->data);
    g_autoptr(GHashTable) fileids =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, NULL);
    check_fileids(&cluster->nodes[cluster_random(cluster, 2)], "", fileids, 0);
}

/* For saved plans. The words are a volume, a key of its report, and that number or list's size. */
static void expect(const struct step *step)
{
    json_auto_t *report = extras_volume(step->node, step->words[0]);
    json_t *value = json_object_get(report, step->words[1]);
    int64_t number =
        json_is_array(value) ? (int64_t)json_array_size(value) : json_integer_value(value);
    if (value == NULL || number != step_number_at(step, 2))
        fail_check("a volume is not as the plan expects", "at %s, %s is %" G_GINT64_FORMAT,
                   step->node->name, step->words[1], number);
}

const struct verb graft_verbs[] = {
    {"found", 1, false, found},   {"share", 2, false, share},
    {"graft", 2, false, graft},   {"ungraft", 2, false, ungraft},
    {"visit", 2, false, visit},   {"check-grafts", 0, false, check},
    {"expect", 3, false, expect}, {0},
};
