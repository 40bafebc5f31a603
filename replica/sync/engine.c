#include "replica/sync/collection.h"
#include "replica/sync/keyring.h"
#include "replica/sync/mending.h"
#include "replica/sync/own_key.h"
#include "replica/sync/peer.h"
#include "replica/sync/share.h"
#include "replica/sync/supply.h"
#include "replica/sync/task.h"
#include "replica/sync/upkeep.h"
#include "replica/sync/visit.h"
#include "replica/sync/wave.h"

#include <openssl/crypto.h>

#define DEFAULT_INTERVAL MINUTE
#define DEFAULT_PAGE_BYTES ((size_t)1 << 20)
#define DEFAULT_DEFER_AFTER (5 * SECOND)
#define DEFAULT_AUDIT_PERIOD DAY
#define DEFAULT_VISIT_IDLE (10 * MINUTE)

int64_t engine_now(const struct engine *engine)
{
    return environment_steady_time(engine->environment);
}

bool engine_is_due(struct engine *engine, int64_t time)
{
    if (time <= engine_now(engine)) {
        return true;
    }
    engine->wake_at = MIN(engine->wake_at, time);
    return false;
}

void engine_continue(struct engine *engine)
{
    engine->wake_at = 0;
}

int64_t engine_back_off(struct engine *engine, unsigned failures, int64_t first, int64_t limit)
{
    int64_t wait = first;
    for (unsigned count = 1; count < failures && wait < limit; count++) {
        wait *= 2;
    }
    wait = MIN(wait, limit);
    return wait - (int64_t)environment_random_id(engine->environment) % (wait / 4);
}

bool engine_store_error(struct engine *engine, int code, GError **error)
{
    if (code == ENOSPC) {
        return error_set(error, code, "the disk of site %s is full; free some space on it",
                         site_name(engine->site));
    }
    store_begin(engine->store, STORE_READ);
    const char *trouble = store_trouble(engine->store);
    error_set(error, EIO, "at site %s, %s", site_name(engine->site),
              trouble ? trouble : "the store failed; run 'banyan fsck' there");
    store_end(engine->store, NULL);
    return false;
}

bool engine_commit(struct engine *engine, GError **error)
{
    uint64_t ticket = 0;
    int code = site_leave(engine->site, &ticket);
    if (code == 0) {
        code = store_flush(engine->store, ticket);
    }
    return code == 0 || engine_store_error(engine, code, error);
}

void engine_alert(struct engine *engine, const char *kind, uint64_t subject, const char *message)
{
    g_autofree char *key = g_strdup_printf("%s %" PRIx64, kind, subject);
    site_enter(engine->site);
    site_alert(engine->site, key, message);
    site_leave(engine->site, NULL);
}

static bool load_settings(struct engine *engine, GError **error)
{
    site_enter(engine->site);
    engine->online = store_get_number(engine->store, "sync.offline") == 0;
    keyring_load(engine);
    int code = site_leave(engine->site, NULL);
    return (code == 0 || engine_store_error(engine, code, error)) && own_key_load(engine, error);
}

static struct engine_options with_defaults(const struct engine_options *given)
{
    return (struct engine_options){
        .addresses = wire_text_new(given->addresses),
        .interval = given->interval > 0 ? given->interval : DEFAULT_INTERVAL,
        .page_bytes = given->page_bytes > 0 ? given->page_bytes : DEFAULT_PAGE_BYTES,
        .batch_blocks =
            given->batch_blocks > 0 ? MIN(given->batch_blocks, WIRE_BLOCKS_MAX) : WIRE_BLOCKS_MAX,
        .defer_after = given->defer_after > 0 ? given->defer_after : DEFAULT_DEFER_AFTER,
        .audit_period = given->audit_period > 0 ? given->audit_period : DEFAULT_AUDIT_PERIOD,
        .visit_idle = given->visit_idle > 0 ? given->visit_idle : DEFAULT_VISIT_IDLE,
    };
}

