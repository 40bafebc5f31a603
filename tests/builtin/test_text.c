/* The text resolver against `git merge-file`, on generated edits. */
#include "tests/builtin/merging.h"

#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

/* Source code repeats a few lines often, which is what makes a comparison ambiguous. */
static void append_line(GString *text, GRand *random, const char *line_end)
{
    static const char *const common[] = {"", "}", "{", "    return 0;"};
    int choice = g_rand_int_range(random, 0, 2 * G_N_ELEMENTS(common));
    if (choice < (int)G_N_ELEMENTS(common)) {
        g_string_append(text, common[choice]);
    } else {
        g_string_append_printf(text, "línea %d", g_rand_int_range(random, 0, 200));
    }
    g_string_append(text, line_end);
}

static char *finish(GString *text, GRand *random)
{
    if (g_rand_int_range(random, 0, 8) == 0) {
        g_strchomp(text->str);
    }
    return scratch_keep(g_string_free(text, FALSE), g_free);
}

static char *edited(const char *base, GRand *random, const char *line_end)
{
    g_auto(GStrv) lines = g_strsplit(base, line_end, -1);
    int rarity = 2 * (int)g_strv_length(lines);
    GString *text = g_string_new(NULL);
    for (char **line = lines; *line != NULL; line++) {
        enum {
            INSERT,
            REPLACE,
            REMOVE
        } edit = g_rand_int_range(random, 0, rarity + 1);
        for (int count = edit <= REPLACE ? g_rand_int_range(random, 1, 4) : 0; count > 0; count--) {
            append_line(text, random, line_end);
        }
        if (edit != REPLACE && edit != REMOVE) {
            g_string_append_printf(text, "%s%s", *line, line[1] == NULL ? "" : line_end);
        }
    }
    return finish(text, random);
}

/* NULL if git finds a conflict. */
static char *merge_with_git(const char *directory, const char *base, const char *ours,
                            const char *theirs)
{
    char *result = scratch_write(directory, "ours", ours, -1);
    char *words[] = {"git",
                     "merge-file",
                     "--quiet",
                     result,
                     scratch_write(directory, "base", base, -1),
                     scratch_write(directory, "theirs", theirs, -1),
                     NULL};
    char *environment[] = {"GIT_CONFIG_NOSYSTEM=1", "GIT_DIR=/nonexistent", NULL};
    pid_t git = 0;
    int status = 0;
    assert_int_equal(posix_spawnp(&git, "git", NULL, NULL, words, environment), 0);
    assert_int_equal(waitpid(git, &status, 0), git);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) < 128);
    return WEXITSTATUS(status) == 0 ? scratch_read(result, NULL) : NULL;
}

static void text_agrees_with_git(void **state G_GNUC_UNUSED)
{
    const char *directory = scratch_directory();
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    int merged = 0;
    for (int round = 0; round < rounds(400); round++) {
        const char *line_end = round % 4 == 0 ? "\r\n" : "\n";
        GString *lines = g_string_new(NULL);
        for (int count = g_rand_int_range(random, 1, 60); count > 0; count--) {
            append_line(lines, random, line_end);
        }
        const char *base = finish(lines, random);
        const char *ours = edited(base, random, line_end);
        const char *theirs = edited(base, random, line_end);
        const char *wanted = merge_with_git(directory, base, ours, theirs);
        struct outcome outcome = merge("text", bytes_of(base), bytes_of(ours), bytes_of(theirs));
        if (g_strcmp0(outcome.merged == NULL ? NULL : outcome.text, wanted) != 0) {
            test_fail("edit %d: git gives\n%s\nbut text gives\n%s%s", round,
                      wanted == NULL ? "a conflict" : wanted, outcome.text, outcome.reason);
        }
        merged += wanted != NULL;
    }
    print_message("%d edits: %d merged to the bytes that git gives, and both declined %d\n",
                  rounds(400), merged, rounds(400) - merged);
    assert_in_range(merged, rounds(100), rounds(360));
}

int main(void)
{
    const struct CMUnitTest tests[] = {merging_test(text_agrees_with_git)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
