/* A read-only member. It takes no client's steps, and the ledger does not watch it. */
#include "replica/admin.h"
#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/view.h"

static void follow(const struct step *step)
{
    step->node->follows = true;
    if (!extras_join(step->node, step_node_at(step, 0), VOLUME, true))
        fail_check("a read-only member cannot join", "%s", step->node->name);
}

static void crash(const struct step *step)
{
    NODE_EACH (node, step->node->cluster)
        if (node->follows) {
            node_stop(node, true);
            node_start(node);
        }
}

static void check_same(void *context, const struct entry *expected, const struct entry *shown)
{
    if ((expected == NULL && entry_is_mirror(shown)) ||
        (shown == NULL && entry_is_mirror(expected)))
        return;
    if (expected == NULL || shown == NULL || !entry_same_bytes(expected, shown) ||
        expected->mode != shown->mode || expected->links != shown->links)
        fail_check("a read-only member shows another tree", "%s has %s\n    for %s",
                   ((const struct node *)context)->name, entry_describe(shown),
                   entry_describe(expected));
}

/* After `finish`, when no conflict is left. */
static void check(const struct step *step)
{
    struct node *node = step->node;
    struct node *writer = cluster_next_holder(node->cluster, NULL);
    if (!node->follows || !node->cluster->has_finished)
        return;
    g_autofree char *expected = extras_digest(writer, VOLUME);
    g_autofree char *digest = extras_digest(node, VOLUME);
    if (strcmp(digest, expected) != 0)
        fail_check("a read-only member has another digest", "%s and %s", node->name, writer->name);
    struct tree *tree = view_read(node);
    tree_compare(writer->tree, tree, check_same, node);
    tree_free(tree);
    json_auto_t *volume = extras_volume(node, VOLUME);
    json_auto_t *report = admin_fsck(node->site, false, NULL);
    if (json_integer_value(json_object_get(volume, "tombstones")) != 0 ||
        json_array_size(json_object_get(report, "problems")) != 0)
        fail_check("a read-only member keeps tombstones or faults", "%s %s", json_dumps(volume, 0),
                   json_dumps(report, 0));
}

const struct verb follower_verbs[] = {
    {"follow", 1, false, follow},
    {"crash-follower", 0, false, crash},
    {"check-follower", 0, false, check},
    {0},
};
