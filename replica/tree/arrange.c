#include "replica/tree/arrange.h"

#include "replica/history/keep.h"
#include "replica/tree/change.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"
#include "replica/tree/views.h"

/* An entry that the slot should have. It has no name until one is found for it. */
struct wanted {
    struct entry entry;
    bool is_plain;
    bool is_in_table;
};

static void clear_wanted(void *pointer)
{
    struct wanted *wanted = pointer;
    g_free(wanted->entry.name);
    fact_unref(wanted->entry.version);
}

static struct wanted *wanted_at(const GArray *plan, guint index)
{
    return &g_array_index(plan, struct wanted, index);
}

static void want_claim(GArray *plan, const struct slot *slot, const struct claim *claim,
                       enum space space, bool is_plain)
{
    struct fact shown = {
        .author = *claim_author(claim),
        .flags = slot_claim_is_held(slot, claim) ? NAME_HELD : 0,
    };
    if (claim->version != NULL) {
        shown.dot = claim->version->dot;
        shown.content = claim->version->content;
        shown.value = (uint64_t)object_mtime(claim->record, claim->version);
        shown.lineage = object_lineage(claim->record, claim->name);
        shown.vector = object_effective_vector(claim->name, claim->version);
    }
    struct wanted wanted = {
        .entry.object = claim->record->id,
        .entry.handle = claim->handle,
        .entry.space = space,
        .entry.type = claim->record->kind,
        .entry.ownership = object_ownership(claim->record),
        .entry.version = fact_new(&shown),
        .is_plain = is_plain,
    };
    g_array_append_val(plan, wanted);
    vector_clear(&shown.vector);
}

static bool is_damaged(const struct slot *slot, const struct entry *entry)
{
    return entry != NULL && objects_is_unusable(objects_load(slot->replica, entry->object));
}

/* Where a name that is only held here took the handle along, the version has a new one. */
static uint64_t present_handle(const struct slot *slot, const struct entry *plain)
{
    uint64_t handle = plain->handle;
    for (guint index = 0; index < slot->claims[FACE_TREE]->len; index++) {
        const struct claim *claim = slot_claim(slot, FACE_TREE, index);
        if (claim->handle == plain->handle) {
            return plain->handle;
        }
        if (claim->record->id == plain->object && claim->is_new && claim->version != NULL &&
            claim->version->author.site == slot->replica->site->id) {
            handle = claim->handle;
        }
    }
    return handle;
}

static int choose_holder(const struct slot *slot, const struct pending *pending)
{
    const GArray *claims = slot->claims[FACE_TREE];
    const struct entry *plain = slot_plain_entry(slot, FACE_TREE);
    if ((slot->place->parent == ROOT_ID && strcmp(slot->place->name, CONTROL_NAME) == 0) ||
        is_damaged(slot, plain)) {
        return -1;
    }
    for (guint index = 0; index < claims->len; index++) {
        if (slot_claim(slot, FACE_TREE, index)->handle == pending->preferred) {
            return (int)index;
        }
    }
    struct holder holder = {pending->inherited, &(struct vector){0}};
    if (plain != NULL) {
        holder = (struct holder){present_handle(slot, plain), &plain->version->vector};
    }
    return slot_choose_holder(claims, holder.handle != 0 ? &holder : NULL, slot->replica->site->id);
}

static void note_shown(const struct slot *slot, const struct claim *claim, bool is_copy)
{
    struct object *object = objects_load(slot->replica, claim->record->id);
    struct view *view = views_get(object, claim->handle);
    if (view->is_new || view->is_copy != is_copy) {
        view->is_new = false;
        view->is_copy = is_copy;
        objects_note_views(object);
    }
}

static void plan_tree(GArray *plan, const struct slot *slot, const struct pending *pending)
{
    int holder = choose_holder(slot, pending);
    guint count = slot->claims[FACE_TREE]->len;
    for (guint index = 0; index < count; index++) {
        const struct claim *claim = slot_claim(slot, FACE_TREE, index);
        bool is_plain = (int)index == holder;
        want_claim(plan, slot, claim, SPACE_FILE, is_plain);
        if (is_plain && count > 1 && slot->replica->block_conflicts &&
            claim->record->kind == RECORD_FILE && !slot_claim_is_held(slot, claim)) {
            want_claim(plan, slot, claim, SPACE_MIRROR, false);
        }
        note_shown(slot, claim, !is_plain);
    }
}

/* An empty shadow stays until it is pruned, so that `rm -r` finds what it has just emptied. */
static bool has_shadow_here(const struct slot *slot, uint64_t id)
{
    struct replica *replica = slot->replica;
    const struct record *record = objects_load(replica, id)->record;
    bool had_one = slot_find_entry(slot, id, SPACE_SHADOW) != NULL;
    struct place place = paths_shadow_place(record);
    bool is_here = place_equal(&place, slot->place);
    g_free(place.name);
    return is_here && ((had_one && !replica->agenda->prunes) ||
                       entries_exist(&replica->shelf, id | SHADOW_BIT));
}

