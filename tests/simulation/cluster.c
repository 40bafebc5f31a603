#include "tests/simulation/cluster.h"

#include "replica/admin.h"
#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/network.h"
#include "tests/simulation/resolving.h"

#include <glib/gstdio.h>

#define EPOCH (INT64_C(1800000000) * SECOND)
#define NEVER (1000 * DAY)

/* SplitMix64. */
static uint64_t next_random(struct cluster *cluster)
{
    uint64_t value = cluster->random_state += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ (value >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ (value >> 27)) * UINT64_C(0x94d049bb133111eb);
    return value ^ (value >> 31);
}

void cluster_reseed(struct cluster *cluster, unsigned step)
{
    cluster->random_state = (uint64_t)cluster->settings.seed << 32 | step;
    cluster->random_state = next_random(cluster);
}

uint64_t cluster_random(struct cluster *cluster, uint64_t limit)
{
    return next_random(cluster) % limit;
}

static int64_t wall_time(void *context)
{
    const struct node *node = context;
    return EPOCH + node->cluster->now + node->clock_error;
}

static int64_t steady_time(void *context)
{
    const struct node *node = context;
    return node->cluster->now;
}

static void fill_random(void *context, void *bytes, size_t length)
{
    const struct node *node = context;
    for (size_t done = 0; done < length; done += sizeof(uint64_t)) {
        uint64_t value = next_random(node->cluster);
        memcpy((char *)bytes + done, &value, MIN(sizeof value, length - done));
    }
}

static void on_work_due(void *context)
{
    struct node *node = context;
    node->maintain_at = node->cluster->now;
}

static void on_records_changed(void *context)
{
    struct node *node = context;
    node->changes++;
    node->tick_at = node->cluster->now;
}

void node_expect_success(const struct node *node, const char *action, const GError *error)
{
    if (error != NULL)
        fail_check(action, "at %s: %s", node->name, error->message);
}

static void open_site(struct node *node)
{
    g_autoptr(GError) error = NULL;
    node->site = site_open(node->directory, node->name, NULL, &node->environment, &error);
    node_expect_success(node, "a site does not open", error);
    uint32_t history = node->cluster->settings.history;
    struct site_settings settings = SITE_SETTINGS_DEFAULT;
    settings.history_age = history > 0 ? settings.history_age : 0;
    settings.history_bytes = history > 1 ? 64 : 0;
    site_configure(node->site, &settings);
    site_listen(node->site, SITE_WORK_DUE, on_work_due, node);
    site_listen(node->site, SITE_RECORDS_CHANGED, on_records_changed, node);
}

void node_start(struct node *node)
{
    if (node->site != NULL)
        return;
    open_site(node);
    const struct settings *settings = &node->cluster->settings;
    g_autofree char *address = network_address(node);
    struct engine_options options = {
        .addresses = address,
        .interval = PULL_INTERVAL,
        .page_bytes = settings->page_bytes,
        .batch_blocks = settings->batch_blocks,
        .defer_after = settings->defer_ms > 0 ? settings->defer_ms * MILLISECOND : NEVER,
        .audit_period = settings->audit_s * SECOND,
        .visit_idle = VISIT_IDLE,
    };
    g_autoptr(GError) error = NULL;
    node->engine = engine_new(node->site, &options, network_transport(node), &error);
    node_expect_success(node, "an engine does not start", error);
    node->tick_at = node->cluster->now;
    node->maintain_at = node->cluster->now;
    resolving_start(node);
}

void node_stop(struct node *node, bool crash)
{
    if (node->task != NULL)
        json_decref(task_finish(g_steal_pointer(&node->task), NULL));
    network_unplug(node);
    resolving_stop(node);
    g_clear_pointer(&node->engine, engine_free);
    if (crash)
        site_abandon(g_steal_pointer(&node->site));
    else
        site_close(g_steal_pointer(&node->site));
}

