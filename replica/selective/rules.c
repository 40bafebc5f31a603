#include "replica/selective/rules.h"

#include "base/pack.h"

#include <fnmatch.h>
#include <string.h>

#define SPECIAL_CHARACTERS "*?[\\"

bool pin_name_has_wildcards(const char *name)
{
    return strpbrk(name, SPECIAL_CHARACTERS) != NULL;
}

char *pin_name_quote(const char *name)
{
    GString *quoted = g_string_new(NULL);
    for (; *name != '\0'; name++) {
        if (strchr(SPECIAL_CHARACTERS, *name) != NULL) {
            g_string_append_c(quoted, '\\');
        }
        g_string_append_c(quoted, *name);
    }
    return g_string_free(quoted, FALSE);
}

static char **split_path(const char *path)
{
    return g_strsplit(path + (*path == '/'), "/", -1);
}

static struct pin_rule *rule_new(const char *pattern, bool pins)
{
    struct pin_rule *rule = g_new(struct pin_rule, 1);
    *rule = (struct pin_rule){g_strdup(pattern), split_path(pattern), pins};
    return rule;
}

static void rule_free(void *pointer)
{
    struct pin_rule *rule = pointer;
    g_strfreev(rule->names);
    g_free(rule->pattern);
    g_free(rule);
}

GPtrArray *pin_rules_decode(const void *bytes, size_t length)
{
    GPtrArray *rules = g_ptr_array_new_with_free_func(rule_free);
    for (struct unpacker in = {.next = bytes, .left = length}; in.left > 0;) {
        bool pins = unpack_number(&in) != 0;
        size_t pattern_length = 0;
        const char *text = unpack_bytes(&in, &pattern_length);
        if (in.failed) {
            break;
        }
        g_autofree char *pattern = g_strndup(text, pattern_length);
        g_ptr_array_add(rules, rule_new(pattern, pins));
    }
    return rules;
}

GByteArray *pin_rules_encode(const GPtrArray *rules)
{
    GByteArray *out = g_byte_array_new();
    for (guint index = 0; index < rules->len; index++) {
        const struct pin_rule *rule = rules->pdata[index];
        pack_number(out, rule->pins);
        pack_bytes(out, rule->pattern, strlen(rule->pattern));
    }
    return out;
}

/* Whether the patterns match the first of `names`. Only the last ** need ever take more of them. */
static bool matches_start(char *const *patterns, char *const *names)
{
    char *const *after_stars = NULL;
    char *const *retry = NULL;
    while (*patterns != NULL) {
        if (strcmp(*patterns, "**") == 0) {
            after_stars = ++patterns;
            retry = names;
        } else if (*names != NULL && fnmatch(*patterns, *names, 0) == 0) {
            patterns++;
            names++;
        } else if (retry != NULL && *retry != NULL) {
            patterns = after_stars;
            names = ++retry;
        } else {
            return false;
        }
    }
    return true;
}

static bool is_at_or_below(const struct pin_rule *rule, const struct pin_rule *above)
{
    for (size_t index = 0; above->names[index] != NULL; index++) {
        if (g_strcmp0(rule->names[index], above->names[index]) != 0) {
            return false;
        }
    }
    return true;
}

static bool may_overlap(const struct pin_rule *left, const struct pin_rule *right)
{
    for (size_t index = 0; left->names[index] != NULL && right->names[index] != NULL; index++) {
        if (pin_name_has_wildcards(left->names[index]) ||
            pin_name_has_wildcards(right->names[index])) {
            return true;
        }
        if (strcmp(left->names[index], right->names[index]) != 0) {
            return false;
        }
    }
    return true;
}

static bool is_needless(const GPtrArray *rules, const struct pin_rule *rule)
{
    for (guint index = rules->len; index-- > 0;) {
        const struct pin_rule *earlier = rules->pdata[index];
        if (earlier->pins == rule->pins ? is_at_or_below(rule, earlier)
                                        : may_overlap(rule, earlier)) {
            return earlier->pins == rule->pins;
        }
    }
    return rule->pins;
}

void pin_rules_add(GPtrArray *rules, const char *pattern, bool pins)
{
    struct pin_rule *rule = rule_new(pattern, pins);
    for (guint index = rules->len; index-- > 0;) {
        if (is_at_or_below(rules->pdata[index], rule)) {
            g_ptr_array_remove_index(rules, index);
        }
    }
    if (is_needless(rules, rule)) {
        rule_free(rule);
    } else {
        g_ptr_array_add(rules, rule);
    }
}

bool pin_rules_mention(const GPtrArray *rules, const char *pattern)
{
    for (guint index = 0; index < rules->len; index++) {
        if (strcmp(((const struct pin_rule *)rules->pdata[index])->pattern, pattern) == 0) {
            return true;
        }
    }
    return false;
}

bool pin_rules_are_uniform(const GPtrArray *rules)
{
    return rules->len == 0 || (rules->len == 1 && pin_rules_mention(rules, "/"));
}

bool pin_rules_cover(const GPtrArray *rules, const char *path)
{
    g_auto(GStrv) names = split_path(path);
    for (guint index = rules->len; index-- > 0;) {
        const struct pin_rule *rule = rules->pdata[index];
        if (matches_start(rule->names, names)) {
            return rule->pins;
        }
    }
    return true;
}
