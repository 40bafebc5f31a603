#include "console/parameters.h"

#include "base/quantity.h"
#include "console/wire.h"

#include <string.h>

enum parameter_type {
    PARAMETER_TEXT,
    PARAMETER_SECRET,
    PARAMETER_FLAG,
    PARAMETER_NUMBER,
    PARAMETER_NUMBER_32,
    PARAMETER_LIST,
};

static const char *const type_descriptions[] = {
    [PARAMETER_TEXT] = "a string",
    [PARAMETER_SECRET] = "a string",
    [PARAMETER_FLAG] = "true or false",
    [PARAMETER_NUMBER] = "a whole number from 0 up",
    [PARAMETER_NUMBER_32] = "a whole number from 0 to 4294967295",
    [PARAMETER_LIST] = "an array",
};

/* Those that are not listed are text. */
static const struct {
    const char *name;
    enum parameter_type type;
} types[] = {
    {"all", PARAMETER_FLAG},
    {"block_conflicts", PARAMETER_FLAG},
    {"contents", PARAMETER_FLAG},
    {"entries", PARAMETER_LIST},
    {"force", PARAMETER_FLAG},
    {"gid", PARAMETER_NUMBER_32},
    {"lifetime", PARAMETER_NUMBER_32},
    {"offset", PARAMETER_NUMBER},
    {"read_only", PARAMETER_FLAG},
    {"repair", PARAMETER_FLAG},
    {"token", PARAMETER_SECRET},
    {"uid", PARAMETER_NUMBER_32},
    {"code", PARAMETER_SECRET},
    {"automatic", PARAMETER_FLAG},
    {"conflicts", PARAMETER_LIST},
    {"limit", PARAMETER_NUMBER},
    {"size", PARAMETER_NUMBER},
    {"span", PARAMETER_NUMBER_32},
    {"password", PARAMETER_SECRET},
    {"send_limit", PARAMETER_NUMBER},
    {"receive_limit", PARAMETER_NUMBER},
};

static enum parameter_type type_of(const char *name)
{
    for (size_t index = 0; index < G_N_ELEMENTS(types); index++) {
        if (strcmp(types[index].name, name) == 0) {
            return types[index].type;
        }
    }
    return PARAMETER_TEXT;
}

/* Text that does not fit the type stays text, for parameters_check to refuse. */
static json_t *from_text(enum parameter_type type, const char *text)
{
    int64_t number = 0;
    if (type == PARAMETER_FLAG && quantity_flag(text, &number)) {
        return json_boolean(number);
    }
    if ((type == PARAMETER_NUMBER || type == PARAMETER_NUMBER_32) &&
        quantity_count(text, &number)) {
        return json_integer(number);
    }
    return json_string(text);
}

bool parameters_add_query(json_t *parameters, const char *query, GError **error)
{
    GUriParamsIter pairs;
    g_autoptr(GError) failure = NULL;
    g_uri_params_iter_init(&pairs, query != NULL ? query : "", -1, "&", G_URI_PARAMS_WWW_FORM);
    /* GLib would cut a value short at an escaped NUL. */
    bool valid = query == NULL || strstr(query, "%00") == NULL;
    while (valid) {
        g_autofree char *name = NULL;
        g_autofree char *text = NULL;
        if (!g_uri_params_iter_next(&pairs, &name, &text, &failure)) {
            break;
        }
        valid = json_object_set_new(parameters, name, from_text(type_of(name), text)) == 0;
    }
    return (valid && failure == NULL) ||
           error_set(error, EINVAL, "the query is malformed; send name=value pairs in UTF-8");
}

static bool has_type(const json_t *value, enum parameter_type type)
{
    switch (type) {
    case PARAMETER_FLAG:
        return json_is_boolean(value);
    case PARAMETER_NUMBER:
    case PARAMETER_NUMBER_32:
        return json_is_integer(value) && json_integer_value(value) >= 0 &&
               (type == PARAMETER_NUMBER || json_integer_value(value) <= UINT32_MAX);
    case PARAMETER_LIST:
        return json_is_array(value);
    default:
        return json_is_string(value);
    }
}

bool parameters_check(json_t *parameters, const char *required, const char *optional,
                      GError **error)
{
    g_autofree char *known = g_strstrip(g_strconcat(required, " ", optional, NULL));
    g_auto(GStrv) known_names = g_strsplit(known, " ", -1);
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (parameters, name, value) {
        if (!g_strv_contains((const char *const *)known_names, name)) {
            return error_set(error, EINVAL, "unknown parameter '%s'; this route takes: %s", name,
                             *known != '\0' ? known : "none");
        }
        if (!has_type(value, type_of(name))) {
            return error_set(error, EINVAL, "'%s' is not valid; send %s", name,
                             type_descriptions[type_of(name)]);
        }
    }
    g_auto(GStrv) required_names = g_strsplit(required, " ", -1);
    for (char **each = required_names; *each != NULL; each++) {
        if (json_object_get(parameters, *each) == NULL) {
            return error_set(error, EINVAL, "'%s' is missing; send %s", *each,
                             type_descriptions[type_of(*each)]);
        }
    }
    return true;
}

char *parameters_describe(json_t *parameters)
{
    GString *description = g_string_new(NULL);
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (parameters, name, value) {
        if (type_of(name) == PARAMETER_LIST) {
            g_string_append_printf(description, " %s=%zu", name, json_array_size(value));
        } else if (type_of(name) != PARAMETER_SECRET) {
            g_autoptr(GString) text = wire_line(value);
            g_string_append_printf(description, " %s=%s", name, g_strchomp(text->str));
        }
    }
    return g_string_free(description, FALSE);
}
