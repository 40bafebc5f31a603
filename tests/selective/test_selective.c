/* Sites that store part of a volume, on real daemons and through libnfs. */
#include "replica/selective/rules.h"
#include "replica/store/content.h"
#include "tests/sync/sites.h"
#include "tests/sync/tap.h"

#include <fcntl.h>
#include <poll.h>

#define LARGE (12 * MIB)
#define PARALLEL_READS 24

static void join_empty(struct daemon *guest, struct daemon *host)
{
    banyan_ok(guest, "join", invitation(host), "--store", "none");
}

static int64_t figure(struct daemon *daemon, const char *name)
{
    return json_number_at(banyan_json(daemon, "pins", "home"), name);
}

static const char *holders(struct daemon *daemon, const char *place)
{
    return join_names(json_at(banyan_json(daemon, "stat", place), "holders"));
}

/* Returns what libnfs does. Bytes that do come must be those of `whole`. */
static int read_at(struct nfs_context *nfs, const char *path, const void *whole, size_t offset,
                   size_t count)
{
    struct nfsfh *file = NULL;
    g_autofree char *bytes = g_malloc(count);
    assert_int_equal(nfs_open(nfs, path, O_RDONLY, &file), 0);
    int result = nfs_pread(nfs, file, offset, count, bytes);
    nfs_close(nfs, file);
    if (result > 0) {
        assert_memory_equal(bytes, (const char *)whole + offset, result);
    }
    return result;
}

static void count_reply(int status, struct nfs_context *nfs G_GNUC_UNUSED, void *data G_GNUC_UNUSED,
                        void *replies)
{
    ((int *)replies)[status < 0]++;
}

/* More reads wait than the server has threads, or one connection has memory. */
static void check_that_a_slow_fetch_holds_up_no_other_call(struct nfs_context *nfs, struct tap *tap)
{
    struct nfsfh *file = NULL;
    int replies[2] = {0};
    assert_int_equal(nfs_open(nfs, "/slow", O_RDONLY, &file), 0);
    tap_allow(tap, 0);
    for (int index = 0; index < PARALLEL_READS; index++) {
        assert_int_equal(nfs_pread_async(nfs, file, 0, MIB, count_reply, replies), 0);
    }
    client_write(nfs, "/meanwhile", "written");
    assert_string_equal(client_read(nfs, "/meanwhile"), "written");
    assert_int_equal(replies[0] + replies[1], 0);
    tap_allow(tap, TAP_UNLIMITED);
    while (replies[0] + replies[1] < PARALLEL_READS) {
        struct pollfd wait = {nfs_get_fd(nfs), (short)nfs_which_events(nfs), 0};
        assert_int_equal(poll(&wait, 1, -1), 1);
        assert_int_equal(nfs_service(nfs, wait.revents), 0);
    }
    assert_int_equal(replies[1], 0);
    nfs_close(nfs, file);
}

static void set_old_times(struct nfs_context *nfs, const char *path)
{
    struct timeval times[2] = {{.tv_sec = 1000000000}, {.tv_sec = 1000000000}};
    assert_int_equal(nfs_utimes(nfs, path, times), 0);
}

/* As `cp -p` from a backup, which makes no new version. */
static void check_that_equal_bytes_are_kept(struct daemon *daemon, struct nfs_context *nfs)
{
    struct nfsfh *file = NULL;
    assert_int_equal(nfs_open(nfs, "/same", O_WRONLY | O_TRUNC, &file), 0);
    assert_int_equal(nfs_write(nfs, file, 4, "same"), 4);
    set_old_times(nfs, "/same");
    assert_int_equal(nfs_close(nfs, file), 0);
    banyan_ok(daemon, "sync");
    assert_string_equal(client_read(nfs, "/same"), "same");
}

