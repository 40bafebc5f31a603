/* The replicas of a site in memory: loading them, finding them and writing them back. */
#include "replica/fs/succession.h"
#include "replica/graft/horizon.h"
#include "replica/mail/mishaps.h"
#include "replica/role.h"
#include "replica/selective/pins.h"
#include "replica/state.h"
#include "replica/store/attempts.h"
#include "replica/store/conflicts.h"
#include "replica/store/history.h"
#include "replica/tree/agenda.h"
#include "replica/tree/change.h"
#include "replica/tree/names.h"
#include "replica/tree/writing.h"

#include <inttypes.h>

static char *damage_key(const struct replica *replica)
{
    return g_strdup_printf("damaged.%" PRIx64, replica->id);
}

static void add_loaded(void *context, const struct replica_row *row)
{
    struct site *site = context;
    struct replica *replica = g_new0(struct replica, 1);
    replica->site = site;
    replica->shelf = (struct shelf){.store = site->store, .number = row->number, .volume = row->id};
    replica->id = row->id;
    replica->name = g_strdup(row->name);
    replica->exports = g_strdup(row->exports);
    replica->totals = row->totals;
    replica->last.writer = environment_random_id(site->environment);
    replica->objects = g_hash_table_new(g_int64_hash, g_int64_equal);
    replica->names = names_new_cache();
    replica->agenda = agenda_new(&site->has_open_agenda);
    replica->vacancies = vacancies_new(site);
    replica->may_have_empty_shadows = true;
    replica->has_graft_news = true;
    replica->load_time = site_time(site);
    replica->orphanage_time = replica->load_time;
    replica->history_time = replica->load_time;
    g_ptr_array_add(site->replicas, replica);
    g_hash_table_insert(site->replicas_by_id, &replica->id, replica);
}

static void replica_free(struct replica *replica)
{
    g_hash_table_remove(replica->site->replicas_by_id, &replica->id);
    objects_unload(replica);
    g_hash_table_unref(replica->objects);
    replica->site->cached_names -= g_hash_table_size(replica->names);
    g_hash_table_unref(replica->names);
    g_clear_pointer(&replica->graft_points, g_hash_table_unref);
    g_clear_pointer(&replica->changed_grafts, g_array_unref);
    agenda_free(replica->agenda);
    vacancies_free(replica->vacancies);
    selection_free(replica->selection);
    vector_clear(&replica->knowledge);
    vector_clear(&replica->awaited);
    g_clear_pointer(&replica->log_text, g_bytes_unref);
    vector_clear(&replica->horizon);
    g_strfreev(replica->local_names);
    g_free(replica->exports);
    g_free(replica->name);
    g_free(replica);
}

void replicas_load(struct site *site)
{
    site->replicas = g_ptr_array_new_with_free_func((GDestroyNotify)replica_free);
    site->replicas_by_id = g_hash_table_new(g_int64_hash, g_int64_equal);
    replicas_each(site->store, add_loaded, site);
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        g_autoptr(GArray) writers = writers_list(&replica->shelf, 0);
        for (guint row = 0; row < writers->len; row++) {
            const struct writer *writer = &g_array_index(writers, struct writer, row);
            vector_add(&replica->knowledge, (struct dot){writer->id, writer->counter});
        }
        g_autofree char *key = damage_key(replica);
        replica->has_damage = store_get_number(site->store, key) != 0;
        selection_load(replica);
        replica_load_role(replica);
        horizon_load(replica);
        replica_load_settings(replica);
        writings_recover(replica);
    }
}

void replicas_unload(struct site *site)
{
    g_clear_pointer(&site->replicas, g_ptr_array_unref);
    g_clear_pointer(&site->replicas_by_id, g_hash_table_unref);
}

void replicas_write_back(struct site *site)
{
    objects_write_back(site);
    for (guint index = 0; site->replicas != NULL && index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        if (replica->totals_changed) {
            replica->totals_changed = false;
            replicas_set_totals(&replica->shelf, &replica->totals);
            if (replica->last.counter > 0 || replica->totals.run == replica->last.writer) {
                writers_set_own(&replica->shelf, replica->last, site->id, replica->totals.sequence);
            }
        }
    }
}

struct replica *site_replica(struct site *site, uint64_t volume)
{
    return g_hash_table_lookup(site->replicas_by_id, &volume);
}

