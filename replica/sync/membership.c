#include "replica/sync/membership.h"

#include "replica/graft/points.h"
#include "replica/sync/keyring.h"
#include "replica/sync/peer.h"
#include "replica/sync/progress.h"
#include "replica/sync/roster.h"
#include "replica/sync/share.h"
#include "replica/sync/upkeep.h"

struct membership *membership_find(const struct engine *engine, uint64_t volume)
{
    return g_hash_table_lookup(engine->by_volume, &volume);
}

struct membership *membership_named(struct engine *engine, const char *name, GError **error)
{
    engine_refresh(engine);
    EACH (membership, membership, engine->memberships) {
        if (g_strcmp0(membership->name, name) == 0) {
            return membership;
        }
    }
    error_set(error, ENOENT, "there is no volume '%s' here; see 'banyan volume list'", name);
    return NULL;
}

void membership_free(struct membership *membership)
{
    g_ptr_array_unref(membership->shares);
    g_ptr_array_unref(membership->members);
    g_ptr_array_unref(membership->progress);
    upkeep_free(membership->upkeep);
    g_free(membership->name);
    g_free(membership);
}

struct replica *membership_enter(struct membership *membership)
{
    struct site *site = membership->engine->site;
    site_enter(site);
    struct replica *replica = site_replica(site, membership->volume);
    if (!replica) {
        site_leave(site, NULL);
    }
    return replica;
}

void membership_touch(struct membership *membership)
{
    membership->stale = true;
    membership->engine->stale = true;
    engine_continue(membership->engine);
}

const struct member *membership_member(const struct membership *membership, uint64_t site)
{
    EACH (member, member, membership->members) {
        if (member->site == site) {
            return member;
        }
    }
    return NULL;
}

bool membership_is_outcast(const struct membership *membership)
{
    return membership->is_outcast;
}

bool membership_is_fellow(const struct membership *membership, const struct member *member)
{
    return member && member->departure == DEPARTURE_NONE &&
           member->site != site_id(membership->engine->site) && !membership_is_outcast(membership);
}

char *membership_outcast_message(const struct membership *membership)
{
    if (membership->role.via != 0) {
        return g_strdup_printf("this site's visit to volume %s has ended; its writes are kept, and "
                               "go out once the graft point lets it in again",
                               membership->name);
    }
    return g_strdup_printf("this site was forgotten, and is no longer a member of volume %s; "
                           "its writes are kept: get a new invitation, and run 'banyan join'",
                           membership->name);
}

bool membership_check_authority(const struct membership *membership, GError **error)
{
    if (membership_is_outcast(membership)) {
        g_autofree char *message = membership_outcast_message(membership);
        return error_set(error, EACCES, "%s", message);
    }
    if (membership->role.is_read_only || membership->role.via != 0) {
        return error_set(error, EACCES, "this site has volume %s only %s; do that at a full member",
                         membership->name,
                         membership->role.via != 0 ? "on demand, through a graft point"
                                                   : "to read");
    }
    return true;
}

/* Once in a run, so that two copies of a site do not take turns for ever. */
void membership_announce(struct membership *membership)
{
    if (membership->stale || !membership->may_announce) {
        return;
    }
    membership->may_announce = false;
    struct engine *engine = membership->engine;
    const struct member *self = membership_member(membership, site_id(engine->site));
    if (!self || membership->is_outcast || membership->role.is_read_only ||
        membership->announced == self->admission) {
        return;
    }
    membership->announced = self->admission;
    if (strcmp(self->addresses, engine->options.addresses) == 0 &&
        key_equal(&self->key, &engine->public_key)) {
        return;
    }
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return;
    }
    struct member moved = *self;
    moved.key = engine->public_key;
    moved.addresses = (char *)engine->options.addresses;
    member_write(engine, replica, &moved);
    engine_commit(engine, NULL);
    membership_touch(membership);
}

void membership_tend_grafts(struct membership *membership)
{
    struct engine *engine = membership->engine;
    membership->has_graft_news |=
        membership->evict_at != 0 && engine_is_due(engine, membership->evict_at);
    struct replica *replica =
        membership->has_graft_news && !membership->stale ? membership_enter(membership) : NULL;
    if (replica) {
        rosters_tend(membership, replica);
        membership->has_graft_news = site_leave(engine->site, NULL) != 0;
        if (!membership->has_graft_news) {
            engine_continue(engine);
        }
    }
}

