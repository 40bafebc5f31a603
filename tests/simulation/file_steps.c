/* What programs do to files, as sequences of client operations. */
#include "tests/simulation/client.h"
#include "tests/simulation/step.h"

/* The words of a writing step are PATH stable|committed|unstable KIND-OF-BYTES. */
static bool write_at(const struct step *step, const char *path, size_t offset)
{
    g_autoptr(GBytes) bytes = step_bytes(step, step->words[2]);
    return client_write(step->node, path, offset, bytes, step_says(step, 1, "stable")) &&
           (!step_says(step, 1, "committed") || client_commit(step->node, path));
}

static bool write_new(const struct step *step, const char *path)
{
    return client_create(step->node, path, 'f', NULL) && write_at(step, path, 0);
}

static size_t size_of(const struct step *step)
{
    const struct entry *entry = tree_find(step->node->tree, step->words[0]);
    return entry != NULL && entry->bytes != NULL ? g_bytes_get_size(entry->bytes) : 0;
}

static void put(const struct step *step)
{
    if (tree_find(step->node->tree, step->words[0]) == NULL)
        write_new(step, step->words[0]);
    else
        write_at(step, step->words[0], 0);
}

static void append(const struct step *step)
{
    write_at(step, step->words[0], size_of(step));
}

static void patch(const struct step *step)
{
    write_at(step, step->words[0], cluster_random(step->node->cluster, size_of(step) + 70000));
}

static void rewrite(const struct step *step)
{
    if (client_truncate(step->node, step->words[0], 0))
        write_at(step, step->words[0], 0);
}

/* As git and sed -i save. */
static void save_over(const struct step *step)
{
    g_autofree char *temporary = g_strconcat(step->words[0], ".new", NULL);
    if (write_new(step, temporary))
        client_rename(step->node, temporary, step->words[0]);
}

/* As vim saves. */
static void save_aside(const struct step *step)
{
    g_autofree char *aside = g_strconcat(step->words[0], "~", NULL);
    if (client_rename(step->node, step->words[0], aside) && write_new(step, step->words[0]))
        client_remove(step->node, aside);
}

static void save_anew(const struct step *step)
{
    if (client_remove(step->node, step->words[0]))
        write_new(step, step->words[0]);
}

static void create(const struct step *step)
{
    client_create(step->node, step->words[0], 'f', NULL);
}

static void make_directory(const struct step *step)
{
    client_create(step->node, step->words[0], 'd', NULL);
}

static void make_symlink(const struct step *step)
{
    g_autofree char *target = g_strdup_printf("to-%s%u", step->node->name, step->number);
    client_create(step->node, step->words[0], 'l', target);
}

static void commit(const struct step *step)
{
    client_commit(step->node, step->words[0]);
}

static void set_size(const struct step *step)
{
    client_truncate(step->node, step->words[0], (size_t)step_number_at(step, 1));
}

static void set_mode(const struct step *step)
{
    client_chmod(step->node, step->words[0], (uint32_t)g_ascii_strtoull(step->words[1], NULL, 8));
}

static void make_link(const struct step *step)
{
    client_link(step->node, step->words[0], step->words[1]);
}

static void move(const struct step *step)
{
    client_rename(step->node, step->words[0], step->words[1]);
}

static void move_into(struct node *node, const char *path, const char *directory)
{
    g_autofree char *target = g_strconcat(directory, "/", path_name(path), NULL);
    if (node->tree != NULL)
        client_rename(node, path, target);
}

/* Two sites move two directories into each other, which chance alone seldom does. */
static void cross(const struct step *step)
{
    move_into(step->node, step->words[0], step->words[1]);
    move_into(step_node_at(step, 2), step->words[1], step->words[0]);
}

/* Moves a conflict copy over its plain name, or an orphan back to where it was. */
static void take(const struct step *step)
{
    const char *path = step->words[0];
    g_autofree char *target = path_plain(path + (path_is_orphan(path) ? strlen(ORPHANAGE) : 0));
    client_rename(step->node, path, target);
}

/* As an NFS client removes a file that is open. */
static void hide(const struct step *step)
{
    g_autofree char *parent = path_parent(step->words[0]);
    g_autofree char *target = g_strdup_printf("%s/.nfs%024x", parent, step->number);
    const struct entry *entry = tree_find(step->node->tree, step->words[0]);
    if (entry != NULL && entry->type == 'f')
        client_rename(step->node, step->words[0], target);
}

static void remove_file(const struct step *step)
{
    client_remove(step->node, step->words[0]);
}

static void remove_directory(const struct step *step)
{
    client_rmdir(step->node, step->words[0]);
}

static void remove_tree(const struct step *step)
{
    struct tree *listing = tree_copy(step->node->tree);
    for (guint i = listing->entries->len; i-- > 0;) {
        const struct entry *entry = listing->entries->pdata[i];
        if (path_is_within(entry->path, step->words[0]))
            (entry->type == 'd' ? client_rmdir : client_remove)(step->node, entry->path);
    }
    tree_free(listing);
}

const struct verb file_verbs[] = {
    {"put", 3, true, put},
    {"append", 3, true, append},
    {"patch", 3, true, patch},
    {"rewrite", 3, true, rewrite},
    {"save-over", 3, true, save_over},
    {"save-aside", 3, true, save_aside},
    {"save-anew", 3, true, save_anew},
    {"create", 1, true, create},
    {"mkdir", 1, true, make_directory},
    {"symlink", 1, true, make_symlink},
    {"commit", 1, true, commit},
    {"truncate", 2, true, set_size},
    {"chmod", 2, true, set_mode},
    {"link", 2, true, make_link},
    {"rename", 2, true, move},
    {"cross", 3, true, cross},
    {"take", 1, true, take},
    {"hide", 1, true, hide},
    {"remove", 1, true, remove_file},
    {"rmdir", 1, true, remove_directory},
    {"remove-tree", 1, true, remove_tree},
    {0},
};
