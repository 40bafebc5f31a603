#include "replica/tree/repair.h"

#include "replica/model/reconcile.h"
#include "replica/role.h"
#include "replica/tree/change.h"
#include "replica/tree/claims.h"
#include "replica/tree/holders.h"
#include "replica/tree/paths.h"
#include "replica/tree/results.h"
#include "replica/tree/views.h"

static uint64_t resolve_parent(void *replica, uint64_t parent)
{
    return paths_resolve(replica, parent);
}

static uint64_t parent_of(struct replica *replica, uint64_t directory)
{
    uint64_t parent = paths_parent(replica, directory);
    return parent == 0 ? 0 : paths_resolve(replica, parent);
}

/* A directory of the cycle above `start`, or 0 if the way up ends. Brent's method. */
static uint64_t find_cycle(struct replica *replica, uint64_t start)
{
    uint64_t mark = start;
    uint64_t directory = start;
    for (uint64_t steps = 1; (directory = parent_of(replica, directory)) != 0; steps++) {
        if (directory == mark) {
            return directory;
        }
        if ((steps & (steps - 1)) == 0) {
            mark = directory;
        }
    }
    return 0;
}

static void break_cycles(struct replica *replica, uint64_t start)
{
    for (uint64_t first; (first = find_cycle(replica, start)) != 0;) {
        const struct record *yielding = objects_load(replica, first)->record;
        for (uint64_t id = parent_of(replica, first); id != first; id = parent_of(replica, id)) {
            const struct record *other = objects_load(replica, id)->record;
            yielding = repair_yields_first(other, yielding) ? other : yielding;
        }
        uint64_t origin = paths_resolve(replica, object_location(yielding)->origin.parent);
        struct record *record = record_copy(yielding);
        role_note_repair(replica, yielding);
        repair_undo_move(record, objects_is_live_directory(replica, origin));
        tree_put(replica, record);
    }
}

/* A file that took the name long after the successor had gone is no rival. */
static bool is_held_by_rival(struct replica *replica, const struct fact *removal, uint64_t id,
                             bool is_shown)
{
    AUTO_SLOT slot = slot_load(replica, &removal->place, NULL);
    for (enum face face = 0; face < FACES; face++) {
        for (guint index = 0; index < slot.claims[face]->len; index++) {
            const struct claim *claim = slot_claim(&slot, face, index);
            if (claim->record->id != id && claim->name->kind == FACT_NAME &&
                claim->version != NULL && !slot_claim_is_held(&slot, claim) &&
                (is_shown || repair_follows_removal(removal, claim->name, claim->version))) {
                return true;
            }
        }
    }
    return false;
}

static void reclaim_names(struct replica *replica, const struct object *object)
{
    struct record *record = record_copy(object->record);
    /* Of two removals of one name, the later is the one that its site goes on to keep. */
    for (guint index = object->record->facts->len; index-- > 0;) {
        const struct fact *removal = object->record->facts->pdata[index];
        if (removal->kind != FACT_REMOVAL) {
            continue;
        }
        bool is_shown = holders_had_name(object, &removal->place);
        if (repair_can_reclaim(record, removal, is_shown) &&
            is_held_by_rival(replica, removal, object->id, is_shown)) {
            repair_reclaim(record, removal);
        }
    }
    tree_put(replica, record);
}

static void repair_object(struct replica *replica, uint64_t id)
{
    struct object *object = objects_get(replica, id);
    if (object == NULL || !record_is_object(object->record)) {
        return;
    }
    if (replica->is_read_only) {
        break_cycles(replica, id);
        return;
    }
    struct record *record = record_copy(object->record);
    repair_parents(record, resolve_parent, replica);
    tree_put(replica, record);
    if (object_is_directory(object->record)) {
        break_cycles(replica, id);
    } else if (replica->agenda->from_peer) {
        reclaim_names(replica, object);
    }
}

/* Writes that are not sealed, or a second version, tell two objects apart. */
static bool is_plain_and_settled(const struct slot *slot, const struct claim *claim)
{
    const struct object *object = objects_load(slot->replica, claim->record->id);
    return claim->name->kind == FACT_NAME && !slot_claim_is_held(slot, claim) &&
           object->views->len == 1 && !views_are_being_written(object);
}

static bool are_alike(const struct claim *left, const struct claim *right)
{
    return left->record->kind == right->record->kind &&
           (left->version == NULL ||
            (content_equal(&left->version->content, &right->version->content) &&
             object_ownership(left->record).device == object_ownership(right->record).device));
}

