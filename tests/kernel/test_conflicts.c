/* Conflicts as real programs make them, and as people settle them in the mount. */
#include "tests/kernel/guest.h"

/* The guest keeps its caches, but checks them against the server's attributes at every use. */
#define EVER_FRESH ",actimeo=0"

static void part(const struct pair *pair)
{
    banyan_ok(pair->a, "sync");
    banyan_ok(pair->a, "offline");
}

static void meet(const struct pair *pair)
{
    banyan_ok(pair->a, "online");
    banyan_ok(pair->a, "sync");
    assert_string_equal(daemon_digest(pair->a, "home"), daemon_digest(pair->b, "home"));
}

static json_t *conflict_at(json_t *conflicts, const char *path)
{
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        if (strcmp(json_text_at(json_array_get(conflicts, index), "path"), path) == 0) {
            return json_array_get(conflicts, index);
        }
    }
    test_fail("no conflict at %s in %s", path,
              (char *)scratch_keep(json_dumps(conflicts, 0), free));
}

static void assert_open_conflicts(const struct pair *pair, size_t count)
{
    struct daemon *sites[] = {pair->a, pair->b};
    for (size_t index = 0; index < G_N_ELEMENTS(sites); index++) {
        json_t *conflicts = banyan_json(sites[index], "conflicts");
        if (json_array_size(conflicts) != count) {
            test_fail("site %s has not %zu conflicts but %s", sites[index]->name, count,
                      (char *)scratch_keep(json_dumps(conflicts, 0), free));
        }
    }
}

/* Each takes a file and a sed command. The names say how the program saves. */
static const char editors[] =
    "vim_rename() { vim -es -u NONE --cmd 'set nocp writebackup bkc=no bsk=' -c \"$2\" -c wq $1; "
    "}\n"
    "vim_rewrite() { vim -es -u NONE --cmd 'set nocp writebackup bkc=yes bsk=' -c \"$2\" -c wq $1; "
    "}\n"
    "sed_rename() { sed -i \"$2\" $1; }\n"
    "git_recreate() {\n"
    "    export GIT_DIR=/mnt/git GIT_WORK_TREE=/mnt/${1%/*}\n"
    "    [[ -d $GIT_DIR ]] || git init -q --template=\n"
    "    blob=$(sed \"$2\" $1 | git hash-object -w --stdin)\n"
    "    git update-index --add --cacheinfo 100644,$blob,${1#*/}\n"
    "    git -C $GIT_WORK_TREE checkout -q -- ${1#*/}\n"
    "}\n"
    "in_place() { sed \"$2\" $1 >edited; dd if=edited of=$1 conv=notrunc status=none; }\n";

static const char *const saves[][2] = {
    {"vim_rename", "vim_rename"}, {"sed_rename", "sed_rename"},   {"git_recreate", "git_recreate"},
    {"vim_rename", "sed_rename"}, {"sed_rename", "git_recreate"}, {"git_recreate", "vim_rewrite"},
    {"in_place", "vim_rename"},   {"sed_rename", "in_place"},
};

static void edit(const struct pair *pair, const char *editor, const char *site, size_t file,
                 const char *command)
{
    guest_run(pair->guest,
              scratch_printf("%s%s %s/%zu.txt '%s'", editors, editor, site, file, command));
}

/* Scenario 12. Each file is saved once before the sites part, so it has a wrong ancestor too. */
static void saves_by_real_editors_merge_from_their_ancestor(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair(EVER_FRESH);
    const char *ancestors[G_N_ELEMENTS(saves)];
    for (size_t file = 0; file < G_N_ELEMENTS(saves); file++) {
        guest_run(pair.guest,
                  scratch_printf("printf 'top\\ndraft %zu\\nend\\n' >a/%zu.txt", file, file));
    }
    banyan_ok(pair.a, "sync");
    guest_run(pair.guest, "sed -i s/draft/agreed/ b/*.txt");
    part(&pair);
    for (size_t file = 0; file < G_N_ELEMENTS(saves); file++) {
        json_t *status = banyan_json(pair.a, "stat", scratch_printf("home:/%zu.txt", file));
        ancestors[file] = json_text_at(status, "versions.0.hash");
        edit(&pair, saves[file][0], "a", file, "1s/top/top by a/");
        edit(&pair, saves[file][1], "b", file, "3s/end/end by b/");
    }
    meet(&pair);

    assert_open_conflicts(&pair, 0);
    json_t *lists[] = {banyan_json(pair.a, "conflicts", "--all"),
                       banyan_json(pair.b, "conflicts", "--all")};
    for (size_t file = 0; file < G_N_ELEMENTS(saves); file++) {
        for (size_t site = 0; site < G_N_ELEMENTS(lists); site++) {
            json_t *conflict = conflict_at(lists[site], scratch_printf("/%zu.txt", file));
            assert_int_equal(json_array_size(lists[site]), G_N_ELEMENTS(saves));
            assert_string_equal(json_text_at(conflict, "kind"), "update");
            assert_string_equal(json_text_at(conflict, "ancestor.hash"), ancestors[file]);
        }
        const char *merged = scratch_printf("top by a\nagreed %zu\nend by b", file);
        assert_string_equal(
            guest_run(pair.guest, scratch_printf("n=%zu; cat a/$n.*txt b/$n.*txt", file)),
            scratch_printf("%s\n%s", merged, merged));
    }
}

