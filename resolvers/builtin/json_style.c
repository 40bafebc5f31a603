#include "resolvers/builtin/json_style.h"

#include "resolvers/builtin/json_syntax.h"

#include <string.h>

/* A style is one level's indentation, or one of these for a text on one line. */
#define TIGHT ":"
#define SPACED ": "

static bool is_one_line(const char *style)
{
    return *style == ':';
}

/* NULL unless the text is an object that shows its style. */
static char *style_of(const char *text)
{
    const char *brace = json_skip_space(text);
    const char *key = *brace == '{' ? json_skip_space(brace + 1) : brace;
    if (*brace != '{' || *key != '"') {
        return NULL;
    }
    const char *line = memrchr(brace, '\n', key - brace);
    if (line != NULL) {
        return g_strndup(line + 1, key - line - 1);
    }
    if (memchr(brace, '\n', json_value_end(brace) - brace) != NULL) {
        return NULL;
    }
    return g_strdup(json_skip_space(json_token_end(key))[1] == ' ' ? SPACED : TIGHT);
}

/* No string holds a line end, so what starts a line is always indentation. */
static char *reindent(const char *text, const char *from, const char *to)
{
    GString *out = g_string_new(NULL);
    for (const char *line = text; *line != '\0'; line = line_after(line)) {
        for (; strncmp(line, from, strlen(from)) == 0; line += strlen(from)) {
            g_string_append(out, to);
        }
        g_string_append_len(out, line, line_after(line) - line);
    }
    return g_string_free(out, FALSE);
}

static void append_gap(GString *out, const char *style, char before, char after, int depth)
{
    bool opened = before == '{' || before == '[';
    bool closes = after == '}' || after == ']';
    if (!is_one_line(style) && (before == ',' || opened != closes)) {
        g_string_append_c(out, '\n');
        for (int i = 0; i < depth; i++) {
            g_string_append(out, style);
        }
    } else if ((before == ':' || before == ',') && strcmp(style, TIGHT) != 0) {
        g_string_append_c(out, ' ');
    }
}

static char *lay_out(const char *text, const char *style)
{
    const char *token = json_skip_space(text);
    GString *out = g_string_new_len(text, token - text);
    for (int depth = 0;;) {
        const char *end = json_token_end(token);
        g_string_append_len(out, token, end - token);
        const char *next = json_skip_space(end);
        if (*next == '\0') {
            return g_string_free(g_string_append(out, end), FALSE);
        }
        depth += (*token == '{' || *token == '[') - (*next == '}' || *next == ']');
        append_gap(out, style, *token, *next, depth);
        token = next;
    }
}

static char *restyle(const char *text, const char *from, const char *to)
{
    if (from == NULL || strcmp(from, to) == 0) {
        return g_strdup(text);
    }
    return *from == '\0' || is_one_line(from) || is_one_line(to) ? lay_out(text, to)
                                                                 : reindent(text, from, to);
}

void json_unify_styles(char *const texts[VERSION_COUNT], char *styled[VERSION_COUNT])
{
    g_autofree char *base = style_of(texts[BASE]);
    g_autofree char *first = style_of(texts[FIRST]);
    g_autofree char *second = style_of(texts[SECOND]);
    const char *style = pick_changed(base, first, second);
    styled[BASE] = restyle(texts[BASE], base, style);
    styled[FIRST] = restyle(texts[FIRST], first, style);
    styled[SECOND] = restyle(texts[SECOND], second, style);
}
