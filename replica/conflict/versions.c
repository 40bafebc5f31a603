/* Settling update and name conflicts. */
#include "replica/conflict/choose.h"
#include "replica/store/conflicts.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

/* A claim, by what outlasts a change of its record. */
struct contender {
    uint64_t handle;
    uint64_t object;
    uint64_t site;
    bool is_directory;
    bool is_aside;
    bool was_replaced; /* by a rival, and has its name back from a repair */
};

static GArray *contenders_at(struct replica *replica, const struct place *place)
{
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    g_autoptr(GArray) claims = slot_shared_claims(&slot, FACE_TREE);
    GArray *contenders = g_array_new(FALSE, FALSE, sizeof(struct contender));
    for (guint index = 0; index < claims->len; index++) {
        const struct claim *claim = &g_array_index(claims, struct claim, index);
        struct contender contender = {
            .handle = claim->handle,
            .object = claim->record->id,
            .site = claim_author(claim)->site,
            .is_directory = claim->version == NULL,
            .is_aside = claim->name->flags & NAME_ASIDE,
            .was_replaced = claim->name->flags & NAME_RECLAIMED,
        };
        g_array_append_val(contenders, contender);
    }
    return contenders;
}

static void move_to_label(const struct change *change, const struct place *place,
                          const struct contender *contender)
{
    g_autofree char *label = naming_label(change->replica, place, contender->site);
    naming_move(change, place, contender->handle, &(struct place){place->parent, label});
}

void choose_side(const struct change *change, const struct place *place, uint64_t handle,
                 const struct content *content)
{
    g_autoptr(GArray) contenders = contenders_at(change->replica, place);
    struct vector covered = {0};
    for (guint index = 0; index < contenders->len; index++) {
        const struct contender *loser = &g_array_index(contenders, struct contender, index);
        if (loser->handle == handle) {
            continue;
        }
        /* Choosing a file is no reason to remove a whole tree. */
        if (loser->is_directory) {
            move_to_label(change, place, loser);
        } else {
            naming_add_vector(change, place, loser->handle, &covered);
            naming_remove(change, place, loser->handle, NULL);
        }
    }
    naming_confirm(change, place, handle, &covered, content);
    vector_clear(&covered);
}

static bool was_written_under(const struct fact *version, const struct fact *name)
{
    return vector_covers(&version->seen, name->dot) || version->author.site == name->author.site;
}

/* A link that only one side knew of goes with that side's version alone. */
static bool belongs_to_another(const struct record *record, const struct fact *name,
                               const struct content *content)
{
    bool is_known = false;
    RECORD_EACH (version, record, FACT_VERSION) {
        if (was_written_under(version, name)) {
            if (content_equal(&version->content, content)) {
                return false;
            }
            is_known = true;
        }
    }
    return is_known;
}

/* A name that is only held here keeps no version for the other sites, nor for long. */
static unsigned count_shared_names(const struct record *record)
{
    g_autoptr(GPtrArray) names = object_claims(record, 0);
    return names->len;
}

static void split_off(const struct change *change, struct object *object,
                      const struct record *whole, const GPtrArray *names)
{
    struct view *view = object->views->pdata[0];
    struct content content = record_find(object->record, view->version)->content;
    uint64_t seed = record_derive_id(view->version.writer, view->version.counter, NULL);
    struct object *part =
        tree_isolate(&change->editor, object, view, tree_derive_id(change->replica, seed, "side"));
    for (guint index = 0; index < names->len && count_shared_names(part->record) > 1; index++) {
        const struct fact *name = names->pdata[index];
        const struct fact *link = slot_name_of(part, &name->place);
        /* Not as succeeded: another site's copy of this version would then claim the link back. */
        if (link != NULL && belongs_to_another(whole, name, &content)) {
            struct record *record = record_copy(part->record);
            edit_remove_name(&change->editor, record, link, 0);
            tree_put(change->replica, record);
        }
    }
}

/* Every version gets an object of its own, so that it does not matter which site does this. */
static void split(const struct change *change, struct object *object)
{
    struct record *whole = record_copy(object->record);
    g_autoptr(GPtrArray) names = object_claims(whole, change->replica->site->id);
    while (object->views->len > 0) {
        split_off(change, object, whole, names);
    }
    struct record *rest = record_copy(object->record);
    for (guint index = 0; index < names->len; index++) {
        edit_remove_name(&change->editor, rest, names->pdata[index], REMOVAL_SPLIT);
    }
    tree_put(change->replica, rest);
    record_free(whole);
}

static void label_sides(const struct change *change, const struct place *place)
{
    g_autoptr(GArray) contenders = contenders_at(change->replica, place);
    for (guint index = 0; index < contenders->len; index++) {
        const struct contender *contender = &g_array_index(contenders, struct contender, index);
        /* An editor may be about to write its file anew, so only a person can fill that gap. */
        bool keeps_away = contender->is_aside && change->replica->agenda->choice.resolver != NULL;
        if ((contenders->len == 1 && !keeps_away) || contender->is_directory) {
            naming_confirm(change, place, contender->handle, &(struct vector){0}, NULL);
        } else {
            move_to_label(change, place, contender);
        }
    }
}

void choose_all_sides(const struct change *change, const GArray *slots)
{
    for (guint index = 0; index < slots->len; index++) {
        g_autoptr(GArray) contenders = contenders_at(
            change->replica, &g_array_index(slots, struct open_conflict, index).place);
        for (guint at = 0; at < contenders->len; at++) {
            const struct contender *contender = &g_array_index(contenders, struct contender, at);
            struct object *object = objects_load(change->replica, contender->object);
            /* The file that all sides began with must not take a label: more of them may come. */
            bool is_original = contender->was_replaced && contenders->len > 1;
            if (object->views->len > (is_original ? 0 : 1)) {
                split(change, object);
            }
        }
    }
    for (guint index = 0; index < slots->len; index++) {
        label_sides(change, &g_array_index(slots, struct open_conflict, index).place);
    }
}
