/* The guest's side of a join. */
#include "base/log.h"
#include "replica/selective/pins.h"
#include "replica/sync/peer.h"
#include "replica/sync/pull.h"
#include "replica/sync/task.h"
#include "replica/sync/token.h"
#include "replica/sync/visit.h"
#include "replica/vetting.h"

#define ATTEMPTS_MAX 5
#define LINK_PATIENCE (30 * SECOND)

struct join {
    struct task task;
    wire_token token;
    struct key newest_key; /* of the inviter, as far as the token knows */
    struct role role;
    bool stores_nothing;
    struct peer *inviter;
    uint32_t admission; /* the last one, before this join */
    uint64_t link;      /* on which the call was made */
    unsigned attempts;
    bool admitted;
    uint64_t pulls_done; /* at the admission */
    int64_t last_linked;
};

static const struct {
    int code;
    const char *message;
} refusals[] = {
    [WIRE_NOT_MEMBER] = {EACCES,
                         "it is not open to this site; have one of its members graft it again"},
    [WIRE_DEPARTED] = {EACCES, "this site was forgotten there; ask for an invitation"},
    [WIRE_BAD_TOKEN] = {EACCES,
                        "the inviting site does not know this token; ask for a new invitation"},
    [WIRE_SPENT_TOKEN] = {EACCES, "this token has already been used; ask for a new invitation"},
    [WIRE_EXPIRED_TOKEN] = {EACCES, "this token has expired; ask for a new invitation"},
    [WIRE_NAME_TAKEN] = {EEXIST, "the volume already has a member with this site's name; start a "
                                 "site with another --name, or have the old member forgotten"},
    [WIRE_OTHER_KEY] =
        {EACCES, "the volume knows this site under another key; have it forgotten there first"},
};

static void refuse(struct join *join, wire_status status)
{
    bool known = (size_t)status < G_N_ELEMENTS(refusals) && refusals[status].message;
    size_t row = known ? status : WIRE_BAD_TOKEN;
    error_set(&join->task.error, refusals[row].code, "%s", refusals[row].message);
}

static uint64_t token_id(const wire_token *token)
{
    struct hash hash = token_hash_secret(token->secret);
    uint64_t id;
    memcpy(&id, &hash, sizeof id);
    return id;
}

/* Under the lock. A token must not open a volume here under the name of another. */
static bool check_volume_name(struct join *join)
{
    struct site *site = join->task.engine->site;
    struct replica *namesake = site_replica_named(site, join->token.volume_name);
    struct replica *replica = site_replica(site, join->token.volume);
    if (replica && replica != namesake) {
        return error_set(&join->task.error, EINVAL,
                         "this token calls itself an invitation to %s, but would let its maker "
                         "into volume %s here; do not use it",
                         join->token.volume_name, replica_name(replica));
    }
    return replica == namesake ||
           error_set(&join->task.error, EEXIST,
                     "this site has another volume named %s; leave that one first",
                     join->token.volume_name);
}

/* Under the lock. What a replica holds, and who else is in it, came about under its role. */
static bool check_role(struct join *join)
{
    const struct replica *replica = site_replica(join->task.engine->site, join->token.volume);
    if (!replica) {
        return true;
    }
    struct role role = replica_role(replica);
    return (role.is_read_only == join->role.is_read_only && role.via == join->role.via) ||
           error_set(&join->task.error, EEXIST,
                     "this site has volume %s on other terms; run 'banyan volume leave %s' first",
                     replica_name(replica), replica_name(replica));
}

/* NULL unless they are all member records, and make this site a member. */
static GPtrArray *decode_members(struct engine *engine, const wire_packed *packed)
{
    g_autoptr(GPtrArray) encoded = packer_unpack_records(engine->packer, packed);
    g_autoptr(GPtrArray) records = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    bool names_self = false;
    for (guint i = 0; encoded && i < encoded->len; i++) {
        GBytes *bytes = encoded->pdata[i];
        struct record *record =
            record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
        g_ptr_array_add(records, record);
        if (!record || record->kind != RECORD_MEMBER || record->id <= UINT32_MAX ||
            i >= MEMBERS_MAX || vetting_record_fault(record, (struct dot){0})) {
            return NULL;
        }
        names_self |= record->id == site_id(engine->site);
    }
    return names_self ? g_steal_pointer(&records) : NULL;
}

static void merge_member(struct replica *replica, const struct record *theirs)
{
    struct record *ours = replica_read_record(replica, theirs->id);
    struct record *joined = ours ? record_join(ours, theirs) : record_copy(theirs);
    if (!ours || (ours->kind == RECORD_MEMBER && !record_equal(ours, joined))) {
        replica_write_record(replica, joined);
    }
    record_free(joined);
    record_free(ours);
}

/* To take a site's invitation is to take it back, if this one had it as forgotten. */
static void readmit_inviter(const struct link *link, struct replica *replica)
{
    struct member *inviter = member_read(replica, link->site);
    if (inviter && inviter->departure != DEPARTURE_NONE && key_equal(&inviter->key, &link->key)) {
        inviter->departure = DEPARTURE_NONE;
        inviter->admission++;
        member_write(link->engine, replica, inviter);
    }
    member_free(inviter);
}

