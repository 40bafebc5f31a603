#include "replica/model/edit.h"

static struct dot peek_dot(const struct editor *editor)
{
    return (struct dot){.writer = editor->last->writer, .counter = editor->last->counter + 1};
}

const struct fact *edit_add(const struct editor *editor, struct record *record,
                            const struct fact *model)
{
    struct fact fresh = *model;
    fresh.dot = peek_dot(editor);
    fresh.revision = 0;
    *editor->last = fresh.dot;
    return record_add(record, &fresh);
}

void edit_set(const struct editor *editor, struct record *record, enum fact_kind kind,
              uint64_t value)
{
    record_drop_kind(record, kind);
    edit_add(editor, record, &(struct fact){.kind = kind, .value = value});
}

static void set_if_other(const struct editor *editor, struct record *record, enum fact_kind kind,
                         uint64_t value)
{
    const struct fact *current = record_latest(record, kind);
    if (current == NULL || current->value != value) {
        edit_set(editor, record, kind, value);
    }
}

void edit_set_ownership(const struct editor *editor, struct record *record,
                        const struct ownership *ownership)
{
    set_if_other(editor, record, FACT_MODE, ownership->mode);
    set_if_other(editor, record, FACT_OWNER, ownership->uid);
    set_if_other(editor, record, FACT_GROUP, ownership->gid);
    if (ownership->device != 0) {
        set_if_other(editor, record, FACT_DEVICE, ownership->device);
    }
}

static bool is_other_than_stamp_of(const struct fact *fact, const void *context)
{
    const struct fact *version = context;
    return fact->kind != FACT_MTIME ||
           (version != NULL && !vector_covers(&fact->seen, version->dot));
}

void edit_set_mtime(const struct editor *editor, struct record *record, const struct fact *version,
                    int64_t mtime)
{
    struct fact stamp = {.kind = FACT_MTIME, .value = (uint64_t)mtime};
    RECORD_EACH (other, record, FACT_VERSION) {
        if (version != NULL && content_equal(&other->content, &version->content)) {
            vector_add(&stamp.seen, other->dot);
        }
    }
    record_filter(record, is_other_than_stamp_of, version);
    edit_add(editor, record, &stamp);
    vector_clear(&stamp.seen);
}

static bool is_still_of_use(const struct fact *fact, const void *context)
{
    if (fact->kind != FACT_MTIME) {
        return true;
    }
    RECORD_EACH (version, (const struct record *)context, FACT_VERSION) {
        if (vector_covers(&fact->seen, version->dot)) {
            return true;
        }
    }
    return false;
}

const struct fact *edit_add_version(const struct editor *editor, struct record *record,
                                    const struct fact *model)
{
    struct fact version = {
        .kind = FACT_VERSION,
        .author = model->author,
        .content = model->content,
        .value = model->value,
        .vector = vector_copy(&model->vector),
        .seen = record->known,
        .data = model->data,
    };
    vector_add(&version.vector, peek_dot(editor));
    const struct fact *added = edit_add(editor, record, &version);
    vector_clear(&version.vector);
    record_filter(record, is_still_of_use, record);
    return added;
}

const struct fact *edit_add_name(const struct editor *editor, struct record *record,
                                 const struct fact *model)
{
    struct fact *name = fact_new(model);
    name->kind = FACT_NAME;
    name->author = editor->author;
    name->flags &= NAME_HELD;
    name->value = 0;
    vector_clear(&name->seen);
    if (object_is_directory(record)) {
        record_drop_kind(record, FACT_NAME);
        record_drop_kind(record, FACT_REMOVAL);
    }
    const struct fact *added = edit_add(editor, record, name);
    fact_unref(name);
    return added;
}

static bool is_elsewhere(const struct fact *fact, const void *place)
{
    return (fact->kind != FACT_NAME && fact->kind != FACT_REMOVAL) ||
           !place_equal(&fact->place, place);
}

/* A repair elsewhere may have made a name of the plain removal, which must not go with it. */
static bool outlasts_a_successor(const struct fact *fact, const void *place)
{
    return is_elsewhere(fact, place) ||
           (fact->kind == FACT_REMOVAL && !(fact->flags & REMOVAL_SUCCEEDED));
}

void edit_drop_name(struct record *record, const struct place *place)
{
    /* `place` may belong to a fact that is about to go. */
    struct place copy = {.parent = place->parent, .name = g_strdup(place->name)};
    record_filter(record, is_elsewhere, &copy);
    g_free(copy.name);
}

struct vector edit_versions_seen(const struct record *record)
{
    struct vector seen = {0};
    RECORD_EACH (version, record, FACT_VERSION) {
        vector_add(&seen, version->dot);
    }
    return seen;
}

/* Earlier removals saw no more than a new one does; only those with a successor still matter. */
static bool outlasts_a_removal(const struct fact *fact, const void *context G_GNUC_UNUSED)
{
    return fact->kind != FACT_REMOVAL || (fact->flags & REMOVAL_SUCCEEDED);
}

void edit_remove_name(const struct editor *editor, struct record *record, const struct fact *name,
                      uint32_t flags)
{
    struct fact *removal = fact_new(name);
    edit_drop_name(record, &removal->place);
    if (object_is_directory(record)) {
        record_drop_kind(record, FACT_NAME);
        record_drop_kind(record, FACT_REMOVAL);
    }
    if (!(removal->flags & NAME_HELD)) {
        record_filter(record, outlasts_a_removal, NULL);
        removal->kind = FACT_REMOVAL;
        removal->author = editor->author;
        removal->flags = flags | (object_is_named(record) ? 0 : REMOVAL_LAST);
        removal->value = flags & REMOVAL_SUCCEEDED ? peek_dot(editor).counter : 0;
        vector_clear(&removal->seen);
        removal->seen = edit_versions_seen(record);
        edit_add(editor, record, removal);
    }
    fact_unref(removal);
}

void edit_note_successor(const struct editor *editor, struct record *record,
                         const struct fact *name, uint64_t counter)
{
    if (object_name_at(record, &name->place) != NULL) {
        return;
    }
    struct fact removal = *name;
    removal.kind = FACT_REMOVAL;
    removal.author = editor->author;
    removal.flags = REMOVAL_SUCCEEDED;
    removal.value = counter;
    removal.seen = edit_versions_seen(record);
    if (!object_is_named(record)) {
        removal.flags |= REMOVAL_LAST;
    }
    record_filter(record, outlasts_a_successor, &name->place);
    edit_add(editor, record, &removal);
    vector_clear(&removal.seen);
}
