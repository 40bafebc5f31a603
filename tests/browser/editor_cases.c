/* The three-way editor. */
#include "tests/browser/stage.h"

/* The line ends are mixed, the last line has none, and only the middle is contested. */
#define BASE "één\r\ntwo\nthree\r\nfour\r\nfive\r\nsix"
#define OURS "ÉÉN\r\ntwo\nours\nmixed\r\nfour\r\nfive\r\nsix"
#define THEIRS "één\r\ntwo\ntheirs\r\nfour\r\nfive\r\nSIX"
#define MERGED "ÉÉN\r\ntwo\nours\nmixed\r\ntypéd\r\nfour\r\nfive\r\nSIX"

static const struct form {
    const char *path;
    const char *encoding;
    const char *mark;
} forms[] = {
    {"/marked.txt", "UTF-8", "\uFEFF"},
    {"/wide.txt", "UTF-16LE", "\uFEFF"},
    {"/latin.txt", "ISO-8859-1", ""},
};

static char *in_form(const struct form *form, const char *text, size_t *length)
{
    return scratch_keep(g_convert(scratch_printf("%s%s", form->mark, text), -1, form->encoding,
                                  "UTF-8", NULL, length, NULL),
                        g_free);
}

static void write_forms(struct nfs_context *nfs, const char *text)
{
    for (const struct form *form = forms; form < forms + G_N_ELEMENTS(forms); form++) {
        size_t length = 0;
        const char *bytes = in_form(form, text, &length);
        client_write_bytes(nfs, form->path, bytes, length);
    }
}

static void merge_by_hand(const struct form *form)
{
    stage_open_conflict(form->path);
    page_click("Merge by hand");
    page_shows("1 passage left to choose");
    page_click_in(".contested", "Take office");
    page_click_in(".contested", "Result");
    page_press(KEY_END_OF_TEXT "typéd");
    page_click("Save the merge");
    page_shows("put a merged version in place");
}

void the_editor_changes_only_what_was_touched(void **state G_GNUC_UNUSED)
{
    write_forms(here.nfs, BASE);
    stage_part();
    write_forms(here.nfs, OURS);
    write_forms(there.nfs, THEIRS);
    stage_meet();
    for (const struct form *form = forms; form < forms + G_N_ELEMENTS(forms); form++) {
        merge_by_hand(form);
        banyan_ok(there.daemon, "sync");
        size_t expected_length = 0;
        size_t length = 0;
        const char *expected = in_form(form, MERGED, &expected_length);
        const char *bytes = client_read_bytes(there.nfs, form->path, &length);
        assert_int_equal(length, expected_length);
        assert_memory_equal(bytes, expected, length);
    }
}

void random_merges_keep_every_byte(void **state G_GNUC_UNUSED)
{
    const char *script = scratch_read(
        scratch_printf("%s/tests/browser/random_merges.js", g_getenv("BANYAN_SOURCE")), NULL);
    json_t *checked = page_run(scratch_printf("%s; return checkRandomMerges(1500);", script), NULL);
    assert_int_equal(json_integer_value(checked), 1500);
}
