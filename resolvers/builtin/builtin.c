#include "resolvers/builtin/builtin.h"

#include "resolvers/builtin/form.h"

#include <string.h>

static const struct builtin {
    const char *name;
    char *(*merge_texts)(const struct texts *texts, GError **error);
    GBytes *(*merge_bytes)(const struct builtin_input *input, GError **error);
    enum form_rule rules;
    bool takes_argument;
} builtins[] = {
    {"text", merge_text, NULL, 0, false},
    {"json", merge_json, NULL, 0, false},
    {"append", merge_append, NULL, FORM_WHOLE_LINES | FORM_ANY_BYTES, false},
    {"lines", merge_lines, NULL, FORM_WHOLE_LINES, false},
    {"mbox", merge_mbox, NULL, FORM_WHOLE_LINES | FORM_ANY_BYTES, false},
    {"ical", merge_ical, NULL, FORM_WHOLE_LINES, false},
    {"vcard", merge_vcard, NULL, FORM_WHOLE_LINES, false},
    {"newsrc", merge_newsrc, NULL, FORM_WHOLE_LINES, false},
    {"mh-sequences", merge_mh_sequences, NULL, FORM_WHOLE_LINES, false},
    {"scores", merge_scores, NULL, FORM_WHOLE_LINES, true},
    {"concat", merge_concat, NULL, FORM_WHOLE_LINES, true},
    {"sqlite", NULL, merge_sqlite, 0, false},
};

static const struct builtin *find(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(builtins); i++) {
        if (strcmp(builtins[i].name, name) == 0) {
            return &builtins[i];
        }
    }
    return NULL;
}

bool builtin_exists(const char *name)
{
    return find(name) != NULL;
}

static GBytes *merge_decoded(const struct builtin *builtin, const struct builtin_input *input,
                             const char *argument, GError **error)
{
    GBytes *const versions[] = {input->base, input->ours, input->theirs};
    struct texts texts = {.has_base = input->base != NULL, .argument = argument};
    struct form form;
    bool decoded = form_decode(versions, builtin->rules, texts.of, &form, error);
    /* So that the order of the result does not depend on how the sides were saved either. */
    if (decoded && strcmp(texts.of[FIRST], texts.of[SECOND]) > 0) {
        char *first = texts.of[SECOND];
        texts.of[SECOND] = texts.of[FIRST];
        texts.of[FIRST] = first;
    }
    g_autofree char *merged = decoded ? builtin->merge_texts(&texts, error) : NULL;
    for (int version = 0; version < VERSION_COUNT; version++) {
        g_free(texts.of[version]);
    }
    return merged == NULL ? NULL : form_encode(merged, &form, error);
}

GBytes *builtin_merge(const char *name, const struct builtin_input *input, GError **error)
{
    const struct builtin *builtin = find(name);
    if (builtin == NULL) {
        error_set(error, EINVAL, "there is no built-in resolver %s", name);
        return NULL;
    }
    bool has_argument = input->arguments != NULL && input->arguments[0] != NULL;
    if (has_argument && !builtin->takes_argument) {
        error_set(error, EINVAL, "%s takes no arguments", name);
        return NULL;
    }
    struct builtin_input ordered = *input;
    if (g_bytes_compare(input->ours, input->theirs) > 0) {
        ordered.ours = input->theirs;
        ordered.theirs = input->ours;
    }
    g_autofree char *argument = has_argument ? g_strjoinv(" ", (char **)input->arguments) : NULL;
    return builtin->merge_bytes != NULL ? builtin->merge_bytes(&ordered, error)
                                        : merge_decoded(builtin, &ordered, argument, error);
}
