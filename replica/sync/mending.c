#include "replica/sync/mending.h"

#include "base/log.h"
#include "replica/sync/parcel.h"
#include "replica/sync/share.h"

#define HOLDER 1 /* below all random ids */
#define ROUND_BLOCKS_MAX 65536
#define CALL_BLOCKS (PARCEL_BYTES / BLOCK_SIZE)
#define LOOK_GAP SECOND
#define RETRY_TIME (5 * MINUTE)

uint64_t mending_hurry(struct engine *engine)
{
    engine->mending.forced = true;
    engine_continue(engine);
    return engine->mending.started + 1;
}

/* 0 stands for all volumes. */
static GArray *list_damaged(struct engine *engine, uint64_t volume)
{
    store_begin(engine->store, STORE_READ);
    GArray *blocks = blocks_damaged_for(engine->store, volume, ROUND_BLOCKS_MAX);
    store_end(engine->store, NULL);
    return blocks;
}

static guint count_damaged(struct engine *engine)
{
    g_autoptr(GArray) blocks = list_damaged(engine, 0);
    return blocks->len;
}

/* The blocks of the next call are the last of those that are left. */
static struct block *asked_blocks(const struct mending *mending)
{
    return &g_array_index(mending->blocks, struct block, mending->blocks->len - mending->asked);
}

static void store_copies(struct link *link, const struct block *blocks, size_t count)
{
    struct engine *engine = link->engine;
    g_autoptr(GArray) copies = g_array_new(FALSE, FALSE, sizeof(struct block));
    for (size_t i = 0; i < count; i++) {
        if (blocks[i].bytes) {
            g_array_append_val(copies, blocks[i]);
        }
    }
    if (copies->len == 0) {
        return;
    }
    int code = blocks_receive(engine->store, engine->mending.volume, HOLDER, (void *)copies->data,
                              copies->len);
    site_enter(engine->site);
    blocks_release_holder(engine->store, HOLDER);
    if (engine_commit(engine, NULL) && code == 0) {
        log_info("repaired %u damaged blocks from site %s", copies->len, link->name);
    }
}

static void on_copies(struct link *link, struct subject subject G_GNUC_UNUSED, const void *result)
{
    struct mending *mending = &link->engine->mending;
    struct block *blocks = asked_blocks(mending);
    g_autoptr(GBytes) plain = parcel_open(link, result, blocks, mending->asked);
    if (plain) {
        store_copies(link, blocks, mending->asked);
    }
    g_array_set_size(mending->blocks, mending->blocks->len - mending->asked);
    mending->asked = 0;
}

static bool comes_before(const struct share *share, uint64_t link, uint64_t volume)
{
    return share->link->id != link ? share->link->id < link : share->membership->volume < volume;
}

/* Shares are asked in the order of their links, and then of their volumes. */
static const struct share *share_from(const struct engine *engine, uint64_t link, uint64_t volume)
{
    const struct share *first = NULL;
    EACH (share, share, engine->shares) {
        if (!comes_before(share, link, volume) && share->link->state == LINK_OPEN &&
            (!first || comes_before(share, first->link->id, first->membership->volume))) {
            first = share;
        }
    }
    return first;
}

static void turn_to_next_share(struct engine *engine)
{
    struct mending *mending = &engine->mending;
    const struct share *share = share_from(engine, mending->link, mending->volume + 1);
    guint damaged = count_damaged(engine);
    g_clear_pointer(&mending->blocks, g_array_unref);
    mending->asked = 0;
    if (share && damaged > 0) {
        mending->link = share->link->id;
        mending->volume = share->membership->volume;
        mending->blocks = list_damaged(engine, mending->volume);
        engine_continue(engine);
        return;
    }
    mending->left = damaged;
    mending->finished = mending->started;
    mending->retry_at = engine_now(engine) + RETRY_TIME;
    if (mending->forced) {
        engine_continue(engine);
    }
}

static void continue_round(struct engine *engine)
{
    struct mending *mending = &engine->mending;
    struct link *link = link_find(engine, mending->link);
    if (mending->asked > 0 && link) {
        return;
    }
    if (!link || !share_find(link, mending->volume) || mending->blocks->len == 0) {
        turn_to_next_share(engine);
        return;
    }
    mending->asked = MIN(mending->blocks->len, CALL_BLOCKS);
    parcel_request(link, asked_blocks(mending), mending->asked, on_copies,
                   (struct subject){.volume = mending->volume});
}

/* While some damage cannot be mended, counting it on every tick would cost too much. */
static bool round_is_due(struct engine *engine)
{
    struct mending *mending = &engine->mending;
    if (mending->forced || (mending->left > 0 && engine_is_due(engine, mending->retry_at))) {
        return true;
    }
    if (mending->left > 0 && !engine_is_due(engine, mending->look_at)) {
        return false;
    }
    mending->look_at = engine_now(engine) + LOOK_GAP;
    return count_damaged(engine) != mending->left;
}

void mending_advance(struct engine *engine)
{
    struct mending *mending = &engine->mending;
    if (mending->blocks) {
        continue_round(engine);
    } else if (round_is_due(engine)) {
        mending->started++;
        mending->forced = false;
        mending->link = 0;
        turn_to_next_share(engine);
    }
    engine->busy |= mending->blocks != NULL;
}
