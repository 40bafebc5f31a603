#include "replica/store/peers.h"

#include "replica/store/blocks.h"
#include "replica/store/sql.h"

#define STAGE_READ_ROWS 256
#define STAGE_READ_BYTES ((size_t)1 << 20)

const char schema_peers[] = "CREATE TABLE paused_peers (site INTEGER PRIMARY KEY);"
                            "CREATE TABLE standings ("
                            "    volume INTEGER PRIMARY KEY,"
                            "    epoch INTEGER NOT NULL,"
                            "    left_at INTEGER NOT NULL,"
                            "    token INTEGER NOT NULL,"
                            "    mark_writer INTEGER NOT NULL,"
                            "    mark_counter INTEGER NOT NULL,"
                            "    through INTEGER NOT NULL);"
                            "CREATE TABLE receipts ("
                            "    volume INTEGER,"
                            "    peer INTEGER,"
                            "    sequence INTEGER NOT NULL,"
                            "    peer_run INTEGER NOT NULL,"
                            "    PRIMARY KEY (volume, peer)) WITHOUT ROWID;"
                            "CREATE TABLE invitations ("
                            "    secret_hash BLOB PRIMARY KEY,"
                            "    volume INTEGER NOT NULL,"
                            "    expires INTEGER NOT NULL,"
                            "    used_by INTEGER NOT NULL) WITHOUT ROWID;"
                            "CREATE TABLE bookmarks ("
                            "    volume INTEGER,"
                            "    peer INTEGER,"
                            "    instance INTEGER,"
                            "    id INTEGER NOT NULL,"
                            "    epoch INTEGER NOT NULL,"
                            "    merged_run INTEGER NOT NULL,"
                            "    merged_sequence INTEGER NOT NULL,"
                            "    staged_run INTEGER NOT NULL,"
                            "    staged_sequence INTEGER NOT NULL,"
                            "    collections INTEGER NOT NULL,"
                            "    audited INTEGER NOT NULL,"
                            "    PRIMARY KEY (volume, peer, instance)) WITHOUT ROWID;"
                            "CREATE TABLE staged_records ("
                            "    arrival INTEGER PRIMARY KEY,"
                            "    stage INTEGER NOT NULL,"
                            "    id INTEGER NOT NULL,"
                            "    encoded BLOB," /* NULL once it is merged */
                            "    UNIQUE (stage, id));"
                            "CREATE INDEX staged_unmerged ON staged_records (stage)"
                            "    WHERE encoded IS NOT NULL;";

bool peers_is_paused(struct store *store, uint64_t site)
{
    return sql_value(store, "SELECT 1 FROM paused_peers WHERE site = ?", "i", site);
}

void peers_set_paused(struct store *store, uint64_t site, bool paused)
{
    if (paused) {
        sql_run(store, "INSERT OR IGNORE INTO paused_peers VALUES (?)", "i", site);
    } else {
        sql_run(store, "DELETE FROM paused_peers WHERE site = ?", "i", site);
    }
}

struct standing standing_read(struct store *store, uint64_t volume)
{
    struct standing standing = {0};
    struct query *query = sql_query(store,
                                    "SELECT epoch, left_at, token, mark_writer, mark_counter,"
                                    "       through"
                                    "  FROM standings WHERE volume = ?",
                                    "i", volume);
    while (sql_next(query)) {
        standing = (struct standing){
            .epoch = sql_number(query, 0),
            .left = (uint32_t)sql_number(query, 1),
            .token = sql_number(query, 2),
            .mark = {sql_number(query, 3), sql_number(query, 4)},
            .through = sql_number(query, 5),
        };
    }
    return standing;
}

void standing_write(struct store *store, uint64_t volume, const struct standing *standing)
{
    sql_run(store, "REPLACE INTO standings VALUES (?, ?, ?, ?, ?, ?, ?)", "iiuiiii", volume,
            standing->epoch, standing->left, standing->token, standing->mark.writer,
            standing->mark.counter, standing->through);
}

