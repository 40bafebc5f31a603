#include "replica/sync/offer.h"

#include "replica/selective/demand.h"
#include "replica/selective/holdings.h"
#include "replica/selective/pins.h"
#include "replica/sync/inquiry.h"

struct offer *offer_new(struct engine *engine, enum offer_purpose purpose)
{
    struct offer *offer = g_new0(struct offer, 1);
    offer->purpose = purpose;
    offer->ticket = environment_random_id(engine->environment);
    return offer;
}

void offer_free(struct offer *offer)
{
    g_clear_pointer(&offer->inquiry, inquiry_free);
    g_free(offer);
}

/* What a row's offer becomes once a site that is leaving has its confirmation. */
static uint64_t confirmed_ticket(const struct offer *offer)
{
    return offer->ticket + 1;
}

/* Where every member has always stored everything, one that has our changes has their contents. */
static bool may_be_only_holder(const struct shelf *shelf)
{
    return shelf->is_selective || shelf->lent != 0;
}

static bool is_worth_offering(const struct offer *offer, const struct membership *membership,
                              struct replica *replica, const struct stock_item *item)
{
    if (offer->purpose == OFFER_TO_LEAVE) {
        return true;
    }
    g_autoptr(GPtrArray) holders = holdings_find(replica, membership->members, item);
    bool is_in_use = item->shown > 0 && !item->was_pinned;
    return holders->len > 0 && !(is_in_use && offer->holds_back(offer->context, &item->content));
}

static GArray *list_next(const struct offer *offer, const struct shelf *shelf, unsigned limit)
{
    if (offer->purpose == OFFER_TO_SHED) {
        return stock_list(shelf, STOCK_SURPLUS, &offer->cursor, limit);
    }
    return stock_list_needed(shelf, &offer->cursor, may_be_only_holder(shelf) ? limit : 0);
}

static void offer_next(struct offer *offer, struct membership *membership, struct replica *replica)
{
    struct engine *engine = membership->engine;
    const struct shelf *shelf = replica_shelf(replica);
    g_autoptr(GArray) items = list_next(offer, shelf, engine->options.batch_blocks);
    offer->is_done = items->len == 0;
    offer->left += items->len;
    for (guint i = 0; i < items->len; i++) {
        const struct stock_item *item = &g_array_index(items, struct stock_item, i);
        offer->cursor = item->content;
        if (!is_worth_offering(offer, membership, replica, item)) {
            continue;
        }
        if (!offer->inquiry) {
            offer->inquiry = inquiry_new(engine, membership->volume, WIRE_KEEPS, &item->content);
        }
        inquiry_add_content(offer->inquiry, &item->content);
        stock_offer(shelf, &item->content, offer->ticket);
    }
}

/* What was written or read here is likely to be read again. What was unpinned is to make room. */
static void shed(struct site *site, struct replica *replica, const struct stock_item *item)
{
    const struct shelf *shelf = replica_shelf(replica);
    if (item->state != STOCK_SURPLUS || replica_is_writing_over(replica, &item->content)) {
        return;
    }
    if (item->shown > 0 && !item->was_pinned && site_can_cache(site, item->used)) {
        cache_add_content(shelf->store, shelf->volume, &item->content);
        cache_trim(shelf->store, site_cache_limit(site));
    } else {
        cache_forget_content(shelf->store, shelf->volume, &item->content);
    }
    stock_drop(shelf, &item->content);
}

static void take_confirmations(struct offer *offer, struct replica *replica)
{
    const struct inquiry *inquiry = offer->inquiry;
    const struct shelf *shelf = replica_shelf(replica);
    bool is_sorted = !replica_sort_entries(replica);
    for (guint i = 0; i < inquiry->items->len; i++) {
        const struct inquiry_item *asked = inquiry_item(inquiry, i);
        struct stock_item item;
        if (!asked->is_answered ||
            !stock_get(shelf, &(struct content){asked->size, asked->block.hash}, &item) ||
            item.offer != offer->ticket) {
            continue;
        }
        if (offer->purpose == OFFER_TO_LEAVE) {
            stock_offer(shelf, &item.content, confirmed_ticket(offer));
        } else if (is_sorted) {
            shed(inquiry->engine->site, replica, &item);
            offer->left--;
        }
    }
}

bool offer_advance(struct offer *offer, struct membership *membership)
{
    if (offer->is_done || (offer->inquiry && !offer->inquiry->is_done)) {
        return offer->is_done;
    }
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return true;
    }
    if (offer->inquiry) {
        take_confirmations(offer, replica);
        g_clear_pointer(&offer->inquiry, inquiry_free);
    }
    offer_next(offer, membership, replica);
    /* The commit is what frees the blocks. */
    offer->is_done |= !engine_commit(membership->engine, NULL);
    engine_continue(membership->engine);
    return offer->is_done;
}

/* A content that only site-local names show goes with the replica, as those names do. */
static void excuse_local_contents(const struct offer *offer, const struct shelf *shelf)
{
    g_autoptr(GHashTable) names = block_table_new(g_free, NULL);
    AUTO_ENTRY_WALK walk = {.shelf = shelf};
    for (const struct entry *entry; (entry = entry_walk_next(&walk)) != NULL;) {
        const struct content *content = &entry->version->content;
        struct stock_item item;
        if (!(entry->version->flags & NAME_HELD) || !stock_get(shelf, content, &item)) {
            continue;
        }
        int count = GPOINTER_TO_INT(g_hash_table_lookup(names, &content->root)) + 1;
        g_hash_table_replace(names, g_memdup2(&content->root, HASH_SIZE), GINT_TO_POINTER(count));
        if (count == item.shown && item.owed == 0) {
            stock_offer(shelf, content, confirmed_ticket(offer));
        }
    }
}

uint64_t offer_count_unconfirmed(const struct offer *offer, struct replica *replica)
{
    const struct shelf *shelf = replica_shelf(replica);
    if (!may_be_only_holder(shelf) || stock_count_needed(shelf, confirmed_ticket(offer)) == 0) {
        return 0;
    }
    excuse_local_contents(offer, shelf);
    return stock_count_needed(shelf, confirmed_ticket(offer));
}