struct engine *engine_new(struct site *site, const struct engine_options *options,
                          const struct transport *transport, GError **error)
{
    struct engine *engine = g_new0(struct engine, 1);
    engine->site = site;
    engine->store = site_store(site);
    engine->environment = site_environment(site);
    engine->options = with_defaults(options);
    engine->transport = *transport;
    engine->packer = packer_new();
    engine->stale = true;
    engine->memberships = g_ptr_array_new_with_free_func((GDestroyNotify)membership_free);
    engine->by_volume = g_hash_table_new(g_int64_hash, g_int64_equal);
    engine->peers = g_ptr_array_new_with_free_func((GDestroyNotify)peer_free);
    engine->links = g_ptr_array_new_with_free_func((GDestroyNotify)link_free);
    engine->shares = g_ptr_array_new_with_free_func((GDestroyNotify)share_free);
    engine->waves = g_ptr_array_new_with_free_func((GDestroyNotify)wave_free);
    engine->tasks = g_ptr_array_new();
    engine->errands = g_ptr_array_new_with_free_func(g_free);
    engine->keyring = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    engine->supply = supply_new(engine);
    if (!load_settings(engine, error))
        g_clear_pointer(&engine, engine_free);
    return engine;
}

void engine_free(struct engine *engine)
{
    visits_cancel(engine);
    g_ptr_array_unref(engine->errands);
    g_ptr_array_unref(engine->tasks);
    g_ptr_array_unref(engine->waves);
    g_ptr_array_unref(engine->shares);
    g_ptr_array_unref(engine->links);
    g_ptr_array_unref(engine->peers);
    g_hash_table_unref(engine->by_volume);
    g_ptr_array_unref(engine->memberships);
    supply_free(engine);
    g_ptr_array_unref(engine->keyring);
    g_clear_pointer(&engine->keychain, g_bytes_unref);
    g_clear_pointer(&engine->mending.blocks, g_array_unref);
    packer_free(engine->packer);
    g_free((char *)engine->options.addresses);
    OPENSSL_cleanse(&engine->private_key, KEY_SIZE);
    g_free(engine);
}

const struct key *engine_public_key(const struct engine *engine)
{
    return &engine->public_key;
}

GBytes *engine_keychain(const struct engine *engine)
{
    return engine->keychain;
}

const struct key *engine_private_key(const struct engine *engine)
{
    return &engine->private_key;
}

static void advance_volumes(struct engine *engine)
{
    waves_hurry_volumes(engine);
    EACH (membership, membership, engine->memberships) {
        membership_announce(membership);
        keyring_publish(membership);
        membership_tend_grafts(membership);
        upkeep_advance(membership, membership->is_hurried);
        collection_advance(membership, membership->is_hurried);
        membership->is_hurried = false;
    }
}

int64_t engine_tick(struct engine *engine)
{
    engine->busy = false;
    engine->wake_at = engine_now(engine) + HOUR;
    EACH (link, link, engine->links) {
        link_advance(link);
    }
    engine_refresh(engine);
    EACH (peer, peer, engine->peers) {
        peer_advance(peer);
    }
    /* Before any merge, whose time would be taken for the silence of peers. */
    supply_advance(engine);
    /* A merge can end a membership, and then nothing more may be taken from that site. */
    EACH (share, share, engine->shares) {
        if (!engine->stale) {
            share_advance_pull(share);
        }
    }
    /* Merges ask for another tick, and what follows must see what they did. */
    if (engine->wake_at == 0) {
        engine_refresh(engine);
    }
    advance_volumes(engine);
    EACH (share, share, engine->shares) {
        share_advance_nudge(share);
    }
    mending_advance(engine);
    waves_advance(engine);
    tasks_advance(engine);
    visits_advance(engine);
    int64_t wait = MAX(engine->wake_at - engine_now(engine), 0);
    engine->busy |= wait == 0;
    return wait;
}

bool engine_is_idle(const struct engine *engine)
{
    return !engine->busy;
}
