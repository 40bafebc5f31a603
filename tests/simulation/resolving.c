#include "tests/simulation/resolving.h"

#include "replica/admin.h"
#include "replica/exchange.h"
#include "replica/selective/demand.h"
#include "resolvers/turns.h"
#include "tests/simulation/contents.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/items.h"
#include "tests/simulation/step.h"
#include "tests/simulation/watch.h"

#include <inttypes.h>

#define RULES ".* kind=update,name concat\n"

/* Bytes that a merge took or gave. */
struct merged {
    GBytes *bytes;
    GPtrArray *results; /* of struct merged: what it went into */
    unsigned ends;      /* how many of the ledger's ends of it were a resolver's */
};

struct resolving {
    GPtrArray *merged;
    GBytes *last_result;
    unsigned runs;
};

/* The runner's context is the sandbox, which a simulation does not have. */
static struct cluster *current;

static void merged_free(void *pointer)
{
    struct merged *merged = pointer;
    g_ptr_array_unref(merged->results);
    g_bytes_unref(merged->bytes);
    g_free(merged);
}

static struct merged *merged_of(struct resolving *resolving, GBytes *bytes)
{
    EACH (struct merged, merged, resolving->merged)
        if (g_bytes_equal(merged->bytes, bytes))
            return merged;
    struct merged *merged = g_new(struct merged, 1);
    *merged =
        (struct merged){g_bytes_ref(bytes), g_ptr_array_new_null_terminated(2, NULL, TRUE), 0};
    g_ptr_array_add(resolving->merged, merged);
    return merged;
}

static GBytes *merge(struct sandbox *sandbox G_GNUC_UNUSED,
                     const struct sandbox_terms *terms G_GNUC_UNUSED, const char *name,
                     const struct builtin_input *input, GError **error)
{
    struct resolving *resolving = current->resolving;
    bool fits = (g_bytes_hash(input->ours) + g_bytes_hash(input->theirs)) % 3 != 0;
    if (!fits || strcmp(name, "concat") != 0 || cluster_random(current, 20) == 0) {
        error_set(error, fits && strcmp(name, "concat") == 0 ? ETIMEDOUT : ERROR_DECLINED, "no");
        return NULL;
    }
    char *text = g_strdup_printf(MERGED "-run%u", ++resolving->runs);
    GBytes *result = g_bytes_new_take(text, strlen(text));
    struct merged *made = merged_of(resolving, result);
    g_ptr_array_add(merged_of(resolving, input->ours)->results, made);
    g_ptr_array_add(merged_of(resolving, input->theirs)->results, made);
    resolving->last_result = made->bytes;
    return result;
}

void resolving_begin(struct cluster *cluster)
{
    if (cluster->settings.resolvers == RESOLVERS_NONE)
        return;
    current = cluster;
    cluster->resolving = g_new0(struct resolving, 1);
    cluster->resolving->merged = g_ptr_array_new_null_terminated(8, merged_free, TRUE);
    g_autofree char *path = g_build_filename(cluster->directory, SITE_LIST_NAME, NULL);
    if (!g_file_set_contents_full(path, RULES, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL))
        fail_check("no scratch space", "cannot write %s", path);
}

void resolving_end(struct cluster *cluster)
{
    if (cluster->resolving != NULL)
        g_ptr_array_unref(cluster->resolving->merged);
    g_free(cluster->resolving);
}

/* A site that is slow to resolve hears more first, and one that is quick gets ahead of others. */
static void wake(void *context)
{
    struct node *node = context;
    bool is_slow = cluster_random(node->cluster, 2) == 0;
    int64_t delay = is_slow ? (int64_t)cluster_random(node->cluster, 500) * MILLISECOND : 0;
    node->resolve_at = MIN(node->resolve_at, node->cluster->now + delay);
}

void resolving_start(struct node *node)
{
    node->resolve_at = INT64_MAX;
    if (node->cluster->resolving == NULL)
        return;
    node->rulebook = rulebook_new(node->site, node->cluster->directory);
    node->turns = turns_new(node->site, wake, node);
}

void resolving_stop(struct node *node)
{
    g_clear_pointer(&node->turns, turns_free);
    g_clear_pointer(&node->rulebook, rulebook_free);
}

static json_t *find_conflict(json_t *conflicts, uint64_t id)
{
    g_autofree char *text = g_strdup_printf("%016" PRIx64, id);
    for (size_t i = 0; i < json_array_size(conflicts); i++)
        if (strcmp(text_at(json_array_get(conflicts, i), "id"), text) == 0)
            return json_array_get(conflicts, i);
    return NULL;
}

