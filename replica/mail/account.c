/* One conflict, as far as its readers may know it. */
#include "replica/mail/cases.h"
#include "replica/mail/involved.h"
#include "replica/tree/arrange.h"
#include "replica/tree/paths.h"

struct sight {
    struct replica *replica;
    const GArray *readers;
    const GArray *users; /* of struct involvement */
};

/* A user's groups are known only to their client, so the group and the others must both allow. */
static bool can_list_path(struct replica *replica, uint32_t uid, uint64_t directory)
{
    if (uid == 0) {
        return true;
    }
    if (!paths_is_within(replica, directory, ROOT_ID)) {
        return false;
    }
    for (uint64_t id = directory; id != 0; id = paths_parent(replica, id)) {
        const struct ownership *ownership = &objects_load(replica, id)->ownership;
        uint32_t needed = ownership->uid == uid ? 0500 : 0055;
        if ((ownership->mode & needed) != needed) {
            return false;
        }
    }
    return true;
}

/* Whatever groups the user is in. Someone else may have moved a user's file to such a place. */
static bool is_shut_out(struct replica *replica, uint32_t uid, uint64_t directory)
{
    for (unsigned depth = 0; directory != 0 && depth < PATHS_DEPTH_MAX; depth++) {
        const struct object *object = objects_load(replica, directory);
        if (record_latest(object->record, FACT_MODE) != NULL && object->ownership.uid != uid &&
            (object->ownership.mode & 0011) == 0) {
            return true;
        }
        directory = paths_parent(replica, directory);
    }
    return false;
}

static bool has_stake(const struct sight *sight, uint32_t uid, const struct place *place)
{
    for (guint index = 0; index < sight->users->len; index++) {
        const struct involvement *user = &g_array_index(sight->users, struct involvement, index);
        if (user->uid == uid && place_equal(user->place, place)) {
            return true;
        }
    }
    return false;
}

static char *visible_path(const struct sight *sight, const struct place *place)
{
    for (guint index = 0; index < sight->readers->len; index++) {
        uint32_t uid = g_array_index(sight->readers, uint32_t, index);
        if (can_list_path(sight->replica, uid, place->parent) ||
            (has_stake(sight, uid, place) && !is_shut_out(sight->replica, uid, place->parent))) {
            return paths_of(sight->replica, place);
        }
    }
    return NULL;
}

static char *bare_name(const struct sight *sight)
{
    for (guint index = 0; index < sight->users->len; index++) {
        const struct involvement *user = &g_array_index(sight->users, struct involvement, index);
        for (guint at = 0; at < sight->readers->len; at++) {
            if (g_array_index(sight->readers, uint32_t, at) == user->uid) {
                return g_strconcat(CASE_HIDDEN "/", user->place->name, NULL);
            }
        }
    }
    return g_strdup(CASE_HIDDEN);
}

static bool is_side_by_side(struct replica *replica, enum conflict_kind kind, const GArray *parties)
{
    bool holds = (kind == CONFLICT_UPDATE || kind == CONFLICT_NAME) && parties->len > 1 &&
                 !replica->block_conflicts;
    for (guint index = 0; holds && index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        holds = party->has_content;
        for (guint before = 0; holds && before < index; before++) {
            const struct party *other = &g_array_index(parties, struct party, before);
            holds = other->author.site != party->author.site &&
                    place_equal(&other->place, &party->place);
        }
    }
    return holds;
}

/* A message offers this path to `rm`, so it must not be that of some other file. */
static char *copy_path(struct replica *replica, const struct party *party)
{
    g_autofree char *name = arrange_copy_name(replica, party->place.parent, party->place.name,
                                              party->author.site, party->handle);
    return paths_shown(replica, party->place.parent, name);
}

static void clear_side(void *element)
{
    struct case_side *side = element;
    g_free(side->site);
    g_free(side->path);
    g_free(side->shown);
    g_free(side->copy);
}

static void add_side(struct case_account *account, const struct sight *sight,
                     const struct party *party)
{
    struct case_side side = {
        .site = replica_site_name(sight->replica, party->author.site),
        .author = party->author,
        .is_removal = involved_is_removal(account->kind, party),
        .is_directory = party->kind == RECORD_DIRECTORY,
        .has_size = party->has_content,
        .size = party->content.size,
        .path = visible_path(sight, &party->place),
    };
    if (side.path != NULL && party->handle != 0) {
        side.shown = parties_shown_path(sight->replica, party);
    }
    if (side.path != NULL && account->is_side_by_side) {
        side.copy = copy_path(sight->replica, party);
    }
    if (account->path == NULL) {
        account->path = g_strdup(side.path);
    }
    account->is_side_by_side &= side.path != NULL;
    g_array_append_val(account->sides, side);
}

static int compare_sides(const void *left, const void *right)
{
    return strcmp(((const struct case_side *)left)->site, ((const struct case_side *)right)->site);
}

static struct case_account *give_account(struct replica *replica, uint64_t conflict,
                                         const GArray *readers)
{
    g_autoptr(GArray) rows = conflicts_with_id(&replica->shelf, conflict);
    if (rows->len == 0) {
        return NULL;
    }
    const struct open_conflict *first = &g_array_index(rows, struct open_conflict, 0);
    g_autoptr(GArray) parties = parties_of_all(replica, rows);
    g_autoptr(GArray) users = involved_users(replica, rows, parties);
    struct sight sight = {replica, readers, users};
    struct case_account *account = g_new(struct case_account, 1);
    *account = (struct case_account){
        .id = conflict,
        .kind = first->key.kind,
        .volume = g_strdup(replica->name),
        .path = visible_path(&sight, &first->place),
        .is_side_by_side = is_side_by_side(replica, first->key.kind, parties),
        .sides = g_array_new(FALSE, FALSE, sizeof(struct case_side)),
    };
    g_array_set_clear_func(account->sides, clear_side);
    for (guint index = 0; index < parties->len; index++) {
        add_side(account, &sight, &g_array_index(parties, struct party, index));
    }
    if (account->path == NULL) {
        account->path = bare_name(&sight);
    }
    g_array_sort(account->sides, compare_sides);
    return account;
}

struct case_account *cases_account(struct site *site, uint64_t volume, uint64_t conflict,
                                   const GArray *readers)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, volume);
    struct case_account *account =
        replica != NULL ? give_account(replica, conflict, readers) : NULL;
    site_leave(site, NULL);
    return account;
}

void case_account_free(struct case_account *account)
{
    g_array_unref(account->sides);
    g_free(account->volume);
    g_free(account->path);
    g_free(account);
}
