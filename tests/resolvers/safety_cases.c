/* What a rule may not do. tests/sandbox has what a program cannot do. */
#include "tests/resolvers/pair.h"

static const char *first_message(json_t *log, const char *path)
{
    json_t *conflict = conflict_at(log, path);
    assert_string_equal(json_text_at(conflict, "state"), "open");
    return json_text_at(conflict, "resolvers.0.message");
}

static void a_rule_has_only_the_rights_of_its_author_and_the_owner(void **state G_GNUC_UNUSED)
{
    pair_program("gather", "cat \"$@\" >/tmp/all");
    pair_put("/rights/ResolveFile",
             "closed readable:\n file-resolve $>\n\n"
             "pry: secret\n file-resolve $> secret\n\n"
             "peek:\n gather secret\n file-resolve $> /tmp/all\n\n"
             "list:\n file-resolve $> ../.banyan/resolvers/50004\n\n"
             "owner: bobs\n file-resolve $> bobs\n\n"
             "spoil secret:\n file-resolve $>\n file-resolve secret\n\n"
             "deface notice:\n file-resolve $>\n file-resolve notice\n\n"
             "stray:\n file-resolve $>\n file-resolve bobs\n\n"
             "group: staffs\n file-resolve $> staffs\n\n"
             "guess: blind/z*\n file-resolve $>\n\n"
             "fine: notice\n file-resolve $> notice\n",
             BOB, 0644);
    pair_put("/.banyan/resolvers/50004", "# private", 50004, 0644);
    pair_put("/rights/secret", "alice's", ALICE, 0600);
    pair_put("/rights/notice", "for all", ALICE, 0644);
    pair_put("/rights/bobs", "bob's", BOB, 0600);
    pair_put("/rights/staffs", "for the group", 0, 0640);
    assert_int_equal(nfs_chown(ash.nfs, "/rights/staffs", 0, BOB), 0);
    pair_put("/rights/blind/name", "", ALICE, 0644);
    client_chmod(ash.nfs, "/rights/blind", 0711);
    static const struct {
        const char *path;
        int uid;
        int mode;
        const char *message;
    } rows[] = {
        {"/rights/closed", ALICE, 0600, "the user 50002 may not read /rights/closed"},
        {"/rights/readable", ALICE, 0644, "the user 50002 may not change /rights/readable"},
        {"/rights/pry", BOB, 0600, "the user 50002 may not read /rights/secret"},
        {"/rights/peek", BOB, 0600, "gather"},
        {"/rights/list", BOB, 0600, "50004"},
        {"/rights/owner", ALICE, 0666, "the user 50001 may not read /rights/bobs"},
        {"/rights/spoil", BOB, 0600, "secret is not among the rule's targets"},
        {"/rights/deface", BOB, 0600, "the user 50002 may not change /rights/notice"},
        {"/rights/stray", BOB, 0600, "bobs is not among the rule's targets"},
        {"/rights/group", BOB, 0600, "the user 50002 may not read /rights/staffs"},
        {"/rights/guess", BOB, 0600, "the user 50002 may not list /rights/blind/z*"},
        {"/rights/fine", ALICE, 0666, NULL},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(rows); index++) {
        pair_put(rows[index].path, "base", rows[index].uid, rows[index].mode);
    }
    pair_part();
    for (size_t index = 0; index < G_N_ELEMENTS(rows); index++) {
        pair_edit(rows[index].path, "a", "e");
    }
    pair_meet();
    json_t *log = pair_log(&ash);
    for (size_t index = 0; rows[index].message != NULL; index++) {
        assert_contains(first_message(log, rows[index].path), rows[index].message);
        assert_string_equal(client_read(ash.nfs, rows[index].path), "a");
    }
    pair_expect("/rights/fine", "for all");
    pair_expect("/rights/notice", "for all");
}