static struct item *item_for(struct cluster *cluster, const struct merged *merged)
{
    return g_hash_table_lookup(cluster->ledger->by_bytes, merged->bytes);
}

/* Called before a resolver's change with -1, and after it with 1. */
static void count_ends(struct cluster *cluster, int sign)
{
    EACH (struct merged, merged, cluster->resolving->merged)
        if (item_for(cluster, merged) != NULL)
            merged->ends += sign * (int)item_for(cluster, merged)->ends->len;
}

static void take_turn(struct node *node, const struct turn *turn)
{
    static const struct runner runner = {.merge = merge};
    struct cluster *cluster = node->cluster;
    struct court court = {node->site, node->rulebook, &runner, {.enabled = true}};
    json_t *conflicts = admin_conflicts(node->site, VOLUME, false, NULL);
    json_t *conflict = find_conflict(conflicts, turn->conflict.id);
    cluster->resolving->last_result = NULL;
    /* The one thread cannot wait. The fetch goes on, and a later trial finds the bytes. */
    site_refuse_demands(node->site, EIO);
    enum trial_end end = trial_run(&court, turn->conflict, turn->patience);
    site_refuse_demands(node->site, 0);
    turns_return(node->turns, turn, end);
    if (conflict != NULL && end == TRIAL_CLOSED && !node->follows) {
        /* A result that is not on disk yet would be one more thing for a crash to take back. */
        uint64_t ticket = 0;
        site_enter(node->site);
        site_leave(node->site, &ticket);
        volume_flush(node->site, ticket);
        count_ends(cluster, -1);
        conflict_note_resolved(node, conflict, cluster->resolving->last_result);
        count_ends(cluster, 1);
    }
    json_decref(conflicts);
}

void resolving_serve(struct node *node)
{
    struct cluster *cluster = node->cluster;
    if (node->resolve_at > cluster->now)
        return;
    /* A trial would fail the client's fetch along with its own. */
    if (node->awaits_fetch) {
        node->resolve_at = cluster->now + SECOND;
        return;
    }
    struct turn turn;
    int64_t wait = 0;
    node->resolve_at = INT64_MAX;
    if (turns_take(node->turns, &turn, &wait))
        take_turn(node, &turn);
    node->resolve_at = MIN(node->resolve_at, cluster->now + wait);
    watch_background(node);
}

/* Whether the bytes, or a result that they went into, are shown or were given up by a person. */
static bool is_accounted_for(struct cluster *cluster, const struct merged *merged)
{
    const struct item *item = item_for(cluster, merged);
    if (item != NULL && (item->names[0] > 0 || item->ends->len > merged->ends || item->excused ||
                         item->had_twin || item->thinned_by != 0))
        return true;
    EACH (struct merged, result, merged->results)
        if (is_accounted_for(cluster, result))
            return true;
    return false;
}

static void check_nothing_waits(struct node *node)
{
    json_t *conflicts = admin_conflicts(node->site, VOLUME, false, NULL);
    for (size_t i = 0; i < json_array_size(conflicts); i++) {
        json_t *conflict = json_array_get(conflicts, i);
        if (!json_is_true(json_object_get(conflict, "waiting")))
            fail_check("resolvers never finish with a conflict", "at %s, %s", node->name,
                       conflict_spell(conflict));
        if (node->cluster->settings.resolvers == RESOLVERS_KEEP_BOTH &&
            !json_is_true(json_object_get(conflict, "undone")) &&
            !contents_lack_a_side(node, conflict))
            fail_check("the keep-both policy leaves a conflict waiting", "at %s, %s", node->name,
                       conflict_spell(conflict));
    }
    json_decref(conflicts);
}

bool resolving_review(struct cluster *cluster)
{
    if (cluster->resolving == NULL || cluster->settings.selective == 0)
        return false;
    HOLDER_EACH (node, cluster)
        docket_note_all(node->site);
    return true;
}

void resolving_check(struct cluster *cluster)
{
    if (cluster->resolving == NULL)
        return;
    HOLDER_EACH (node, cluster)
        check_nothing_waits(node);
    count_names(cluster->ledger, cluster_next_holder(cluster, NULL)->tree, 0);
    EACH (struct merged, merged, cluster->resolving->merged) {
        const struct item *item = item_for(cluster, merged);
        if (item != NULL && !item->is_result && !is_accounted_for(cluster, merged))
            fail_check("promise 2: a merged side was lost", "no result that is shown has %s",
                       bytes_describe(merged->bytes));
    }
}
