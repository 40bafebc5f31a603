/* The inviter's side of a join. */
#include "base/log.h"
#include "replica/sync/membership.h"
#include "replica/sync/procedures.h"
#include "replica/sync/token.h"

/* For so long, an old token is refused with the true reason. */
#define INVITATION_MEMORY (30 * DAY)

static void enrol_self(struct engine *engine, struct replica *replica)
{
    struct member *known = member_read(replica, site_id(engine->site));
    struct member self = {
        .site = site_id(engine->site),
        .name = (char *)site_name(engine->site),
        .key = engine->public_key,
        .admission = 1,
        .addresses = (char *)engine->options.addresses,
    };
    if (!known) {
        member_write(engine, replica, &self);
    }
    member_free(known);
}

static bool check_inviter(const struct membership *membership, GError **error)
{
    if (!membership_check_authority(membership, error)) {
        return false;
    }
    return *membership->engine->options.addresses ||
           error_set(error, EADDRNOTAVAIL, "this site has no address to give; set peer.advertise");
}

char *engine_invite(struct engine *engine, const char *volume, int64_t lifetime, bool read_only,
                    GError **error)
{
    struct membership *membership = membership_named(engine, volume, error);
    if (!membership || !check_inviter(membership, error)) {
        return NULL;
    }
    wire_token token = {.volume = membership->volume,
                        .volume_name = membership->name,
                        .addresses = (char *)engine->options.addresses};
    memcpy(token.key, &engine->public_key, KEY_SIZE);
    engine->environment->random(engine->environment->context, token.secret, sizeof token.secret);
    token_set_read_only(token.secret, read_only);
    int64_t now = environment_wall_time(engine->environment);
    struct invitation invitation = {.secret_hash = token_hash_secret(token.secret),
                                    .volume = token.volume};
    if (__builtin_add_overflow(now, lifetime, &invitation.expires)) {
        invitation.expires = INT64_MAX;
    }
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        engine_store_error(engine, EIO, error);
        return NULL;
    }
    enrol_self(engine, replica);
    invitations_prune(engine->store, now - INVITATION_MEMORY);
    invitation_write(engine->store, &invitation);
    membership_touch(membership);
    return engine_commit(engine, error) ? token_format(&token) : NULL;
}

static bool name_is_taken(const struct membership *membership, const struct link *link)
{
    EACH (member, member, membership->members) {
        if (member->departure == DEPARTURE_NONE && member->site != link->site &&
            g_ascii_strcasecmp(member->name, link->name) == 0) {
            return true;
        }
    }
    return false;
}

static wire_status admit(struct link *link, const struct membership *membership,
                         struct replica *replica, const wire_join *join)
{
    struct engine *engine = link->engine;
    const struct member *known = membership_member(membership, link->site);
    struct invitation invitation = {token_hash_secret(join->secret), join->volume, 0, 0};
    if (!invitation_read(engine->store, &invitation)) {
        return WIRE_BAD_TOKEN;
    }
    if (known && !key_equal(&known->key, &link->key)) {
        return WIRE_OTHER_KEY;
    }
    /* The guest asks again if the answer was lost. */
    if (invitation.used_by == link->site && known && known->departure == DEPARTURE_NONE &&
        known->admission > join->admission) {
        return WIRE_OK;
    }
    if (invitation.used_by != 0) {
        return WIRE_SPENT_TOKEN;
    }
    if (environment_wall_time(engine->environment) > invitation.expires) {
        return WIRE_EXPIRED_TOKEN;
    }
    if (name_is_taken(membership, link)) {
        return WIRE_NAME_TAKEN;
    }
    uint32_t last = MIN(MAX(known ? known->admission : 0, join->admission), INT32_MAX);
    struct member guest = {
        .site = link->site,
        .name = link->name,
        .key = link->key,
        .admission = last + 1,
        .addresses = join->addresses,
        .is_read_only = token_is_read_only(join->secret),
    };
    member_write(engine, replica, &guest);
    invitation.used_by = link->site;
    invitation_write(engine->store, &invitation);
    log_info("site %s has joined volume %s", link->name, membership->name);
    return WIRE_OK;
}

static void encode_members(struct replica *replica, GPtrArray *encoded)
{
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_MEMBER);
    EACH (record, record, records) {
        g_ptr_array_add(encoded, record_encode(record));
    }
}

void invite_serve_join(struct link *link, const union wire_value *arguments,
                       union wire_value *result)
{
    wire_joined *joined = &result->joined;
    struct membership *membership = membership_find(link->engine, arguments->join.volume);
    struct replica *replica =
        membership && !membership_is_outcast(membership) ? membership_enter(membership) : NULL;
    g_autoptr(GPtrArray) encoded = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    g_autoptr(GError) error = NULL;
    joined->status = replica ? admit(link, membership, replica, &arguments->join) : WIRE_BAD_TOKEN;
    if (joined->status == WIRE_OK) {
        encode_members(replica, encoded);
        membership_touch(membership);
        if (engine_commit(link->engine, &error)) {
            joined->members = packer_pack_records(link_packer(link), encoded);
        } else {
            joined->status = WIRE_FAILED;
        }
    } else if (replica) {
        site_leave(link->engine->site, NULL);
    }
    joined->reason = wire_text_new(error ? error->message : NULL);
}