static void whoever_had_a_hand_in_a_rule_file_is_an_author(void **state G_GNUC_UNUSED)
{
    struct nfs_context *bob = client_mount_as(elm.daemon, "home", BOB, BOB);
    pair_put("/open/ResolveFile", "", 0, 0666);
    pair_put("/open/f", "base", ALICE, 0600);
    pair_put("/roots/ResolveFile", "f:\n file-resolve f\n", 0, 0644);
    pair_put("/linked/f", "base", ALICE, 0600);
    pair_put("/washed/ResolveFile", "", ALICE, 0666);
    pair_put("/washed/rules", "f:\n file-resolve f\n", BOB, 0644);
    pair_put("/washed/shared", "base", ALICE, 0666);
    pair_put("/washed/f", "base", ALICE, 0600);
    pair_part();
    client_link(bob, "/roots/ResolveFile", "/linked/ResolveFile");
    client_write(bob, "/washed/ResolveFile",
                 "shared ResolveFile:\n file-resolve shared\n file-resolve ResolveFile rules\n");
    pair_edit("/linked/f", "a", "e");
    pair_edit("/washed/shared", "a", "e");
    client_write(bob, "/open/ResolveFile", "f:\n file-resolve f\n");
    pair_edit("/open/f", "a", "e");
    /* Nor does a merge show one user's file to another. */
    pair_put("/open/.gitignore", "private\n", ALICE, 0600);
    client_write(bob, "/open/.gitignore", "bob's\n");
    pair_meet();
    pair_expect("/washed/ResolveFile", "f:\n file-resolve f\n");
    pair_part();
    pair_edit("/washed/f", "a", "e");
    pair_meet();
    json_t *log = pair_log(&ash);
    assert_contains(first_message(log, "/linked/f"), "the user 50002 may not read");
    assert_contains(first_message(log, "/washed/f"), "the user 50002 may not read");
    assert_contains(first_message(log, "/open/f"), "the user 50002 may not read");
    assert_contains(first_message(log, "/open/.gitignore"), "may not");
}

static void programs_run_only_if_trusted_and_switched_on(void **state G_GNUC_UNUSED)
{
    pair_program("yes", "echo ran >\"$5\"");
    pair_list(&ash, "/trust/far /bin/true\n/trust/far ../yes\n/trust/off yes\n");
    pair_list(&elm, "");
    pair_put("/trust/far", "base", 0, 0644);
    pair_put("/trust/off", "base", 0, 0644);
    pair_configure(&ash, "programs = no");
    pair_part();
    pair_edit("/trust/far", "a", "e");
    pair_edit("/trust/off", "a", "e");
    pair_meet();
    assert_contains(first_message(pair_log(&ash), "/trust/off"), "resolvers.programs is off");
    pair_configure(&ash, "");
    banyan_ok(ash.daemon, "sync");
    pair_expect("/trust/off", "ran\n");
    json_t *log = pair_log(&ash);
    assert_contains(first_message(log, "/trust/far"), "trusted");
    assert_contains(json_text_at(conflict_at(log, "/trust/far"), "resolvers.1.message"), "trusted");
}

static const char *output_at(const char *path)
{
    return json_text_at(conflict_at(pair_log(&ash), path), "resolvers.0.output");
}

static void a_failure_is_kept_and_not_repeated_until_a_retry(void **state G_GNUC_UNUSED)
{
    pair_program("flop", "od -An -N8 -tx8 /dev/urandom >&2; exit 1");
    pair_list(&ash, "/flop/ flop\n");
    pair_put("/flop/f", "base", 0, 0644);
    pair_part();
    pair_edit("/flop/f", "a", "e");
    pair_meet();
    json_t *conflict = conflict_at(pair_log(&ash), "/flop/f");
    const char *first = json_text_at(conflict, "resolvers.0.output");
    assert_int_equal(strlen(first), 18);
    client_write(ash.nfs, "/flop/f", "again");
    daemon_restart(ash.daemon);
    ash.nfs = client_mount_as(ash.daemon, "home", 0, 0);
    banyan_ok(ash.daemon, "sync");
    assert_string_equal(output_at("/flop/f"), first);
    assert_contains(banyan_fails(ash.daemon, "resolve", json_text_at(conflict, "id"), "--retry"),
                    "stays open");
    assert_string_not_equal(output_at("/flop/f"), first);
}

/* Whether a process of the sandbox shows this among its arguments. */
static bool is_running(const char *mark)
{
    return command_run(WORDS("pgrep", "-f", mark)).status == 0;
}

