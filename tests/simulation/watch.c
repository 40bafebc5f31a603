#include "tests/simulation/watch.h"

#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/view.h"

struct comparison {
    struct node *node;
    const struct tree *before;
    bool crashed;
};

void watch_fail(const struct node *node, const char *check, const struct entry *expected,
                const struct entry *shown)
{
    fail_check(check, "at %s, expected %s\n    but found %s", node->name, entry_describe(expected),
               entry_describe(shown));
}

/* A client lists a directory again only if its mtime moved, and reads a file if its ctime did. */
static void check_times(void *context, const struct entry *old, const struct entry *new)
{
    const struct comparison *comparison = context;
    const struct node *node = comparison->node;
    if (old != NULL && new != NULL && identity_equal(old->identity, new->identity)) {
        if (new->ctime == old->ctime || (new->ctime < old->ctime && !node->clock_has_jumped))
            fail_check("a change does not move the ctime", "at %s, %s became %s", node->name,
                       entry_describe(old), entry_describe(new));
        return;
    }
    const char *path = old != NULL ? old->path : new->path;
    const struct entry *was = tree_find_parent(comparison->before, path);
    const struct entry *is = tree_find_parent(node->tree, path);
    if (was != NULL && is != NULL && identity_equal(was->identity, is->identity) &&
        is->mtime == was->mtime && !(node->clock_has_jumped && is->ctime != was->ctime))
        fail_check("a change does not move the directory's mtime", "at %s, %s became %s",
                   node->name, entry_describe(old), entry_describe(new));
}

struct tree *watch_replace(struct node *node, struct tree *tree)
{
    struct tree *before = node->tree;
    node->tree = tree;
    if (before != NULL && tree != NULL)
        tree_compare(before, tree, check_times, &(struct comparison){node, before, false});
    return before;
}

static const struct entry *under_same_name(struct node *node, const struct tree *before,
                                           const struct entry *old)
{
    const struct entry *parent = view_follow(node, node->tree, tree_find_parent(before, old->path));
    if (parent == NULL)
        return NULL;
    g_autofree char *path = g_strconcat(parent->path, "/", path_name(old->path), NULL);
    return tree_find(node->tree, path);
}

/* A directory may take a file's name: that is the one exception to promise 4. */
static bool was_swapped(const struct entry *old, const struct entry *new)
{
    return new != NULL &&new->type != 'd' && !entry_same_bytes(old, new);
}

static bool had_name(struct node *node, const struct tree *before, const struct entry *file)
{
    TREE_EACH (entry, before)
        if (identity_equal(entry->identity, file->identity) &&
            under_same_name(node, before, entry) == file)
            return true;
    return false;
}

/* An edit follows a rename made elsewhere, which leaves the old name free for another file. */
static bool was_renamed(struct node *node, const struct tree *before, const struct entry *old)
{
    TREE_EACH (entry, node->tree)
        if (identity_equal(entry->identity, old->identity) && !path_is_copy(entry->path) &&
            !path_is_orphan(entry->path) && !had_name(node, before, entry))
            return true;
    return false;
}

static void check_own_files(struct node *node, const struct tree *before, bool at_once)
{
    struct ledger *ledger = node->cluster->ledger;
    TREE_EACH (old, before) {
        if (old->type == 'd' || path_is_copy(old->path) || path_is_orphan(old->path))
            continue;
        const struct entry *new = tree_find_identity(node->tree, old->identity);
        if (was_swapped(old, new))
            ledger_check_handle(ledger, &node->witness, old, new);
        /* One pull may have brought a removal, and the next a new file for the empty name. */
        if (!at_once && new != NULL && path_is_orphan(new->path))
            continue;
        new = under_same_name(node, before, old);
        if (was_swapped(old, new) && !was_renamed(node, before, old))
            ledger_check_name(ledger, &node->witness, old, new, node->tree);
    }
}

void watch_now(struct node *node)
{
    bool at_once = node->changes <= 1;
    struct tree *before = watch_replace(node, view_read(node));
    if (node->tree != NULL)
        ledger_check_tree(node->cluster->ledger, &node->witness, node->tree);
    if (node->tree != NULL && before != NULL) {
        check_own_files(node, before, at_once);
        local_check_pull(node, before);
    }
    if (node->tree == NULL && before != NULL)
        ledger_begin_life(node->cluster->ledger, &node->witness, NULL);
    tree_free(before);
}

void watch_background(struct node *node)
{
    if (!node->follows &&
        (node->changes > 0 || node->volume_generation != volume_list_generation(node->site)))
        watch_now(node);
}

static void check_survivor(void *context, const struct entry *old, const struct entry *new)
{
    const struct comparison *comparison = context;
    struct node *node = comparison->node;
    if (old != NULL && ledger_may_merge(node->cluster->ledger, comparison->before, old) &&
        (new != NULL ? entry_same_bytes(old, new) : path_is_copy(old->path)))
        return;
    /* Joining a copy to its equal is not flushed at once, and is done again after a crash. */
    if (comparison->crashed && old == NULL && path_is_copy(new->path) &&
        tree_has_twin(node->tree, new))
        return;
    if (!comparison->crashed || old == NULL || new == NULL)
        watch_fail(node, "a restart changed the tree", old, new);
    struct entry expected = *old;
    expected.bytes = new->bytes;
    if (!entry_equal(&expected, new))
        watch_fail(node, "a restart changed the tree", old, new);
    if (tree_find_identity(comparison->before, old->identity) == old)
        ledger_check_crash(node->cluster->ledger, &node->witness, old, new);
}

void watch_start(struct node *node, bool crashed)
{
    struct tree *before = node->tree;
    node->tree = view_read(node);
    if ((before == NULL) != (node->tree == NULL))
        fail_check("a restart changed the tree", "%s %s its replica", node->name,
                   before != NULL ? "lost" : "regained");
    if (before != NULL)
        tree_compare(before, node->tree, check_survivor,
                     &(struct comparison){node, before, crashed});
    ledger_commit_all(node->cluster->ledger, &node->witness);
    tree_free(before);
}
