#include "replica/sync/transfer.h"

#include "replica/sync/inquiry.h"
#include "replica/sync/parcel.h"
#include "replica/sync/pull.h"
#include "replica/sync/terms.h"

#define CALLS_IN_FLIGHT 8
#define CALLS_ON_A_SLOW_LINK 2
#define TRIPS_IN_FLIGHT 4 /* which leaves room on the link for clients' reads */
#define STALL_TIME (2 * SECOND)

/* Part of the disk is left to this site's own clients. */
#define MARGIN_SHARE 32
#define MARGIN_MAX (UINT64_C(64) << 20)

struct want {
    struct hash hash;
    unsigned level;
    size_t cost;       /* in a call; a node counts as a whole block, for the children it brings */
    uint64_t span;     /* the bytes of the file that it stands for */
    struct want *root; /* of the content that first needed it, which cannot finish before it */
    GSList *parents;
    unsigned missing; /* children */
    GBytes *node;
    struct block block; /* once received */
    bool finished;
    bool is_afar;    /* it takes an inquiry */
    uint64_t record; /* of a root */
    int64_t spent;   /* likewise: its share of the time that calls have taken */
};

struct trip {
    struct inquiry *inquiry;
    GPtrArray *wants;
};

static void trip_free(void *pointer)
{
    struct trip *trip = pointer;
    inquiry_free(trip->inquiry);
    g_ptr_array_unref(trip->wants);
    g_free(trip);
}

static void want_free(void *pointer)
{
    struct want *want = pointer;
    g_slist_free(want->parents);
    g_clear_pointer(&want->node, g_bytes_unref);
    g_free(want);
}

struct transfer *transfer_new(struct engine *engine, uint64_t volume, uint64_t holder)
{
    struct transfer *transfer = g_new0(struct transfer, 1);
    transfer->engine = engine;
    transfer->volume = volume;
    transfer->serial = ++engine->last_serial;
    transfer->holder = holder;
    transfer->wants = block_table_new(NULL, want_free);
    transfer->started = engine_now(engine);
    transfer->last_progress = transfer->started;
    return transfer;
}

void transfer_free(struct transfer *transfer)
{
    g_queue_clear(&transfer->queue);
    g_queue_clear_full(&transfer->requests, (GDestroyNotify)g_ptr_array_unref);
    g_queue_clear_full(&transfer->trips, trip_free);
    g_hash_table_unref(transfer->wants);
    g_free(transfer);
}

static struct want *add_want(struct transfer *transfer, const struct hash *hash, unsigned level,
                             size_t cost)
{
    struct want *want = g_new0(struct want, 1);
    want->hash = *hash;
    want->level = level;
    want->cost = cost;
    transfer->queued_bytes += cost;
    g_hash_table_insert(transfer->wants, &want->hash, want);
    return want;
}

void transfer_add(struct transfer *transfer, uint64_t record, const struct content *content)
{
    if (hash_is_hole(&content->root) || g_hash_table_contains(transfer->wants, &content->root)) {
        return;
    }
    struct want *want = add_want(transfer, &content->root, block_root_level(content->size),
                                 MIN(content->size, BLOCK_SIZE));
    want->span = content->size;
    want->root = want;
    want->record = record;
    want->is_afar = !transfer->share;
    g_queue_push_tail(&transfer->queue, want);
}

bool transfer_is_hungry(const struct transfer *transfer)
{
    return transfer->queued_bytes < PARCEL_BYTES &&
           transfer->queue.length < transfer->engine->options.batch_blocks;
}

bool transfer_is_waiting(const struct transfer *transfer)
{
    return transfer->requests.length > 0 || transfer->trips.length > 0;
}

bool transfer_wants(const struct transfer *transfer, const struct content *content)
{
    return g_hash_table_contains(transfer->wants, &content->root);
}

void transfer_list_wants(const struct transfer *transfer, GHashTable *hashes, void *value)
{
    GHashTableIter wants;
    g_hash_table_iter_init(&wants, transfer->wants);
    for (void *hash = NULL; g_hash_table_iter_next(&wants, &hash, NULL);) {
        g_hash_table_replace(hashes, g_memdup2(hash, HASH_SIZE), value);
    }
}

bool transfer_is_fetching(const struct transfer *transfer, const struct content *content)
{
    return transfer_is_waiting(transfer) && transfer_wants(transfer, content) &&
           engine_now(transfer->engine) - transfer->last_progress < STALL_TIME;
}

double transfer_remaining(const struct transfer *transfer)
{
    double bytes = 0;
    GHashTableIter wants;
    g_hash_table_iter_init(&wants, transfer->wants);
    for (void *value = NULL; g_hash_table_iter_next(&wants, NULL, &value);) {
        const struct want *want = value;
        bytes += want->block.bytes ? 0 : (double)want->span;
    }
    return bytes;
}

