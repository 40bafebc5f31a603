/* Blocks that come from a peer: their hashes, their order, and the holds that keep them. */
#include "tests/store/fixture.h"

#define HOLDER 7

static struct block make_block(unsigned level, const void *bytes, size_t length)
{
    struct block block = {.level = level, .bytes = bytes, .length = length};
    block_identify(&block);
    return block;
}

static bool has(struct store *store, const struct block *block)
{
    store_begin(store, STORE_READ);
    bool found = blocks_have(store, TEST_VOLUME, &block->hash);
    store_end(store, NULL);
    return found;
}

static void release(struct store *store, uint64_t holder)
{
    store_begin(store, STORE_WRITE);
    blocks_release_holder(store, holder);
    assert_int_equal(fixture_commit(store), 0);
}

/* Peers must agree on this, so it is compared with another library's SHA-256. */
static void a_hash_covers_the_level_and_the_bytes(void **state G_GNUC_UNUSED)
{
    struct hash expected;
    size_t length = sizeof expected;
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, (const uint8_t *)"\2a\0b", 4);
    g_checksum_get_digest(checksum, expected.bytes, &length);
    struct block block = make_block(2, "a\0b\0\0", 5);
    assert_int_equal(block.length, 3);
    assert_true(hash_equal(&block.hash, &expected));
    block = make_block(0, "\0\0", 2);
    assert_true(hash_is_hole(&block.hash));

    assert_int_equal(block_root_level(0), 0);
    assert_int_equal(block_root_level(BLOCK_SIZE), 0);
    assert_int_equal(block_root_level(BLOCK_SIZE + 1), 1);
    assert_int_equal(block_root_level(4 * MIB), 1);
    assert_int_equal(block_root_level(4 * MIB + 1), 2);
    assert_int_equal(block_root_level(UINT64_MAX), BLOCK_LEVELS - 1);
}

/* Appends a tree's blocks, children first. */
static void fetch(struct store *source, const struct hash *hash, unsigned level, GArray *blocks)
{
    if (hash_is_hole(hash)) {
        return;
    }
    uint8_t *bytes = scratch_keep(g_malloc0(BLOCK_SIZE), g_free);
    size_t length = 0;
    assert_int_equal(blocks_read(source, TEST_VOLUME, hash, bytes, &length), 0);
    for (size_t index = 0; level > 0 && index < BLOCK_FANOUT; index++) {
        fetch(source, (const struct hash *)bytes + index, level - 1, blocks);
    }
    struct block block = make_block(level, bytes, length);
    assert_true(hash_equal(&block.hash, hash));
    g_array_append_val(blocks, block);
}

static void a_transfer_resumes_after_a_crash(void **state G_GNUC_UNUSED)
{
    struct store *source = fixture_open(scratch_directory());
    size_t size = 5 * MIB + 5;
    uint8_t *bytes = scratch_noise(1, size);
    memset(bytes + MIB, 0, MIB);
    assert_int_equal(file_write(source, 1, 0, bytes, size), 0);
    store_begin(source, STORE_READ);
    struct content content = file_get(source, 1);
    uint64_t used = content_used(source, &content);
    store_end(source, NULL);
    g_autoptr(GArray) fetched = g_array_new(FALSE, FALSE, sizeof(struct block));
    fetch(source, &content.root, 2, fetched);
    const struct block *blocks = &g_array_index(fetched, struct block, 0);

    char *directory = scratch_directory();
    struct store *target = fixture_open(directory);
    assert_int_equal(blocks_receive(target, TEST_VOLUME, HOLDER, blocks, 30), 0);
    fixture_close(target, false);
    target = fixture_open(directory);
    fixture_tidy(target);
    assert_sound(target);
    assert_int_equal(blocks_receive(target, TEST_VOLUME, HOLDER, blocks + 30, fetched->len - 30),
                     0);
    assert_int_equal(fixture_value(target, "SELECT count(*) FROM holds"), 1);

    store_begin(target, STORE_WRITE);
    assert_true(content_is_stored(target, &content));
    assert_false(content_is_stored(target, &(struct content){MIB, content.root}));
    assert_int_equal(content_used(target, &content), used);
    blocks_release_holder(target, HOLDER);
    file_set(target, 1, &content);
    assert_int_equal(fixture_commit(target), 0);
    fixture_tidy(target);
    assert_file(target, 1, bytes, size);
    assert_sound(target);
}

static void bad_blocks_are_refused(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    struct block leaf = make_block(0, "leaf", 4);
    struct block node = make_block(1, &leaf.hash, HASH_SIZE);
    assert_int_equal(blocks_receive(store, TEST_VOLUME, HOLDER, &node, 1), ENOENT);
    assert_int_equal(blocks_receive(store, TEST_VOLUME, HOLDER, &leaf, 1), 0);
    const struct block bad[] = {
        make_block(2, &leaf.hash, HASH_SIZE),
        make_block(BLOCK_LEVELS, &leaf.hash, HASH_SIZE),
        make_block(0, scratch_noise(1, 2 * BLOCK_SIZE), 2 * BLOCK_SIZE),
        make_block(1, scratch_noise(1, 4 * KIB), 4 * KIB),
    };
    for (size_t index = 0; index < G_N_ELEMENTS(bad); index++) {
        assert_int_equal(blocks_receive(store, TEST_VOLUME, HOLDER, &bad[index], 1), EINVAL);
        assert_false(has(store, &bad[index]));
    }
    size_t length = 0;
    assert_int_equal(
        blocks_read(store, TEST_VOLUME, &node.hash, scratch_noise(1, BLOCK_SIZE), &length), ENOENT);
    assert_sound(store);
}

