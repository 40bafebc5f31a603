#include "resolvers/builtin/json_syntax.h"

#include <string.h>

#define MAX_DEPTH 100

const char *json_skip_space(const char *text)
{
    while (*text == ' ' || *text == '\n' || *text == '\t' || *text == '\r') {
        text++;
    }
    return text;
}

/* The code unit of the escape at `text`, or -1. */
static int escaped_unit(const char *text)
{
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    if (text[1] != 'u') {
        const char *letter = text[1] == '\0' ? NULL : strchr(letters, text[1]);
        return letter == NULL ? -1 : meanings[letter - letters];
    }
    int unit = 0;
    for (int i = 2; i < 6; i++) {
        if (!g_ascii_isxdigit(text[i])) {
            return -1;
        }
        unit = unit * 16 + g_ascii_xdigit_value(text[i]);
    }
    return unit;
}

static size_t escape_length(const char *text)
{
    return text[1] == 'u' ? 6 : 2;
}

/* These return NULL for what is malformed. */
static const char *string_end(const char *text)
{
    for (text++; *text != '"'; text += *text == '\\' ? escape_length(text) : 1) {
        if ((unsigned char)*text < ' ' || (*text == '\\' && escaped_unit(text) < 0)) {
            return NULL;
        }
    }
    return text + 1;
}

static const char *digits_end(const char *text)
{
    const char *end = text;
    while (g_ascii_isdigit(*end)) {
        end++;
    }
    return end == text ? NULL : end;
}

static const char *number_end(const char *text)
{
    text += *text == '-';
    text = *text == '0' ? text + 1 : digits_end(text);
    if (text != NULL && *text == '.') {
        text = digits_end(text + 1);
    }
    if (text != NULL && (*text == 'e' || *text == 'E')) {
        text = digits_end(text + 1 + (text[1] == '+' || text[1] == '-'));
    }
    return text;
}

static const char *scalar_end(const char *text)
{
    static const char *const words[] = {"true", "false", "null"};
    for (size_t i = 0; i < G_N_ELEMENTS(words); i++) {
        if (strncmp(text, words[i], strlen(words[i])) == 0) {
            return text + strlen(words[i]);
        }
    }
    return *text == '"' ? string_end(text) : number_end(text);
}

const char *json_token_end(const char *token)
{
    return strchr("{}[],:", *token) != NULL ? token + 1 : scalar_end(token);
}

const char *json_value_end(const char *value)
{
    int depth = 0;
    do {
        value = json_skip_space(value);
        depth += (*value == '{' || *value == '[') - (*value == '}' || *value == ']');
        value = json_token_end(value);
    } while (depth > 0);
    return value;
}

/* Appends what the escape at `text` stands for, and returns its end. */
static const char *append_escaped(GString *out, const char *text)
{
    gunichar2 units[] = {escaped_unit(text), 0};
    const char *end = text + escape_length(text);
    if (g_unichar_type(units[0]) == G_UNICODE_SURROGATE && *end == '\\') {
        units[1] = escaped_unit(end);
    }
    bool plain = units[0] >= ' ' && units[0] != '"' && units[0] != '\\';
    g_autofree char *character = plain ? g_utf16_to_utf8(units, 2, NULL, NULL, NULL) : NULL;
    if (character == NULL) {
        g_string_append_printf(out, "\\u%04x", units[0]);
        return end;
    }
    g_string_append(out, character);
    return units[1] == 0 ? end : end + escape_length(end);
}

char *json_meaning(const char *value)
{
    GString *out = g_string_new(NULL);
    for (const char *end = json_value_end(value); value < end;) {
        value = json_skip_space(value);
        for (const char *token_end = json_token_end(value); value < token_end;) {
            if (*value == '\\') {
                value = append_escaped(out, value);
            } else {
                g_string_append_c(out, *value++);
            }
        }
    }
    return g_string_free(out, FALSE);
}

struct checker {
    const char *next;
    const char *problem;
};

static bool accept(struct checker *checker, char mark)
{
    checker->next = json_skip_space(checker->next);
    bool found = *checker->next == mark;
    checker->next += found;
    return found;
}

static bool check_key(struct checker *checker, GHashTable *keys)
{
    const char *key = json_skip_space(checker->next);
    const char *end = *key == '"' ? string_end(key) : NULL;
    checker->next = end != NULL ? end : key;
    if (end != NULL && !g_hash_table_add(keys, json_meaning(key))) {
        checker->problem = "has a key twice";
        return false;
    }
    return end != NULL && accept(checker, ':');
}

static bool check_value(struct checker *checker, int depth)
{
    if (depth > MAX_DEPTH) {
        checker->problem = "is nested too deeply";
        return false;
    }
    bool is_object = accept(checker, '{');
    if (!is_object && !accept(checker, '[')) {
        const char *end = scalar_end(checker->next);
        checker->next = end != NULL ? end : checker->next;
        return end != NULL;
    }
    char closer = is_object ? '}' : ']';
    if (accept(checker, closer)) {
        return true;
    }
    g_autoptr(GHashTable) keys = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    do {
        if ((is_object && !check_key(checker, keys)) || !check_value(checker, depth + 1)) {
            return false;
        }
    } while (accept(checker, ','));
    return accept(checker, closer);
}

bool json_check(const char *text, GError **error)
{
    struct checker checker = {.next = text, .problem = "is not JSON"};
    if (check_value(&checker, 0) && *json_skip_space(checker.next) == '\0') {
        return true;
    }
    unsigned line = 1;
    for (; text < checker.next; text++) {
        line += *text == '\n';
    }
    return decline(error, "a version %s, at line %u", checker.problem, line);
}