static struct block *blocks_of(const GPtrArray *wants)
{
    struct block *blocks = g_new0(struct block, wants->len);
    for (guint i = 0; i < wants->len; i++) {
        const struct want *want = wants->pdata[i];
        blocks[i] = (struct block){.hash = want->hash, .level = want->level};
    }
    return blocks;
}

static uint64_t span_of_child(const struct want *node, size_t index)
{
    uint64_t full = BLOCK_SIZE;
    for (unsigned level = 1; level < node->level; level++) {
        full *= BLOCK_FANOUT;
    }
    return index > node->span / full ? 0 : MIN(full, node->span - index * full);
}

/* Under the lock. Children go to the front of the queue, in the order of the file. */
static void expand(struct transfer *transfer, struct want *node)
{
    node->node = g_bytes_new(node->block.bytes, node->block.length);
    node->block.bytes = g_bytes_get_data(node->node, NULL);
    struct hash children[BLOCK_FANOUT] = {0};
    memcpy(children, node->block.bytes, node->block.length);
    for (size_t i = BLOCK_FANOUT; i-- > 0;) {
        struct want *child = g_hash_table_lookup(transfer->wants, &children[i]);
        if (!child && blocks_have(transfer->engine->store, transfer->volume, &children[i]) &&
            blocks_hold(transfer->engine->store, transfer->holder, &children[i])) {
            continue;
        }
        if (!child) {
            child = add_want(transfer, &children[i], node->level - 1, BLOCK_SIZE);
            child->span = span_of_child(node, i);
            child->root = node->root;
            child->is_afar = node->is_afar;
            g_queue_push_head(&transfer->queue, child);
        }
        child->parents = g_slist_prepend(child->parents, node);
        node->missing++;
    }
}

/* Lists children before their parents, as the store needs them. */
static void finish(struct want *want, GPtrArray *finished)
{
    if (want->finished || want->missing > 0 || !want->block.bytes) {
        return;
    }
    want->finished = true;
    g_ptr_array_add(finished, want);
    for (const GSList *item = want->parents; item; item = item->next) {
        struct want *parent = item->data;
        parent->missing--;
        finish(parent, finished);
    }
}

static int expand_nodes(struct transfer *transfer, const GPtrArray *wants, size_t bytes)
{
    struct engine *engine = transfer->engine;
    site_enter(engine->site);
    struct store_space space = store_space(engine->store);
    uint64_t margin = bytes > BLOCK_SIZE ? MIN(space.total_bytes / MARGIN_SHARE, MARGIN_MAX) : 0;
    bool fits = bytes + margin <= space.free_bytes;
    for (guint i = wants->len; fits && i-- > 0;) {
        struct want *want = wants->pdata[i];
        if (want->level > 0 && want->block.bytes) {
            expand(transfer, want);
        }
    }
    int code = site_leave(engine->site, NULL);
    return code == 0 && !fits ? ENOSPC : code;
}

static void charge_time(struct transfer *transfer, const GPtrArray *wants)
{
    struct engine *engine = transfer->engine;
    int64_t now = engine_now(engine);
    EACH (want, want, wants) {
        want->root->spent += (now - transfer->last_progress) / wants->len;
        if (!want->root->finished && want->root->spent > engine->options.defer_after) {
            transfer->slow_record = want->root->record;
        }
    }
    transfer->last_progress = now;
}

static int store_finished(struct transfer *transfer, const GPtrArray *wants)
{
    g_autoptr(GPtrArray) finished = g_ptr_array_new();
    EACH (want, want, wants) {
        finish(want, finished);
    }
    charge_time(transfer, wants);
    g_autoptr(GArray) blocks = g_array_new(FALSE, FALSE, sizeof(struct block));
    EACH (want, want, finished) {
        g_array_append_val(blocks, want->block);
        transfer->leaves += want->level == 0;
        transfer->contents += want->root == want;
    }
    int code = blocks->len == 0
                   ? 0
                   : blocks_receive(transfer->engine->store, transfer->volume, transfer->holder,
                                    (void *)blocks->data, blocks->len);
    EACH (want, want, finished) {
        g_hash_table_remove(transfer->wants, &want->hash);
    }
    return code;
}

/* The wants that were supplied have their blocks. */
static void take_in(struct transfer *transfer, const GPtrArray *wants)
{
    size_t bytes = 0;
    EACH (want, want, wants) {
        bytes += want->block.length;
    }
    transfer->bytes += bytes;
    transfer->failure = expand_nodes(transfer, wants, bytes);
    if (transfer->failure == 0) {
        transfer->failure = store_finished(transfer, wants);
    }
}

