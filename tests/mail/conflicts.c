/* Who is told of a conflict, and what. */
#include "tests/mail/fixture.h"

#include <pwd.h>
#include <sys/stat.h>

#define DIGEST_CONFLICTS 500

struct pair {
    struct smtp *smtp;
    struct daemon *a; /* has mail */
    struct daemon *b; /* has none */
    const char *programs;
};

static struct pair start_pair(void)
{
    struct pair pair = {
        .smtp = smtp_start(), .b = daemon_new("b"), .programs = scratch_directory()};
    pair.a = site_with_mail("a", pair.smtp, "");
    const char *trust = scratch_printf("resolvers.trusted_dirs=%s", pair.programs);
    daemon_add_arguments(pair.a, "--set", trust);
    daemon_add_arguments(pair.b, "--set", trust);
    daemon_up(pair.a);
    daemon_up(pair.b);
    found_home(pair.a);
    join_home(pair.a, pair.b);
    return pair;
}

static const char *id_of(const struct daemon *daemon, const char *path)
{
    json_t *conflicts = get(daemon, "conflicts");
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        if (strcmp(json_text_at(json_array_get(conflicts, index), "path"), path) == 0) {
            return json_text_at(json_array_get(conflicts, index), "id");
        }
    }
    test_fail("no conflict at %s", path);
}

static void make_shared_file(const struct pair *pair, int owner, const char *path, const char *text)
{
    struct nfs_context *nfs = home_as(pair->a, owner);
    client_write(nfs, path, text);
    client_chmod(nfs, path, 0666);
    post(pair->a, "sync", NULL);
}

static void check_update(const struct pair *pair)
{
    make_shared_file(pair, CAROL, "/f.bin", "base");
    make_conflict(pair->a, ALICE, pair->b, BOB, "/f.bin");
    json_t *messages =
        smtp_expect(pair->smtp, "alice@example.org", "bob@example.org", "carol@example.org");
    const char *id = id_of(pair->a, "/f.bin");
    const char *body = json_text_at(messages, "1.body");
    assert_string_equal(json_text_at(messages, "1.headers.subject"), "Conflict in home:/f.bin");
    assert_contains(body, "was changed at more than one site");
    assert_contains(body, scratch_printf("  b: written by uid %d, ", BOB));
    assert_contains(body, "6 bytes\n    at a it is /f.conflict-b.bin\n    at b it is /f.bin\n");
    assert_contains(body, "4 bytes\n    at a it is /f.bin\n    at b it is /f.conflict-a.bin\n");
    assert_contains(body, "At b, to keep the version from a:\n    mv ./f.conflict-a.bin ./f.bin\n");
    assert_contains(body, "At b, to keep the version from b:\n    rm ./f.conflict-a.bin\n");
    assert_contains(
        body, scratch_printf("  http://127.0.0.1:%d/#/conflicts/%s\n", pair->a->console_port, id));
    assert_contains(body, scratch_printf("  banyan resolve %s --keep b\n", id));
    banyan_ok(pair->b, "resolve", id, "--keep", "b");
    post(pair->b, "conflicts/resolve", strings("id", id, "action", "undo"));
}

static void check_addresses(const struct pair *pair)
{
    const struct passwd *user = getpwnam("daemon");
    int uid = (int)user->pw_uid;
    post(pair->a, "mail/settings", strings("domain", "users.example"));
    post(pair->a, "mail/addresses", strings("user", "root", "address", "by-name@example.org"));
    make_conflict(pair->a, 0, pair->b, uid, "/named");
    smtp_expect(pair->smtp, "by-name@example.org", "daemon@users.example");

    post(pair->a, "mail/settings", strings("admin", ""));
    make_conflict(pair->a, STRANGER, pair->b, STRANGER + 1, "/strange");
    WAIT_FOR_QUEUE(pair->a, "unaddressed");
    assert_contains(json_text_at(get(pair->a, "status"), "alerts.0"), "set mail.admin");
    post(pair->a, "mail/settings", strings("admin", "admin@example.org"));
    assert_contains(
        json_text_at(smtp_expect(pair->smtp, "admin@example.org"), "0.body"),
        scratch_printf("for uid %d, as an owner or writer, who has no address", STRANGER));

    post(pair->a, "mail/addresses", strings("user", "0", "address", "by-uid@example.org"));
    make_conflict(pair->a, 0, pair->b, 0, "/numbered");
    smtp_expect(pair->smtp, "by-uid@example.org");
}

static void check_orphan(const struct pair *pair)
{
    struct nfs_context *root = home_as(pair->a, 0);
    client_mkdir(root, "/tree");
    client_chmod(root, "/tree", 0777);
    post(pair->a, "sync", NULL);
    post(pair->b, "offline", NULL);
    client_remove(home_as(pair->a, ALICE), "/tree");
    client_write(home_as(pair->b, BOB), "/tree/new", "text");
    reconnect(pair->b);
    const char *body = json_text_at(smtp_expect(pair->smtp, "bob@example.org"), "0.body");
    assert_contains(body, scratch_printf("  a: removed by uid %d", ALICE));
    assert_contains(body, "at a it is /.banyan/orphanage/tree/new\n");
    assert_contains(body,
                    scratch_printf("banyan resolve %s --restore\n", id_of(pair->a, "/tree/new")));
}

