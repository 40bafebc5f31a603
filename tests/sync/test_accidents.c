/* Restored and copied data directories, full disks and rotten ones. */
#include "tests/sync/sites.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <string.h>
#include <unistd.h>

static void copy_directory(const char *from, const char *to)
{
    command_output(WORDS("cp", "-aT", from, to));
}

static void roll_back(bool in_place)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/edited", "old");
    client_write(home(a), "/removed", "old");
    struct daemon *b = start_member("b", a);
    const char *backup = scratch_printf("%s/backup", scratch_directory());
    banyan_ok(a, "backup", backup);
    client_write(home(a), "/edited", "new");
    client_write(home(a), "/lost", "found again");
    client_remove(home(a), "/removed");
    banyan_ok(a, "sync");
    assert_int_equal(tombstones_at(b), 0);

    banyan_ok(b, "offline");
    daemon_stop(a);
    if (in_place) {
        copy_directory(backup, a->directory);
    } else {
        a->directory = backup;
    }
    daemon_up(a);
    assert_string_equal(client_list(home(a), "/"), "edited removed");
    client_write(home(a), "/since", "written offline");
    banyan_ok(b, "online");
    banyan_ok(a, "sync");
    assert_string_equal(client_list(home(a), "/"), "edited lost since");
    assert_string_equal(client_list(home(b), "/"), "edited lost since");
    assert_string_equal(client_read(home(a), "/edited"), "new");
    assert_contains(alerts_at(a), "restored");
    assert_converged(a, b);
}

/* Scenario 26. */
static void a_site_restored_to_a_new_directory_catches_up(void **state G_GNUC_UNUSED)
{
    roll_back(false);
}

/* The database keeps its inode, so only the peer can tell. */
static void a_site_restored_in_place_catches_up(void **state G_GNUC_UNUSED)
{
    roll_back(true);
}

/* Scenario 27. */
static void two_copies_of_a_site_are_reported_and_lose_nothing(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/doomed", "old");
    struct daemon *b = start_member("b", a);
    struct daemon *twin = daemon_new("a");
    daemon_stop(a);
    copy_directory(a->directory, twin->directory);
    daemon_up(a);
    banyan_ok(a, "sync");
    daemon_up(twin);
    client_write(home(a), "/original", "one");
    client_write(home(twin), "/copy", "two");
    client_remove(home(twin), "/doomed");
    banyan_ok(twin, "sync");
    struct daemon *all[] = {a, b, twin};
    for (size_t i = 0; i < G_N_ELEMENTS(all); i++) {
        WAIT_UNTIL(strstr(alerts_at(all[i]), "two daemons are running as site a"));
        assert_string_equal(client_list(home(all[i]), "/"), "copy original");
        assert_int_equal(tombstones_at(all[i]), 0);
    }
    assert_converged(a, twin);
}

static struct daemon *start_on_disk(const char *name, const char *disk, struct daemon *host)
{
    struct daemon *daemon = daemon_new(name);
    daemon->directory = scratch_printf("%s/data", disk);
    daemon_up(daemon);
    daemon_join("home", host, daemon);
    return daemon;
}

/* Scenario 29. */
static void a_full_disk_delays_a_pull(void **state G_GNUC_UNUSED)
{
    const size_t size = 16 * MIB;
    const char *disk = scratch_disk(12 * MIB);
    struct daemon *a = start_founder("a");
    client_write(home(a), "/old", "served");
    struct daemon *b = start_on_disk("b", disk, a);
    void *bytes = scratch_noise(1, size);
    client_write_bytes(home(a), "/big", bytes, size);
    assert_contains(banyan_fails(a, "sync"), "disk of site b is full");
    assert_contains(problem_with(b, "a"), "full");
    assert_contains(alerts_at(b), "behind");
    assert_string_equal(client_read(home(b), "/old"), "served");
    client_write(home(b), "/local", "still writable");
    struct nfs_context *at_a = home(a);
    WAIT_UNTIL(client_holds(at_a, "/local", "still writable"));

    scratch_disk_resize(disk, 64 * MIB);
    banyan_ok(b, "sync");
    assert_file_holds(b, "/big", bytes, size);
    assert_string_equal(problem_with(b, "a"), "");
    assert_string_equal(alerts_at(b), "");
}

