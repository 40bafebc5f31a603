/*
 * A plain in-memory file system: a sorted list of paths. It holds what a site showed, and says
 * what POSIX makes of an operation. It shares no code with the product.
 */
#ifndef BANYAN_TESTS_SIMULATION_TREE_H
#define BANYAN_TESTS_SIMULATION_TREE_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define ORPHANAGE "/.banyan/orphanage"
#define LOCAL_SUFFIX ".local"

/* What a handle says. Hard links are entries with one identity. */
struct identity {
    uint64_t id;
    uint32_t space;
};

struct entry {
    char *path; /* empty for the root */
    char type;  /* 'f', 'd' or 'l' */
    struct identity identity;
    uint32_t mode;
    uint32_t owner;
    uint32_t links; /* 0 for a directory */
    GBytes *bytes;  /* of a file or symlink; NULL for a directory */
    int64_t mtime;
    int64_t ctime;
};

/* Of struct entry, in the byte order of their paths. */
struct tree {
    GPtrArray *entries;
};

#define TREE_EACH(name, tree)                                                                      \
    for (struct entry **name##_at = (struct entry **)(tree)->entries->pdata, *(name);              \
         ((name) = *name##_at) != NULL; name##_at++)

bool identity_equal(struct identity left, struct identity right);

const char *path_name(const char *path);
char *path_parent(const char *path);
bool path_is_within(const char *path, const char *top);
bool path_is_orphan(const char *path);
bool path_is_copy(const char *path);

bool path_is_local(const char *path);

/* Whether it is site-local, or the name that a client gives to a file that was removed while open.
 */
bool path_is_hidden(const char *path);

/* The path that a conflict copy stands beside; any other path as it is. */
char *path_plain(const char *path);
bool paths_are_rivals(const char *left, const char *right);

/* Short, printable, and different for different bytes. */
char *bytes_describe(GBytes *bytes);
bool entry_same_bytes(const struct entry *left, const struct entry *right);

/* Whether it is a directory that only gives orphans their path. */
bool entry_is_mirror(const struct entry *entry);

/* Compares all but the path and the times. */
bool entry_equal(const struct entry *left, const struct entry *right);
char *entry_describe(const struct entry *entry);

struct tree *tree_new(void);
struct tree *tree_copy(const struct tree *tree);
void tree_free(struct tree *tree);

/* Adds a copy of `model`. */
struct entry *tree_add(struct tree *tree, const struct entry *model);
struct entry *tree_find(const struct tree *tree, const char *path);
struct entry *tree_find_parent(const struct tree *tree, const char *path);
struct entry *tree_find_identity(const struct tree *tree, struct identity identity);

/* Whether a rival for the name of `entry` has the same bytes, so that a seal makes them one. */
bool tree_has_twin(const struct tree *tree, const struct entry *entry);

void tree_print(const struct tree *tree);

/* Calls `visit` for each path at which the trees differ; an absent side is NULL. */
typedef void difference_visitor(void *context, const struct entry *left, const struct entry *right);
void tree_compare(const struct tree *left, const struct tree *right, difference_visitor *visit,
                  void *context);

/* The operations return 0 or an errno value. The parent of each path must be a directory. */
int tree_create(struct tree *tree, const struct entry *model);
int tree_link(struct tree *tree, const char *path, const char *target);
int tree_unlink(struct tree *tree, const char *path);
int tree_rmdir(struct tree *tree, const char *path);
int tree_rename(struct tree *tree, const char *path, const char *target);
int tree_write(struct tree *tree, const char *path, size_t offset, GBytes *bytes);
int tree_truncate(struct tree *tree, const char *path, size_t size);
int tree_chmod(struct tree *tree, const char *path, uint32_t mode);

#endif
