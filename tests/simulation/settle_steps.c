/* Letting the cluster come to rest, and the checks that hold only then. */
#include "replica/admin.h"
#include "replica/exchange.h"
#include "tests/simulation/client.h"
#include "tests/simulation/contents.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/network.h"
#include "tests/simulation/resolving.h"
#include "tests/simulation/step.h"
#include "tests/simulation/watch.h"

/* Longer than any wait to redial, and than the time between periodic pulls. */
#define QUIET_TIME (PULL_INTERVAL + 15 * SECOND)
#define ROUNDS_MAX 12

static uint64_t count_changes(struct cluster *cluster)
{
    uint64_t count = 0;
    HOLDER_EACH (node, cluster) {
        site_enter(node->site);
        count += replica_position(site_replica_named(node->site, VOLUME)).sequence;
        site_leave(node->site, NULL);
    }
    return count;
}

/* Nobody asks for a sync: nudges and timers must do it all. */
static void run_until_silent(struct cluster *cluster)
{
    const struct run_limits to_idle = {.duration = 4 * QUIET_TIME, .until_idle = true};
    network_run(cluster->network, &to_idle);
    for (int round = 0; round < ROUNDS_MAX; round++) {
        uint64_t before = count_changes(cluster);
        network_run(cluster->network, &(struct run_limits){.duration = QUIET_TIME});
        if (network_run(cluster->network, &to_idle) && count_changes(cluster) == before)
            return;
    }
    fail_check("the cluster does not fall silent", "it is still at work after %d rounds",
               ROUNDS_MAX);
}

/* Returns whether there were any. */
static bool remove_hidden_names(struct node *node)
{
    bool any = false;
    struct tree *listing = tree_copy(node->tree);
    for (guint i = listing->entries->len; i-- > 0;) {
        const struct entry *entry = listing->entries->pdata[i];
        any |= path_is_hidden(entry->path);
        if (path_is_hidden(entry->path))
            (entry->type == 'd' ? client_rmdir : client_remove)(node, entry->path);
    }
    tree_free(listing);
    return any;
}

static void end_accidents(struct cluster *cluster)
{
    network_heal(cluster->network);
    NODE_EACH (node, cluster) {
        if (!engine_is_online(node->engine))
            engine_set_online(node->engine, true, NULL);
        json_t *peers = engine_peers(node->engine);
        for (size_t i = 0; i < json_array_size(peers); i++)
            if (json_is_true(json_object_get(json_array_get(peers, i), "paused")))
                engine_pause(node->engine, text_at(json_array_get(peers, i), "name"), false, NULL);
        json_decref(peers);
        node->tick_at = cluster->now;
    }
    HOLDER_EACH (node, cluster) {
        client_commit_all(node);
        remove_hidden_names(node);
    }
    NODE_EACH (node, cluster)
        member_end_join(node, QUIET_TIME);
}

/* One bit for each site that `node` takes for a member. */
static unsigned members_at(struct node *node)
{
    json_t *report = engine_volume(node->engine, VOLUME, NULL);
    json_t *names = json_object_get(report, "members");
    unsigned members = 0;
    for (size_t i = 0; i < json_array_size(names); i++)
        members |= 1U << (json_string_value(json_array_get(names, i))[0] - 'A');
    json_decref(report);
    NODE_EACH (other, node->cluster)
        members &= ~((unsigned)other->follows << other->index);
    return members;
}

static struct node *find_host(struct cluster *cluster)
{
    struct node *host = NULL;
    int most = 0;
    HOLDER_EACH (node, cluster) {
        unsigned members = members_at(node);
        if ((members & 1U << node->index) != 0 && __builtin_popcount(members) > most) {
            host = node;
            most = __builtin_popcount(members);
        }
    }
    if (host == NULL)
        fail_check("no member is left", "no site can invite the others");
    return host;
}

/* Does what an administrator would to make the members the sites that have a replica. */
static bool mend_membership(struct cluster *cluster)
{
    struct node *host = find_host(cluster);
    unsigned members = members_at(host);
    bool acted = false;
    for (struct node *node = cluster->nodes; node < cluster->nodes + SITES_MAX; node++) {
        bool listed = (members & 1U << node->index) != 0;
        if (node->tree == NULL && listed) {
            engine_forget(host->engine, node->name, NULL);
            host->tick_at = cluster->now;
            acted = true;
        } else if (node->tree != NULL && (!listed || members_at(node) != members)) {
            member_join(node, host, true);
            acted = true;
        }
    }
    return acted;
}

static char *digest_at(struct node *node)
{
    g_autoptr(GError) error = NULL;
    json_t *report = admin_digest(node->site, VOLUME, &error);
    node_expect_success(node, "there is no digest", error);
    char *digest = g_strdup(text_at(report, "digest"));
    json_decref(report);
    return digest;
}

