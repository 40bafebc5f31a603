#include "replica/model/reconcile.h"

#include <sys/stat.h>

#define PRIVILEGES ((uint32_t)(S_ISUID | S_ISGID))

/* Whether `other` merged this dot once, and has collected the record that held it since. */
static bool was_collected(struct side other, struct dot dot)
{
    return other.knowledge != NULL && vector_covers(other.knowledge, dot) &&
           (other.record == NULL || (!vector_covers(&other.record->known, dot) &&
                                     record_latest(other.record, FACT_MENDED) == NULL));
}

static void add_lost_removal(const struct editor *editor, struct record *record,
                             const struct fact *name, const struct vector *seen)
{
    struct fact removal = *name;
    removal.kind = FACT_REMOVAL;
    removal.author = editor->author;
    removal.flags = REMOVAL_LAST;
    removal.value = 0;
    removal.seen = *seen;
    edit_add(editor, record, &removal);
}

/*
 * A copy of `record`, with the removals made again that `other` has collected. Its `known` leaves
 * out their dots, which would cover facts of ours that this record never held.
 */
static struct record *bury(const struct editor *editor, const struct record *record,
                           struct side other)
{
    struct record *buried = record_copy(record);
    struct vector seen = {0};
    bool needs_removal = false;
    RECORD_EACH (version, record, FACT_VERSION) {
        if (was_collected(other, version->dot)) {
            vector_add(&seen, version->dot);
            needs_removal |= object_version_is_live(record, version);
        }
    }
    RECORD_EACH (name, record, FACT_NAME) {
        if (was_collected(other, name->dot)) {
            record_drop(buried, name->dot);
        }
        if (was_collected(other, name->dot) && !(name->flags & NAME_HELD)) {
            add_lost_removal(editor, buried, name, &seen);
            needs_removal = false;
        }
    }
    if (needs_removal && object_location(record) != NULL) {
        add_lost_removal(editor, buried, object_location(record), &seen);
    }
    vector_clear(&seen);
    vector_clear(&buried->known);
    buried->known = vector_copy(&record->known);
    return buried;
}

static bool is_live_in(const struct record *record, struct dot dot)
{
    const struct fact *version = record_find(record, dot);
    return version != NULL && object_version_is_live(record, version);
}

/* Whether the version is in the record, and no user's removal saw it. */
static bool was_only_merged_in(const struct record *record, struct dot dot)
{
    RECORD_EACH (removal, record, FACT_REMOVAL) {
        if (!(removal->flags & REMOVAL_MERGED) && vector_covers(&removal->seen, dot)) {
            return false;
        }
    }
    return record_find(record, dot) != NULL;
}

static const struct fact *any_live_version(const struct record *record)
{
    const struct fact *found = NULL;
    RECORD_EACH (version, record, FACT_VERSION) {
        if (object_version_is_live(record, version)) {
            found = version;
        }
    }
    return found;
}

static bool has_name_unknown_to(const struct record *record, const struct record *other)
{
    RECORD_EACH (name, record, FACT_NAME) {
        if (!(name->flags & NAME_HELD) && !vector_covers(&other->known, name->dot)) {
            return true;
        }
    }
    return false;
}

/*
 * A site need not keep the content of a dead version. A concurrent link or rename can bring one
 * back to life, so it gives way to a version that the linking side still has. One that was only
 * merged into an equal file was given up by nobody, and that file nearly always supplies its bytes.
 */
static void replace_revived(const struct editor *editor, struct record *joined,
                            const struct record *ours, const struct record *theirs,
                            struct side here)
{
    struct record *before = record_copy(joined);
    struct vector revived = {0};
    RECORD_EACH (version, before, FACT_VERSION) {
        struct dot dot = version->dot;
        if (!object_version_is_live(before, version) || is_live_in(ours, dot) ||
            is_live_in(theirs, dot)) {
            continue;
        }
        bool was_merged = was_only_merged_in(ours, dot) || was_only_merged_in(theirs, dot);
        if (!was_merged || here.has_content == NULL ||
            !here.has_content(here.context, &version->content)) {
            vector_merge(&revived, &version->vector);
            record_drop(joined, version->dot);
        }
    }
    bool ours_is_named = object_is_named(ours);
    const struct fact *spare = any_live_version(ours_is_named ? ours : theirs);
    if (revived.count > 0 && spare != NULL &&
        has_name_unknown_to(joined, ours_is_named ? theirs : ours) &&
        record_latest(joined, FACT_VERSION) == NULL) {
        struct fact model = *spare;
        vector_merge(&revived, &spare->vector);
        model.vector = revived;
        struct fact stand_in = *edit_add_version(editor, joined, &model);
        stand_in.flags = VERSION_STAND_IN;
        record_amend(joined, &stand_in);
    }
    vector_clear(&revived);
    record_free(before);
}

