#include "tests/console/openapi.h"

#include "console/wire.h"
#include "tests/support/harness.h"

json_t *openapi_document(void)
{
    static json_t *document;
    if (document == NULL) {
        const char *top = g_getenv("BANYAN_SOURCE");
        json_error_t error;
        document =
            json_load_file(scratch_printf("%s/console/openapi.json", top != NULL ? top : ".."),
                           JSON_REJECT_DUPLICATES, &error);
        if (document == NULL) {
            test_fail("console/openapi.json:%d: %s", error.line, error.text);
        }
    }
    return document;
}

json_t *openapi_operation(const char *route, bool is_post)
{
    const char *path = scratch_printf(API_PREFIX "%.*s", (int)strcspn(route, "?"), route);
    json_t *methods = json_object_get(json_object_get(openapi_document(), "paths"), path);
    json_t *operation = json_object_get(methods, is_post ? "post" : "get");
    if (operation == NULL) {
        test_fail("console/openapi.json lacks %s %s", is_post ? "POST" : "GET", path);
    }
    return operation;
}

/* `choices` is one value, or an array of them. */
static bool is_among(const json_t *value, const json_t *choices)
{
    bool found = json_equal(value, choices);
    for (size_t index = 0; index < json_array_size(choices); index++) {
        found |= json_equal(value, json_array_get(choices, index));
    }
    return found;
}

static bool has_type(const json_t *value, const json_t *types)
{
    static const char *const names[] = {
        [JSON_OBJECT] = "object",   [JSON_ARRAY] = "array", [JSON_STRING] = "string",
        [JSON_INTEGER] = "integer", [JSON_REAL] = "number", [JSON_TRUE] = "boolean",
        [JSON_FALSE] = "boolean",   [JSON_NULL] = "null",
    };
    json_auto_t *name = json_string(names[json_typeof(value)]);
    json_auto_t *number = json_string("number");
    return is_among(name, types) || (json_is_integer(value) && is_among(number, types));
}

static void check_value(json_t *value, json_t *schema, const char *where);

static void check_members(json_t *value, json_t *schema, const char *where)
{
    const char *key = NULL;
    size_t index = 0;
    json_t *member = NULL;
    json_array_foreach (value, index, member) {
        check_value(member, json_object_get(schema, "items"), where);
    }
    json_object_foreach (value, key, member) {
        json_t *own = json_object_get(json_object_get(schema, "properties"), key);
        g_autofree char *below = g_strconcat(where, ".", key, NULL);
        check_value(member, own != NULL ? own : json_object_get(schema, "additionalProperties"),
                    below);
    }
    json_array_foreach (json_object_get(schema, "required"), index, member) {
        if (json_is_object(value) && json_object_get(value, json_string_value(member)) == NULL) {
            test_fail("console/openapi.json promises %s.%s", where, json_string_value(member));
        }
    }
}

static void check_value(json_t *value, json_t *schema, const char *where)
{
    const char *reference = wire_text(schema, "$ref");
    if (reference != NULL) {
        schema = json_object_get(json_at(openapi_document(), "components.schemas"),
                                 strrchr(reference, '/') + 1);
    }
    json_t *choices = json_object_get(schema, "enum");
    if (!has_type(value, json_object_get(schema, "type")) ||
        (choices != NULL && !is_among(value, choices))) {
        test_fail("console/openapi.json does not allow for %s being %.200s", where,
                  wire_line(value)->str);
    }
    check_members(value, schema, where);
}

void openapi_check_reply(const char *route, bool is_post, json_t *reply)
{
    json_t *content = json_at(openapi_operation(route, is_post), "responses.200.content");
    json_t *schema = json_object_get(json_object_get(content, "application/json"), "schema");
    check_value(reply, schema, route);
}
