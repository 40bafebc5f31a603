/* After kill -9 or a power cut, the files are as after some step, and no acknowledged one is lost.
 */
#include "tests/store/disk.h"
#include "tests/store/fixture.h"
#include "tests/store/model.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define FILES 4
#define KILLS 24
#define POWER_STEPS 70

/* Its log is short, so checkpoints are frequent. */
#define DISK_BYTES (32 * MIB)

static struct edit edit_of(uint64_t step)
{
    g_autoptr(GRand) random = g_rand_new_with_seed((uint32_t)step);
    return edit_random(random, 0);
}

/* Leaves some steps unflushed, to be committed with the next. */
static int take_step(struct store *store, uint64_t step, _Atomic uint64_t *acknowledged)
{
    store_begin(store, STORE_WRITE);
    struct content base = file_get(store, step % FILES);
    struct draft *draft = draft_new(store, TEST_VOLUME, &base);
    struct edit edit = edit_of(step);
    edit_apply(&edit, draft);
    int code = file_save(store, step % FILES, draft);
    draft_unref(draft);
    store_set_number(store, "step", step);
    if (code != 0 || step % 3 == 0) {
        int failure = store_end(store, NULL);
        return code != 0 ? code : failure;
    }
    code = fixture_commit(store);
    if (code == 0) {
        *acknowledged = step;
    }
    return code;
}

static uint64_t last_step(struct store *store)
{
    store_begin(store, STORE_READ);
    uint64_t step = store_get_number(store, "step");
    store_end(store, NULL);
    return step;
}

static void assert_file_at_step(struct store *store, uint64_t file, uint64_t last)
{
    g_autoptr(GArray) model = model_new();
    for (uint64_t step = file > 0 ? file : FILES; step <= last; step += FILES) {
        struct edit edit = edit_of(step);
        g_array_append_val(model, edit);
    }
    size_t size = model_size(model);
    g_autofree uint8_t *bytes = g_malloc(size + 1);
    model_read(model, 0, bytes, size);
    assert_file(store, file, bytes, size);
}

static void assert_recovers(const char *directory, uint64_t acknowledged)
{
    struct store *store = fixture_open(directory);
    fixture_tidy(store);
    uint64_t last = last_step(store);
    assert_true(last >= acknowledged);
    for (uint64_t file = 0; file < FILES; file++) {
        assert_file_at_step(store, file, last);
    }
    assert_sound(store);
    assert_int_equal(g_strv_length(fixture_layers(directory)),
                     fixture_value(store, "SELECT count(DISTINCT layer) FROM blocks WHERE layer"));
    fixture_close(store, false);
}

static void *tidy_for_ever(void *store)
{
    for (;;) {
        store_tidy(store);
        g_usleep(1000);
    }
    return NULL;
}

G_NORETURN static void work_until_killed(const char *directory, _Atomic uint64_t *acknowledged)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    struct store *store = store_open(directory, &environment_system, NULL);
    if (store != NULL) {
        g_thread_new(NULL, tidy_for_ever, store);
        uint64_t step = last_step(store) + 1;
        while (take_step(store, step, acknowledged) == 0) {
            step++;
        }
    }
    _exit(1);
}

static void kill_at_random_moments(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(2 * DISK_BYTES);
    _Atomic uint64_t *acknowledged =
        mmap(NULL, sizeof *acknowledged, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (int round = 0; round < KILLS; round++) {
        /* Some are killed while they create or recover the store. */
        uint64_t goal = *acknowledged + (round % 4 == 0 ? 0 : 3);
        pid_t child = fork();
        if (child == 0) {
            work_until_killed(directory, acknowledged);
        }
        WAIT_UNTIL(*acknowledged >= goal);
        g_usleep(g_rand_int_range(random, 0, 10000));
        kill(child, SIGKILL);
        int status = 0;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
        assert_recovers(directory, *acknowledged);
    }
    munmap((void *)acknowledged, sizeof *acknowledged);
}

/* What a disk is sure to hold: each file as it was at its last flush. */
struct power {
    char *directory;
    char *images;
    GHashTable *flushed; /* GBytes by path */
    GHashTable *named;   /* layers that a flush of their directory has covered */
    unsigned cuts;
    bool busy;
    _Atomic uint64_t acknowledged;
};

static GBytes *live_bytes(const char *path)
{
    char *bytes = NULL;
    size_t length = 0;
    assert_true(g_file_get_contents(path, &bytes, &length, NULL));
    return g_bytes_new_take(bytes, length);
}

static void copy_to_image(struct power *power, const char *image, const char *path, bool live)
{
    g_autoptr(GBytes) current = live ? live_bytes(path) : NULL;
    GBytes *bytes = live ? current : g_hash_table_lookup(power->flushed, path);
    if (bytes != NULL) {
        size_t length = 0;
        const void *data = g_bytes_get_data(bytes, &length);
        scratch_write(image, path + strlen(power->directory), data, (gssize)length);
    }
}

/* Unflushed writes to the database and the log may have arrived or not. Layers get the worst. */
static void cut_power(struct power *power)
{
    unsigned cut = power->cuts++;
    char *image = scratch_printf("%s/%u", power->images, cut);
    assert_int_equal(g_mkdir_with_parents(scratch_printf("%s/layers", image), 0700), 0);
    unsigned luck = (unsigned)(cut * UINT32_C(2654435761)) >> 30;
    copy_to_image(power, image, scratch_printf("%s/banyan.db", power->directory), luck & 1);
    copy_to_image(power, image, scratch_printf("%s/banyan.db-wal", power->directory), luck & 2);
    for (char **layer = fixture_layers(power->directory); *layer != NULL; layer++) {
        if (g_hash_table_contains(power->named, *layer) &&
            g_hash_table_contains(power->flushed, *layer)) {
            copy_to_image(power, image, *layer, true);
        }
    }
    assert_recovers(image, power->acknowledged);
    fixture_remove(image);
}

static void note_flush(struct power *power, const char *path)
{
    if (g_file_test(path, G_FILE_TEST_IS_REGULAR)) {
        g_hash_table_insert(power->flushed, g_strdup(path), live_bytes(path));
    } else if (g_str_has_suffix(path, "/layers")) {
        for (char **layer = fixture_layers(power->directory); *layer != NULL; layer++) {
            g_hash_table_add(power->named, *layer);
        }
    }
}

static int cut_before_flush(const char *path, void *context)
{
    struct power *power = context;
    if (!power->busy) {
        power->busy = true;
        if (power->acknowledged > 0) {
            cut_power(power);
        }
        note_flush(power, path);
        power->busy = false;
    }
    return 0;
}

static void cut_the_power_at_every_flush(void **state G_GNUC_UNUSED)
{
    g_autoptr(GHashTable) flushed =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_bytes_unref);
    g_autoptr(GHashTable) named = g_hash_table_new(g_str_hash, g_str_equal);
    struct power power = {
        .directory = scratch_disk(DISK_BYTES),
        .images = scratch_disk(DISK_BYTES),
        .flushed = flushed,
        .named = named,
    };
    disk_watch(cut_before_flush, &power);
    struct store *store = fixture_open(power.directory);
    for (uint64_t step = 1; step <= POWER_STEPS; step++) {
        assert_int_equal(take_step(store, step, &power.acknowledged), 0);
        if (step % 5 == 0) {
            fixture_tidy(store);
        }
    }
    disk_watch(NULL, NULL);
    cut_power(&power);
    assert_true(power.cuts > POWER_STEPS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(kill_at_random_moments),
        store_test(cut_the_power_at_every_flush),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
