/* What a laptop meets: a slow link, a disk that is nearly full, and pins beyond a graft point. */
#include "tests/sync/sites.h"
#include "tests/sync/tap.h"

#include <fcntl.h>

static int64_t figure(struct daemon *daemon, const char *volume, const char *name)
{
    return json_number_at(banyan_json(daemon, "pins", volume), name);
}

/* What the terminal shows goes to standard error, where it can be read meanwhile. */
static struct command *start_on_terminal(const char *const *words)
{
    const char *line = "";
    for (; *words != NULL; words++) {
        line = scratch_printf("%s %s", line, (char *)scratch_keep(g_shell_quote(*words), g_free));
    }
    return command_start(
        WORDS("sh", "-c", "TERM=xterm exec script -qfec \"$0\" /dev/null >&2", line));
}

static void pin_shows_how_far_it_is(void **state G_GNUC_UNUSED)
{
    struct daemon *server = daemon_new("server");
    struct daemon *laptop = daemon_new("laptop");
    struct tap *tap = tap_between(server, laptop);
    daemon_up(server);
    daemon_up(laptop);
    banyan_ok(server, "volume", "create", "home");
    client_write_bytes(home(server), "/film", scratch_noise(1, 4 * MIB), 4 * MIB);
    banyan_ok(laptop, "join", invitation(server), "--store", "none");

    tap_allow(tap, 3 * MIB);
    struct command *pin = start_on_terminal(command_words(laptop, WORDS("pin", "home:/film")));
    WAIT_UNTIL(strstr(command_errors(pin), " to go") != NULL || !command_is_running(pin));
    tap_allow(tap, TAP_UNLIMITED);
    const char *shown = command_finish(pin).err;
    assert_contains(shown, "\r\033[KFetching 0:");
    assert_contains(shown, " here, 1 file (");
    assert_contains(shown, " to go\r\033[K");
    WAIT_UNTIL(figure(laptop, "home", "missing_files") == 0);
}

static int try_writing(struct nfs_context *nfs, const char *path)
{
    struct nfsfh *file = NULL;
    assert_int_equal(nfs_open(nfs, path, O_WRONLY, &file), 0);
    int result = nfs_pwrite(nfs, file, MIB, 1, "x");
    nfs_close(nfs, file);
    return result;
}

static void a_file_larger_than_the_disk_is_read_and_replaced(void **state G_GNUC_UNUSED)
{
    const size_t size = 24 * MIB;
    const char *disk = scratch_disk(16 * MIB);
    struct daemon *server = start_founder("server");
    struct daemon *laptop = daemon_new("laptop");
    laptop->directory = scratch_printf("%s/data", disk);
    daemon_up(laptop);
    void *bytes = scratch_noise(1, size);
    client_write_bytes(home(server), "/film", bytes, size);
    banyan_ok(laptop, "join", invitation(server), "--store", "none");
    assert_file_holds(laptop, "/film", bytes, size);

    /* The cache gives way to what is written here, and works on in the room that is left. */
    struct nfs_context *nfs = home(laptop);
    banyan_ok(laptop, "pin", "home:/own*");
    assert_in_range(figure(laptop, "home", "cache_bytes"), 3 * MIB, 8 * MIB);
    client_write_bytes(nfs, "/own", scratch_noise(2, 7 * MIB), 7 * MIB);
    assert_file_holds(laptop, "/film", bytes, size);

    /* A write into it needs all of it here. The refusal costs neither the file nor the room. */
    assert_true(try_writing(nfs, "/film") < 0);
    assert_file_holds(laptop, "/film", bytes, size);
    client_write(nfs, "/film", "cut short");
    banyan_ok(laptop, "sync");
    assert_string_equal(client_read(home(server), "/film"), "cut short");
    assert_file_holds(server, "/own", scratch_noise(2, 7 * MIB), 7 * MIB);
    banyan_ok(laptop, "fsck");
}

static void a_write_that_cannot_fit_costs_nothing_else(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    struct daemon *phone = start_member("phone", server);
    struct daemon *laptop = daemon_new("laptop");
    laptop->directory = scratch_printf("%s/data", scratch_disk(16 * MIB));
    daemon_up(laptop);
    banyan_ok(laptop, "volume", "create", "own");
    struct nfs_context *own = client_mount(laptop, "own");
    client_write(own, "/diary", "first");
    banyan_ok(laptop, "sync");
    client_write_at(own, "/diary", 0, "later", 5);
    banyan_ok(phone, "unpin", "home:/");
    banyan_ok(server, "unpin", "home:/photo*");
    client_write(home(phone), "/photo", "only here");
    banyan_ok(phone, "sync");
    banyan_ok(phone, "offline");
    client_write_bytes(home(server), "/film", scratch_noise(1, 24 * MIB), 24 * MIB);
    banyan_ok(laptop, "join", invitation(server), "--store", "none");
    banyan_fails(laptop, "pin", "home:/photo");

    assert_true(try_writing(home(laptop), "/film") < 0);
    banyan_ok(laptop, "sync", "own");
    assert_int_equal(figure(laptop, "home", "missing_files"), 1);
    client_write_bytes(own, "/scan", scratch_noise(2, 7 * MIB), 7 * MIB);
    assert_int_equal(json_array_size(banyan_json(laptop, "history", "own:/diary")), 2);
}

static void a_visitor_pins_but_is_never_counted_on(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    banyan_ok(server, "volume", "create", "projects");
    client_write(client_mount(server, "projects"), "/plan", "first");
    banyan_ok(server, "graft", "home:/work", "projects");
    struct daemon *laptop = start_member("laptop", server);
    assert_contains(banyan_ok(laptop, "pin", "home:/work"), "ready for offline use: 1 file");
    assert_contains(banyan_ok(laptop, "doctor"), "mount projects: it is reached only through");
    assert_contains(banyan_fails(laptop, "mount", "projects"), "only through its graft point");
    banyan_ok(laptop, "offline");
    assert_string_equal(client_read(home(laptop), "/work/plan"), "first");
    banyan_ok(laptop, "online");

    banyan_ok(server, "unpin", "projects:/");
    banyan_ok(laptop, "sync");
    banyan_ok(server, "sync");
    assert_int_equal(figure(server, "projects", "unconfirmed_files"), 1);

    struct daemon *mirror = daemon_start("mirror");
    daemon_join("projects", server, mirror);
    banyan_ok(server, "sync");
    assert_int_equal(figure(server, "projects", "unconfirmed_files"), 0);
}

static void a_long_warning_is_cut_short(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    struct nfs_context *nfs = home(server);
    for (unsigned index = 0; index < 13; index++) {
        char *path = scratch_printf("/f%u", index);
        client_write(nfs, path, path);
    }
    banyan_ok(server, "sync");
    const char *shown = banyan_ok(server, "pins", "home");
    assert_contains(shown, "13 files held at one site");
    assert_contains(shown, "server\n...and 3 more\n");
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        harness_test(pin_shows_how_far_it_is),
        harness_test(a_file_larger_than_the_disk_is_read_and_replaced),
        harness_test(a_write_that_cannot_fit_costs_nothing_else),
        harness_test(a_visitor_pins_but_is_never_counted_on),
        harness_test(a_long_warning_is_cut_short),
    };
    if (count > 1) {
        cmocka_set_test_filter(words[1]);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
