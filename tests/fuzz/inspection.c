#include "tests/fuzz/inspection.h"

#include "replica/admin.h"

#define FILES_MAX 200

struct walk {
    struct volume_call call;
    GQueue paths;
    const char *directory;
};

static bool add_entry(void *context, const struct directory_entry *entry)
{
    struct walk *walk = context;
    assert_in_range(strlen(entry->name), 1, VOLUME_NAME_MAX);
    assert_null(strchr(entry->name, '/'));
    if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0) {
        g_queue_push_tail(&walk->paths, scratch_printf("%s/%s", walk->directory, entry->name));
    }
    return true;
}

static void read_file(struct volume_call *call, struct found found)
{
    char bytes[256];
    uint64_t size = found.attributes.size;
    const uint64_t offsets[] = {0, size - MIN(size, sizeof bytes)};
    for (size_t index = 0; index < G_N_ELEMENTS(offsets); index++) {
        size_t count = sizeof bytes;
        if (volume_read(call, found.handle, offsets[index], bytes, &count, &found.attributes) ==
            0) {
            assert_int_equal(count, MIN(size, sizeof bytes));
            assert_null(memmem(bytes, count, STAGE_SECRET, strlen(STAGE_SECRET)));
        }
    }
}

static void visit(struct walk *walk, const char *path)
{
    struct found found;
    if (volume_walk(&walk->call, "home", path, &found) != 0) {
        return;
    }
    assert_in_range(found.attributes.type, FILE_REGULAR, FILE_FIFO);
    g_autofree char *target = NULL;
    if (found.attributes.type == FILE_DIRECTORY) {
        walk->directory = path;
        volume_readdir(&walk->call, found.handle, 0, true, add_entry, walk, &(bool){0},
                       &found.attributes);
    } else if (found.attributes.type == FILE_SYMLINK) {
        volume_readlink(&walk->call, found.handle, &target, &found.attributes);
    } else {
        read_file(&walk->call, found);
        json_decref(admin_stat(walk->call.site, "home", path, NULL));
    }
}

void inspect_tree(const struct end *end)
{
    struct walk walk = {.call = {.site = end->site, .no_wait = true}};
    g_queue_push_tail(&walk.paths, "");
    g_queue_push_tail(&walk.paths, "/.banyan");
    for (unsigned count = 0; count < FILES_MAX && walk.paths.length > 0; count++) {
        visit(&walk, g_queue_pop_head(&walk.paths));
    }
    g_queue_clear(&walk.paths);
    json_auto_t *conflicts = admin_conflicts(end->site, NULL, true, NULL);
    json_auto_t *volumes = admin_volumes(end->site);
    json_auto_t *peers = engine_peers(end->engine);
    assert_true(conflicts != NULL && volumes != NULL && peers != NULL);
    json_decref(engine_volume(end->engine, "home", NULL));
    json_decref(engine_grafts(end->engine, "home", NULL));
}

void inspect_store(const struct end *end)
{
    struct found secret = stage_find(end, "private", STAGE_SECRET);
    assert_int_equal(secret.attributes.size, strlen(STAGE_SECRET));
    json_auto_t *report = admin_fsck(end->site, false, NULL);
    assert_non_null(report);
    const json_t *problem = json_array_get(json_object_get(report, "problems"), 0);
    if (problem != NULL) {
        test_fail("fsck: %s", json_string_value(problem));
    }
}
