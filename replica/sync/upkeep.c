#include "replica/sync/upkeep.h"

#include "replica/selective/holdings.h"
#include "replica/sync/load.h"
#include "replica/sync/offer.h"
#include "replica/sync/supply.h"
#include "replica/sync/task.h"

/* Lets one record, or one pass, cover a burst of changes. */
#define DELAY (2 * SECOND)

/* A pass that leaves much undone is not worth repeating soon. */
#define REST_PER_CONTENT (10 * MILLISECOND)
#define REST_MAX (5 * MINUTE)

struct upkeep *upkeep_of(struct membership *membership)
{
    if (!membership->upkeep) {
        membership->upkeep = g_new0(struct upkeep, 1);
        membership->upkeep->holds_blocks = true;
    }
    return membership->upkeep;
}

void upkeep_free(struct upkeep *upkeep)
{
    if (upkeep && upkeep->load) {
        load_free(upkeep->load, 0);
    }
    if (upkeep) {
        g_clear_pointer(&upkeep->offer, offer_free);
        g_clear_pointer(&upkeep->large, g_hash_table_unref);
        g_free(upkeep);
    }
}

/* What has arrived of a content stays for the next try, unless it is what fills the disk. */
static void release_leftovers(struct membership *membership)
{
    struct upkeep *upkeep = membership->upkeep;
    if (upkeep->holds_blocks && !upkeep->load &&
        (upkeep->totals[STOCK_MISSING].count == 0 || upkeep->failure == ENOSPC ||
         upkeep->blocks_fill_disk) &&
        !supply_is_loading(membership->engine, membership->volume)) {
        blocks_release_holder(membership->engine->store, membership->volume);
        upkeep->holds_blocks = false;
        upkeep->blocks_fill_disk = false;
    }
}

/*
 * What a member had lent is no longer kept once it is gone, and a restored site has forgotten what
 * it lent. So at each departure, and at each start, all that is shown counts as lent.
 */
static void take_over_loans(struct membership *membership, struct replica *replica)
{
    uint64_t departures = 1;
    EACH (member, member, membership->members) {
        departures +=
            member->departure != DEPARTURE_NONE && !member->is_visitor ? member->admission : 0;
    }
    if (departures != membership->upkeep->departures &&
        holdings_has_selective(replica, membership->members)) {
        replica_lend(replica);
    }
    membership->upkeep->departures = departures;
}

static void look(struct membership *membership, bool hurried)
{
    struct upkeep *upkeep = membership->upkeep;
    struct engine *engine = membership->engine;
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return;
    }
    const struct shelf *shelf = replica_shelf(replica);
    uint64_t sequence = replica_position(replica).sequence;
    take_over_loans(membership, replica);
    upkeep->is_sorting = replica_sort_entries(replica);
    if (replica_selection(replica)->has_new_rules) {
        upkeep->filling.rest_until = 0;
    }
    upkeep->must_look = replica_tend_debts(replica) || upkeep->is_sorting;
    replica_count_gaps(replica);
    stock_totals(shelf, upkeep->totals);
    release_leftovers(membership);
    if (upkeep->totals[STOCK_MISSING].count == 0) {
        replica_set_problem(replica, NULL);
    }
    if (membership->role.is_read_only || !stock_has_marked_buckets(shelf)) {
        upkeep->publish_at = 0;
    } else if (hurried || (upkeep->publish_at != 0 && upkeep->publish_at <= engine_now(engine))) {
        holdings_publish(replica);
        upkeep->publish_at = 0;
    } else if (upkeep->publish_at == 0) {
        upkeep->publish_at = engine_now(engine) + DELAY;
    }
    upkeep->must_look |= replica_position(replica).sequence != sequence;
    if (site_leave(engine->site, NULL) != 0) {
        upkeep->must_look = false;
    }
    if (upkeep->must_look) {
        engine_continue(engine);
    }
}

