/* The client of a daemon's JSON API. One connection a request, so safe from any thread. */
#ifndef BANYAN_CLI_API_H
#define BANYAN_CLI_API_H

#include "cli/invocation.h"
#include "console/wire.h"

struct api_request {
    const char *route;
    json_t *parameters;        /* may be NULL; the call takes the reference */
    bool changes;              /* POST, not GET */
    int patience;              /* seconds to wait for the reply; 0 for as long as it takes */
    const GByteArray *payload; /* sent after the parameters, as a bundle */
    const char *file;          /* or this local file is the body */
    GBytes **reply_payload;    /* of a bundle that comes back; set only on success */
};

/* Returns the reply as a new value; or NULL, with the daemon's message and errno in *error. */
json_t *api_call(const char *directory, const struct api_request *request, GError **error);

json_t *api_get(const struct invocation *invocation, const char *route, json_t *parameters,
                GError **error);
json_t *api_post(const struct invocation *invocation, const char *route, json_t *parameters,
                 GError **error);

/* Adds a parameter unless `bytes` is NULL. `parameters` may be NULL, and is returned. */
json_t *api_with(json_t *parameters, const char *name, const char *bytes);

/* Adds the uid of the caller, and returns `parameters`. */
json_t *api_with_user(json_t *parameters);

/* The parameters {volume, path} for VOL:/path; or NULL, for wrong usage. */
json_t *api_place(const char *place, GError **error);

typedef void api_presenter(json_t *reply);

/* Prints a reply, as JSON if that was asked for, and frees it. Returns false for NULL. */
bool api_present(const struct invocation *invocation, json_t *reply, api_presenter *present);

/* The same where one sentence says it all. */
bool api_confirm(const struct invocation *invocation, json_t *reply, const char *format, ...)
    G_GNUC_PRINTF(3, 4);

#endif
