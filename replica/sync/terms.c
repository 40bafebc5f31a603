#include "replica/sync/terms.h"

#include "base/log.h"
#include "replica/sync/procedures.h"
#include "replica/sync/share.h"

#define RATE_MIN 1024
#define RATE_MAX (UINT64_C(1) << 40)
#define PORTION_MIN ((size_t)16 << 10)

/* A site that cannot dial may change its schedule, so its peers keep asking now and then. */
#define REST_MAX (15 * MINUTE)

#define OFF_SCHEDULE "it is outside its schedule"

static char *key_of(const struct peer *peer, const char *term)
{
    return g_strdup_printf("peer.%s.%" PRIx64, term, peer->site);
}

static int64_t time_to_open(const struct peer *peer)
{
    int64_t now = environment_wall_time(peer->engine->environment);
    return peer->schedule ? schedule_wait(peer->schedule, now) : 0;
}

void terms_load(struct peer *peer)
{
    struct store *store = peer->engine->store;
    g_autofree char *send_key = key_of(peer, "send_limit");
    g_autofree char *receive_key = key_of(peer, "receive_limit");
    g_autofree char *schedule_key = key_of(peer, "schedule");
    peer->limits =
        (struct rates){store_get_number(store, send_key), store_get_number(store, receive_key)};
    g_autoptr(GBytes) stored = store_get(store, schedule_key);
    g_autofree char *text =
        stored ? g_strndup(g_bytes_get_data(stored, NULL), g_bytes_get_size(stored)) : NULL;
    g_free(peer->schedule);
    peer->schedule = text ? schedule_parse(text, NULL) : NULL;
    peer->off_schedule = time_to_open(peer) > 0;
    peer->has_terms = store_failure(store) == 0;
}

void terms_advance(struct peer *peer)
{
    struct engine *engine = peer->engine;
    if (!peer->schedule) {
        return;
    }
    /* The wall clock can jump, so it is looked at every minute. */
    int64_t now = environment_wall_time(engine->environment);
    engine_is_due(engine, engine_now(engine) + MINUTE - now % MINUTE);
    if (now / MINUTE == peer->schedule_minute) {
        return;
    }
    peer->schedule_minute = now / MINUTE;
    if (peer->off_schedule != (time_to_open(peer) > 0)) {
        peer->off_schedule = !peer->off_schedule;
        log_info("the schedule for %s has %s", peer->name, peer->off_schedule ? "ended" : "begun");
        peer->failures = 0;
        peer_hurry(peer);
        engine->stale = true;
    }
}

void terms_apply(struct link *link, const struct peer *peer)
{
    if (link->state != LINK_OPEN) {
        return;
    }
    bool is_news = memcmp(&link->limits, &peer->limits, sizeof link->limits) != 0;
    link->limits = peer->limits;
    if ((is_news || peer->off_schedule) && (link->features & FEATURE_LIMITS)) {
        int64_t rest = peer->off_schedule ? time_to_open(peer) / SECOND + 1 : 0;
        wire_terms terms = {peer->limits.send, peer->limits.receive, (u_int)rest};
        link_call(link, WIRE_TERMS, &terms, NULL, (struct subject){0});
    }
    if (peer->off_schedule) {
        link_close(link, OFF_SCHEDULE);
    }
}

static uint64_t within_bounds(uint64_t rate)
{
    return rate == 0 ? 0 : CLAMP(rate, RATE_MIN, RATE_MAX);
}

void terms_serve(struct link *link, const union wire_value *arguments,
                 union wire_value *result G_GNUC_UNUSED)
{
    const wire_terms *terms = &arguments->terms;
    struct peer *peer = peer_find(link->engine, &link->key);
    link->their_limits = (struct rates){within_bounds(terms->send), within_bounds(terms->receive)};
    if (peer && terms->rest > 0) {
        link_close(link, "its schedule allows no link now");
        peer->hopeful = false;
        peer->dial_at = engine_now(link->engine) + MIN(terms->rest * SECOND, REST_MAX);
    }
}

static uint64_t lower(uint64_t one, uint64_t other)
{
    return one == 0 || other == 0 ? one | other : MIN(one, other);
}

struct rates terms_in_force(const struct link *link)
{
    return (struct rates){lower(link->limits.send, link->their_limits.receive),
                          lower(link->limits.receive, link->their_limits.send)};
}

bool engine_link_rates(const struct engine *engine, uint64_t id, struct rates *rates)
{
    const struct link *link = link_find(engine, id);
    if (link) {
        *rates = (struct rates){terms_in_force(link).send, link->limits.receive};
    }
    return link != NULL;
}

size_t terms_portion(uint64_t rate, size_t most)
{
    return rate == 0 ? most : MIN(MAX(rate, PORTION_MIN), most);
}

static json_t *describe_limit(uint64_t rate)
{
    return rate == 0 ? json_null() : json_integer((json_int_t)rate);
}

size_t terms_least_portion(struct engine *engine, uint64_t volume, size_t most)
{
    const struct membership *membership = membership_find(engine, volume);
    for (guint i = 0; membership && i < membership->shares->len; i++) {
        const struct share *share = membership->shares->pdata[i];
        most = terms_portion(terms_in_force(share->link).receive, most);
    }
    return most;
}

void terms_describe(const struct peer *peer, json_t *report)
{
    json_object_update_new(report, json_pack("{so so ss? sb}", "send_limit",
                                             describe_limit(peer->limits.send), "receive_limit",
                                             describe_limit(peer->limits.receive), "schedule",
                                             peer->schedule ? schedule_text(peer->schedule) : NULL,
                                             "off_schedule", peer->off_schedule));
}

static bool check_limit(const uint64_t *rate, GError **error)
{
    return !rate || *rate == within_bounds(*rate) ||
           error_set(error, EINVAL,
                     "a limit cannot be %" PRIu64 " bytes a second; choose from 1K to 1T, or none",
                     *rate);
}

/* No schedule is read from these words, so that is how they are stored. */
static bool check_schedule(const char *text, GError **error)
{
    if (!text || !*text || g_ascii_strcasecmp(text, "always") == 0) {
        return true;
    }
    g_autofree struct schedule *schedule = schedule_parse(text, error);
    return schedule != NULL;
}

static void store_limit(const struct peer *peer, const char *term, const uint64_t *rate)
{
    g_autofree char *key = key_of(peer, term);
    if (rate) {
        store_set_number(peer->engine->store, key, *rate);
    }
}

bool engine_set_terms(struct engine *engine, const char *name, const struct peer_terms *terms,
                      GError **error)
{
    struct peer *peer = peer_named(engine, name, error);
    if (!peer || !check_limit(terms->send_limit, error) ||
        !check_limit(terms->receive_limit, error) || !check_schedule(terms->schedule, error)) {
        return false;
    }
    g_autofree char *schedule_key = key_of(peer, "schedule");
    site_enter(engine->site);
    store_limit(peer, "send_limit", terms->send_limit);
    store_limit(peer, "receive_limit", terms->receive_limit);
    if (terms->schedule) {
        store_set(engine->store, schedule_key, terms->schedule, strlen(terms->schedule) + 1);
    }
    if (!engine_commit(engine, error)) {
        return false;
    }
    EACH (peer, other, engine->peers) {
        other->has_terms &= other->site != peer->site;
    }
    peer->failures = 0;
    peer_hurry(peer);
    engine->stale = true;
    engine_refresh(engine);
    return true;
}
