/* /.banyan itself, and the conflict log in it. */
#include "replica/conflict/report.h"
#include "replica/fs/node.h"

/* All clients wait while the text is made, so one above this size is renewed only now and then. */
#define LOG_FRESH_BYTES ((size_t)1 << 20)
#define LOG_REST_PER_MEBIBYTE (2 * SECOND)

static const struct {
    const char *name;
    enum space space;
    uint64_t id;
} contents[] = {
    {"conflicts.log", SPACE_CONTROL, CONTROL_LOG},
    {"history", SPACE_HISTORY, ROOT_ID},
    {"orphanage", SPACE_SHADOW, ROOT_ID},
    {"resolvers", SPACE_LISTS, LISTS_ID},
};

static void refresh_log(struct replica *replica)
{
    uint64_t changes = replica->conflict_changes + replica->directory_changes;
    int64_t now = environment_steady_time(replica->site->environment);
    if (replica->log_text != NULL &&
        (replica->log_changes == changes || now < replica->log_rest_until)) {
        return;
    }
    GBytes *text = report_log_text(replica);
    if (replica->log_text == NULL || !g_bytes_equal(text, replica->log_text)) {
        replica->log_time = site_time_after(replica->site, replica->log_time);
    }
    g_clear_pointer(&replica->log_text, g_bytes_unref);
    replica->log_text = text;
    replica->log_changes = changes;
    size_t mebibytes = g_bytes_get_size(text) / LOG_FRESH_BYTES;
    replica->log_rest_until = mebibytes > 0 ? now + (int64_t)mebibytes * LOG_REST_PER_MEBIBYTE : 0;
}

static int open_control(struct node *node)
{
    struct replica *replica = node->replica;
    struct ownership ownership = objects_load(replica, ROOT_ID)->ownership;
    if (node->handle.id == CONTROL_DIRECTORY) {
        ownership.mode &= 0555;
        node_make_up(node, FILE_DIRECTORY, &ownership, replica->load_time);
        return 0;
    }
    if (node->handle.id != CONTROL_LOG) {
        return ESTALE;
    }
    refresh_log(replica);
    ownership.mode &= 0444;
    node_make_up(node, FILE_REGULAR, &ownership, replica->log_time);
    node->attributes.size = g_bytes_get_size(replica->log_text);
    node->attributes.used = node->attributes.size;
    return 0;
}

static struct handle look_up_control(const struct node *directory, const char *name)
{
    for (size_t index = 0; index < G_N_ELEMENTS(contents); index++) {
        if (strcmp(name, contents[index].name) == 0) {
            return node_handle(directory, contents[index].space, contents[index].id);
        }
    }
    return (struct handle){0};
}

static struct handle parent_of_control(const struct node *directory)
{
    return node_handle(directory, SPACE_FILE, ROOT_ID);
}

static int list_control(struct listing *listing, uint64_t cookie)
{
    for (size_t index = 0; index < G_N_ELEMENTS(contents); index++) {
        if (FIRST_COOKIE + index > cookie) {
            listing_emit(
                listing, contents[index].name, FIRST_COOKIE + index,
                node_handle(listing->directory, contents[index].space, contents[index].id));
        }
    }
    return 0;
}

const struct space_methods control_space = {open_control, look_up_control, parent_of_control,
                                            list_control};
