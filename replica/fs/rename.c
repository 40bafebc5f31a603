/* Rename, with which clients also save files, hold removed ones open, and settle conflicts. */
#include "replica/conflict/choose.h"
#include "replica/fs/local.h"
#include "replica/fs/permissions.h"
#include "replica/fs/succession.h"
#include "replica/fs/unlink.h"
#include "replica/tree/paths.h"

#include <unistd.h>

struct rename {
    struct parent from;
    struct parent to;
    struct victim source;
    struct victim target;
};

/* A client removes an open file by renaming it within its directory. */
static bool holds_open_file(const struct rename *rename)
{
    return local_is_nfs_name(rename->to.place.name) &&
           rename->from.node.key == rename->to.node.key &&
           !entry_is_directory(rename->source.entry);
}

static bool goes_local(const struct rename *rename)
{
    return local_takes(rename->to.node.replica, &rename->to.place);
}

static bool is_one_file(const struct rename *rename)
{
    const struct entry *source = rename->source.entry;
    const struct entry *target = rename->target.entry;
    return target != NULL && target->handle == source->handle && target->space == source->space;
}

static int check_directory_move(const struct volume_call *call, const struct rename *rename)
{
    if (paths_is_within(rename->to.node.replica, rename->to.place.parent,
                        rename->source.entry->object)) {
        return EINVAL;
    }
    /* Its ".." changes. */
    bool stays = rename->from.node.key == rename->to.node.key;
    if (stays) {
        return 0;
    }
    return permits(&call->caller, &rename->source.attributes, W_OK)
               ? paths_check_nesting(rename->to.node.replica, rename->to.place.parent)
               : EACCES;
}

static int check_rename(const struct volume_call *call, const struct rename *rename)
{
    const struct entry *source = rename->source.entry;
    const struct entry *target = rename->target.entry;
    bool is_directory = source->type == RECORD_DIRECTORY;
    if (source->space == SPACE_SHADOW ||
        (rename->from.place.parent == LISTS_ID) != (rename->to.place.parent == LISTS_ID)) {
        return EXDEV;
    }
    if (target != NULL && target->space == SPACE_MIRROR) {
        return EPERM;
    }
    int code = parent_check_adding(call, &rename->to);
    if (code == 0 && is_directory) {
        code = check_directory_move(call, rename);
    }
    if (code == 0 && target != NULL) {
        code = victim_check_type(&rename->to, &rename->target, entry_is_directory(source));
    }
    /* On this error `mv` copies and removes, which is what such a move means to the peers. */
    if (code == 0 && goes_local(rename) && !holds_open_file(rename) &&
        !local_can_hold(rename->to.node.replica, source->handle)) {
        code = EXDEV;
    }
    return code;
}

/* A conflict copy takes the name that it stood beside. */
static void take_over(const struct change *change, const struct rename *rename)
{
    const struct entry *source = rename->source.entry;
    const struct entry *target = rename->target.entry;
    const struct place *place = &rename->source.place;
    change_choose(change, place, OUTCOME_KEPT, source->version->author.site);
    if (source->space == SPACE_MIRROR) {
        choose_side(change, place, source->handle, NULL);
        return;
    }
    struct vector covered = {0};
    if (target != NULL && target->slot != NULL) {
        victim_remove(change, &rename->target, NULL);
    } else if (target != NULL) {
        naming_add_vector(change, place, target->handle, &covered);
        naming_remove(change, place, target->handle, NULL);
    }
    naming_confirm(change, place, source->handle, &covered, NULL);
    vector_clear(&covered);
}

static void move(const struct change *change, const struct rename *rename)
{
    const struct victim *source = &rename->source;
    struct departure departure = victim_leave(change, source, true);
    struct fact *name = NULL;
    struct record *record = naming_lift(change, &source->place, source->entry->handle, &name);
    uint64_t object = 0;
    if (record != NULL) {
        object = succession_put(change, record, name, &rename->to.place)->id;
        fact_unref(name);
    }
    victim_left(change, &departure, object);
    replica_edit_totals(change->replica)->name_creations++;
}

static void carry_out(struct volume_call *call, const struct rename *rename)
{
    struct change change = change_begin(rename->from.node.replica, call->caller.uid);
    const struct victim *source = &rename->source;
    if (source->entry->slot != NULL && source->entry->directory == rename->to.node.key &&
        place_equal(&source->place, &rename->to.place)) {
        take_over(&change, rename);
        return;
    }
    if (rename->target.entry != NULL) {
        victim_remove(&change, &rename->target, NULL);
    }
    if (holds_open_file(rename) || goes_local(rename)) {
        victim_remove(&change, source, &rename->to.place);
    } else if (source->entry->type == RECORD_DIRECTORY &&
               objects_load(change.replica, source->entry->object)->is_site_local) {
        local_publish_tree(&change, source->entry->object, &rename->to.place);
    } else {
        move(&change, rename);
    }
}

static int rename_opened(struct volume_call *call, struct rename *rename)
{
    if (rename->from.node.replica != rename->to.node.replica) {
        return EXDEV;
    }
    victim_seal(&rename->from);
    victim_seal(&rename->to);
    int code = victim_find(call, &rename->from, &rename->source);
    if (code != 0 || rename->source.entry == NULL) {
        return code != 0 ? code : ENOENT;
    }
    code = victim_find(call, &rename->to, &rename->target);
    if (code != 0 || is_one_file(rename)) {
        return code;
    }
    code = check_rename(call, rename);
    if (code == 0) {
        carry_out(call, rename);
        parent_finish(call, &rename->from);
        parent_finish(call, &rename->to);
        rename->from.change->after = node_attributes(call->site, rename->from.node.handle);
    }
    return code;
}

int volume_rename(struct volume_call *call, struct handle from, const char *from_name,
                  struct handle to, const char *to_name, struct transition *from_change,
                  struct transition *to_change)
{
    *from_change = (struct transition){0};
    *to_change = (struct transition){0};
    call_reach(call, from);
    int code = call_begin(call, CALL_CHANGES_NAMES);
    if (code != 0) {
        return code;
    }
    struct rename rename = {0};
    int from_code = parent_open(call, from, from_name, from_change, &rename.from);
    code = parent_open(call, to, to_name, to_change, &rename.to);
    code = from_code != 0 ? from_code : code;
    if (code == 0) {
        code = rename_opened(call, &rename);
    }
    victim_clear(&rename.source);
    victim_clear(&rename.target);
    return call_end(call, CALL_CHANGES_NAMES, code);
}
