#include "tests/faults/copies.h"

#include "base/file.h"
#include "tests/faults/medium.h"
#include "tests/faults/picture.h"
#include "tests/sync/bench.h"

#define DISK_BYTES (UINT64_C(24) << 20)
#define TORN_CUTS 6

struct copy {
    void (*examine)(const struct copy *copy, const char *image);
    const char *expected;
    bool is_acknowledged;
};

static void cut_in_many_ways(void *context)
{
    const struct copy *copy = context;
    for (int cut = 0; cut <= TORN_CUTS; cut++) {
        const void *mark = scratch_mark();
        const char *image = scratch_disk(DISK_BYTES);
        medium_copy(cut == 0 ? FATE_LOST : FATE_MIXED, image);
        copy->examine(copy, image);
        scratch_release(mark);
    }
}

static const char *start_medium(void)
{
    return medium_new(DISK_BYTES,
                      scratch_keep(g_rand_new_with_seed(1), (GDestroyNotify)g_rand_free));
}

static void examine_file(const struct copy *copy, const char *image)
{
    const char *text = scratch_read(scratch_printf("%s/file", image), NULL);
    if (copy->is_acknowledged || strcmp(text, "old") != 0) {
        assert_string_equal(text, copy->expected);
    }
}

void a_replaced_file_is_old_or_new(void **state G_GNUC_UNUSED)
{
    const char *path = scratch_printf("%s/file", start_medium());
    struct copy copy = {examine_file, .expected = "new"};
    assert_true(file_write_durably(path, "old", 3, 0600, NULL));
    medium_watch(cut_in_many_ways, &copy);
    copy.is_acknowledged = file_write_durably(path, "new", 3, 0600, NULL);
    assert_true(copy.is_acknowledged);
    cut_in_many_ways(&copy);
}

static void examine_backup(const struct copy *copy, const char *image)
{
    const char *directory = scratch_printf("%s/backup", image);
    if (!copy->is_acknowledged &&
        !g_file_test(scratch_printf("%s/banyan.db", directory), G_FILE_TEST_EXISTS)) {
        return;
    }
    struct site *site = site_open(directory, NULL, NULL, &environment_system, NULL);
    assert_non_null(site);
    scratch_keep(site, (GDestroyNotify)site_abandon);
    assert_string_equal(scratch_keep(picture_take(site), g_free), copy->expected);
    assert_null(picture_problems(site));
}

void a_backup_is_whole_or_absent(void **state G_GNUC_UNUSED)
{
    const size_t size = 200000;
    const char *directory = scratch_printf("%s/backup", start_medium());
    struct end *end = &bench_new((struct engine_options){0})->a;
    end_write(end, "small", "text", 4);
    end_write(end, "large", scratch_noise(1, size), size);
    struct copy copy = {examine_backup, .expected = scratch_keep(picture_take(end->site), g_free)};
    medium_watch(cut_in_many_ways, &copy);
    copy.is_acknowledged = site_backup(end->site, directory, NULL);
    assert_true(copy.is_acknowledged);
    cut_in_many_ways(&copy);
}