static bool is_no_stand_in(const struct fact *fact, const void *context G_GNUC_UNUSED)
{
    return fact->kind != FACT_VERSION || !(fact->flags & VERSION_STAND_IN);
}

/* Their bytes were overwritten in sight, so they must not make a conflict or an orphan. */
static void drop_needless_stand_ins(struct record *record)
{
    bool are_needless = !object_is_named(record);
    RECORD_EACH (version, record, FACT_VERSION) {
        are_needless |= is_no_stand_in(version, NULL);
    }
    if (are_needless) {
        record_filter(record, is_no_stand_in, NULL);
    }
}

static bool was_removed_in_sight(const struct record *record, const struct fact *version,
                                 const struct place *place)
{
    RECORD_EACH (removal, record, FACT_REMOVAL) {
        if (vector_covers(&removal->seen, version->dot) &&
            ((removal->flags & REMOVAL_LAST) || place_equal(&removal->place, place))) {
            return true;
        }
    }
    return false;
}

static bool has_version_for(const struct record *record, const struct fact *name)
{
    RECORD_EACH (version, record, FACT_VERSION) {
        if (!was_removed_in_sight(record, version, &name->place)) {
            return true;
        }
    }
    return false;
}

/* A name that a repair gave back must not keep alive what a user has removed meanwhile. */
static void withdraw_reclaimed(struct record *record)
{
    struct record *before = record_copy(record);
    const struct fact *reclaimed = NULL;
    bool has_given_name = false;
    RECORD_EACH (name, before, FACT_NAME) {
        has_given_name |= !(name->flags & (NAME_RECLAIMED | NAME_HELD));
        if ((name->flags & NAME_RECLAIMED) && has_version_for(before, name)) {
            reclaimed = name;
        } else if (name->flags & NAME_RECLAIMED) {
            struct fact removal = *name;
            removal.kind = FACT_REMOVAL;
            removal.flags = NAME_RECLAIMED;
            removal.value = 0;
            removal.seen = edit_versions_seen(before);
            record_amend(record, &removal);
            vector_clear(&removal.seen);
        }
    }
    RECORD_EACH (version, before, FACT_VERSION) {
        if (reclaimed != NULL && !has_given_name &&
            was_removed_in_sight(before, version, &(struct place){0})) {
            record_drop(record, version->dot);
        }
    }
    record_free(before);
}

static bool has_content(const struct record *record, const struct content *content)
{
    RECORD_EACH (version, record, FACT_VERSION) {
        if (content_equal(&version->content, content)) {
            return true;
        }
    }
    return false;
}

/* Whether one side alone gave these privileges to all that anyone but root has written. */
static bool grants_privileges(const struct record *side, const struct record *joined)
{
    struct ownership granted = object_ownership(side);
    struct ownership merged = object_ownership(joined);
    bool grants = !(merged.mode & PRIVILEGES & ~granted.mode) && merged.uid == granted.uid &&
                  merged.gid == granted.gid;
    RECORD_EACH (version, joined, FACT_VERSION) {
        grants &= version->author.uid == 0 || has_content(side, &version->content);
    }
    return grants;
}

/* In either order, a chown or a user's write would have cost the file these bits. */
static void revoke_privileges(struct record *joined, const struct record *ours,
                              const struct record *theirs)
{
    if ((object_ownership(joined).mode & PRIVILEGES) && !grants_privileges(ours, joined) &&
        !grants_privileges(theirs, joined)) {
        struct fact mode = *record_latest(joined, FACT_MODE);
        mode.value &= ~(uint64_t)PRIVILEGES;
        record_amend(joined, &mode);
    }
}

struct record *reconcile(const struct editor *editor, struct side ours, struct side theirs)
{
    const struct record *either = ours.record != NULL ? ours.record : theirs.record;
    struct dot last = *editor->last;
    struct record *left = ours.record == NULL ? record_new(either->id, either->kind)
                                              : bury(editor, ours.record, theirs);
    struct record *right = theirs.record == NULL ? record_new(either->id, either->kind)
                                                 : bury(editor, theirs.record, ours);
    struct record *joined = record_join(left, right);
    if (!dot_equal(last, *editor->last)) {
        vector_add(&joined->known, *editor->last);
    }
    if (record_is_object(joined) && !object_is_directory(joined) && !ours.only_joins) {
        withdraw_reclaimed(joined);
        replace_revived(editor, joined, left, right, ours);
        drop_needless_stand_ins(joined);
        revoke_privileges(joined, left, right);
        /* Each side may have removed the version that the other left. */
        while (object_is_named(joined) && record_latest(joined, FACT_VERSION) == NULL) {
            edit_remove_name(editor, joined, object_location(joined), 0);
        }
    }
    record_free(left);
    record_free(right);
    return joined;
}

