#include "resolvers/wildcard.h"

#include <fnmatch.h>
#include <glib.h>
#include <string.h>

/* The lengths of what stands before the first wildcard and after the last. */
struct margins {
    size_t before;
    size_t after;
};

/* In brackets, a class such as [:digit:] is one member, and its ']' closes nothing. */
static size_t member_length(const char *text)
{
    if (text[0] != '[' || text[1] == '\0' || strchr(":.=", text[1]) == NULL) {
        return 1;
    }
    const char *end = strstr(text + 2, (char[]){text[1], ']', '\0'});
    return end != NULL ? (size_t)(end + 2 - text) : 1;
}

static size_t wildcard_length(const char *text)
{
    if (*text != '[') {
        return *text == '*' || *text == '?';
    }
    const char *first = text[1] == '!' || text[1] == '^' ? text + 2 : text + 1;
    const char *end = first;
    while (*end != '\0' && (*end != ']' || end == first)) {
        end += member_length(end);
    }
    return *end != '\0' ? (size_t)(end + 1 - text) : 0;
}

static struct margins margins_of(const char *pattern)
{
    size_t length = strlen(pattern);
    struct margins margins = {length, 0};
    for (size_t at = 0; at < length;) {
        size_t width = wildcard_length(pattern + at);
        if (width > 0) {
            margins = (struct margins){MIN(margins.before, at), length - at - width};
        }
        at += MAX(width, 1);
    }
    return margins;
}

bool wildcard_is_in(const char *pattern)
{
    return margins_of(pattern).before < strlen(pattern);
}

bool wildcard_matches(const char *pattern, const char *name)
{
    return fnmatch(pattern, name, FNM_NOESCAPE) == 0;
}

const char *wildcard_find(char *const *patterns, const char *name)
{
    while (*patterns != NULL && !wildcard_matches(*patterns, name)) {
        patterns++;
    }
    return *patterns;
}

char *wildcard_stem(const char *pattern, const char *name)
{
    size_t length = strlen(name);
    if (!wildcard_is_in(pattern)) {
        const char *dot = strrchr(name, '.');
        return g_strndup(name, dot != NULL && dot != name ? (size_t)(dot - name) : length);
    }
    struct margins margins = margins_of(pattern);
    size_t start = MIN(margins.before, length);
    return g_strndup(name + start, length - start - MIN(margins.after, length - start));
}

char *wildcard_fill(const char *pattern, const char *stem)
{
    if (!wildcard_is_in(pattern)) {
        return g_strdup(pattern);
    }
    struct margins margins = margins_of(pattern);
    return g_strdup_printf("%.*s%s%s", (int)margins.before, pattern, stem,
                           pattern + strlen(pattern) - margins.after);
}