/* Under the lock. Without bookmarks, a site that returns compares in full. */
static void take_up_volume(struct join *join, const struct link *link, const GPtrArray *members)
{
    struct engine *engine = link->engine;
    uint64_t volume = join->token.volume;
    struct standing standing = standing_read(engine->store, volume);
    struct replica *replica = site_replica(engine->site, volume);
    if (!replica) {
        replica = site_add_replica(engine->site, volume, join->token.volume_name);
        standing = (struct standing){.epoch = environment_random_id(engine->environment)};
        if (join->stores_nothing || join->role.via != 0) {
            replica_pin(replica, "/", false);
        }
    }
    if (!replica) {
        return;
    }
    replica_set_role(replica, join->role);
    standing.token = token_id(&join->token);
    standing_write(engine->store, volume, &standing);
    peers_forget_all(engine->store, volume);
    EACH (record, record, members) {
        merge_member(replica, record);
    }
    if (!join->role.is_read_only && join->role.via == 0) {
        readmit_inviter(link, replica);
    }
}

static void start_afresh(struct join *join, struct membership *membership)
{
    EACH (share, share, membership->engine->shares) {
        if (share->membership == membership) {
            g_clear_pointer(&share->pull, pull_free);
            g_clear_error(&share->problem);
            share_hurry(share);
        }
    }
    join->pulls_done = membership->pulls_done;
    membership_touch(membership);
}

static void enter_volume(struct join *join, struct link *link, const GPtrArray *members)
{
    struct engine *engine = link->engine;
    site_enter(engine->site);
    if (check_role(join) && check_volume_name(join)) {
        take_up_volume(join, link, members);
    }
    join->admitted = engine_commit(engine, &join->task.error) && !join->task.error;
    join->last_linked = engine_now(engine);
    engine->stale = true;
    struct membership *membership = membership_find(engine, join->token.volume);
    if (membership) {
        start_afresh(join, membership);
    }
    if (join->admitted) {
        log_info("joined volume %s at site %s", join->token.volume_name, link->name);
    }
}

static void on_joined(struct link *link, struct subject subject, const void *result)
{
    const wire_joined *joined = result;
    struct join *join = task_find(link->engine, subject.serial);
    if (!join) {
        return;
    }
    if (joined->status == WIRE_FAILED) {
        g_autofree char *reason = wire_text_clean(joined->reason);
        error_set(&join->task.error, EIO, "the inviter cannot admit this site: %s", reason);
    } else if (joined->status != WIRE_OK) {
        refuse(join, joined->status);
    } else {
        g_autoptr(GPtrArray) members = decode_members(link->engine, &joined->members);
        if (members) {
            enter_volume(join, link, members);
        } else {
            link_reject(link, "a malformed list of members");
        }
    }
}

/* An inviter without read-only members leaves that bit of the secret to chance. */
static bool settle_role(struct join *join, const struct link *link)
{
    join->role.is_read_only &= join->role.via != 0 || (link->features & FEATURE_READ_ONLY);
    site_enter(link->engine->site);
    bool fits = check_role(join);
    site_leave(link->engine->site, NULL);
    return fits;
}

static void ask_to_join(struct join *join, struct link *link)
{
    if (!settle_role(join, link)) {
        return;
    }
    struct subject subject = {join->token.volume, join->task.serial};
    char *addresses = (char *)link->engine->options.addresses;
    join->link = link->id;
    join->attempts++;
    if (join->role.via != 0) {
        wire_visit visit = {subject.volume, join->role.via, join->admission, addresses};
        link_call(link, WIRE_VISIT, &visit, on_joined, subject);
        return;
    }
    wire_join call = {
        .volume = subject.volume, .admission = join->admission, .addresses = addresses};
    memcpy(call.secret, join->token.secret, sizeof call.secret);
    link_call(link, WIRE_JOIN, &call, on_joined, subject);
}

static void await_admission(struct join *join)
{
    struct engine *engine = join->task.engine;
    struct peer *inviter = join->inviter;
    struct link *link = link_to(engine, &inviter->key);
    if (link_find(engine, join->link)) {
        return;
    }
    if (!engine->online) {
        error_set(&join->task.error, ENETDOWN, "this site is offline; run 'banyan online' first");
    } else if (inviter->paused) {
        error_set(&join->task.error, ENETDOWN,
                  "the inviter is paused; run 'banyan peer resume %s' first", inviter->name);
    } else if (inviter->off_schedule) {
        error_set(
            &join->task.error, ENETDOWN,
            "the inviter is outside its schedule; wait, or change it with 'banyan peer set %s'",
            inviter->name);
    } else if (link && !keychain_contains(link->keychain, &join->newest_key)) {
        error_set(&join->task.error, EKEYREVOKED,
                  "what answers at %s has a key that the inviting site has replaced; check which "
                  "machine that is",
                  inviter->invited_addresses);
    } else if (link && join->attempts < ATTEMPTS_MAX) {
        ask_to_join(join, link);
    } else if (link || !peer_is_awaited(inviter)) {
        error_set(&join->task.error, EHOSTUNREACH,
                  "cannot reach the inviting site at %s: %s; check that it is running and online",
                  inviter->invited_addresses,
                  inviter->link_problem ? inviter->link_problem : "the link keeps breaking");
    }
}

