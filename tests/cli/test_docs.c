/* The manual and the sample settings keep up with the tables in the code. */
#include "cli/invocation.h"
#include "cli/settings.h"
#include "tests/support/harness.h"

static const char *source_path(const char *name)
{
    const char *top = g_getenv("BANYAN_SOURCE");
    return scratch_printf("%s/%s", top != NULL ? top : "..", name);
}

static char *read_source(const char *name)
{
    return scratch_read(source_path(name), NULL);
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

/* `mark` is what starts a literal on the page. */
static void assert_documents_commands(const char *page, const char *mark)
{
    g_autoptr(GRegex) row = g_regex_new("^  ([a-z].*?)  ", G_REGEX_MULTILINE, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    assert_true(g_regex_match(row, banyan_ok(NULL, "--help"), 0, &match));
    do {
        g_autofree char *synopsis = g_match_info_fetch(match, 1);
        assert_contains(page, scratch_printf("%s%s", mark, synopsis));
    } while (g_match_info_next(match, NULL));
    for (int key = 0; key < OPTION_COUNT; key++) {
        assert_contains(page, option_rows[key].name);
    }
}

static void every_command_and_option_is_documented(void **state G_GNUC_UNUSED)
{
    assert_documents_commands(read_source("docs/commands.md"), "`");
}

static void the_readme_links_to_every_page(void **state G_GNUC_UNUSED)
{
    const char *readme = read_source("README.md");
    g_autoptr(GDir) pages = g_dir_open(source_path("docs"), 0, NULL);
    assert_non_null(pages);
    for (const char *name; (name = g_dir_read_name(pages)) != NULL;) {
        assert_contains(readme, scratch_printf("](docs/%s)", name));
    }
}

/* With its escapes undone. */
static const char *manual_page_of(const char *page)
{
    const char *const words[] = {"awk", "-f", source_path("etc/manual.awk"), source_path(page),
                                 NULL};
    g_autoptr(GString) text = g_string_new(command_output(words));
    static const char *const escapes[][2] = {{"\\-", "-"}, {"\\(aq", "'"}, {"\\e", "\\"}};
    for (size_t index = 0; index < G_N_ELEMENTS(escapes); index++) {
        g_string_replace(text, escapes[index][0], escapes[index][1], 0);
    }
    return scratch_printf("%s", text->str);
}

static void the_manual_pages_have_every_command_option_and_setting(void **state G_GNUC_UNUSED)
{
    const char *commands = manual_page_of("docs/commands.md");
    const char *settings = manual_page_of("docs/settings.md");
    assert_documents_commands(commands, "\\fB");
    g_autoptr(config_t) config = settings_new();
    for (size_t index = 0; index < config->count; index++) {
        assert_contains(settings, scratch_printf(".TP\n\\fB%s\\fP\n", config->settings[index].key));
    }
    assert_null(strpbrk(commands, "`"));
}

/* What bash offers at the end of `line`, with spaces around each word. */
static const char *complete(const struct daemon *daemon, const char *line)
{
    const char *script = "source \"$1\"; read -ra COMP_WORDS <<<\"$3\"; [[ $3 == *' ' ]] && "
                         "COMP_WORDS+=(''); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); "
                         "BANYAN_DATA=$4 _banyan \"$2\"; echo \" ${COMPREPLY[*]} \"";
    return command_output(WORDS("bash", "-c", script, "bash", source_path("etc/completion.sh"),
                                command_program(), line, daemon->directory));
}

static void bash_completes_commands_options_and_names(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    banyan_ok(a, "volume", "create", "home");
    assert_string_equal(complete(a, "banyan --json vol"), " volume \n");
    assert_string_equal(complete(a, "banyan key r"), " reset rotate \n");
    assert_string_equal(complete(a, "banyan peer set b --s"), " --send-limit --schedule \n");
    assert_string_equal(complete(a, "banyan join x --store "), " all none \n");
    assert_string_equal(complete(a, "banyan invite --expires 1d "), " home \n");
    assert_string_equal(complete(a, "banyan ls h"), " home:/ \n");
    assert_string_equal(complete(a, "banyan peer pause "), "  \n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(every_setting_is_documented_with_its_default),
        harness_test(the_sample_shows_the_defaults),
        harness_test(every_command_and_option_is_documented),
        harness_test(the_readme_links_to_every_page),
        harness_test(the_manual_pages_have_every_command_option_and_setting),
        harness_test(bash_completes_commands_options_and_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
