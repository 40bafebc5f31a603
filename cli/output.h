/* Text for people. Control characters in it are escaped, so a file name cannot forge a line. */
#ifndef BANYAN_CLI_OUTPUT_H
#define BANYAN_CLI_OUTPUT_H

#include "base/error.h"

#include <jansson.h>
#include <stdint.h>

/* A line on standard output. Newlines at the start of `format` stay newlines. */
void output_line(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* A line on standard error. */
void output_note(const char *format, ...) G_GNUC_PRINTF(1, 2);

void output_json(const json_t *value);

/* Fails if anything written to standard output so far was lost. */
bool output_flush(GError **error);

/* Free each of these with g_free. */
char *spell_size(int64_t bytes);
char *spell_count(int64_t count, const char *noun); /* "1 file", "2 files" */
char *spell_time(const char *rfc_3339);             /* local, to the second */
char *spell_list(const json_t *strings);            /* "a, b" */
char *spell_user(int64_t uid);

/* Columns as wide as their cells. `headings` has tabs between them, and may be NULL. */
struct table *table_new(const char *indent, const char *headings);
void table_row(struct table *table);

/* Each adds a cell. NULL and "" show as a dash. */
void table_text(struct table *table, const char *text);
void table_take(struct table *table, char *text);
void table_number(struct table *table, int64_t number);

/* Prints and frees. */
void table_print(struct table *table);

#endif
