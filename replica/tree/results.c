#include "replica/tree/results.h"

#include "base/pack.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

static bool has_input(const GArray *inputs, struct dot dot)
{
    for (guint index = 0; index < inputs->len; index++) {
        if (dot_equal(g_array_index(inputs, struct dot, index), dot)) {
            return true;
        }
    }
    return false;
}

static void add_input(GArray *inputs, struct dot dot)
{
    if (!has_input(inputs, dot)) {
        g_array_append_val(inputs, dot);
    }
}

static void add_listed(GArray *inputs, GBytes *data)
{
    struct unpacker in = {0};
    in.next = data != NULL ? g_bytes_get_data(data, &in.left) : NULL;
    while (in.left > 0 && !in.failed) {
        struct dot dot = {.writer = unpack_number(&in)};
        dot.counter = unpack_number(&in);
        add_input(inputs, dot);
    }
}

static bool is_result(const struct fact *version)
{
    return (version->flags & VERSION_AUTOMATIC) && version->data != NULL;
}

static bool stands_for(const struct record *record, const struct fact *version,
                       const struct content *content)
{
    return content_equal(&version->content, content) && object_version_is_live(record, version);
}

void results_add_inputs(GArray *inputs, const struct record *record, const struct content *content)
{
    RECORD_EACH (version, record, FACT_VERSION) {
        if (stands_for(record, version, content) && is_result(version)) {
            add_listed(inputs, version->data);
        } else if (stands_for(record, version, content)) {
            add_input(inputs, version->dot);
        }
    }
}

uint64_t results_reach(const struct record *record, const struct content *content, uint64_t writer)
{
    uint64_t reach = 0;
    for (guint index = 0; index < record->facts->len; index++) {
        const struct fact *fact = record->facts->pdata[index];
        if (fact->kind != FACT_VERSION || stands_for(record, fact, content)) {
            reach = MAX(reach, vector_counter(&fact->vector, writer));
        }
    }
    return reach;
}

void results_mark(struct record *record, const struct fact *version, const GArray *inputs,
                  uint64_t reach)
{
    GByteArray *listed = g_byte_array_new();
    for (guint index = 0; index < inputs->len; index++) {
        pack_number(listed, g_array_index(inputs, struct dot, index).writer);
        pack_number(listed, g_array_index(inputs, struct dot, index).counter);
    }
    g_autoptr(GBytes) data = g_byte_array_free_to_bytes(listed);
    struct fact marked = *version;
    marked.flags |= VERSION_AUTOMATIC;
    marked.data = data;
    marked.lineage = reach;
    record_amend(record, &marked);
}

static GArray *listed_by(const struct fact *version, const struct fact *name)
{
    GArray *inputs = g_array_new(FALSE, FALSE, sizeof(struct dot));
    add_listed(inputs, version->data != NULL ? version->data : name->data);
    return inputs;
}

static bool covers_shared(const struct vector *vector, const struct claim *one,
                          const struct claim *other)
{
    g_autoptr(GArray) ones = listed_by(one->version, one->name);
    g_autoptr(GArray) others = listed_by(other->version, other->name);
    bool covers = true;
    for (guint index = 0; covers && index < ones->len; index++) {
        struct dot input = g_array_index(ones, struct dot, index);
        covers = !has_input(others, input) || vector_covers(vector, input);
    }
    return covers;
}

/* A result's vector covers all that its writer did before, also to sides that it does not have. */
static bool only_seems_to_descend(const struct fact *version, const struct vector *ancestor)
{
    uint64_t counter = vector_counter(ancestor, version->dot.writer);
    return is_result(version) && counter > version->lineage && counter < version->dot.counter;
}

bool results_allow_ancestor(const struct slot *slot, const struct vector *ancestor)
{
    g_autoptr(GArray) claims = slot_shared_claims(slot, FACE_TREE);
    for (guint index = 0; index < claims->len; index++) {
        const struct claim *claim = &g_array_index(claims, struct claim, index);
        if (claim->version != NULL && only_seems_to_descend(claim->version, ancestor)) {
            return false;
        }
        bool is_edit = claim->version != NULL && !is_result(claim->version);
        for (guint at = 0; is_edit && at < claims->len; at++) {
            const struct claim *other = &g_array_index(claims, struct claim, at);
            if (at != index && other->version != NULL && !covers_shared(ancestor, claim, other)) {
                return false;
            }
        }
    }
    return true;
}

/* The writer comes first, so that the results of one run on several files win together. */
static bool comes_first(struct dot left, struct dot right)
{
    return left.writer != right.writer ? left.writer < right.writer : left.counter > right.counter;
}

/*
 * A person's version carries the inputs of the result that it was written over. This is a strict
 * order, so whatever each site drops, some version is dropped by none.
 */
static bool outdoes(const struct fact *rival, const struct fact *rival_name,
                    const struct fact *result)
{
    g_autoptr(GArray) ours = listed_by(result, result);
    g_autoptr(GArray) theirs = listed_by(rival, rival_name);
    for (guint index = 0; index < ours->len; index++) {
        if (!has_input(theirs, g_array_index(ours, struct dot, index))) {
            return false;
        }
    }
    return ours->len > 0 &&
           (!is_result(rival) || theirs->len > ours->len || comes_first(rival->dot, result->dot));
}

static bool claim_outdoes(const struct claim *rival, const struct fact *result)
{
    RECORD_EACH (version, rival->record, FACT_VERSION) {
        if (stands_for(rival->record, version, &rival->version->content) &&
            outdoes(version, rival->name, result)) {
            return true;
        }
    }
    return false;
}

static bool is_outdone_by(const struct claim *claim, const struct claim *rival)
{
    RECORD_EACH (version, claim->record, FACT_VERSION) {
        if (stands_for(claim->record, version, &claim->version->content) &&
            !(is_result(version) && claim_outdoes(rival, version))) {
            return false;
        }
    }
    return true;
}

/* Clients keep their handle, as they would if the rival had been written over the result. */
static void give_way(struct object *object, struct view *view, const struct claim *rival)
{
    struct record *rest = tree_without_view(object, view);
    if (rival->record == object->record && rival->is_new) {
        view_set_content(object, view, &rival->version->content);
        view_touch(object, view, false);
    }
    tree_put(object->replica, rest);
}

static bool drop(const struct slot *slot, const struct claim *claim, const struct claim *rival)
{
    struct object *object = objects_load(slot->replica, claim->record->id);
    struct view *view = views_get(object, claim->handle);
    if (view->writing != NULL) {
        return false;
    }
    if (object->views->len == 1) {
        struct editor editor = replica_editor(slot->replica, 0);
        struct record *record = record_copy(claim->record);
        edit_remove_name(&editor, record, claim->name, REMOVAL_SUCCEEDED);
        tree_put(slot->replica, record);
        return true;
    }
    if (rival->record != claim->record && object->links > 1) {
        return false;
    }
    give_way(object, view, rival);
    return true;
}

bool results_drop_outdone(const struct slot *slot)
{
    if (slot->claims[FACE_TREE]->len < 2) {
        return false;
    }
    g_autoptr(GArray) claims = slot_shared_claims(slot, FACE_TREE);
    for (guint index = 0; index < claims->len; index++) {
        const struct claim *claim = &g_array_index(claims, struct claim, index);
        for (guint other = 0; claim->version != NULL && other < claims->len; other++) {
            const struct claim *rival = &g_array_index(claims, struct claim, other);
            if (other != index && rival->version != NULL && is_outdone_by(claim, rival) &&
                drop(slot, claim, rival)) {
                return true;
            }
        }
    }
    return false;
}