/* In the orphanage an entry keeps its name, and a newcomer takes the plain one if it is free. */
static void plan_orphanage(GArray *plan, const struct slot *slot)
{
    for (guint index = 0; index < slot->objects->len; index++) {
        uint64_t id = g_array_index(slot->objects, uint64_t, index);
        if (has_shadow_here(slot, id)) {
            const struct fact *location = object_location(objects_load(slot->replica, id)->record);
            struct fact shown = {.author.site = location != NULL ? location->author.site : 0};
            struct wanted wanted = {.entry = {.object = id,
                                              .handle = id,
                                              .space = SPACE_SHADOW,
                                              .type = RECORD_DIRECTORY,
                                              .version = fact_new(&shown)}};
            g_array_append_val(plan, wanted);
        }
    }
    for (guint index = 0; index < slot->claims[FACE_ORPHANAGE]->len; index++) {
        const struct claim *claim = slot_claim(slot, FACE_ORPHANAGE, index);
        want_claim(plan, slot, claim, SPACE_FILE, false);
        note_shown(slot, claim, claim->is_copy);
    }
    struct wanted *holder = NULL;
    for (guint index = 0; index < plan->len; index++) {
        struct wanted *wanted = wanted_at(plan, index);
        const struct entry *old = slot_find_entry(slot, wanted->entry.handle, wanted->entry.space);
        bool is_newcomer = old == NULL || !(old->directory & SHADOW_BIT);
        if (is_newcomer ? holder == NULL : old->slot == NULL) {
            holder = wanted;
        }
    }
    if (holder != NULL && !is_damaged(slot, slot_plain_entry(slot, FACE_ORPHANAGE))) {
        holder->is_plain = true;
    }
}

/* A copy is named after its site. A client's own write to it must not rename it. */
static struct wanted *find_successor(const struct slot *slot, GArray *plan, const struct entry *old)
{
    for (guint index = 0; index < plan->len; index++) {
        struct wanted *wanted = wanted_at(plan, index);
        bool keeps_label = wanted->is_plain || !slot->replica->agenda->from_peer ||
                           (old->directory & SHADOW_BIT) ||
                           old->version->author.site == wanted->entry.version->author.site;
        if (wanted->entry.handle == old->handle && wanted->entry.space == old->space &&
            wanted->is_plain == (old->slot == NULL) && keeps_label && !wanted->is_in_table) {
            return wanted;
        }
    }
    return NULL;
}

static void stamp(struct replica *replica, struct entry *entry)
{
    entry->since = site_time(replica->site);
    entry->since_sequence = replica->totals.sequence;
}

static void keep_entry(const struct slot *slot, const struct entry *old, struct wanted *wanted,
                       bool is_contested)
{
    struct entry entry = *old;
    entry.object = wanted->entry.object;
    entry.version = wanted->entry.version;
    wanted->is_in_table = true;
    /* A faulty or rolled-back peer can state other bytes under the same dot. */
    bool is_other_version = !dot_equal(old->version->dot, entry.version->dot) ||
                            !content_equal(&old->version->content, &entry.version->content) ||
                            (entry.type == RECORD_DIRECTORY && old->object != entry.object);
    if (is_other_version) {
        history_keep(slot->replica, old, is_contested, true);
        stamp(slot->replica, &entry);
    }
    /* A chmod that follows an overwrite says nothing about who may read the bytes before it. */
    const struct view *view = views_get(objects_load(slot->replica, entry.object), entry.handle);
    if (is_other_version || view == NULL || view->writing == NULL) {
        entry.ownership = wanted->entry.ownership;
    }
    if (is_other_version || !ownership_equal(&old->ownership, &entry.ownership) ||
        old->object != entry.object || old->version->value != entry.version->value ||
        old->version->flags != entry.version->flags ||
        old->version->lineage != entry.version->lineage ||
        !vector_equal(&old->version->vector, &entry.version->vector)) {
        names_refresh(slot->replica, old, &entry);
    }
}

/* A real name takes precedence over a conflict copy, which then finds another. */
static void displace_copy(struct replica *replica, uint64_t key, const char *name)
{
    if (names_lookup(replica, key, name).handle == 0) {
        return;
    }
    struct entry *copy = entries_get(&replica->shelf, key, name);
    if (copy != NULL) {
        struct place place = entry_place(copy);
        agenda_add_slot(replica->agenda, &place, copy->object);
        history_keep(replica, copy, true, false);
        names_delete(replica, copy);
    }
    entry_free(copy);
}

