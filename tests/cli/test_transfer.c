/* import, export, ls and cat. */
#include "tests/cli/unprivileged.h"

#include <signal.h>
#include <sys/stat.h>

#define MEBIBYTE (1 << 20)

static char *run_in(const char *directory, const char *script)
{
    return command_output(WORDS("env", "-C", directory, "sh", "-ec", script));
}

/* Every attribute and byte that a copy must keep, as text. */
static char *describe_tree(const char *directory)
{
    return run_in(directory, "export LC_ALL=C; {"
                             " find . -type d -printf '%p %m %U:%G %T@\\n';"
                             " find . ! -type d -printf '%p %y %m %U:%G %T@ %n %s %l\\n';"
                             " find . -type f -exec cksum {} +;"
                             " find . -type c -exec stat -c '%n %t:%T' {} +;"
                             " } | sort");
}

static const char *make_tree(void)
{
    const char *top = scratch_directory();
    scratch_write(top, "large", scratch_noise(1, 9 * MEBIBYTE + 1), 9 * MEBIBYTE + 1);
    run_in(top,
           "mkdir -p d/deep/er empty; echo text >d/f; : >nothing; mkfifo pipe;"
           " ln d/f d/deep/link; ln large large-too; ln -s d/f near; ln -s /no/where far;"
           " echo odd >\"$(printf 'new\\nline \\377 \\\\x80 %%20')\";"
           " echo long >\"$(printf '%0255d' 0)\";"
           " echo start >holes; truncate -s 3M holes; echo mid >>holes; truncate -s 7M holes;"
           " if [ \"$(id -u)\" = 0 ]; then chown -h 1234:5678 d/f near d; mknod null c 1 3; fi;"
           " chmod 4751 d/f; chmod 2750 d; chmod 1777 empty; chmod 555 d/deep; chmod 751 .;"
           " touch -h -d '2001-02-03 04:05:06.123456789' d/f near d/deep large .");
    return top;
}

static struct daemon *start_with_home(const char *name)
{
    struct daemon *daemon = daemon_start(name);
    banyan_ok(daemon, "volume", "create", "home");
    return daemon;
}

static const char *copy_out(struct daemon *daemon, const char *place)
{
    const char *copy = scratch_printf("%s/copy", scratch_directory());
    banyan_ok(daemon, "export", place, copy);
    return copy;
}

static void a_tree_survives_import_a_crash_nfs_and_export(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    const char *tree = make_tree();
    const char *expected = describe_tree(tree);
    assert_int_equal(json_number_at(banyan_json(a, "import", tree, "home:/in/here"), "directories"),
                     5);
    daemon_kill(a);
    daemon_up(a);
    assert_string_equal(describe_tree(copy_out(a, "home:/in/here")), expected);

    struct daemon *b = start_with_home("b");
    banyan_ok(b, "import", client_url(a, "home/in/here"), "home:/");
    assert_string_equal(describe_tree(copy_out(b, "home:/")), expected);

    banyan_ok(b, "import", tree, "home:/");
    assert_string_equal(describe_tree(copy_out(b, "home:/")), expected);
    assert_string_equal(banyan_ok(b, "conflicts"), "No conflicts.\n");
}

static void ls_and_cat_show_what_is_there(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    const char *tree = make_tree();
    banyan_ok(a, "import", tree, "home:/");
    assert_string_equal(banyan_ok(a, "ls", "home:/d"), "deep\nf\n");
    assert_contains(banyan_ok(a, "ls", "home:"), "\nnew\\x0aline \\xff \\x80 %20\n");
    assert_contains(banyan_ok(a, "ls", "-l", "home:/d/f"), "-rwsr-x--x  2  ");
    assert_contains(banyan_ok(a, "ls", "-l", "home:/near"), "2001-02-03 04:05:06  near -> d/f\n");
    assert_int_equal(json_number_at(banyan_json(a, "ls", "home:/d"), "1.size"), 5);
    assert_string_equal(banyan_ok(a, "cat", "home:/new\nline \377 \\x80 %20"), "odd\n");

    size_t length = 0;
    const char *holes = scratch_read(scratch_printf("%s/holes", tree), &length);
    struct outcome printed = banyan(a, "cat", "home:/holes");
    assert_int_equal(printed.out_length, length);
    assert_memory_equal(printed.out, holes, length);
    assert_contains(banyan_fails(a, "cat", "home:/d"), "is a directory");
    assert_contains(banyan_fails(a, "cat", "home:/absent"), "home:/absent: No such file");
}

