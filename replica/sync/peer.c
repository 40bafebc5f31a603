#include "replica/sync/peer.h"

#include "replica/sync/membership.h"
#include "replica/sync/terms.h"

#define REDIAL_FIRST (100 * MILLISECOND)
#define REDIAL_LIMIT (30 * SECOND)
#define STEADY_LINK (30 * SECOND)
#define ADDRESSES_MAX 12
#define SIGHTING_GAP HOUR

struct peer *peer_find(const struct engine *engine, const struct key *key)
{
    EACH (peer, peer, engine->peers) {
        if (key_equal(&peer->key, key)) {
            return peer;
        }
    }
    return NULL;
}

struct peer *peer_obtain(struct engine *engine, const struct key *key)
{
    struct peer *peer = peer_find(engine, key);
    if (!peer) {
        peer = g_new0(struct peer, 1);
        peer->engine = engine;
        peer->key = *key;
        peer->addresses = g_ptr_array_new_with_free_func(g_free);
        peer->hopeful = true;
        g_ptr_array_add(engine->peers, peer);
    }
    return peer;
}

struct peer *peer_invite(struct engine *engine, const struct key *key, const char *addresses)
{
    struct peer *peer = peer_obtain(engine, key);
    peer->joins++;
    peer->failures = 0;
    g_free(peer->invited_addresses);
    peer->invited_addresses = wire_text_clean(addresses);
    peer_hurry(peer);
    return peer;
}

void peer_release(struct peer *peer)
{
    if (--peer->joins == 0) {
        g_clear_pointer(&peer->invited_addresses, g_free);
    }
    peer->engine->stale = true;
}

void peer_free(struct peer *peer)
{
    g_ptr_array_unref(peer->addresses);
    g_free(peer->last_addresses);
    g_free(peer->name);
    g_free(peer->invited_addresses);
    g_free(peer->link_problem);
    g_free(peer->refusal);
    g_free(peer->schedule);
    g_free(peer);
}

static void add_addresses(GPtrArray *addresses, const char *list)
{
    g_auto(GStrv) parts = g_strsplit(list ? list : "", ",", -1);
    for (char **part = parts; *part && addresses->len < ADDRESSES_MAX; part++) {
        const char *address = g_strstrip(*part);
        if (*address && !g_ptr_array_find_with_equal_func(addresses, address, g_str_equal, NULL)) {
            g_ptr_array_add(addresses, g_strdup(address));
        }
    }
}

static char *sighting_key(uint64_t site)
{
    return g_strdup_printf("peer.last_seen.%" PRIx64, site);
}

static void note_member(struct engine *engine, const struct member *member)
{
    struct peer *peer = peer_obtain(engine, &member->key);
    if (!peer->is_member) {
        g_autofree char *key = sighting_key(member->site);
        peer->last_seen = (int64_t)store_get_number(engine->store, key);
        peer->is_member = true;
        peer->site = member->site;
        peer->paused = peers_is_paused(engine->store, member->site);
        g_free(peer->name);
        peer->name = g_strdup(member->name);
    }
    if (!peer->has_terms) {
        terms_load(peer);
    }
    /* A site gives the same list in nearly all of its volumes. */
    if (g_strcmp0(peer->last_addresses, member->addresses) != 0) {
        add_addresses(peer->addresses, member->addresses);
        g_free(peer->last_addresses);
        peer->last_addresses = g_strdup(member->addresses);
    }
}

void peers_refresh(struct engine *engine)
{
    EACH (peer, peer, engine->peers) {
        peer->is_member = false;
        peer->paused = false;
        g_ptr_array_set_size(peer->addresses, 0);
        g_clear_pointer(&peer->last_addresses, g_free);
    }
    EACH (membership, membership, engine->memberships) {
        EACH (member, member, membership->members) {
            if (membership_is_fellow(membership, member)) {
                note_member(engine, member);
            }
        }
    }
    for (guint i = engine->peers->len; i-- > 0;) {
        struct peer *peer = engine->peers->pdata[i];
        if (!peer->is_member && peer->joins == 0) {
            g_ptr_array_remove_index(engine->peers, i);
        } else if (!membership_find(engine, peer->refused_volume))
            g_clear_pointer(&peer->refusal, g_free);
    }
}

