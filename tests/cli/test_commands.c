/* The administrative commands, against real daemons. */
#include "base/environment.h"
#include "base/text.h"
#include "tests/support/harness.h"

#include <signal.h>
#include <unistd.h>

static void volumes_are_made_and_changed(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    assert_contains(banyan_ok(a, "status"), "No volumes");
    banyan_ok(a, "volume", "create", "home");
    assert_int_equal(client_stat(client_mount(a, "home"), "/").nfs_uid, getuid());
    assert_contains(banyan_fails(a, "volume", "create", "home"), "home");
    assert_contains(banyan_fails(a, "volume", "create", "a/b"), "letters");
    assert_contains(banyan_fails(a, "volume", "set", "home", "--exports", "::1(fast)"), "fast");
    assert_contains(banyan_fails(a, "digest", "other"), "other");

    struct outcome changed = banyan(a, "volume", "set", "home", "--policy", "keep-both",
                                    "--block-conflicts", "--exports=127.0.0.2(ro)");
    assert_contains(changed.err, "keep-both is stored, but");
    assert_null(client_try_mount(a, "home"));
    json_t *volume = json_at(banyan_json(a, "volume", "list"), "0");
    assert_string_equal(json_text_at(volume, "policy"), "keep-both");
    assert_true(json_is_true(json_at(volume, "block_conflicts")));

    banyan_ok(a, "volume", "set", "home", "--no-block-conflicts", "--exports", "");
    assert_contains(banyan_ok(a, "volume", "list"),
                    "home    keep-both  no               a        loopback  full  -\n");
    assert_non_null(client_try_mount(a, "home"));
}

static void mount_prints_commands_that_fit_the_daemon(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    assert_contains(banyan_fails(a, "mount", "home"), "no volume 'home'");
    banyan_ok(a, "volume", "create", "home");
    assert_contains(banyan_ok(a, "mount", "home"),
                    scratch_printf("mount -t nfs -o vers=3,tcp,port=%d,mountport=%d,", a->nfs_port,
                                   a->nfs_port));
    assert_string_equal(json_text_at(banyan_json(a, "mount", "home"), "libnfs"),
                        client_url(a, "home"));

    const char *absent = scratch_printf("%s/not there", scratch_directory());
    struct outcome refused = command_expect(1, command_words(a, WORDS("mount", "home", absent)));
    assert_contains(refused.out, scratch_printf(" 127.0.0.1:/home '%s'\n", absent));
}

static void a_token_works_once(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    struct daemon *c = daemon_start("c");
    struct daemon *namesake = daemon_start("a");
    banyan_ok(a, "volume", "create", "home");
    char *token = banyan_ok(a, "invite", "home", "--expires", "10m");
    assert_int_equal(strcspn(token, " \n"), strlen(token) - 1);

    assert_contains(banyan_fails(b, "join", "nonsense"), "token");
    assert_contains(banyan_fails(namesake, "join", token), "name");
    command_output(WORDS("sh", "-c", "echo \"$2\" | \"$0\" --data \"$1\" join -", command_program(),
                         b->directory, token));
    assert_contains(banyan_fails(c, "join", token), "invit");
    assert_int_equal(json_array_size(banyan_json(c, "volume", "list")), 0);
    assert_string_equal(json_text_at(banyan_json(b, "peer", "list"), "0.name"), "a");
    assert_string_equal(banyan_ok(b, "digest", "home"),
                        scratch_printf("%s\n", daemon_digest(a, "home")));
    assert_null(strstr(daemon_log(b), g_strchomp(token)));
}

static void a_cut_link_stays_cut_across_a_restart(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    assert_contains(banyan_fails(a, "peer", "pause", "nobody"), "nobody");
    banyan_ok(a, "peer", "pause", "b");
    banyan_ok(a, "offline");
    daemon_restart(a);
    client_write(client_mount(a, "home"), "/f", "text");
    assert_contains(banyan_ok(a, "status"), "Site a is offline");

    banyan_ok(a, "online");
    assert_contains(banyan_ok(a, "peer", "list"), "paused");
    assert_contains(banyan_ok(a, "sync"), "Not reached: b.");
    assert_string_equal(banyan_ok(b, "ls", "home:/"), "");

    banyan_ok(a, "peer", "resume", "b");
    assert_string_equal(banyan_ok(a, "sync", "home"), "In step with b.\n");
    assert_string_equal(banyan_ok(b, "cat", "home:/f"), "text");
    json_t *status = banyan_json(a, "status");
    assert_true(json_is_true(json_at(status, "peers.0.connected")));
    assert_int_equal(json_number_at(status, "volumes.0.objects"), 2);
    assert_int_equal(json_number_at(status, "volumes.0.tombstones"), 0);
    assert_true(json_number_at(status, "volumes.0.stored_bytes") >= 4);
}

