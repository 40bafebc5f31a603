/* The HTTP server on loopback, through which browsers, commands and scripts reach a running site.
 */
#ifndef BANYAN_CONSOLE_CONSOLE_H
#define BANYAN_CONSOLE_CONSOLE_H

#include "base/error.h"

struct console;

/* Everything here must outlive the console. */
struct console_services {
    struct site *site;
    struct sync *sync;
    struct mail *mail;
    struct resolvers *resolvers;
    const char *directory;
    const char *nfs_address;
    const char *url; /* at which a reverse proxy offers the console, or "" */
    bool (*check_exports)(const char *text, GError **error);
};

/* Checks that `listen` is an ADDR:PORT that the console can use. */
bool console_check_address(const char *listen, GError **error);

/* Checks a value for console_services.url. */
bool console_check_url(const char *url, GError **error);

/* Makes the token on first use, listens, and serves on threads of its own. */
struct console *console_start(const struct console_services *services, const char *listen,
                              GError **error);

/* The ADDR:PORT that is bound. */
const char *console_address(const struct console *console);

/* Where a browser finds the console. It ends with '/'. */
const char *console_url(const struct console *console);

/* Waits for the requests that are running, and frees. Takes NULL. */
void console_stop(struct console *console);

#endif
