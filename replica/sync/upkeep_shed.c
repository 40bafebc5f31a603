/* The pass that drops the surplus which other sites confirm. */
#include "replica/selective/demand.h"
#include "replica/store/blocks.h"
#include "replica/sync/offer.h"
#include "replica/sync/upkeep.h"

/* To drop a large file that is still being written to would mean fetching it again. */
#define LARGE_GRACE MINUTE

static bool holds_back(void *context, const struct content *content)
{
    struct membership *membership = context;
    struct upkeep *upkeep = membership->upkeep;
    if (site_can_cache(membership->engine->site, content->size) ||
        upkeep->shedding.served < upkeep->shedding.started) {
        return false;
    }
    if (!upkeep->large) {
        upkeep->large = block_table_new(g_free, g_free);
    }
    int64_t now = engine_now(membership->engine);
    const int64_t *seen = g_hash_table_lookup(upkeep->large, &content->root);
    if (seen && now >= *seen + LARGE_GRACE) {
        g_hash_table_remove(upkeep->large, &content->root);
        return false;
    }
    if (!seen) {
        g_hash_table_insert(upkeep->large, g_memdup2(&content->root, HASH_SIZE),
                            g_memdup2(&now, sizeof now));
    }
    upkeep->shedding.retry_at = now + LARGE_GRACE;
    return true;
}

void upkeep_shed(struct membership *membership)
{
    struct upkeep *upkeep = membership->upkeep;
    if (!upkeep->offer) {
        upkeep->offer = offer_new(membership->engine, OFFER_TO_SHED);
        upkeep->offer->holds_back = holds_back;
        upkeep->offer->context = membership;
    }
    if (offer_advance(upkeep->offer, membership)) {
        upkeep_end_pass(membership, &upkeep->shedding, upkeep->offer->left + 1);
        g_clear_pointer(&upkeep->offer, offer_free);
    }
    if (!upkeep->offer && upkeep->shedding.retry_at == 0) {
        g_clear_pointer(&upkeep->large, g_hash_table_unref);
    }
}