static void members_leave_and_are_forgotten(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    struct daemon *c = daemon_start("c");
    daemon_link("home", a, b);
    daemon_join("home", a, c);
    daemon_stop(c);
    struct nfs_context *nfs = client_mount(b, "home");
    client_write(nfs, "/gone", "text");
    banyan_ok(b, "sync");
    client_remove(nfs, "/gone");
    banyan_ok(b, "sync");
    assert_contains(banyan_ok(a, "status"), "home: the collection of tombstones waits for c\n");
    banyan_ok(a, "peer", "forget", "c");

    client_write(nfs, "/last", "words");
    banyan_ok(b, "volume", "leave", "home");
    assert_int_equal(json_array_size(banyan_json(b, "volume", "list")), 0);
    assert_string_equal(banyan_ok(a, "cat", "home:/last"), "words");
    assert_int_equal(json_array_size(json_at(banyan_json(a, "volume", "list"), "0.members")), 1);
    assert_contains(banyan_fails(a, "volume", "leave", "home"), "--force");
    banyan_ok(a, "volume", "leave", "home", "--force");
    assert_contains(banyan_fails(a, "ls", "home:/"), "no volume");
}

static const char *conflict_on(json_t *conflicts, const char *path)
{
    size_t index = 0;
    json_t *conflict = NULL;
    json_array_foreach (conflicts, index, conflict) {
        if (strcmp(json_text_at(conflict, "path"), path) == 0) {
            return json_text_at(conflict, "id");
        }
    }
    test_fail("no conflict on %s", path);
}

/* Both sites write /1 to /4; a removes /5 and /6 while b writes them. */
static json_t *make_conflicts(struct daemon *a, struct daemon *b)
{
    struct nfs_context *at_a = client_mount(a, "home");
    struct nfs_context *at_b = client_mount(b, "home");
    for (int number = 1; number <= 6; number++) {
        client_write(at_a, scratch_printf("/%d", number), "base");
    }
    banyan_ok(a, "sync");
    banyan_ok(a, "offline");
    for (int number = 1; number <= 6; number++) {
        const char *path = scratch_printf("/%d", number);
        client_write(at_b, path, "from b");
        if (number <= 4) {
            client_write(at_a, path, "from a");
        } else {
            client_remove(at_a, path);
        }
    }
    banyan_ok(a, "online");
    banyan_ok(a, "sync");
    return banyan_json(a, "conflicts", "home");
}

static void conflicts_are_listed_and_resolved_in_every_way(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    json_t *conflicts = make_conflicts(a, b);
    const char *first = conflict_on(conflicts, "/1");
    assert_contains(banyan_ok(a, "conflicts"), scratch_printf("%s  update  open ", first));
    assert_contains(banyan_ok(a, "stat", "home:/1"), scratch_printf("Conflict  %s\n", first));
    assert_int_equal(json_number_at(banyan_json(a, "status"), "volumes.0.open_conflicts"), 6);
    assert_contains(banyan_fails(a, "resolve", first, "--keep", "nobody"), "nobody");
    assert_contains(banyan_fails(a, "resolve", first, "--with", scratch_directory()), "directory");
    assert_contains(banyan_fails(a, "resolve", first, "--retry"), "no resolver applies");

    assert_contains(
        banyan_fails(a, "resolve", first, "bogus", conflict_on(conflicts, "/2"), "--keep", "b"),
        "1 of 3 failed");
    const char *merged = scratch_write(scratch_directory(), "merged", "from both", -1);
    banyan_ok(a, "resolve", "--with", merged, conflict_on(conflicts, "/3"));
    banyan_ok(b, "resolve", conflict_on(conflicts, "/4"), "--keep-both");
    banyan_ok(b, "resolve", conflict_on(conflicts, "/5"), "--restore");
    banyan_ok(b, "resolve", conflict_on(conflicts, "/6"), "--discard");
    banyan_ok(a, "sync");
    assert_string_equal(banyan_ok(a, "conflicts"), "No conflicts.\n");
    assert_int_equal(json_array_size(banyan_json(a, "conflicts", "--all")), 6);
    assert_string_equal(banyan_ok(a, "ls", "home:/"), "1\n2\n3\n4.a\n4.b\n5\n");
    assert_string_equal(banyan_ok(a, "cat", "home:/2"), "from b");
    assert_string_equal(banyan_ok(b, "cat", "home:/3"), "from both");

    banyan_ok(a, "resolve", first, "--undo");
    assert_string_equal(conflict_on(banyan_json(a, "conflicts"), "/1"), first);
}

