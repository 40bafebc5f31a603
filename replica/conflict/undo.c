/*
 * Taking a resolution back. The log holds each object that it changed as it was before. Their
 * facts are stated again under fresh dots, so an undo is an ordinary change too.
 */
#include "replica/conflict/choose.h"
#include "replica/conflict/log.h"
#include "replica/selective/demand.h"
#include "replica/settle.h"
#include "replica/store/conflicts.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

static bool is_restated(const struct fact *fact)
{
    return fact->kind == FACT_VERSION || fact->kind == FACT_REMOVAL ||
           (fact->kind == FACT_NAME && !(fact->flags & NAME_HELD));
}

static bool stays(const struct fact *fact, const void *context G_GNUC_UNUSED)
{
    return !is_restated(fact);
}

static struct record *decode_before(const struct fact *undo)
{
    return undo->data == NULL
               ? NULL
               : record_decode(g_bytes_get_data(undo->data, NULL), g_bytes_get_size(undo->data));
}

static bool saw_no_more_than(const struct fact *undo, const struct record *before)
{
    struct record *other = decode_before(undo);
    if (other == NULL) {
        return false;
    }
    bool saw_more = false;
    RECORD_EACH (version, other, FACT_VERSION) {
        saw_more |= !vector_covers(&before->known, version->dot);
    }
    record_free(other);
    return !saw_more;
}

/*
 * Two sites may have resolved alike, and then both their changes count as the resolution. A version
 * that only the other saw is not in `before`, so stating that again would lose it.
 */
static bool has_changed_since(const struct object *object, const struct record *entry,
                              const struct record *before)
{
    struct vector after = {0};
    RECORD_EACH (undo, entry, FACT_UNDO) {
        if (undo->value == object->id && saw_no_more_than(undo, before)) {
            vector_merge(&after, &undo->seen);
        }
    }
    bool changed = object->is_damaged || views_are_being_written(object);
    for (guint index = 0; index < object->record->facts->len; index++) {
        const struct fact *fact = object->record->facts->pdata[index];
        changed |= is_restated(fact) && !vector_covers(&after, fact->dot);
    }
    vector_clear(&after);
    return changed;
}

static bool check_object(struct replica *replica, const struct record *entry,
                         const struct record *before, GError **error)
{
    const struct object *object = objects_load(replica, before->id);
    if (has_changed_since(object, entry, before) || !record_is_object(before) ||
        (object->record->kind != 0 && object->record->kind != before->kind)) {
        return error_set(error, EBUSY,
                         "the result was changed after the conflict was resolved; find the "
                         "earlier versions with `banyan history`");
    }
    return true;
}

/* Asks for all that is lacking, and not only for the first. */
static bool check_contents(struct replica *replica, const GPtrArray *records, GError **error)
{
    bool are_here = true;
    for (guint index = 0; index < records->len; index++) {
        const struct record *before = records->pdata[index];
        RECORD_EACH (version, before, FACT_VERSION) {
            are_here &= !object_version_is_live(before, version) ||
                        demand_revival(replica, &version->content);
        }
    }
    return are_here ||
           error_set(
               error, ENODATA,
               "this site no longer has all the versions; try the site that resolved the conflict");
}

/* Of resolutions that sites made side by side, the one that took most versions in. */
static const struct fact *widest_ending(const struct record *entry)
{
    const struct fact *widest = NULL;
    RECORD_EACH (ended, entry, FACT_ENDED) {
        if (widest == NULL || ended->lineage >= widest->lineage) {
            widest = ended;
        }
    }
    return widest;
}

/* The records as they were before the last resolution, or NULL with *error set. */
static GPtrArray *read_undo(struct replica *replica, const struct record *entry, GError **error)
{
    const struct fact *ended = widest_ending(entry);
    g_autoptr(GPtrArray) records = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    RECORD_EACH (undo, entry, FACT_UNDO) {
        if (ended == NULL || undo->dot.writer != ended->dot.writer) {
            continue;
        }
        struct record *before = decode_before(undo);
        if (before != NULL) {
            g_ptr_array_add(records, before);
        }
        if (before != NULL && !check_object(replica, entry, before, error)) {
            return NULL;
        }
    }
    if (records->len == 0) {
        error_set(error, EINVAL,
                  "this conflict did not end by a choice that can be undone; find the earlier "
                  "versions with `banyan history`");
        return NULL;
    }
    return check_contents(replica, records, error) ? g_steal_pointer(&records) : NULL;
}

