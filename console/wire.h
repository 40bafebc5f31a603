/* What both ends of the API agree on beyond plain JSON. docs/api.md describes it. */
#ifndef BANYAN_CONSOLE_WIRE_H
#define BANYAN_CONSOLE_WIRE_H

#include "base/environment.h"
#include "replica/volume.h"

#include <jansson.h>

#define API_PREFIX "/api/v1/"
#define INVITATION_LIFETIME_MAX (365 * DAY)

/* A bundle is one line of JSON, then the raw bytes that the JSON describes. */
#define BUNDLE_TYPE "application/x-banyan-bundle"

/* Senders close a bundle at about this size. Receivers take four times as much. */
#define BUNDLE_TARGET_SIZE ((size_t)4 << 20)
#define BUNDLE_SIZE_MAX (4 * BUNDLE_TARGET_SIZE)

/* The text of `value` on one line, with its newline. */
GString *wire_line(const json_t *value);

/* The JSON of a bundle, or NULL. The caller unrefs *payload. */
json_t *wire_split_bundle(GBytes *bundle, GBytes **payload);

/* {type, mode, uid, gid, size, links, atime_ns, mtime_ns}, and {major, minor} of a device. */
json_t *wire_from_attributes(const struct attributes *attributes);

/* False unless all of those but `links` are there and in range. */
bool wire_to_attributes(json_t *entry, struct attributes *attributes);

/* A name or a path as a JSON string, and back; NULL if it is no string. Free it with g_free. */
json_t *wire_from_name(const char *bytes);
char *wire_to_name(const json_t *value);

/* {error, code}, with the name of the errno. */
json_t *wire_from_error(int code, const char *message);

/* The field of an object: NULL, 0 or false if it is absent or of another type. */
const char *wire_text(const json_t *object, const char *key);
int64_t wire_number(const json_t *object, const char *key);
bool wire_flag(const json_t *object, const char *key);

#endif
