#include "tests/replica/lone_site.h"

#include <sqlite3.h>

#define START (20000 * DAY)
#define CHUNK_BYTES ((size_t)1 << 20)

static int64_t read_clock(void *lone)
{
    return ((struct lone_site *)lone)->now;
}

static void start(struct lone_site *lone)
{
    g_autoptr(GError) error = NULL;
    lone->site = site_open(lone->directory, lone->name, NULL, &lone->environment, &error);
    if (lone->site == NULL) {
        test_fail("%s", error->message);
    }
    lone->call = (struct volume_call){.site = lone->site};
}

static void lone_close(void *pointer)
{
    struct lone_site *lone = pointer;
    g_clear_pointer(&lone->site, site_close);
    g_free(lone);
}

struct lone_site *lone_open_empty(const char *directory, const char *name)
{
    struct lone_site *lone = scratch_keep(g_new0(struct lone_site, 1), lone_close);
    lone->directory = directory;
    lone->name = name;
    lone->now = START;
    lone->environment =
        (struct environment){read_clock, read_clock, environment_system.random, lone};
    start(lone);
    return lone;
}

struct lone_site *lone_open(const char *directory, struct site_settings settings)
{
    struct lone_site *lone = lone_open_empty(directory, "here");
    site_configure(lone->site, &settings);
    assert_true(site_create_volume(lone->site, "v", 0, 0, NULL, NULL));
    return lone;
}

void lone_tamper(struct lone_site *lone, const char *sql)
{
    g_clear_pointer(&lone->site, site_close);
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(scratch_printf("%s/banyan.db", lone->directory), &database), 0);
    assert_int_equal(sqlite3_exec(database, sql, NULL, NULL, NULL), 0);
    assert_true(sqlite3_total_changes(database) > 0);
    sqlite3_close(database);
    start(lone);
}

void lone_wait(struct lone_site *lone, int64_t duration)
{
    lone->now += duration;
    for (int64_t wait = 0; (wait = site_maintain(lone->site)) <= MILLISECOND;) {
        lone->now += wait;
    }
}

struct found lone_find(struct lone_site *lone, const char *path)
{
    struct found found;
    int code = volume_walk(&lone->call, "v", path, &found);
    if (code != 0) {
        test_fail("%s: %s", path, g_strerror(code));
    }
    return found;
}

static struct handle parent_of(struct lone_site *lone, const char *path)
{
    return lone_find(lone, scratch_keep(g_path_get_dirname(path), g_free)).handle;
}

struct handle lone_make(struct lone_site *lone, const char *path, enum file_type type,
                        uint32_t mode)
{
    struct new_file file = {
        .type = type,
        .mode = CREATE_UNCHECKED,
        .attributes = {.fields = SET_MODE | SET_SIZE, .mode = mode},
    };
    struct found found;
    struct transition change;
    assert_int_equal(volume_create(&lone->call, parent_of(lone, path), strrchr(path, '/') + 1,
                                   &file, &found, &change),
                     0);
    return found.handle;
}

void lone_write_bytes(struct lone_site *lone, const char *path, const void *bytes, size_t length)
{
    struct handle file = lone_make(lone, path, FILE_REGULAR, 0644);
    struct transition change;
    for (size_t offset = 0; offset < length; offset += CHUNK_BYTES) {
        assert_int_equal(volume_write(&lone->call, file, offset, (const char *)bytes + offset,
                                      MIN(CHUNK_BYTES, length - offset), true, &change),
                         0);
    }
    assert_true(site_seal(lone->site, NULL));
}

void lone_write(struct lone_site *lone, const char *path, const char *text)
{
    lone_write_bytes(lone, path, text, strlen(text));
}

void lone_remove(struct lone_site *lone, const char *path)
{
    struct transition change;
    bool is_directory = lone_find(lone, path).attributes.type == FILE_DIRECTORY;
    assert_int_equal((is_directory ? volume_rmdir : volume_remove)(
                         &lone->call, parent_of(lone, path), strrchr(path, '/') + 1, &change),
                     0);
}

void lone_rename(struct lone_site *lone, const char *from, const char *to)
{
    struct transition change;
    assert_int_equal(volume_rename(&lone->call, parent_of(lone, from), strrchr(from, '/') + 1,
                                   parent_of(lone, to), strrchr(to, '/') + 1, &change, &change),
                     0);
}

void lone_link(struct lone_site *lone, const char *from, const char *to)
{
    struct found file = lone_find(lone, from);
    struct transition change;
    assert_int_equal(volume_link(&lone->call, file.handle, parent_of(lone, to),
                                 strrchr(to, '/') + 1, &file.attributes, &change),
                     0);
}

const char *lone_read(struct lone_site *lone, const char *path)
{
    struct found file = lone_find(lone, path);
    size_t count = file.attributes.size;
    char *text = scratch_keep(g_malloc0(count + 1), g_free);
    assert_int_equal(volume_read(&lone->call, file.handle, 0, text, &count, &file.attributes), 0);
    return text;
}

struct page {
    GPtrArray *names;
    uint64_t cookie;
    bool is_full;
};

/* One entry a call, so that every cookie is put to use. */
static bool take_one(void *context, const struct directory_entry *entry)
{
    struct page *page = context;
    if (page->is_full) {
        return false;
    }
    if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0) {
        g_ptr_array_add(page->names, g_strdup(entry->name));
    }
    page->cookie = entry->cookie;
    page->is_full = true;
    return true;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

const char *lone_list(struct lone_site *lone, const char *path)
{
    struct found directory = lone_find(lone, path);
    struct page page = {.names = scratch_keep(g_ptr_array_new_with_free_func(g_free),
                                              (GDestroyNotify)g_ptr_array_unref)};
    for (bool end = false; !end; page.is_full = false) {
        assert_int_equal(volume_readdir(&lone->call, directory.handle, page.cookie, true, take_one,
                                        &page, &end, &directory.attributes),
                         0);
    }
    g_ptr_array_sort(page.names, compare_names);
    g_ptr_array_add(page.names, NULL);
    return scratch_keep(g_strjoinv(" ", (char **)page.names->pdata), g_free);
}

int lone_try(struct lone_site *lone, const char *path)
{
    struct found found;
    char byte = 0;
    size_t count = 1;
    int code = volume_walk(&lone->call, "v", path, &found);
    return code != 0 || found.attributes.type != FILE_REGULAR
               ? code
               : volume_read(&lone->call, found.handle, 0, &byte, &count, &found.attributes);
}

static void release_json(void *json)
{
    json_decref(json);
}

json_t *lone_history(struct lone_site *lone, const char *path)
{
    return scratch_keep(admin_history(lone->site, "v", path, NULL), release_json);
}

json_t *lone_problems(struct lone_site *lone, bool repair)
{
    json_t *report = scratch_keep(admin_fsck(lone->site, repair, NULL), release_json);
    assert_non_null(report);
    return json_object_get(report, "problems");
}
