#include "replica/tree/holders.h"

#include "replica/tree/agenda.h"
#include "replica/tree/names.h"
#include "replica/tree/views.h"

static uint64_t holder_of(struct replica *replica, const struct place *place)
{
    uint64_t handle = names_lookup(replica, place->parent, place->name).handle;
    const struct pending *pending = agenda_find_slot(replica->agenda, place);
    return handle == 0 && pending != NULL ? pending->inherited : handle;
}

bool holders_had_name(const struct object *object, const struct place *place)
{
    return object->views->len > 0 && views_get(object, holder_of(object->replica, place)) != NULL;
}

/* A repair keeps a name's dot. A peer that has repaired it may have removed it too. */
static const struct fact *earlier_form(const struct fact *fact, const struct record *old)
{
    if (fact->kind != FACT_NAME && fact->kind != FACT_REMOVAL) {
        return NULL;
    }
    const struct fact *was = record_find(old, fact->dot);
    if (was == NULL && fact->kind == FACT_REMOVAL) {
        was = object_location(old);
    }
    return was != NULL && g_strcmp0(was->place.name, fact->place.name) == 0 ? was : NULL;
}

void holders_carry(const struct object *object, const struct record *old)
{
    struct replica *replica = object->replica;
    for (guint index = 0; index < object->record->facts->len; index++) {
        const struct fact *fact = object->record->facts->pdata[index];
        const struct fact *was = earlier_form(fact, old);
        if (was != NULL && was->place.parent != fact->place.parent &&
            holders_had_name(object, &was->place)) {
            uint64_t holder = holder_of(replica, &was->place);
            agenda_add_slot(replica->agenda, &fact->place, object->id)->inherited = holder;
        }
    }
}
