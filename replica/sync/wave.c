#include "replica/sync/wave.h"

#include "replica/sync/peer.h"
#include "replica/sync/procedures.h"
#include "replica/sync/share.h"
#include "replica/sync/task.h"
#include "replica/sync/upkeep.h"

#define WAVES_MAX 1024

struct awaited {
    uint64_t link;
    uint64_t listings; /* while pulling: see share_hurry */
};

static struct wave *wave_new(struct membership *membership, uint64_t id, uint64_t parent, bool dial)
{
    struct engine *engine = membership->engine;
    struct wave *wave = g_new0(struct wave, 1);
    wave->id = id;
    wave->volume = membership->volume;
    wave->parent = parent;
    wave->dial = dial;
    wave->awaited = g_array_new(FALSE, FALSE, sizeof(struct awaited));
    wave->staying = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    g_ptr_array_add(engine->waves, wave);
    engine->waves_seen[engine->wave_count++ % WAVES_REMEMBERED] = id;
    EACH (member, member, membership->members) {
        struct peer *peer = peer_find(engine, &member->key);
        if (dial && peer && membership_is_fellow(membership, member)) {
            peer_hurry(peer);
        }
    }
    engine_continue(engine);
    return wave;
}

struct wave *wave_start(struct membership *membership, bool dial)
{
    return wave_new(membership, environment_random_id(membership->engine->environment), 0, dial);
}

void wave_finish(struct engine *engine, struct wave *wave)
{
    g_ptr_array_remove(engine->waves, wave);
}

void wave_free(struct wave *wave)
{
    g_array_unref(wave->awaited);
    g_array_unref(wave->staying);
    g_clear_error(&wave->problem);
    g_free(wave);
}

void waves_hurry_volumes(const struct engine *engine)
{
    EACH (wave, wave, engine->waves) {
        struct membership *membership = membership_find(engine, wave->volume);
        if (membership) {
            membership->is_hurried = true;
        }
    }
}

static struct wave *wave_find(const struct engine *engine, uint64_t id)
{
    EACH (wave, wave, engine->waves) {
        if (wave->id == id) {
            return wave;
        }
    }
    return NULL;
}

static bool was_seen(const struct engine *engine, uint64_t id)
{
    for (size_t i = 0; i < WAVES_REMEMBERED; i++) {
        if (engine->waves_seen[i] == id) {
            return true;
        }
    }
    return wave_find(engine, id) != NULL;
}

void wave_serve_settle(struct link *link, const union wire_value *arguments,
                       union wire_value *result)
{
    const wire_settle *settle = &arguments->settle;
    struct engine *engine = link->engine;
    struct share *share = share_find(link, settle->volume);
    result->settling.staying = share && !tasks_are_leaving(engine, settle->volume);
    result->settling.accepted =
        share && engine->waves->len < WAVES_MAX && !was_seen(engine, settle->wave);
    if (result->settling.accepted) {
        wave_new(share->membership, settle->wave, link->id, settle->dial);
    }
}

/* False if the wave is not waiting for this link's report. */
static bool stop_awaiting(struct wave *wave, const struct link *link)
{
    for (guint i = 0; wave && wave->state == WAVE_SPREADING && i < wave->awaited->len; i++) {
        if (g_array_index(wave->awaited, struct awaited, i).link == link->id) {
            g_array_remove_index(wave->awaited, i);
            return true;
        }
    }
    return false;
}

void wave_serve_settled(struct link *link, const union wire_value *arguments,
                        union wire_value *result G_GNUC_UNUSED)
{
    const wire_settled *settled = &arguments->settled;
    struct wave *wave = wave_find(link->engine, settled->wave);
    if (!stop_awaiting(wave, link)) {
        return;
    }
    g_autofree char *problem = wire_text_clean(settled->problem);
    wave->sum += settled->sum;
    if (*problem) {
        error_set(&wave->problem, EIO, "%s", problem);
    }
}

static void on_settling(struct link *link, struct subject subject, const void *result)
{
    const wire_settling *settling = result;
    struct wave *wave = wave_find(link->engine, subject.serial);
    if (wave && settling->staying) {
        g_array_append_val(wave->staying, link->id);
    }
    if (!settling->accepted) {
        stop_awaiting(wave, link);
    }
}

