/* The inviter's side of a join. */
#include "base/log.h"
#include "replica/sync/keyring.h"
#include "replica/sync/procedures.h"
#include "replica/sync/roster.h"
#include "replica/sync/token.h"
#include "replica/vetting.h"

/* For so long, an old token is refused with the true reason. */
#define INVITATION_MEMORY (30 * DAY)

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
    member_enrol_self(engine, replica);
    invitations_prune(engine->store, now - INVITATION_MEMORY);
    invitation_write(engine->store, &invitation);
    membership_touch(membership);
    const struct key *current =
        keychain_length(engine->keychain) > 1 ? keychain_last(engine->keychain) : NULL;
    return engine_commit(engine, error) ? token_format_with_key(&token, current) : NULL;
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

/* `guest` has the role, the addresses and the last admission that the caller knows of. */
static wire_status enrol(struct link *link, const struct membership *membership,
                         struct replica *replica, struct member guest)
{
    const struct member *known = membership_member(membership, link->site);
    if (name_is_taken(membership, link)) {
        return WIRE_NAME_TAKEN;
    }
    if (!known && membership->members->len >= MEMBERS_ADMITTED_MAX) {
        return WIRE_FAILED;
    }
    guest.site = link->site;
    guest.name = link->name;
    guest.key = link->key;
    guest.admission = MIN(MAX(known ? known->admission : 0, guest.admission), INT32_MAX) + 1;
    member_write(link->engine, replica, &guest);
    log_info("site %s has joined volume %s", link->name, membership->name);
    return WIRE_OK;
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
    /* A site that has reset its key comes back once it has been forgotten. */
    if (known && known->departure == DEPARTURE_NONE && !key_equal(&known->key, &link->key)) {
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
    bool is_read_only = token_is_read_only(join->secret);
    /* Without the feature, it would take writes that go nowhere. */
    if (is_read_only && !(link->features & FEATURE_READ_ONLY)) {
        return WIRE_BAD_TOKEN;
    }
    struct member guest = {
        .admission = join->admission, .addresses = join->addresses, .is_read_only = is_read_only};
    wire_status status = enrol(link, membership, replica, guest);
    if (status == WIRE_OK) {
        invitation.used_by = link->site;
        invitation_write(engine->store, &invitation);
    }
    return status;
}

/* A site that was forgotten here needs an invitation, whatever the parent says. */
static wire_status admit_visitor(struct link *link, const struct membership *membership,
                                 struct replica *replica, const wire_visit *visit)
{
    const struct member *known = membership_member(membership, link->site);
    struct member *listed = roster_guest(replica, visit->via, link->site);
    if (listed) {
        keyring_learn(link->engine, listed);
    }
    bool is_guest = listed && listed->departure == DEPARTURE_NONE &&
                    key_equal(&listed->key, &link->key) && keyring_trusts_link(link);
    struct member visitor = {.admission = visit->admission,
                             .addresses = visit->addresses,
                             .is_read_only = is_guest && listed->is_read_only,
                             .is_visitor = true};
    member_free(listed);
    if (!is_guest) {
        return WIRE_NOT_MEMBER;
    }
    if (known && known->departure == DEPARTURE_NONE && !known->is_visitor &&
        !key_equal(&known->key, &link->key)) {
        return WIRE_OTHER_KEY;
    }
    return known && known->departure == DEPARTURE_FORGOTTEN
               ? WIRE_DEPARTED
               : enrol(link, membership, replica, visitor);
}

static void encode_members(struct replica *replica, GPtrArray *encoded)
{
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_MEMBER);
    EACH (record, record, records) {
        g_ptr_array_add(encoded, record_encode(record));
    }
}

/* Takes the lock, unless it returns NULL. */
static struct replica *enter_as_host(struct membership *membership)
{
    return membership && membership_check_authority(membership, NULL) ? membership_enter(membership)
                                                                      : NULL;
}

/* Lets go of the lock that enter_as_host took. The status is set. */
static void answer(struct link *link, struct membership *membership, struct replica *replica,
                   wire_joined *joined)
{
    g_autoptr(GPtrArray) encoded = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    g_autoptr(GError) error = NULL;
    if (joined->status == WIRE_FAILED) {
        error_set(&error, EUSERS, "the volume has had %d members; move its files to a new one",
                  MEMBERS_ADMITTED_MAX);
    }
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

void invite_serve_join(struct link *link, const union wire_value *arguments,
                       union wire_value *result)
{
    struct membership *membership = membership_find(link->engine, arguments->join.volume);
    struct replica *replica = enter_as_host(membership);
    result->joined.status =
        replica ? admit(link, membership, replica, &arguments->join) : WIRE_BAD_TOKEN;
    answer(link, membership, replica, &result->joined);
}

void invite_serve_visit(struct link *link, const union wire_value *arguments,
                        union wire_value *result)
{
    struct membership *membership = membership_find(link->engine, arguments->visit.volume);
    struct replica *replica = enter_as_host(membership);
    result->joined.status =
        replica ? admit_visitor(link, membership, replica, &arguments->visit) : WIRE_NOT_MEMBER;
    answer(link, membership, replica, &result->joined);
}
