#include "replica/fs/unlink.h"

#include "replica/fs/permissions.h"
#include "replica/fs/succession.h"
#include "replica/settle.h"
#include "replica/tree/names.h"
#include "replica/tree/paths.h"

void victim_seal(const struct parent *parent)
{
    struct replica *replica = parent->node.replica;
    struct entry *entry = replica->site->writings.length > 0
                              ? entries_get(&replica->shelf, parent->node.key, parent->place.name)
                              : NULL;
    if (entry != NULL) {
        struct change change = change_begin(replica, 0);
        struct place place = entry_place(entry);
        change_seal(&change, &place);
        settle(replica);
    }
    entry_free(entry);
}

int victim_find(struct volume_call *call, const struct parent *parent, struct victim *victim)
{
    const struct node *directory = &parent->node;
    *victim = (struct victim){0};
    if (parent_name_is_reserved(parent)) {
        return strcmp(parent->place.name, CONTROL_NAME) == 0 ? EPERM : EINVAL;
    }
    victim->entry = entries_get(&directory->replica->shelf, directory->key, parent->place.name);
    if (victim->entry == NULL) {
        return 0;
    }
    struct node node;
    int code = node_open(
        call->site, node_handle(directory, victim->entry->space, victim->entry->handle), &node);
    victim->place = entry_place(victim->entry);
    victim->attributes = node.attributes;
    return code != 0
               ? code
               : permissions_check_unlink(&call->caller, &directory->attributes, &node.attributes);
}

void victim_clear(struct victim *victim)
{
    entry_free(victim->entry);
}

int victim_check_type(const struct parent *parent, const struct victim *victim, bool for_directory)
{
    const struct entry *entry = victim->entry;
    if (entry_is_directory(entry) != for_directory) {
        return for_directory ? ENOTDIR : EISDIR;
    }
    if (entry->type == RECORD_GRAFT_POINT) {
        return EBUSY;
    }
    uint64_t key = entry->space == SPACE_SHADOW ? entry->object | SHADOW_BIT : entry->object;
    return for_directory && entries_exist(&parent->node.replica->shelf, key) ? ENOTEMPTY : 0;
}

/* Whoever has the plain name wins when a copy goes. When its mirror goes, a lone rival does. */
static const struct claim *find_survivor(const struct slot *slot, const struct entry *leaving)
{
    const struct entry *plain = slot_plain_entry(slot, FACE_TREE);
    if (leaving->space != SPACE_MIRROR) {
        return plain != NULL ? slot_find(slot, plain->handle) : NULL;
    }
    if (slot->claims[FACE_TREE]->len != 2) {
        return NULL;
    }
    return slot_claim(slot, FACE_TREE, slot_claim(slot, FACE_TREE, 0)->handle == leaving->handle);
}

static void leave_as_copy(const struct change *change, struct departure *departure, bool lives_on)
{
    const struct victim *victim = departure->victim;
    AUTO_SLOT slot = slot_load(change->replica, &victim->place, NULL);
    const struct claim *survivor = find_survivor(&slot, victim->entry);
    uint64_t kept_site = 0;
    enum outcome outcome = lives_on ? OUTCOME_KEPT : OUTCOME_DISCARDED;
    if (survivor != NULL) {
        departure->survivor = survivor->handle;
        kept_site = lives_on ? 0 : claim_author(survivor)->site;
        outcome = lives_on ? OUTCOME_KEPT_BOTH : OUTCOME_KEPT;
    }
    change_choose(change, &victim->place, outcome, kept_site);
    naming_add_vector(change, &victim->place, victim->entry->handle, &departure->covered);
}

static void leave_as_holder(const struct change *change, struct departure *departure)
{
    const struct victim *victim = departure->victim;
    departure->vacancy = succession_vacate(change, &victim->place, victim->entry->handle);
    AUTO_SLOT slot = slot_load(change->replica, &victim->place, NULL);
    g_autoptr(GArray) claims = slot_shared_claims(&slot, FACE_TREE);
    if (claims->len > 1) {
        departure->aside = slot_conflict(claims).key;
    }
}

struct departure victim_leave(const struct change *change, const struct victim *victim,
                              bool lives_on)
{
    struct departure departure = {.victim = victim};
    if (victim->entry->directory & SHADOW_BIT) {
        change_choose(change, &victim->place, lives_on ? OUTCOME_RESTORED : OUTCOME_DISCARDED, 0);
    } else if (victim->entry->slot != NULL) {
        leave_as_copy(change, &departure, lives_on);
    } else {
        leave_as_holder(change, &departure);
    }
    return departure;
}

void victim_left(const struct change *change, struct departure *departure, uint64_t object)
{
    const struct place *place = &departure->victim->place;
    succession_left_by(departure->vacancy, object);
    if (departure->survivor != 0) {
        naming_confirm(change, place, departure->survivor, &departure->covered, NULL);
    }
    if (departure->aside != 0) {
        naming_set_aside(change, place, departure->aside);
    }
    vector_clear(&departure->covered);
}

void victim_remove(const struct change *change, const struct victim *victim,
                   const struct place *held)
{
    if (victim->entry->space == SPACE_SHADOW) {
        names_delete(change->replica, victim->entry);
        replica_edit_totals(change->replica)->garbage = replica_next_sequence(change->replica);
        return;
    }
    struct departure departure = victim_leave(change, victim, false);
    victim_left(change, &departure,
                naming_remove(change, &victim->place, victim->entry->handle, held));
}

static int remove_name(struct volume_call *call, struct handle directory, const char *name,
                       bool is_directory, struct transition *transition)
{
    struct parent parent;
    AUTO_VICTIM victim = {0};
    int code = parent_open(call, directory, name, transition, &parent);
    if (code == 0) {
        victim_seal(&parent);
        code = victim_find(call, &parent, &victim);
    }
    if (code != 0 || victim.entry == NULL) {
        return code != 0 ? code : ENOENT;
    }
    code = victim_check_type(&parent, &victim, is_directory);
    if (code == 0) {
        struct change change = change_begin(parent.node.replica, call->caller.uid);
        victim_remove(&change, &victim, NULL);
        parent_finish(call, &parent);
    }
    return code;
}

static int call_remove(struct volume_call *call, struct handle directory, const char *name,
                       bool is_directory, struct transition *change)
{
    *change = (struct transition){0};
    call_reach(call, directory);
    int code = call_begin(call, CALL_CHANGES_NAMES);
    return code != 0 ? code
                     : call_end(call, CALL_CHANGES_NAMES,
                                remove_name(call, directory, name, is_directory, change));
}

int volume_remove(struct volume_call *call, struct handle directory, const char *name,
                  struct transition *change)
{
    return call_remove(call, directory, name, false, change);
}

int volume_rmdir(struct volume_call *call, struct handle directory, const char *name,
                 struct transition *change)
{
    return call_remove(call, directory, name, true, change);
}