static void history_brings_back_a_version_and_a_tree(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    banyan_ok(a, "volume", "create", "home");
    struct nfs_context *nfs = client_mount(a, "home");
    client_mkdir(nfs, "/d");
    client_write(nfs, "/d/f", "first");
    banyan_ok(a, "sync");
    client_write(nfs, "/d/f", "second");
    banyan_ok(a, "sync");
    const char *then =
        scratch_keep(text_from_time(environment_wall_time(&environment_system)), g_free);

    const char *version = json_text_at(banyan_json(a, "history", "home:/d/f"), "1.version");
    assert_contains(banyan_ok(a, "history", "home:d//f"), version);
    assert_contains(banyan_fails(a, "restore", "home:/d/f", "--version", "bogus"), "version");
    banyan_ok(a, "restore", "home:/d/f", "--version", version);
    assert_string_equal(client_read(nfs, "/d/f"), "first");

    client_remove(nfs, "/d");
    banyan_ok(a, "restore", "home:/", "--at", then);
    assert_string_equal(client_read(nfs, "/d/f"), "second");
}

static void a_backup_can_be_served(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *copy = daemon_new("a");
    banyan_ok(a, "volume", "create", "home");
    client_write(client_mount(a, "home"), "/f", "text");
    banyan_ok(a, "backup", copy->directory);
    assert_contains(banyan_fails(a, "backup", copy->directory), "empty");
    daemon_up(copy);
    assert_string_equal(banyan_ok(copy, "cat", "home:/f"), "text");
    assert_contains(banyan_ok(copy, "fsck"), "all is well");
}

static void fsck_finds_rot_and_repairs_it_from_a_peer(void **state G_GNUC_UNUSED)
{
    const size_t size = 1 << 20;
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    client_write_bytes(client_mount(a, "home"), "/f", scratch_noise(1, size), size);
    banyan_ok(a, "sync");
    banyan_ok(a, "offline");
    daemon_stop(a);
    command_output(WORDS("find", scratch_printf("%s/layers", a->directory), "-type", "f", "-exec",
                         "shred", "--exact", "--iterations=1", "{}", "+"));
    daemon_up(a);
    assert_contains(banyan_fails(a, "fsck"), "run `banyan fsck --repair`");
    assert_contains(banyan_fails(a, "cat", "home:/f"), "Input/output error");
    banyan_fails(a, "fsck", "--repair");

    banyan_ok(a, "online");
    banyan_ok(a, "fsck", "--repair");
    assert_memory_equal(banyan_ok(a, "cat", "home:/f"), scratch_noise(1, size), size);
}

static void a_terminal_shows_progress(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    daemon_signal(a, SIGSTOP);
    const char *screen = scratch_write(scratch_directory(), "screen", "", 0);
    const char *line = scratch_printf("'%s' --data '%s' fsck", command_program(), a->directory);
    struct command *terminal =
        command_start(WORDS("env", "TERM=xterm", "script", "-qefc", line, screen));
    WAIT_UNTIL(strstr(scratch_read(screen, NULL), "Checking 0:") != NULL);
    daemon_signal(a, SIGCONT);
    assert_contains(command_finish(terminal).out, "\r\033[KChecked 0 objects");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(volumes_are_made_and_changed),
        harness_test(mount_prints_commands_that_fit_the_daemon),
        harness_test(a_token_works_once),
        harness_test(a_cut_link_stays_cut_across_a_restart),
        harness_test(members_leave_and_are_forgotten),
        harness_test(conflicts_are_listed_and_resolved_in_every_way),
        harness_test(history_brings_back_a_version_and_a_tree),
        harness_test(a_backup_can_be_served),
        harness_test(fsck_finds_rot_and_repairs_it_from_a_peer),
        harness_test(a_terminal_shows_progress),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
