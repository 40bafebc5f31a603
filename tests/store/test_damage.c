/* Rot is never served, is listed for repair, and is mended by a good copy. */
#include "tests/store/fixture.h"

#include <stdio.h>
#include <unistd.h>

struct site {
    char *directory;
    struct store *store;
    uint8_t *bytes;
    size_t size;
    int reports;
};

static void count_report(void *site)
{
    ((struct site *)site)->reports++;
}

static void open_site(struct site *site)
{
    site->store = fixture_open(site->directory);
    store_set_hooks(site->store,
                    &(struct store_hooks){.found_damage = count_report, .context = site});
}

/* A store whose file 1 has this size. */
static struct site *make_site(size_t size)
{
    struct site *site = scratch_keep(g_new0(struct site, 1), g_free);
    site->directory = scratch_directory();
    site->bytes = scratch_noise(1, size);
    site->size = size;
    open_site(site);
    assert_int_equal(file_write(site->store, 1, 0, site->bytes, size), 0);
    return site;
}

/* Flips a byte where the closed database holds these 32. */
static void rot_database(struct site *site, const void *bytes)
{
    fixture_close(site->store, true);
    char *path = scratch_printf("%s/banyan.db", site->directory);
    size_t length = 0;
    const char *database = scratch_read(path, &length);
    const char *found = memmem(database, length, bytes, 32);
    assert_non_null(found);
    fixture_flip(path, (uint64_t)(found - database));
    open_site(site);
}

static unsigned count_damaged(struct store *store)
{
    store_begin(store, STORE_READ);
    g_autoptr(GArray) blocks = blocks_damaged(store, 1000);
    store_end(store, NULL);
    return blocks->len;
}

/* Takes every listed block from a peer that has the same file. */
static void mend(struct site *site)
{
    struct store *peer = make_site(site->size)->store;
    store_begin(site->store, STORE_READ);
    g_autoptr(GArray) blocks = blocks_damaged(site->store, 1000);
    store_end(site->store, NULL);
    for (unsigned index = 0; index < blocks->len; index++) {
        struct block *block = &g_array_index(blocks, struct block, index);
        uint8_t *bytes = scratch_keep(g_malloc(BLOCK_SIZE), g_free);
        assert_int_equal(blocks_read(site->store, TEST_VOLUME, &block->hash, bytes, &block->length),
                         EIO);
        assert_int_equal(blocks_read(peer, TEST_VOLUME, &block->hash, bytes, &block->length), 0);
        block->bytes = bytes;
        assert_int_equal(blocks_receive(site->store, TEST_VOLUME, 1, block, 1), 0);
    }
    store_begin(site->store, STORE_WRITE);
    blocks_release_holder(site->store, 1);
    assert_int_equal(fixture_commit(site->store), 0);
    fixture_tidy(site->store);
    assert_int_equal(count_damaged(site->store), 0);
    assert_file(site->store, 1, site->bytes, site->size);
    assert_sound(site->store);
}

static int read_byte(struct site *site, uint64_t offset)
{
    uint8_t byte = 0;
    return file_read(site->store, 1, offset, &byte, 1);
}

static void rot_in_a_layer(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    fixture_flip(fixture_layers(site->directory)[0], 3 * BLOCK_SIZE + 999);
    assert_int_equal(read_byte(site, 3 * BLOCK_SIZE), EIO);
    assert_int_equal(read_byte(site, 3 * BLOCK_SIZE), EIO);
    assert_int_equal(read_byte(site, 4 * BLOCK_SIZE), 0);
    assert_int_equal(site->reports, 1);
    /* Completing the block from rotted bytes would give them a good hash. */
    assert_int_equal(file_write(site->store, 1, 3 * BLOCK_SIZE, "x", 1), EIO);
    fixture_close(site->store, true);
    open_site(site);
    assert_int_equal(count_damaged(site->store), 1);
    mend(site);
}

/* A long read takes the layer in one piece, and must still blame the right blocks. */
static void damage_within_a_long_read(void **state G_GNUC_UNUSED)
{
    for (int is_cut = 0; is_cut <= 1; is_cut++) {
        struct site *site = make_site(3 * MIB);
        char *layer = fixture_layers(site->directory)[0];
        if (is_cut) {
            assert_int_equal(truncate(layer, 3 * MIB - 1), 0);
        } else {
            fixture_flip(layer, 3 * MIB - 1);
        }
        uint8_t *bytes = scratch_keep(g_malloc(3 * MIB), g_free);
        assert_int_equal(file_read(site->store, 1, 0, bytes, 3 * MIB), EIO);
        assert_int_equal(file_read(site->store, 1, 1, bytes, 3 * MIB - BLOCK_SIZE - 1), 0);
        assert_memory_equal(bytes, site->bytes + 1, 3 * MIB - BLOCK_SIZE - 1);
        store_scrub(site->store, GIB);
        assert_int_equal(count_damaged(site->store), 1);
        mend(site);
    }
}

static void rot_in_a_small_file(void **state G_GNUC_UNUSED)
{
    const size_t offsets[] = {0, 1000};
    for (size_t index = 0; index < G_N_ELEMENTS(offsets); index++) {
        struct site *site = make_site(2000);
        rot_database(site, site->bytes + offsets[index]);
        assert_int_equal(read_byte(site, 1999), EIO);
        assert_int_equal(count_damaged(site->store), 1);
        mend(site);
    }
}

