/* The OpenAPI file keeps up with the table of routes, their parameters and their replies. */
#include "console/parameters.h"
#include "console/routes.h"
#include "tests/console/http.h"
#include "tests/console/openapi.h"

static const char *const body_types[] = {
    [BODY_JSON] = "application/json",
    [BODY_BUNDLE] = BUNDLE_TYPE,
    [BODY_FILE] = BYTES_TYPE,
};

/* The parameters of an operation, wherever they travel, as {required: [NAME], properties}. */
static json_t *parameters_of(const struct route *route, json_t *operation)
{
    json_t *content = json_at(operation, "requestBody.content");
    if (content != NULL) {
        assert_int_not_equal(route->body, BODY_NONE);
        assert_non_null(json_object_get(content, body_types[route->body]));
    }
    if (route->body == BODY_JSON || route->body == BODY_BUNDLE) {
        return json_incref(
            json_object_get(json_object_get(content, body_types[route->body]), "schema"));
    }
    json_t *schema = json_pack("{s[] s{}}", "required", "properties");
    size_t index = 0;
    json_t *parameter = NULL;
    json_array_foreach (json_object_get(operation, "parameters"), index, parameter) {
        assert_string_equal(json_text_at(parameter, "in"), "query");
        json_object_set(json_at(schema, "properties"), json_text_at(parameter, "name"),
                        json_at(parameter, "schema"));
        if (wire_flag(parameter, "required")) {
            json_array_append(json_at(schema, "required"), json_at(parameter, "name"));
        }
    }
    return schema;
}

/* Whether the daemon's own check takes a value of this type for the parameter. */
static bool takes(const char *name, const char *type)
{
    json_auto_t *values =
        json_pack("{ss si sb s[]}", "string", "", "integer", 0, "boolean", 1, "array");
    json_auto_t *parameters = json_pack("{sO?}", name, json_object_get(values, type));
    return parameters_check(parameters, name, "", NULL);
}

static size_t check_names(const struct route *route, json_t *schema, const char *list)
{
    g_auto(GStrv) names = g_strsplit(list, " ", -1);
    for (char **name = names; *name != NULL; name++) {
        const char *type =
            wire_text(json_object_get(json_object_get(schema, "properties"), *name), "type");
        if (type == NULL || !takes(*name, type)) {
            test_fail("console/openapi.json lacks '%s' of %s, or has another type for it", *name,
                      route->name);
        }
    }
    return g_strv_length(names);
}

static void check_parameters(const struct route *route)
{
    json_auto_t *schema =
        parameters_of(route, openapi_operation(route->name, route->body != BODY_NONE));
    json_t *required = json_object_get(schema, "required");
    g_auto(GStrv) names = g_strsplit(route->required, " ", -1);
    size_t count =
        check_names(route, schema, route->required) + check_names(route, schema, route->optional);
    bool agrees = json_object_size(json_object_get(schema, "properties")) == count &&
                  json_array_size(required) == g_strv_length(names);
    for (size_t index = 0; index < json_array_size(required); index++) {
        agrees &= g_strv_contains((const char *const *)names,
                                  json_string_value(json_array_get(required, index)));
    }
    if (!agrees) {
        test_fail("console/openapi.json has other parameters for %s", route->name);
    }
}

static void it_describes_each_route_and_no_other(void **state G_GNUC_UNUSED)
{
    size_t count = 0;
    for (const struct route *route = routes; route->name != NULL; route++, count++) {
        check_parameters(route);
    }
    const char *path = NULL;
    json_t *methods = NULL;
    json_object_foreach (json_at(openapi_document(), "paths"), path, methods) {
        count -= g_str_has_prefix(path, API_PREFIX) ? json_object_size(methods) : 0;
    }
    assert_int_equal(count, 0);
}

/* The query with a value for each required parameter, or NULL if one has none. */
static const char *sample_query(const struct route *route, const json_t *values)
{
    g_auto(GStrv) names = g_strsplit(route->required, " ", -1);
    const char *query = scratch_printf("%s?", route->name);
    for (char **name = names; *name != NULL; name++) {
        query = scratch_printf("%s%s%s=%s", query, name == names ? "" : "&", *name,
                               json_text_at((json_t *)values, *name));
    }
    return query;
}

/* api_expect holds each reply against the file, here and in the other tests of the console. */
static void every_report_has_the_shape_that_it_describes(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    api_post(a, "volumes/create", "{'volume': 'home'}");
    api_post(b, "join", "{'token': '%s'}",
             json_text_at(api_post(a, "invite", "{'volume': 'home'}"), "token"));
    api_post(a, "peers/pause", "{'site': 'b'}");
    client_write(client_mount(a, "home"), "/f", "from a");
    client_write(client_mount(b, "home"), "/f", "from b");
    api_post(a, "peers/resume", "{'site': 'b'}");
    api_post(a, "sync", "{}");
    api_post(a, "fsck", "{}");
    json_auto_t *values =
        json_pack("{ss ss ss ss}", "volume", "home", "path", "/f", "id",
                  json_text_at(api_get(a, "conflicts"), "0.id"), "handle",
                  json_text_at(api_get(a, "files/lookup?volume=home&path=/"), "handle"));
    for (const struct route *route = routes; route->name != NULL; route++) {
        json_t *operation = openapi_operation(route->name, route->body != BODY_NONE);
        json_t *content = json_at(operation, "responses.200.content");
        if (route->body == BODY_NONE && json_object_get(content, "application/json") != NULL) {
            assert_non_null(api_get(a, "%s", sample_query(route, values)));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(it_describes_each_route_and_no_other),
        harness_test(every_report_has_the_shape_that_it_describes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
