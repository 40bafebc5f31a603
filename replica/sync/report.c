#include "replica/sync/report.h"

#include "base/text.h"
#include "replica/sync/collection.h"
#include "replica/sync/keyring.h"
#include "replica/sync/peer.h"
#include "replica/sync/pull.h"
#include "replica/sync/terms.h"

void report_add_name(json_t *names, const char *name)
{
    size_t index = 0;
    int order = -1;
    while (index < json_array_size(names) &&
           (order = strcmp(json_string_value(json_array_get(names, index)), name)) < 0) {
        index++;
    }
    if (order != 0) {
        json_array_insert_new(names, index, json_string(name));
    }
}

static uint64_t count_backlog(struct membership *membership, const struct peer *peer)
{
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return 0;
    }
    struct receipt receipt = receipt_read(peer->engine->store, membership->volume, peer->site);
    uint64_t backlog = replica_count_changes(replica, receipt.sequence, receipt.peer_run);
    site_leave(peer->engine->site, NULL);
    return backlog;
}

static const char *find_problem(const struct peer *peer, bool connected)
{
    EACH (share, share, peer->engine->shares) {
        if (share->problem && key_equal(&share->link->key, &peer->key)) {
            return share->problem->message;
        }
    }
    if (peer->refusal) {
        return peer->refusal;
    }
    return connected || !peer_is_allowed(peer) ? NULL : peer->link_problem;
}

static json_t *describe_peer(const struct peer *peer)
{
    json_t *addresses = json_array();
    json_t *volumes = json_array();
    uint64_t backlog = 0;
    uint64_t receiving = 0;
    for (guint i = 0; i < peer->addresses->len; i++) {
        json_array_append_new(addresses, json_string(peer->addresses->pdata[i]));
    }
    EACH (membership, membership, peer->engine->memberships) {
        if (membership_is_fellow(membership, membership_member(membership, peer->site))) {
            report_add_name(volumes, membership->name);
            backlog += count_backlog(membership, peer);
        }
    }
    EACH (share, share, peer->engine->shares) {
        if (share->pull && key_equal(&share->link->key, &peer->key)) {
            receiving += pull_bytes(share->pull);
        }
    }
    bool connected = link_to(peer->engine, &peer->key) != NULL;
    g_autofree char *id = g_strdup_printf("%016" PRIx64, peer->site);
    int64_t seen = connected ? environment_wall_time(peer->engine->environment) : peer->last_seen;
    g_autofree char *last_seen = seen != 0 ? text_from_time(seen) : NULL;
    json_t *report =
        json_pack("{ss ss sb sb so so sI sI ss? ss?}", "name", peer->name, "id", id, "connected",
                  connected, "paused", peer->paused, "addresses", addresses, "volumes", volumes,
                  "backlog", (json_int_t)backlog, "receiving_bytes", (json_int_t)receiving,
                  "problem", find_problem(peer, connected), "last_seen", last_seen);
    json_object_set_new(report, "features",
                        peer->has_greeted ? link_feature_names(peer->features) : json_null());
    terms_describe(peer, report);
    keyring_describe(peer->engine, &peer->key, report);
    return report;
}

static int compare_names(const void *left, const void *right)
{
    return strcmp((*(struct peer *const *)left)->name, (*(struct peer *const *)right)->name);
}

json_t *engine_peers(struct engine *engine)
{
    engine_refresh(engine);
    g_autoptr(GPtrArray) members = g_ptr_array_new();
    EACH (peer, peer, engine->peers) {
        if (peer->is_member) {
            g_ptr_array_add(members, peer);
        }
    }
    g_ptr_array_sort(members, compare_names);
    json_t *report = json_array();
    EACH (peer, peer, members) {
        json_array_append_new(report, describe_peer(peer));
    }
    return report;
}

static json_t *describe_membership(const struct membership *membership)
{
    json_t *members = json_array();
    json_t *read_only = json_array();
    json_t *visitors = json_array();
    json_t *awaited = json_array();
    if (!membership_is_outcast(membership)) {
        report_add_name(members, site_name(membership->engine->site));
    }
    EACH (member, member, membership->members) {
        if (member->departure != DEPARTURE_NONE) {
            continue;
        }
        report_add_name(members, member->name);
        if (member->is_read_only) {
            report_add_name(read_only, member->name);
        }
        if (member->is_visitor) {
            report_add_name(visitors, member->name);
        }
    }
    g_autoptr(GPtrArray) laggards = collection_laggards(membership);
    EACH (member, member, laggards) {
        report_add_name(awaited, member->name);
    }
    return json_pack("{sb sb so so so so}", "read_only", membership->role.is_read_only, "on_demand",
                     membership->role.via != 0, "members", members, "read_only_members", read_only,
                     "on_demand_members", visitors, "collection_waits_for", awaited);
}

json_t *engine_volume(struct engine *engine, const char *volume, GError **error)
{
    const struct membership *membership = membership_named(engine, volume, error);
    return membership ? describe_membership(membership) : NULL;
}

json_t *engine_volumes(struct engine *engine)
{
    json_t *report = json_object();
    engine_refresh(engine);
    EACH (membership, membership, engine->memberships) {
        json_object_set_new(report, membership->name, describe_membership(membership));
    }
    return report;
}