struct receipt receipt_read(struct store *store, uint64_t volume, uint64_t peer)
{
    struct receipt receipt = {0};
    struct query *query =
        sql_query(store, "SELECT sequence, peer_run FROM receipts WHERE volume = ? AND peer = ?",
                  "ii", volume, peer);
    while (sql_next(query)) {
        receipt = (struct receipt){sql_number(query, 0), sql_number(query, 1)};
    }
    return receipt;
}

void receipt_write(struct store *store, uint64_t volume, uint64_t peer, struct receipt receipt)
{
    sql_run(store, "REPLACE INTO receipts VALUES (?, ?, ?, ?)", "iiii", volume, peer,
            receipt.sequence, receipt.peer_run);
}

bool invitation_read(struct store *store, struct invitation *invitation)
{
    struct query *query = sql_query(
        store, "SELECT expires, used_by FROM invitations WHERE secret_hash = ? AND volume = ?",
        "bi", &invitation->secret_hash, sizeof invitation->secret_hash, invitation->volume);
    if (!sql_next(query)) {
        return false;
    }
    invitation->expires = (int64_t)sql_number(query, 0);
    invitation->used_by = sql_number(query, 1);
    sql_finish(query);
    return true;
}

void invitation_write(struct store *store, const struct invitation *invitation)
{
    sql_run(store, "REPLACE INTO invitations VALUES (?, ?, ?, ?)", "biii", &invitation->secret_hash,
            sizeof invitation->secret_hash, invitation->volume, invitation->expires,
            invitation->used_by);
}

void invitations_prune(struct store *store, int64_t expired_before)
{
    sql_run(store, "DELETE FROM invitations WHERE expires < ?", "i", expired_before);
}

GArray *bookmarks_list(struct store *store, uint64_t volume)
{
    GArray *bookmarks = g_array_new(FALSE, FALSE, sizeof(struct bookmark));
    struct query *query = sql_query(store,
                                    "SELECT id, peer, instance, epoch, merged_run, merged_sequence,"
                                    "       staged_run, staged_sequence, collections, audited"
                                    "  FROM bookmarks WHERE volume = ? ORDER BY peer, instance",
                                    "i", volume);
    while (sql_next(query)) {
        struct bookmark bookmark = {
            .id = sql_number(query, 0),
            .volume = volume,
            .peer = sql_number(query, 1),
            .instance = sql_number(query, 2),
            .epoch = sql_number(query, 3),
            .merged_run = sql_number(query, 4),
            .merged_sequence = sql_number(query, 5),
            .staged_run = sql_number(query, 6),
            .staged_sequence = sql_number(query, 7),
            .collections = sql_number(query, 8),
            .audited = (int64_t)sql_number(query, 9),
        };
        g_array_append_val(bookmarks, bookmark);
    }
    return bookmarks;
}

bool bookmark_read(struct store *store, struct bookmark *bookmark)
{
    g_autoptr(GArray) bookmarks = bookmarks_list(store, bookmark->volume);
    for (guint i = 0; i < bookmarks->len; i++) {
        const struct bookmark *stored = &g_array_index(bookmarks, struct bookmark, i);
        if (stored->peer == bookmark->peer && stored->instance == bookmark->instance) {
            *bookmark = *stored;
            return true;
        }
    }
    return false;
}

void bookmark_write(struct store *store, const struct bookmark *bookmark)
{
    sql_run(store, "REPLACE INTO bookmarks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", "iiiiiiiiiii",
            bookmark->volume, bookmark->peer, bookmark->instance, bookmark->id, bookmark->epoch,
            bookmark->merged_run, bookmark->merged_sequence, bookmark->staged_run,
            bookmark->staged_sequence, bookmark->collections, bookmark->audited);
}

void bookmark_delete(struct store *store, const struct bookmark *bookmark)
{
    stage_clear(store, bookmark->id);
    blocks_release_holder(store, bookmark->id);
    sql_run(store, "DELETE FROM bookmarks WHERE id = ?", "i", bookmark->id);
}

bool peers_forget(struct store *store, uint64_t volume, uint64_t peer)
{
    bool found = sql_value(store, "SELECT 1 FROM receipts WHERE volume = ? AND peer = ?", "ii",
                           volume, peer);
    if (found) {
        sql_run(store, "DELETE FROM receipts WHERE volume = ? AND peer = ?", "ii", volume, peer);
    }
    g_autoptr(GArray) bookmarks = bookmarks_list(store, volume);
    for (guint i = 0; i < bookmarks->len; i++) {
        const struct bookmark *bookmark = &g_array_index(bookmarks, struct bookmark, i);
        if (bookmark->peer == peer) {
            bookmark_delete(store, bookmark);
            found = true;
        }
    }
    return found;
}