static void files_are_fetched_as_they_are_used(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    struct daemon *b = daemon_new("b");
    struct tap *tap = tap_between(a, b);
    daemon_add_arguments(b, "--set", "store.cache_size=8M");
    daemon_up(a);
    daemon_up(b);
    banyan_ok(a, "volume", "create", "home");
    char *large = scratch_noise(1, LARGE);
    char *edited = scratch_noise(2, 300 * KIB);
    struct nfs_context *server = home(a);
    client_write_bytes(server, "/large", large, LARGE);
    client_write_bytes(server, "/slow", scratch_noise(3, MIB), MIB);
    client_write_bytes(server, "/edited", edited, 300 * KIB);
    client_write(server, "/cached", "first");
    client_write(server, "/unread", "never fetched");
    client_write(server, "/same", "same");
    set_old_times(server, "/same");
    client_symlink(server, "large", "/link");
    join_empty(b, a);

    struct nfs_context *laptop = home(b);
    assert_string_equal(client_list(laptop, "/"), client_list(server, "/"));
    assert_int_equal(client_stat(laptop, "/large").nfs_size, LARGE);
    assert_int_equal(client_stat(laptop, "/large").nfs_blocks,
                     client_stat(server, "/large").nfs_blocks);
    assert_int_equal(read_at(laptop, "/large", large, 5 * MIB, 1), 1);
    assert_in_range(tap_bytes(tap), 64 * KIB, 128 * KIB);
    assert_file_holds(b, "/large", large, LARGE);
    assert_in_range(figure(b, "cache_bytes"), 4 * MIB, 8 * MIB);
    check_that_a_slow_fetch_holds_up_no_other_call(laptop, tap);

    assert_string_equal(banyan_ok(b, "cat", "home:/cached"), "first");
    client_write(server, "/cached", "second");
    memset(edited + 100 * KIB, 'p', 5);
    client_write_at(laptop, "/edited", 100 * KIB, edited + 100 * KIB, 5);
    banyan_ok(b, "sync");
    assert_file_holds(a, "/edited", edited, 300 * KIB);
    assert_string_equal(holders(b, "home:/edited"), "a");
    assert_contains(banyan_ok(b, "stat", "home:/large"), "only one site holds");
    assert_in_range(json_number_at(banyan_json(b, "status"), "volumes.0.stored_bytes"), 0, KIB);

    banyan_ok(b, "offline");
    daemon_restart(b);
    laptop = home(b);
    assert_true(read_at(laptop, "/unread", "", 0, 5) < 0);
    assert_contains(banyan_fails(b, "cat", "home:/large"), g_strerror(EIO));
    assert_contains(banyan_fails(b, "cat", "home:/large"), "connect to a site that holds it");
    assert_string_equal(client_read(laptop, "/cached"), "second");
    assert_file_holds(b, "/edited", edited, 300 * KIB);
    client_rename(laptop, "/slow", "/renamed");
    client_rename(laptop, "/renamed", "/slow");
    assert_file_holds(b, "/slow", scratch_noise(3, MIB), MIB);
    check_that_equal_bytes_are_kept(b, laptop);
    client_write(laptop, "/unread", "replaced offline");
    assert_string_equal(holders(b, "home:/unread"), "b");
    banyan_ok(b, "fsck");
    banyan_ok(b, "online");
    banyan_ok(b, "sync");
    assert_string_equal(client_read(server, "/unread"), "replaced offline");

    client_remove(server, "/slow");
    banyan_ok(b, "sync");
    banyan_ok(b, "restore", "home:/slow", "--version",
              json_text_at(banyan_json(b, "history", "home:/slow"), "0.version"));
    tap_allow(tap, 0);
    assert_true(read_at(laptop, "/large", large, 0, 1) < 0);
    assert_int_equal(read_at(laptop, "/slow", scratch_noise(3, MIB), 0, MIB), MIB);
}

