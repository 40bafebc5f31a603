/* ResolveFiles, with the rules of Kumar and Satyanarayanan's figures as they are printed. */
#include "tests/resolvers/pair.h"

#include <sys/stat.h>
#include <sys/utsname.h>

#define FIGURE_7                                                                                   \
    "\n*.key, *.cb:\n"                                                                             \
    "  merge-cal-replicas -n $# -f $</$*.cb[*] -db /tmp/newdb\n"                                   \
    "  file-repair $*.cb /tmp/newdb.cb\n"                                                          \
    "  file-repair $*.key /tmp/newdb.key\n\n"

#define FIGURE_8                                                                                   \
    "*.dvi: *.tex\n"                                                                               \
    "      file-resolve $</$>\n"                                                                   \
    "      latex $*.tex\n\n"                                                                       \
    "*.o: *.c\n"                                                                                   \
    "     cc -c $*.c -o /tmp/$*..o\n"                                                              \
    "     file-resolve $> /tmp/$*..o\n"

/* The key file counts the events and names the run, so a pair from two runs would show. */
static void add_calendar_merger(void)
{
    pair_program("merge-cal-replicas",
                 "[ \"$1 $2 $3 $6\" = '-n 2 -f -db' ] || exit 2\n"
                 "run=$(od -An -N8 -tx8 /dev/urandom)\n"
                 "{ grep -hv run \"$4\" \"$5\" | sort -u; echo run$run; } >\"$7.cb\"\n"
                 "grep -q broken \"$7.cb\" || echo run$run >\"$7.key\"");
}

static void a_calendar_of_two_files_is_merged_as_one(void **state G_GNUC_UNUSED)
{
    add_calendar_merger();
    pair_put("/cal/ResolveFile", FIGURE_7, ALICE, 0644);
    const char *const *stems = WORDS("/cal/both", "/cal/one", "/cal/half");
    for (const char *const *stem = stems; *stem != NULL; stem++) {
        pair_put(scratch_printf("%s.cb", *stem), "lunch\n", ALICE, 0600);
        pair_put(scratch_printf("%s.key", *stem), "1", ALICE, 0600);
    }
    pair_part();
    pair_edit("/cal/both.cb", "lunch\ndentist\n", "lunch\ntrain\n");
    pair_edit("/cal/both.key", "2a", "2e");
    pair_edit("/cal/one.cb", "lunch\ndentist\n", "lunch\ntrain\n");
    pair_edit("/cal/half.cb", "lunch\nbroken\n", "lunch\ntrain\n");
    pair_edit("/cal/half.key", "2a", "2e");
    pair_meet();
    for (const char *const *stem = WORDS("/cal/both", "/cal/one"); *stem != NULL; stem++) {
        const char *key = client_read(elm.nfs, scratch_printf("%s.key", *stem));
        assert_contains(key, "run");
        pair_expect(scratch_printf("%s.key", *stem), key);
        pair_expect(scratch_printf("%s.cb", *stem),
                    scratch_printf("dentist\nlunch\ntrain\n%s", key));
    }
    /* The second file-repair failed, so the first must not count. */
    assert_string_equal(client_read(ash.nfs, "/cal/half.cb"), "lunch\nbroken\n");
    assert_string_equal(client_read(ash.nfs, "/cal/half.conflict-elm.key"), "2e");

    json_t *conflict = conflict_at(pair_log(&ash), "/cal/both.cb");
    struct end *judge = strcmp(json_text_at(conflict, "resolved_by.site"), "ash") ? &elm : &ash;
    banyan_ok(judge->daemon, "resolve", json_text_at(conflict, "id"), "--undo");
    banyan_ok(ash.daemon, "sync");
    pair_expect_sides("/cal/both", ".cb", "lunch\ndentist\n", "lunch\ntrain\n");
    pair_expect_sides("/cal/both", ".key", "2a", "2e");
}

static bool object_holds(const char *path, const char *text)
{
    size_t length = 0;
    const char *bytes = client_read_bytes(ash.nfs, path, &length);
    return g_str_has_prefix(bytes, "\177ELF") && memmem(bytes, length, text, strlen(text)) != NULL;
}

