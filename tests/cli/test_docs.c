/* The manual and the sample settings keep up with the tables in the code. */
#include "cli/invocation.h"
#include "cli/settings.h"
#include "tests/support/harness.h"

static char *read_source(const char *name)
{
    const char *top = g_getenv("BANYAN_SOURCE");
    return scratch_read(scratch_printf("%s/%s", top != NULL ? top : "..", name), NULL);
}

static void every_setting_is_documented_with_its_default(void **state G_GNUC_UNUSED)
{
    g_autoptr(config_t) config = settings_new();
    const char *page = read_source("docs/settings.md");
    const char *sample = read_source("etc/banyan.conf");
    for (size_t index = 0; index < config->count; index++) {
        const struct setting *setting = &config->settings[index];
        const char *shown =
            *setting->fallback != '\0' ? scratch_printf("`%s`", setting->fallback) : "none";
        assert_contains(page, scratch_printf("| `%s` | %s | %s |", setting->key, shown,
                                             setting->needs_restart ? "restart" : "reload"));
        assert_contains(sample, scratch_printf("\n#%s =", strchr(setting->key, '.') + 1));
    }
}

static void the_sample_shows_the_defaults(void **state G_GNUC_UNUSED)
{
    g_autoptr(GRegex) disabled = g_regex_new("^#(?=[a-z_]+ =)", G_REGEX_MULTILINE, 0, NULL);
    g_autofree char *enabled =
        g_regex_replace(disabled, read_source("etc/banyan.conf"), -1, 0, "", 0, NULL);
    char *directory = scratch_directory();
    scratch_write(directory, SETTINGS_FILE, enabled, -1);
    g_autoptr(config_t) sample = settings_load(directory, (char *[]){NULL}, NULL);
    g_autoptr(config_t) defaults = settings_new();
    assert_non_null(sample);
    for (size_t index = 0; index < defaults->count; index++) {
        assert_string_equal(sample->values[index].text, defaults->values[index].text);
    }
}

static void every_command_and_option_is_documented(void **state G_GNUC_UNUSED)
{
    const char *page = read_source("docs/commands.md");
    g_autoptr(GRegex) row = g_regex_new("^  ([a-z].*?)  ", G_REGEX_MULTILINE, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    assert_true(g_regex_match(row, banyan_ok(NULL, "--help"), 0, &match));
    do {
        g_autofree char *synopsis = g_match_info_fetch(match, 1);
        assert_contains(page, scratch_printf("`%s", synopsis));
    } while (g_match_info_next(match, NULL));
    for (int key = 0; key < OPTION_COUNT; key++) {
        assert_contains(page, option_rows[key].name);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(every_setting_is_documented_with_its_default),
        harness_test(the_sample_shows_the_defaults),
        harness_test(every_command_and_option_is_documented),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
