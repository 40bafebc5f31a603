/* The three-way merge of ordered lists of keyed items, which most formats come down to. */
#ifndef BANYAN_RESOLVERS_BUILTIN_ITEMS_H
#define BANYAN_RESOLVERS_BUILTIN_ITEMS_H

#include "resolvers/builtin/mergers.h"

struct item {
    char *key;
    char *meaning; /* equal in items that differ only in how they are written */
    char *text;
    unsigned occurrence; /* how many before it have its key */
    unsigned position;
};

struct items {
    GPtrArray *list;
    GHashTable *set;
    GHashTable *last; /* by key */
};

/* Takes the three strings. A NULL `meaning` is the text. */
struct item *items_add(struct items *items, char *key, char *meaning, char *text);

/* The last item with that key, or NULL. */
struct item *items_find(const struct items *items, const char *key);

struct item_format {
    const char *noun; /* for messages */

    bool (*split)(const char *text, struct items *items, GError **error);

    /*
     * For an item that the sides changed differently; NULL stands for a version that lacks it.
     * Gives its text, "" to drop it, or NULL to decline. It may be NULL, to decline always.
     */
    char *(*reconcile)(const struct item *const versions[VERSION_COUNT], GError **error);
};

/*
 * The texts of the merged items. Each stays behind the item that it followed, and if one side
 * changed the order, that order holds.
 */
GPtrArray *items_merge(const struct item_format *format, char *const texts[VERSION_COUNT],
                       GError **error);

/* Likewise, joined. */
char *items_merge_joined(const struct item_format *format, char *const texts[VERSION_COUNT],
                         GError **error);

#endif