struct cluster *cluster_new(const struct settings *settings, const char *directory)
{
    struct cluster *cluster = g_new0(struct cluster, 1);
    cluster->settings = *settings;
    cluster->directory = g_strdup(directory);
    cluster->now = SECOND;
    cluster->network = network_new(cluster);
    cluster->ledger = ledger_new(settings->defer_ms == 0 && settings->selective == 0);
    cluster->contents = g_hash_table_new_full(
        g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, (GDestroyNotify)g_bytes_unref);
    cluster->step_times = g_array_new(FALSE, FALSE, sizeof(int64_t));
    cluster->grafted_files = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    if (g_mkdir(directory, 0700) != 0)
        fail_check("no scratch space", "%s: %s", directory, g_strerror(errno));
    for (int i = 0; i < SITES_MAX; i++) {
        struct node *node = &cluster->nodes[i];
        *node = (struct node){.cluster = cluster, .index = i, .name = {(char)('A' + i)}};
        node->directory = g_build_filename(directory, node->name, NULL);
        node->environment = (struct environment){wall_time, steady_time, fill_random, node};
        node->witness.name = node->name;
        ledger_begin_life(cluster->ledger, &node->witness, NULL);
    }

    struct node *first = &cluster->nodes[0];
    cluster_reseed(cluster, 0);
    resolving_begin(cluster);
    node_start(first);
    g_autoptr(GError) error = NULL;
    enum volume_policy keep_both = POLICY_KEEP_BOTH;
    struct volume_options options = {
        .policy = settings->resolvers == RESOLVERS_KEEP_BOTH ? &keep_both : NULL};
    site_create_volume(first->site, VOLUME, 0, 0, &options, &error);
    node_expect_success(first, "a volume cannot be created", error);
    return cluster;
}

void cluster_free(struct cluster *cluster)
{
    disk_abandon();
    NODE_EACH (node, cluster)
        node_stop(node, true);
    for (struct node *node = cluster->nodes; node < cluster->nodes + SITES_MAX; node++) {
        tree_free(node->tree);
        tree_free(node->backup.tree);
        witness_clear(&node->witness);
        g_free(node->backup.directory);
        g_free(node->directory);
    }
    directory_remove(cluster->directory);
    g_array_unref(cluster->step_times);
    resolving_end(cluster);
    g_hash_table_unref(cluster->contents);
    g_hash_table_unref(cluster->grafted_files);
    ledger_free(cluster->ledger);
    network_free(cluster->network);
    g_free(cluster->directory);
    g_free(cluster);
}

struct node *cluster_next(struct cluster *cluster, struct node *node)
{
    for (int i = node != NULL ? node->index + 1 : 0; i < SITES_MAX; i++)
        if (cluster->nodes[i].engine != NULL)
            return &cluster->nodes[i];
    return NULL;
}

struct node *cluster_next_holder(struct cluster *cluster, struct node *node)
{
    do
        node = cluster_next(cluster, node);
    while (node != NULL && node->tree == NULL);
    return node;
}

const char *text_at(json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "";
}

static void print_each(const char *label, json_t *array)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        g_autofree char *text = json_dumps(json_array_get(array, i), JSON_ENCODE_ANY);
        g_print("        %s: %s\n", label, text);
    }
    json_decref(array);
}

static void print_conflicts(struct node *node)
{
    json_t *conflicts = admin_conflicts(node->site, NULL, false, NULL);
    for (size_t i = 0; i < json_array_size(conflicts); i++) {
        json_t *conflict = json_array_get(conflicts, i);
        json_t *sides = json_object_get(conflict, "versions");
        g_print("        %s conflict %s:", text_at(conflict, "kind"), text_at(conflict, "id"));
        for (size_t side = 0; side < json_array_size(sides); side++)
            g_print(" %s=%s", text_at(json_array_get(sides, side), "site"),
                    text_at(json_array_get(sides, side), "path"));
        g_print("\n");
    }
    json_decref(conflicts);
}

void cluster_print(struct cluster *cluster)
{
    NODE_EACH (node, cluster) {
        g_print("    site %s%s\n", node->name, node->tree == NULL ? " has no replica" : "");
        if (node->tree != NULL)
            tree_print(node->tree);
        print_conflicts(node);
        print_each("alert", admin_alerts(node->site));
        json_t *peers = engine_peers(node->engine);
        for (size_t i = json_array_size(peers); i-- > 0;)
            if (!json_is_string(json_object_get(json_array_get(peers, i), "problem")))
                json_array_remove(peers, i);
        print_each("peer", peers);
    }
}