static void a_block_stays_while_anyone_holds_it(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    struct block block = make_block(0, scratch_noise(1, BLOCK_SIZE), BLOCK_SIZE);
    const struct block repeated[] = {block, block, block};
    assert_int_equal(blocks_receive(store, TEST_VOLUME, HOLDER, repeated, 3), 0);
    assert_int_equal(blocks_receive(store, TEST_VOLUME, HOLDER, repeated, 3), 0);
    store_begin(store, STORE_WRITE);
    assert_true(blocks_hold(store, HOLDER + 1, &block.hash));
    assert_false(blocks_hold(store, HOLDER + 1, &(struct hash){{1}}));
    store_end(store, NULL);
    release(store, HOLDER);
    fixture_tidy(store);
    assert_true(has(store, &block));
    assert_sound(store);

    release(store, HOLDER + 1);
    fixture_tidy(store);
    assert_false(has(store, &block));
    assert_null(fixture_layers(directory)[0]);
}

/* One commit frees only so much, and what it leaves can be taken up again. */
static void a_tree_that_is_half_freed_can_be_reused(void **state G_GNUC_UNUSED)
{
    struct store *store = fixture_open(scratch_directory());
    for (int round = 0; round < 2; round++) {
        for (uint64_t file = 1; file <= 40; file++) {
            store_begin(store, STORE_WRITE);
            struct draft *draft = draft_new(store, TEST_VOLUME, &(struct content){0});
            for (uint64_t leaf = 0; leaf < BLOCK_FANOUT; leaf++) {
                draft_write(draft, leaf * BLOCK_SIZE, &(uint64_t){file << 8 | leaf}, 8);
            }
            assert_int_equal(file_save(store, file, draft), 0);
            draft_unref(draft);
            assert_int_equal(fixture_commit(store), 0);
        }
        fixture_tidy(store);
        assert_int_equal(fixture_value(store, "SELECT count(*) FROM blocks"), 40 * 65);
        store_begin(store, STORE_WRITE);
        for (uint64_t file = 1; file <= 40; file++) {
            file_set(store, file, &(struct content){0});
        }
        assert_int_equal(fixture_commit(store), 0);
        assert_true(fixture_value(store, "SELECT count(*) FROM blocks WHERE refs = 0") > 0);
        assert_sound(store);
    }
    fixture_tidy(store);
    assert_int_equal(fixture_value(store, "SELECT count(*) FROM blocks"), 0);
}

static void blocks_read_together_come_whole_or_not_at_all(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    struct store *store = fixture_open(directory);
    size_t size = 2 * MIB + 5;
    assert_int_equal(file_write(store, 1, 0, scratch_noise(1, size), size), 0);
    store_begin(store, STORE_READ);
    struct content content = file_get(store, 1);
    store_end(store, NULL);
    g_autoptr(GArray) fetched = g_array_new(FALSE, FALSE, sizeof(struct block));
    fetch(store, &content.root, 1, fetched);
    const struct block *expected = &g_array_index(fetched, struct block, 0);
    unsigned count = fetched->len;
    struct block *blocks = scratch_keep(g_new0(struct block, count + 1), g_free);
    for (unsigned index = 0; index < count; index++) {
        blocks[index].hash = expected[index].hash;
    }
    blocks[count] = make_block(0, "absent", 6);

    uint8_t *bytes = scratch_keep(g_malloc(3 * MIB), g_free);
    assert_true(blocks_read_all(store, TEST_VOLUME, blocks, count, bytes, 3 * MIB));
    for (unsigned index = 0; index < count; index++) {
        assert_int_equal(blocks[index].level, expected[index].level);
        assert_int_equal(blocks[index].length, expected[index].length);
        assert_memory_equal(blocks[index].bytes, expected[index].bytes, expected[index].length);
    }
    assert_false(blocks_read_all(store, TEST_VOLUME, blocks, count, bytes, 2 * MIB));
    assert_false(blocks_read_all(store, TEST_VOLUME, blocks, count + 1, bytes, 3 * MIB));
    assert_false(blocks_read_all(store, TEST_VOLUME + 1, blocks, count, bytes, 3 * MIB));
    fixture_flip(fixture_layers(directory)[0], MIB + 1);
    assert_false(blocks_read_all(store, TEST_VOLUME, blocks, count, bytes, 3 * MIB));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(a_hash_covers_the_level_and_the_bytes),
        store_test(a_transfer_resumes_after_a_crash),
        store_test(blocks_read_together_come_whole_or_not_at_all),
        store_test(bad_blocks_are_refused),
        store_test(a_block_stays_while_anyone_holds_it),
        store_test(a_tree_that_is_half_freed_can_be_reused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
