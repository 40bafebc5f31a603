/* The parameters of a request. A name has the same type in every route. */
#ifndef BANYAN_CONSOLE_PARAMETERS_H
#define BANYAN_CONSOLE_PARAMETERS_H

#include "base/error.h"

#include <jansson.h>

/* Adds those of a URL's query string, which may be NULL, as the JSON types that they have. */
bool parameters_add_query(json_t *parameters, const char *query, GError **error);

/* Checks names and types. The lists are of names with a space between them. */
bool parameters_check(json_t *parameters, const char *required, const char *optional,
                      GError **error);

/* For the log: "key=value ...", without secrets and bulk. Free it with g_free. */
char *parameters_describe(json_t *parameters);

#endif
