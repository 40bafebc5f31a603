/* Whatever a file is called, no line is forged and no terminal is steered. */
#include "base/printable.h"
#include "tests/support/harness.h"

/* LF, CR, ESC, DEL, CSI as UTF-8 and as a byte, a line separator, and two pairs of bidi controls.
 */
#define HOSTILE "x\nbanyan: forged\r\x1b[2J\x7f\xc2\x9b\x9b\u2028\u202e\u2066y\u2069\u202c"
#define SPELLED "x\\x0abanyan: forged\\x0d\\x1b[2J\\x7f\\xc2\\x9b"
#define PLACE "home:/" HOSTILE

static void assert_is_harmless(const char *text)
{
    g_autoptr(GString) rest = g_string_new(text);
    g_string_replace(rest, "\ufffd", "", 0);
    for (const char *next = rest->str; *next != '\0'; next++) {
        if (!g_ascii_isprint(*next) && *next != '\n' && *next != '\t') {
            test_fail("byte %02x in: %s", (unsigned char)*next, text);
        }
    }
    assert_null(strstr(text, "\nbanyan: forged"));
}

static void assert_shows_name(const char *text)
{
    assert_is_harmless(text);
    assert_contains(text, "banyan: forged");
}

static void names_in_any_script_stay_as_they_are(void **state G_GNUC_UNUSED)
{
    const char *name = "Grüße 日本語 \u05e9\u05dc\u05d5\u05dd \u0645\u06cc\u200c\u0631 👩\u200d💻 \\";
    assert_string_equal(scratch_keep(printable_text(name), g_free), name);
    assert_string_equal(scratch_keep(printable_json("\"é\xc2\x9b\"\n"), g_free), "\"é\\u009b\"\n");
}

static void no_output_carries_a_raw_name(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    struct nfs_context *nfs = client_mount(a, "home");
    banyan_ok(b, "offline");
    client_write(nfs, "/" HOSTILE, "from a");
    client_symlink(nfs, HOSTILE, "/link");
    client_write(client_mount(b, "home"), "/" HOSTILE, "from b");
    banyan_ok(b, "online");
    banyan_ok(b, "sync");

    assert_shows_name(banyan_ok(a, "ls", "home:/"));
    assert_shows_name(banyan_ok(a, "conflicts"));
    assert_shows_name(banyan_ok(a, "--json", "conflicts"));
    assert_is_harmless(banyan_ok(a, "stat", PLACE));
    assert_is_harmless(banyan_ok(a, "history", PLACE));
    assert_is_harmless(banyan_ok(a, "resolvers", "explain", PLACE));
    assert_shows_name(banyan_fails(a, "cat", PLACE "/below"));
    const char *absent = PLACE "-absent";
    assert_shows_name(banyan_fails(a, "restore", absent, "--version", "1"));
    assert_contains(json_text_at(banyan_json(a, "conflicts"), "0.path"), "\x1b[2J\x7f\xc2\x9b");

    const char *log = client_read(nfs, "/.banyan/conflicts.log");
    assert_is_harmless(log);
    assert_contains(log, "\t/" SPELLED);
    assert_shows_name(daemon_log(a));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(names_in_any_script_stay_as_they_are),
        harness_test(no_output_carries_a_raw_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