static void restate(const struct change *change, const struct record *before)
{
    struct record *record = tree_edit(change->replica, before->id, before->kind);
    struct ownership ownership = object_ownership(before);
    if (record_latest(record, FACT_MODE) == NULL) {
        edit_set_ownership(&change->editor, record, &ownership);
    }
    record_filter(record, stays, NULL);
    RECORD_EACH (name, before, FACT_NAME) {
        if (is_restated(name)) {
            edit_add(&change->editor, record, name);
        }
    }
    if (!object_is_named(before)) {
        struct fact removal = *object_location(before);
        removal.flags &= REMOVAL_LAST | REMOVAL_SPLIT;
        removal.value = 0;
        edit_add(&change->editor, record, &removal);
    }
    RECORD_EACH (version, before, FACT_VERSION) {
        if (object_version_is_live(before, version)) {
            struct fact model = *version;
            model.value = (uint64_t)object_mtime(before, version);
            edit_add_version(&change->editor, record, &model);
        }
    }
    tree_put(change->replica, record);
}

/* A directory that the resolution made stays if something else was put into it. */
static bool remove_if_made(const struct change *change, const struct record *before)
{
    struct object *object = objects_load(change->replica, before->id);
    if (!object_is_tombstone(before) || object->state != STATE_LIVE ||
        entries_exist(&change->replica->shelf, before->id)) {
        return false;
    }
    struct record *record = record_copy(object->record);
    do {
        edit_remove_name(&change->editor, record, object_location(record), 0);
    } while (object_is_named(record));
    tree_put(change->replica, record);
    return true;
}

/* Makes the entry open again, and keeps resolvers at every site from settling it once more. */
static void reopen(const struct change *change, uint64_t conflict)
{
    struct record *entry = tree_edit(change->replica, conflict, RECORD_CONFLICT);
    record_drop_kind(entry, FACT_ENDED);
    record_drop_kind(entry, FACT_UNDO);
    if (!log_is_reserved(entry)) {
        edit_set(&change->editor, entry, FACT_UNDONE, true);
    }
    tree_put(change->replica, entry);
}

/* One resolution may have ended several conflicts. */
static void reopen_others(const struct change *change, const struct record *before)
{
    g_autoptr(GPtrArray) claims = object_claims(before, change->replica->site->id);
    for (guint index = 0; index < claims->len; index++) {
        const struct fact *name = claims->pdata[index];
        g_autoptr(GArray) open = conflicts_at(&change->replica->shelf, &name->place);
        for (guint at = 0; at < open->len; at++) {
            reopen(change, g_array_index(open, struct open_conflict, at).id);
        }
    }
}

bool choose_undo(const struct change *change, uint64_t conflict, GError **error)
{
    struct replica *replica = change->replica;
    g_autoptr(GPtrArray) records =
        read_undo(replica, objects_load(replica, conflict)->record, error);
    if (records == NULL) {
        return false;
    }
    reopen(change, conflict);
    agenda_open(replica->agenda)->repairs = true;
    for (guint index = 0; index < records->len; index++) {
        if (!object_is_tombstone(records->pdata[index])) {
            restate(change, records->pdata[index]);
        }
    }
    /* Each pass empties the directories that the next can remove. */
    for (bool removed = true; removed;) {
        removed = false;
        for (guint index = 0; index < records->len; index++) {
            removed |= remove_if_made(change, records->pdata[index]);
        }
        removed |= replica->agenda->to_arrange.length > 0;
        settle(replica);
    }
    for (guint index = 0; index < records->len; index++) {
        reopen_others(change, records->pdata[index]);
    }
    return true;
}
