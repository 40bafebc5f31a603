/* Ficus lists, the order of selection, and the resolvers that read no content. */
#include "tests/resolvers/pair.h"

#include <fcntl.h>

#define BASE "1\n2\n3\n4\n5\n"
#define TOP "one\n2\n3\n4\n5\n"
#define END "1\n2\n3\n4\nfive\n"
#define MERGED "one\n2\n3\n4\nfive\n"
#define ALICES_LIST "/.banyan/resolvers/50001"

static void lists_at_both(const char *text)
{
    pair_list(&ash, text);
    pair_list(&elm, text);
}

static void a_merge_is_undone_and_stays_undone_until_a_retry(void **state G_GNUC_UNUSED)
{
    pair_put("/undo/f.txt", BASE, ALICE, 0640);
    pair_part();
    pair_edit("/undo/f.txt", TOP, END);
    pair_meet();
    pair_expect("/undo/f.txt", MERGED);
    assert_int_equal(client_stat(elm.nfs, "/undo/f.txt").nfs_uid, ALICE);
    json_t *conflict = conflict_at(pair_log(&elm), "/undo/f.txt");
    assert_string_equal(json_text_at(conflict, "resolved_by.resolver"), "text");
    const char *id = json_text_at(conflict, "id");
    struct end *judge = strcmp(json_text_at(conflict, "resolved_by.site"), "ash") ? &elm : &ash;
    assert_true(json_array_size(banyan_json(judge->daemon, "history", "home:/undo/f.txt")) >= 4);

    banyan_ok(judge->daemon, "resolve", id, "--undo");
    banyan_ok(elm.daemon, "sync");
    conflict = conflict_at(pair_log(&ash), "/undo/f.txt");
    assert_string_equal(json_text_at(conflict, "state"), "open");
    assert_true(json_is_true(json_at(conflict, "undone")));
    assert_true(json_is_true(json_at(conflict, "waiting")));
    pair_expect_sides("/undo/f", ".txt", TOP, END);

    banyan_ok(ash.daemon, "resolve", id, "--retry");
    assert_string_equal(client_read(ash.nfs, "/undo/f.txt"), MERGED);
}

static void a_side_that_was_once_kept_is_not_taken_for_the_ancestor(void **state G_GNUC_UNUSED)
{
    pair_put("/kept/f", "nine\n", 0, 0644);
    pair_part();
    pair_edit("/kept/f", "ten\n", "noon\n");
    pair_meet();
    const char *id = json_text_at(conflict_at(pair_log(&ash), "/kept/f"), "id");
    banyan_ok(ash.daemon, "resolve", id, "--keep", "ash");
    banyan_ok(ash.daemon, "resolve", id, "--undo");
    assert_contains(banyan_fails(ash.daemon, "resolve", id, "--retry"), "no resolver applies");
    banyan_ok(ash.daemon, "sync");
    pair_expect_sides("/kept/f", "", "ten\n", "noon\n");
}

/* An edit of a copy has a vector beyond the editor's own side, though it lacks that side's lines.
 */