static void pins_decide_what_stays_but_the_last_copy_never_goes(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = daemon_start("b");
    struct nfs_context *server = home(a);
    client_mkdir(server, "/work");
    client_mkdir(server, "/photos");
    client_mkdir(server, "/photos/May [1]");
    client_write(server, "/work/plan", "plan");
    client_write(server, "/photos/May [1]/a.jpg", "picture");
    client_write(server, "/photos/May [1]/a.raw", "negative");
    join_empty(b, a);
    assert_contains(banyan_fails(b, "pin", "home:/wrok"), "cannot find");
    assert_contains(banyan_ok(b, "pin", "home:/work"), "ready for offline use: 1 file");
    assert_contains(banyan_ok(b, "pin", "home:/**/*.jpg"), "ready for offline use: 1 file");
    client_mkdir(server, "/work/new");
    client_write(server, "/work/new/notes", "notes");
    banyan_ok(b, "sync");
    assert_string_equal(holders(a, "home:/work/new/notes"), "a b");
    assert_contains(banyan_fails(a, "volume", "leave", "home"), "confirmed 1 of");

    banyan_ok(b, "offline");
    struct nfs_context *laptop = home(b);
    assert_string_equal(client_read(laptop, "/work/new/notes"), "notes");
    assert_string_equal(client_read(laptop, "/photos/May [1]/a.jpg"), "picture");
    assert_contains(banyan_fails(b, "pin", "home:/photos/May [1]"), "lacks 1 file");
    banyan_ok(a, "unpin", "home:/work");
    banyan_ok(b, "unpin", "home:/work");
    banyan_ok(b, "online");
    banyan_ok(b, "sync");
    assert_int_equal(figure(a, "unconfirmed_files"), 2);
    assert_int_equal(figure(b, "unconfirmed_files"), 2);
    assert_string_equal(holders(a, "home:/photos/May [1]/a.raw"), "a b");

    banyan_ok(b, "pin", "home:/");
    banyan_ok(b, "sync");
    json_t *pins = banyan_json(a, "pins", "home");
    assert_int_equal(json_number_at(pins, "unconfirmed_files"), 0);
    assert_int_equal(json_number_at(pins, "cache_bytes"), 0);
    assert_int_equal(json_number_at(pins, "holdings.single_files"), 2);
    assert_string_equal(holders(a, "home:/work/plan"), "b");
    banyan_ok(a, "fsck");
    banyan_ok(a, "volume", "leave", "home");
    assert_string_equal(client_read(laptop, "/photos/May [1]/a.raw"), "negative");
}

static void contents_cross_a_site_that_stores_none(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = daemon_start("b");
    struct nfs_context *first = home(a);
    client_write(first, "/held", "old");
    client_write(first, "/text", "top\n1\n2\n3\n4\nend\n");
    join_empty(b, a);
    struct daemon *c = start_member("c", b);
    banyan_ok(c, "peer", "pause", "a");
    char *large = scratch_noise(4, MIB);
    client_write_bytes(first, "/large", large, MIB);
    banyan_ok(a, "sync");
    assert_int_equal(figure(b, "cache_bytes"), 0);
    assert_string_equal(holders(a, "home:/large"), "a c");

    banyan_ok(c, "offline");
    client_write(first, "/held", "new");
    client_write(first, "/added", "added");
    client_write(first, "/text", "TOP\n1\n2\n3\n4\nend\n");
    banyan_ok(a, "sync");
    banyan_ok(a, "offline");
    struct nfs_context *last = home(c);
    assert_file_holds(c, "/large", large, MIB);
    client_write(last, "/text", "top\n1\n2\n3\n4\nEND\n");
    banyan_ok(c, "online");
    assert_contains(banyan_fails(c, "sync"), "the old ones stay");
    assert_string_equal(client_read(last, "/held"), "old");
    assert_true(read_at(last, "/added", "", 0, 5) < 0);

    banyan_ok(a, "online");
    banyan_ok(a, "sync");
    assert_string_equal(banyan_ok(b, "cat", "home:/text"), "TOP\n1\n2\n3\n4\nEND\n");
    banyan_ok(c, "offline");
    assert_string_equal(client_read(last, "/held"), "new");
    assert_string_equal(client_read(last, "/added"), "added");
}