static bool merge_one_pair(const struct slot *slot, enum face face)
{
    for (guint index = 0; index < slot->claims[face]->len; index++) {
        const struct claim *loser = slot_claim(slot, face, index);
        uint64_t winner = loser->record->id;
        for (guint other = 0; other < slot->claims[face]->len; other++) {
            const struct claim *rival = slot_claim(slot, face, other);
            if (rival->record->id < winner && are_alike(loser, rival) &&
                is_plain_and_settled(slot, rival)) {
                winner = rival->record->id;
            }
        }
        if (winner != loser->record->id && is_plain_and_settled(slot, loser)) {
            struct record *record = record_copy(loser->record);
            repair_merge(record, slot->place, winner);
            tree_put(slot->replica, record);
            return true;
        }
    }
    return false;
}

static bool succeeds_a_copy(const struct slot *slot, const struct claim *claim)
{
    bool succeeds = false;
    for (guint index = 0; index < slot->entries[FACE_TREE]->len; index++) {
        const struct entry *copy = slot->entries[FACE_TREE]->pdata[index];
        succeeds |= copy->object != claim->record->id && claim->version != NULL &&
                    copy->version->lineage == object_lineage(claim->record, claim->name) &&
                    copy->version->author.site == claim->version->author.site &&
                    vector_includes(&claim->name->vector, &copy->version->vector);
    }
    return succeeds;
}

/*
 * An editor here may be between renaming its file away and writing it anew. If the other side
 * saves just then, its new file must not step into the gap, where the editor would overwrite it.
 */
static void keep_aside(const struct slot *slot)
{
    if (slot_plain_entry(slot, FACE_TREE) != NULL) {
        return;
    }
    for (guint index = 0; index < slot->claims[FACE_TREE]->len; index++) {
        const struct claim *claim = slot_claim(slot, FACE_TREE, index);
        if (claim->is_new && !claim->is_copy && succeeds_a_copy(slot, claim)) {
            struct object *object = objects_load(slot->replica, claim->record->id);
            struct record *record = record_copy(claim->record);
            views_get(object, claim->handle)->is_copy = true;
            objects_note_views(object);
            repair_set_aside(record, slot->place, object_lineage(record, claim->name));
            agenda_add_slot(slot->replica->agenda, slot->place, 0);
            tree_put(slot->replica, record);
            return;
        }
    }
}

/* Each change queues the slot again. */
static void repair_slot(struct replica *replica, const struct place *place)
{
    if (replica->is_read_only) {
        return;
    }
    AUTO_SLOT before = slot_load(replica, place, NULL);
    uint64_t sequence = replica->totals.sequence;
    for (guint index = 0; index < before.objects->len; index++) {
        repair_object(replica, g_array_index(before.objects, uint64_t, index));
    }
    if (replica->totals.sequence != sequence) {
        agenda_add_slot(replica->agenda, place, 0);
    } else if (!merge_one_pair(&before, FACE_TREE) && !merge_one_pair(&before, FACE_ORPHANAGE) &&
               !results_drop_outdone(&before)) {
        keep_aside(&before);
    }
}

static void pass_on_handles(struct replica *replica)
{
    GArray *bequests = replica->agenda->bequests;
    for (guint index = 0; index < bequests->len; index++) {
        const struct bequest *bequest = &g_array_index(bequests, struct bequest, index);
        struct object *heir = objects_get(replica, paths_resolve(replica, bequest->object));
        if (heir != NULL && heir->id != bequest->object) {
            views_inherit(heir, &bequest->view, bequest->object);
            tree_queue_claims(heir);
        }
        objects_trim(replica->site);
    }
    g_array_set_size(bequests, 0);
}

static void work_off(struct replica *replica)
{
    struct agenda *agenda = replica->agenda;
    while (agenda->touched->len > 0 || agenda->to_repair.length > 0) {
        if (agenda->touched->len > 0) {
            uint64_t id = g_array_index(agenda->touched, uint64_t, agenda->touched->len - 1);
            g_array_set_size(agenda->touched, agenda->touched->len - 1);
            repair_object(replica, id);
        } else {
            struct pending *pending = g_queue_pop_head(&agenda->to_repair);
            pending->awaits_repair = false;
            repair_slot(replica, &pending->place);
        }
        objects_trim(replica->site);
    }
}

/* What has only just arrived in a directory has no entry yet by which its merge could find it. */
static void queue_under_merged(struct replica *replica)
{
    for (const GList *link = replica->agenda->to_arrange.head; link != NULL; link = link->next) {
        const struct place *place = &((const struct pending *)link->data)->place;
        if (paths_resolve(replica, place->parent) != place->parent) {
            agenda_add_slot(replica->agenda, place, 0);
        }
        objects_trim(replica->site);
    }
}

void repair_all(struct replica *replica)
{
    struct agenda *agenda = replica->agenda;
    work_off(replica);
    /* Every merge leaves a bequest. */
    for (guint merges = 0; agenda->repairs && merges < agenda->bequests->len;) {
        merges = agenda->bequests->len;
        queue_under_merged(replica);
        work_off(replica);
    }
    agenda->repairs = false;
    pass_on_handles(replica);
}
