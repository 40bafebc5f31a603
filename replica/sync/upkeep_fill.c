/* The pass that fetches the pinned contents which are missing. */
#include "replica/sync/load.h"
#include "replica/sync/upkeep.h"

#define RETRY_TIME (30 * SECOND)

static void end_filling(struct membership *membership, struct replica *replica)
{
    struct upkeep *upkeep = membership->upkeep;
    const char *problem = upkeep->failure == ENOSPC ? "the disk is full; free some space, or unpin"
                          : upkeep->failure != 0    ? "the store has failed; see the daemon's log"
                          : upkeep->unfilled > 0    ? "no site that holds them is in reach"
                                                    : NULL;
    replica_set_problem(replica, problem);
    upkeep_end_pass(membership, &upkeep->filling, upkeep->unfilled);
    upkeep->filling.retry_at = upkeep->filling.rest_until + RETRY_TIME;
    if (upkeep->failure != 0) {
        upkeep->filling.rest_until = upkeep->filling.retry_at;
    }
    upkeep->cursor = (struct content){0};
    upkeep->unfilled = 0;
}

static void load_next(struct membership *membership)
{
    struct upkeep *upkeep = membership->upkeep;
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return;
    }
    if (hash_is_hole(&upkeep->cursor.root)) {
        upkeep->failure = 0;
    }
    g_autoptr(GArray) items = stock_list(replica_shelf(replica), STOCK_MISSING, &upkeep->cursor,
                                         upkeep->failure == 0 ? LOAD_CONTENTS_MAX : 0);
    replica_selection(replica)->load_bytes = 0;
    replica_selection(replica)->has_new_rules &= !hash_is_hole(&upkeep->cursor.root);
    if (items->len == 0) {
        end_filling(membership, replica);
    } else {
        upkeep->load = load_new(membership->engine, membership->volume, true);
        upkeep->holds_blocks = true;
        upkeep->must_look = true;
        engine_continue(membership->engine);
    }
    for (guint i = 0; i < items->len; i++) {
        upkeep->cursor = g_array_index(items, struct stock_item, i).content;
        load_add(upkeep->load, &upkeep->cursor, NULL);
    }
    site_leave(membership->engine->site, NULL);
}

/* Tells reports how far the load is. Returns false if it should start over with other pins. */
static bool note_progress(struct membership *membership)
{
    const struct load *load = membership->upkeep->load;
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return false;
    }
    struct selection *selection = replica_selection(replica);
    bool pins_have_changed = selection->has_new_rules;
    selection->has_new_rules = false;
    selection->load_bytes = load->transfer->bytes - MIN(load->kept_bytes, load->transfer->bytes);
    site_leave(membership->engine->site, NULL);
    return !pins_have_changed;
}

void upkeep_fill(struct membership *membership)
{
    struct upkeep *upkeep = membership->upkeep;
    if (upkeep->load && !note_progress(membership)) {
        load_free(g_steal_pointer(&upkeep->load), 0);
        upkeep->cursor = (struct content){0};
        upkeep->unfilled = 0;
    }
    if (upkeep->load && load_advance(upkeep->load)) {
        upkeep->unfilled += upkeep->load->contents->len;
        upkeep->failure = upkeep->load->transfer->failure;
        load_free(g_steal_pointer(&upkeep->load), 0);
    }
    if (!upkeep->load) {
        load_next(membership);
    }
}