static void a_site_that_comes_late_merges_from_the_logged_ancestor(void **state G_GNUC_UNUSED)
{
    struct daemon *ivy = pair_another("ivy");
    daemon_link("late", ash.daemon, elm.daemon);
    daemon_join("late", ash.daemon, ivy);
    struct nfs_context *at_ash = client_mount_as(ash.daemon, "late", 0, 0);
    client_write(at_ash, "/f", "1\n-\n2\n-\n3\n-\n4\n");
    banyan_ok(ash.daemon, "sync");
    pair_configure(&ash, "enabled = no\n");
    pair_configure(&elm, "enabled = no\n");
    banyan_ok(elm.daemon, "offline");
    client_write(at_ash, "/f", "first\n-\n2\n-\n3\n-\n4\n");
    banyan_ok(ash.daemon, "sync");
    banyan_ok(ivy, "offline");
    client_write(client_mount_as(elm.daemon, "late", 0, 0), "/f", "1\n-\n2\n-\nelm\n-\n4\n");
    banyan_ok(elm.daemon, "online");
    banyan_ok(elm.daemon, "sync");
    client_write(at_ash, "/f", "first\n-\nsecond\n-\n3\n-\n4\n");
    client_write(at_ash, "/f.conflict-elm", "1\n-\n2\n-\nelm\n-\ncopy\n");
    banyan_ok(ash.daemon, "sync");
    banyan_ok(ivy, "online");
    banyan_ok(ivy, "sync");
    const char *merged = client_read(at_ash, "/f");
    pair_configure(&ash, "");
    pair_configure(&elm, "");
    banyan_ok(ash.daemon, "peer", "forget", "ivy");
    daemon_stop(ivy);
    assert_string_equal(merged, "first\n-\nsecond\n-\nelm\n-\ncopy\n");
}

static void each_list_has_its_turn_in_order(void **state G_GNUC_UNUSED)
{
    pair_program("coda-no", "echo not mine; exit 1");
    pair_program("personal-no", "exit 3");
    pair_program("site-no", "kill -9 $$");
    pair_list(&ash, "^/order/ site-no\n^/other/ newest\n");
    pair_put("/order/ResolveFile", "*:\n  coda-no\n", ALICE, 0644);
    pair_put("/order/f", "base", ALICE, 0644);
    client_write(client_mount_as(elm.daemon, "home", ALICE, ALICE), ALICES_LIST,
                 "^/order/ personal-no\n");
    pair_part();
    pair_edit("/order/f", "a", "e");
    pair_meet();
    json_t *conflict = conflict_at(pair_log(&ash), "/order/f");
    assert_string_equal(conflict_attempts(conflict),
                        "coda-no:failed personal-no:failed site-no:failed text:declined");
    assert_string_equal(json_text_at(conflict, "resolvers.0.output"), "not mine\n");
    assert_string_equal(json_text_at(conflict, "resolvers.1.source"), "home:" ALICES_LIST);
    assert_true(json_is_true(json_at(conflict, "waiting")));

    json_t *explained = banyan_json(ash.daemon, "resolvers", "explain", "home:/order/f");
    assert_string_equal(json_text_at(explained, "conflict"), json_text_at(conflict, "id"));
    assert_int_equal(json_array_size(json_at(explained, "rules")), 4);
    assert_string_equal(json_text_at(explained, "rules.2.resolver"), "site-no");
    assert_contains(banyan_ok(ash.daemon, "resolvers", "list"), "    1  ^/order/ personal-no\n");
}

static void a_personal_list_is_its_users_alone(void **state G_GNUC_UNUSED)
{
    struct nfs_context *alice = client_mount_as(ash.daemon, "home", ALICE, ALICE);
    struct nfs_context *bob = client_mount_as(elm.daemon, "home", BOB, BOB);
    struct nfsfh *handle = NULL;
    assert_int_equal(nfs_creat(bob, "/.banyan/resolvers/50003", 0644, &handle), -EACCES);
    client_write(alice, "/.banyan/resolvers/draft", "^/own/ prefer elm\n");
    client_rename(alice, "/.banyan/resolvers/draft", ALICES_LIST);
    client_chmod(alice, ALICES_LIST, 0666);
    pair_put("/own/alices", "base", ALICE, 0666);
    pair_put("/own/bobs", "base", BOB, 0666);
    pair_part();
    assert_string_equal(client_list(bob, "/.banyan/resolvers"), "50001");
    assert_true(nfs_open(bob, ALICES_LIST, O_RDONLY, &handle) < 0);
    assert_true(nfs_truncate(bob, ALICES_LIST, 0) < 0);
    assert_true(nfs_unlink(bob, ALICES_LIST) < 0);
    assert_int_equal(nfs_link(bob, ALICES_LIST, "/own/link"), -EXDEV);
    client_write(bob, "/.banyan/resolvers/mine", ".* discard\n");
    assert_true(nfs_rename(bob, "/.banyan/resolvers/mine", ALICES_LIST) < 0);
    assert_true(nfs_mkdir(bob, "/.banyan/resolvers/d") < 0);

    pair_edit("/own/alices", "a", "e");
    pair_edit("/own/bobs", "a", "e");
    pair_meet();
    pair_expect("/own/alices", "e");
    assert_string_equal(client_list(ash.nfs, "/own"), "alices bobs bobs.conflict-elm");
}