static int compare_strings(const void *left, const void *right)
{
    return strcmp(*(char *const *)left, *(char *const *)right);
}

static char *join_sorted(GPtrArray *words)
{
    g_ptr_array_sort(words, compare_strings);
    GString *text = g_string_new(NULL);
    for (guint i = 0; i < words->len; i++)
        if (i == 0 || strcmp(words->pdata[i], words->pdata[i - 1]) != 0)
            g_string_append_printf(text, " %s", (char *)words->pdata[i]);
    g_ptr_array_unref(words);
    return g_string_free(text, FALSE);
}

static char *conflicts_at(struct node *node)
{
    json_t *conflicts = admin_conflicts(node->site, VOLUME, true, NULL);
    GPtrArray *words = g_ptr_array_new_with_free_func(g_free);
    for (size_t i = 0; i < json_array_size(conflicts); i++) {
        json_t *conflict = json_array_get(conflicts, i);
        g_ptr_array_add(words, g_strjoin(":", text_at(conflict, "id"), text_at(conflict, "kind"),
                                         text_at(conflict, "state"), NULL));
    }
    json_decref(conflicts);
    return join_sorted(words);
}

static char *bytes_at(struct node *node)
{
    GPtrArray *words = g_ptr_array_new_with_free_func(g_free);
    TREE_EACH (entry, node->tree)
        if (entry->bytes != NULL)
            g_ptr_array_add(words, bytes_describe(entry->bytes));
    return join_sorted(words);
}

static void expect_agreement(struct cluster *cluster, const char *check,
                             char *(*ask)(struct node *node))
{
    struct node *first = cluster_next_holder(cluster, NULL);
    g_autofree char *expected = ask(first);
    for (struct node *node = first; (node = cluster_next_holder(cluster, node)) != NULL;) {
        g_autofree char *answer = ask(node);
        if (strcmp(answer, expected) != 0)
            fail_check(check, "%s has %s\n    %s has %s", first->name, expected, node->name,
                       answer);
    }
}

/* A site keeps its handles through a conflict, so only which names share one must agree. */
static void check_same(void *context, const struct entry *left, const struct entry *right)
{
    struct node *node = context;
    const struct tree *first = cluster_next_holder(node->cluster, NULL)->tree;
    if ((left == NULL && entry_is_mirror(right)) || (right == NULL && entry_is_mirror(left)))
        return;
    if (left != NULL && right != NULL) {
        struct entry expected = *left;
        expected.identity = right->identity;
        if (entry_equal(&expected, right) &&
            strcmp(tree_find_identity(first, left->identity)->path,
                   tree_find_identity(node->tree, right->identity)->path) == 0)
            return;
    }
    watch_fail(node, "promise 3: the trees differ with no conflict open", left, right);
}

static bool has_open_conflicts(struct node *node)
{
    json_t *conflicts = admin_conflicts(node->site, VOLUME, false, NULL);
    bool any = json_array_size(conflicts) > 0;
    json_decref(conflicts);
    return any;
}

static void check_trees(struct cluster *cluster)
{
    struct node *first = cluster_next_holder(cluster, NULL);
    if (has_open_conflicts(first))
        return;
    HOLDER_EACH (node, cluster)
        tree_compare(first->tree, node->tree, check_same, node);
    TREE_EACH (entry, first->tree)
        if ((path_is_copy(entry->path) && !cluster->has_false_copies) ||
            (path_is_orphan(entry->path) && entry->type != 'd'))
            watch_fail(first, "a copy or an orphan is shown with no conflict open", NULL, entry);
}

static void check_store(struct node *node)
{
    g_autoptr(GError) error = NULL;
    json_t *report = admin_fsck(node->site, false, &error);
    node_expect_success(node, "fsck does not run", error);
    json_t *problems = json_object_get(report, "problems");
    if (json_array_size(problems) > 0)
        fail_check("fsck finds a problem", "at %s: %s", node->name, json_dumps(problems, 0));
    json_decref(report);
}

static void check_convergence(struct cluster *cluster)
{
    struct knowledge all = {{0}};
    HOLDER_EACH (node, cluster)
        knowledge_merge(&all, &node->witness.knowledge);
    expect_agreement(cluster, "promise 3: the digests differ", digest_at);
    HOLDER_EACH (node, cluster) {
        node->witness.knowledge = all;
        node->witness.copying = false;
        watch_now(node);
    }
    expect_agreement(cluster, "promise 3: the conflict logs differ", conflicts_at);
    expect_agreement(cluster, "promise 3: different bytes are reachable", bytes_at);
    check_trees(cluster);
}

/* fsck computes the tree afresh. It is dear, so each settle asks one site. */
static struct node *pick_holder(struct cluster *cluster)
{
    struct node *chosen = NULL;
    uint64_t candidates = 0;
    HOLDER_EACH (node, cluster)
        if (cluster_random(cluster, ++candidates) == 0)
            chosen = node;
    return chosen;
}

