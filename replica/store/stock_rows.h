/* What the files of the stock share with each other, and with the check. */
#ifndef BANYAN_REPLICA_STORE_STOCK_ROWS_H
#define BANYAN_REPLICA_STORE_STOCK_ROWS_H

#include "replica/store/sql.h"
#include "replica/store/stock.h"

#define SELECT_STOCK                                                                               \
    "SELECT hash, size, rows, shown, pins, kept, lent, was_pinned, used, owed, offer, writer,"     \
    "       counter, state"                                                                        \
    "  FROM stock"

/* In place of a sequence that is yet to be given. */
#define STOCK_UNDATED INT64_MAX

/* The current row of a SELECT_STOCK. */
struct stock_item stock_read_row(struct query *query);

/* Stores a change, with all that follows from it. `old` is all zeros if there was no row. */
void stock_write_row(const struct shelf *shelf, const struct stock_item *old,
                     struct stock_item *item);

/* A SELECT of replica, hash, size and what is to be added to each count, where one is wrong. */
extern const char sql_stock_errors[];

/* Applies the current row of that. */
void stock_correct(struct store *store, struct query *error);

#endif
