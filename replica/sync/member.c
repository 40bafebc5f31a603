#include "replica/sync/member.h"

/* The value of a member's fact. */
enum {
    ROLE_READ_ONLY = 1 << 0,
    ROLE_VISITOR = 1 << 1,
};

void member_free(struct member *member)
{
    if (member) {
        g_free(member->name);
        g_free(member->addresses);
        g_clear_pointer(&member->keychains, g_ptr_array_unref);
        g_free(member);
    }
}

static struct member *member_from_fact(uint64_t site, const struct fact *fact)
{
    if ((fact->kind != FACT_MEMBER && fact->kind != FACT_DEPARTED) || !fact->data ||
        !fact->place.name || !site_name_is_valid(fact->place.name)) {
        return NULL;
    }
    struct member *member = NULL;
    wire_member data = {0};
    if (wire_decode(CODEC(wire_member), &data, g_bytes_get_data(fact->data, NULL),
                    g_bytes_get_size(fact->data))) {
        member = g_new0(struct member, 1);
        member->site = site;
        member->name = g_strdup(fact->place.name);
        memcpy(&member->key, data.key, KEY_SIZE);
        member->admission = data.admission;
        member->addresses = wire_text_clean(data.addresses);
        member->is_read_only = fact->value & ROLE_READ_ONLY;
        member->is_visitor = fact->value & ROLE_VISITOR;
        if (fact->kind == FACT_DEPARTED) {
            member->departure =
                fact->flags == DEPARTURE_LEFT ? DEPARTURE_LEFT : DEPARTURE_FORGOTTEN;
        }
    }
    wire_free(CODEC(wire_member), &data);
    return member;
}

static bool outweighs(const struct member *later, const struct member *earlier)
{
    if (later->admission != earlier->admission) {
        return later->admission > earlier->admission;
    }
    return later->departure >= earlier->departure;
}

static bool is_forgetting(const struct fact *fact)
{
    return fact->kind == FACT_DEPARTED && fact->flags != DEPARTURE_LEFT;
}

/* A visitor gets its admissions by asking, so none undoes a forgetting that it did not follow. */
static bool is_overruled(const struct record *record, const struct fact *fact)
{
    bool was_forgotten = false;
    EACH (fact, other, record->facts) {
        was_forgotten |= is_forgetting(other);
    }
    return was_forgotten && (fact->value & ROLE_VISITOR) && !is_forgetting(fact);
}

static GPtrArray *read_keychains(const struct record *record)
{
    GPtrArray *chains = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    RECORD_EACH (fact, record, FACT_KEYS) {
        if (fact->data) {
            g_ptr_array_add(chains, g_bytes_ref(fact->data));
        }
    }
    return chains;
}

struct member *member_from_record(const struct record *record)
{
    struct member *best = NULL;
    if (!record || record->kind != RECORD_MEMBER) {
        return NULL;
    }
    EACH (fact, fact, record->facts) {
        struct member *member =
            is_overruled(record, fact) ? NULL : member_from_fact(record->id, fact);
        if (member && (!best || outweighs(member, best))) {
            member_free(best);
            best = member;
        } else {
            member_free(member);
        }
    }
    if (best) {
        best->keychains = read_keychains(record);
    }
    return best;
}

struct member *member_read(struct replica *replica, uint64_t site)
{
    struct record *record = replica_read_record(replica, site);
    struct member *member = member_from_record(record);
    record_free(record);
    return member;
}

static int compare_sites(const void *left, const void *right)
{
    uint64_t left_site = (*(struct member *const *)left)->site;
    uint64_t right_site = (*(struct member *const *)right)->site;
    return (left_site > right_site) - (left_site < right_site);
}

GPtrArray *members_read(struct replica *replica)
{
    GPtrArray *members = g_ptr_array_new_with_free_func((GDestroyNotify)member_free);
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_MEMBER);
    EACH (record, record, records) {
        struct member *member = member_from_record(record);
        if (member) {
            g_ptr_array_add(members, member);
        }
    }
    g_ptr_array_sort(members, compare_sites);
    return members;
}

static bool is_keychain(const struct fact *fact, const void *context G_GNUC_UNUSED)
{
    return fact->kind == FACT_KEYS;
}

void member_publish(struct engine *engine, struct replica *replica, uint64_t id,
                    enum record_kind kind, const struct fact *model)
{
    struct record *record = replica_read_record(replica, id);
    if (!record) {
        record = record_new(id, kind);
    }
    struct fact fact = *model;
    fact.dot = replica_next_dot(replica);
    fact.author.site = site_id(engine->site);
    fact.author.time = environment_wall_time(engine->environment);
    record_filter(record, is_keychain, NULL);
    record_add(record, &fact);
    replica_write_record(replica, record);
    record_free(record);
}

void member_write(struct engine *engine, struct replica *replica, const struct member *member)
{
    g_autofree char *addresses = wire_text_new(member->addresses);
    wire_member data = {.admission = member->admission, .addresses = addresses};
    memcpy(data.key, &member->key, KEY_SIZE);
    g_autoptr(GBytes) encoded = wire_encode(CODEC(wire_member), &data);
    struct fact fact = {
        .kind = member->departure == DEPARTURE_NONE ? FACT_MEMBER : FACT_DEPARTED,
        .flags = member->departure,
        .value =
            (member->is_read_only ? ROLE_READ_ONLY : 0) | (member->is_visitor ? ROLE_VISITOR : 0),
        .place.name = member->name,
        .data = encoded,
    };
    member_publish(engine, replica, member->site, RECORD_MEMBER, &fact);
}

void member_depart(struct engine *engine, struct replica *replica, uint64_t site,
                   uint32_t admission, enum departure departure)
{
    struct member *member = member_read(replica, site);
    if (member && member->departure == DEPARTURE_NONE && member->admission <= admission) {
        member->admission = admission;
        member->departure = departure;
        member_write(engine, replica, member);
    }
    member_free(member);
}

void member_enrol_self(struct engine *engine, struct replica *replica)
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

bool member_is_full(const struct member *member)
{
    return member->departure == DEPARTURE_NONE && !member->is_read_only && !member->is_visitor;
}