/* Whether the pass is running, having started it if it is due. */
static bool pass_runs(struct membership *membership, struct pass *pass, bool has_work)
{
    const struct upkeep *upkeep = membership->upkeep;
    struct engine *engine = membership->engine;
    if (pass->is_running || upkeep->is_sorting) {
        return pass->is_running;
    }
    if (!has_work) {
        *pass = (struct pass){.served = upkeep->hurries};
        return false;
    }
    pass->is_running = pass->served < upkeep->hurries ||
                       (pass->has_news && engine_is_due(engine, pass->rest_until)) ||
                       (pass->retry_at != 0 && engine_is_due(engine, pass->retry_at));
    if (pass->is_running) {
        *pass =
            (struct pass){.is_running = true, .started = upkeep->hurries, .served = pass->served};
    }
    return pass->is_running;
}

void upkeep_end_pass(struct membership *membership, struct pass *pass, uint64_t left)
{
    struct engine *engine = membership->engine;
    int64_t rest = (int64_t)MIN(left * REST_PER_CONTENT, (uint64_t)REST_MAX);
    pass->is_running = false;
    pass->served = pass->started;
    pass->rest_until = engine_now(engine) + (left > 0 ? DELAY + rest : 0);
    membership->upkeep->must_look = true;
    engine_continue(engine);
}

/* A site that is leaving makes offers of its own, and a client's contents must stay for it. */
static bool may_shed(const struct membership *membership)
{
    return membership->upkeep->totals[STOCK_SURPLUS].count > 0 &&
           !tasks_are_leaving(membership->engine, membership->volume) &&
           !supply_is_loading(membership->engine, membership->volume);
}

void upkeep_advance(struct membership *membership, bool hurried)
{
    struct upkeep *upkeep = upkeep_of(membership);
    struct engine *engine = membership->engine;
    bool has_news = upkeep->sequence != membership->sequence ||
                    upkeep->share_changes != membership->share_changes;
    upkeep->must_look |= upkeep->through != membership->standing.through;
    upkeep->sequence = membership->sequence;
    upkeep->share_changes = membership->share_changes;
    upkeep->through = membership->standing.through;
    upkeep->filling.has_news |= has_news;
    upkeep->shedding.has_news |= has_news;
    if (has_news || upkeep->must_look ||
        (upkeep->publish_at != 0 && (hurried || engine_is_due(engine, upkeep->publish_at)))) {
        look(membership, hurried);
    }
    if (pass_runs(membership, &upkeep->shedding, may_shed(membership))) {
        upkeep_shed(membership);
    }
    if (pass_runs(membership, &upkeep->filling, upkeep->totals[STOCK_MISSING].count > 0)) {
        upkeep_fill(membership);
    }
    if (upkeep->publish_at != 0) {
        engine_is_due(engine, upkeep->publish_at);
    }
    engine->busy |= upkeep->publish_at != 0 || upkeep->filling.is_running ||
                    upkeep->filling.has_news || upkeep->shedding.is_running ||
                    upkeep->shedding.has_news;
}

uint64_t upkeep_hurry(struct membership *membership)
{
    struct upkeep *upkeep = upkeep_of(membership);
    upkeep->must_look = true;
    engine_continue(membership->engine);
    return ++upkeep->hurries;
}

bool upkeep_has_served(struct membership *membership, uint64_t hurry)
{
    const struct upkeep *upkeep = upkeep_of(membership);
    return upkeep->filling.served >= hurry && upkeep->shedding.served >= hurry &&
           !upkeep->must_look;
}

void upkeep_note_load(struct membership *membership, int failure)
{
    struct upkeep *upkeep = upkeep_of(membership);
    upkeep->holds_blocks = true;
    upkeep->blocks_fill_disk |= failure == ENOSPC;
    upkeep->must_look = true;
    upkeep->shedding.has_news = true;
    upkeep->shedding.rest_until = engine_now(membership->engine) + DELAY;
}