static void reads_use_the_nearest_holder_and_fail_over(void **state G_GNUC_UNUSED)
{
    struct daemon *near = daemon_new("near");
    struct daemon *far = daemon_new("far");
    struct daemon *reader = daemon_new("reader");
    struct tap *near_tap = tap_between(near, reader);
    struct tap *far_tap = tap_between(far, reader);
    daemon_up(near);
    daemon_up(far);
    daemon_up(reader);
    daemon_link("home", far, near);
    char *large = scratch_noise(5, 4 * MIB);
    client_write_bytes(home(far), "/large", large, 4 * MIB);
    banyan_ok(far, "sync");
    /* A tap carries one link at a time. */
    banyan_ok(far, "peer", "pause", "near");
    banyan_ok(near, "peer", "pause", "far");
    tap_delay(far_tap, 100000);
    join_empty(reader, far);
    join_empty(reader, near);
    banyan_ok(reader, "sync");

    struct nfs_context *nfs = home(reader);
    int64_t near_before = tap_bytes(near_tap);
    int64_t far_before = tap_bytes(far_tap);
    assert_int_equal(read_at(nfs, "/large", large, 0, MIB), MIB);
    assert_in_range(tap_bytes(near_tap) - near_before, MIB, 2 * MIB);
    assert_in_range(tap_bytes(far_tap) - far_before, 0, 64 * KIB);
    tap_allow(near_tap, 300 * KIB);
    assert_file_holds(reader, "/large", large, 4 * MIB);
    assert_true(tap_is_dry(near_tap));
}

static void a_block_is_not_there_for_another_volume(void **state G_GNUC_UNUSED)
{
    struct store *store = store_open(scratch_directory(), &environment_system, NULL);
    uint8_t *bytes = scratch_keep(g_malloc(BLOCK_SIZE), g_free);
    size_t length = 0;
    store_begin(store, STORE_WRITE);
    struct content secret = content_from_bytes(store, 1, "secret", 6);
    content_retain(store, &secret);
    assert_false(content_is_stored_for(store, 2, &secret));
    store_end(store, NULL);
    assert_int_equal(blocks_read(store, 2, &secret.root, bytes, &length), ENOENT);

    struct block node = {.level = 1, .bytes = secret.root.bytes, .length = HASH_SIZE};
    struct block leaf = {.hash = secret.root, .bytes = (const uint8_t *)"secret", .length = 6};
    block_identify(&node);
    assert_int_equal(blocks_receive(store, 2, 9, &node, 1), ENOENT);
    assert_int_equal(blocks_receive(store, 2, 9, &leaf, 1), 0);
    assert_int_equal(blocks_read(store, 2, &secret.root, bytes, &length), 0);
    assert_int_equal(blocks_read(store, 1, &secret.root, bytes, &length), 0);
    store_close(store, false);
}

static void the_latest_rule_that_covers_a_path_decides(void **state G_GNUC_UNUSED)
{
    g_autoptr(GPtrArray) rules = pin_rules_decode(NULL, 0);
    pin_rules_add(rules, "/a", true);
    assert_int_equal(rules->len, 0);
    pin_rules_add(rules, "/", false);
    pin_rules_add(rules, "/a", true);
    pin_rules_add(rules, "/a/**/build", false);
    pin_rules_add(rules, "/a/x/build/*.pdf", true);
    assert_false(pin_rules_cover(rules, "/ab"));
    assert_true(pin_rules_cover(rules, "/a/x/building"));
    assert_false(pin_rules_cover(rules, "/a/build/f"));
    assert_false(pin_rules_cover(rules, "/a/x/build/deep/f.pdf"));
    assert_true(pin_rules_cover(rules, "/a/x/build/f.pdf"));
    pin_rules_add(rules, "/a", false);
    assert_true(pin_rules_are_uniform(rules));
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_latest_rule_that_covers_a_path_decides),
        harness_test(a_block_is_not_there_for_another_volume),
        harness_test(files_are_fetched_as_they_are_used),
        harness_test(pins_decide_what_stays_but_the_last_copy_never_goes),
        harness_test(contents_cross_a_site_that_stores_none),
        harness_test(reads_use_the_nearest_holder_and_fail_over),
    };
    if (count > 1) {
        cmocka_set_test_filter(words[1]);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
