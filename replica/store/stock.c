/* The changes to one row of the stock. */
#include "replica/store/cache.h"
#include "replica/store/content.h"
#include "replica/store/stock_rows.h"

struct stock_item stock_read_row(struct query *query)
{
    return (struct stock_item){
        .content = {.root = sql_hash(query, 0), .size = sql_number(query, 1)},
        .rows = (int64_t)sql_number(query, 2),
        .shown = (int64_t)sql_number(query, 3),
        .pins = (int64_t)sql_number(query, 4),
        .is_kept = sql_number(query, 5) != 0,
        .is_lent = sql_number(query, 6) != 0,
        .was_pinned = sql_number(query, 7) != 0,
        .used = sql_number(query, 8),
        .owed = sql_number(query, 9),
        .offer = sql_number(query, 10),
        .version = {sql_number(query, 11), sql_number(query, 12)},
        .state = (enum stock_state)MIN(sql_number(query, 13), STOCK_STATES - 1),
    };
}

bool stock_get(const struct shelf *shelf, const struct content *content, struct stock_item *item)
{
    struct query *query =
        sql_query(shelf->store, SELECT_STOCK " WHERE replica = ? AND hash = ? AND size = ?", "ihi",
                  shelf->number, &content->root, content->size);
    bool found = sql_next(query);
    *item = found ? stock_read_row(query) : (struct stock_item){.content = *content};
    sql_finish(query);
    return found;
}

static bool has_row(const struct stock_item *item)
{
    return item->rows > 0 || item->owed != 0;
}

static enum stock_state state_of(const struct shelf *shelf, const struct stock_item *item)
{
    if (item->pins > 0) {
        return item->is_kept ? STOCK_PINNED : STOCK_MISSING;
    }
    if (!item->is_kept) {
        return STOCK_REMOTE;
    }
    return shelf->is_selective ? STOCK_SURPLUS : STOCK_PAST;
}

static bool is_published(const struct shelf *shelf, const struct stock_item *item)
{
    return has_row(item) && item->is_kept == shelf->is_selective;
}

static void count(const struct shelf *shelf, const struct stock_item *item, int64_t change)
{
    if (has_row(item)) {
        sql_run(shelf->store,
                "INSERT INTO stock_totals VALUES (?1, ?2, ?3, ?4) "
                "ON CONFLICT DO UPDATE SET count = count + ?3, bytes = bytes + ?4",
                "iuii", shelf->number, item->state, change, change * (int64_t)item->used);
    }
}

static void put_row(const struct shelf *shelf, const struct stock_item *item)
{
    const struct content *content = &item->content;
    if (!has_row(item)) {
        sql_run(shelf->store, "DELETE FROM stock WHERE replica = ? AND hash = ? AND size = ?",
                "ihi", shelf->number, &content->root, content->size);
        return;
    }
    sql_run(shelf->store, "REPLACE INTO stock VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            "ihiiiiuuuiiiiiu", shelf->number, &content->root, content->size, item->rows,
            item->shown, item->pins, item->is_kept, item->is_lent, item->was_pinned, item->used,
            item->owed, item->offer, item->version.writer, item->version.counter, item->state);
}

void stock_write_row(const struct shelf *shelf, const struct stock_item *old,
                     struct stock_item *item)
{
    item->is_kept &= has_row(item);
    item->was_pinned |= item->pins > 0;
    item->state = state_of(shelf, item);
    if (item->is_kept && !old->is_kept) {
        content_retain(shelf->store, &item->content);
        item->used = content_used(shelf->store, &item->content);
    } else if (old->is_kept && !item->is_kept) {
        content_release(shelf->store, &item->content);
    }
    if (!item->is_kept) {
        item->used = item->content.size;
    }
    if (item->state != old->state || has_row(item) != has_row(old)) {
        count(shelf, old, -1);
        count(shelf, item, 1);
    }
    if (is_published(shelf, item) != is_published(shelf, old)) {
        stock_mark_bucket(shelf, stock_bucket_of(&item->content.root));
    }
    put_row(shelf, item);
}