static void a_program_gets_the_kind_and_four_files(void **state G_GNUC_UNUSED)
{
    pair_program("show", "echo \"$1|$2|$(cat \"$3\")|$(cat \"$4\")|$(cat \"$5\")\" >\"$6\"");
    pair_list(&ash, "^/call/  show 'a b; $(c)'\n");
    pair_list(&elm, "");
    pair_put("/call/-updated", "base", 0, 0644);
    pair_put("/call/d/removed", "base", 0, 0644);
    pair_part();
    pair_edit("/call/-updated", "a", "e");
    pair_edit("/call/named", "a", "e");
    client_remove(ash.nfs, "/call/d");
    client_write(elm.nfs, "/call/d/removed", "e");
    pair_meet();
    pair_expect("/call/-updated", "a b; $(c)|update|base|a|e\n");
    pair_expect("/call/named", "a b; $(c)|name||a|e\n");
    pair_expect("/call/d/removed", "a b; $(c)|remove|||e\n");
}

static void rules_select_by_kind_and_by_type(void **state G_GNUC_UNUSED)
{
    lists_at_both("^/select/ kind=name keep-both\n"
                  "^/select/ type=image/* prefer ash\n"
                  "^/select/gone$ restore\n");
    pair_put("/select/picture", "GIF89a0000000", 0, 0644);
    pair_put("/select/words", "some words\n", 0, 0644);
    pair_put("/select/gone", "base", 0, 0644);
    pair_part();
    pair_edit("/select/picture", "GIF89a1111111", "GIF89a2222222");
    pair_edit("/select/words", "other words\n", "more words\n");
    pair_edit("/select/new", "a", "e");
    client_remove(ash.nfs, "/select/gone");
    client_write(elm.nfs, "/select/gone", "e");
    pair_meet();
    assert_string_equal(client_list(ash.nfs, "/select"),
                        "gone new.ash new.elm picture words words.conflict-elm");
    pair_expect("/select/picture", "GIF89a1111111");
    pair_expect("/select/gone", "e");
}

static void set_mtime(const struct end *end, const char *path, long seconds)
{
    struct timeval times[2] = {{.tv_sec = seconds}, {.tv_sec = seconds}};
    assert_int_equal(nfs_utimes(end->nfs, path, times), 0);
}

static void lossy_resolvers_leave_the_inputs_in_history(void **state G_GNUC_UNUSED)
{
    pair_list(&ash, "/lossy/new newest\n/lossy/cut truncate\n/lossy/(core|orphan) discard\n");
    pair_list(&elm, "");
    const char *const *paths = WORDS("/lossy/new", "/lossy/cut", "/lossy/core", "/lossy/orphan");
    for (const char *const *path = paths; *path != NULL; path++) {
        pair_put(*path, "base", ALICE, 0644);
    }
    pair_part();
    for (const char *const *path = paths; *path != NULL; path++) {
        pair_edit(*path, "a", "e");
    }
    client_remove(ash.nfs, "/lossy/orphan");
    set_mtime(&ash, "/lossy/new", 1000);
    set_mtime(&elm, "/lossy/new", 2000);
    pair_meet();
    assert_string_equal(client_list(elm.nfs, "/lossy"), "cut new");
    assert_false(client_exists(elm.nfs, "/.banyan/orphanage/lossy/orphan"));
    pair_expect("/lossy/new", "e");
    pair_expect("/lossy/cut", "");

    json_t *log = pair_log(&ash);
    const char *ids[4];
    for (size_t index = 0; index < G_N_ELEMENTS(ids); index++) {
        ids[index] = json_text_at(conflict_at(log, paths[index]), "id");
    }
    banyan_ok(ash.daemon, "resolve", "--undo", ids[0], ids[1], ids[2], ids[3]);
    banyan_ok(ash.daemon, "sync");
    for (size_t index = 0; index < 3; index++) {
        pair_expect_sides(paths[index], "", "a", "e");
    }
    assert_string_equal(client_read(ash.nfs, "/.banyan/orphanage/lossy/orphan"), "e");
}

