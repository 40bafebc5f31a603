#include "tests/fuzz/stage.h"

#include "replica/store/blocks.h"
#include "tests/simulation/disk.h"

#define FIRST_ID (UINT64_C(1) << 35)
#define IDS_PER_DRAW 256 /* a site counts on from the one that it draws at its start */

static struct {
    struct bench *bench;
    const char *copy;
    int64_t now;
    uint64_t draws;
    uint64_t draws_at_copy;
} stage;

struct found stage_find(const struct end *end, const char *volume, const char *path)
{
    struct found found = {0};
    int code = volume_walk(&(struct volume_call){.site = end->site}, volume, path, &found);
    return code == 0 ? found : (struct found){0};
}

static struct handle create(struct end *end, struct handle directory, const char *name,
                            enum file_type type)
{
    struct new_file file = {type, CREATE_UNCHECKED, .attributes = {SET_MODE, 0755}, .target = "f"};
    struct found found;
    assert_int_equal(volume_create(&(struct volume_call){.site = end->site}, directory, name, &file,
                                   &found, &(struct transition){0}),
                     0);
    return found.handle;
}

static void write_at(struct end *end, struct handle file, uint64_t offset, const char *text)
{
    assert_int_equal(volume_write(&(struct volume_call){.site = end->site}, file, offset, text,
                                  strlen(text), true, &(struct transition){0}),
                     0);
    assert_true(site_seal(end->site, NULL));
}

static void make_files(struct end *a)
{
    struct volume_call call = {.site = a->site};
    struct handle root = stage_find(a, "home", "/").handle;
    struct handle directory = create(a, root, "d", FILE_DIRECTORY);
    struct handle file = create(a, root, "f", FILE_REGULAR);
    write_at(a, file, 0, "first");
    write_at(a, create(a, directory, "g", FILE_REGULAR), 2 * BLOCK_SIZE, "after a hole");
    create(a, directory, "e", FILE_DIRECTORY);
    create(a, root, "l", FILE_SYMLINK);
    end_write(a, "o", "old", 3);
    volume_link(&call, file, directory, "h", &(struct attributes){0}, &(struct transition){0});
    assert_true(site_create_volume(a->site, "private", 0, 0, &(struct volume_options){0}, NULL));
    root = stage_find(a, "private", "/").handle;
    write_at(a, create(a, root, STAGE_SECRET, FILE_REGULAR), 0, STAGE_SECRET);
}

static void make_conflicts(struct bench *bench)
{
    end_write(&bench->a, "f", "from a", 6);
    end_write(&bench->b, "f", "from b", 6);
    end_write(&bench->b, "o", "new", 3);
    volume_remove(&(struct volume_call){.site = bench->a.site},
                  stage_find(&bench->a, "home", "/").handle, "o", &(struct transition){0});
}

/* Ids and keys count up: kept inputs name them, and a changed byte makes one into another. */
static void count_up(void *context G_GNUC_UNUSED, void *bytes, size_t length)
{
    uint64_t id = (FIRST_ID + ++stage.draws * IDS_PER_DRAW) << 2;
    memset(bytes, 0, length);
    memcpy(bytes, &id, MIN(length, sizeof id));
}

static struct bench *start_bench(void)
{
    struct bench *bench = bench_new((struct engine_options){0});
    end_close(&bench->a, false);
    directory_remove(bench->a.directory);
    bench->environment.random = count_up;
    stage.draws = 0;
    assert_true(end_open(&bench->b, NULL) && end_open(&bench->a, NULL));
    assert_true(site_create_volume(bench->a.site, "home", 0, 0, &(struct volume_options){0}, NULL));
    bench->volume = stage_find(&bench->a, "home", "/").handle.volume;
    g_autofree char *token = engine_invite(bench->a.engine, "home", HOUR, false, NULL);
    bench_finish(bench, engine_join(bench->b.engine, token));
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    return bench;
}

struct bench *stage_set_up(void)
{
    struct bench *bench = start_bench();
    make_files(&bench->a);
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    make_conflicts(bench);
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    assert_true(end_has(&bench->a, "f.conflict-b") && end_has(&bench->a, ".banyan/orphanage/o"));
    /* Something for a to pull. */
    end_write(&bench->b, "n", "news", 4);
    write_at(&bench->b, stage_find(&bench->b, "home", "/d/g").handle, 0, "before it");

    stage.bench = bench;
    stage.copy = scratch_directory();
    end_close(&bench->a, true);
    directory_mirror(bench->a.directory, stage.copy);
    stage.now = bench->now;
    stage.draws_at_copy = stage.draws;
    assert_true(end_open(&bench->a, NULL));
    return bench;
}

void stage_reset(void)
{
    struct bench *bench = stage.bench;
    end_close(&bench->a, false);
    g_ptr_array_set_size(bench->a.aside, 0);
    directory_mirror(stage.copy, bench->a.directory);
    bench->now = stage.now;
    stage.draws = stage.draws_at_copy;
    assert_true(end_open(&bench->a, NULL));
}
