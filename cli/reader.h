/* Reading directories and files of a volume through the API, in bounded pieces. */
#ifndef BANYAN_CLI_READER_H
#define BANYAN_CLI_READER_H

#include "cli/api.h"

/* The entry at VOL:/path, as files/lookup reports it; or NULL. */
json_t *reader_find(const struct invocation *invocation, const char *place, GError **error);

/* `content` is the whole file if it came with the listing, and otherwise NULL. */
typedef bool reader_visitor(void *context, json_t *entry, GBytes *content, GError **error);

bool reader_list(const struct invocation *invocation, const json_t *directory, bool with_contents,
                 reader_visitor *visit, void *context, GError **error);

/* Pieces come in order, with the holes left out. The last is empty, at the file's size. */
typedef bool reader_sink(void *context, uint64_t offset, const uint8_t *bytes, size_t length,
                         GError **error);

bool reader_read(const struct invocation *invocation, const json_t *file, reader_sink *sink,
                 void *context, GError **error);

#endif
