/* Writers, readers, tidying, the scrub, checks and backups, all at once. */
#include "replica/store/internal.h"
#include "tests/store/disk.h"
#include "tests/store/fixture.h"

#include <stdatomic.h>
#include <unistd.h>

#define WRITERS 3
#define READERS 2
#define ROUNDS 150

struct crowd {
    struct store *store;
    const uint8_t *noise;
    atomic_uint next_file;
    atomic_int writing;
    atomic_int faults;
};

/* Some versions are inline and some in layers. Writers share versions, and so their blocks. */
static size_t size_of(unsigned round)
{
    return round % 2 * 4 * BLOCK_SIZE + 3000 + round * 100;
}

static unsigned round_of(uint64_t size)
{
    return (unsigned)(size % (4 * BLOCK_SIZE) - 3000) / 100;
}

static int write_version(struct crowd *crowd, uint64_t file, unsigned round)
{
    store_begin(crowd->store, STORE_WRITE);
    struct draft *draft = draft_new(crowd->store, TEST_VOLUME, &(struct content){0});
    draft_write(draft, 0, crowd->noise + round, size_of(round));
    int code = file_save(crowd->store, file, draft);
    draft_unref(draft);
    int failure = fixture_commit(crowd->store);
    return code != 0 ? code : failure;
}

static void *write_versions(void *context)
{
    struct crowd *crowd = context;
    uint64_t file = crowd->next_file++;
    for (unsigned round = 1; round <= ROUNDS; round++) {
        crowd->faults += write_version(crowd, file, round) != 0;
    }
    crowd->writing--;
    return NULL;
}

/* The version may be replaced, freed and punched out while it is being read. */
static void *read_versions(void *context)
{
    struct crowd *crowd = context;
    uint8_t *bytes = g_malloc(MIB);
    for (uint64_t turn = 0; crowd->writing > 0; turn++) {
        store_begin(crowd->store, STORE_READ);
        struct content content = file_get(crowd->store, turn % WRITERS);
        int code = content_read(crowd->store, &content, NULL, 0, bytes, content.size, false);
        store_end(crowd->store, NULL);
        crowd->faults +=
            code != 0 || memcmp(bytes, crowd->noise + round_of(content.size), content.size) != 0;
        g_thread_yield();
    }
    g_free(bytes);
    return NULL;
}

static void *maintain(void *context)
{
    struct crowd *crowd = context;
    while (crowd->writing > 0) {
        store_tidy(crowd->store);
        store_scrub(crowd->store, BLOCK_SIZE);
    }
    return NULL;
}

static void assert_whole_versions(struct crowd *crowd, struct store *store)
{
    for (uint64_t file = 0; file < WRITERS; file++) {
        store_begin(store, STORE_READ);
        uint64_t size = file_get(store, file).size;
        store_end(store, NULL);
        assert_file(store, file, crowd->noise + round_of(size), size);
    }
    assert_sound(store);
}

static void everything_at_once(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_disk(256 * MIB);
    char *backups = scratch_disk(GIB);
    struct crowd crowd = {
        .store = fixture_open(directory),
        .noise = scratch_noise(1, MIB),
        .writing = WRITERS,
    };
    for (uint64_t file = 0; file < WRITERS; file++) {
        assert_int_equal(write_version(&crowd, file, 0), 0);
    }
    GThread *threads[WRITERS + READERS + 1];
    for (size_t index = 0; index < WRITERS + READERS; index++) {
        threads[index] =
            g_thread_new(NULL, index < WRITERS ? write_versions : read_versions, &crowd);
    }
    threads[WRITERS + READERS] = g_thread_new(NULL, maintain, &crowd);
    do {
        assert_string_equal(fixture_problems(crowd.store, true), "");
        assert_true(store_backup(crowd.store, backups, NULL));
        struct store *copy = fixture_open(backups);
        assert_whole_versions(&crowd, copy);
        fixture_close(copy, false);
        fixture_remove(backups);
    } while (crowd.writing > 0);
    for (size_t index = 0; index < G_N_ELEMENTS(threads); index++) {
        g_thread_join(threads[index]);
    }
    assert_int_equal(crowd.faults, 0);

    fixture_close(crowd.store, false);
    struct store *store = fixture_open(directory);
    for (uint64_t file = 0; file < WRITERS; file++) {
        assert_file(store, file, crowd.noise + ROUNDS, size_of(ROUNDS));
    }
    assert_sound(store);
}

