/* Under which names the console may be reached: loopback, and the URL of a reverse proxy. */
#ifndef BANYAN_CONSOLE_ORIGIN_H
#define BANYAN_CONSOLE_ORIGIN_H

#include "base/error.h"

/* The parts of the setting console.url. All are NULL if that is empty. */
struct origin {
    char *url;    /* ends with '/' */
    char *site;   /* SCHEME://HOST[:PORT], as a browser spells it in an Origin header */
    char *host;   /* without the port */
    char *prefix; /* the path without its last '/', so empty at the root */
};

/* Clear the result, also after a failure. */
bool origin_parse(const char *url, struct origin *origin, GError **error);
void origin_clear(struct origin *origin);

bool origin_is_loopback_v4(const char *host);
bool origin_is_secure(const struct origin *origin);

/* Both take headers that may be NULL. A request without an Origin header passes the second. */
bool origin_allows_host(const struct origin *origin, const char *host);
bool origin_allows_sender(const struct origin *origin, const char *host, const char *sender);

/* The path without the prefix, which a proxy may or may not have taken off already. */
const char *origin_strip_prefix(const struct origin *origin, const char *path);

#endif