static void the_shipped_list_settles_name_conflicts(void **state G_GNUC_UNUSED)
{
    lists_at_both("");
    pair_put("/Mail/inbox/1", "old", ALICE, 0600);
    pair_part();
    pair_edit("/Mail/inbox/2", "a2", "e2");
    pair_edit("/Mail/inbox/3", "a3", "e3");
    pair_edit("/Mail/.gitignore", "*.a\n", "*.e\n");
    pair_meet();
    assert_string_equal(client_list(elm.nfs, "/Mail/inbox"), "1 2 3 4 5");
    pair_expect("/Mail/inbox/2", "a2");
    pair_expect("/Mail/inbox/4", "e2");
    pair_expect("/Mail/inbox/5", "e3");
    pair_expect("/Mail/.gitignore", "*.a\n*.e\n");
}

static void a_large_result_is_committed_whole(void **state G_GNUC_UNUSED)
{
    g_autoptr(GString) middle = g_string_new(NULL);
    while (middle->len < 200000) {
        g_string_append_printf(middle, "line %zu\n", middle->len);
    }
    pair_put("/large/f", scratch_printf("top\n%send\n", middle->str), 0, 0644);
    pair_part();
    pair_edit("/large/f", scratch_printf("TOP\n%send\n", middle->str),
              scratch_printf("top\n%sEND\n", middle->str));
    pair_meet();
    pair_expect("/large/f", scratch_printf("TOP\n%sEND\n", middle->str));
}

static void the_example_in_etc_works(void **state G_GNUC_UNUSED)
{
    const char *top = g_getenv("BANYAN_SOURCE") != NULL ? g_getenv("BANYAN_SOURCE") : "..";
    pair_program("add-up", scratch_read(scratch_printf("%s/etc/resolvers/add-up", top), NULL));
    lists_at_both(scratch_read(scratch_printf("%s/etc/resolvers/resolvers", top), NULL));
    pair_put("/example/birds.counts", "owl 1\nwren 5\n", ALICE, 0600);
    pair_part();
    pair_edit("/example/birds.counts", "owl 3\nwren 5\n", "jay 1\nowl 2\nwren 4\n");
    pair_meet();
    pair_expect("/example/birds.counts", "jay 1\nowl 4\nwren 4\n");
}

static void a_syntax_error_names_its_file_and_line(void **state G_GNUC_UNUSED)
{
    pair_list(&ash, "# fine\n\\.txt$ text\n(unclosed newest\n.* newest\n");
    pair_list(&elm, "");
    pair_put("/syntax/ResolveFile", "*.a:\n  file-resolve $>\n\nno colon here\n", 0, 0644);
    pair_put("/syntax/f.a", "base", 0, 0644);
    pair_part();
    pair_edit("/syntax/f.a", "a", "e");
    pair_meet();
    json_t *conflict = conflict_at(pair_log(&ash), "/syntax/f.a");
    const char *in_list = scratch_printf("%s/resolvers:3: ", ash.daemon->directory);
    assert_string_equal(conflict_attempts(conflict), "-:error -:error text:declined");
    assert_contains(json_text_at(conflict, "resolvers.0.message"), "home:/syntax/ResolveFile:4: ");
    assert_contains(json_text_at(conflict, "resolvers.1.message"), in_list);
    struct outcome check = banyan(ash.daemon, "resolvers", "check");
    assert_int_equal(check.status, 1);
    assert_contains(check.out, "home:/syntax/ResolveFile:4: ");
    assert_contains(check.out, in_list);

    pair_list(&ash, "");
    client_write(ash.nfs, "/syntax/ResolveFile", "*.a:\n  file-resolve $> $>[2]\n");
    banyan_ok(ash.daemon, "sync");
    pair_expect("/syntax/f.a", "e");
    banyan_ok(ash.daemon, "resolvers", "check");
}