static void clients_go_on_and_their_change_voids_the_result(void **state G_GNUC_UNUSED)
{
    const char *gate = scratch_printf("%s/gate", programs);
    pair_program("slow", "until [ -e \"$1\" ]; do sleep 0.05; done; cat \"$4\" \"$5\" >\"$6\"");
    pair_list(&ash, scratch_printf("/slow/f slow %s\n", gate));
    pair_put("/slow/f", "base", 0, 0644);
    pair_put("/slow/g", "1\n2\n3\n4\n", 0, 0644);
    pair_part();
    pair_edit("/slow/f", "a", "e");
    pair_edit("/slow/g", "a\n2\n3\n4\n", "1\n2\n3\ne\n");
    banyan_ok(ash.daemon, "online");
    struct command *sync = command_start(command_words(elm.daemon, WORDS("sync")));
    WAIT_UNTIL(is_running(gate) && client_holds(ash.nfs, "/slow/g", "a\n2\n3\ne\n"));
    client_write(ash.nfs, "/slow/f", "newer ");
    assert_true(command_is_running(sync));
    scratch_write(programs, "gate", "", 0);
    assert_int_equal(command_finish(sync).status, 0);
    banyan_ok(ash.daemon, "sync");
    pair_expect("/slow/f", "newer e");
}

static void five_sites_settle_although_no_two_runs_agree(void **state G_GNUC_UNUSED)
{
    pair_program("dice", "{ cat \"$3\" \"$4\"; od -An -N8 -tx8 /dev/urandom; } | sort -u >\"$5\"");
    struct daemon *sites[] = {ash.daemon, elm.daemon, pair_another("fir"), pair_another("oak"),
                              pair_another("yew")};
    struct nfs_context *mounts[G_N_ELEMENTS(sites)];
    banyan_ok(sites[0], "volume", "create", "five");
    mounts[0] = client_mount_as(sites[0], "five", 0, 0);
    client_write(mounts[0], "/f", "base\n");
    client_write(mounts[0], "/.banyan/resolvers/0", "f dice\n");
    for (size_t index = 1; index < G_N_ELEMENTS(sites); index++) {
        daemon_join("five", sites[0], sites[index]);
        mounts[index] = client_mount_as(sites[index], "five", 0, 0);
        banyan_ok(sites[index], "offline");
    }
    for (size_t index = 0; index < G_N_ELEMENTS(sites); index++) {
        client_write(mounts[index], "/f", scratch_printf("%s\n", sites[index]->name));
    }
    struct command *returns[G_N_ELEMENTS(sites)];
    for (size_t index = 1; index < G_N_ELEMENTS(sites); index++) {
        returns[index] = command_start(command_words(sites[index], WORDS("online")));
    }
    for (size_t index = 1; index < G_N_ELEMENTS(sites); index++) {
        assert_int_equal(command_finish(returns[index]).status, 0);
    }
    banyan_ok(sites[0], "sync", "five");
    const char *settled = client_read(mounts[0], "/f");
    assert_contains(settled, "ash\nelm\nfir\noak\nyew\n");
    banyan_ok(sites[4], "sync", "five");
    for (size_t index = 0; index < G_N_ELEMENTS(sites); index++) {
        assert_string_equal(client_list(mounts[index], "/"), "f");
        assert_string_equal(client_read(mounts[index], "/f"), settled);
    }
}

static void one_groups_lines_do_not_reach_another(void **state G_GNUC_UNUSED)
{
    pair_put("/groups/other", "", ALICE, 0644);
    pair_part();
    const char *const paths[] = {"/groups/apart.log", "/groups/shared.log"};
    for (int index = 0; index < 2; index++) {
        pair_edit(paths[index], "a\n", "e\n");
        assert_int_equal(nfs_chown(ash.nfs, paths[index], ALICE, ALICE), 0);
        assert_int_equal(nfs_chown(elm.nfs, paths[index], ALICE, BOB), 0);
        client_chmod(ash.nfs, paths[index], index == 0 ? 0640 : 0604);
        client_chmod(elm.nfs, paths[index], 0640);
    }
    pair_meet();
    assert_contains(first_message(pair_log(&ash), paths[0]), "private to different groups");
    struct nfs_stat_64 merged = client_stat(ash.nfs, paths[1]);
    assert_int_equal(merged.nfs_size, 4);
    assert_int_equal(merged.nfs_mode & 0777, 0640);
    assert_int_equal(merged.nfs_gid, BOB);
}

const struct CMUnitTest safety_cases[] = {
    cmocka_unit_test(one_groups_lines_do_not_reach_another),
    cmocka_unit_test(a_rule_has_only_the_rights_of_its_author_and_the_owner),
    cmocka_unit_test(whoever_had_a_hand_in_a_rule_file_is_an_author),
    cmocka_unit_test(programs_run_only_if_trusted_and_switched_on),
    cmocka_unit_test(a_failure_is_kept_and_not_repeated_until_a_retry),
    cmocka_unit_test(clients_go_on_and_their_change_voids_the_result),
    cmocka_unit_test(five_sites_settle_although_no_two_runs_agree),
    {0},
};