static bool awaits_links(const struct membership *membership)
{
    EACH (member, member, membership->members) {
        const struct peer *peer = peer_find(membership->engine, &member->key);
        if (peer && membership_is_fellow(membership, member) && peer_is_awaited(peer)) {
            return true;
        }
    }
    return false;
}

static void start_pulls(struct wave *wave, const struct membership *membership)
{
    EACH (share, share, membership->shares) {
        struct awaited awaited = {share->link->id, share_hurry(share)};
        g_array_append_val(wave->awaited, awaited);
    }
    wave->state = WAVE_PULLING;
}

static void spread(struct wave *wave, const struct membership *membership)
{
    wire_settle settle = {wave->volume, wave->id, wave->dial};
    EACH (share, share, membership->shares) {
        if (share->link->id != wave->parent) {
            struct awaited awaited = {.link = share->link->id};
            g_array_append_val(wave->awaited, awaited);
            link_call(share->link, WIRE_SETTLE, &settle, on_settling,
                      (struct subject){wave->volume, wave->id});
        }
    }
    wave->state = WAVE_SPREADING;
}

/* That two other sites refuse each other is not this one's failure. */
static void take_problem(struct wave *wave, const GError *problem)
{
    if (problem && (problem->code != EACCES || wave->parent == 0)) {
        error_set(&wave->problem, problem->code, "%s", problem->message);
    }
}

static bool awaits_shares(struct engine *engine, struct wave *wave)
{
    for (guint i = wave->awaited->len; i-- > 0;) {
        struct awaited awaited = g_array_index(wave->awaited, struct awaited, i);
        const struct link *link = link_find(engine, awaited.link);
        const struct share *share = link ? share_find(link, wave->volume) : NULL;
        /* A share that came and went in the meantime has started counting anew. */
        bool pulled =
            share && wave->state == WAVE_PULLING &&
            (share->listings_done >= awaited.listings || (!share->pull && !share->wanted));
        if (pulled) {
            take_problem(wave, share->problem);
        }
        if (pulled || !share) {
            g_array_remove_index(wave->awaited, i);
        }
    }
    return wave->awaited->len > 0;
}

static bool awaits_upkeep(struct wave *wave, struct membership *membership)
{
    if (wave->hurry == 0) {
        wave->hurry = upkeep_hurry(membership);
    }
    return !upkeep_has_served(membership, wave->hurry);
}

static void advance(struct engine *engine, struct wave *wave)
{
    struct membership *membership = membership_find(engine, wave->volume);
    if (!membership) {
        wave->state = WAVE_DONE;
        return;
    }
    if (wave->state == WAVE_DIALLING && !awaits_links(membership)) {
        start_pulls(wave, membership);
    }
    if (wave->state == WAVE_PULLING && !awaits_shares(engine, wave)) {
        spread(wave, membership);
    }
    if (wave->state == WAVE_SPREADING && !awaits_shares(engine, wave) &&
        !awaits_upkeep(wave, membership) && !membership->collecting &&
        !site_is_resolving(engine->site)) {
        wave->sum += record_derive_id(site_run(engine->site) + membership->share_changes,
                                      membership->sequence, "wave");
        wave->state = WAVE_DONE;
    }
}

static void report(struct link *parent, const struct wave *wave)
{
    g_autofree char *problem = wire_text_new(wave->problem ? wave->problem->message : NULL);
    wire_settled settled = {wave->id, wave->sum, problem};
    link_call(parent, WIRE_SETTLED, &settled, NULL, (struct subject){0});
}

void waves_advance(struct engine *engine)
{
    for (guint i = engine->waves->len; i-- > 0;) {
        struct wave *wave = engine->waves->pdata[i];
        advance(engine, wave);
        if (wave->parent == 0) {
            continue;
        }
        struct link *parent = link_find(engine, wave->parent);
        if (parent && wave->state == WAVE_DONE) {
            report(parent, wave);
        }
        if (!parent || wave->state == WAVE_DONE) {
            g_ptr_array_remove_index(engine->waves, i);
        }
    }
    engine->busy |= engine->waves->len > 0;
}
