#include "replica/fs/succession.h"

#include "replica/tree/change.h"
#include "replica/tree/names.h"

#define VACANCIES_MAX 50000

struct vacancy {
    struct fact *name; /* with the lineage spelled out, and the holder's effective vector */
    uint64_t object;
    uint64_t counter; /* no later than the dot that vacated it */
    struct vacancies *owner;
    GList link; /* in the site's queue, oldest first */
};

struct vacancies {
    GHashTable *by_place;
    GQueue *by_age; /* shared by all volumes, so that they share one bound */
};

static void vacancy_free(void *pointer)
{
    struct vacancy *vacancy = pointer;
    g_queue_unlink(vacancy->owner->by_age, &vacancy->link);
    fact_unref(vacancy->name);
    g_free(vacancy);
}

struct vacancies *vacancies_new(struct site *site)
{
    struct vacancies *vacancies = g_new0(struct vacancies, 1);
    vacancies->by_place = g_hash_table_new_full(place_hash, place_matches, NULL, vacancy_free);
    const struct replica *other = site->replicas->len > 0 ? site->replicas->pdata[0] : NULL;
    vacancies->by_age =
        other != NULL ? g_rc_box_acquire(other->vacancies->by_age) : g_rc_box_new0(GQueue);
    return vacancies;
}

void vacancies_free(struct vacancies *vacancies)
{
    g_hash_table_unref(vacancies->by_place);
    g_rc_box_release(vacancies->by_age);
    g_free(vacancies);
}

static void forget(struct vacancy *vacancy)
{
    if (vacancy != NULL) {
        g_hash_table_remove(vacancy->owner->by_place, &vacancy->name->place);
    }
}

struct vacancy *succession_vacate(const struct change *change, const struct place *place,
                                  uint64_t handle)
{
    struct vacancies *vacancies = change->replica->vacancies;
    struct claimant claimant;
    forget(g_hash_table_lookup(vacancies->by_place, place));
    if (!naming_find(change, place, handle, &claimant) || claimant.version == NULL ||
        claimant.object->is_site_local || (claimant.name->flags & NAME_HELD)) {
        return NULL;
    }
    if (vacancies->by_age->length >= VACANCIES_MAX) {
        forget(vacancies->by_age->head->data);
    }
    struct fact name = {
        .place = *place,
        .lineage = object_lineage(claimant.object->record, claimant.name),
        .vector = object_effective_vector(claimant.name, claimant.version),
        .data = claimant.version->data != NULL ? claimant.version->data : claimant.name->data,
    };
    struct vacancy *vacancy = g_new0(struct vacancy, 1);
    vacancy->name = fact_new(&name);
    vacancy->counter = change->replica->last.counter + 1;
    vacancy->owner = vacancies;
    vacancy->link.data = vacancy;
    vector_clear(&name.vector);
    g_hash_table_insert(vacancies->by_place, &vacancy->name->place, vacancy);
    g_queue_push_tail_link(vacancies->by_age, &vacancy->link);
    return vacancy;
}

void succession_left_by(struct vacancy *vacancy, uint64_t object)
{
    if (vacancy != NULL) {
        vacancy->object = object;
    }
}

struct object *succession_put(const struct change *change, struct record *record,
                              const struct fact *model, const struct place *place)
{
    struct replica *replica = change->replica;
    struct vacancy *vacancy = g_hash_table_lookup(replica->vacancies->by_place, place);
    bool succeeds = vacancy != NULL && !object_is_directory(record);
    const struct object *predecessor = succeeds ? objects_get(replica, vacancy->object) : NULL;
    /* One that has become an orphan meanwhile stays where the orphanage shows it. */
    if (predecessor != NULL && predecessor->id != record->id &&
        (object_is_named(predecessor->record) || predecessor->state == STATE_TOMBSTONE)) {
        struct record *noted = record_copy(predecessor->record);
        edit_note_successor(&change->editor, noted, vacancy->name, vacancy->counter);
        tree_put(replica, noted);
    }
    struct object *object = naming_put(change, record, succeeds ? vacancy->name : model, place);
    forget(vacancy);
    return object;
}

void succession_check_vacancy(struct replica *replica, const struct place *place)
{
    struct vacancy *vacancy = g_hash_table_lookup(replica->vacancies->by_place, place);
    if (vacancy != NULL && names_lookup(replica, place->parent, place->name).handle != 0) {
        forget(vacancy);
    }
}