static void on_blocks(struct link *link, struct subject subject, const void *result)
{
    const wire_blocks *reply = result;
    struct transfer *transfer = pull_transfer(share_find(link, subject.volume));
    if (!transfer || transfer->serial != subject.serial || transfer->failure != 0) {
        return;
    }
    g_autoptr(GPtrArray) wants = g_queue_pop_head(&transfer->requests);
    g_autofree struct block *blocks = blocks_of(wants);
    g_autoptr(GBytes) plain = parcel_open(link, reply, blocks, wants->len);
    if (!plain) {
        return;
    }
    for (guint i = 0; i < wants->len; i++) {
        struct want *want = wants->pdata[i];
        want->block = blocks[i];
        want->is_afar = reply->lengths.lengths_val[i] == WIRE_BLOCK_ELSEWHERE;
        if (want->is_afar) {
            g_queue_push_tail(&transfer->queue, want);
            transfer->queued_bytes += want->cost;
        }
        transfer->absent += !blocks[i].bytes && !want->is_afar;
        transfer->damaged |= reply->lengths.lengths_val[i] == WIRE_BLOCK_DAMAGED;
    }
    take_in(transfer, wants);
}

static void end_trip(struct transfer *transfer, const struct trip *trip)
{
    for (guint i = 0; i < trip->wants->len; i++) {
        const struct inquiry_item *item = inquiry_item(trip->inquiry, i);
        if (item->is_answered) {
            ((struct want *)trip->wants->pdata[i])->block = item->block;
        }
        transfer->unreached += !item->is_answered;
    }
    transfer->may_exist |=
        !inquiry_is_answered(trip->inquiry) && !inquiry_was_exhaustive(trip->inquiry);
    take_in(transfer, trip->wants);
}

void transfer_advance(struct transfer *transfer)
{
    for (GList *item = transfer->trips.head, *next; item && transfer->failure == 0; item = next) {
        struct trip *trip = item->data;
        next = item->next;
        if (trip->inquiry->is_done) {
            g_queue_delete_link(&transfer->trips, item);
            end_trip(transfer, trip);
            trip_free(trip);
        }
    }
}

static void start_trip(struct transfer *transfer, GPtrArray *wants)
{
    const struct want *root = ((const struct want *)wants->pdata[0])->root;
    struct trip *trip = g_new(struct trip, 1);
    trip->wants = wants;
    trip->inquiry = inquiry_new(transfer->engine, transfer->volume, WIRE_HAS,
                                &(struct content){root->span, root->hash});
    trip->inquiry->is_urgent = transfer->is_urgent;
    EACH (want, want, wants) {
        inquiry_add_block(trip->inquiry, &want->hash, want->level);
    }
    g_queue_push_tail(&transfer->trips, trip);
    inquiry_advance(trip->inquiry);
}

static size_t parcel_bytes(const struct transfer *transfer)
{
    return transfer->share
               ? terms_portion(terms_in_force(transfer->share->link).receive, PARCEL_BYTES)
               : terms_least_portion(transfer->engine, transfer->volume, PARCEL_BYTES);
}

static GPtrArray *take_wants(struct transfer *transfer, bool are_afar)
{
    GPtrArray *wants = g_ptr_array_new();
    size_t most = parcel_bytes(transfer);
    for (size_t cost = 0; cost < most && transfer->queue.length > 0 &&
                          ((const struct want *)transfer->queue.head->data)->is_afar == are_afar &&
                          wants->len < transfer->engine->options.batch_blocks;) {
        struct want *want = g_queue_pop_head(&transfer->queue);
        g_ptr_array_add(wants, want);
        cost += want->cost;
        transfer->queued_bytes -= want->cost;
    }
    return wants;
}

static bool has_room(const struct transfer *transfer, const struct want *next)
{
    if (next->is_afar) {
        return transfer->trips.length < TRIPS_IN_FLIGHT;
    }
    unsigned most = parcel_bytes(transfer) < PARCEL_BYTES ? CALLS_ON_A_SLOW_LINK : CALLS_IN_FLIGHT;
    /* Each volume gets one call, however busy the others keep the link. */
    return transfer->requests.length == 0 || transfer->share->link->bulk_calls < most;
}

bool transfer_request(struct transfer *transfer)
{
    const struct want *next = g_queue_peek_head(&transfer->queue);
    if (!next || !has_room(transfer, next)) {
        return false;
    }
    if (!transfer_is_waiting(transfer)) {
        transfer->last_progress = engine_now(transfer->engine);
    }
    GPtrArray *wants = take_wants(transfer, next->is_afar);
    if (next->is_afar) {
        start_trip(transfer, wants);
        return true;
    }
    g_queue_push_tail(&transfer->requests, wants);
    g_autofree struct block *blocks = blocks_of(wants);
    parcel_request(transfer->share->link, blocks, wants->len, on_blocks,
                   (struct subject){transfer->volume, transfer->serial});
    return true;
}
