#include "replica/sync/exchanges.h"

#include "replica/sync/intake.h"
#include "replica/sync/peer.h"
#include "replica/sync/pull.h"
#include "replica/sync/transfer.h"

/* How many staged records stand for all, in an estimate. */
#define SAMPLE_RECORDS 512

static uint64_t mix(uint64_t position, uint64_t number, const char *text)
{
    return record_derive_id(position, number, text);
}

static struct exchange_state describe_exchange(const struct membership *membership,
                                               const struct peer *peer)
{
    const struct link *link = link_to(peer->engine, &peer->key);
    const struct share *share = link ? share_find(link, membership->volume) : NULL;
    struct exchange_state state = {membership->volume, peer->site, .pulls = membership->pulls_done};
    state.position =
        mix(mix(peer->engine->receipts, link != NULL, peer->link_problem), 0, peer->refusal);
    if (share) {
        const struct pull *pull = share->pull;
        state.position = mix(state.position, pull ? 1 + pull->state + pull_bytes(pull) : 0,
                             share->problem ? share->problem->message : NULL);
        state.is_in_step = share->listings_done > 0 && !share->problem &&
                           !(pull && pull->state == PULL_FETCHING_SLOW);
    }
    return state;
}

GArray *engine_exchanges(struct engine *engine)
{
    GArray *states = g_array_new(FALSE, FALSE, sizeof(struct exchange_state));
    engine_refresh(engine);
    EACH (membership, membership, engine->memberships) {
        EACH (peer, peer, engine->peers) {
            if (membership_is_fellow(membership, membership_member(membership, peer->site))) {
                struct exchange_state state = describe_exchange(membership, peer);
                g_array_append_val(states, state);
            }
        }
    }
    return states;
}

static double wanted_bytes(const struct pull *pull, struct replica *replica,
                           const struct staged *staged)
{
    g_autoptr(GArray) contents = g_array_new(FALSE, FALSE, sizeof(struct content));
    struct record *record = staged_decode(staged);
    if (record) {
        pull_wanted_contents(pull, replica, record, contents);
    }
    record_free(record);
    double bytes = 0;
    for (guint i = 0; i < contents->len; i++) {
        bytes += (double)g_array_index(contents, struct content, i).size;
    }
    return bytes;
}

/* What the records want that the transfer has not been given yet. */
static double estimate_unfed(const struct pull *pull)
{
    struct store *store = pull->share->engine->store;
    struct replica *replica = membership_enter(pull->share->membership);
    if (!replica) {
        return 0;
    }
    uint64_t last = stage_last_arrival(store, pull->bookmark.id);
    uint64_t after = pull->fed;
    double bytes = 0;
    double first = 0;
    for (unsigned count = 0; count < SAMPLE_RECORDS && after < last;) {
        g_autoptr(GArray) rows = stage_read(store, pull->bookmark.id, after);
        after = rows->len > 0 ? g_array_index(rows, struct staged, rows->len - 1).arrival : last;
        for (guint i = 0; i < rows->len; i++) {
            const struct staged *staged = &g_array_index(rows, struct staged, i);
            first = count++ == 0 ? (double)staged->arrival : first;
            bytes += wanted_bytes(pull, replica, staged);
        }
    }
    site_leave(pull->share->engine->site, NULL);
    return bytes * ((double)last - first + 1) / ((double)after - first + 1);
}

static json_t *describe_pull(const struct pull *pull)
{
    json_t *total = json_null();
    if (pull->transfer) {
        double bytes =
            (double)pull_bytes(pull) + transfer_remaining(pull->transfer) + estimate_unfed(pull);
        total = json_integer((json_int_t)MIN(bytes, (double)ID_LIMIT));
    }
    return json_pack("{ss ss ss sI so}", "volume", pull->share->membership->name, "site",
                     pull->share->link->name, "state", pull->transfer ? "fetching" : "listing",
                     "done_bytes", (json_int_t)pull_bytes(pull), "total_bytes", total);
}

json_t *engine_transfers(struct engine *engine)
{
    json_t *transfers = json_array();
    EACH (share, share, engine->shares) {
        if (share->pull) {
            json_array_append_new(transfers, describe_pull(share->pull));
        }
    }
    return transfers;
}