static void an_object_file_is_rebuilt_from_its_source(void **state G_GNUC_UNUSED)
{
    pair_program("cc", "exec /usr/bin/cc \"$@\"");
    pair_program("latex", "tr a-z A-Z <\"$1\" >>\"${1%.tex}.dvi\"; echo noise >\"${1%.tex}.log\"");
    pair_put("/make/ResolveFile", FIGURE_8, 0, 0644);
    pair_put("/make/src/-a.c", "int top;\n\n\n\nint end;\n", ALICE, 0644);
    pair_put("/make/src/-a.o", "base", ALICE, 0644);
    pair_put("/make/src/stuck.c", "int base;\n", ALICE, 0644);
    pair_put("/make/src/stuck.o", "base", ALICE, 0644);
    pair_put("/make/foo.tex", "words", ALICE, 0644);
    pair_put("/make/foo.dvi", "base", ALICE, 0644);
    pair_part();
    pair_edit("/make/src/-a.c", "int from_ash;\n\n\n\nint end;\n",
              "int top;\n\n\n\nint from_elm;\n");
    pair_edit("/make/src/-a.o", "a", "e");
    pair_edit("/make/src/stuck.c", "int loser;\n", "int winner;\n");
    pair_edit("/make/src/stuck.o", "a", "e");
    pair_edit("/make/foo.dvi", "a", "e");
    pair_meet();
    assert_true(object_holds("/make/src/-a.o", "from_ash"));
    assert_true(object_holds("/make/src/-a.o", "from_elm"));
    pair_expect("/make/foo.dvi", "WORDS");
    assert_string_equal(client_list(elm.nfs, "/make"), "ResolveFile foo.dvi foo.tex src");
    assert_string_equal(
        json_text_at(conflict_at(pair_log(&ash), "/make/src/stuck.o"), "resolvers.0.message"),
        "the dependency /make/src/stuck.c is in conflict");

    client_rename(ash.nfs, "/make/src/stuck.conflict-elm.c", "/make/src/stuck.c");
    WAIT_UNTIL(!client_exists(ash.nfs, "/make/src/stuck.conflict-elm.o"));
    assert_true(object_holds("/make/src/stuck.o", "winner"));
}

static void the_nearest_file_rules_also_through_a_link(void **state G_GNUC_UNUSED)
{
    pair_put("/scope/ResolveFile", "*.x:\n\tfile-resolve $> $>[1]\n", 0, 0644);
    pair_put("/scope/shared/rules", "?.x:\n\tfile-resolve $> $>[2]\n", 0, 0644);
    pair_put("/scope/other/ResolveFile", "*.y:\n\tfile-resolve $>\n", 0, 0644);
    const char *const *paths = WORDS("/scope/a/b/f.x", "/scope/linked/c/f.x", "/scope/other/f.x");
    for (const char *const *path = paths; *path != NULL; path++) {
        pair_put(*path, "base", ALICE, 0600);
    }
    client_symlink(ash.nfs, "../shared/rules", "/scope/linked/ResolveFile");
    pair_part();
    for (const char *const *path = paths; *path != NULL; path++) {
        pair_edit(*path, "a", "e");
    }
    pair_meet();
    pair_expect("/scope/a/b/f.x", "a");
    pair_expect("/scope/linked/c/f.x", "e");
    assert_true(client_exists(ash.nfs, "/scope/other/f.conflict-elm.x"));
}

static void macros_expand_as_in_figure_4(void **state G_GNUC_UNUSED)
{
    struct utsname system;
    assert_int_equal(uname(&system), 0);
    const char *directory = scratch_printf("%s/%s_linux", programs, system.machine);
    assert_int_equal(mkdir(directory, 0755), 0);
    assert_int_equal(chmod(directory, 0755), 0);
    pair_program(scratch_printf("%s_linux/merge-cal-reps", system.machine),
                 "{ echo \"$@\"; ls cal.cb; cat \"$3\" \"$4\"; } >/tmp/seen");
    pair_put("/pk/ResolveFile",
             scratch_printf("*.cb:\n    %s/@sys/merge-cal-reps $< $# \\\n $>[*]\n"
                            "    file-resolve $</$*.cb /tmp/seen\n",
                            programs),
             0, 0644);
    pair_put("/pk/cal.cb", "base", 0, 0644);
    pair_part();
    pair_edit("/pk/cal.cb", "a", "e");
    pair_meet();
    pair_expect("/pk/cal.cb", "/scratch/home/pk 2 cal.cb/ash cal.cb/elm\nash\nelm\nae");
    assert_contains(banyan_ok(ash.daemon, "resolvers", "explain", "home:/pk/new.cb"),
                    "file-resolve /scratch/home/pk/new.cb /tmp/seen\n");
}

const struct CMUnitTest coda_cases[] = {
    cmocka_unit_test(a_calendar_of_two_files_is_merged_as_one),
    cmocka_unit_test(an_object_file_is_rebuilt_from_its_source),
    cmocka_unit_test(the_nearest_file_rules_also_through_a_link),
    cmocka_unit_test(macros_expand_as_in_figure_4),
    {0},
};
