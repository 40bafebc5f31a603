#include "replica/tree/agenda.h"

struct agenda *agenda_new(bool *any_is_open)
{
    struct agenda *agenda = g_new0(struct agenda, 1);
    agenda->any_is_open = any_is_open;
    agenda->slots = g_hash_table_new(place_hash, place_matches);
    agenda->touched = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    agenda->bequests = g_array_new(FALSE, FALSE, sizeof(struct bequest));
    agenda->former = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
    agenda->stamped = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    return agenda;
}

void agenda_free(struct agenda *agenda)
{
    agenda_end_choice(agenda);
    g_queue_clear(&agenda->to_repair);
    g_queue_clear_full(&agenda->to_arrange, (GDestroyNotify)pending_free);
    g_hash_table_unref(agenda->slots);
    g_array_unref(agenda->touched);
    g_array_unref(agenda->bequests);
    g_hash_table_unref(agenda->former);
    g_array_unref(agenda->stamped);
    g_free(agenda);
}

struct agenda *agenda_open(struct agenda *agenda)
{
    agenda->is_open = true;
    *agenda->any_is_open = true;
    return agenda;
}

struct pending *agenda_find_slot(const struct agenda *agenda, const struct place *place)
{
    return g_hash_table_lookup(agenda->slots, place);
}

struct pending *agenda_add_slot(struct agenda *agenda, const struct place *place,
                                uint64_t candidate)
{
    struct pending *pending = agenda_find_slot(agenda_open(agenda), place);
    if (pending == NULL) {
        pending = g_new0(struct pending, 1);
        pending->place = (struct place){place->parent, g_strdup(place->name)};
        pending->candidates = g_array_new(FALSE, FALSE, sizeof(uint64_t));
        g_hash_table_insert(agenda->slots, &pending->place, pending);
        g_queue_push_tail(&agenda->to_arrange, pending);
    }
    if (candidate != 0) {
        g_array_append_val(pending->candidates, candidate);
    }
    if (agenda->repairs && !pending->awaits_repair) {
        pending->awaits_repair = true;
        g_queue_push_tail(&agenda->to_repair, pending);
    }
    return pending;
}

struct pending *agenda_take_slot(struct agenda *agenda)
{
    struct pending *pending = g_queue_pop_head(&agenda->to_arrange);
    if (pending != NULL) {
        g_hash_table_remove(agenda->slots, &pending->place);
    }
    return pending;
}

void pending_free(struct pending *pending)
{
    g_free(pending->place.name);
    g_array_unref(pending->candidates);
    g_free(pending);
}

void agenda_add_former(struct agenda *agenda, const struct former_directory *former)
{
    if (!g_hash_table_contains(agenda_open(agenda)->former, &former->id)) {
        struct former_directory *copy = g_memdup2(former, sizeof *former);
        g_hash_table_insert(agenda->former, &copy->id, copy);
    }
}

void agenda_add_bequest(struct agenda *agenda, uint64_t object, const struct view *view)
{
    struct bequest bequest = {object, *view};
    g_array_append_val(agenda_open(agenda)->bequests, bequest);
}

void agenda_choose(struct agenda *agenda, enum outcome outcome, uint32_t uid, uint64_t kept_site)
{
    GHashTable *before = agenda->choice.before;
    if (before == NULL) {
        before =
            g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, (GDestroyNotify)record_free);
    }
    agenda_open(agenda)->choice =
        (struct choice){outcome, uid, kept_site, before, agenda->choice.resolver, 0};
}

void agenda_end_choice(struct agenda *agenda)
{
    g_clear_pointer(&agenda->choice.before, g_hash_table_unref);
    agenda->choice = (struct choice){0};
}
