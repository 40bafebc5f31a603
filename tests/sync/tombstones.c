/* `make tombstones`: many files come and go, and leave next to nothing behind. */
#include "tests/sync/sites.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>

#define DIRECTORIES 100
#define FILES_EACH 1000
#define PATIENCE_MILLISECONDS 120000

static int64_t disk_usage(const struct daemon *daemon)
{
    /* A file can vanish under du, which then fails after printing its sum. */
    return strtoll(command_run(WORDS("du", "-sB1", daemon->directory)).out, NULL, 10);
}

/* No two files are alike, so each has a block of its own. */
static void create_files(struct daemon *daemon)
{
    const char *source = scratch_disk(64 * MIB);
    for (int i = 0; i < DIRECTORIES; i++) {
        for (int j = 0; j < FILES_EACH; j++) {
            scratch_write(source, scratch_printf("%d", j), scratch_printf("%d %500d", i, j), -1);
        }
        banyan_ok(daemon, "import", source, scratch_printf("home:/%d", i));
    }
}

static void on_removed(int status, struct nfs_context *nfs G_GNUC_UNUSED, void *data G_GNUC_UNUSED,
                       void *left)
{
    assert_int_equal(status, 0);
    --*(int *)left;
}

/* Calls that are in flight together share their flushes. */
static void empty_directory(struct nfs_context *nfs)
{
    int left = FILES_EACH;
    for (int i = 0; i < FILES_EACH; i++) {
        assert_int_equal(nfs_unlink_async(nfs, scratch_printf("/%d", i), on_removed, &left), 0);
    }
    while (left > 0) {
        struct pollfd wait = {nfs_get_fd(nfs), (short)nfs_which_events(nfs), 0};
        assert_int_equal(poll(&wait, 1, PATIENCE_MILLISECONDS), 1);
        assert_int_equal(nfs_service(nfs, wait.revents), 0);
    }
}

static void remove_files(struct daemon *daemon)
{
    struct nfs_context *root = home(daemon);
    for (int i = 0; i < DIRECTORIES; i++) {
        empty_directory(client_mount(daemon, scratch_printf("home/%d", i)));
        client_remove(root, scratch_printf("/%d", i));
    }
}

static void removed_files_leave_nothing_behind(void **state G_GNUC_UNUSED)
{
    struct daemon *sites[] = {daemon_new("a"), daemon_new("b"), daemon_new("c")};
    int64_t before[G_N_ELEMENTS(sites)];
    int64_t full[G_N_ELEMENTS(sites)];
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        daemon_add_arguments(sites[i], "--set", "history.enabled=no");
        daemon_up(sites[i]);
    }
    daemon_link("home", sites[0], sites[1]);
    daemon_join("home", sites[1], sites[2]);
    banyan_ok(sites[2], "peer", "pause", "a");
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        before[i] = disk_usage(sites[i]);
    }

    create_files(sites[0]);
    banyan_ok(sites[0], "sync");
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        json_t *status = banyan_json(sites[i], "status");
        assert_true(json_number_at(status, "volumes.0.objects") > DIRECTORIES * FILES_EACH);
        full[i] = disk_usage(sites[i]);
    }

    remove_files(sites[0]);
    banyan_ok(sites[0], "sync");
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        assert_int_equal(tombstones_at(sites[i]), 0);
        WAIT_UNTIL(disk_usage(sites[i]) <= before[i] + before[i] / 10 + (int64_t)(16 * MIB));
        print_message("site %s: %" PRId64 " KiB before, %" PRId64 " KiB full, %" PRId64
                      " KiB after\n",
                      sites[i]->name, before[i] >> 10, full[i] >> 10, disk_usage(sites[i]) >> 10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(removed_files_leave_nothing_behind)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