static json_t *post(const char *route, const char *body)
{
    const char *token = scratch_read(scratch_printf("%s/admin.token", ash.daemon->directory), NULL);
    return command_json(
        WORDS("curl", "-sS", "--noproxy", "*", "-H",
              scratch_printf("Authorization: Bearer %.*s", (int)strcspn(token, "\n"), token), "-H",
              "Content-Type: application/json", "-d", body,
              scratch_printf("http://127.0.0.1:%d/api/v1/%s", ash.daemon->console_port, route)));
}

static void lists_are_tried_and_saved_through_the_api(void **state G_GNUC_UNUSED)
{
    const char *personal = "\"scope\": \"personal\", \"volume\": \"home\", \"uid\": 50002";
    json_t *reply = post("resolvers/check", "{\"text\": \"a lines\\nb kind=odd text\\n\"}");
    assert_int_equal(json_number_at(reply, "errors.0.line"), 2);
    reply = post("resolvers/explain",
                 scratch_printf("{%s, \"path\": \"/no/such\", \"kind\": \"update\", "
                                "\"text\": \"such$ lines\\nsuch$ restore\"}",
                                personal));
    assert_string_equal(json_text_at(reply, "rules.0.resolver"), "lines");
    assert_string_equal(json_text_at(reply, "rules.1.resolver"), "text");

    post("resolvers/save", scratch_printf("{%s, \"text\": \"x lines\\n\"}", personal));
    post("resolvers/save", scratch_printf("{%s, \"text\": \"broken\"}", personal));
    struct nfs_context *bob = client_mount_as(ash.daemon, "home", BOB, BOB);
    assert_string_equal(client_read(bob, "/.banyan/resolvers/50002"), "x lines\n");
    post("resolvers/save", scratch_printf("{%s, \"text\": \"\"}", personal));
    assert_false(client_exists(bob, "/.banyan/resolvers/50002"));
    post("resolvers/save", "{\"scope\": \"site\", \"text\": \"y lines\\n\"}");
    assert_string_equal(scratch_read(scratch_printf("%s/resolvers", ash.daemon->directory), NULL),
                        "y lines\n");
    pair_list(&ash, "");
}

const struct CMUnitTest list_cases[] = {
    cmocka_unit_test(a_merge_is_undone_and_stays_undone_until_a_retry),
    cmocka_unit_test(a_side_that_was_once_kept_is_not_taken_for_the_ancestor),
    cmocka_unit_test(a_site_that_comes_late_merges_from_the_logged_ancestor),
    cmocka_unit_test(each_list_has_its_turn_in_order),
    cmocka_unit_test(a_personal_list_is_its_users_alone),
    cmocka_unit_test(a_program_gets_the_kind_and_four_files),
    cmocka_unit_test(rules_select_by_kind_and_by_type),
    cmocka_unit_test(lossy_resolvers_leave_the_inputs_in_history),
    cmocka_unit_test(the_shipped_list_settles_name_conflicts),
    cmocka_unit_test(a_large_result_is_committed_whole),
    cmocka_unit_test(the_example_in_etc_works),
    cmocka_unit_test(a_syntax_error_names_its_file_and_line),
    cmocka_unit_test(lists_are_tried_and_saved_through_the_api),
    {0},
};
