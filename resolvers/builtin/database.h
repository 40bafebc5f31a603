/* A user's SQLite database, as a copy in memory. Whatever SQLite refuses is a reason to decline. */
#ifndef BANYAN_RESOLVERS_BUILTIN_DATABASE_H
#define BANYAN_RESOLVERS_BUILTIN_DATABASE_H

#include "resolvers/builtin/mergers.h"

#include <sqlite3.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sqlite3_stmt, sqlite3_finalize)

/* Triggers and foreign-key actions are off: each side's rows already show their effects. */
sqlite3 *database_open(GBytes *bytes, GError **error);

/* The file's bytes, marked as newer than both sides. */
GBytes *database_save(sqlite3 *database, GBytes *first, GBytes *second, GError **error);

/* Declines with SQLite's last message. Returns false. */
bool database_failed(sqlite3 *database, GError **error);

sqlite3_stmt *database_prepare(sqlite3 *database, const char *sql, GError **error);

/* The first column of each row. `parameter`, unless NULL, is ?1. Free them with g_strfreev. */
char **database_strings(sqlite3 *database, const char *sql, const char *parameter, GError **error);

/* Gives the table `name` in databases[FIRST] the changes of the second side. The base may be NULL.
 */
bool database_merge_table(sqlite3 *const databases[VERSION_COUNT], const char *name,
                          GError **error);

#endif