/* Scenario 21. The sites meet while the file is still open, and again once it is closed. */
static void a_file_removed_while_open_is_orphaned_under_its_own_name(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair(EVER_FRESH);
    guest_run(pair.guest, "echo first >a/f");
    part(&pair);
    assert_contains(guest_run(pair.guest, "mkfifo release closed\n"
                                          "exec 4<a/f\n"
                                          "{ read -r _ <release; exec 4<&-; echo >closed; } &\n"
                                          "rm a/f\n"
                                          "echo second >>b/f\n"
                                          "ls -A a\n"),
                    ".nfs");
    meet(&pair);
    assert_string_equal(guest_run(pair.guest, "ls -A b"), "");
    assert_string_equal(guest_run(pair.guest, "head -n 1 a/.nfs*"), "first");

    guest_run(pair.guest, "echo >release; read -r _ <closed");
    WAIT_UNTIL(strcmp(guest_run(pair.guest, "ls -A a"), "") == 0);
    meet(&pair);
    assert_open_conflicts(&pair, 1);
    assert_string_equal(json_text_at(conflict_at(banyan_json(pair.b, "conflicts"), "/f"), "kind"),
                        "remove");
    assert_string_equal(guest_run(pair.guest, "ls -A b; ls -A a/.banyan/orphanage\n"
                                              "cat {a,b}/.banyan/orphanage/f\n"),
                        "f\nfirst\nsecond\nfirst\nsecond");

    guest_run(pair.guest, "mv b/.banyan/orphanage/f b/f");
    meet(&pair);
    assert_open_conflicts(&pair, 0);
    assert_string_equal(guest_run(pair.guest, "cat a/f"), "first\nsecond");
}

static void plain_rm_and_mv_settle_conflict_copies(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair(EVER_FRESH);
    guest_run(pair.guest, "for f in ours theirs both; do echo base >a/$f.bin; done");
    part(&pair);
    guest_run(pair.guest,
              "for site in a b; do\n"
              "    for f in ours theirs both new; do echo $f $site >$site/$f.bin; done\n"
              "done\n"
              "cat {a,b}/*\n");
    meet(&pair);
    assert_open_conflicts(&pair, 4);
    assert_string_equal(guest_run(pair.guest, "cd a; echo *"),
                        "both.bin both.conflict-b.bin new.bin new.conflict-b.bin ours.bin "
                        "ours.conflict-b.bin theirs.bin theirs.conflict-b.bin");

    guest_run(pair.guest, "rm a/ours.conflict-b.bin\n"
                          "mv a/theirs.conflict-b.bin a/theirs.bin\n"
                          "mv a/both.conflict-b.bin a/other.bin\n"
                          "mv b/new.conflict-a.bin b/new.bin\n");
    meet(&pair);
    assert_open_conflicts(&pair, 0);
    static const char settled[] = "both.bin:both a\n"
                                  "new.bin:new a\n"
                                  "other.bin:both b\n"
                                  "ours.bin:ours a\n"
                                  "theirs.bin:theirs b";
    assert_string_equal(guest_run(pair.guest, "cd a; grep . *"), settled);
    assert_string_equal(guest_run(pair.guest, "cd b; grep . *"), settled);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(saves_by_real_editors_merge_from_their_ancestor),
        harness_test(a_file_removed_while_open_is_orphaned_under_its_own_name),
        harness_test(plain_rm_and_mv_settle_conflict_copies),
    };
    guest_prepare();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
