#include "resolvers/rules.h"

#include "base/decode.h"
#include "replica/resolving.h"
#include "resolvers/wildcard.h"

const char *const scope_names[SCOPES + 1] = {"resolvefile", "personal", "site",
                                             "shipped",     "policy",   NULL};

static void rule_free(void *pointer)
{
    struct rule *rule = pointer;
    g_clear_pointer(&rule->pattern, g_regex_unref);
    g_clear_pointer(&rule->commands, g_ptr_array_unref);
    g_strfreev(rule->dependencies);
    g_strfreev(rule->targets);
    g_strfreev(rule->words);
    g_strfreev(rule->types);
    g_free(rule->resolver);
    g_free(rule->text);
    g_free(rule);
}

struct rule *rules_add(struct rules *rules, unsigned line, const char *text)
{
    struct rule *rule = g_new0(struct rule, 1);
    rule->line = line;
    rule->text = g_utf8_make_valid(text, -1);
    g_ptr_array_add(rules->rules, rule);
    return rule;
}

void rules_add_fault(struct rules *rules, unsigned line, const GError *fault)
{
    struct rule_fault added = {line, g_utf8_make_valid(fault->message, -1)};
    g_array_append_val(rules->faults, added);
}

static void clear_fault(void *fault)
{
    g_free(((struct rule_fault *)fault)->message);
}

/* An editor gets UTF-8 back as it was typed, and anything else as it was understood. */
static char *text_for_people(GBytes *bytes, char **lines)
{
    size_t size = 0;
    const char *start = g_bytes_get_data(bytes, &size);
    if (size > 0 && g_utf8_validate_len(start, size, NULL)) {
        return g_strndup(start, size);
    }
    g_autofree char *joined = lines != NULL ? g_strjoinv("\n", lines) : g_strdup("");
    return g_utf8_make_valid(joined, -1);
}

struct rules *rules_parse(enum scope scope, const char *source, GBytes *bytes)
{
    struct rules *rules = g_atomic_rc_box_new0(struct rules);
    rules->scope = scope;
    rules->source = g_strdup(source);
    rules->bytes = g_bytes_ref(bytes);
    rules->rules = g_ptr_array_new_with_free_func(rule_free);
    rules->faults = g_array_new(FALSE, FALSE, sizeof(struct rule_fault));
    g_array_set_clear_func(rules->faults, clear_fault);

    g_autoptr(GError) fault = NULL;
    if (g_bytes_get_size(bytes) > RULES_BYTES_MAX) {
        error_set(&fault, EFBIG, "the file is longer than %zu KiB; shorten it",
                  RULES_BYTES_MAX >> 10);
    }
    g_auto(GStrv) lines = fault == NULL ? decode_bytes(bytes, "the file", &fault) : NULL;
    rules->text = text_for_people(bytes, lines);
    if (lines == NULL) {
        rules_add_fault(rules, 1, fault);
    } else if (scope == SCOPE_RESOLVEFILE) {
        resolvefile_parse(rules, lines);
    } else {
        list_parse(rules, lines);
    }
    /* The line that is broken may be the one that kept a file from a lossy rule below it. */
    if (rules->faults->len > 0) {
        g_ptr_array_set_size(rules->rules, 0);
    }
    return rules;
}

struct rules *rules_ref(struct rules *rules)
{
    return g_atomic_rc_box_acquire(rules);
}

static void rules_clear(void *pointer)
{
    struct rules *rules = pointer;
    g_array_unref(rules->faults);
    g_ptr_array_unref(rules->rules);
    g_bytes_unref(rules->bytes);
    g_free(rules->text);
    g_free(rules->source);
}

void rules_unref(struct rules *rules)
{
    if (rules != NULL) {
        g_atomic_rc_box_release_full(rules, rules_clear);
    }
}

bool rule_matches(const struct rule *rule, const char *path)
{
    if (rule->pattern != NULL) {
        return g_regex_match(rule->pattern, path, 0, NULL);
    }
    return wildcard_find(rule->targets, strrchr(path, '/') + 1) != NULL;
}

enum conflict_kind rule_find_kind(const char *name)
{
    for (enum conflict_kind kind = CONFLICT_UPDATE; kind < CONFLICT_KINDS; kind++) {
        if (g_ascii_strcasecmp(name, report_kind_name(kind)) == 0) {
            return kind;
        }
    }
    return CONFLICT_NONE;
}