struct tidier {
    struct store *store;
    atomic_int thread_id;
    atomic_bool done;
};

static void *tidy_fully(void *context)
{
    struct tidier *tidier = context;
    tidier->thread_id = gettid();
    while (store_tidy(tidier->store)) {
    }
    tidier->done = true;
    return NULL;
}

static bool awaits_readers(struct store *store, const struct pause *pause)
{
    store_begin(store, STORE_READ);
    bool waiting = store->readers.phase != pause->phase;
    store_end(store, NULL);
    return waiting;
}

static void a_layer_stays_while_it_is_being_read(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct tidier tidier = {.store = fixture_open(directory)};
    assert_int_equal(file_write(tidier.store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    struct pause pause;
    store_begin(tidier.store, STORE_READ);
    store_pause(tidier.store, &pause);
    assert_int_equal(file_truncate(tidier.store, 1, 0), 0);
    GThread *thread = g_thread_new(NULL, tidy_fully, &tidier);
    WAIT_UNTIL(tidier.done || awaits_readers(tidier.store, &pause));
    bool kept = fixture_layers(directory)[0] != NULL;
    store_resume(tidier.store, &pause);
    store_end(tidier.store, NULL);
    g_thread_join(thread);
    assert_true(kept);
    assert_null(fixture_layers(directory)[0]);
}

static bool is_asleep(int thread_id)
{
    g_autofree char *status = NULL;
    return g_file_get_contents(scratch_printf("/proc/self/task/%d/status", thread_id), &status,
                               NULL, NULL) &&
           strstr(status, "S (sleeping)") != NULL;
}

/* Otherwise a write would be refused, or history given up, for space that is about to be free. */
static void tidying_is_not_done_while_another_thread_is_at_it(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    struct tidier first = {.store = store};
    struct tidier second = {.store = store};
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, MIB), MIB), 0);
    struct pause pause;
    store_begin(store, STORE_READ);
    store_pause(store, &pause);
    assert_int_equal(file_truncate(store, 1, 0), 0);
    GThread *first_thread = g_thread_new(NULL, tidy_fully, &first);
    WAIT_UNTIL(awaits_readers(store, &pause));
    GThread *second_thread = g_thread_new(NULL, tidy_fully, &second);
    WAIT_UNTIL(second.done || is_asleep(second.thread_id));
    bool ended_early = second.done;
    store_resume(store, &pause);
    store_end(store, NULL);
    g_thread_join(first_thread);
    g_thread_join(second_thread);
    assert_false(ended_early);
}

static void *receive_three_blocks(void *context)
{
    struct crowd *crowd = context;
    struct block blocks[3];
    for (size_t index = 0; index < G_N_ELEMENTS(blocks); index++) {
        blocks[index] = (struct block){.bytes = crowd->noise + index, .length = BLOCK_SIZE};
        block_identify(&blocks[index]);
    }
    crowd->faults +=
        blocks_receive(crowd->store, TEST_VOLUME, 1, blocks, G_N_ELEMENTS(blocks)) != 0;
    return NULL;
}

static void a_layer_stays_while_it_is_being_written(void **state G_GNUC_UNUSED)
{
    struct crowd crowd = {.store = fixture_open(scratch_directory()),
                          .noise = scratch_noise(1, MIB)};
    disk_hold("/layers/");
    GThread *thread = g_thread_new(NULL, receive_three_blocks, &crowd);
    WAIT_UNTIL(disk_arrivals() == 1);
    fixture_tidy(crowd.store);
    disk_release(0);
    g_thread_join(thread);
    assert_int_equal(crowd.faults, 0);
    assert_sound(crowd.store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(everything_at_once),
        store_test(a_layer_stays_while_it_is_being_read),
        store_test(tidying_is_not_done_while_another_thread_is_at_it),
        store_test(a_layer_stays_while_it_is_being_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
