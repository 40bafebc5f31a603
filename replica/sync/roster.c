#include "replica/sync/roster.h"

#include "replica/graft/points.h"
#include "replica/graft/summons.h"
#include "replica/role.h"

/* How long after an `ungraft` visitors may still send their changes. */
#define HANDOVER_TIME (10 * MINUTE)

static struct record *decode_copy(const struct fact *fact)
{
    struct record *copy =
        fact->kind != FACT_ROSTER || !fact->data
            ? NULL
            : record_decode(g_bytes_get_data(fact->data, NULL), g_bytes_get_size(fact->data));
    if (copy && (copy->kind != RECORD_MEMBER || copy->id != fact->value)) {
        g_clear_pointer(&copy, record_free);
    }
    return copy;
}

/* The join of all copies of the site's record, which has no facts if there are none. */
static struct record *read_copy(const struct record *roster, uint64_t site)
{
    struct record *joined = record_new(site, RECORD_MEMBER);
    RECORD_EACH (fact, roster, FACT_ROSTER) {
        struct record *copy = fact->value == site ? decode_copy(fact) : NULL;
        if (copy) {
            struct record *earlier = joined;
            joined = record_join(earlier, copy);
            record_free(earlier);
            record_free(copy);
        }
    }
    return joined;
}

static struct member *read_member(const struct record *roster, uint64_t site)
{
    struct record *copy = read_copy(roster, site);
    struct member *member = member_from_record(copy);
    record_free(copy);
    return member;
}

static gboolean has_site(const void *member, const void *site)
{
    return ((const struct member *)member)->site == *(const uint64_t *)site;
}

GPtrArray *roster_locations(struct replica *parent, uint64_t target)
{
    GPtrArray *locations = g_ptr_array_new_with_free_func((GDestroyNotify)member_free);
    struct record *roster = replica_read_record(parent, graft_locations_id(target));
    if (!roster) {
        return locations;
    }
    RECORD_EACH (fact, roster, FACT_ROSTER) {
        struct member *member = read_member(roster, fact->value);
        if (member && member_is_full(member) &&
            !g_ptr_array_find_with_equal_func(locations, &member->site, has_site, NULL)) {
            g_ptr_array_add(locations, member);
        } else {
            member_free(member);
        }
    }
    record_free(roster);
    return locations;
}

struct member *roster_guest(struct replica *replica, uint64_t parent, uint64_t site)
{
    struct record *opening = replica_read_record(replica, graft_opening_id(parent));
    struct member *guest = graft_is_open(replica, parent) ? read_member(opening, site) : NULL;
    record_free(opening);
    return guest;
}

static bool is_about_another(const struct fact *fact, const void *site)
{
    return fact->kind != FACT_ROSTER || fact->value != *(const uint64_t *)site;
}

/* Returns whether the roster has changed. */
static bool copy_member(struct replica *replica, struct record *roster, const struct record *member)
{
    struct record *copy = read_copy(roster, member->id);
    struct record *joined = record_join(copy, member);
    bool is_news = !record_equal(copy, joined);
    if (is_news) {
        g_autoptr(GBytes) data = record_encode(joined);
        record_filter(roster, is_about_another, &member->id);
        record_add(roster, &(struct fact){.dot = replica_next_dot(replica),
                                          .kind = FACT_ROSTER,
                                          .value = member->id,
                                          .data = data});
    }
    record_free(joined);
    record_free(copy);
    return is_news;
}

static bool is_visitor(const struct record *record)
{
    struct member *member = member_from_record(record);
    bool visits = member && member->is_visitor;
    member_free(member);
    return visits;
}

/* Visitors are no locations, and their coming and going must not show in the parent. */
static void copy_members(struct replica *from, struct replica *to, struct record *roster)
{
    g_autoptr(GPtrArray) members = replica_read_records(from, RECORD_MEMBER);
    bool changed = false;
    EACH (record, member, members) {
        if (roster->kind == RECORD_OPENING || !is_visitor(member)) {
            changed |= copy_member(to, roster, member);
        }
    }
    if (changed) {
        replica_write_record(to, roster);
    }
}

/* Only a grafting that the parent has heard of can be known to have ended. */
static bool is_unheard_of(const struct fact *fact, const void *locations)
{
    RECORD_EACH (grafting, (const struct record *)locations, FACT_GRAFT) {
        if (fact->kind == FACT_GRAFT && fact->lineage == grafting->lineage) {
            return false;
        }
    }
    return true;
}

