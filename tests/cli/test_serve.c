/* Starting, reloading and stopping the daemon, and what it says when it cannot start. */
#include "tests/cli/unprivileged.h"

#include <errno.h>
#include <signal.h>
#include <sys/stat.h>

static void a_site_needs_no_privilege_and_keeps_its_files(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    a->launcher = unprivileged(NULL);
    daemon_up(a);
    banyan_ok(a, "volume", "create", "home");
    client_write(client_mount(a, "home"), "/f", "kept");
    daemon_stop(a);
    assert_contains(banyan_fails(a, "status"), "no daemon is serving");

    daemon_up(a);
    assert_string_equal(banyan_ok(a, "cat", "home:/f"), "kept");
    daemon_kill(a);
    assert_contains(banyan_fails(a, "status"), "no daemon is serving");
}

static void port_zero_picks_free_ports(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    a->nfs_port = a->peer_port = a->console_port = 0;
    daemon_up(a);
    const char *address = json_text_at(banyan_json(a, "status"), "addresses.nfs");
    a->nfs_port = (int)g_ascii_strtoll(strrchr(address, ':') + 1, NULL, 10);
    banyan_ok(a, "volume", "create", "home");
    assert_string_equal(client_list(client_mount(a, "home"), "/"), "");
}

static void a_port_or_directory_in_use_is_refused(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_new("b");
    int *const ports[][2] = {
        {&b->nfs_port, &a->nfs_port},
        {&b->peer_port, &a->peer_port},
        {&b->console_port, &a->console_port},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(ports); index++) {
        int own = *ports[index][0];
        *ports[index][0] = *ports[index][1];
        assert_contains(daemon_refuses(b),
                        scratch_printf(":%d: Address already in use", *ports[index][1]));
        *ports[index][0] = own;
    }

    struct daemon *twin = daemon_new("a");
    twin->directory = a->directory;
    assert_contains(daemon_refuses(twin), "in use");
    assert_string_equal(json_text_at(banyan_json(a, "status"), "site"), "a");
}

static void an_unwritable_directory_is_refused(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    a->launcher = unprivileged(NULL);
    assert_int_equal(mkdir(a->directory, 0500), 0);
    const char *message = daemon_refuses(a);
    assert_contains(message, a->directory);
    assert_contains(message, "Permission denied");
}

static void a_newer_format_or_another_name_is_refused(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("alpha");
    banyan_ok(a, "volume", "create", "home");
    daemon_stop(a);
    a->name = "beta";
    assert_contains(daemon_refuses(a), "alpha");
    a->name = "alpha";

    const char *database = scratch_printf("%s/banyan.db", a->directory);
    const char *format = command_output(WORDS("sqlite3", database, "PRAGMA user_version"));
    command_output(WORDS("sqlite3", database, "PRAGMA user_version = 999"));
    assert_contains(daemon_refuses(a), "newer");

    command_output(WORDS("sqlite3", database, scratch_printf("PRAGMA user_version = %s", format)));
    daemon_up(a);
    assert_string_equal(json_text_at(banyan_json(a, "volume", "list"), "0.name"), "home");
}

static void a_full_disk_is_told_and_loses_nothing(void **state G_GNUC_UNUSED)
{
    const size_t size = 48 << 20;
    const char *disk = scratch_disk(size);
    struct daemon *a = daemon_new("a");
    a->directory = scratch_printf("%s/data", disk);
    daemon_up(a);
    banyan_ok(a, "volume", "create", "home");
    client_write(client_mount(a, "home"), "/f", "precious");

    const char *large =
        scratch_write(scratch_directory(), "large", scratch_noise(1, size), (gssize)size);
    assert_contains(banyan_fails(a, "import", large, "home:/f"), "No space left on device");
    daemon_restart(a);
    assert_string_equal(banyan_ok(a, "ls", "home:/"), "f\n");
    assert_string_equal(banyan_ok(a, "cat", "home:/f"), "precious");

    scratch_disk_resize(disk, 8 * size);
    banyan_ok(a, "import", large, "home:/f");
    banyan_ok(a, "fsck");
}

static void reload_with(struct daemon *daemon, const char *settings, const char *expected)
{
    size_t seen = strlen(daemon_log(daemon));
    scratch_write(daemon->directory, "banyan.conf", settings, -1);
    daemon_signal(daemon, SIGHUP);
    WAIT_UNTIL(strstr(daemon_log(daemon) + seen, expected) != NULL);
}

static void sighup_applies_good_settings_and_survives_bad_ones(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    daemon_add_arguments(a, "--set", "store.durability=strict");
    daemon_up(a);
    banyan_ok(a, "volume", "create", "home");
    struct nfs_context *root = client_mount_as(a, "home", 0, 0);
    client_mkdir(root, "/before");

    reload_with(a,
                "[nfs]\nroot_squash = yes\n[store]\ndurability = relaxed\n[peer]\ninterval = 9\n",
                "reloaded");
    assert_int_equal(nfs_mkdir(root, "/after"), -EACCES);
    assert_contains(daemon_log(a), "peer.interval has changed; restart");
    assert_null(strstr(daemon_log(a), "store.durability is now"));

    reload_with(a, "[nfs]\nroot_squash = no\nlisen = x\n", "banyan.conf:3: unknown setting");
    assert_int_equal(nfs_mkdir(root, "/after"), -EACCES);

    daemon_stop(a);
    assert_contains(daemon_refuses(a), "the nearest is 'nfs.listen'");
}

static void a_stop_does_not_wait_for_a_silent_peer(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    daemon_signal(b, SIGSTOP);
    struct command *syncing = command_start(command_words(a, WORDS("sync")));
    banyan_ok(a, "status");
    daemon_stop(a);
    assert_int_equal(command_finish(syncing).status, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_site_needs_no_privilege_and_keeps_its_files),
        harness_test(port_zero_picks_free_ports),
        harness_test(a_port_or_directory_in_use_is_refused),
        harness_test(an_unwritable_directory_is_refused),
        harness_test(a_newer_format_or_another_name_is_refused),
        harness_test(a_full_disk_is_told_and_loses_nothing),
        harness_test(sighup_applies_good_settings_and_survives_bad_ones),
        harness_test(a_stop_does_not_wait_for_a_silent_peer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
