#include "replica/sync/keyring.h"

#include "base/log.h"
#include "replica/sync/peer.h"

#define STORED_AS "sync.keyring"
#define RETRY_TIME MINUTE
#define SHOWN_BYTES 16

void keyring_load(struct engine *engine)
{
    g_autoptr(GBytes) stored = store_get(engine->store, STORED_AS);
    wire_records chains = {0};
    if (stored && wire_decode(CODEC(wire_records), &chains, g_bytes_get_data(stored, NULL),
                              g_bytes_get_size(stored))) {
        for (u_int i = 0; i < chains.wire_records_len; i++) {
            const wire_record *item = &chains.wire_records_val[i];
            GBytes *chain = keychain_parse(item->wire_record_val, item->wire_record_len);
            if (chain) {
                g_ptr_array_add(engine->keyring, chain);
            }
        }
    }
    wire_free(CODEC(wire_records), &chains);
}

static void save(struct engine *engine)
{
    wire_packed packed = packer_pack_records(NULL, engine->keyring);
    site_enter(engine->site);
    store_set(engine->store, STORED_AS, packed.bytes.bytes_val, packed.size);
    engine->keyring_is_unsaved = !engine_commit(engine, NULL);
    wire_free(CODEC(wire_packed), &packed);
}

GBytes *keyring_find(const struct engine *engine, const struct key *first)
{
    if (key_equal(first, &engine->public_key)) {
        return g_bytes_ref(engine->keychain);
    }
    for (guint i = 0; i < engine->keyring->len; i++) {
        if (key_equal(keychain_first(engine->keyring->pdata[i]), first)) {
            return g_bytes_ref(engine->keyring->pdata[i]);
        }
    }
    return keychain_new(first);
}

static bool is_sound(GBytes *claim)
{
    g_autoptr(GBytes) chain =
        keychain_parse(g_bytes_get_data(claim, NULL), g_bytes_get_size(claim));
    return chain != NULL;
}

static void learn(struct engine *engine, const struct key *first, GBytes *claim, const char *name)
{
    g_autoptr(GBytes) known = keyring_find(engine, first);
    if (key_equal(first, &engine->public_key) || !keychain_continues(claim, known) ||
        g_bytes_equal(claim, known) || !is_sound(claim)) {
        return;
    }
    g_ptr_array_remove(engine->keyring, known);
    g_ptr_array_add(engine->keyring, g_bytes_ref(claim));
    engine->keyring_is_unsaved = true;
    engine->stale = true;
    log_info("site %s uses its key number %u; its earlier keys are refused", name,
             keychain_length(claim));
}

void keyring_learn(struct engine *engine, const struct member *member)
{
    for (guint i = 0; i < member->keychains->len; i++) {
        learn(engine, &member->key, member->keychains->pdata[i], member->name);
    }
}

bool engine_trusts_keychain(const struct engine *engine, GBytes *chain)
{
    g_autoptr(GBytes) known = keyring_find(engine, keychain_first(chain));
    return keychain_continues(chain, known);
}

bool keyring_trusts_link(const struct link *link)
{
    return link->state == LINK_DIALLING || engine_trusts_keychain(link->engine, link->keychain);
}

void engine_link_shows(struct engine *engine, uint64_t id, GBytes *chain)
{
    struct link *link = link_find(engine, id);
    if (link) {
        g_bytes_unref(link->keychain);
        link->keychain = g_bytes_ref(chain);
        engine->stale = true;
    }
}

void keyring_refresh(struct engine *engine)
{
    EACH (link, link, engine->links) {
        const struct peer *peer = peer_find(engine, &link->key);
        if (peer && peer->is_member) {
            learn(engine, &link->key, link->keychain, peer->name);
        }
    }
    if (engine->keyring_is_unsaved) {
        save(engine);
    }
    EACH (link, link, engine->links) {
        if (!keyring_trusts_link(link)) {
            link_close(link, "its key has been replaced");
        }
    }
}

static bool is_not_outdone(const struct fact *fact, const void *chain)
{
    return fact->kind != FACT_KEYS ||
           (fact->data && !keychain_continues((GBytes *)chain, fact->data));
}

static bool publish(struct membership *membership, uint64_t site, GBytes *chain)
{
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return false;
    }
    struct record *record = replica_read_record(replica, site);
    if (record) {
        record_filter(record, is_not_outdone, chain);
        record_add(record, &(struct fact){
                               .dot = replica_next_dot(replica), .kind = FACT_KEYS, .data = chain});
        replica_write_record(replica, record);
    }
    record_free(record);
    membership_touch(membership);
    return engine_commit(membership->engine, NULL) && record != NULL;
}

static bool lacks(const struct member *member, GBytes *known)
{
    return member->departure == DEPARTURE_NONE && keychain_length(known) > 1 &&
           !g_ptr_array_find_with_equal_func(member->keychains, known, g_bytes_equal, NULL);
}

void keyring_publish(struct membership *membership)
{
    struct engine *engine = membership->engine;
    if ((engine->keyring->len == 0 && keychain_length(engine->keychain) == 1) ||
        membership->stale || membership->has_damage || membership->role.is_read_only ||
        membership_is_outcast(membership) || !engine_is_due(engine, membership->publish_keys_at)) {
        return;
    }
    EACH (member, member, membership->members) {
        g_autoptr(GBytes) known = keyring_find(engine, &member->key);
        if (lacks(member, known) && !publish(membership, member->site, known)) {
            membership->publish_keys_at = engine_now(engine) + RETRY_TIME;
        }
    }
}

static bool has_rival(const struct engine *engine, const struct member *member)
{
    g_autoptr(GBytes) first = keychain_new(&member->key);
    g_autoptr(GBytes) known = keyring_find(engine, &member->key);
    for (guint i = 0; i < member->keychains->len; i++) {
        GBytes *claim = member->keychains->pdata[i];
        if (keychain_continues(claim, first) && !keychain_continues(known, claim) &&
            is_sound(claim)) {
            return true;
        }
    }
    return false;
}

char *keyring_describe_rivalry(const struct membership *membership)
{
    EACH (member, member, membership->members) {
        if (member->departure == DEPARTURE_NONE && has_rival(membership->engine, member)) {
            return g_strdup_printf("two holders of a key of site %s disagree on its successor, so "
                                   "it was stolen or copied; forget that site, run 'banyan key "
                                   "reset' at the true one, and invite it again",
                                   member->name);
        }
    }
    return NULL;
}

void keyring_describe(const struct engine *engine, const struct key *first, json_t *report)
{
    g_autoptr(GBytes) chain = keyring_find(engine, first);
    g_autoptr(GString) text = g_string_new(NULL);
    for (size_t i = 0; i < SHOWN_BYTES; i++) {
        g_string_append_printf(text, "%02x", keychain_last(chain)->bytes[i]);
    }
    json_object_set_new(report, "key", json_string(text->str));
    json_object_set_new(report, "key_number", json_integer(keychain_length(chain)));
}
