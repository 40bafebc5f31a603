#include "tests/store/fixture.h"

#include "base/file.h"
#include "base/log.h"

#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#define TIDY_STEPS_MAX 10000

static GSList *open_stores;

void fixture_close(struct store *store, bool flush)
{
    open_stores = g_slist_remove(open_stores, store);
    store_close(store, flush);
}

static void close_if_open(void *store)
{
    if (g_slist_find(open_stores, store) != NULL) {
        fixture_close(store, false);
    }
}

struct store *fixture_open(const char *directory)
{
    log_set_level(LOG_LEVEL_SILENT);
    g_autoptr(GError) error = NULL;
    struct store *store = store_open(directory, &environment_system, &error);
    if (store == NULL) {
        test_fail("%s", error->message);
    }
    open_stores = g_slist_prepend(open_stores, store);
    return scratch_keep(store, close_if_open);
}

struct content file_get(struct store *store, uint64_t file)
{
    struct content content = {0};
    struct query *query = sql_query(
        store, "SELECT size, hash FROM unsealed WHERE replica = 1 AND handle = ?", "i", file);
    if (sql_next(query)) {
        content = (struct content){sql_number(query, 0), sql_hash(query, 1)};
    }
    sql_finish(query);
    return content;
}

void file_set(struct store *store, uint64_t file, const struct content *content)
{
    struct content old = file_get(store, file);
    content_release(store, &old);
    content_retain(store, content);
    if (content->size == 0) {
        sql_run(store, "DELETE FROM unsealed WHERE replica = 1 AND handle = ?", "i", file);
    } else {
        sql_run(store, "REPLACE INTO unsealed (replica, handle, size, hash) VALUES (1, ?, ?, ?)",
                "iih", file, content->size, &content->root);
    }
}

int file_save(struct store *store, uint64_t file, struct draft *draft)
{
    struct content saved;
    int code = draft_save(draft, false, &saved);
    if (code == 0) {
        file_set(store, file, &saved);
    }
    return code;
}

int fixture_commit(struct store *store)
{
    uint64_t ticket = 0;
    int code = store_end(store, &ticket);
    return code != 0 ? code : store_flush(store, ticket);
}

static struct draft *begin_edit(struct store *store, uint64_t file)
{
    store_begin(store, STORE_WRITE);
    struct content base = file_get(store, file);
    return draft_new(store, TEST_VOLUME, &base);
}

static int end_edit(struct store *store, uint64_t file, struct draft *draft)
{
    int code = file_save(store, file, draft);
    draft_unref(draft);
    int failure = fixture_commit(store);
    return code != 0 ? code : failure;
}

int file_write(struct store *store, uint64_t file, uint64_t offset, const void *bytes, size_t count)
{
    struct draft *draft = begin_edit(store, file);
    draft_write(draft, offset, bytes, count);
    return end_edit(store, file, draft);
}

int file_truncate(struct store *store, uint64_t file, uint64_t size)
{
    struct draft *draft = begin_edit(store, file);
    draft_truncate(draft, size);
    return end_edit(store, file, draft);
}

int file_read(struct store *store, uint64_t file, uint64_t offset, void *bytes, size_t count)
{
    store_begin(store, STORE_READ);
    struct content content = file_get(store, file);
    int code = offset + count > content.size
                   ? ENODATA
                   : content_read(store, &content, NULL, offset, bytes, count, false);
    int failure = store_end(store, NULL);
    return code != 0 ? code : failure;
}

void fixture_tidy(struct store *store)
{
    for (int steps = 0; store_tidy(store); steps++) {
        assert_true(steps < TIDY_STEPS_MAX);
    }
}

uint64_t fixture_value(struct store *store, const char *query)
{
    store_begin(store, STORE_READ);
    uint64_t value = sql_value(store, query, "");
    assert_int_equal(store_end(store, NULL), 0);
    return value;
}

void fixture_tamper(struct store *store, const char *statements)
{
    store_begin(store, STORE_WRITE);
    sql_script(store, statements);
    assert_int_equal(fixture_commit(store), 0);
}

char *fixture_problems(struct store *store, bool repair)
{
    g_autoptr(GPtrArray) problems = g_ptr_array_new_with_free_func(g_free);
    store_check(store, repair, problems);
    g_ptr_array_add(problems, NULL);
    return scratch_keep(g_strjoinv("\n", (char **)problems->pdata), g_free);
}

void assert_file(struct store *store, uint64_t file, const void *bytes, size_t size)
{
    store_begin(store, STORE_READ);
    uint64_t stored_size = file_get(store, file).size;
    store_end(store, NULL);
    assert_int_equal(stored_size, size);
    uint8_t *stored = g_malloc(size + 1);
    assert_int_equal(file_read(store, file, 0, stored, size), 0);
    assert_true(memcmp(stored, bytes, size) == 0);
    g_free(stored);
}

void assert_sound(struct store *store)
{
    assert_string_equal(fixture_problems(store, false), "");
    store_begin(store, STORE_READ);
    uint64_t counted = store_space(store).used_bytes;
    uint64_t stored = sql_value(store, "SELECT sum(length) FROM blocks", "");
    store_end(store, NULL);
    assert_int_equal(counted, stored);
}

static void free_paths(void *paths)
{
    g_strfreev(paths);
}

static char **find_paths(const char *directory, const char *pattern)
{
    glob_t found = {0};
    glob(scratch_printf("%s/%s", directory, pattern), 0, NULL, &found);
    char **paths = found.gl_pathc > 0 ? g_strdupv(found.gl_pathv) : g_new0(char *, 1);
    globfree(&found);
    return scratch_keep(paths, free_paths);
}

char **fixture_layers(const char *directory)
{
    return find_paths(directory, "layers/*");
}

static uint64_t usage_of(char **paths)
{
    uint64_t bytes = 0;
    for (; *paths != NULL; paths++) {
        struct stat status;
        assert_int_equal(stat(*paths, &status), 0);
        bytes += (uint64_t)status.st_blocks * S_BLKSIZE;
    }
    return bytes;
}

uint64_t fixture_disk_usage(const char *directory)
{
    return usage_of(find_paths(directory, "*")) + usage_of(fixture_layers(directory));
}

void fixture_remove(const char *directory)
{
    for (char **path = fixture_layers(directory); *path != NULL; path++) {
        unlink(*path);
    }
    for (char **path = find_paths(directory, "banyan.db*"); *path != NULL; path++) {
        unlink(*path);
    }
}

void fixture_flip(const char *path, uint64_t offset)
{
    int descriptor = open(path, O_RDWR | O_CLOEXEC);
    uint8_t byte = 0;
    assert_int_equal(file_read_at(descriptor, &byte, 1, offset), 0);
    byte = (uint8_t)~byte;
    assert_int_equal(file_write_at(descriptor, &byte, 1, offset), 0);
    close(descriptor);
}