static void make_directory(const struct pair *pair, int owner, const char *path, int mode)
{
    struct nfs_context *nfs = home_as(pair->a, owner);
    client_mkdir(nfs, path);
    client_chmod(nfs, path, mode);
}

static void check_privacy(const struct pair *pair)
{
    make_directory(pair, CAROL, "/project", 0777);
    make_directory(pair, ALICE, "/alice", 0700);
    make_directory(pair, ALICE, "/alice/layoffs", 0755);
    make_directory(pair, BOB, "/public", 0755);
    post(pair->a, "sync", NULL);
    post(pair->b, "offline", NULL);
    client_rename(home_as(pair->a, ALICE), "/project", "/alice/layoffs/list");
    client_rename(home_as(pair->b, BOB), "/project", "/public/project");
    reconnect(pair->b);
    json_t *messages =
        smtp_expect(pair->smtp, "alice@example.org", "bob@example.org", "carol@example.org");
    assert_contains(json_text_at(messages, "0.body"), "to /alice/layoffs/list\n");
    assert_contains(json_text_at(messages, "0.body"), "to /public/project\n");
    assert_contains(json_text_at(messages, "1.body"), "to (private)\n");
    assert_string_equal(json_text_at(messages, "1.headers.subject"),
                        "Conflict in home:/public/project");
    assert_lacks(json_text_at(messages, "1.body"), "layoffs");
    assert_lacks(json_text_at(messages, "2.body"), "layoffs");
}

static void check_file_moved_out_of_sight(const struct pair *pair)
{
    make_directory(pair, ALICE, "/team", 0777);
    post(pair->a, "sync", NULL);
    post(pair->b, "offline", NULL);
    client_write_bytes(home_as(pair->a, ALICE), "/team/plan", "\0a", 2);
    client_rename(home_as(pair->a, ALICE), "/team", "/alice/layoffs/team");
    client_write_bytes(home_as(pair->b, BOB), "/team/plan", "\0b", 2);
    reconnect(pair->b);
    json_t *messages = smtp_expect(pair->smtp, "alice@example.org", "bob@example.org");
    assert_contains(json_text_at(messages, "0.body"), "home:/alice/layoffs/team/plan\n");
    assert_string_equal(json_text_at(messages, "1.headers.subject"),
                        "Conflict in home:(private)/plan");
    assert_lacks(json_text_at(messages, "1.body"), "layoffs");
}

static void check_cycle(const struct pair *pair)
{
    make_directory(pair, BOB, "/x", 0755);
    make_directory(pair, BOB, "/y", 0755);
    post(pair->a, "sync", NULL);
    post(pair->b, "offline", NULL);
    client_rename(home_as(pair->a, BOB), "/x", "/y/x");
    client_rename(home_as(pair->b, BOB), "/y", "/x/y");
    reconnect(pair->b);
    const char *body = json_text_at(smtp_expect(pair->smtp, "bob@example.org"), "0.body");
    assert_contains(body, "moved into each other");
    assert_contains(body, "/y/x\n");
    assert_contains(body, "/x/y\n");
}

/* The shell must make the very name of the word that the message offers it. */
static void assert_command_names(const char *body, const char *path)
{
    const char *lead = "At a, to keep the version from b:\n    mv ";
    const char *words = strstr(body, lead);
    assert_non_null(words);
    words += strlen(lead);
    const char *script =
        scratch_printf("set -- %.*s; printf '%%s %%s' $# \"$2\"", (int)strcspn(words, "\n"), words);
    assert_string_equal(command_output(WORDS("bash", "-c", script)), scratch_printf("2 .%s", path));
}

