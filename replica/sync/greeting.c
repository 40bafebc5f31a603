/* How a connection becomes an open link, and what happens when a site has several. */
#include "replica/sync/peer.h"
#include "replica/sync/procedures.h"

#define STRANGERS_MAX 32
#define LINKS_PER_KEY_MAX 8
#define CROSSING_TIME (5 * SECOND)
#define PROBE_TIME (5 * SECOND)

/* Digests that cover other kinds of record never match, so a change to them needs a new name. */
static const struct {
    enum link_feature flag;
    const char *name;
} features[] = {
    {FEATURE_ZSTD, "zstd"},           {FEATURE_AUDIT, "audit-2"},       {FEATURE_GRAFT, "graft"},
    {FEATURE_READ_ONLY, "read-only"}, {FEATURE_SELECTIVE, "selective"}, {FEATURE_LIMITS, "limits"},
    {FEATURE_ROTATION, "rotation"},
};

json_t *link_feature_names(unsigned flags)
{
    json_t *names = json_array();
    for (size_t i = 0; i < G_N_ELEMENTS(features); i++) {
        if (flags & features[i].flag) {
            json_array_append_new(names, json_string(features[i].name));
        }
    }
    return names;
}

static wire_hello own_hello(const struct engine *engine)
{
    GString *names = g_string_new(NULL);
    for (size_t i = 0; i < G_N_ELEMENTS(features); i++) {
        g_string_append_printf(names, "%s%s", i > 0 ? "," : "", features[i].name);
    }
    return (wire_hello){
        .site = site_id(engine->site),
        .run = site_run(engine->site),
        .instance = site_instance(engine->site),
        .name = g_strdup(site_name(engine->site)),
        .features = g_string_free(names, FALSE),
    };
}

static unsigned parse_features(const char *text)
{
    g_auto(GStrv) names = g_strsplit(text, ",", -1);
    unsigned flags = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(features); i++) {
        if (g_strv_contains((const char *const *)names, features[i].name)) {
            flags |= features[i].flag;
        }
    }
    return flags;
}

static void report_twin(struct engine *engine, uint64_t site, const char *name)
{
    g_autofree char *message = g_strdup_printf(
        "two daemons are running as site %s, from copies of one data directory; no write is "
        "lost, but stop one after a sync, and join its machine as a new site",
        name);
    engine_alert(engine, "twin", site, message);
}

void greeting_serve_twin(struct link *link, const union wire_value *arguments G_GNUC_UNUSED,
                         union wire_value *result G_GNUC_UNUSED)
{
    struct site *site = link->engine->site;
    if (link->shared) {
        report_twin(link->engine, site_id(site), site_name(site));
    }
}

/* The older run answered after the newer one had started, so this was no restart. */
static void on_probe_answered(struct link *older, struct subject subject,
                              const void *result G_GNUC_UNUSED)
{
    struct link *newer = link_find(older->engine, subject.serial);
    if (!older->shared) {
        return;
    }
    older->deadline = 0;
    report_twin(older->engine, older->site, older->name);
    link_call(older, WIRE_TWIN, NULL, NULL, (struct subject){0});
    if (newer) {
        link_call(newer, WIRE_TWIN, NULL, NULL, (struct subject){0});
    }
}

/* When both sites dial at once, both must keep the same link. Otherwise the older is dead. */
static struct link *spare_link(struct link *older, struct link *newer)
{
    bool crossed =
        older->dialled != newer->dialled && newer->opened - older->opened < CROSSING_TIME;
    bool ours_stays = site_id(newer->engine->site) < newer->site;
    return crossed && older->dialled == ours_stays ? newer : older;
}

static void meet_other_links(struct link *link)
{
    EACH (link, other, link->engine->links) {
        if (other == link || other->state != LINK_OPEN || link->state != LINK_OPEN ||
            !key_equal(&other->key, &link->key)) {
            continue;
        }
        if (other->run == link->run) {
            link_close(spare_link(other, link), "another link took its place");
        } else if (other->shared) {
            other->deadline = link->opened + PROBE_TIME;
            link_call(other, WIRE_PING, NULL, on_probe_answered,
                      (struct subject){.serial = link->id});
        }
    }
}

static void open_link(struct link *link, const wire_hello *hello)
{
    struct engine *engine = link->engine;
    if (!site_name_is_valid(hello->name) || hello->site <= UINT32_MAX || hello->site >= ID_LIMIT ||
        hello->site == site_id(engine->site)) {
        link_reject(link, "a bad greeting");
        return;
    }
    link->site = hello->site;
    link->run = hello->run;
    link->instance = hello->instance;
    link->name = g_strdup(hello->name);
    link->features = parse_features(hello->features);
    link->state = LINK_OPEN;
    link->opened = engine_now(engine);
    link->last_call = link->opened;
    link->deadline = 0;
    engine->stale = true;
    peer_note_opened(link);
    if (keychain_length(engine->keychain) > 1 && !(link->features & FEATURE_ROTATION)) {
        link_close(link, "it runs a version that cannot accept this site's new key; upgrade it");
    }
    meet_other_links(link);
}

void greeting_serve_hello(struct link *link, const union wire_value *arguments,
                          union wire_value *result)
{
    result->hello = own_hello(link->engine);
    open_link(link, &arguments->hello);
}

static void on_hello(struct link *link, struct subject subject G_GNUC_UNUSED, const void *result)
{
    open_link(link, result);
}

void engine_link_up(struct engine *engine, uint64_t id, const struct key *key)
{
    struct link *link = link_find(engine, id);
    if (!link || link->state != LINK_DIALLING) {
        return;
    }
    if (!key_equal(key, &link->key)) {
        link_close(link, "another site answers at its address");
        return;
    }
    link->state = LINK_GREETING;
    EACH (link, other, engine->links) {
        if (other->state == LINK_DIALLING && key_equal(&other->key, key)) {
            link_close(other, "another address answered first");
        }
    }
    wire_hello hello = own_hello(engine);
    link_call(link, WIRE_HELLO, &hello, on_hello, (struct subject){0});
    wire_free(CODEC(wire_hello), &hello);
}

/* Closes the oldest accepted link of this key or, with NULL, of any unknown key, above a limit. */
static void make_room(struct engine *engine, const struct key *key, unsigned limit)
{
    struct link *oldest = NULL;
    unsigned count = 0;
    EACH (link, link, engine->links) {
        bool counts = key ? key_equal(&link->key, key) : !peer_find(engine, &link->key);
        if (counts && !link->dialled && link->state != LINK_CLOSED && count++ == 0) {
            oldest = link;
        }
    }
    if (oldest && count >= limit) {
        link_close(oldest, "there are too many links");
    }
}

/* Outside its schedule, a peer is greeted only if it can be told when to come back. */
static bool is_unwelcome(const struct peer *peer)
{
    return peer->paused ||
           (peer->off_schedule && peer->has_greeted && !(peer->features & FEATURE_LIMITS));
}

uint64_t engine_accept(struct engine *engine, const struct key *key)
{
    if (engine->stale) {
        engine_refresh(engine);
    }
    const struct peer *peer = peer_find(engine, key);
    if (!engine->online || key_equal(key, &engine->public_key) || (peer && is_unwelcome(peer))) {
        return 0;
    }
    make_room(engine, peer ? key : NULL, peer ? LINKS_PER_KEY_MAX : STRANGERS_MAX);
    return link_new(engine, key, false)->id;
}
