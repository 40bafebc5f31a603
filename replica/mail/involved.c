#include "replica/mail/involved.h"

bool involved_is_removal(enum conflict_kind kind, const struct party *party)
{
    return kind == CONFLICT_REMOVE && party->handle == 0;
}

static void add_user(GArray *users, uint32_t uid, const struct place *place)
{
    struct involvement user = {uid, place};
    g_array_append_val(users, user);
}

static void add_owner(GArray *users, struct replica *replica, const struct party *party)
{
    AUTO_SLOT slot = slot_load(replica, &party->place, NULL);
    const struct claim *claim = slot_find(&slot, party->handle);
    if (claim != NULL) {
        add_user(users, object_ownership(claim->record).uid, &party->place);
    }
}

GArray *involved_users(struct replica *replica, const GArray *rows, const GArray *parties)
{
    GArray *users = g_array_new(FALSE, FALSE, sizeof(struct involvement));
    const struct open_conflict *first = &g_array_index(rows, struct open_conflict, 0);
    if (first->key.kind == CONFLICT_MOVE || first->key.kind == CONFLICT_CYCLE) {
        add_user(users, objects_load(replica, first->key.key)->ownership.uid, &first->place);
    }
    for (guint index = 0; index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        /* Who removed a tree wrote no version, and need never have seen this name. */
        if (!involved_is_removal(first->key.kind, party)) {
            add_user(users, party->author.uid, &party->place);
        }
        if (party->handle != 0) {
            add_owner(users, replica, party);
        }
    }
    return users;
}
