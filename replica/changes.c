/* A replica's changes on their way out to a peer. */
#include "replica/conflict/counts.h"
#include "replica/mend.h"
#include "replica/store/history.h"
#include "replica/tree/writing.h"

struct cursor replica_position(const struct replica *replica)
{
    return (struct cursor){replica->totals.run, replica->totals.sequence};
}

bool replica_was_at(struct replica *replica, struct cursor cursor)
{
    uint64_t reached = cursor.run == replica->totals.run
                           ? replica->totals.sequence
                           : writers_last_sequence(&replica->shelf, cursor.run);
    return cursor.sequence <= reached;
}

struct page {
    GPtrArray *encoded;
    size_t budget;
    size_t bytes;
    uint64_t sequence;
    bool is_full;
    bool has_damage;
};

/* A damaged record goes as an empty one: a full pull would take its absence for a removal. */
static bool add_to_page(void *context, const struct record_row *row)
{
    struct page *page = context;
    page->is_full = page->bytes > 0 && page->bytes + row->encoded_length > page->budget;
    if (page->is_full) {
        return false;
    }
    GBytes *encoded = NULL;
    if (row->encoded != NULL) {
        encoded = g_bytes_new(row->encoded, row->encoded_length);
    } else {
        struct record *empty = record_new(row->id, RECORD_DIRECTORY);
        encoded = record_encode(empty);
        record_free(empty);
        page->has_damage = true;
    }
    g_ptr_array_add(page->encoded, encoded);
    page->bytes += g_bytes_get_size(encoded);
    page->sequence = row->sequence;
    return true;
}

struct cursor replica_list_changes(struct replica *replica, uint64_t after, uint64_t peer_run,
                                   size_t budget, GPtrArray *encoded, bool *more)
{
    writings_seal_promised(replica);
    counts_publish(replica);
    replicas_write_back(replica->site);
    struct page page = {.encoded = encoded, .budget = budget};
    if (replica->is_read_only) {
        records_each_in_state(&replica->shelf, RECORD_PROGRESS, after, add_to_page, &page);
    } else {
        records_each_change(&replica->shelf, after, peer_run, add_to_page, &page);
    }
    if (page.has_damage) {
        replica_set_damaged(replica, true);
    }
    *more = page.is_full;
    return page.is_full ? (struct cursor){replica->totals.run, page.sequence}
                        : replica_position(replica);
}

uint64_t replica_count_changes(struct replica *replica, uint64_t after, uint64_t peer_run)
{
    uint64_t count = 0;
    for (const GList *link = replica->site->writings.head; link != NULL; link = link->next) {
        const struct object *object = ((const struct writing *)link->data)->object;
        count += object->replica == replica && !object->is_site_local;
    }
    objects_write_back(replica->site);
    return count + records_count_changes(&replica->shelf, after, peer_run);
}

GArray *replica_list_writers(struct replica *replica, uint64_t after)
{
    /* A peer that believed it had all we know would take the missing record for a collected one. */
    if (replica->has_damage || replica->is_read_only) {
        return g_array_new(FALSE, FALSE, sizeof(struct writer));
    }
    replicas_write_back(replica->site);
    return writers_list(&replica->shelf, after);
}

void replica_note_contact(struct replica *replica, uint64_t peer, bool outgoing)
{
    history_note_contact(&replica->shelf, peer, outgoing, replica->totals.sequence);
}

void replica_forget_contact(struct replica *replica, uint64_t peer)
{
    history_forget_contact(&replica->shelf, peer);
}

struct digest {
    GChecksum *checksum;
    GArray *damaged;
};

static bool add_to_digest(void *context, const struct record_row *row)
{
    struct digest *digest = context;
    if (row->encoded == NULL) {
        g_array_append_val(digest->damaged, row->id);
    }
    if (row->encoded != NULL && row->state != STATE_TOMBSTONE && row->state != STATE_SITE_LOCAL &&
        row->state != RECORD_PROGRESS && row->state != RECORD_COUNTS &&
        row->state != RECORD_MAILERS && row->state != RECORD_TOLD &&
        row->state != RECORD_HOLDINGS) {
        uint64_t length = GUINT64_TO_BE(row->encoded_length);
        g_checksum_update(digest->checksum, (const guchar *)&length, sizeof length);
        g_checksum_update(digest->checksum, row->encoded, (gssize)row->encoded_length);
    }
    return true;
}

struct hash replica_digest(struct replica *replica)
{
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_autoptr(GArray) damaged = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct digest digest = {checksum, damaged};
    objects_write_back(replica->site);
    store_allow_interruption(replica->site->store);
    records_each_by_id(&replica->shelf, 0, add_to_digest, &digest);
    guint mended = 0;
    for (guint index = 0; index < damaged->len; index++) {
        mended += mend_from_cache(replica, g_array_index(damaged, uint64_t, index));
    }
    replica_set_damaged(replica, mended < damaged->len);
    struct hash hash;
    gsize length = sizeof hash;
    g_checksum_get_digest(checksum, hash.bytes, &length);
    return hash;
}
