/*
 * Coda's rules (Kumar and Satyanarayanan, 1995, figure 2). Editors change indentation, so it means
 * nothing: a rule starts after a blank line, or where a line has the shape of a rule's first.
 */
#include "resolvers/macros.h"
#include "resolvers/rules.h"
#include "resolvers/words.h"

#define SHAPE "write TARGET...: DEPENDENCY..., and the commands below it without a blank line"

static bool is_sign(const char *word)
{
    return strcmp(word, ",") == 0 || strcmp(word, ":") == 0;
}

/* No program has a wildcard in its name, or a comma or a colon after it. */
static bool looks_like_heading(const char *line)
{
    g_auto(GStrv) words = words_split(line, ",:", NULL);
    return words != NULL && g_strv_contains((const char *const *)words, ":") && words[1] != NULL &&
           (is_sign(words[1]) || strpbrk(words[0], "*?") != NULL);
}

static bool take_heading(struct rule *rule, const char *line, GError **error)
{
    g_auto(GStrv) words = words_split(line, ",:", error);
    g_autoptr(GStrvBuilder) names = g_strv_builder_new();
    for (char **word = words; words != NULL && *word != NULL; word++) {
        if (strcmp(*word, ":") == 0 && rule->targets != NULL) {
            return error_set(error, EINVAL, "there is a second ':'; " SHAPE);
        }
        if (strcmp(*word, ":") == 0) {
            rule->targets = g_strv_builder_end(names);
        } else if (!is_sign(*word)) {
            g_strv_builder_add(names, *word);
        }
    }
    rule->dependencies = g_strv_builder_end(names);
    if (rule->targets == NULL || *rule->targets == NULL) {
        return error_set(error, EINVAL, "the %s is missing; " SHAPE,
                         rule->targets == NULL ? "':'" : "target");
    }
    for (char **target = rule->targets; *target != NULL; target++) {
        if (strchr(*target, '/') != NULL) {
            return error_set(error, EINVAL,
                             "the target '%s' has a '/'; write a name, and put the rule in that "
                             "directory",
                             *target);
        }
    }
    return true;
}

static bool take_command(struct rule *rule, const char *line, GError **error)
{
    char **words = words_split(line, "", error);
    if (words == NULL) {
        return false;
    }
    g_ptr_array_add(rule->commands, words);
    g_autofree char *before = rule->text;
    g_autofree char *valid = g_utf8_make_valid(line, -1);
    rule->text = g_strconcat(before, "\n    ", valid, NULL);
    bool is_repair = macros_is_repair(words[0]);
    if (!is_repair && strcmp(rule->resolver, MACROS_REPAIR) == 0) {
        g_free(rule->resolver);
        rule->resolver = g_utf8_make_valid(words[0], -1);
    }
    if (is_repair && (words[1] == NULL || g_strv_length(words) > 3)) {
        return error_set(error, EINVAL, "wrong number of arguments; write %s TARGET [FILE]",
                         words[0]);
    }
    return macros_check(words, error);
}

/* Joins the lines that a backslash continues, and moves *index to the last of them. */
static char *take_line(char **lines, unsigned *index)
{
    GString *line = g_string_new(lines[*index]);
    while (g_str_has_suffix(line->str, "\\") && lines[*index + 1] != NULL) {
        line->str[line->len - 1] = ' ';
        g_string_append(line, lines[++*index]);
    }
    return g_strstrip(g_string_free(line, FALSE));
}

void resolvefile_parse(struct rules *rules, char **lines)
{
    struct rule *rule = NULL;
    for (unsigned index = 0; lines[index] != NULL; index++) {
        if (*lines[index] == '#') {
            continue;
        }
        unsigned number = index + 1;
        g_autofree char *line = take_line(lines, &index);
        g_autoptr(GError) fault = NULL;
        if (*line == '\0' || *line == '#') {
            rule = NULL;
        } else if (rule == NULL || looks_like_heading(line)) {
            rule = rules_add(rules, number, line);
            rule->kinds = KINDS_OF_VERSIONS;
            rule->resolver = g_strdup(MACROS_REPAIR);
            rule->commands = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev);
            take_heading(rule, line, &fault);
        } else {
            take_command(rule, line, &fault);
        }
        if (fault != NULL) {
            rules_add_fault(rules, number, fault);
        }
    }
}
