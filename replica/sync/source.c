/* Serving a peer's pull: pages of records, and blocks. */
#include "replica/selective/pins.h"
#include "replica/store/blocks.h"
#include "replica/sync/first_copy.h"
#include "replica/sync/parcel.h"
#include "replica/sync/procedures.h"
#include "replica/sync/share.h"
#include "replica/sync/terms.h"

#include "replica/vetting.h"

/* A busy replica nudges less often, so that each pull's flushes cover many changes. */
#define NUDGE_GAP (5 * MILLISECOND)
#define NUDGE_GAP_PER_RECORD (2 * MILLISECOND)
#define NUDGE_GAP_MAX (500 * MILLISECOND)

static struct cursor cursor_from_wire(wire_cursor cursor)
{
    return (struct cursor){cursor.run, cursor.sequence};
}

/* A stranger learns no more than it needs to explain itself to its administrator. */
static void refuse(struct link *link, uint64_t volume, wire_page *page)
{
    struct engine *engine = link->engine;
    const struct membership *membership = membership_find(engine, volume);
    page->status = WIRE_NOT_MEMBER;
    if (membership) {
        const struct member *member = membership_member(membership, link->site);
        if (member && !key_equal(&member->key, &link->key)) {
            page->status = WIRE_OTHER_KEY;
        } else if (member && member->departure != DEPARTURE_NONE) {
            page->status = WIRE_DEPARTED;
        }
        return;
    }
    store_begin(engine->store, STORE_READ);
    page->admission = standing_read(engine->store, volume).left;
    store_end(engine->store, NULL);
    if (page->admission != 0) {
        page->status = WIRE_GONE;
    }
}

static bool was_at(struct replica *replica, wire_cursor cursor)
{
    return (cursor.run == 0 && cursor.sequence == 0) ||
           replica_was_at(replica, cursor_from_wire(cursor));
}

static wire_status check_cursors(const struct share *share, struct replica *replica,
                                 const wire_list *list)
{
    if (list->after.run != 0 && list->epoch != share->membership->standing.epoch) {
        return WIRE_NEW_EPOCH;
    }
    return was_at(replica, list->merged) && was_at(replica, list->after) ? WIRE_OK
                                                                         : WIRE_UNKNOWN_CURSOR;
}

static void report_rollback(const struct share *share)
{
    g_autofree char *message = g_strdup_printf(
        "this data directory is a restored or copied one: site %s has seen changes to volume %s "
        "that it never made; the two are compared in full, and no write is lost",
        share->link->name, share->membership->name);
    engine_alert(share->engine, "rollback", share->membership->volume, message);
}

static void note_receipt(const struct share *share, uint64_t sequence)
{
    struct store *store = share->engine->store;
    struct receipt old = receipt_read(store, share->membership->volume, share->link->site);
    if (old.sequence != sequence || old.peer_run != share->peer_mark) {
        receipt_write(store, share->membership->volume, share->link->site,
                      (struct receipt){sequence, share->peer_mark});
        share->engine->receipts++;
    }
}

static uint64_t count_collections(struct replica *replica)
{
    g_autoptr(GArray) writers = replica_list_writers(replica, 0);
    uint64_t sum = 0;
    for (guint i = 0; i < writers->len; i++) {
        sum += g_array_index(writers, struct writer, i).collected;
    }
    return sum;
}

static void list_writers(struct replica *replica, uint64_t after, wire_page *page)
{
    g_autoptr(GArray) writers = replica_list_writers(replica, after);
    page->writers.writers_len = writers->len;
    page->writers.writers_val = g_new(wire_writer, writers->len);
    for (guint i = 0; i < writers->len; i++) {
        const struct writer *writer = &g_array_index(writers, struct writer, i);
        page->writers.writers_val[i] =
            (wire_writer){writer->id, writer->site, writer->counter, writer->collected};
    }
}

static void list_page(const struct share *share, struct replica *replica, const wire_list *list,
                      wire_page *page, GPtrArray *encoded)
{
    bool full = list->merged.run == 0;
    bool more = false;
    size_t bytes =
        terms_portion(terms_in_force(share->link).send, share->engine->options.page_bytes);
    struct cursor reached = replica_list_changes(
        replica, list->after.sequence, full ? 0 : share->peer_mark, bytes, encoded, &more);
    page->reached = (wire_cursor){reached.run, reached.sequence};
    page->more = more;
    page->incomplete = replica_has_damaged_records(replica);
    page->collections = full ? count_collections(replica) : 0;
    if (!more) {
        list_writers(replica, list->merged.sequence, page);
    }
    note_receipt(share, list->merged.sequence);
}

static bool check_sizes(const struct share *share, const GPtrArray *encoded, GError **error)
{
    for (guint i = 0; i < encoded->len; i++) {
        if (g_bytes_get_size(encoded->pdata[i]) > RECORD_BYTES_MAX) {
            return error_set(error, EFBIG, "a record at site %s is above 8 MiB, and cannot be sent",
                             site_name(share->engine->site));
        }
    }
    return true;
}

