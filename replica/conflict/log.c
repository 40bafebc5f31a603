#include "replica/conflict/log.h"

#include "replica/conflict/docket.h"
#include "replica/conflict/parties.h"
#include "replica/conflict/report.h"
#include "replica/history/timeline.h"
#include "replica/store/attempts.h"
#include "replica/store/conflicts.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

/* A log record must stay small enough to send. */
#define UNDO_OBJECTS_MAX 500
#define UNDO_BYTES_MAX ((size_t)1 << 20)

bool log_concerns(const struct slot *slot)
{
    g_autoptr(GArray) keys = parties_conflicts(slot);
    if (keys->len > 0) {
        return true;
    }
    g_autoptr(GArray) open = conflicts_at(&slot->replica->shelf, slot->place);
    return open->len > 0;
}

static bool has_ended(const struct record *entry)
{
    return record_latest(entry, FACT_ENDED) != NULL;
}

static bool was_settled_by_person(const struct record *entry)
{
    RECORD_EACH (ended, entry, FACT_ENDED) {
        if (ended->flags != OUTCOME_SUPERSEDED && ended->place.name == NULL) {
            return true;
        }
    }
    return false;
}

bool log_is_reserved(const struct record *entry)
{
    const struct fact *undone = record_latest(entry, FACT_UNDONE);
    return undone != NULL ? undone->value != 0 : was_settled_by_person(entry);
}

/* Whether some side was written without sight of every way in which the conflict was ended. */
static bool opens_again(const struct slot *slot, const struct record *entry)
{
    g_autoptr(GArray) claims = slot_shared_claims(slot, FACE_TREE);
    RECORD_EACH (ended, entry, FACT_ENDED) {
        if (slot_descends_from(claims, &ended->vector)) {
            return false;
        }
    }
    return true;
}

static uint64_t find_id(const struct slot *slot, struct conflict_key key)
{
    const struct record *previous = NULL;
    for (uint64_t generation = 0;; generation++) {
        uint64_t id = record_derive_id(key.key, generation << 8 | key.kind, "conflict");
        const struct object *entry = objects_load(slot->replica, id);
        if (entry->state == STATE_ABSENT && previous != NULL && key.kind == CONFLICT_UPDATE &&
            opens_again(slot, previous)) {
            return previous->id;
        }
        if (!has_ended(entry->record)) {
            return id;
        }
        previous = entry->record;
    }
}

static bool names_site(const struct record *entry, uint64_t site)
{
    RECORD_EACH (party, entry, FACT_PARTY) {
        if (party->author.site == site) {
            return true;
        }
    }
    return false;
}

/* A site is entered once, so that further saves write nothing here. */
static void enter_parties(const struct editor *editor, struct record *entry,
                          const struct slot *slot, struct conflict_key key)
{
    g_autoptr(GArray) parties = parties_of(slot, key);
    for (guint index = 0; index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        if (!names_site(entry, party->author.site)) {
            g_autofree char *path = paths_of(slot->replica, &party->place);
            edit_add(editor, entry,
                     &(struct fact){.kind = FACT_PARTY,
                                    .author = party->author,
                                    .flags = party->has_content,
                                    .content = party->content,
                                    .place = {party->place.parent, path}});
        }
    }
}

static void enter(const struct slot *slot, const struct open_conflict *conflict,
                  const struct past *ancestor)
{
    struct replica *replica = slot->replica;
    struct editor editor = replica_editor(replica, 0);
    struct record *entry = tree_edit(replica, conflict->id, RECORD_CONFLICT);
    if (record_latest(entry, FACT_DETECTED) == NULL) {
        g_autofree char *path = paths_of(replica, slot->place);
        edit_add(
            &editor, entry,
            &(struct fact){.kind = FACT_DETECTED,
                           .value = report_private_directory(replica, slot->place->parent) != 0,
                           .author = editor.author,
                           .flags = conflict->key.kind,
                           .lineage = conflict->key.key,
                           .place = {slot->place->parent, path}});
    }
    enter_parties(&editor, entry, slot, conflict->key);
    if (ancestor != NULL && record_latest(entry, FACT_ANCESTOR) == NULL) {
        edit_add(&editor, entry,
                 &(struct fact){.kind = FACT_ANCESTOR, .content = ancestor->version->content});
    }
    tree_put(replica, entry);
}

