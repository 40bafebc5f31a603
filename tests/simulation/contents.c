#include "tests/simulation/contents.h"

#include "replica/describe.h"
#include "replica/selective/report.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/network.h"
#include "tests/simulation/peek.h"
#include "tests/simulation/step.h"
#include "tests/simulation/view.h"

#define LOST "a live version's content exists at no site"
#define WAIT_STEP (20 * MILLISECOND)
#define WAIT_MAX (2 * MINUTE)

/* The first site to show a content stores it, so its bytes are known before they can be lost. */
static GBytes *recall(struct cluster *cluster, uint64_t volume, const struct content *content)
{
    g_autoptr(GBytes) key = g_bytes_new(content, sizeof *content);
    GBytes *bytes = g_hash_table_lookup(cluster->contents, key);
    NODE_EACH (node, cluster)
        if (bytes == NULL && (bytes = peek_bytes(node->site, volume, content)) != NULL)
            g_hash_table_insert(cluster->contents, g_bytes_ref(key), bytes);
    return bytes;
}

GBytes *contents_of_unstored(struct node *node, struct handle file, const char *path)
{
    if (node->cluster->settings.selective == 0)
        return NULL;
    struct content content;
    bool is_here = peek_file(node->site, file, &content);
    GBytes *bytes = recall(node->cluster, file.volume, &content);
    if (!is_here && bytes == NULL)
        fail_check(LOST, "at %s, %s was never seen anywhere", node->name, path);
    return is_here ? NULL : g_bytes_ref(bytes);
}

static bool is_lost(struct node *node, const struct entry *entry)
{
    struct content content;
    if (entry->type == 'd' || peek_file(node->site, view_handle(node, entry), &content))
        return false;
    NODE_EACH (other, node->cluster)
        if (peek_is_kept(other->site, node->root.volume, &content))
            return false;
    return true;
}

bool contents_lack_a_side(struct node *node, json_t *conflict)
{
    json_t *versions = json_object_get(conflict, "versions");
    TREE_EACH (entry, node->tree) {
        struct content content;
        if (!node->cluster->may_lose_contents || !is_lost(node, entry))
            continue;
        peek_file(node->site, view_handle(node, entry), &content);
        json_auto_t *hash = describe_hash(&content.root);
        for (size_t i = 0; i < json_array_size(versions); i++)
            if (json_equal(hash, json_object_get(json_array_get(versions, i), "hash")))
                return true;
    }
    return false;
}

/* A file that was removed while open is fetched if it still can be; its holders owe it nothing. */
void contents_check(struct cluster *cluster)
{
    if (cluster->settings.selective == 0 || cluster->may_lose_contents)
        return;
    HOLDER_EACH (node, cluster)
        TREE_EACH (entry, node->tree)
            if (!path_is_hidden(entry->path) && is_lost(node, entry))
                fail_check(LOST, "%s shows %s", node->name, entry_describe(entry));
}

static void note_end(void *has_ended)
{
    *(bool *)has_ended = true;
}

bool contents_await(struct node *node, struct volume_call *call)
{
    struct cluster *cluster = node->cluster;
    bool has_ended = false;
    volume_park(call, note_end, &has_ended);
    node->awaits_fetch = true;
    for (int64_t deadline = cluster->now + WAIT_MAX; !has_ended;) {
        if (cluster->now > deadline)
            fail_check("a call waits for ever", "at %s", node->name);
        network_run(cluster->network, &(struct run_limits){.duration = WAIT_STEP});
    }
    node->awaits_fetch = false;
    volume_resume(call);
    return call->wait_failure == 0;
}

/* The file may change while it is fetched. What is read must be what the site shows by then. */
static int read_file(struct node *node, const char *path, size_t offset)
{
    struct volume_call call = {.site = node->site, .can_park = true};
    for (;;) {
        const struct entry *entry = tree_find(node->tree, path);
        if (entry == NULL || entry->type != 'f')
            return 0;
        size_t size = g_bytes_get_size(entry->bytes);
        size_t start = MIN(offset, size);
        size_t count = size + 1;
        g_autofree void *bytes = g_malloc(count);
        struct attributes attributes;
        int status =
            volume_read(&call, view_handle(node, entry), start, bytes, &count, &attributes);
        g_autoptr(GBytes) expected = g_bytes_new_from_bytes(entry->bytes, start, size - start);
        g_autoptr(GBytes) found = g_bytes_new_static(bytes, status == 0 ? count : 0);
        if (status == 0 ? !g_bytes_equal(found, expected) : status != EIO && status != EINPROGRESS)
            fail_check("a fetch gives the wrong bytes", "at %s, %s: %s", node->name,
                       entry_describe(entry), g_strerror(status));
        if (status != EINPROGRESS)
            return status;
        contents_await(node, &call);
    }
}

static void check_pins(struct node *node)
{
    json_t *report = admin_holdings(node->site, VOLUME, "/", NULL);
    json_int_t missing = json_integer_value(json_object_get(report, "missing_files"));
    json_int_t unheld = json_integer_value(json_object_get(report, "unheld_files"));
    if (report == NULL || missing > 0 || unheld > 0)
        fail_check("a pinned file is missing, or a file has no known holder", "at %s: %s",
                   node->name, json_dumps(report, 0));
    json_decref(report);
}

void contents_check_at_rest(struct cluster *cluster, struct node *reader)
{
    if (cluster->settings.selective == 0)
        return;
    struct tree *listing = tree_copy(reader->tree);
    TREE_EACH (entry, listing) {
        bool is_excused = cluster->may_lose_contents && is_lost(reader, entry);
        if (!is_excused && read_file(reader, entry->path, 0) != 0)
            fail_check("a file cannot be fetched", "at %s, %s", reader->name, entry->path);
    }
    tree_free(listing);
    HOLDER_EACH (node, cluster)
        if (!cluster->may_lose_contents)
            check_pins(node);
}

static void fetch(const struct step *step)
{
    read_file(step->node, step->words[0], (size_t)step_number_at(step, 1));
}

static void set_pin(const struct step *step, bool pins)
{
    json_decref(admin_pin(step->node->site, VOLUME, step->words[0], pins, NULL));
}

static void pin(const struct step *step)
{
    set_pin(step, true);
}

static void unpin(const struct step *step)
{
    set_pin(step, false);
}

const struct verb content_verbs[] = {
    {"read", 2, true, fetch},
    {"pin", 1, true, pin},
    {"unpin", 1, true, unpin},
    {0},
};
