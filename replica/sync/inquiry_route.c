/* Whom an inquiry asks, and for how long. */
#include "replica/selective/holdings.h"
#include "replica/sync/inquiry.h"
#include "replica/sync/peer.h"
#include "replica/sync/share.h"
#include "replica/sync/upkeep.h"

#define DOUBT_TIME SECOND
#define SILENCE_TIME (6 * SECOND)
#define ROUND_TRIPS_SPARED 4
#define DIAL_PATIENCE (3 * SECOND)
#define DIAL_GAP (10 * SECOND)

enum link_health inquiry_link_health(const struct link *link)
{
    if (link->pending.length == 0) {
        return LINK_RESPONSIVE;
    }
    int64_t since =
        MAX(link->last_heard, link->awaiting_since) + ROUND_TRIPS_SPARED * link->round_trip;
    if (!engine_is_due(link->engine, since + DOUBT_TIME)) {
        return LINK_RESPONSIVE;
    }
    return engine_is_due(link->engine, since + SILENCE_TIME) ? LINK_SILENT : LINK_DOUBTFUL;
}

static GArray *find_holders(const struct inquiry *inquiry, struct membership *membership)
{
    GArray *sites = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return sites;
    }
    struct stock_item item;
    stock_get(replica_shelf(replica), &inquiry->about, &item);
    g_autoptr(GPtrArray) holders = holdings_find(replica, membership->members, &item);
    EACH (member, holder, holders) {
        sites_add(sites, holder->site);
    }
    site_leave(inquiry->engine->site, NULL);
    return sites;
}

/* Nothing is dropped on the word of a member whose changes are not accepted either. */
static bool can_ask(const struct inquiry *inquiry, const struct share *share)
{
    const struct link *link = share->link;
    if (share->membership->volume != inquiry->volume || link->state != LINK_OPEN ||
        !(link->features & FEATURE_SELECTIVE) || sites_contain(inquiry->avoided, link->site)) {
        return false;
    }
    const struct member *member = membership_member(share->membership, link->site);
    return member && (inquiry->question != WIRE_KEEPS || !member->is_read_only) &&
           inquiry_link_health(link) != LINK_SILENT;
}

static bool is_better(struct inquiry *inquiry, const struct share *share, const struct link *best)
{
    const struct link *link = share->link;
    if (inquiry_link_health(link) != inquiry_link_health(best)) {
        return inquiry_link_health(link) < inquiry_link_health(best);
    }
    if (!inquiry->holders) {
        inquiry->holders = find_holders(inquiry, share->membership);
    }
    bool holds = sites_contain(inquiry->holders, link->site);
    if (holds != sites_contain(inquiry->holders, best->site)) {
        return holds;
    }
    return link->round_trip < best->round_trip;
}

struct link *inquiry_next_link(struct inquiry *inquiry)
{
    struct link *best = NULL;
    EACH (share, share, inquiry->engine->shares) {
        if (can_ask(inquiry, share) && !sites_contain(inquiry->tried, share->link->id) &&
            (!best || is_better(inquiry, share, best))) {
            best = share->link;
        }
    }
    return best;
}

GArray *inquiry_sites_covered(const struct inquiry *inquiry)
{
    GArray *sites = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    sites_add(sites, site_id(inquiry->engine->site));
    for (guint i = 0; i < inquiry->avoided->len; i++) {
        sites_add(sites, g_array_index(inquiry->avoided, uint64_t, i));
    }
    for (guint i = 0; i < inquiry->searched->len; i++) {
        sites_add(sites, g_array_index(inquiry->searched, uint64_t, i));
    }
    EACH (share, share, inquiry->engine->shares) {
        if (can_ask(inquiry, share) && inquiry_link_health(share->link) == LINK_RESPONSIVE) {
            sites_add(sites, share->link->site);
        }
    }
    return sites;
}

/* A client tries a failed read again at once, and must not wait for the dial each time. */
bool inquiry_awaits_links(const struct inquiry *inquiry)
{
    struct engine *engine = inquiry->engine;
    struct membership *membership = membership_find(engine, inquiry->volume);
    if (!inquiry->is_urgent || !membership) {
        return false;
    }
    int64_t *dialled_at = &upkeep_of(membership)->dialled_at;
    bool dials = *dialled_at == 0 || engine_now(engine) >= *dialled_at + DIAL_GAP;
    bool awaits = false;
    *dialled_at = dials ? engine_now(engine) : *dialled_at;
    EACH (member, member, membership->members) {
        struct peer *peer = peer_find(engine, &member->key);
        if (peer && membership_is_fellow(membership, member)) {
            if (dials) {
                peer_hurry(peer);
            }
            awaits |= peer_is_awaited(peer);
        }
    }
    return awaits && !engine_is_due(engine, *dialled_at + DIAL_PATIENCE);
}

bool inquiry_was_exhaustive(const struct inquiry *inquiry)
{
    const struct membership *membership = membership_find(inquiry->engine, inquiry->volume);
    if (!membership) {
        return false;
    }
    EACH (member, member, membership->members) {
        if (membership_is_fellow(membership, member) &&
            !sites_contain(inquiry->searched, member->site)) {
            return false;
        }
    }
    return true;
}
