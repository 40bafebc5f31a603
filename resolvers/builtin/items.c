#include "resolvers/builtin/items.h"

#include <string.h>

static void item_free(void *pointer)
{
    struct item *item = pointer;
    if (item->meaning != item->text) {
        g_free(item->meaning);
    }
    g_free(item->key);
    g_free(item->text);
    g_free(item);
}

static guint item_hash(const void *pointer)
{
    const struct item *item = pointer;
    return g_str_hash(item->key) + item->occurrence * 2654435761U;
}

static gboolean item_equal(const void *left, const void *right)
{
    const struct item *one = left;
    const struct item *other = right;
    return one->occurrence == other->occurrence && strcmp(one->key, other->key) == 0;
}

static void items_init(struct items *items)
{
    items->list = g_ptr_array_new_with_free_func(item_free);
    items->set = g_hash_table_new(item_hash, item_equal);
    items->last = g_hash_table_new(g_str_hash, g_str_equal);
}

static void items_clear(struct items *items)
{
    g_hash_table_unref(items->last);
    g_hash_table_unref(items->set);
    g_ptr_array_unref(items->list);
}

struct item *items_find(const struct items *items, const char *key)
{
    return g_hash_table_lookup(items->last, key);
}

struct item *items_add(struct items *items, char *key, char *meaning, char *text)
{
    const struct item *last = items_find(items, key);
    struct item *item = g_new(struct item, 1);
    *item = (struct item){.key = key,
                          .meaning = meaning != NULL ? meaning : text,
                          .text = text,
                          .occurrence = last == NULL ? 0 : last->occurrence + 1,
                          .position = items->list->len};
    g_ptr_array_add(items->list, item);
    g_hash_table_add(items->set, item);
    g_hash_table_insert(items->last, key, item);
    return item;
}

static const struct item *counterpart(const struct items *items, const struct item *item)
{
    return g_hash_table_lookup(items->set, item);
}

static bool is_reordered(const struct items *side, const struct items *base)
{
    unsigned reached = 0;
    for (guint i = 0; i < side->list->len; i++) {
        const struct item *old = counterpart(base, side->list->pdata[i]);
        if (old != NULL && old->position < reached) {
            return true;
        }
        reached = old != NULL ? old->position : reached;
    }
    return false;
}

/* Adds the run of items at `from` that `rival` lacks, and returns where it ends. */
static guint add_unshared(GPtrArray *order, const struct items *side, guint from,
                          const struct items *rival)
{
    for (; from < side->list->len && counterpart(rival, side->list->pdata[from]) == NULL; from++) {
        g_ptr_array_add(order, side->list->pdata[from]);
    }
    return from;
}

/* One item for each key that either side has. */
static GPtrArray *merge_orders(const struct items lists[VERSION_COUNT])
{
    bool second_leads =
        is_reordered(&lists[SECOND], &lists[BASE]) && !is_reordered(&lists[FIRST], &lists[BASE]);
    const struct items *leader = &lists[second_leads ? SECOND : FIRST];
    const struct items *follower = &lists[second_leads ? FIRST : SECOND];
    GPtrArray *order = g_ptr_array_new();
    guint next = add_unshared(order, leader, 0, follower);
    add_unshared(order, follower, 0, leader);
    while (next < leader->list->len) {
        struct item *shared = leader->list->pdata[next];
        g_ptr_array_add(order, shared);
        next = add_unshared(order, leader, next + 1, follower);
        add_unshared(order, follower, counterpart(follower, shared)->position + 1, leader);
    }
    return order;
}

static bool same(const struct item *one, const struct item *other)
{
    return one == NULL || other == NULL ? one == other : strcmp(one->meaning, other->meaning) == 0;
}

static char *text_of(const struct item *item)
{
    return item == NULL ? NULL : item->text;
}

static char *merge_item(const struct item_format *format, const struct items lists[VERSION_COUNT],
                        const struct item *item, GError **error)
{
    const struct item *base = counterpart(&lists[BASE], item);
    const struct item *first = counterpart(&lists[FIRST], item);
    const struct item *second = counterpart(&lists[SECOND], item);
    if (same(first, second)) {
        return g_strdup(pick_changed(text_of(base), text_of(first), text_of(second)));
    }
    if (same(base, first) || same(base, second)) {
        const struct item *changed = same(base, first) ? second : first;
        return g_strdup(changed == NULL ? "" : changed->text);
    }
    const struct item *const versions[] = {base, first, second};
    char *text = format->reconcile == NULL ? NULL : format->reconcile(versions, error);
    if (text == NULL) {
        decline(error,
                first != NULL && second != NULL
                    ? "both sides changed the %s %.80s"
                    : "one side changed the %s %.80s, which the other removed",
                format->noun, item->key);
    }
    return text;
}

static GPtrArray *merge_lists(const struct item_format *format,
                              const struct items lists[VERSION_COUNT], GError **error)
{
    g_autoptr(GPtrArray) order = merge_orders(lists);
    g_autoptr(GPtrArray) merged = g_ptr_array_new_with_free_func(g_free);
    for (guint i = 0; i < order->len; i++) {
        g_autofree char *text = merge_item(format, lists, order->pdata[i], error);
        if (text == NULL) {
            return NULL;
        }
        if (*text != '\0') {
            g_ptr_array_add(merged, g_steal_pointer(&text));
        }
    }
    return g_steal_pointer(&merged);
}

GPtrArray *items_merge(const struct item_format *format, char *const texts[VERSION_COUNT],
                       GError **error)
{
    struct items lists[VERSION_COUNT];
    bool split = true;
    for (int version = 0; version < VERSION_COUNT; version++) {
        items_init(&lists[version]);
        split = split && format->split(texts[version], &lists[version], error);
    }
    GPtrArray *merged = split ? merge_lists(format, lists, error) : NULL;
    for (int version = 0; version < VERSION_COUNT; version++) {
        items_clear(&lists[version]);
    }
    return merged;
}

char *items_merge_joined(const struct item_format *format, char *const texts[VERSION_COUNT],
                         GError **error)
{
    g_autoptr(GPtrArray) merged = items_merge(format, texts, error);
    if (merged == NULL) {
        return NULL;
    }
    g_ptr_array_add(merged, NULL);
    return g_strjoinv("", (char **)merged->pdata);
}