static struct past *logged_ancestor(const struct slot *slot, const struct record *entry)
{
    const struct fact *logged = record_latest(entry, FACT_ANCESTOR);
    g_autoptr(GPtrArray) rows = history_of_place(&slot->replica->shelf, slot->place);
    for (guint index = 0; logged != NULL && index < rows->len; index++) {
        const struct past *row = rows->pdata[index];
        if (row->type == RECORD_FILE && content_equal(&row->version->content, &logged->content)) {
            return g_ptr_array_steal_index(rows, index);
        }
    }
    return NULL;
}

/* The search reads all of a name's history, so an ancestor that still fits is kept. */
static struct past *find_ancestor(const struct slot *slot, uint64_t id, const GArray *before)
{
    /* What a person chose or brought back has a vector beyond sides whose bytes it lacks. */
    const struct record *entry = objects_load(slot->replica, id)->record;
    if (record_latest(entry, FACT_UNDONE) != NULL || was_settled_by_person(entry)) {
        return logged_ancestor(slot, entry);
    }
    g_autoptr(GArray) claims = slot_shared_claims(slot, FACE_TREE);
    for (guint index = 0; index < before->len; index++) {
        const struct open_conflict *old = &g_array_index(before, struct open_conflict, index);
        struct past *known =
            old->id == id ? history_get(&slot->replica->shelf, old->ancestor) : NULL;
        if (known != NULL && slot_descends_from(claims, &known->version->vector)) {
            return known;
        }
        past_free(known);
    }
    /* A copy that was edited since also has a vector beyond a side whose bytes it lacks. */
    struct past *logged =
        record_latest(entry, FACT_ENDED) == NULL ? logged_ancestor(slot, entry) : NULL;
    return logged != NULL ? logged : timeline_ancestor(slot->replica, claims);
}

static void open_conflicts(struct replica *replica, const struct place *place, const GArray *before)
{
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    g_autoptr(GArray) keys = parties_conflicts(&slot);
    conflicts_delete_at(&replica->shelf, place);
    for (guint index = 0; index < keys->len; index++) {
        struct open_conflict conflict = {
            .key = g_array_index(keys, struct conflict_key, index),
            .place = *place,
        };
        conflict.id = find_id(&slot, conflict.key);
        struct past *ancestor =
            conflict.key.kind == CONFLICT_UPDATE ? find_ancestor(&slot, conflict.id, before) : NULL;
        conflict.ancestor = ancestor != NULL ? ancestor->id : 0;
        conflicts_add(&replica->shelf, &conflict);
        if (!replica->is_read_only) {
            enter(&slot, &conflict, ancestor);
            docket_note(replica, &conflict);
        }
        past_free(ancestor);
    }
}

static void enter_undo(const struct editor *editor, struct replica *replica, struct record *entry)
{
    GHashTable *before = replica->agenda->choice.before;
    if (before == NULL || g_hash_table_size(before) > UNDO_OBJECTS_MAX) {
        return;
    }
    GHashTableIter iterator;
    size_t bytes = 0;
    g_hash_table_iter_init(&iterator, before);
    for (void *value = NULL; g_hash_table_iter_next(&iterator, NULL, &value);) {
        struct record *record = value;
        const struct record *after = objects_load(replica, record->id)->record;
        record->kind = after->kind;
        g_autoptr(GBytes) data = record_encode(record);
        bytes += g_bytes_get_size(data);
        edit_add(editor, entry,
                 &(struct fact){
                     .kind = FACT_UNDO, .value = record->id, .seen = after->known, .data = data});
    }
    if (bytes > UNDO_BYTES_MAX) {
        record_drop_kind(entry, FACT_UNDO);
    }
}