static bool fill_page(struct share *share, const wire_list *list, bool lends, wire_page *page,
                      GError **error)
{
    struct replica *replica = membership_enter(share->membership);
    if (!replica) {
        return engine_store_error(share->engine, EIO, error);
    }
    if (first_copy_is_partial(share->engine->store, share->membership->volume)) {
        site_leave(share->engine->site, NULL);
        return error_set(error, EAGAIN,
                         "that site is still taking its first copy; it keeps trying");
    }
    g_autoptr(GPtrArray) encoded = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    share->peer_mark = share_origin(share, list->caller_epoch);
    page->epoch = share->membership->standing.epoch;
    page->status = check_cursors(share, replica, list);
    if (page->status == WIRE_OK) {
        list_page(share, replica, list, page, encoded);
    }
    if (lends) {
        replica_lend(replica);
    }
    /* What a peer has seen must outlive a crash here, or this site would seem restored. */
    if (!engine_commit(share->engine, error) || !check_sizes(share, encoded, error)) {
        return false;
    }
    page->records = packer_pack_records(link_packer(share->link), encoded);
    if (page->status == WIRE_UNKNOWN_CURSOR) {
        report_rollback(share);
    }
    if (page->status == WIRE_OK && !page->more) {
        share->announced = true;
        share->nudged = false;
        share->told = page->reached.sequence;
        share->nudge_at = engine_now(share->engine) +
                          MIN(NUDGE_GAP + NUDGE_GAP_PER_RECORD * encoded->len, NUDGE_GAP_MAX);
    }
    return true;
}

static void serve_list(struct link *link, const union wire_value *arguments, bool lends,
                       union wire_value *result)
{
    struct share *share = share_find(link, arguments->list.volume);
    g_autoptr(GError) error = NULL;
    if (!share) {
        refuse(link, arguments->list.volume, &result->page);
    } else if (!fill_page(share, &arguments->list, lends, &result->page, &error)) {
        wire_free(CODEC(wire_page), &result->page);
        result->page = (wire_page){.status = WIRE_FAILED};
    }
    result->page.reason = wire_text_new(error ? error->message : NULL);
}

void source_serve_list(struct link *link, const union wire_value *arguments,
                       union wire_value *result)
{
    serve_list(link, arguments, false, result);
}

void source_serve_borrow(struct link *link, const union wire_value *arguments,
                         union wire_value *result)
{
    serve_list(link, arguments, true, result);
}

static bool is_elsewhere(const struct share *share, const struct hash *hash)
{
    struct replica *replica = membership_enter(share->membership);
    if (!replica) {
        return false;
    }
    bool is_named = stock_lacks_root(replica_shelf(replica), hash);
    site_leave(share->engine->site, NULL);
    return is_named && (share->link->features & FEATURE_SELECTIVE);
}

static int read_block(const struct share *share, const struct hash *hash, uint8_t *bytes)
{
    size_t length = 0;
    int code = blocks_read(share->engine->store, share->membership->volume, hash, bytes, &length);
    if (code == ENOENT) {
        return is_elsewhere(share, hash) ? WIRE_BLOCK_ELSEWHERE : WIRE_BLOCK_ABSENT;
    }
    return code == 0 ? (int)length : WIRE_BLOCK_DAMAGED;
}

void source_serve_blocks(struct link *link, const union wire_value *arguments,
                         union wire_value *result)
{
    const wire_wanted *wanted = &arguments->wanted;
    u_int count = wanted->hashes.hashes_len;
    const struct share *share = share_find(link, wanted->volume);
    size_t room = share ? MIN(count * BLOCK_SIZE, PARCEL_REPLY_BYTES_MAX) : 0;
    uint8_t *bytes = g_malloc(room);
    int *lengths = g_new(int, count);
    struct block *blocks = g_new0(struct block, count);
    for (u_int i = 0; i < count; i++) {
        memcpy(&blocks[i].hash, wanted->hashes.hashes_val[i], HASH_SIZE);
    }
    bool has_all =
        share && blocks_read_all(link->engine->store, wanted->volume, blocks, count, bytes, room);
    size_t used = 0;
    for (u_int i = 0; i < count; i++) {
        lengths[i] = has_all ? (int)blocks[i].length : WIRE_BLOCK_ABSENT;
        if (!has_all && used + BLOCK_SIZE <= room) {
            lengths[i] = read_block(share, &blocks[i].hash, bytes + used);
        }
        used += (size_t)MAX(lengths[i], 0);
    }
    g_free(blocks);
    result->blocks.lengths.lengths_len = count;
    result->blocks.lengths.lengths_val = lengths;
    result->blocks.bytes = packer_pack(link_packer(link), bytes, used);
    g_free(bytes);
}

void source_serve_pulled(struct link *link, const union wire_value *arguments,
                         union wire_value *result G_GNUC_UNUSED)
{
    const wire_pulled *pulled = &arguments->pulled;
    struct share *share = share_find(link, pulled->volume);
    struct replica *replica = share ? membership_enter(share->membership) : NULL;
    if (!replica) {
        return;
    }
    if (was_at(replica, pulled->merged)) {
        note_receipt(share, pulled->merged.sequence);
        replica_note_contact(replica, link->site, true);
    }
    site_leave(link->engine->site, NULL);
}