char *arrange_copy_name(struct replica *replica, uint64_t key, const char *plain, uint64_t site,
                        uint64_t handle)
{
    g_autofree char *site_name = replica_site_name(replica, site);
    g_autofree char *label = g_strconcat("conflict-", site_name, NULL);
    for (unsigned attempt = 1;; attempt++) {
        char *name = slot_label_name(plain, label, attempt);
        uint64_t holder = names_lookup(replica, key, name).handle;
        /* Shortening can turn a name into itself. */
        if ((holder == 0 || holder == handle) && strcmp(name, plain) != 0) {
            return name;
        }
        g_free(name);
    }
}

static void open_shadow(struct replica *replica, uint64_t id)
{
    struct object *directory = objects_load(replica, id);
    tree_queue_shadow(replica, directory->record);
    /* A site that has collected this tombstone needs it back, to show the orphan's path. */
    if (directory->state == STATE_TOMBSTONE && !directory->is_damaged) {
        objects_note_record(directory);
    }
}

static void add_entry(const struct slot *slot, enum face face, struct wanted *wanted)
{
    struct replica *replica = slot->replica;
    struct entry *entry = &wanted->entry;
    entry->directory = slot_key(slot, face);
    if (face == FACE_ORPHANAGE && slot->place->parent != ROOT_ID &&
        !entries_exist(&replica->shelf, entry->directory)) {
        open_shadow(replica, slot->place->parent);
    }
    if (wanted->is_plain) {
        entry->name = g_strdup(slot->place->name);
        displace_copy(replica, entry->directory, entry->name);
    } else {
        entry->name = arrange_copy_name(slot->replica, entry->directory, slot->place->name,
                                        entry->version->author.site, 0);
        entry->slot = slot->place->name;
    }
    stamp(replica, entry);
    names_add(replica, entry);
}

static void queue_empty_shadow(struct replica *replica, uint64_t id)
{
    if (id != ROOT_ID && !entries_exist(&replica->shelf, id | SHADOW_BIT)) {
        tree_queue_shadow(replica, objects_load(replica, id)->record);
    }
}

static void drop_entry(const struct slot *slot, const struct entry *old, bool is_contested)
{
    struct replica *replica = slot->replica;
    history_keep(replica, old, is_contested, false);
    names_delete(replica, old);
    if (old->directory & SHADOW_BIT) {
        /* A directory's tombstone may have been passed over for the sake of this entry. */
        replica_edit_totals(replica)->garbage = replica_next_sequence(replica);
    }
    if ((old->directory & SHADOW_BIT) && replica->agenda->prunes) {
        queue_empty_shadow(replica, slot->place->parent);
    }
}

static void apply_plan(const struct slot *slot, enum face face, GArray *plan)
{
    const GPtrArray *entries = slot->entries[face];
    bool is_contested = face == FACE_ORPHANAGE || entries->len > 1;
    for (guint index = 0; index < entries->len; index++) {
        const struct entry *old = entries->pdata[index];
        struct wanted *wanted = find_successor(slot, plan, old);
        if (wanted != NULL) {
            keep_entry(slot, old, wanted, is_contested);
        } else if (!is_damaged(slot, old)) {
            drop_entry(slot, old, is_contested);
        }
    }
    /* A name that is saved over keeps its cookie, or a listing under way would show it again. */
    const struct entry *plain = slot_plain_entry(slot, face);
    for (guint index = 0; index < plan->len; index++) {
        struct wanted *wanted = wanted_at(plan, index);
        if (!wanted->is_in_table && wanted->is_plain) {
            wanted->entry.cookie = plain != NULL ? plain->cookie : 0;
            add_entry(slot, face, wanted);
        }
    }
    for (guint index = 0; index < plan->len; index++) {
        struct wanted *wanted = wanted_at(plan, index);
        if (!wanted->is_in_table && !wanted->is_plain) {
            add_entry(slot, face, wanted);
        }
    }
}

void arrange_slot(const struct slot *slot, const struct pending *pending)
{
    for (enum face face = 0; face < FACES; face++) {
        g_autoptr(GArray) plan = g_array_new(FALSE, FALSE, sizeof(struct wanted));
        g_array_set_clear_func(plan, clear_wanted);
        if (face == FACE_TREE) {
            plan_tree(plan, slot, pending);
        } else {
            plan_orphanage(plan, slot);
        }
        apply_plan(slot, face, plan);
    }
}

void arrange_prune(struct replica *replica)
{
    agenda_open(replica->agenda)->prunes = true;
    if (!replica->may_have_empty_shadows) {
        return;
    }
    replica->may_have_empty_shadows = false;
    g_autoptr(GPtrArray) shadows = entries_of_shadows(&replica->shelf);
    for (guint index = 0; index < shadows->len; index++) {
        const struct entry *shadow = shadows->pdata[index];
        if (!entries_exist(&replica->shelf, shadow->object | SHADOW_BIT)) {
            struct place place = entry_place(shadow);
            agenda_add_slot(replica->agenda, &place, 0);
        }
    }
}