struct replica *site_replica_named(struct site *site, const char *name)
{
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        if (g_strcmp0(replica->name, name) == 0) {
            return replica;
        }
    }
    return NULL;
}

const GPtrArray *site_replicas(const struct site *site)
{
    return site->replicas;
}

GArray *site_volume_ids(struct site *site)
{
    GArray *ids = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    for (guint index = 0; index < site->replicas->len; index++) {
        g_array_append_val(ids, ((struct replica *)site->replicas->pdata[index])->id);
    }
    return ids;
}

struct replica *site_add_replica(struct site *site, uint64_t volume, const char *name)
{
    uint64_t number = replicas_add(site->store, volume, name);
    add_loaded(site,
               &(struct replica_row){.number = number, .id = volume, .name = name, .exports = ""});
    struct replica *replica = site->replicas->pdata[site->replicas->len - 1];
    selection_load(replica);
    horizon_load(replica);
    return replica;
}

void site_drop_replica(struct site *site, struct replica *replica)
{
    replica_set_damaged(replica, false);
    role_forget(replica);
    attempts_delete_all(&replica->shelf);
    conflicts_delete_all(&replica->shelf);
    history_delete_all(&replica->shelf);
    entries_delete_all(&replica->shelf);
    selection_delete(replica);
    records_delete_all(&replica->shelf);
    replicas_delete(&replica->shelf);
    g_ptr_array_remove(site->replicas, replica);
    site->list_generation++;
}

uint64_t replica_id(const struct replica *replica)
{
    return replica->id;
}

const char *replica_name(const struct replica *replica)
{
    return replica->name;
}

const struct vector *replica_knowledge(struct replica *replica)
{
    vector_add(&replica->knowledge, replica->last);
    return &replica->knowledge;
}

bool replica_is_exported(struct replica *replica)
{
    return objects_load(replica, ROOT_ID)->state != STATE_ABSENT;
}

void replica_set_damaged(struct replica *replica, bool damaged)
{
    g_autofree char *key = damage_key(replica);
    if ((store_get_number(replica->site->store, key) != 0) != damaged) {
        store_set_number(replica->site->store, key, damaged);
    }
    if (damaged) {
        mishaps_note(replica->site, MISHAP_DAMAGE);
    }
    replica->has_damage = damaged;
}

bool replica_has_damaged_records(struct replica *replica)
{
    return replica->has_damage;
}

struct replica_totals *replica_edit_totals(struct replica *replica)
{
    replica->totals_changed = true;
    store_mark_dirty(replica->site->store);
    return &replica->totals;
}

uint64_t replica_next_sequence(struct replica *replica)
{
    struct replica_totals *totals = replica_edit_totals(replica);
    totals->run = replica->last.writer;
    replica->site->records_changed = true;
    return ++totals->sequence;
}

struct editor replica_editor(struct replica *replica, uint32_t uid)
{
    return (struct editor){
        .author = {.site = replica->site->id, .uid = uid, .time = site_time(replica->site)},
        .last = &replica->last,
    };
}

struct dot replica_next_dot(struct replica *replica)
{
    replica_edit_totals(replica);
    replica->last.counter++;
    return replica->last;
}

struct record *replica_read_record(struct replica *replica, uint64_t id)
{
    const struct object *object = objects_get(replica, id);
    return object == NULL ? NULL : record_copy(object->record);
}

static bool add_decoded(void *records, const struct record_row *row)
{
    struct record *record = record_decode(row->encoded, row->encoded_length);
    if (record != NULL) {
        g_ptr_array_add(records, record);
    }
    return true;
}

GPtrArray *replica_read_records(struct replica *replica, enum record_kind kind)
{
    GPtrArray *records = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    records_each_in_state(&replica->shelf, kind, 0, add_decoded, records);
    return records;
}

void replica_write_record(struct replica *replica, const struct record *record)
{
    tree_put(replica, record_copy(record));
}

char *replica_site_name(struct replica *replica, uint64_t site)
{
    if (site == replica->site->id) {
        return g_strdup(replica->site->name);
    }
    const struct record *member = objects_load(replica, site)->record;
    const struct fact *fact = record_latest(member, FACT_MEMBER);
    if (fact == NULL) {
        fact = record_latest(member, FACT_DEPARTED);
    }
    bool known = fact != NULL && fact->place.name != NULL && site_name_is_valid(fact->place.name);
    return known ? g_strdup(fact->place.name) : g_strdup_printf("%" PRIx64, site);
}
