#include "resolvers/words.h"

#include <string.h>

static const char *const quotes[][2] = {
    {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}, {"\u201e", "\u201c"},
};

static size_t space_length(const char *text)
{
    gunichar character = g_utf8_get_char_validated(text, -1);
    return g_unichar_validate(character) && g_unichar_isspace(character)
               ? (size_t)g_unichar_to_utf8(character, NULL)
               : 0;
}

/* Appends what stands in the quotes that open at *next, if any do, and moves past them. */
static bool take_quoted(const char **next, GString *word, GError **error)
{
    for (size_t index = 0; index < G_N_ELEMENTS(quotes); index++) {
        if (!g_str_has_prefix(*next, quotes[index][0])) {
            continue;
        }
        const char *start = *next + strlen(quotes[index][0]);
        const char *end = strstr(start, quotes[index][1]);
        if (end == NULL) {
            return error_set(error, EINVAL, "a quote is not closed; add %s", quotes[index][1]);
        }
        g_string_append_len(word, start, end - start);
        *next = end + strlen(quotes[index][1]);
        break;
    }
    return true;
}

static bool take_word(const char **next, const char *signs, GString *word, GError **error)
{
    if (strchr(signs, **next) != NULL) {
        g_string_append_c(word, *(*next)++);
        return true;
    }
    bool fine = take_quoted(next, word, error);
    while (fine && **next != '\0' && space_length(*next) == 0 && strchr(signs, **next) == NULL) {
        char character = *(*next)++;
        g_string_append_c(word, character);
        fine = character != '=' || take_quoted(next, word, error);
    }
    return fine;
}

char **words_split(const char *line, const char *signs, GError **error)
{
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();
    g_autoptr(GString) word = g_string_new(NULL);
    while (*line != '\0' && *line != '#') {
        size_t space = space_length(line);
        if (space > 0) {
            line += space;
        } else if (take_word(&line, signs, g_string_truncate(word, 0), error)) {
            g_strv_builder_add(words, word->str);
        } else {
            return NULL;
        }
    }
    return g_strv_builder_end(words);
}
