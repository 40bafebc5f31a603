#include "replica/sync/own_key.h"

#include "base/log.h"
#include "replica/sync/keyring.h"
#include "replica/sync/peer.h"

#include <openssl/crypto.h>

#define PRIVATE_KEY_STORED_AS "sync.key"
#define KEYCHAIN_STORED_AS "sync.keychain" /* absent until the first change */

static bool derive(const struct key *private_key, struct key *public_key, GError **error)
{
    return key_derive_public(private_key, public_key) ||
           error_set(error, ENOTSUP, "OpenSSL has no Ed25519; check its configuration");
}

static void take_keychain(struct engine *engine, GBytes *chain)
{
    g_clear_pointer(&engine->keychain, g_bytes_unref);
    engine->keychain = g_bytes_ref(chain);
    engine->public_key = *keychain_first(chain);
}

bool own_key_load(struct engine *engine, GError **error)
{
    site_enter(engine->site);
    g_autoptr(GBytes) stored = store_get(engine->store, PRIVATE_KEY_STORED_AS);
    g_autoptr(GBytes) claim = store_get(engine->store, KEYCHAIN_STORED_AS);
    if (stored && g_bytes_get_size(stored) == KEY_SIZE) {
        memcpy(&engine->private_key, g_bytes_get_data(stored, NULL), KEY_SIZE);
    } else {
        engine->environment->random(engine->environment->context, &engine->private_key, KEY_SIZE);
        store_set(engine->store, PRIVATE_KEY_STORED_AS, &engine->private_key, KEY_SIZE);
    }
    struct key current;
    if (!engine_commit(engine, error) || !derive(&engine->private_key, &current, error)) {
        return false;
    }
    g_autoptr(GBytes) chain =
        claim ? keychain_parse(g_bytes_get_data(claim, NULL), g_bytes_get_size(claim)) : NULL;
    g_autoptr(GBytes) alone = keychain_new(&current);
    take_keychain(engine, chain && key_equal(keychain_last(chain), &current) ? chain : alone);
    return true;
}

json_t *engine_key(struct engine *engine)
{
    json_t *report = json_pack("{ss}", "site", site_name(engine->site));
    keyring_describe(engine, &engine->public_key, report);
    return report;
}

static void link_anew(struct engine *engine)
{
    EACH (link, link, engine->links) {
        link_close(link, "this site has a new key");
    }
    EACH (peer, peer, engine->peers) {
        peer->failures = 0;
        peer_hurry(peer);
    }
    EACH (membership, membership, engine->memberships) {
        membership->announced = 0;
        membership_touch(membership);
    }
}

/* One transaction, which is durable before any peer can hear of the key. */
static bool switch_to(struct engine *engine, const struct key *private_key, GBytes *chain,
                      GError **error)
{
    site_enter(engine->site);
    store_set(engine->store, PRIVATE_KEY_STORED_AS, private_key, KEY_SIZE);
    store_set(engine->store, KEYCHAIN_STORED_AS, g_bytes_get_data(chain, NULL),
              g_bytes_get_size(chain));
    if (!engine_commit(engine, error)) {
        return false;
    }
    engine->private_key = *private_key;
    take_keychain(engine, chain);
    log_info("this site uses a new key, number %u", keychain_length(chain));
    link_anew(engine);
    return true;
}

static bool check_peers(const struct engine *engine, GError **error)
{
    EACH (peer, peer, engine->peers) {
        if (peer->is_member && peer->has_greeted && !(peer->features & FEATURE_ROTATION)) {
            return error_set(error, EPROTONOSUPPORT,
                             "site %s runs a version that cannot accept a new key; upgrade it "
                             "first, or add --force to be cut off from it until then",
                             peer->name);
        }
    }
    return true;
}

static bool replace(struct engine *engine, const struct key *private_key, enum key_change change,
                    GError **error)
{
    struct key next;
    if (!derive(private_key, &next, error)) {
        return false;
    }
    g_autoptr(GBytes) chain = change == KEY_RESET
                                  ? keychain_new(&next)
                                  : keychain_extend(engine->keychain, &engine->private_key, &next);
    if (!chain) {
        return error_set(error, EOVERFLOW,
                         "a key can be rotated only %d times; start afresh with 'banyan key reset'",
                         KEYCHAIN_KEYS_MAX - 1);
    }
    return switch_to(engine, private_key, chain, error);
}

bool engine_change_key(struct engine *engine, enum key_change change, GError **error)
{
    engine_refresh(engine);
    struct key private_key;
    engine->environment->random(engine->environment->context, &private_key, KEY_SIZE);
    bool done = (change != KEY_ROTATE || check_peers(engine, error)) &&
                replace(engine, &private_key, change, error);
    OPENSSL_cleanse(&private_key, KEY_SIZE);
    return done;
}
