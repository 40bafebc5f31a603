/*
 * Values as people type them, in any letter case. Each function returns false, and leaves the
 * result alone, unless the whole text is such a value.
 */
#ifndef BANYAN_BASE_QUANTITY_H
#define BANYAN_BASE_QUANTITY_H

#include <stdbool.h>
#include <stdint.h>

/* 1 for yes, true, on and 1; 0 for no, false, off and 0. */
bool quantity_flag(const char *text, int64_t *flag);

/* A whole number from 0 up. */
bool quantity_count(const char *text, int64_t *count);

/* Bytes, from "4096", "1.5G" or "10 MiB". K and KiB are 1024; kB is 1000. */
bool quantity_size(const char *text, int64_t *bytes);

/* Nanoseconds, from "90s", "5 minutes" or "2d". A bare number is seconds. */
bool quantity_duration(const char *text, int64_t *duration);

/* Nanoseconds since 1970, from RFC 3339. Without a zone, the time is local. */
bool quantity_time(const char *text, int64_t *time);

/* The same, and also "2030-01-31 09:00", "2030-01-31", "2h ago" and "@1900000000". */
bool quantity_moment(const char *text, int64_t now, int64_t *time);

#endif
