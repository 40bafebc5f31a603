/* One site with the volume "v", in this process and on a clock that the test moves. */
#ifndef BANYAN_TESTS_REPLICA_LONE_SITE_H
#define BANYAN_TESTS_REPLICA_LONE_SITE_H

#include "replica/admin.h"
#include "replica/volume.h"
#include "tests/support/scratch.h"

struct lone_site {
    const char *directory;
    const char *name;
    struct environment environment;
    int64_t now;
    struct site *site;
    struct volume_call call; /* by root, unless the test says otherwise */
};

/* It starts at a midnight, and is closed when the test ends. */
struct lone_site *lone_open(const char *directory, struct site_settings settings);

/* The same, under another name and without a volume. */
struct lone_site *lone_open_empty(const char *directory, const char *name);

/* Closes it, runs this SQL on its database, and opens it again. */
void lone_tamper(struct lone_site *lone, const char *sql);

/* Moves the clock, and does all the work that falls due. */
void lone_wait(struct lone_site *lone, int64_t duration);

/* These fail the test on any error. A write replaces the whole file, and seals it. */
struct found lone_find(struct lone_site *lone, const char *path);
struct handle lone_make(struct lone_site *lone, const char *path, enum file_type type,
                        uint32_t mode);
void lone_write_bytes(struct lone_site *lone, const char *path, const void *bytes, size_t length);
void lone_write(struct lone_site *lone, const char *path, const char *text);
void lone_remove(struct lone_site *lone, const char *path);
void lone_rename(struct lone_site *lone, const char *from, const char *to);
void lone_link(struct lone_site *lone, const char *from, const char *to);
const char *lone_read(struct lone_site *lone, const char *path);

/* The names in a directory, sorted and joined by spaces. */
const char *lone_list(struct lone_site *lone, const char *path);

/* The errno of a walk to the path and, if it is a file, of reading it. */
int lone_try(struct lone_site *lone, const char *path);

/* These last until the test ends. */
json_t *lone_history(struct lone_site *lone, const char *path);
json_t *lone_problems(struct lone_site *lone, bool repair);

#endif
