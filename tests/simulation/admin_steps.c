/* Resolutions, and restores from history. Each may take away only what it was asked to. */
#include "replica/admin.h"
#include "tests/simulation/client.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/step.h"
#include "tests/simulation/view.h"
#include "tests/simulation/watch.h"

#include <sys/mman.h>
#include <unistd.h>

static const struct option {
    const char *name;
    enum resolution_kind kind;
    bool gives_up; /* whether the sides of the conflict may vanish */
} options[] = {
    {"keep", RESOLVE_KEEP, true},       {"keep-both", RESOLVE_KEEP_BOTH, false},
    {"with", RESOLVE_WITH, true},       {"restore", RESOLVE_RESTORE, false},
    {"discard", RESOLVE_DISCARD, true}, {"retry", RESOLVE_RETRY, false},
    {"undo", RESOLVE_UNDO, true},
};

/* One administrative change at one site. */
struct change {
    struct node *node;
    const char *check;
    GPtrArray *involved; /* entries of the tree before it */
    bool gives_up;
    GBytes *new_bytes; /* the only bytes that it may invent */
};

char *conflict_spell(json_t *conflict)
{
    return g_strjoin(":", text_at(conflict, "state"), text_at(conflict, "kind"),
                     text_at(conflict, "path"), NULL);
}

static bool shows_bytes(const GPtrArray *entries, const struct entry *wanted)
{
    for (guint i = 0; i < entries->len; i++)
        if (entry_same_bytes(entries->pdata[i], wanted))
            return true;
    return false;
}

static void check_bytes(const struct change *change, const struct tree *before)
{
    struct node *node = change->node;
    TREE_EACH (entry, before)
        if (entry->type != 'd' && !shows_bytes(node->tree->entries, entry) &&
            !((change->gives_up || ledger_is_result(node->cluster->ledger, entry)) &&
              shows_bytes(change->involved, entry)))
            watch_fail(node, change->check, entry, NULL);
    TREE_EACH (entry, node->tree)
        if (entry->type != 'd' && !ledger_knows(node->cluster->ledger, entry->bytes) &&
            !(change->new_bytes != NULL && g_bytes_equal(change->new_bytes, entry->bytes)))
            watch_fail(node, "promise 6: bytes that no file ever held", NULL, entry);
}

static void note_arrival(void *context, const struct entry *old G_GNUC_UNUSED,
                         const struct entry *new)
{
    struct node *node = context;
    if (new != NULL)
        ledger_note_kept(node->cluster->ledger, &node->witness, new);
}

static void check_unchanged(void *context, const struct entry *old, const struct entry *new)
{
    /* The orphanage's empty directories may go at any time. */
    if (new == NULL && entry_is_mirror(old))
        return;
    watch_fail(context, "a refused command changed the tree", old, new);
}

static struct change change_begin(struct node *node, const char *check)
{
    /* These commands seal the files that they touch, which can settle a conflict of equal bytes. */
    g_autoptr(GError) error = NULL;
    client_commit_all(node);
    site_seal(node->site, &error);
    node_expect_success(node, "sealing failed", error);
    watch_now(node);
    node->cluster->now += MILLISECOND;
    return (struct change){.node = node, .check = check, .involved = g_ptr_array_new()};
}

static void change_end(struct change *change, bool done, const GError *error)
{
    struct node *node = change->node;
    struct ledger *ledger = node->cluster->ledger;
    if (error != NULL && error->code == EIO)
        node_expect_success(node, "a command met damage", error);
    struct tree *before = watch_replace(node, view_read(node));
    if (done) {
        check_bytes(change, before);
        ledger_note_revival(ledger, &node->witness);
        for (guint i = 0; i < change->involved->len; i++)
            ledger_note_kept(ledger, &node->witness, change->involved->pdata[i]);
        ledger_note_change(ledger, &node->witness, before, node->tree, NULL);
        tree_compare(before, node->tree, note_arrival, node);
    } else {
        tree_compare(before, node->tree, check_unchanged, node);
    }
    g_ptr_array_unref(change->involved);
    tree_free(before);
}

static void involve_rivals(struct change *change, const char *path)
{
    TREE_EACH (entry, change->node->tree)
        if (path[0] != '\0' && paths_are_rivals(entry->path, path))
            g_ptr_array_add(change->involved, entry);
}

static void involve_within(struct change *change, const char *top)
{
    TREE_EACH (entry, change->node->tree)
        if (path_is_within(entry->path, top))
            g_ptr_array_add(change->involved, entry);
}

static void involve_sides(struct change *change, json_t *conflict)
{
    json_t *versions = json_object_get(conflict, "versions");
    bool orphan = strcmp(text_at(conflict, "kind"), "remove") == 0;
    if (!orphan)
        involve_rivals(change, text_at(conflict, "path"));
    for (size_t i = 0; i < json_array_size(versions); i++) {
        const char *path = text_at(json_array_get(versions, i), "path");
        if (orphan && path_is_orphan(path))
            involve_within(change, path);
        else
            involve_rivals(change, path);
    }
}