/* A pull from a read-only member, or from one that has only just joined, brings nothing. */
static bool has_copy(const struct join *join, struct membership *membership)
{
    struct replica *replica = membership && membership->pulls_done > join->pulls_done
                                  ? membership_enter(membership)
                                  : NULL;
    if (!replica) {
        return false;
    }
    bool is_exported = replica_is_exported(replica);
    site_leave(membership->engine->site, NULL);
    return is_exported;
}

static void await_copy(struct join *join)
{
    struct task *task = &join->task;
    struct engine *engine = task->engine;
    struct membership *membership = membership_find(engine, join->token.volume);
    const struct link *link = link_to(engine, &join->inviter->key);
    const struct share *share = link ? share_find(link, join->token.volume) : NULL;
    EACH (share, any, engine->shares) {
        if (any->membership == membership && any->pull) {
            join->last_linked = engine_now(engine);
        }
    }
    if (has_copy(join, membership)) {
        task->report =
            json_pack("{ssss}", "volume", membership->name, "site", site_name(engine->site));
    } else if (share && share->problem) {
        error_set(&task->error, share->problem->code, "joined, but %s", share->problem->message);
    } else if (engine_is_due(engine, join->last_linked + LINK_PATIENCE)) {
        error_set(&task->error, EHOSTUNREACH,
                  "joined, but the link broke during the first copy; it resumes by itself");
    }
}

static void advance(struct task *task)
{
    struct join *join = (struct join *)task;
    if (join->admitted) {
        await_copy(join);
    } else {
        await_admission(join);
    }
}

static void clear(struct task *task)
{
    struct join *join = (struct join *)task;
    wire_free(CODEC(wire_token), &join->token);
    if (join->inviter) {
        peer_release(join->inviter);
    }
}

/* Under the lock. With no replica, it is `left` that tells members that this site has none. */
static void recall_admission(struct join *join, struct standing *standing)
{
    struct engine *engine = join->task.engine;
    struct replica *replica = site_replica(engine->site, join->token.volume);
    struct member *self = replica ? member_read(replica, site_id(engine->site)) : NULL;
    if (!replica && join->role.via != 0 && standing->left == 0) {
        standing->left = 1;
        standing_write(engine->store, join->token.volume, standing);
    }
    join->admission = self ? self->admission : standing->left;
    member_free(self);
}

/* Refuses what can be refused without spending the token. */
static bool check_locally(struct join *join)
{
    struct engine *engine = join->task.engine;
    if (memcmp(join->token.key, &engine->public_key, KEY_SIZE) == 0) {
        return error_set(&join->task.error, EINVAL,
                         "this site gave out that token; run 'banyan join' at the other site");
    }
    site_enter(engine->site);
    struct standing standing = standing_read(engine->store, join->token.volume);
    recall_admission(join, &standing);
    if (join->role.via == 0 && standing.token == token_id(&join->token)) {
        refuse(join, WIRE_SPENT_TOKEN);
    }
    bool role_is_known = join->role.via != 0 || !join->role.is_read_only;
    if (!role_is_known || check_role(join)) {
        check_volume_name(join);
    }
    return engine_commit(engine, &join->task.error) && !join->task.error;
}

static const struct task_kind kind = {sizeof(struct join), advance, clear};

static void begin(struct join *join)
{
    if (check_locally(join)) {
        struct key key;
        memcpy(&key, join->token.key, KEY_SIZE);
        join->inviter = peer_invite(join->task.engine, &key, join->token.addresses);
    }
    engine_continue(join->task.engine);
}

struct task *engine_join(struct engine *engine, const char *token)
{
    struct join *join = task_new(engine, &kind);
    if (token_parse_with_key(token, &join->token, &join->newest_key, &join->task.error)) {
        join->role.is_read_only = token_is_read_only(join->token.secret);
        begin(join);
    }
    return &join->task;
}

struct task *join_as_visitor(struct engine *engine, const struct member *host, uint64_t volume,
                             const char *name, struct role role)
{
    struct join *join = task_new(engine, &kind);
    join->role = role;
    join->token.volume = volume;
    join->token.volume_name = wire_text_new(name);
    join->token.addresses = wire_text_new(host->addresses);
    memcpy(join->token.key, &host->key, KEY_SIZE);
    join->newest_key = host->key;
    begin(join);
    return &join->task;
}

struct task *engine_join_storing_nothing(struct engine *engine, const char *token)
{
    struct task *task = engine_join(engine, token);
    ((struct join *)task)->stores_nothing = true;
    return task;
}