/* Two sites can join under one name if they do so at different members at the same time. */
static char *describe_trouble(const struct membership *membership)
{
    if (membership_is_outcast(membership)) {
        return membership_outcast_message(membership);
    }
    EACH (member, one, membership->members) {
        EACH (member, other, membership->members) {
            if (one->site < other->site && !one->departure && !other->departure &&
                g_ascii_strcasecmp(one->name, other->name) == 0) {
                return g_strdup_printf("volume %s has two members named %s; forget one by its id: "
                                       "%016" PRIx64 " or %016" PRIx64,
                                       membership->name, one->name, one->site, other->site);
            }
        }
    }
    return keyring_describe_rivalry(membership);
}

static void set_alert(const struct membership *membership, const char *message)
{
    g_autofree char *key = g_strdup_printf("members %" PRIx64, membership->volume);
    site_alert(membership->engine->site, key, message);
}

static void reload(struct membership *membership, struct replica *replica)
{
    struct store *store = membership->engine->store;
    struct standing standing = standing_read(store, membership->volume);
    g_autoptr(GPtrArray) members = members_read(replica);
    g_autoptr(GPtrArray) progress = progress_read(replica, members);
    if (store_failure(store) != 0) {
        return;
    }
    g_ptr_array_unref(membership->members);
    g_ptr_array_unref(membership->progress);
    membership->members = g_steal_pointer(&members);
    membership->progress = g_steal_pointer(&progress);
    membership->standing = standing;
    membership->role = replica_role(replica);
    membership->stale = false;
    membership->is_collected = false;
    membership->may_announce = true;
    const struct member *self = membership_member(membership, site_id(membership->engine->site));
    membership->is_outcast = self && self->departure != DEPARTURE_NONE;
    EACH (member, member, membership->members) {
        keyring_learn(membership->engine, member);
        if (member->departure && peers_forget(store, membership->volume, member->site)) {
            replica_forget_contact(replica, member->site);
        }
    }
    g_autofree char *trouble = describe_trouble(membership);
    set_alert(membership, trouble);
}

static struct membership *add_membership(struct engine *engine, const struct replica *replica)
{
    struct membership *membership = g_new0(struct membership, 1);
    membership->engine = engine;
    membership->volume = replica_id(replica);
    membership->name = g_strdup(replica_name(replica));
    membership->shares = g_ptr_array_new();
    membership->members = g_ptr_array_new();
    membership->progress = g_ptr_array_new();
    membership->stale = true;
    g_ptr_array_add(engine->memberships, membership);
    g_hash_table_insert(engine->by_volume, &membership->volume, membership);
    return membership;
}

/* Memberships are nearly always in the order of the replicas, which spares a search for each. */
static void survey(struct engine *engine, struct replica *replica, guint index)
{
    struct membership *membership =
        index < engine->memberships->len ? engine->memberships->pdata[index] : NULL;
    if (!membership || membership->volume != replica_id(replica)) {
        membership = membership_find(engine, replica_id(replica));
    }
    if (!membership) {
        membership = add_membership(engine, replica);
    }
    if (membership->stale) {
        engine->stale = true;
        reload(membership, replica);
    }
    membership->sequence = replica_position(replica).sequence;
    membership->has_graft_news |= graft_take_news(replica);
    membership->is_collected &= membership->has_garbage == replica_has_garbage(replica);
    membership->has_garbage = replica_has_garbage(replica);
    membership->has_damage = replica_has_damaged_records(replica);
}

static void drop_departed(struct engine *engine)
{
    for (guint i = engine->memberships->len; i-- > 0;) {
        struct membership *membership = engine->memberships->pdata[i];
        if (!site_replica(engine->site, membership->volume)) {
            shares_drop(engine, membership);
            set_alert(membership, NULL);
            g_hash_table_remove(engine->by_volume, &membership->volume);
            g_ptr_array_remove_index(engine->memberships, i);
            engine->stale = true;
        }
    }
}

static void sweep_links(struct engine *engine)
{
    for (guint i = engine->links->len; i-- > 0;) {
        if (((struct link *)engine->links->pdata[i])->state == LINK_CLOSED) {
            g_ptr_array_remove_index(engine->links, i);
        }
    }
}

void engine_refresh(struct engine *engine)
{
    site_enter(engine->site);
    const GPtrArray *replicas = site_replicas(engine->site);
    for (guint i = 0; i < replicas->len; i++) {
        survey(engine, replicas->pdata[i], i);
    }
    if (engine->memberships->len > replicas->len) {
        drop_departed(engine);
    }
    if (engine->stale) {
        peers_refresh(engine);
    }
    bool failed = site_leave(engine->site, NULL) != 0;
    if (engine->stale) {
        keyring_refresh(engine);
        shares_refresh(engine);
        sweep_links(engine);
    }
    engine->stale = failed;
    if (failed) {
        engine_is_due(engine, engine_now(engine) + SECOND);
    }
}