/* An undo takes back what `--with` brought, under whichever name that went. */
static void involve_merged(struct change *change)
{
    TREE_EACH (entry, change->node->tree)
        if (entry->type == 'f' && g_bytes_get_size(entry->bytes) > strlen(MERGED) &&
            memcmp(g_bytes_get_data(entry->bytes, NULL), MERGED, strlen(MERGED)) == 0)
            g_ptr_array_add(change->involved, entry);
}

static int open_bytes(GBytes *bytes)
{
    size_t size;
    const void *data = g_bytes_get_data(bytes, &size);
    int file = memfd_create("resolution", MFD_CLOEXEC);
    if (file < 0 || write(file, data, size) != (ssize_t)size)
        fail_check("no scratch space", "%s", g_strerror(errno));
    return file;
}

static const struct option *find_option(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(options); i++)
        if (strcmp(options[i].name, name) == 0)
            return &options[i];
    fail_check("a bad plan", "resolve has no option %s", name);
}

bool conflict_resolve(const struct step *step, json_t *conflict, const char *name, size_t side)
{
    const struct option *option = find_option(name);
    json_t *sites = json_object_get(conflict, "sites");
    g_autoptr(GBytes) bytes = step_bytes(step, MERGED);
    struct resolution resolution = {
        .kind = option->kind,
        .site = json_string_value(json_array_get(sites, side % MAX(json_array_size(sites), 1))),
        .file = open_bytes(bytes)};
    if (resolution.site == NULL)
        fail_check("a conflict has no sites", "at %s, %s", step->node->name,
                   conflict_spell(conflict));

    struct change change = change_begin(step->node, "promise 2: a resolution lost bytes");
    change.gives_up = option->gives_up;
    change.new_bytes = option->kind == RESOLVE_WITH ? bytes : NULL;
    involve_sides(&change, conflict);
    if (option->kind == RESOLVE_UNDO)
        involve_merged(&change);
    g_autoptr(GError) error = NULL;
    bool done = admin_resolve(step->node->site, text_at(conflict, "id"), &resolution, &error);
    change_end(&change, done, error);
    /* An undo states anew all that the resolution touched, which the log does not list. */
    TREE_EACH (entry, step->node->tree)
        if (done && option->kind == RESOLVE_UNDO)
            note_arrival(step->node, NULL, entry);
    close(resolution.file);
    return done;
}

void conflict_note_resolved(struct node *node, json_t *conflict, GBytes *result)
{
    struct change change = {node, "promise 2: a resolver lost bytes", g_ptr_array_new(),
                            result != NULL, result};
    involve_sides(&change, conflict);
    change_end(&change, true, NULL);
    if (result != NULL)
        ledger_note_result(node->cluster->ledger, result);
}

static void resolve(const struct step *step)
{
    json_t *conflicts = admin_conflicts(step->node->site, VOLUME, true, NULL);
    for (size_t i = 0; i < json_array_size(conflicts); i++) {
        json_t *conflict = json_array_get(conflicts, i);
        g_autofree char *word = conflict_spell(conflict);
        if (step_says(step, 0, word)) {
            conflict_resolve(step, conflict, step->words[1], (size_t)step_number_at(step, 2));
            break;
        }
    }
    json_decref(conflicts);
}

static void restore(const struct step *step, const char *version, int64_t time)
{
    struct change change = change_begin(step->node, "promise 2: a restore lost other bytes");
    change.gives_up = true;
    involve_within(&change, step_says(step, 0, "/") ? "" : step->words[0]);
    g_autoptr(GError) error = NULL;
    json_t *report =
        admin_restore(step->node->site, VOLUME, step->words[0], version, time, 0, &error);
    change_end(&change, report != NULL, error);
    json_decref(report);
}

static void restore_version(const struct step *step)
{
    json_t *versions = admin_history(step->node->site, VOLUME, step->words[0], NULL);
    size_t count = json_array_size(versions);
    /* Listing seals the site's files, and repairs may follow. */
    watch_background(step->node);
    if (count > 0)
        restore(step, text_at(json_array_get(versions, step_number_at(step, 1) % count), "version"),
                0);
    json_decref(versions);
}

/* Goes back by a number of steps. */
static void restore_time(const struct step *step)
{
    const struct cluster *cluster = step->node->cluster;
    int64_t index = MAX((int64_t)cluster->step_times->len - 1 - step_number_at(step, 1), 0);
    int64_t ago = cluster->now - g_array_index(cluster->step_times, int64_t, index);
    restore(step, NULL, environment_wall_time(&step->node->environment) - ago);
}

const struct verb admin_verbs[] = {
    {"resolve", 3, true, resolve},
    {"restore-version", 2, true, restore_version},
    {"restore-time", 2, true, restore_time},
    {0},
};