/* The dot makes it a change that peers can tell they have. */
static void close_opening(struct replica *target, struct record *opening,
                          const struct record *locations)
{
    guint before = opening->facts->len;
    record_filter(opening, is_unheard_of, locations);
    if (opening->facts->len < before) {
        vector_add(&opening->known, replica_next_dot(target));
        replica_write_record(target, opening);
    }
}

static bool can_tend(struct engine *engine, uint64_t parent, uint64_t target)
{
    const struct membership *above = membership_find(engine, parent);
    const struct membership *below = membership_find(engine, target);
    return above && below && !above->has_damage && !membership_is_outcast(above) &&
           membership_check_authority(below, NULL);
}

static void tend_graft(struct engine *engine, uint64_t parent_id, uint64_t target_id)
{
    struct replica *parent = site_replica(engine->site, parent_id);
    struct replica *target = site_replica(engine->site, target_id);
    if (!parent || !target || !graft_is_open(target, parent_id) ||
        !can_tend(engine, parent_id, target_id)) {
        return;
    }
    struct record *locations = replica_read_record(parent, graft_locations_id(target_id));
    struct record *opening = replica_read_record(target, graft_opening_id(parent_id));
    if (locations && graft_find(parent, target_id)) {
        if (!replica_is_read_only(parent)) {
            copy_members(target, parent, locations);
        }
        copy_members(parent, target, opening);
    } else if (locations) {
        close_opening(target, opening, locations);
    }
    record_free(opening);
    record_free(locations);
}

enum welcome {
    WELCOME_WITHDRAWN, /* its openings are closed */
    WELCOME_FORFEITED, /* it has departed from a parent, or writes though it only reads there */
    WELCOME_STANDS,
};

static enum welcome welcome_of(const struct member *visitor, const GPtrArray *openings)
{
    enum welcome welcome = WELCOME_WITHDRAWN;
    EACH (record, opening, openings) {
        struct member *guest = read_member(opening, visitor->site);
        if (guest && (guest->departure != DEPARTURE_NONE ||
                      (guest->is_read_only && !visitor->is_read_only))) {
            welcome = MAX(welcome, WELCOME_FORFEITED);
        } else if (guest && record_latest(opening, FACT_GRAFT)) {
            welcome = WELCOME_STANDS;
        }
        member_free(guest);
    }
    return welcome;
}

static void end_visits(struct membership *membership, struct replica *replica)
{
    g_autoptr(GPtrArray) openings = replica_read_records(replica, RECORD_OPENING);
    int64_t now = engine_now(membership->engine);
    int64_t evict_at = membership->evict_at != 0 ? membership->evict_at : now + HANDOVER_TIME;
    membership->evict_at = 0;
    EACH (member, member, membership->members) {
        bool visits = member->is_visitor && member->departure == DEPARTURE_NONE;
        enum welcome welcome = visits ? welcome_of(member, openings) : WELCOME_STANDS;
        if (welcome == WELCOME_WITHDRAWN && now < evict_at) {
            membership->evict_at = evict_at;
        } else if (welcome != WELCOME_STANDS) {
            member_depart(membership->engine, replica, member->site, member->admission,
                          DEPARTURE_LEFT);
            membership_touch(membership);
        }
    }
}

/* The replica counts as idle from now on, so that it is handed over while that is still allowed. */
static void heed_closing(struct membership *membership, struct replica *replica)
{
    if (replica_is_exported(replica) && !graft_is_open(replica, membership->role.via)) {
        summons_take_use(replica);
        membership->look_at = engine_now(membership->engine);
    }
}

static void tend_grafts(struct membership *membership, struct replica *replica)
{
    g_autoptr(GPtrArray) records = graft_take_changed(replica);
    EACH (record, record, records) {
        const struct fact *graft = record_latest(record, FACT_GRAFT);
        if (graft && record->kind == RECORD_LOCATIONS) {
            tend_graft(membership->engine, membership->volume, graft->value);
        } else if (graft) {
            tend_graft(membership->engine, graft->value, membership->volume);
        }
    }
}

void rosters_tend(struct membership *membership, struct replica *replica)
{
    tend_grafts(membership, replica);
    if (membership_check_authority(membership, NULL)) {
        end_visits(membership, replica);
        return;
    }
    membership->evict_at = 0;
    if (membership->role.via != 0) {
        heed_closing(membership, replica);
    }
}