void repair_parents(struct record *record, uint64_t (*resolve)(void *context, uint64_t parent),
                    void *context)
{
    for (guint index = 0; index < record->facts->len; index++) {
        struct fact fact = *(const struct fact *)record->facts->pdata[index];
        if (fact.kind == FACT_NAME || fact.kind == FACT_REMOVAL) {
            uint64_t parent = resolve(context, fact.place.parent);
            if (parent != fact.place.parent) {
                fact.place.parent = parent;
                record_amend(record, &fact);
            }
        }
    }
}

static bool can_go_back(const struct fact *location)
{
    return location->origin.name != NULL && !(location->flags & NAME_UNDONE);
}

/* Moving a tombstone disturbs nobody. Moving to the root is the last resort. */
static int reluctance(const struct record *record)
{
    if (!can_go_back(object_location(record))) {
        return 2;
    }
    return object_is_named(record) ? 1 : 0;
}

bool repair_yields_first(const struct record *left, const struct record *right)
{
    if (reluctance(left) != reluctance(right)) {
        return reluctance(left) < reluctance(right);
    }
    return dot_compare(object_location(left)->dot, object_location(right)->dot) < 0;
}

void repair_undo_move(struct record *record, bool origin_is_usable)
{
    const struct fact *location = object_location(record);
    struct fact undone = *location;
    if (can_go_back(location)) {
        undone.place = location->origin;
    }
    if (!can_go_back(location) || !origin_is_usable) {
        undone.place.parent = ROOT_ID;
    }
    if (!(location->flags & NAME_UNDONE)) {
        undone.origin = location->place;
    }
    undone.flags |= NAME_UNDONE;
    record_amend(record, &undone);
}

void repair_merge(struct record *record, const struct place *place, uint64_t winner)
{
    struct record *before = record_copy(record);
    struct vector seen = edit_versions_seen(record);
    bool last = true;
    RECORD_EACH (name, before, FACT_NAME) {
        last &= object_is_directory(record) || place_equal(&name->place, place);
    }
    RECORD_EACH (name, before, FACT_NAME) {
        if (object_is_directory(record) || place_equal(&name->place, place)) {
            struct fact removal = *name;
            removal.kind = FACT_REMOVAL;
            removal.flags = REMOVAL_MERGED | (last ? REMOVAL_LAST : 0);
            removal.value = winner;
            removal.seen = seen;
            record_amend(record, &removal);
        }
    }
    vector_clear(&seen);
    record_free(before);
}

bool repair_can_reclaim(const struct record *record, const struct fact *removal, bool is_shown)
{
    bool has_successor = is_shown || (removal->flags & (REMOVAL_SUCCEEDED | REMOVAL_MERGED));
    if (!has_successor || object_is_directory(record) ||
        object_name_at(record, &removal->place) != NULL) {
        return false;
    }
    /* If it lives on under a name that the remover never knew, only its writer's site can tell. */
    if (!is_shown && (removal->flags & REMOVAL_LAST) && object_is_named(record)) {
        return false;
    }
    struct dot vacated = removal->dot;
    if (removal->flags & REMOVAL_SUCCEEDED) {
        vacated.counter = removal->value;
    }
    RECORD_EACH (version, record, FACT_VERSION) {
        /* A repair has no dot of its own; the names that it leaves tell if it was in sight. */
        bool in_sight = removal->flags & (REMOVAL_MERGED | NAME_RECLAIMED)
                            ? !(removal->flags & REMOVAL_LAST) && !is_shown
                            : vector_covers(&version->seen, vacated);
        if (!in_sight && object_version_is_live(record, version) &&
            !was_removed_in_sight(record, version, &removal->place)) {
            return true;
        }
    }
    return false;
}

bool repair_follows_removal(const struct fact *removal, const struct fact *name,
                            const struct fact *version)
{
    bool follows = (removal->flags & REMOVAL_MERGED) || removal->seen.count == 0;
    for (size_t index = 0; index < removal->seen.count; index++) {
        struct dot dot = removal->seen.dots[index];
        follows |= vector_covers(&name->vector, dot) || vector_covers(&version->vector, dot);
    }
    return follows;
}

void repair_reclaim(struct record *record, const struct fact *removal)
{
    struct record *before = record_copy(record);
    RECORD_EACH (version, before, FACT_VERSION) {
        if (!object_version_is_live(before, version)) {
            record_drop(record, version->dot);
        }
    }
    struct fact name = *removal;
    name.kind = FACT_NAME;
    name.flags = NAME_RECLAIMED;
    name.value = 0;
    name.seen = (struct vector){0};
    record_amend(record, &name);
    record_free(before);
}

void repair_set_aside(struct record *record, const struct place *place, uint64_t key)
{
    struct record *before = record_copy(record);
    RECORD_EACH (name, before, FACT_NAME) {
        if (place_equal(&name->place, place) && name->value != key) {
            struct fact marked = *name;
            marked.flags = key != 0 ? name->flags | NAME_ASIDE : name->flags & ~NAME_ASIDE;
            marked.value = key;
            record_amend(record, &marked);
        }
    }
    record_free(before);
}
