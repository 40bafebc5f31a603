/* Resolvers as users meet them: two daemons, their sandboxes, NFS clients and the commands. */
#include "tests/resolvers/pair.h"

static int start(void **state G_GNUC_UNUSED)
{
    pair_start();
    return 0;
}

static void the_sites_agree_and_are_sound(void **state G_GNUC_UNUSED)
{
    pair_meet();
    assert_string_equal(daemon_digest(ash.daemon, "home"), daemon_digest(elm.daemon, "home"));
    banyan_ok(ash.daemon, "fsck");
    banyan_ok(elm.daemon, "fsck");
}

/* An argument picks the cases that have it in their name. */
int main(int count, char **arguments)
{
    const struct CMUnitTest last[] = {cmocka_unit_test(the_sites_agree_and_are_sound), {0}};
    const struct CMUnitTest *const tables[] = {list_cases, coda_cases, safety_cases, last};
    g_autoptr(GArray) cases = g_array_new(FALSE, FALSE, sizeof(struct CMUnitTest));
    for (size_t index = 0; index < G_N_ELEMENTS(tables); index++) {
        for (const struct CMUnitTest *row = tables[index]; row->name != NULL; row++) {
            if (count < 2 || strstr(row->name, arguments[1]) != NULL) {
                g_array_append_vals(cases, row, 1);
            }
        }
    }
    int failures = _cmocka_run_group_tests("resolvers", (const struct CMUnitTest *)cases->data,
                                           cases->len, start, NULL);
    return harness_teardown(NULL) != 0 || failures != 0;
}