static void holes_stay_holes_past_4_gibibytes(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    const char *top = scratch_directory();
    run_in(top, "truncate -s 5G image; echo data >>image; truncate -s 1T image");
    banyan_ok(a, "import", scratch_printf("%s/image", top), "home:/image");
    assert_true(json_number_at(banyan_json(a, "status"), "volumes.0.stored_bytes") < MEBIBYTE);

    const char *copy = copy_out(a, "home:/image");
    struct stat status;
    assert_int_equal(stat(scratch_printf("%s/image", copy), &status), 0);
    assert_int_equal(status.st_size, INT64_C(1) << 40);
    assert_true(status.st_blocks * 512 < MEBIBYTE);
    assert_string_equal(run_in(copy, "dd if=image bs=1 skip=5G count=5 status=none"), "data\n");
}

static void a_large_directory_takes_many_requests(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    const char *tree = scratch_directory();
    for (int number = 0; number < 2100; number++) {
        scratch_write(tree, scratch_printf("%d", number), scratch_printf("file %d", number), -1);
    }
    banyan_ok(a, "import", tree, "home:/");
    assert_string_equal(describe_tree(copy_out(a, "home:/")), describe_tree(tree));
}

static void what_cannot_be_read_is_named_and_the_rest_copied(void **state G_GNUC_UNUSED)
{
    const char *top = scratch_directory();
    struct daemon *a = daemon_new("a");
    a->directory = scratch_printf("%s/data", top);
    daemon_up(a);
    banyan_ok(a, "volume", "create", "home");
    run_in(top, "echo 1 >open; echo 2 >shut; chmod 0 shut; mkdir .banyan");
    struct outcome outcome =
        command_expect(1, unprivileged(command_words(a, WORDS("import", top, "home:/"))));
    assert_contains(outcome.err, "left out 3 names");
    assert_contains(outcome.out, "Left out shut: Permission denied\n");
    assert_contains(outcome.out, "Left out data: it is the data directory");
    assert_contains(outcome.out, "Left out .banyan: that name is reserved");
    assert_string_equal(banyan_ok(a, "ls", "home:/"), "open\n");

    const char *loop = banyan_fails(a, "import", client_url(a, "home"), "home:/d/copy");
    assert_contains(loop, "d/copy: it is the destination");
}

static void a_wrong_source_or_destination_changes_nothing(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    const char *top = scratch_directory();
    const char *file = scratch_write(top, "f", "local", -1);
    client_write(client_mount(a, "home"), "/f", "stored");
    assert_contains(banyan_fails(a, "import", scratch_printf("%s/absent", top), "home:/"),
                    "No such file");
    assert_contains(banyan_fails(a, "import", top, "other:/"), "no volume 'other'");
    assert_contains(banyan_fails(a, "import", top, "home:/f"), "Not a directory");
    assert_contains(banyan_fails(a, "import", file, "home:/"), "Is a directory");
    assert_contains(banyan_fails(a, "import", client_url(a, "other"), "home:/"), "cannot mount");
    assert_contains(banyan_fails(a, "import", client_url(daemon_new("down"), "home"), "home:/"),
                    "cannot mount");
    assert_contains(banyan_fails(a, "export", "home:/", top), "is not empty");
    assert_contains(banyan_fails(a, "export", "home:/f", top), "File exists");
    assert_string_equal(scratch_read(file, NULL), "local");
    assert_string_equal(banyan_ok(a, "ls", "home:/"), "f\n");
    assert_string_equal(banyan_ok(a, "cat", "home:/f"), "stored");
}

