/* The command line, without a daemon. */
#include "tests/support/harness.h"

static void help_and_version_need_no_daemon(void **state G_GNUC_UNUSED)
{
    assert_string_equal(banyan_ok(NULL, "--version"), "banyan " PACKAGE_VERSION "\n");
    assert_contains(banyan_ok(NULL, "--help"), "volume create VOL");
    assert_contains(banyan_ok(NULL, "resolve", "--help"), "--keep SITE");
    assert_contains(banyan_ok(NULL, "help", "volume", "set"), "--no-block-conflicts");
    const char *group = banyan_ok(NULL, "peer", "-h");
    assert_contains(group, "peer forget SITE");
    assert_null(strstr(group, "volume create"));
}

static void wrong_usage_is_status_2_and_one_line(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][2] = {
        {"", "no command given"},
        {"stauts", "the nearest is `status`"},
        {"volume", "needs a second word"},
        {"volume creat home", "the nearest is `volume create`"},
        {"status --jsno", "the nearest is --json"},
        {"status --repair", "`status` takes no --repair"},
        {"status now", "too many arguments; write `banyan status`"},
        {"import here", "too few arguments; write `banyan import SOURCE PLACE`"},
        {"serve --name", "--name needs a value"},
        {"serve --set store.durabilty=strict", "the nearest is 'store.durability'"},
        {"serve --set relaxed", "section.key=value"},
        {"serve --nfs 2049", "nfs.listen"},
        {"serve --name a/b", "letters, digits"},
        {"serve --console 0.0.0.0:0", "loopback only"},
        {"--data= status", "--data is empty"},
        {"fsck --repair=yes", "takes no value"},
        {"volume create home --policy newest", "review or keep-both"},
        {"volume set home", "nothing to change"},
        {"volume set home --block-conflicts --no-block-conflicts", "contradict"},
        {"invite home --expires soon", "from 1s to 365d"},
        {"join token --store some", "all or none"},
        {"ls /home", "write VOL:/path"},
        {"cat new\nline", "'new\\x0aline' is not a place"},
        {"resolve 1", "exactly one of --keep, --keep-both"},
        {"resolve 1 --keep a --discard", "exactly one of"},
        {"resolve --discard", "too few arguments"},
        {"restore home:/f", "exactly one of --version, --at"},
        {"restore home:/f --at noonish", "is not a time"},
        {"import nfs://localhost home:/", "nfs://HOST/EXPORT"},
    };
    struct daemon *absent = daemon_new("a");
    for (size_t index = 0; index < G_N_ELEMENTS(cases); index++) {
        g_auto(GStrv) words = g_strsplit(cases[index][0], " ", -1);
        struct outcome outcome =
            command_expect(2, command_words(absent, (const char *const *)words));
        assert_contains(outcome.err, cases[index][1]);
        assert_string_equal(outcome.out, "");
    }
    assert_false(g_file_test(absent->directory, G_FILE_TEST_EXISTS));
}

static void the_data_directory_has_three_sources(void **state G_GNUC_UNUSED)
{
    const char *top = scratch_directory();
    const char *xdg = scratch_printf("XDG_DATA_HOME=%s/xdg", top);
    const char *variable = scratch_printf("BANYAN_DATA=%s/variable", top);
    const char *option = scratch_printf("--data=%s/option", top);
    const char *program = command_program();
    assert_contains(command_failure(WORDS("env", xdg, "BANYAN_DATA=", program, "status")),
                    scratch_printf("no daemon is serving %s/xdg/banyan;", top));
    assert_contains(command_failure(WORDS("env", xdg, variable, program, "status")), "/variable;");
    assert_contains(command_failure(WORDS("env", xdg, variable, program, "status", option)),
                    "/option;");
}

static void lost_output_is_a_failure(void **state G_GNUC_UNUSED)
{
    assert_contains(
        command_failure(WORDS("sh", "-c", "\"$0\" --help >/dev/full", command_program())),
        "cannot write the output");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(help_and_version_need_no_daemon),
        harness_test(wrong_usage_is_status_2_and_one_line),
        harness_test(the_data_directory_has_three_sources),
        harness_test(lost_output_is_a_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
