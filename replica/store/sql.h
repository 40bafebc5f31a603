/* Prepared statements, for the files of replica/store alone. Everything here needs the lock. */
#ifndef BANYAN_REPLICA_STORE_SQL_H
#define BANYAN_REPLICA_STORE_SQL_H

#include "replica/model/content.h"
#include "replica/store/store.h"

struct query;

/*
 * Binds the arguments to the statement `text`, which is prepared once and found again by its
 * address. `types` has a letter for each parameter:
 *   i  a uint64_t or int64_t     u  an unsigned, int, enum or bool
 *   s  a string, or NULL; bound as a blob, because names are bytes
 *   b  a pointer and a size_t; never NULL in SQL
 *   h  a pointer to a struct hash
 * The bytes are not copied. One statement cannot be in use twice at a time.
 */
struct query *sql_query(struct store *store, const char *text, const char *types, ...);

/* Steps to the next row. False at the end, which also finishes the query, and on failure. */
bool sql_next(struct query *query);

/* Finishes a query before its end. Harmless after it. */
void sql_finish(struct query *query);

/* Columns of the current row, valid until the next step. NULL reads as 0 or as NULL. */
uint64_t sql_number(struct query *query, int column);
const char *sql_string(struct query *query, int column);
const void *sql_blob(struct query *query, int column, size_t *length);
struct hash sql_hash(struct query *query, int column); /* a hole unless it is HASH_SIZE long */

/* Runs a statement that writes, and returns the number of rows that it changed. */
uint64_t sql_run(struct store *store, const char *text, const char *types, ...);

/* The first column of the first row, or 0. */
uint64_t sql_value(struct store *store, const char *text, const char *types, ...);

/* Runs several statements that write. They are prepared anew each time. */
void sql_script(struct store *store, const char *text);

/* The tables of the current format, each defined beside the code that uses it. */
extern const char schema_settings[];
extern const char schema_blocks[];
extern const char schema_replicas[];
extern const char schema_records[];
extern const char schema_entries[];
extern const char schema_graft_points[];
extern const char schema_history[];
extern const char schema_conflicts[];
extern const char schema_peers[];
extern const char schema_activity[];
extern const char schema_outbox[];
extern const char schema_block_volumes[];
extern const char schema_cache[];
extern const char schema_stock[]; /* also takes over the references of entries and history */

/*
 * A SELECT of one `hash` column with a row for each content_retain that the tables above stand
 * for, against which the reference counts are checked. Holes may be among the rows.
 */
extern const char sql_retained_contents[];

#endif
