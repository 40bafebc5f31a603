/* The settings file, and values as people type them. */
#include "base/environment.h"
#include "base/quantity.h"
#include "cli/settings.h"
#include "tests/support/harness.h"

static const char sample[] = "[store]\r\ndurability = relaxed\r\n[history]\r\nmax_age = 2h\r\n";

static struct config *load(const void *bytes, gssize length, char *const *overrides, GError **error)
{
    char *directory = scratch_directory();
    scratch_write(directory, SETTINGS_FILE, bytes, length);
    return scratch_keep(settings_load(directory, overrides, error), (GDestroyNotify)config_free);
}

static void assert_reads_as_sample(const void *bytes, gssize length)
{
    g_autoptr(GError) error = NULL;
    struct config *config = load(bytes, length, (char *[]){NULL}, &error);
    if (config == NULL) {
        test_fail("%s", error->message);
    }
    assert_string_equal(config->values[KEY_STORE_DURABILITY].text, "relaxed");
    assert_int_equal(config->values[KEY_HISTORY_MAX_AGE].number, 2 * HOUR);
}

static void the_encoding_makes_no_difference(void **state G_GNUC_UNUSED)
{
    static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE"};
    for (size_t index = 0; index < 2 * G_N_ELEMENTS(encodings); index++) {
        char *text = scratch_printf("%s%s", index % 2 == 0 ? "" : "\ufeff", sample);
        gsize length = 0;
        g_autofree char *bytes =
            g_convert(text, -1, encodings[index / 2], "UTF-8", NULL, &length, NULL);
        assert_reads_as_sample(bytes, (gssize)length);
    }
}

static void case_quotes_and_spaces_make_no_difference(void **state G_GNUC_UNUSED)
{
    static const char *const spellings[] = {
        "[STORE]\nDurability=RELAXED\n[History]\nMax-Age=120 Minutes",
        "  [ store ]  \n\tdurability\t=  \"relaxed\" \n\n[history]\n  max_age = '2 h'\n",
        "[store]\rdurability = \u201crelaxed\u201d\u00a0\r[history]\rmax_age = 7200\r",
        "store.durability = relaxed # fast\n; caf\xe9\nhistory.max_age = 2h ; short\n",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(spellings); index++) {
        assert_reads_as_sample(spellings[index], -1);
    }
}

static void a_fault_is_told_with_its_line(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][2] = {
        {"[store]\n\ndurabilty = strict\n",
         "banyan.conf:3: unknown setting 'store.durabilty'; the nearest is 'store.durability'"},
        {"root_squash = no\n",
         ":1: unknown setting 'root_squash'; the nearest is 'nfs.root_squash'"},
        {"[store]\ndurability = fast\n",
         ":2: store.durability: 'fast' is not valid; write one of strict, relaxed"},
        {"[store]\ndurability\n", ":2: cannot read 'durability'"},
        {"[store\n", ":1: cannot read '[store'"},
        {"[history]\nmax_size = 1,5G\n", ":2: history.max_size: '1,5G' is not valid"},
        {"[history]\nenabled =\n", ":2: history.enabled: '' is not valid; write yes or no"},
        {"[peer]\ninterval = 0\n", ":2: peer.interval: '0' is out of range; write at least 1s"},
        {"[nfs]\nlisten = 127.0.0.1:70000\n", ":2: nfs.listen: "},
        {"[site]\nname = a b\n", ":2: site.name: 'a b' is not valid"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(cases); index++) {
        g_autoptr(GError) error = NULL;
        assert_null(load(cases[index][0], -1, (char *[]){NULL}, &error));
        assert_contains(error->message, cases[index][1]);
    }
}

static void the_command_line_wins_over_the_file(void **state G_GNUC_UNUSED)
{
    struct config *config = load(sample, -1, (char *[]){"Store.Durability = strict", NULL}, NULL);
    assert_string_equal(config->values[KEY_STORE_DURABILITY].text, "strict");
    assert_int_equal(config->values[KEY_HISTORY_MAX_AGE].number, 2 * HOUR);
    assert_int_equal(config->values[KEY_NFS_ROOT_SQUASH].number, CONFIG_AUTO);
}

static void sizes_have_binary_and_decimal_units(void **state G_GNUC_UNUSED)
{
    int64_t bytes = 0;
    assert_true(quantity_size("1.5G", &bytes));
    assert_int_equal(bytes, INT64_C(3) << 29);
    assert_true(quantity_size("10 kB", &bytes));
    assert_int_equal(bytes, 10000);
    assert_false(quantity_size("-1", &bytes));
    assert_false(quantity_size("1.2.3M", &bytes));
    assert_false(quantity_size("99999999999T", &bytes));
}

static void a_moment_has_many_spellings(void **state G_GNUC_UNUSED)
{
    static const char *const spellings[] = {
        "2030-01-31T00:00:00Z", "2030-01-31T03:00:00+03:00",
        "2030-01-30 22:00",     "2030-01-30 22:00:00",
        "@1896048000",          "1896048000",
        "2 hours ago",
    };
    const int64_t expected = 1896048000 * SECOND;
    int64_t time = 0;
    g_setenv("TZ", "WEST2", TRUE);
    for (size_t index = 0; index < G_N_ELEMENTS(spellings); index++) {
        assert_true(quantity_moment(spellings[index], expected + 2 * HOUR, &time));
        assert_int_equal(time, expected);
    }
    assert_true(quantity_moment("2030-01-31", 0, &time));
    assert_int_equal(time, expected + 2 * HOUR);
    assert_false(quantity_moment("01/02/2030", 0, &time));
    assert_false(quantity_moment("2030-02-30", 0, &time));
    assert_false(quantity_moment("ago", 0, &time));
    assert_false(quantity_moment("", 0, &time));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_encoding_makes_no_difference),
        harness_test(case_quotes_and_spaces_make_no_difference),
        harness_test(a_fault_is_told_with_its_line),
        harness_test(the_command_line_wins_over_the_file),
        harness_test(sizes_have_binary_and_decimal_units),
        harness_test(a_moment_has_many_spellings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
