#include "resolvers/macros.h"

#include <string.h>
#include <sys/utsname.h>

#define SYSTEM_MACRO "@sys"
#define NO_SPECIFIER (-1)
#define EVERY_VERSION G_MAXINT

bool macros_is_repair(const char *word)
{
    return g_ascii_strcasecmp(word, MACROS_REPAIR) == 0 ||
           g_ascii_strcasecmp(word, "file-repair") == 0;
}

static bool is_macro(const char *text)
{
    return text[0] == '$' && text[1] != '\0' && strchr("*<>#", text[1]) != NULL;
}

/* The number in a final [i], or EVERY_VERSION; sets *length to that of what stands before. */
static int specifier_of(const char *word, size_t *length)
{
    const char *open = strrchr(word, '[');
    *length = strlen(word);
    if (open == NULL || open == word || word[*length - 1] != ']') {
        return NO_SPECIFIER;
    }
    g_autofree char *inside = g_strndup(open + 1, strlen(open) - 2);
    guint64 number = EVERY_VERSION;
    if (strcmp(inside, "*") != 0 &&
        !g_ascii_string_to_unsigned(inside, 10, 0, G_MAXINT16, &number, NULL)) {
        return NO_SPECIFIER;
    }
    *length = (size_t)(open - word);
    return (int)number;
}

bool macros_check(char *const *words, GError **error)
{
    for (const char *next = words[0]; *next != '\0'; next++) {
        if (is_macro(next)) {
            return error_set(error, EINVAL, "a file's name cannot choose the program; name one");
        }
    }
    for (char *const *word = words + 1; *word != NULL; word++) {
        size_t length = 0;
        if (specifier_of(*word, &length) == 0 && strchr(*word, '$') != NULL) {
            return error_set(error, EINVAL, "there is no version [0]; count from [1]");
        }
    }
    return true;
}

static void append_system(GString *text)
{
    struct utsname system = {0};
    uname(&system);
    g_autofree char *kernel = g_ascii_strdown(system.sysname, -1);
    g_string_append_printf(text, "%s_%s", system.machine, kernel);
}

static void append_macro(GString *text, const struct macros *macros, char sign)
{
    if (sign == '#') {
        g_string_append_printf(text, "%u", macros->count);
    } else if (sign == '*') {
        g_string_append(text, macros->stem);
    } else {
        g_string_append(text, sign == '<' ? macros->directory : macros->name);
    }
}

char *macros_expand_word(const struct macros *macros, const char *word)
{
    GString *text = g_string_new(NULL);
    while (*word != '\0') {
        if (is_macro(word)) {
            append_macro(text, macros, word[1]);
            word += 2;
        } else if (g_str_has_prefix(word, SYSTEM_MACRO) &&
                   !g_ascii_isalnum(word[strlen(SYSTEM_MACRO)])) {
            append_system(text);
            word += strlen(SYSTEM_MACRO);
        } else {
            g_string_append_c(text, *word);
            word += g_str_has_prefix(word, "$$") ? 2 : 1;
        }
    }
    return g_string_free(text, FALSE);
}

/* Programs read '-' and '+' as options, and compilers read options from @FILE. */
static char *disarm(const char *word, char *expanded)
{
    if (!is_macro(word) || *expanded == '\0' || strchr("-+@", *expanded) == NULL) {
        return expanded;
    }
    g_autofree char *armed = expanded;
    return g_strconcat("./", armed, NULL);
}

static bool add_expanded(GStrvBuilder *out, const struct macros *macros, const char *word,
                         GError **error)
{
    size_t length = 0;
    int specifier = specifier_of(word, &length);
    g_autofree char *head = g_strndup(word, length);
    g_autofree char *path = disarm(word, macros_expand_word(macros, head));
    g_auto(GStrv) versions = macros->versions(macros->context, path);
    if (specifier == NO_SPECIFIER || versions == NULL) {
        g_autofree char *whole = g_strconcat(path, word + length, NULL);
        g_strv_builder_add(out, whole);
    } else if (specifier == EVERY_VERSION) {
        g_strv_builder_addv(out, (const char **)versions);
    } else if (specifier > 0 && (guint)specifier <= g_strv_length(versions)) {
        g_strv_builder_add(out, versions[specifier - 1]);
    } else {
        return error_set(error, ERANGE, "%s has no version [%d]", path, specifier);
    }
    return true;
}

char **macros_expand_command(const struct macros *macros, char *const *words, GError **error)
{
    g_autoptr(GStrvBuilder) out = g_strv_builder_new();
    g_autofree char *program = macros_expand_word(macros, *words++);
    g_strv_builder_add(out, program);
    for (; *words != NULL; words++) {
        if (!add_expanded(out, macros, *words, error)) {
            return NULL;
        }
    }
    return g_strv_builder_end(out);
}
