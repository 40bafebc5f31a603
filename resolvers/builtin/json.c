/* An object is a list of members. A member's text runs from the end of the value before it. */
#include "resolvers/builtin/items.h"
#include "resolvers/builtin/json_style.h"
#include "resolvers/builtin/json_syntax.h"

#include <string.h>

static char *merge_objects(const char *const objects[VERSION_COUNT], GError **error);

static const char *key_of(const char *member)
{
    while (*member != '"') {
        member++;
    }
    return member;
}

static const char *value_of(const char *member)
{
    return json_skip_space(json_skip_space(json_token_end(key_of(member))) + 1);
}

static bool has_members(const char *object)
{
    return *object == '{' && *json_skip_space(object + 1) == '"';
}

/* What would stand before the first member, if it were not the first. */
static char *first_separator(const char *object)
{
    const char *key = key_of(object);
    const char *value = value_of(key);
    const char *end = json_value_end(value);
    if (key > object + 1) {
        return g_strdup_printf(",%.*s", (int)(key - object - 1), object + 1);
    }
    if (*json_skip_space(end) == ',') {
        return g_strndup(end, key_of(end) - end);
    }
    return g_strdup(value[-1] == ' ' ? ", " : ",");
}

static bool split_object(const char *object, struct items *items, GError **error G_GNUC_UNUSED)
{
    if (!has_members(object)) {
        return true;
    }
    g_autofree char *separator = first_separator(object);
    const char *member = key_of(object);
    do {
        const char *value = value_of(member);
        const char *end = json_value_end(value);
        GString *text = g_string_new(*member == '"' ? separator : "");
        g_string_append_len(text, member, end - member);
        items_add(items, json_meaning(key_of(member)), json_meaning(value),
                  g_string_free(text, FALSE));
        member = end;
    } while (*json_skip_space(member) == ',');
    return true;
}

/* Merges the values within what surrounds them. Each is an object, except perhaps the base. */
static char *merge_within(const char *const wholes[VERSION_COUNT],
                          const char *const values[VERSION_COUNT], GError **error)
{
    if (*values[FIRST] != '{' || *values[SECOND] != '{') {
        return NULL;
    }
    g_autofree char *object = merge_objects(values, error);
    if (object == NULL) {
        return NULL;
    }
    g_autofree char *before = g_strndup(wholes[FIRST], values[FIRST] - wholes[FIRST]);
    const char *after = pick_changed(*values[BASE] == '\0' ? NULL : json_value_end(values[BASE]),
                                     json_value_end(values[FIRST]), json_value_end(values[SECOND]));
    return g_strconcat(before, object, after, NULL);
}

static char *reconcile_member(const struct item *const versions[VERSION_COUNT], GError **error)
{
    const char *members[VERSION_COUNT];
    const char *values[VERSION_COUNT];
    for (int version = 0; version < VERSION_COUNT; version++) {
        members[version] = versions[version] == NULL ? "" : versions[version]->text;
        values[version] = versions[version] == NULL ? "" : value_of(members[version]);
    }
    return merge_within(members, values, error);
}

static char *space_before(const char *mark)
{
    const char *start = mark;
    while (g_ascii_isspace(start[-1])) {
        start--;
    }
    return g_strndup(start, mark - start);
}

static const char *last_brace(const char *object)
{
    return json_value_end(object) - 1;
}

/* Appends the white space that the versions have before what `find` finds. */
static void append_space(GString *out, const char *const objects[VERSION_COUNT],
                         const char *(*find)(const char *object))
{
    char *spaces[VERSION_COUNT];
    for (int version = 0; version < VERSION_COUNT; version++) {
        const char *object = objects[version];
        spaces[version] = has_members(object) ? space_before(find(object)) : NULL;
    }
    g_string_append(out, pick_changed(spaces[BASE], spaces[FIRST], spaces[SECOND]));
    for (int version = 0; version < VERSION_COUNT; version++) {
        g_free(spaces[version]);
    }
}

static char *merge_objects(const char *const objects[VERSION_COUNT], GError **error)
{
    static const struct item_format format = {"key", split_object, reconcile_member};
    g_autoptr(GPtrArray) members = items_merge(&format, (char *const *)objects, error);
    if (members == NULL) {
        return NULL;
    }
    if (members->len == 0) {
        return g_strdup("{}");
    }
    GString *out = g_string_new("{");
    append_space(out, objects, key_of);
    for (guint i = 0; i < members->len; i++) {
        g_string_append(out, i == 0 ? key_of(members->pdata[i]) : members->pdata[i]);
    }
    append_space(out, objects, last_brace);
    return g_string_free(g_string_append_c(out, '}'), FALSE);
}

static bool split_document(const char *text, struct items *items, GError **error G_GNUC_UNUSED)
{
    if (*json_skip_space(text) != '\0') {
        items_add(items, g_strdup("value, which is not an object"), json_meaning(text),
                  g_strdup(text));
    }
    return true;
}

static char *reconcile_document(const struct item *const versions[VERSION_COUNT], GError **error)
{
    const char *documents[VERSION_COUNT];
    const char *values[VERSION_COUNT];
    for (int version = 0; version < VERSION_COUNT; version++) {
        documents[version] = versions[version] == NULL ? "" : versions[version]->text;
        values[version] = json_skip_space(documents[version]);
    }
    return merge_within(documents, values, error);
}

char *merge_json(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"outermost", split_document, reconcile_document};
    bool has_base = *json_skip_space(texts->of[BASE]) != '\0';
    if ((has_base && !json_check(texts->of[BASE], error)) || !json_check(texts->of[FIRST], error) ||
        !json_check(texts->of[SECOND], error)) {
        return NULL;
    }
    char *styled[VERSION_COUNT];
    json_unify_styles(texts->of, styled);
    char *merged = items_merge_joined(&format, styled, error);
    for (int version = 0; version < VERSION_COUNT; version++) {
        g_free(styled[version]);
    }
    return merged;
}
