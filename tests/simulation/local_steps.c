/* Names that end in LOCAL_SUFFIX, and all below them, stay at their site. */
#include "tests/simulation/client.h"
#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/peek.h"
#include "tests/simulation/view.h"
#include "tests/simulation/watch.h"

static void set_patterns(const struct step *step)
{
    g_autoptr(GError) error = NULL;
    site_set_volume(step->node->site, VOLUME,
                    &(struct volume_options){.local_names = "*" LOCAL_SUFFIX}, &error);
    node_expect_success(step->node, "patterns cannot be set", error);
}

static bool write_new(const struct step *step, const char *path, const char *kind)
{
    g_autoptr(GBytes) bytes = step_bytes(step, kind);
    return client_create(step->node, path, 'f', NULL) &&
           client_write(step->node, path, 0, bytes, step_says(step, 1, "stable")) &&
           (!step_says(step, 1, "committed") || client_commit(step->node, path));
}

static char *local_path(const struct step *step)
{
    return g_strconcat(step->words[0], LOCAL_SUFFIX, NULL);
}

static void put(const struct step *step)
{
    g_autofree char *path = local_path(step);
    write_new(step, path, step->words[2]);
}

static void make_tree(const struct step *step)
{
    g_autofree char *top = local_path(step);
    g_autofree char *inner = g_strconcat(top, "/d", NULL);
    g_autofree char *file = g_strconcat(inner, "/a", NULL);
    g_autofree char *link = g_strconcat(top, "/a" LOCAL_SUFFIX, NULL);
    if (client_create(step->node, top, 'd', NULL) && client_create(step->node, inner, 'd', NULL) &&
        write_new(step, file, step->words[2]))
        client_link(step->node, file, link);
}

/* The ledger dates bytes from when they get a shared name, so they must be stable by then. */
static void publish_as(struct node *node, const char *path, const char *target, bool links)
{
    if ((links ? client_link : client_rename)(node, path, target))
        client_commit_all(node);
}

static void publish(const struct step *step)
{
    publish_as(step->node, step->words[0], step->words[1], step_says(step, 2, "link"));
}

static void save(const struct step *step)
{
    g_autofree char *temporary = local_path(step);
    if (write_new(step, temporary, step->words[2]))
        publish_as(step->node, temporary, step->words[0], false);
}

/* A shared directory cannot take such a name, and neither can a file that is not stored here. */
static bool is_file(const struct step *step)
{
    const struct entry *entry = tree_find(step->node->tree, step->words[0]);
    return entry != NULL && entry->type != 'd' &&
           peek_file(step->node->site, view_handle(step->node, entry), &(struct content){0});
}

static void move(const struct step *step)
{
    g_autofree char *target = g_strdup_printf("/%u" LOCAL_SUFFIX, step->number);
    if (is_file(step))
        client_rename(step->node, step->words[0], target);
}

static void make_link(const struct step *step)
{
    g_autofree char *target = g_strdup_printf("/%u" LOCAL_SUFFIX, step->number);
    if (is_file(step))
        client_link(step->node, step->words[0], target);
}

/* Into a site-local directory, or over a site-local file. */
static void enter(const struct step *step)
{
    const struct entry *place = tree_find(step->node->tree, step->words[1]);
    if (place == NULL || !path_is_local(place->path) || !is_file(step))
        return;
    g_autofree char *target = g_strconcat(place->path, place->type == 'd' ? "/c" : "", NULL);
    client_rename(step->node, step->words[0], target);
}

const struct verb local_verbs[] = {
    {"local-names", 0, true, set_patterns},
    {"local-put", 3, true, put},
    {"local-tree", 3, true, make_tree},
    {"local-save", 3, true, save},
    {"local-rename", 1, true, move},
    {"local-link", 1, true, make_link},
    {"local-enter", 2, true, enter},
    {"publish", 3, true, publish},
    {0},
};

static bool has_shared_name(const struct tree *tree, const struct entry *file)
{
    TREE_EACH (entry, tree)
        if (identity_equal(entry->identity, file->identity) && !path_is_hidden(entry->path))
            return true;
    return false;
}

static unsigned count_local(const struct tree *tree)
{
    unsigned count = 0;
    TREE_EACH (entry, tree)
        count += path_is_local(entry->path);
    return count;
}

void local_check_pull(struct node *node, const struct tree *before)
{
    TREE_EACH (old, before) {
        if (!path_is_local(old->path) || has_shared_name(before, old))
            continue;
        const struct entry *new = tree_find_identity(node->tree, old->identity);
        if (new == NULL || !path_is_hidden(new->path) || !entry_same_bytes(old, new))
            watch_fail(node, "a pull changed a site-local file", old, new);
    }
    /* After a roll-back, peers return the site's own names for files that they share. */
    if (node->backup.tree == NULL && count_local(node->tree) != count_local(before))
        fail_check("a pull brought or took a site-local name", "at %s", node->name);
}
