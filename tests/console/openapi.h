/* console/openapi.json, for tests that hold the daemon against it. */
#ifndef BANYAN_TESTS_CONSOLE_OPENAPI_H
#define BANYAN_TESTS_CONSOLE_OPENAPI_H

#include <jansson.h>
#include <stdbool.h>

/* The whole file. It lasts as long as the program. */
json_t *openapi_document(void);

/* What it says of a route, whose name may have a query after it. Fails the test if nothing. */
json_t *openapi_operation(const char *route, bool is_post);

/* Fails the test unless a JSON reply has the types and fields of the route's schema, and no more.
 */
void openapi_check_reply(const char *route, bool is_post, json_t *reply);

#endif