void peers_forget_all(struct store *store, uint64_t volume)
{
    sql_run(store, "DELETE FROM receipts WHERE volume = ?", "i", volume);
    g_autoptr(GArray) bookmarks = bookmarks_list(store, volume);
    for (guint i = 0; i < bookmarks->len; i++) {
        bookmark_delete(store, &g_array_index(bookmarks, struct bookmark, i));
    }
}

bool stage_put(struct store *store, uint64_t stage, uint64_t id, GBytes *encoded)
{
    bool replaces = sql_value(
        store, "SELECT encoded IS NOT NULL FROM staged_records WHERE stage = ? AND id = ?", "ii",
        stage, id);
    sql_run(store, "REPLACE INTO staged_records (stage, id, encoded) VALUES (?, ?, ?)", "iib",
            stage, id, g_bytes_get_data(encoded, NULL), g_bytes_get_size(encoded));
    return replaces;
}

static void staged_clear(void *staged)
{
    g_bytes_unref(((struct staged *)staged)->encoded);
}

GArray *stage_new_rows(void)
{
    GArray *rows = g_array_new(FALSE, FALSE, sizeof(struct staged));
    g_array_set_clear_func(rows, staged_clear);
    return rows;
}

bool stage_exceeds(struct store *store, uint64_t stage, unsigned count)
{
    return sql_value(store,
                     "SELECT 1 FROM staged_records INDEXED BY staged_unmerged"
                     " WHERE stage = ? AND encoded IS NOT NULL LIMIT 1 OFFSET ?",
                     "iu", stage, count);
}

GArray *stage_read(struct store *store, uint64_t stage, uint64_t after)
{
    GArray *rows = stage_new_rows();
    struct query *query = sql_query(store,
                                    "SELECT arrival, encoded"
                                    "  FROM staged_records INDEXED BY staged_unmerged"
                                    " WHERE stage = ? AND arrival > ? AND encoded IS NOT NULL"
                                    " ORDER BY arrival",
                                    "ii", stage, after);
    size_t total = 0;
    while (rows->len < STAGE_READ_ROWS && total < STAGE_READ_BYTES && sql_next(query)) {
        size_t length;
        const void *bytes = sql_blob(query, 1, &length);
        struct staged staged = {sql_number(query, 0), g_bytes_new(bytes, length)};
        g_array_append_val(rows, staged);
        total += length;
    }
    sql_finish(query);
    return rows;
}

uint64_t stage_last_arrival(struct store *store, uint64_t stage)
{
    return sql_value(store,
                     "SELECT max(arrival)"
                     "  FROM staged_records INDEXED BY staged_unmerged"
                     " WHERE stage = ? AND encoded IS NOT NULL",
                     "i", stage);
}

GBytes *stage_get(struct store *store, uint64_t stage, uint64_t id)
{
    struct query *query = sql_query(
        store, "SELECT encoded FROM staged_records WHERE stage = ? AND id = ?", "ii", stage, id);
    size_t length = 0;
    const void *bytes = sql_next(query) ? sql_blob(query, 0, &length) : NULL;
    GBytes *encoded = bytes != NULL ? g_bytes_new(bytes, length) : NULL;
    sql_finish(query);
    return encoded;
}

void stage_mark_merged(struct store *store, uint64_t stage, uint64_t id)
{
    sql_run(store, "UPDATE staged_records SET encoded = NULL WHERE stage = ? AND id = ?", "ii",
            stage, id);
}

bool stage_contains(struct store *store, uint64_t stage, uint64_t id)
{
    return sql_value(store, "SELECT 1 FROM staged_records WHERE stage = ? AND id = ?", "ii", stage,
                     id);
}

void stage_clear(struct store *store, uint64_t stage)
{
    sql_run(store, "DELETE FROM staged_records WHERE stage = ?", "i", stage);
}
