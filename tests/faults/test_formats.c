/* Data directories that builds of each store format wrote, by formats/make.sh, open whole. */
#include "replica/store/format.h"
#include "tests/nfs/network.h"

#include <errno.h>
#include <sys/stat.h>

#define HOLE_BYTES 5000000

static struct daemon *start(const char *unpacked, const char *name, int port)
{
    struct daemon *daemon = daemon_new(name);
    daemon->directory = scratch_printf("%s/%s", unpacked, name);
    daemon->peer_port = port;
    daemon_add_arguments(daemon, "--set", "history.max_age=36500d");
    daemon_up(daemon);
    return daemon;
}

static const char *numbers(int first, int last)
{
    GString *text = g_string_new(NULL);
    for (int number = first; number <= last; number++) {
        g_string_append_printf(text, "%063d\n", number);
    }
    return scratch_keep(g_string_free(text, FALSE), g_free);
}

static void assert_files(struct nfs_context *nfs)
{
    assert_string_equal(client_list(nfs, "/directory"), "empty small");
    assert_string_equal(client_read(nfs, "/twin"), "small\n");
    struct nfs_stat_64 small = client_stat(nfs, "/directory/small");
    assert_int_equal(small.nfs_ino, client_stat(nfs, "/twin").nfs_ino);
    assert_true(small.nfs_mode == (S_IFREG | 0640) && small.nfs_nlink == 2);
    assert_int_equal(small.nfs_mtime, 1000000000);
    char target[32] = "";
    assert_int_equal(nfs_readlink(nfs, "/link", target, sizeof target), 0);
    assert_string_equal(target, "directory/small");
    assert_true(client_holds(nfs, "/large", numbers(1, 5000)));
    size_t length = 0;
    const char *sparse = client_read_bytes(nfs, "/sparse", &length);
    assert_int_equal(length, HOLE_BYTES + strlen("end\n"));
    assert_string_equal(sparse + HOLE_BYTES, "end\n");
}

static void assert_whole(struct daemon *daemon, const char *other)
{
    struct nfs_context *nfs = client_mount_as(daemon, "home", 0, 0);
    assert_files(nfs);
    assert_string_equal(client_read(nfs, "/contested"), scratch_printf("from %s", daemon->name));
    assert_string_equal(client_read(nfs, scratch_printf("/contested.conflict-%s", other)),
                        scratch_printf("from %s", other));
    assert_string_equal(client_read(nfs, "/.banyan/orphanage/orphan"), "edited\n");
    const char *versions = client_list(nfs, "/.banyan/history/removed");
    assert_true(client_holds(nfs, scratch_printf("/.banyan/history/removed/%s", versions),
                             numbers(5001, 8000)));
    assert_int_equal(json_array_size(banyan_json(daemon, "conflicts")), 2);
    assert_int_equal(json_array_size(json_at(banyan_json(daemon, "fsck"), "problems")), 0);
}

static void settle(struct daemon *daemon)
{
    json_t *conflicts = banyan_json(daemon, "conflicts");
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        json_t *conflict = json_array_get(conflicts, index);
        bool is_orphan = strcmp(json_text_at(conflict, "kind"), "remove") == 0;
        banyan_ok(daemon, "resolve", json_text_at(conflict, "id"),
                  is_orphan ? "--restore" : "--keep=b");
    }
}

static void assert_work_goes_on(struct daemon *a, struct daemon *b)
{
    settle(a);
    banyan_ok(a, "sync");
    assert_string_equal(daemon_digest(a, "home"), daemon_digest(b, "home"));
    struct nfs_context *nfs = client_mount_as(a, "home", 0, 0);
    assert_string_equal(client_list(nfs, "/"),
                        "contested directory large link orphan sparse twin unsent");
    assert_string_equal(client_read(nfs, "/unsent"), "unsent\n");
    assert_string_equal(client_read(nfs, "/contested"), "from b");
    banyan_ok(b, "fsck");
}

static void open_format(unsigned format)
{
    const char *unpacked = scratch_directory();
    const char *archive =
        scratch_printf("%s/tests/faults/formats/%u.tar.gz", g_getenv("BANYAN_SOURCE"), format);
    command_output(WORDS("tar", "--extract", "--no-same-owner", "-f", archive, "-C", unpacked));
    struct daemon *a = start(unpacked, "a", 12001);
    assert_contains(scratch_read(scratch_printf("%s/digest.txt", unpacked), NULL),
                    daemon_digest(a, "home"));
    assert_whole(a, "b");
    struct daemon *b = start(unpacked, "b", 12011);
    assert_whole(b, "a");
    assert_work_goes_on(a, b);
}

/* So a new format fails here until it has a fixture. */
static void every_format_opens_whole(void **state)
{
    /* The sites dial the ports that they remember. */
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    for (unsigned format = 1; format <= format_current.version; format++) {
        print_message("format %u\n", format);
        open_format(format);
        assert_int_equal(harness_teardown(state), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(every_format_opens_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
