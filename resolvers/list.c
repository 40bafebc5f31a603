/* Ficus lists (Reiher et al., 1994, figure 3): PATTERN [OPTION=VALUE...] RESOLVER [ARGUMENT...] */
#include "resolvers/builtin/builtin.h"
#include "resolvers/rules.h"
#include "resolvers/structural.h"
#include "resolvers/words.h"

/* Any user can write a pattern, so matching one must end soon. */
#define MATCH_LIMIT "(*LIMIT_MATCH=100000)"

static bool take_pattern(struct rule *rule, const char *pattern, GError **error)
{
    GRegexCompileFlags flags = G_REGEX_RAW | G_REGEX_DOTALL | G_REGEX_DOLLAR_ENDONLY;
    g_autoptr(GError) fault = NULL;
    g_autoptr(GRegex) plain = g_regex_new(pattern, flags, 0, &fault);
    g_autofree char *limited = g_strconcat(MATCH_LIMIT "(?:", pattern, ")", NULL);
    rule->pattern = plain != NULL ? g_regex_new(limited, flags, 0, &fault) : NULL;
    return rule->pattern != NULL ||
           error_set(error, EINVAL, "%s; write a regular expression, such as \\.txt$",
                     fault->message);
}

static bool take_kinds(struct rule *rule, char **names, GError **error)
{
    for (; *names != NULL; names++) {
        enum conflict_kind kind = rule_find_kind(*names);
        if (kind == CONFLICT_NONE) {
            return error_set(error, EINVAL,
                             "'%s' is no kind of conflict; write update, name, remove, move or "
                             "cycle",
                             *names);
        }
        rule->kinds |= 1U << kind;
    }
    return true;
}

static bool take_option(struct rule *rule, const char *option, GError **error)
{
    g_autofree char *lower = g_ascii_strdown(option, -1);
    char *value = strchr(lower, '=');
    *value++ = '\0';
    g_auto(GStrv) values = g_strsplit(value, ",", -1);
    for (char **each = values; *each != NULL; each++) {
        g_strstrip(*each);
    }
    if (*values == NULL || g_strv_contains((const char *const *)values, "")) {
        return error_set(error, EINVAL, "%s= lacks a value; write one after it", lower);
    }
    if (strcmp(lower, "kind") == 0) {
        return take_kinds(rule, values, error);
    }
    if (strcmp(lower, "type") != 0 || rule->types != NULL) {
        return error_set(error, EINVAL,
                         "cannot use the option '%s'; write kind=, or one type=", lower);
    }
    rule->types = g_steal_pointer(&values);
    return true;
}

static bool goes_on(const GString *option, const char *next)
{
    return next != NULL && (*next == '=' || *next == ',' || g_str_has_suffix(option->str, "=") ||
                            g_str_has_suffix(option->str, ","));
}

/* Returns the words after the options, or NULL. Spaces may stand around '=' and ','. */
static char **take_options(struct rule *rule, char **words, GError **error)
{
    while (*words != NULL && (strchr(*words, '=') != NULL || (words[1] && *words[1] == '='))) {
        g_autoptr(GString) option = g_string_new(*words++);
        while (goes_on(option, *words)) {
            g_string_append(option, *words++);
        }
        if (!take_option(rule, option->str, error)) {
            return NULL;
        }
    }
    return words;
}

static bool take_resolver(struct rule *rule, char **words, GError **error)
{
    if (*words == NULL || **words == '\0') {
        return error_set(error, EINVAL, "the resolver is missing; write PATTERN RESOLVER");
    }
    g_autofree char *lower = g_ascii_strdown(*words, -1);
    const struct structural *structural = structural_find(lower);
    bool is_built_in = structural != NULL || builtin_exists(lower);
    rule->words = g_strdupv(words);
    if (is_built_in) {
        memcpy(rule->words[0], lower, strlen(lower));
    }
    rule->resolver = g_utf8_make_valid(rule->words[0], -1);
    unsigned usual = is_built_in ? KINDS_OF_VERSIONS : KINDS_OF_VERSIONS | KIND(REMOVE);
    unsigned possible = structural != NULL ? structural->possible_kinds : usual;
    if ((rule->kinds & ~possible) != 0) {
        return error_set(error, EINVAL,
                         "%s cannot settle that kind of conflict; change kind=", *words);
    }
    if (rule->kinds == 0) {
        rule->kinds = structural != NULL ? structural->usual_kinds : usual;
    }
    return structural == NULL || g_strv_length(words) == (structural->argument != NULL ? 2 : 1) ||
           error_set(error, EINVAL, "wrong number of arguments; write %s %s", lower,
                     structural->argument != NULL ? structural->argument : "alone");
}

static bool parse_line(struct rules *rules, unsigned number, const char *line, GError **error)
{
    g_auto(GStrv) words = words_split(line, "", error);
    if (words == NULL || *words == NULL) {
        return words != NULL;
    }
    struct rule *rule = rules_add(rules, number, line);
    char **rest = take_pattern(rule, *words, error) ? take_options(rule, words + 1, error) : NULL;
    return rest != NULL && take_resolver(rule, rest, error);
}

void list_parse(struct rules *rules, char **lines)
{
    for (unsigned index = 0; lines[index] != NULL; index++) {
        g_autoptr(GError) fault = NULL;
        if (!parse_line(rules, index + 1, lines[index], &fault)) {
            rules_add_fault(rules, index + 1, fault);
        }
    }
}