void stock_add_entry(const struct shelf *shelf, const struct content *content, struct dot version,
                     bool is_pinned)
{
    if (hash_is_hole(&content->root)) {
        return;
    }
    struct stock_item old;
    bool is_new = !stock_get(shelf, content, &old);
    struct stock_item item = old;
    item.rows++;
    item.shown++;
    item.pins += is_pinned;
    item.offer = 0;
    item.is_kept = old.is_kept || content_is_stored_for(shelf->store, shelf->volume, content);
    /* Without the bytes, a new version only restates what its holders know under the old one. */
    if (is_new || (old.shown == 0 && item.is_kept)) {
        item.version = version;
    }
    stock_write_row(shelf, &old, &item);
}

void stock_delete_entry(const struct shelf *shelf, const struct content *content, bool is_pinned,
                        uint64_t since_sequence)
{
    struct stock_item old;
    if (hash_is_hole(&content->root) || !stock_get(shelf, content, &old)) {
        return;
    }
    struct stock_item item = old;
    item.rows--;
    item.shown--;
    item.pins -= is_pinned;
    item.is_lent |= since_sequence <= shelf->lent && shelf->lent != 0;
    if (item.is_kept && item.is_lent && item.shown == 0) {
        item.owed = STOCK_UNDATED;
    }
    /* Or a file that keeps changing would count in the cache once for each version. */
    if (shelf->is_selective && item.shown == 0) {
        cache_remove_content(shelf->store, shelf->volume, content);
    }
    stock_write_row(shelf, &old, &item);
}

void stock_change_pins(const struct shelf *shelf, const struct content *content, int change)
{
    struct stock_item old;
    if (stock_get(shelf, content, &old)) {
        struct stock_item item = old;
        item.pins += change;
        item.offer = 0;
        stock_write_row(shelf, &old, &item);
    }
}

void stock_change_history(const struct shelf *shelf, const struct content *content, int change)
{
    struct stock_item old;
    if (!hash_is_hole(&content->root) && stock_get(shelf, content, &old)) {
        struct stock_item item = old;
        item.rows += change;
        stock_write_row(shelf, &old, &item);
    }
}

bool stock_keep(const struct shelf *shelf, const struct content *content)
{
    struct stock_item old;
    if (!stock_get(shelf, content, &old)) {
        return hash_is_hole(&content->root);
    }
    struct stock_item item = old;
    item.is_kept = old.is_kept || content_is_stored_for(shelf->store, shelf->volume, content);
    item.offer = 0;
    if (item.is_kept != old.is_kept || old.offer != 0) {
        stock_write_row(shelf, &old, &item);
    }
    return item.is_kept;
}

void stock_offer(const struct shelf *shelf, const struct content *content, uint64_t offer)
{
    sql_run(shelf->store, "UPDATE stock SET offer = ? WHERE replica = ? AND hash = ? AND size = ?",
            "iihi", offer, shelf->number, &content->root, content->size);
}

bool stock_confirm(const struct shelf *shelf, const struct content *content)
{
    struct stock_item old;
    if (!stock_get(shelf, content, &old) || !old.is_kept || old.state == STOCK_SURPLUS) {
        return false;
    }
    struct stock_item item = old;
    item.offer = 0;
    item.is_lent = true;
    if (item.shown == 0) {
        item.owed = STOCK_UNDATED;
    }
    stock_write_row(shelf, &old, &item);
    return true;
}

void stock_drop(const struct shelf *shelf, const struct content *content)
{
    struct stock_item old;
    if (stock_get(shelf, content, &old)) {
        struct stock_item item = {
            .content = *content,
            .rows = old.rows,
            .shown = old.shown,
            .pins = old.pins,
            .version = old.version,
        };
        stock_write_row(shelf, &old, &item);
    }
}