static void an_export_without_privilege_drops_setuid_and_says_so(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct nfs_context *root = client_mount_as(a, "home", 0, 0);
    client_write(root, "/tool", "text");
    assert_int_equal(nfs_chown(root, "/tool", 1234, 1234), 0);
    client_chmod(root, "/tool", 04755);
    const char *copy = scratch_directory();
    struct outcome outcome =
        command_expect(0, unprivileged(command_words(a, WORDS("export", "home:/", copy))));
    assert_contains(outcome.err, "only root can keep other owners");
    assert_string_equal(run_in(copy, "stat -c %a tool"), "755\n");
}

/* The source, 1 TiB of zeros over NFS behind some data, cannot end before the test ends it. */
static struct command *start_endless_import(struct daemon *from, struct daemon *to,
                                            struct nfs_context *home)
{
    struct nfs_context *old = client_mount(from, "home");
    client_write_bytes(old, "/f", scratch_noise(1, 6 * MEBIBYTE), 6 * MEBIBYTE);
    assert_int_equal(nfs_truncate(old, "/f", UINT64_C(1) << 40), 0);
    client_write(home, "/f", "before");
    struct command *import =
        command_start(command_words(to, WORDS("import", client_url(from, "home"), "home:/")));
    WAIT_UNTIL(strcmp(client_list(home, "/"), "f") != 0);
    return import;
}

static void an_interrupted_import_leaves_no_stump(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct nfs_context *home = client_mount(a, "home");
    struct command *import = start_endless_import(start_with_home("old"), a, home);
    kill(command_pid(import), SIGINT);
    assert_contains(command_finish(import).err, "interrupted");
    assert_string_equal(client_list(home, "/"), "f");
    assert_string_equal(client_read(home, "/f"), "before");
}

static bool has_unread_call(const struct daemon *daemon)
{
    const char *filter = scratch_printf("sport = :%d", daemon->nfs_port);
    const char *sockets = command_output(WORDS("ss", "-Htn", "state", "established", filter));
    return g_regex_match_simple("^[1-9]", sockets, G_REGEX_MULTILINE, 0);
}

/* A server that dies with a call unread resets the connection, and libnfs then strands the call. */
static void an_import_ends_when_its_server_dies(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_with_home("a");
    struct daemon *old = start_with_home("old");
    struct nfs_context *home = client_mount(a, "home");
    struct command *import = start_endless_import(old, a, home);
    bool is_caught = false;
    while (!is_caught) {
        kill(command_pid(old->process), SIGCONT);
        banyan_ok(old, "status");
        kill(command_pid(old->process), SIGSTOP);
        for (int look = 0; look < 20 && !is_caught; look++) {
            is_caught = has_unread_call(old);
        }
    }
    daemon_kill(old);
    struct outcome outcome = command_finish(import);
    assert_int_equal(outcome.status, 1);
    assert_contains(outcome.err, "run the import again");
    assert_string_equal(client_list(home, "/"), "f");
    assert_string_equal(client_read(home, "/f"), "before");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_tree_survives_import_a_crash_nfs_and_export),
        harness_test(ls_and_cat_show_what_is_there),
        harness_test(holes_stay_holes_past_4_gibibytes),
        harness_test(a_large_directory_takes_many_requests),
        harness_test(what_cannot_be_read_is_named_and_the_rest_copied),
        harness_test(a_wrong_source_or_destination_changes_nothing),
        harness_test(an_export_without_privilege_drops_setuid_and_says_so),
        harness_test(an_interrupted_import_leaves_no_stump),
        harness_test(an_import_ends_when_its_server_dies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
