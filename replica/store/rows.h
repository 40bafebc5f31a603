/* Column readers that the metadata tables share. */
#ifndef BANYAN_REPLICA_STORE_ROWS_H
#define BANYAN_REPLICA_STORE_ROWS_H

#include "replica/model/object.h"
#include "replica/store/sql.h"

/* The first column of every row, as an array of uint64_t that the caller unrefs. */
GArray *rows_numbers(struct query *query);

/* Releases the content of every row. The columns are a size and a hash. */
void rows_release_contents(struct store *store, struct query *query);

/* A mode, a uid and a gid. */
struct ownership rows_ownership(struct query *query, int first_column);

/* A version as a row holds it: a size, a hash, and the rest of the fact. Unref what you get. */
GBytes *rows_encode_version(const struct fact *version);
struct fact *rows_version(struct query *query, int first_column);

#endif
