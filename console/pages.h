/* The files of console/pages, which the build embeds. */
#ifndef BANYAN_CONSOLE_PAGES_H
#define BANYAN_CONSOLE_PAGES_H

#include "console/request.h"

#define PAGE_INDEX "index.html"
#define PAGE_LOGIN "login.html"

struct page_file {
    const char *name; /* below console/pages */
    size_t size;
    const char *bytes;
};

/* Made by embed_pages.sh. Ends with a row without a name. */
extern const struct page_file page_files[];

/* Whether it is one of the login page's own files, which anybody may have. */
bool pages_is_public(const char *name);

/* Replies with the file and this status, or with 404 if there is none. */
void pages_send(struct request *request, const char *name, enum http_status status);

#endif
