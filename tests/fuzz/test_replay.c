/*
 * Runs each fuzz target on its seeds and kept inputs. `test_replay NAME` runs one target, and
 * `test_replay --spell FILE...` prints inputs as lines for tests/fuzz/corpus.
 */
#include "tests/fuzz/target.h"

#include <stdio.h>

/* Given any characters to leave as they are, GLib would leave NUL too. */
static char *spell(const void *bytes, size_t length)
{
    return scratch_keep(g_uri_escape_bytes(bytes, length, NULL), g_free);
}

static void replay(void **state)
{
    const struct target *target = *state;
    const GPtrArray *inputs = target_inputs(target);
    for (guint index = 0; index < inputs->len; index++) {
        GBytes *input = inputs->pdata[index];
        if (g_getenv("BANYAN_TEST_LOGS")) {
            print_error("%s\n", spell(g_bytes_get_data(input, NULL), g_bytes_get_size(input)));
        }
        target_run(target, input);
    }
}

static int print_spelled(char **paths)
{
    for (; *paths != NULL; paths++) {
        size_t length = 0;
        const char *bytes = scratch_read(*paths, &length);
        puts(spell(bytes, length));
    }
    return scratch_teardown(NULL);
}

int main(int count, char **words)
{
    if (count > 1 && strcmp(words[1], "--spell") == 0) {
        return print_spelled(words + 2);
    }
    int failures = 0;
    for (const struct target *const *target = targets; *target != NULL; target++) {
        const struct CMUnitTest tests[] = {
            {(*target)->name, replay, NULL, scratch_teardown, (void *)*target},
        };
        if (count == 1 || target_find(words[1]) == *target) {
            failures += cmocka_run_group_tests(tests, NULL, NULL);
        }
    }
    return failures;
}