static struct vector result_at(struct replica *replica, const struct place *place)
{
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    if (slot.claims[FACE_TREE]->len != 1) {
        return (struct vector){0};
    }
    const struct claim *claim = slot_claim(&slot, FACE_TREE, 0);
    return object_effective_vector(claim->name, claim->version);
}

/* A conflict that opened again may have had a later ancestor than at first. */
static void update_ancestor(const struct editor *editor, struct replica *replica,
                            struct record *entry, uint64_t row)
{
    const struct fact *logged = record_latest(entry, FACT_ANCESTOR);
    struct past *past = row != 0 && logged != NULL ? history_get(&replica->shelf, row) : NULL;
    if (past != NULL && !content_equal(&past->version->content, &logged->content)) {
        record_drop_kind(entry, FACT_ANCESTOR);
        edit_add(editor, entry,
                 &(struct fact){.kind = FACT_ANCESTOR, .content = past->version->content});
    }
    past_free(past);
}

static void end_conflict(struct replica *replica, const struct open_conflict *conflict)
{
    const struct choice *choice = &replica->agenda->choice;
    struct editor editor = replica_editor(replica, choice->uid);
    struct record *entry = tree_edit(replica, conflict->id, RECORD_CONFLICT);
    struct fact ended = {
        .kind = FACT_ENDED,
        .author = editor.author,
        .flags = choice->outcome,
        .value = choice->kept_site,
        .place.name = (char *)choice->resolver,
        .lineage = choice->inputs,
        .vector = result_at(replica, &conflict->place),
    };
    record_drop_kind(entry, FACT_ENDED);
    record_drop_kind(entry, FACT_UNDO);
    record_drop_kind(entry, FACT_UNDONE);
    update_ancestor(&editor, replica, entry, conflict->ancestor);
    enter_undo(&editor, replica, entry);
    edit_add(&editor, entry, &ended);
    vector_clear(&ended.vector);
    tree_put(replica, entry);
}

/* A peer's resolution brings its own entry in the log. */
static void end_conflicts(struct replica *replica, const GArray *before, GHashTable *ended)
{
    for (guint index = 0; index < before->len; index++) {
        const struct open_conflict *conflict = &g_array_index(before, struct open_conflict, index);
        g_autoptr(GArray) rest = conflicts_with_id(&replica->shelf, conflict->id);
        bool is_entered =
            replica->agenda->from_peer && has_ended(objects_load(replica, conflict->id)->record);
        if (rest->len == 0) {
            attempts_resume(&replica->shelf, conflict->id);
            docket_note(replica, conflict);
        }
        if (rest->len == 0 && !is_entered && g_hash_table_add(ended, (void *)&conflict->id)) {
            end_conflict(replica, conflict);
        }
    }
}

void log_review(struct replica *replica, const GPtrArray *slots)
{
    if (slots->len == 0) {
        return;
    }
    replica->conflict_changes++;
    g_autoptr(GPtrArray) befores = g_ptr_array_new_with_free_func((GDestroyNotify)g_array_unref);
    for (guint index = 0; index < slots->len; index++) {
        const struct place *place = &((const struct pending *)slots->pdata[index])->place;
        g_ptr_array_add(befores, conflicts_at(&replica->shelf, place));
        open_conflicts(replica, place, befores->pdata[index]);
        objects_trim(replica->site);
    }
    g_autoptr(GHashTable) ended = g_hash_table_new(g_int64_hash, g_int64_equal);
    for (guint index = 0; !replica->is_read_only && index < befores->len; index++) {
        end_conflicts(replica, befores->pdata[index], ended);
        objects_trim(replica->site);
    }
}