static void check_hostile_names(const struct pair *pair)
{
    g_autofree char *accents = g_strnfill(250, '\xe9');
    const char *const names[][2] = {
        {"x\r\nBcc: eve@example.org\r\n\r\n.\r\nQUIT\r\n",
         "x\\x0d\\x0aBcc: eve@example.org\\x0d\\x0a\\x0d\\x0a.\\x0d\\x0aQUIT\\x0d\\x0a"},
        {"Grüße, 日本語の長いファイル名と絵文字 🌳.bin",
         "Grüße, 日本語の長いファイル名と絵文字 🌳.bin"},
        {"=?UTF-8?B?aGk=?= it's $(date)", "=?UTF-8?B?aGk=?= it's $(date)"},
        {"\u2028'\\\x1b\xff\xc2\x9b\u202e\u202c",
         "\\xe2\\x80\\xa8'\\\\\\x1b\\xff\\xc2\\x9b\\xe2\\x80\\xae\\xe2\\x80\\xac"},
        {accents, "\\xe9\\xe9"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(names); index++) {
        const char *path = scratch_printf("/%s", names[index][0]);
        const char *shown = scratch_printf("home:/%s", names[index][1]);
        make_conflict(pair->a, ALICE, pair->b, ALICE, path);
        json_t *messages = smtp_expect(pair->smtp, "alice@example.org");
        assert_contains(json_text_at(messages, "0.headers.subject"), shown);
        assert_contains(json_text_at(messages, "0.body"), shown);
        assert_contains(json_text_at(messages, "0.body"), "You are told of each conflict once");
        assert_command_names(json_text_at(messages, "0.body"), path);
    }
}

static void check_taken_copy_name(const struct pair *pair)
{
    make_shared_file(pair, ALICE, "/g.conflict-a", "precious");
    make_conflict(pair->a, ALICE, pair->b, ALICE, "/g");
    assert_contains(json_text_at(smtp_expect(pair->smtp, "alice@example.org"), "0.body"),
                    "At b, to keep the version from b:\n    rm ./g.conflict-a-2\n");
    assert_int_equal(client_stat(home_as(pair->b, ALICE), "/g.conflict-a-2").nfs_size, 4);
}

static void check_merge(const struct pair *pair)
{
    make_shared_file(pair, ALICE, "/notes.txt", "1\n2\n3\n4\n5\n");
    post(pair->b, "offline", NULL);
    client_write(home_as(pair->a, ALICE), "/notes.txt", "top\n2\n3\n4\n5\n");
    client_write(home_as(pair->b, BOB), "/notes.txt", "1\n2\n3\n4\nend\n");
    reconnect(pair->b);
    assert_string_equal(client_read(home_as(pair->a, ALICE), "/notes.txt"), "top\n2\n3\n4\nend\n");
}

/* Only the site without mail has this resolver, and it takes several times mail.delay. */
static void check_slow_resolver(const struct pair *pair)
{
    const char *merge = "#!/bin/sh\nsleep 1.5; echo merged >\"$5\"\n";
    assert_int_equal(chmod(pair->programs, 0755), 0);
    assert_int_equal(chmod(scratch_write(pair->programs, "slow-merge", merge, -1), 0755), 0);
    scratch_write(pair->b->directory, "resolvers", "\\.far$ slow-merge\n", -1);
    make_shared_file(pair, ALICE, "/f.far", "base");
    make_conflict(pair->a, ALICE, pair->b, BOB, "/f.far");
    assert_string_equal(client_read(home_as(pair->a, ALICE), "/f.far"), "merged\n");
}

static void check_keep_both(const struct pair *pair)
{
    post(pair->a, "volumes/create", strings("volume", "both", "policy", "keep-both"));
    json_t *invitation = post(pair->a, "invite", strings("volume", "both"));
    post(pair->b, "join", strings("token", json_text_at(invitation, "token")));
    post(pair->b, "offline", NULL);
    client_write_bytes(client_mount(pair->a, "both"), "/n", "\0a", 2);
    client_write_bytes(client_mount(pair->b, "both"), "/n", "\0b", 2);
    reconnect(pair->b);
    assert_string_equal(client_list(client_mount(pair->a, "both"), "/"), "n.a n.b");
}

static void check_digest(const struct pair *pair)
{
    struct nfs_context *at_a = home_as(pair->a, ALICE);
    struct nfs_context *at_b = home_as(pair->b, ALICE);
    post(pair->b, "offline", NULL);
    for (int index = 0; index < DIGEST_CONFLICTS; index++) {
        const char *path = scratch_printf("/%03d.bin", index);
        client_write_bytes(at_a, path, scratch_noise(index, 8), 8);
        client_write_bytes(at_b, path, scratch_noise(index, 9), 9);
    }
    reconnect(pair->b);
    json_t *messages = smtp_expect(pair->smtp, "alice@example.org");
    assert_string_equal(json_text_at(messages, "0.headers.subject"), "500 conflicts in home");
    const char *rest = json_text_at(messages, "0.body");
    for (int index = 0; index < DIGEST_CONFLICTS; index++) {
        const char *line = scratch_printf("at a it is /%03d.conflict-b.bin\n", index);
        rest = g_strstr_len(rest, 2000, line);
        assert_non_null(rest);
    }
}

/* A message too many would be the next one that a later check gets. */
static void owners_and_writers_learn_what_they_need_and_no_more(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    check_merge(&pair);
    check_slow_resolver(&pair);
    check_keep_both(&pair);
    check_update(&pair);
    check_addresses(&pair);
    check_orphan(&pair);
    check_privacy(&pair);
    check_file_moved_out_of_sight(&pair);
    check_cycle(&pair);
    check_hostile_names(&pair);
    check_taken_copy_name(&pair);
    check_digest(&pair);
    assert_no_more_mail(pair.smtp, pair.a, pair.b);
}

int run_conflict_tests(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(owners_and_writers_learn_what_they_need_and_no_more),
    };
    return cmocka_run_group_tests_name("conflicts", tests, NULL, NULL);
}
