#include "replica/settle.h"

#include "replica/conflict/log.h"
#include "replica/fs/succession.h"
#include "replica/tree/arrange.h"
#include "replica/tree/repair.h"
#include "replica/tree/views.h"

/* Returns the slots, as struct pending, that have or had a conflict. */
static GPtrArray *arrange_all(struct replica *replica)
{
    GPtrArray *disputed = g_ptr_array_new_with_free_func((GDestroyNotify)pending_free);
    for (struct pending *pending; (pending = agenda_take_slot(replica->agenda)) != NULL;) {
        struct slot slot = slot_load(replica, &pending->place, pending);
        arrange_slot(&slot, pending);
        succession_check_vacancy(replica, &pending->place);
        bool is_disputed = log_concerns(&slot);
        slot_clear(&slot);
        if (is_disputed) {
            g_ptr_array_add(disputed, pending);
        } else {
            pending_free(pending);
        }
        objects_trim(replica->site);
    }
    return disputed;
}

/* This comes last, because each entry that arrives moves its directory's mtime. */
static void stamp_directories(struct replica *replica)
{
    GArray *stamped = replica->agenda->stamped;
    for (guint index = 0; index < stamped->len; index++) {
        struct object *directory = objects_load(replica, g_array_index(stamped, uint64_t, index));
        const struct fact *stamp = record_latest(directory->record, FACT_MTIME);
        struct view *view = views_main(directory);
        if (stamp != NULL && view != NULL) {
            view->mtime = (int64_t)stamp->value;
            view_touch(directory, view, false);
        }
        objects_trim(replica->site);
    }
    g_array_set_size(stamped, 0);
}

void settle(struct replica *replica)
{
    struct agenda *agenda = replica->agenda;
    repair_all(replica);
    /* An entry in the log may put other slots back on the agenda. */
    while (agenda->to_arrange.length > 0) {
        g_autoptr(GPtrArray) disputed = arrange_all(replica);
        log_review(replica, disputed);
    }
    stamp_directories(replica);
    g_hash_table_remove_all(agenda->former);
    agenda_end_choice(agenda);
    agenda->from_peer = false;
    agenda->prunes = false;
    agenda->is_open = false;
}