void peer_hurry(struct peer *peer)
{
    peer->hopeful = true;
    peer->dial_again = peer->dialling;
    peer->dial_at = 0;
    engine_continue(peer->engine);
}

bool peer_is_allowed(const struct peer *peer)
{
    return peer->engine->online && !peer->paused && !peer->off_schedule;
}

bool peer_is_awaited(const struct peer *peer)
{
    return peer->hopeful && peer_is_allowed(peer) && !link_to(peer->engine, &peer->key);
}

static void back_off(struct peer *peer)
{
    peer->dial_at = engine_now(peer->engine) +
                    engine_back_off(peer->engine, ++peer->failures, REDIAL_FIRST, REDIAL_LIMIT);
}

/* That a peer behind NAT cannot be dialled must not hide why its own calls are refused. */
static void set_link_problem(struct peer *peer, const char *problem)
{
    int64_t now = engine_now(peer->engine);
    bool is_telling = g_strcmp0(problem, LINK_OTHER_VERSION) == 0;
    if (problem && !is_telling && now < peer->problem_stands_until) {
        return;
    }
    peer->problem_stands_until = is_telling ? now + 2 * REDIAL_LIMIT : 0;
    g_free(peer->link_problem);
    peer->link_problem = g_strdup(problem);
}

/* All addresses are tried at once, so that a dead one delays nothing. */
static void dial(struct peer *peer)
{
    const struct transport *transport = &peer->engine->transport;
    g_autoptr(GPtrArray) addresses = g_ptr_array_new_with_free_func(g_free);
    add_addresses(addresses, peer->invited_addresses);
    for (guint i = 0; i < peer->addresses->len; i++) {
        add_addresses(addresses, peer->addresses->pdata[i]);
    }
    for (guint i = 0; i < addresses->len; i++) {
        const struct link *link = link_new(peer->engine, &peer->key, true);
        transport->dial(transport->context, link->id, addresses->pdata[i], &peer->key);
    }
    if (addresses->len == 0) {
        set_link_problem(peer, "it has no address, so it must dial this site");
    }
    peer->dialling = true;
    engine_continue(peer->engine);
}

static bool has_link_or_attempt(const struct peer *peer)
{
    EACH (link, link, peer->engine->links) {
        if (link->state != LINK_CLOSED && key_equal(&link->key, &peer->key) &&
            (link->dialled || link->state == LINK_OPEN)) {
            return true;
        }
    }
    return false;
}

/* When a link comes and goes, and now and then between, in case this site crashes. */
static void note_sighting(struct peer *peer)
{
    struct engine *engine = peer->engine;
    bool is_linked = link_to(engine, &peer->key) != NULL;
    int64_t now = environment_wall_time(engine->environment);
    bool is_stale = is_linked && now - peer->last_seen > SIGHTING_GAP;
    if (peer->is_member && (is_linked != peer->was_linked || is_stale)) {
        g_autofree char *key = sighting_key(peer->site);
        peer->was_linked = is_linked;
        peer->last_seen = now;
        site_enter(engine->site);
        store_set_number(engine->store, key, (uint64_t)now);
        site_leave(engine->site, NULL);
    }
}

void peer_advance(struct peer *peer)
{
    note_sighting(peer);
    terms_advance(peer);
    if (!peer_is_allowed(peer) || has_link_or_attempt(peer)) {
        return;
    }
    if (peer->dialling && !peer->dial_again) {
        peer->hopeful = false;
        back_off(peer);
    }
    peer->dialling = false;
    peer->dial_again = false;
    if (engine_is_due(peer->engine, peer->dial_at)) {
        dial(peer);
    }
}

void peer_note_opened(const struct link *link)
{
    struct peer *peer = peer_find(link->engine, &link->key);
    if (peer) {
        peer->dialling = false;
        peer->has_greeted = true;
        peer->features = link->features;
        set_link_problem(peer, NULL);
    }
}

void peer_note_closed(const struct link *link, bool was_open, const char *reason)
{
    struct peer *peer = peer_find(link->engine, &link->key);
    if (!peer || link_to(link->engine, &link->key)) {
        return;
    }
    set_link_problem(peer, reason);
    if (!was_open) {
        return;
    }
    if (engine_now(link->engine) - link->opened > STEADY_LINK) {
        peer->failures = 0;
    }
    peer->hopeful = peer->failures < 2;
    back_off(peer);
}
