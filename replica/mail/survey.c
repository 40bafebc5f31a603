/* Finding the conflicts that wait for a person. */
#include "replica/conflict/docket.h"
#include "replica/mail/cases.h"
#include "replica/mail/involved.h"
#include "replica/mail/told.h"

#define IDS_PER_CALL 500

uint64_t cases_position(struct site *site, uint64_t volume)
{
    site_begin(site, STORE_READ);
    const struct replica *replica = site_replica(site, volume);
    uint64_t position = replica != NULL ? replica_position(replica).sequence : 0;
    site_leave(site, NULL);
    return position;
}

GArray *cases_open_after(struct site *site, uint64_t volume, uint64_t after)
{
    site_begin(site, STORE_READ);
    const struct replica *replica = site_replica(site, volume);
    g_autoptr(GArray) rows =
        replica != NULL ? conflicts_after(&replica->shelf, after, IDS_PER_CALL) : NULL;
    site_leave(site, NULL);
    GArray *ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    for (guint index = 0; rows != NULL && index < rows->len; index++) {
        uint64_t id = g_array_index(rows, struct open_conflict, index).id;
        if (id != after) {
            g_array_append_val(ids, id);
        }
        after = id;
    }
    return ids;
}

struct changes {
    GArray *ids;
    uint64_t position;
};

static uint64_t topic_of_marks(const struct record_row *row)
{
    struct record *marks = record_decode(row->encoded, row->encoded_length);
    const struct fact *mark = marks != NULL ? record_latest(marks, FACT_TOLD) : NULL;
    uint64_t topic = mark != NULL ? mark->value : 0;
    record_free(marks);
    return topic;
}

static bool add_change(void *context, const struct record_row *row)
{
    struct changes *changes = context;
    uint64_t id = row->state == RECORD_TOLD ? topic_of_marks(row) : row->id;
    g_array_append_val(changes->ids, id);
    changes->position = row->sequence;
    return changes->ids->len < IDS_PER_CALL;
}

GArray *cases_changed_after(struct site *site, uint64_t volume, enum record_kind kind,
                            uint64_t *position)
{
    struct changes changes = {g_array_new(FALSE, FALSE, sizeof(uint64_t)), *position};
    site_begin(site, STORE_READ);
    const struct replica *replica = site_replica(site, volume);
    if (replica != NULL) {
        records_each_in_state(&replica->shelf, kind, *position, add_change, &changes);
    }
    site_leave(site, NULL);
    *position = changes.position;
    return changes.ids;
}

static void add_once(GArray *uids, uint32_t uid)
{
    for (guint index = 0; index < uids->len; index++) {
        if (g_array_index(uids, uint32_t, index) == uid) {
            return;
        }
    }
    g_array_append_val(uids, uid);
}

static bool has_side_of(const GArray *parties, uint64_t site)
{
    for (guint index = 0; index < parties->len; index++) {
        if (g_array_index(parties, struct party, index).author.site == site) {
            return true;
        }
    }
    return false;
}

static void find_people(struct case_people *people, struct replica *replica, uint64_t conflict)
{
    g_autoptr(GArray) rows = conflicts_with_id(&replica->shelf, conflict);
    people->is_with_resolvers = rows->len > 0 && !docket_awaits_person(replica, conflict);
    if (rows->len == 0 || people->is_with_resolvers) {
        return;
    }
    g_autoptr(GArray) parties = parties_of_all(replica, rows);
    g_autoptr(GArray) users = involved_users(replica, rows, parties);
    for (guint index = 0; index < users->len; index++) {
        add_once(people->uids, g_array_index(users, struct involvement, index).uid);
    }
    RECORD_EACH (party, objects_load(replica, conflict)->record, FACT_PARTY) {
        people->lacks_side |= !has_side_of(parties, party->author.site);
    }
    people->marks = told_read(replica, conflict);
}

struct case_people cases_people(struct site *site, uint64_t volume, uint64_t conflict)
{
    struct case_people people = {.uids = g_array_new(FALSE, FALSE, sizeof(uint32_t))};
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    if (replica != NULL) {
        find_people(&people, replica, conflict);
    }
    site_leave(site, NULL);
    return people;
}

void case_people_clear(struct case_people *people)
{
    g_array_unref(people->uids);
    record_free(people->marks);
}