static void rot_root(struct site *site)
{
    fixture_tamper(site->store, "UPDATE block_bytes SET bytes = zeroblob(length(bytes))");
}

static void rot_in_a_node_costs_no_child(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    rot_root(site);
    assert_int_equal(read_byte(site, 0), EIO);
    assert_int_equal(file_write(site->store, 1, 0, site->bytes, BLOCK_SIZE), EIO);
    assert_contains(fixture_problems(site->store, true), "is damaged");
    fixture_tidy(site->store);
    assert_int_equal(count_damaged(site->store), 1);
    mend(site);
}

static void a_rotted_file_can_be_removed(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    rot_root(site);
    assert_int_equal(file_truncate(site->store, 1, 0), 0);
    fixture_tidy(site->store);
    fixture_problems(site->store, true);
    fixture_tidy(site->store);
    assert_sound(site->store);
    assert_int_equal(fixture_value(site->store, "SELECT count(*) FROM blocks"), 0);
}

static void writing_the_same_bytes_mends_them(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    fixture_flip(fixture_layers(site->directory)[0], 0);
    assert_int_equal(file_write(site->store, 2, 0, site->bytes, BLOCK_SIZE), 0);
    assert_file(site->store, 1, site->bytes, MIB);
    assert_sound(site->store);
}

static void a_short_layer_is_found_and_mended(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    assert_int_equal(truncate(fixture_layers(site->directory)[0], MIB - BLOCK_SIZE - 1), 0);
    assert_contains(fixture_problems(site->store, false), "is damaged");
    assert_int_equal(count_damaged(site->store), 2);
    mend(site);
}

static void a_layer_that_comes_back_is_good_again(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    char *layer = fixture_layers(site->directory)[0];
    char *away = scratch_printf("%s/away", site->directory);
    assert_int_equal(rename(layer, away), 0);
    assert_true(store_scrub(site->store, GIB));
    assert_int_equal(count_damaged(site->store), 16);
    assert_int_equal(rename(away, layer), 0);
    assert_true(store_scrub(site->store, GIB));
    assert_file(site->store, 1, site->bytes, MIB);
}

static void the_scrub_finds_rot_in_small_steps(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    for (unsigned pass = 1; pass <= 2; pass++) {
        fixture_flip(fixture_layers(site->directory)[0], pass * BLOCK_SIZE);
        int steps = 0;
        while (!store_scrub(site->store, 2 * BLOCK_SIZE)) {
            assert_true(++steps < 20);
        }
        assert_true(steps >= 5);
        assert_int_equal(count_damaged(site->store), pass);
    }
    mend(site);
}

static void wrong_counts_are_repaired(void **state G_GNUC_UNUSED)
{
    const char *const faults[] = {
        "UPDATE blocks SET refs = refs + 2",
        "UPDATE blocks SET refs = 0",
        "UPDATE layers SET blocks = 3",
        "DELETE FROM layers",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(faults); index++) {
        struct site *site = make_site(MIB);
        fixture_tamper(site->store, faults[index]);
        assert_contains(fixture_problems(site->store, false), "counts");
        assert_contains(fixture_problems(site->store, true), "counts");
        fixture_tidy(site->store);
        assert_sound(site->store);
        assert_file(site->store, 1, site->bytes, MIB);
    }
}

static void a_missing_block_is_an_error_and_not_a_hole(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    fixture_tamper(site->store, "DELETE FROM blocks WHERE layer <> 0 AND position = 0");
    assert_int_equal(read_byte(site, 0), EIO);
    assert_contains(fixture_problems(site->store, true), "is missing");
    assert_int_equal(read_byte(site, BLOCK_SIZE), 0);
}

static void a_torn_database_page_frees_nothing(void **state G_GNUC_UNUSED)
{
    struct site *site = make_site(MIB);
    uint64_t page =
        fixture_value(site->store, "SELECT rootpage FROM sqlite_schema WHERE name = 'unsealed'");
    fixture_close(site->store, true);
    fixture_flip(scratch_printf("%s/banyan.db", site->directory), (page - 1) * 4 * KIB);
    open_site(site);
    assert_int_not_equal(read_byte(site, 0), 0);
    assert_contains(fixture_problems(site->store, true), "database");
    fixture_tidy(site->store);
    assert_int_equal(fixture_value(site->store, "SELECT count(*) FROM blocks"), 17);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(rot_in_a_layer),
        store_test(damage_within_a_long_read),
        store_test(rot_in_a_small_file),
        store_test(rot_in_a_node_costs_no_child),
        store_test(a_rotted_file_can_be_removed),
        store_test(writing_the_same_bytes_mends_them),
        store_test(a_short_layer_is_found_and_mended),
        store_test(a_layer_that_comes_back_is_good_again),
        store_test(the_scrub_finds_rot_in_small_steps),
        store_test(wrong_counts_are_repaired),
        store_test(a_missing_block_is_an_error_and_not_a_hole),
        store_test(a_torn_database_page_frees_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
