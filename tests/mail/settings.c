/* The settings and the address map, in their files and through the API. */
#include "console/mail/addresses.h"
#include "console/mail/mail.h"
#include "tests/mail/fixture.h"

#include <signal.h>
#include <sys/stat.h>

static const char *dump(const json_t *value)
{
    return scratch_keep(json_dumps(value, JSON_COMPACT), free);
}

static const char *read_map(const char *directory, json_t *problems)
{
    json_auto_t *map = addresses_read(directory, problems);
    return dump(map);
}

static void the_map_is_read_as_people_write_it(void **state G_GNUC_UNUSED)
{
    static const char *const spellings[] = {
        "root a@example.org\n7 b@example.org\n",
        "\xef\xbb\xbf# users\r\n\r\n  ROOT\ta@example.org  # boss\r\n007   b@example.org",
        "root: a@example.org\n; old\n7 = \"b@example.org\"\n",
        "user,address\n\"root\",\"a@example.org\",\n,,\n7;b@example.org;\n",
        "root The Boss <a@example.org>\n7\xc2\xa0mailto:b@example.org\n",
        "root old@example.org\nroot a@example.org\n7 b@example.org\n",
    };
    char *directory = scratch_directory();
    json_auto_t *problems = json_array();
    assert_string_equal(read_map(directory, problems), "{}");
    for (size_t index = 0; index < G_N_ELEMENTS(spellings); index++) {
        scratch_write(directory, ADDRESSES_FILE, spellings[index], -1);
        assert_string_equal(read_map(directory, problems),
                            "{\"root\":\"a@example.org\",\"7\":\"b@example.org\"}");
    }
    assert_string_equal(dump(problems), "[]");
}

static void a_bad_line_of_the_map_is_named_and_spoils_no_other(void **state G_GNUC_UNUSED)
{
    char *directory = scratch_directory();
    json_auto_t *problems = json_array();
    scratch_write(directory, ADDRESSES_FILE,
                  "1 a@example.org\n2\n3 c@example.org, d@example.org\n4 j\xf6rg@example.org\n"
                  "no-such-user e@example.org\n",
                  -1);
    assert_string_equal(read_map(directory, problems),
                        "{\"1\":\"a@example.org\",\"no-such-user\":\"e@example.org\"}");
    assert_int_equal(json_array_size(problems), 4);
    assert_contains(json_text_at(problems, "0"), "mail.addresses:2: cannot read '2'");
    assert_contains(json_text_at(problems, "1"),
                    ":3: 'c@example.org, d@example.org' is not a mail");
    assert_contains(json_text_at(problems, "2"), ":4: ");
    assert_contains(json_text_at(problems, "3"), ":5: this machine has no user 'no-such-user'");
}

static void servers_that_libesmtp_cannot_use_are_refused(void **state G_GNUC_UNUSED)
{
    assert_true(mail_check_server("mail.example:587", NULL));
    assert_false(mail_check_server("mail.example:465", NULL));
    assert_false(mail_check_server("[2001:db8::1]:587", NULL));
    assert_false(mail_check_server("mail.example", NULL));
}

static const char *file_of(const struct daemon *daemon, const char *name)
{
    return scratch_read(scratch_printf("%s/%s", daemon->directory, name), NULL);
}

static void check_refused_changes(const struct daemon *a)
{
    static const char *const changes[][3] = {
        {"admin", "nobody", "is not a mail address"},
        {"tls", "off", "give the password again"},
        {"user", "x\n[log]\nlevel = debug", "cannot hold"},
        {"user", "x #y", "cannot hold"},
        {"delay", "5s", "fixed by --set"},
        {"password", " padded", "cannot hold"},
    };
    const char *before = file_of(a, "banyan.conf");
    for (size_t index = 0; index < G_N_ELEMENTS(changes); index++) {
        const char *const *change = changes[index];
        assert_contains(
            post_fails(a, "mail/settings", strings("grace", "1h", change[0], change[1])),
            change[2]);
    }
    assert_string_equal(file_of(a, "banyan.conf"), before);
}

static void check_address_changes(struct daemon *a)
{
    scratch_write(a->directory, ADDRESSES_FILE, "# staff\nRoot: old@example.org\n5\n", -1);
    daemon_signal(a, SIGHUP);
    WAIT_UNTIL(json_at(get(a, "mail"), "addresses.0") != NULL);
    assert_contains(json_text_at(get(a, "status"), "alerts.0"), "mail.addresses:3: ");
    post(a, "mail/addresses", strings("user", "root", "address", "new@example.org"));
    post(a, "mail/addresses", strings("user", "5", "address", ""));
    json_t *report = post(a, "mail/addresses", strings("user", "6", "address", "six@example.org"));
    assert_string_equal(file_of(a, ADDRESSES_FILE),
                        "# staff\nroot new@example.org\n6 six@example.org\n");
    assert_string_equal(json_text_at(report, "addresses.1.address"), "six@example.org");
    assert_contains(post_fails(a, "mail/addresses", strings("user", "x\ny", "address", "x@y.org")),
                    "has no user");
}

static void the_api_edits_the_files_and_keeps_the_password(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    g_mkdir_with_parents(a->directory, 0700);
    scratch_write(a->directory, "banyan.conf",
                  "mail.domain = old.example\n[Mail]\n# who\nAdmin = old@example.org\n\n"
                  "[log]\nlevel = info\n",
                  -1);
    daemon_add_arguments(a, "--set", "Mail.Delay=3");
    daemon_up(a);
    assert_true(json_is_false(json_at(get(a, "status"), "mail.enabled")));
    assert_contains(post_fails(a, "mail/test", strings("address", "x@example.org")),
                    "set mail.server");

    const char *server = scratch_printf("localhost:%d", daemon_reserve_port());
    json_t *report = post(a, "mail/settings",
                          strings("server", server, "admin", "new@example.org", "domain", "",
                                  "user", "postman", "password", PASSWORD, "delay", "3s"));
    assert_string_equal(file_of(a, "banyan.conf"),
                        scratch_printf("[Mail]\n# who\nadmin = new@example.org\nserver = %s\n"
                                       "user = postman\n\n[log]\nlevel = info\n",
                                       server));
    assert_string_equal(json_text_at(report, "settings.admin"), "new@example.org");
    assert_string_equal(dump(json_at(report, "locked")), "[\"delay\"]");
    assert_true(json_is_true(json_at(report, "has_password")));
    assert_lacks(dump(report), "s3cret");
    assert_lacks(daemon_log(a), "s3cret");
    struct stat password;
    assert_int_equal(stat(scratch_printf("%s/mail.password", a->directory), &password), 0);
    assert_int_equal(password.st_mode & 0777, 0600);
    check_refused_changes(a);
    check_address_changes(a);
}

int run_settings_tests(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_map_is_read_as_people_write_it),
        harness_test(a_bad_line_of_the_map_is_named_and_spoils_no_other),
        harness_test(servers_that_libesmtp_cannot_use_are_refused),
        harness_test(the_api_edits_the_files_and_keeps_the_password),
    };
    return cmocka_run_group_tests_name("settings", tests, NULL, NULL);
}