static void part_of_a_withdrawn_file_does_not_keep_the_disk_full(void **state G_GNUC_UNUSED)
{
    const size_t size = 4 * MIB;
    struct daemon *a = start_founder("a");
    struct daemon *b = start_on_disk("b", scratch_disk(12 * MIB), a);
    banyan_ok(b, "offline");
    client_write_bytes(home(a), "/big", scratch_noise(2, 16 * MIB), 16 * MIB);
    banyan_ok(b, "online");
    banyan_fails(b, "sync");
    banyan_ok(b, "offline");
    client_remove(home(a), "/big");
    void *bytes = scratch_noise(3, size);
    client_write_bytes(home(a), "/fits", bytes, size);
    banyan_ok(b, "online");
    WAIT_UNTIL(banyan(b, "sync").status == 0);
    assert_file_holds(b, "/fits", bytes, size);
}

/* Spoils the stored copy of these bytes, wherever in the layers it lies. */
static void rot(const struct daemon *daemon, const void *sample, size_t length)
{
    const char *layers = scratch_printf("%s/layers", daemon->directory);
    g_autoptr(GDir) directory = g_dir_open(layers, 0, NULL);
    int spoilt = 0;
    for (const char *name; (name = g_dir_read_name(directory)) != NULL;) {
        const char *path = scratch_printf("%s/%s", layers, name);
        size_t size = 0;
        const char *bytes = scratch_read(path, &size);
        const char *found = memmem(bytes, size, sample, length);
        int file = open(path, O_WRONLY | O_CLOEXEC);
        spoilt += found && pwrite(file, "rot!", 4, found - bytes) == 4;
        close(file);
    }
    assert_true(spoilt > 0);
}

/* Scenario 33. */
static void a_rotten_block_is_withheld_and_repaired(void **state G_GNUC_UNUSED)
{
    const size_t size = 2 * MIB;
    struct daemon *a = start_founder("a");
    char *bytes = scratch_noise(4, size);
    client_write_bytes(home(a), "/f", bytes, size);
    client_write(home(a), "/sound", "fine");
    struct daemon *b = start_member("b", a);
    banyan_ok(a, "offline");
    rot(b, bytes + MIB, 64);
    assert_int_equal(banyan(b, "cat", "home:/f").status, 1);

    struct daemon *c = daemon_start("c");
    assert_contains(banyan_fails(c, "join", invitation(b)), "damaged");
    assert_string_equal(client_list(home(c), "/"), "sound");
    banyan_ok(c, "peer", "pause", "a");
    banyan_ok(a, "online");
    WAIT_UNTIL(banyan(b, "cat", "home:/f").status == 0);
    banyan_ok(c, "sync");
    assert_file_holds(c, "/f", bytes, size);

    rot(a, bytes, 64);
    banyan_ok(a, "fsck", "--repair");
    banyan_ok(a, "offline");
    assert_file_holds(a, "/f", bytes, size);
}

static void rot_record(const struct daemon *daemon, const char *name)
{
    sqlite3 *database = NULL;
    assert_int_equal(sqlite3_open(scratch_printf("%s/banyan.db", daemon->directory), &database),
                     SQLITE_OK);
    const char *statement = scratch_printf(
        "UPDATE record SET encoded = zeroblob(9) WHERE instr(encoded, CAST('%s' AS BLOB))", name);
    assert_int_equal(sqlite3_exec(database, statement, NULL, NULL, NULL), SQLITE_OK);
    assert_int_equal(sqlite3_changes(database), 1);
    sqlite3_close(database);
}

static void a_rotten_record_is_repaired_and_removes_nothing(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    client_write(home(a), "/victim", "precious");
    struct daemon *b = start_member("b", a);
    banyan_ok(a, "offline");
    daemon_stop(b);
    rot_record(b, "victim");
    daemon_up(b);
    struct daemon *c = daemon_start("c");
    assert_contains(banyan_fails(c, "join", invitation(b)), "damaged");

    banyan_ok(a, "online");
    banyan_ok(b, "fsck", "--repair");
    banyan_ok(c, "sync");
    assert_string_equal(client_read(home(a), "/victim"), "precious");
    assert_string_equal(client_read(home(b), "/victim"), "precious");
    assert_string_equal(client_read(home(c), "/victim"), "precious");
    assert_converged(b, c);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_site_restored_to_a_new_directory_catches_up),
        harness_test(a_site_restored_in_place_catches_up),
        harness_test(two_copies_of_a_site_are_reported_and_lose_nothing),
        harness_test(a_full_disk_delays_a_pull),
        harness_test(part_of_a_withdrawn_file_does_not_keep_the_disk_full),
        harness_test(a_rotten_block_is_withheld_and_repaired),
        harness_test(a_rotten_record_is_repaired_and_removes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