static void settle(const struct step *step)
{
    struct cluster *cluster = step->node->cluster;
    end_accidents(cluster);
    run_until_silent(cluster);
    for (int round = 0; mend_membership(cluster); round++) {
        if (round == ROUNDS_MAX)
            fail_check("the sites cannot be brought together", "%d rounds of invitations failed",
                       ROUNDS_MAX);
        run_until_silent(cluster);
    }
    /* After a roll-back, peers return the site's own names for files that they share. */
    HOLDER_EACH (node, cluster)
        if (node->backup.tree != NULL && remove_hidden_names(node))
            run_until_silent(cluster);
    /* One review may only fetch the sides, and another the ancestor. */
    for (int round = 0; round < 3 && resolving_review(cluster); round++)
        run_until_silent(cluster);
    check_convergence(cluster);
    resolving_check(cluster);
    struct node *chosen = pick_holder(cluster);
    contents_check_at_rest(cluster, chosen);
    check_store(chosen);
}

static void fsck(const struct step *step)
{
    check_store(step->node);
    watch_background(step->node);
}

/* Starts at a random option, and takes the first that applies. */
static void resolve_somehow(const struct step *step, json_t *conflict)
{
    static const char *const options[] = {"keep", "keep-both", "restore", "discard"};
    struct cluster *cluster = step->node->cluster;
    size_t first = cluster_random(cluster, G_N_ELEMENTS(options));
    for (size_t i = 0; i < G_N_ELEMENTS(options); i++)
        if (conflict_resolve(step, conflict, options[(first + i) % G_N_ELEMENTS(options)],
                             cluster_random(cluster, SITES_MAX)))
            return;
    fail_check("a conflict cannot be resolved", "at %s, %s", step->node->name,
               conflict_spell(conflict));
}

static bool resolve_all(const struct step *step)
{
    const int resolutions_max = 200;
    for (int count = 0; count < resolutions_max; count++) {
        json_t *conflicts = admin_conflicts(step->node->site, VOLUME, false, NULL);
        size_t open = json_array_size(conflicts);
        if (open > 0)
            resolve_somehow(step,
                            json_array_get(conflicts, cluster_random(step->node->cluster, open)));
        json_decref(conflicts);
        if (open == 0)
            return count > 0;
    }
    fail_check("resolving never ends", "at %s", step->node->name);
}

static int64_t count_tombstones(struct node *node)
{
    json_t *volumes = admin_volumes(node->site);
    json_t *count = json_object_get(json_array_get(volumes, 0), "tombstones");
    int64_t value = json_is_integer(count) ? json_integer_value(count) : -1;
    json_decref(volumes);
    return value;
}

static void check_tombstones(struct node *node)
{
    if (count_tombstones(node) != 0)
        fail_check("tombstones are left", "%s has %" G_GINT64_FORMAT, node->name,
                   count_tombstones(node));
}

static void expect_tombstone_after_talk(struct node *node, struct node *peer)
{
    struct run_limits limits = {.duration = 10 * SECOND, .pair = {node, peer}};
    network_run(node->cluster->network, &limits);
    if (count_tombstones(node) < 1)
        fail_check("a tombstone went before all knew that all know", "at %s, after a talk with %s",
                   node->name, peer->name);
}

/*
 * No client can tell that a tombstone went early, so this looks. The remover talks to nobody, and
 * then to each peer in turn, so that the first peer never learns what the last has heard.
 */
static void probe_collection(struct node *node)
{
    unsigned peers = __builtin_popcount(members_at(node)) - 1;
    if (peers == 0 || !client_create(node, "/probe", 'l', "probe"))
        return;
    client_remove(node, "/probe");
    expect_tombstone_after_talk(node, node);
    HOLDER_EACH (peer, node->cluster)
        if (peer != node && peers > 1)
            expect_tombstone_after_talk(node, peer);
}

/* After a settle, one site resolves all. No conflict and no tombstone may be left. */
static void finish(const struct step *step)
{
    struct cluster *cluster = step->node->cluster;
    struct step at_holder = *step;
    settle(step);
    if (step->node->tree == NULL)
        at_holder.node = cluster_next_holder(cluster, NULL);
    bool resolved = resolve_all(&at_holder);
    bool probes = cluster_random(cluster, 16) == 0;
    if (probes)
        probe_collection(at_holder.node);
    if (resolved || probes)
        settle(step);
    HOLDER_EACH (node, cluster) {
        if (has_open_conflicts(node))
            fail_check("a conflict outlives its resolution", "at %s", node->name);
        check_tombstones(node);
    }
    cluster->has_finished = true;
}

const struct verb settle_verbs[] = {
    {"settle", 0, false, settle},
    {"fsck", 0, true, fsck},
    {"finish", 0, false, finish},
    {0},
};
