#include "tests/builtin/merging.h"

#include <string.h>

GBytes *bytes_keep(GBytes *bytes)
{
    return bytes == NULL ? NULL : scratch_keep(bytes, (GDestroyNotify)g_bytes_unref);
}

GBytes *bytes_of(const char *text)
{
    return text == NULL ? NULL : bytes_keep(g_bytes_new(text, strlen(text)));
}

struct outcome merge(const char *rule, GBytes *base, GBytes *ours, GBytes *theirs)
{
    g_auto(GStrv) words = g_strsplit(rule, " ", -1);
    struct builtin_input input = {base, ours, theirs, (const char *const *)words + 1};
    struct builtin_input swapped = {base, theirs, ours, input.arguments};
    g_autoptr(GError) error = NULL;
    GBytes *merged = bytes_keep(builtin_merge(words[0], &input, &error));
    g_autoptr(GBytes) other = builtin_merge(words[0], &swapped, NULL);
    if (merged == NULL) {
        assert_null(other);
        assert_int_equal(error->code, ERROR_DECLINED);
        return (struct outcome){NULL, "", scratch_printf("%s", error->message)};
    }
    assert_null(error);
    assert_true(other != NULL && g_bytes_equal(merged, other));
    size_t length = 0;
    const char *text = g_bytes_get_data(merged, &length);
    return (struct outcome){merged, scratch_printf("%.*s", (int)length, length > 0 ? text : ""),
                            ""};
}

int rounds(int count)
{
    const char *factor = g_getenv("BANYAN_ROUNDS");
    return count * (factor == NULL ? 1 : (int)g_ascii_strtoll(factor, NULL, 10));
}
