#include "replica/conflict/parties.h"

#include "replica/store/conflicts.h"
#include "replica/tree/paths.h"

static void add_key(GArray *keys, enum conflict_kind kind, uint64_t key)
{
    for (guint index = 0; index < keys->len; index++) {
        const struct conflict_key *other = &g_array_index(keys, struct conflict_key, index);
        if (other->kind == kind && other->key == key) {
            return;
        }
    }
    struct conflict_key added = {kind, key};
    g_array_append_val(keys, added);
}

GArray *parties_conflicts(const struct slot *slot)
{
    GArray *keys = g_array_new(FALSE, FALSE, sizeof(struct conflict_key));
    for (enum face face = 0; face < FACES; face++) {
        g_autoptr(GArray) claims = slot_shared_claims(slot, face);
        struct conflict_key shared =
            face == FACE_TREE ? slot_conflict(claims) : (struct conflict_key){0};
        if (shared.kind != CONFLICT_NONE) {
            add_key(keys, shared.kind, shared.key);
        }
        for (guint index = 0; index < claims->len; index++) {
            const struct claim *claim = &g_array_index(claims, struct claim, index);
            if (face == FACE_ORPHANAGE) {
                add_key(keys, CONFLICT_REMOVE, claim->record->id);
            }
            if (object_has_rival_moves(claim->record)) {
                add_key(keys, CONFLICT_MOVE, claim->record->id);
            }
            if (claim->version == NULL && (claim->name->flags & NAME_UNDONE)) {
                add_key(keys, CONFLICT_CYCLE, claim->record->id);
            }
        }
    }
    return keys;
}

static void add_party(GArray *parties, const struct author *author, const struct place *place,
                      const struct claim *claim)
{
    struct party party = {.author = *author, .place = {place->parent, g_strdup(place->name)}};
    if (claim != NULL) {
        party.handle = claim->handle;
        party.kind = claim->record->kind;
        party.is_plain = !claim->is_copy;
        party.has_content = claim->version != NULL;
        party.content = party.has_content ? claim->version->content : party.content;
    }
    g_array_append_val(parties, party);
}

/* What is in a removed directory is there by its last write or by its name, whichever is later. */
static const struct author *author_of_orphan(const struct claim *claim)
{
    bool named_later = claim->name->kind == FACT_NAME && claim->version != NULL &&
                       !vector_covers(&claim->version->seen, claim->name->dot);
    return named_later ? &claim->name->author : claim_author(claim);
}

static void add_removal_parties(GArray *parties, const struct slot *slot, uint64_t id)
{
    const struct fact *removal = NULL;
    for (guint index = 0; index < slot->claims[FACE_ORPHANAGE]->len; index++) {
        const struct claim *claim = slot_claim(slot, FACE_ORPHANAGE, index);
        if (claim->record->id == id) {
            add_party(parties, author_of_orphan(claim), slot->place, claim);
            removal = claim->name;
        }
    }
    if (removal != NULL && removal->kind != FACT_REMOVAL) {
        removal = object_location(objects_load(slot->replica, slot->place->parent)->record);
    }
    if (removal != NULL) {
        add_party(parties, &removal->author, slot->place, NULL);
    }
}

const struct record *parties_rival_move(struct replica *replica, const struct record *undone)
{
    const struct record *rival = NULL;
    uint64_t id = paths_resolve(replica, object_location(undone)->origin.parent);
    if (!paths_is_within(replica, id, undone->id)) {
        return NULL;
    }
    for (; id != undone->id; id = paths_parent(replica, id)) {
        const struct record *record = objects_load(replica, id)->record;
        const struct fact *name = object_location(record);
        bool came_from_outside =
            name->origin.name != NULL && !(name->flags & NAME_UNDONE) && object_is_named(record) &&
            !paths_is_within(replica, paths_resolve(replica, name->origin.parent), undone->id);
        if (came_from_outside &&
            (rival == NULL || dot_compare(name->dot, object_location(rival)->dot) > 0)) {
            rival = record;
        }
    }
    return rival;
}

static void add_cycle_parties(GArray *parties, const struct slot *slot, const struct record *record)
{
    const struct fact *name = object_location(record);
    const struct record *rival = parties_rival_move(slot->replica, record);
    add_party(parties, &name->author, name->origin.name != NULL ? &name->origin : &name->place,
              NULL);
    if (rival != NULL) {
        add_party(parties, &object_location(rival)->author, &object_location(rival)->place, NULL);
    }
}

static void clear_party(void *party)
{
    g_free(((struct party *)party)->place.name);
}

GArray *parties_of(const struct slot *slot, struct conflict_key key)
{
    GArray *parties = g_array_new(FALSE, FALSE, sizeof(struct party));
    g_array_set_clear_func(parties, clear_party);
    if (key.kind == CONFLICT_UPDATE || key.kind == CONFLICT_NAME) {
        g_autoptr(GArray) claims = slot_shared_claims(slot, FACE_TREE);
        for (guint index = 0; index < claims->len; index++) {
            const struct claim *claim = &g_array_index(claims, struct claim, index);
            add_party(parties, claim_author(claim), slot->place, claim);
        }
        return parties;
    }
    const struct record *record = objects_load(slot->replica, key.key)->record;
    if (key.kind == CONFLICT_REMOVE) {
        add_removal_parties(parties, slot, key.key);
    } else if (key.kind == CONFLICT_MOVE) {
        RECORD_EACH (name, record, FACT_NAME) {
            add_party(parties, &name->author, &name->place, NULL);
        }
    } else if (object_location(record) != NULL) {
        add_cycle_parties(parties, slot, record);
    }
    return parties;
}

static bool has_party(const GArray *parties, const struct party *party)
{
    for (guint index = 0; index < parties->len; index++) {
        const struct party *other = &g_array_index(parties, struct party, index);
        if (other->handle == party->handle &&
            (party->handle != 0 || other->author.site == party->author.site)) {
            return true;
        }
    }
    return false;
}

GArray *parties_of_all(struct replica *replica, const GArray *slots)
{
    GArray *all = g_array_new(FALSE, FALSE, sizeof(struct party));
    g_array_set_clear_func(all, clear_party);
    for (guint index = 0; index < slots->len; index++) {
        const struct open_conflict *row = &g_array_index(slots, struct open_conflict, index);
        AUTO_SLOT slot = slot_load(replica, &row->place, NULL);
        g_autoptr(GArray) parties = parties_of(&slot, row->key);
        for (guint at = 0; at < parties->len; at++) {
            struct party *party = &g_array_index(parties, struct party, at);
            if (index == 0 || !has_party(all, party)) {
                g_array_append_vals(all, party, 1);
                party->place.name = NULL;
            }
        }
    }
    return all;
}

char *parties_shown_path(struct replica *replica, const struct party *party)
{
    AUTO_SLOT slot = slot_load(replica, &party->place, NULL);
    const struct entry *entry = slot_find_entry(&slot, party->handle, SPACE_MIRROR);
    entry = entry != NULL ? entry : slot_find_entry(&slot, party->handle, SPACE_FILE);
    return entry != NULL ? paths_shown(replica, entry->directory, entry->name)
                         : paths_of(replica, &party->place);
}
