/*
 * Makes SQLite cheap enough for many seeds: its pages are small, it takes no file locks, and each
 * write-ahead log stays in memory while it is open. The store and its SQL are the real ones.
 */
#ifndef BANYAN_TESTS_SIMULATION_DISK_H
#define BANYAN_TESTS_SIMULATION_DISK_H

#include <stdbool.h>

/* Call it once, before any store is opened. */
void disk_install(void);

/* Puts every open log into its file, for whoever copies a data directory. */
void disk_write_back(void);

/* The logs that are open now will not be read again, so closing them writes nothing. */
void disk_abandon(void);

void directory_remove(const char *path);

/* Makes `target` a copy of `source`. Files that are in both keep their inodes. */
void directory_mirror(const char *source, const char *target);

#endif
