/* `resolve`: checks what an administrator asks for against the conflict, and carries it out. */
#include "replica/conflict/resolve.h"

#include "replica/conflict/choose.h"
#include "replica/conflict/destination.h"
#include "replica/conflict/parties.h"
#include "replica/conflict/report.h"
#include "replica/conflict/revision.h"
#include "replica/conflict/upload.h"
#include "replica/role.h"
#include "replica/settle.h"
#include "replica/store/conflicts.h"
#include "replica/tree/arrange.h"
#include "replica/tree/writing.h"

struct request {
    struct change change;
    const struct resolution *resolution;
    const struct content *content; /* of RESOLVE_WITH */
    uint64_t handle;               /* of the side that is to stay, or 0 */
    GArray *slots;                 /* struct open_conflict */
    struct conflict_key key;
    GArray *parties;          /* of all the slots */
    struct place destination; /* of an orphan, if the resolution has a path */
};

static const struct place *place_at(const struct request *request, guint index)
{
    return &g_array_index(request->slots, struct open_conflict, index).place;
}

static GArray *parties_at(const struct request *request, guint index)
{
    AUTO_SLOT slot = slot_load(request->change.replica, place_at(request, index), NULL);
    return parties_of(&slot, request->key);
}

/* The party at the site that is to be kept. Of two there, the first. */
static const struct party *find_kept(const struct request *request, const GArray *parties)
{
    const struct party *kept = NULL;
    for (guint index = 0; index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        g_autofree char *name = replica_site_name(request->change.replica, party->author.site);
        if (strcmp(name, request->resolution->site) == 0 &&
            (kept == NULL || (request->handle != 0 && party->handle == request->handle))) {
            kept = party;
        }
    }
    return kept;
}

/* The party that is to take the new bytes: a regular file, this site's own if there is one. */
static const struct party *find_file(const struct request *request, const GArray *parties)
{
    const struct party *found = NULL;
    for (guint index = 0; index < parties->len; index++) {
        const struct party *party = &g_array_index(parties, struct party, index);
        if (party->kind == RECORD_FILE &&
            (found == NULL ||
             (request->handle != 0 ? party->handle == request->handle : party->is_plain))) {
            found = party;
        }
    }
    return found;
}

static const struct party *find_winner(const struct request *request, const GArray *parties)
{
    return request->content != NULL ? find_file(request, parties) : find_kept(request, parties);
}

static void settle_versions(const struct request *request)
{
    if (request->resolution->kind == RESOLVE_KEEP_BOTH) {
        choose_all_sides(&request->change, request->slots);
        return;
    }
    for (guint index = 0; index < request->slots->len; index++) {
        g_autoptr(GArray) parties = parties_at(request, index);
        const struct party *winner = find_winner(request, parties);
        if (winner != NULL) {
            choose_side(&request->change, place_at(request, index), winner->handle,
                        request->content);
        }
    }
}

static bool discards(const struct request *request)
{
    enum resolution_kind kind = request->resolution->kind;
    return request->key.kind == CONFLICT_REMOVE &&
           (kind == RESOLVE_DISCARD ||
            (kind == RESOLVE_KEEP && find_kept(request, request->parties)->handle == 0));
}

static void settle_removal(const struct request *request)
{
    g_autoptr(GArray) handles = g_array_new(FALSE, FALSE, sizeof(uint64_t));
    for (guint index = 0; index < request->parties->len; index++) {
        const struct party *party = &g_array_index(request->parties, struct party, index);
        if (party->handle != 0) {
            g_array_append_val(handles, party->handle);
        }
    }
    for (guint slot = 0; slot < request->slots->len; slot++) {
        for (guint index = 0; index < handles->len; index++) {
            uint64_t handle = g_array_index(handles, uint64_t, index);
            if (discards(request) || (request->content != NULL && index + 1 < handles->len)) {
                naming_remove_tree(&request->change, place_at(request, slot), handle);
            } else if (request->destination.name != NULL) {
                destination_take(&request->change, place_at(request, slot), handle,
                                 &request->destination);
            } else {
                choose_restore(&request->change, place_at(request, slot), handle, request->content);
            }
        }
    }
}

static void settle_move(const struct request *request)
{
    if (request->resolution->kind == RESOLVE_KEEP_BOTH) {
        choose_all_places(&request->change, request->key.key);
    } else {
        choose_place(&request->change, request->key.key,
                     &find_kept(request, request->parties)->place);
    }
}

/* The first party is the one whose move was undone. */
static void settle_cycle(const struct request *request)
{
    const struct party *first = &g_array_index(request->parties, struct party, 0);
    bool can_be_redone = !place_equal(&first->place, place_at(request, 0));
    if (can_be_redone && request->resolution->kind == RESOLVE_KEEP_BOTH) {
        choose_both_moves(&request->change, request->key.key);
    } else if (can_be_redone && find_kept(request, request->parties) == first) {
        choose_undone_move(&request->change, request->key.key);
    } else {
        choose_place(&request->change, request->key.key, place_at(request, 0));
    }
}

#define CHOOSING (1 << RESOLVE_KEEP | 1 << RESOLVE_KEEP_BOTH)

static const struct {
    void (*settle)(const struct request *request);
    unsigned resolutions;
    const char *advice;
} kinds[CONFLICT_KINDS] = {
    [CONFLICT_UPDATE] = {settle_versions, CHOOSING | 1 << RESOLVE_WITH,
                         "--keep, --keep-both or --with"},
    [CONFLICT_NAME] = {settle_versions, CHOOSING | 1 << RESOLVE_WITH,
                       "--keep, --keep-both or --with"},
    [CONFLICT_REMOVE] = {settle_removal,
                         CHOOSING | 1 << RESOLVE_WITH | 1 << RESOLVE_RESTORE | 1 << RESOLVE_DISCARD,
                         "--restore or --discard"},
    [CONFLICT_MOVE] = {settle_move, CHOOSING, "--keep or --keep-both"},
    [CONFLICT_CYCLE] = {settle_cycle, CHOOSING, "--keep or --keep-both"},
};

static bool check_request(const struct request *request, GError **error)
{
    const struct resolution *resolution = request->resolution;
    const char *advice = kinds[request->key.kind].advice;
    if (request->parties->len == 0) {
        return error_set(error, EIO, "the conflict's records are damaged; run `banyan fsck`");
    }
    if (!(kinds[request->key.kind].resolutions & 1U << resolution->kind)) {
        return error_set(error, EINVAL, "that does not settle this %s conflict; use %s",
                         report_kind_name(request->key.kind), advice);
    }
    if (resolution->kind == RESOLVE_KEEP && find_kept(request, request->parties) == NULL) {
        return error_set(error, EINVAL,
                         "the site %s has no side in this conflict; see `banyan conflicts`",
                         resolution->site);
    }
    return resolution->kind != RESOLVE_WITH || find_file(request, request->parties) != NULL ||
           error_set(error, EINVAL, "no side of this conflict is a regular file; use --keep");
}

static enum outcome outcome_of(const struct request *request)
{
    if (request->resolution->kind == RESOLVE_WITH) {
        return OUTCOME_REPLACED;
    }
    if (request->key.kind == CONFLICT_REMOVE) {
        return discards(request) ? OUTCOME_DISCARDED : OUTCOME_RESTORED;
    }
    return request->resolution->kind == RESOLVE_KEEP ? OUTCOME_KEPT : OUTCOME_KEPT_BOTH;
}

static bool carry_out(struct request *request, GError **error)
{
    struct replica *replica = request->change.replica;
    request->key = g_array_index(request->slots, struct open_conflict, 0).key;
    g_autoptr(GArray) parties = request->parties = parties_of_all(replica, request->slots);
    const char *path = request->resolution->path;
    if (!check_request(request, error) ||
        (path != NULL && !destination_find(replica, path, &request->destination, error))) {
        return false;
    }
    bool keeps_one = request->resolution->kind == RESOLVE_KEEP;
    agenda_open(replica->agenda)->repairs = true;
    change_choose(&request->change, place_at(request, 0), outcome_of(request),
                  keeps_one ? find_kept(request, parties)->author.site : 0);
    kinds[request->key.kind].settle(request);
    arrange_prune(replica);
    return true;
}

bool resolve_slots(const struct change *change, GArray *slots, const struct resolution *resolution,
                   const struct content *content, uint64_t handle, GError **error)
{
    struct request request = {
        .change = *change,
        .resolution = resolution,
        .content = content,
        .handle = handle,
        .slots = slots,
    };
    return carry_out(&request, error);
}

struct replica *resolve_find(struct site *site, const char *id_text, uint64_t *id, GError **error)
{
    *id = 0;
    g_ascii_string_to_unsigned(id_text, 16, 1, ID_LIMIT - 1, id, NULL);
    for (guint index = 0; *id != 0 && index < site->replicas->len; index++) {
        if (objects_load(site->replicas->pdata[index], *id)->state == RECORD_CONFLICT) {
            return site->replicas->pdata[index];
        }
    }
    error_set(error, ENOENT, "there is no conflict %s; see `banyan conflicts`", id_text);
    return NULL;
}

/* A write that is not sealed yet may change the sides, or end the conflict. */
static void seal_sides(struct replica *replica, uint64_t id)
{
    writings_seal_promised(replica);
    struct change change = change_begin(replica, 0);
    g_autoptr(GArray) slots = conflicts_with_id(&replica->shelf, id);
    for (guint index = 0; index < slots->len; index++) {
        change_seal(&change, &g_array_index(slots, struct open_conflict, index).place);
    }
    settle(replica);
}

static bool resolve(struct site *site, const char *id_text, const struct resolution *resolution,
                    const struct content *content, GError **error)
{
    uint64_t id = 0;
    struct replica *replica = resolve_find(site, id_text, &id, error);
    if (replica == NULL) {
        return false;
    }
    if (!replica_check_writable(replica, error)) {
        return false;
    }
    seal_sides(replica, id);
    if (!revision_check(replica, id, resolution->revision, error)) {
        return false;
    }
    g_autoptr(GArray) slots = conflicts_with_id(&replica->shelf, id);
    struct change change = change_begin(replica, resolution->uid);
    if (resolution->kind != RESOLVE_UNDO) {
        return slots->len > 0
                   ? resolve_slots(&change, slots, resolution, content, 0, error)
                   : error_set(error, EALREADY,
                               "the conflict %s is resolved; --undo opens it again", id_text);
    }
    if (slots->len > 0) {
        return error_set(error, EALREADY, "the conflict %s is open; there is nothing to undo",
                         id_text);
    }
    bool undone = choose_undo(&change, id, error);
    arrange_prune(replica);
    return undone;
}

/* Without the lock. 0, with *error set, if there is no such conflict. */
static uint64_t find_volume(struct site *site, const char *id_text, GError **error)
{
    uint64_t id = 0;
    site_enter(site);
    const struct replica *replica = resolve_find(site, id_text, &id, error);
    uint64_t volume = replica != NULL ? replica->id : 0;
    site_leave(site, NULL);
    return volume;
}

bool admin_resolve(struct site *site, const char *id, const struct resolution *resolution,
                   GError **error)
{
    if (resolution->kind != RESOLVE_WITH) {
        site_enter(site);
        return site_leave_durably(site, resolve(site, id, resolution, NULL, error), error);
    }
    struct content content;
    uint64_t volume = find_volume(site, id, error);
    upload_begin(site);
    bool done = volume != 0 && upload_file(site, volume, resolution->file, &content, error);
    site_enter(site);
    done = done && resolve(site, id, resolution, &content, error);
    upload_end(site);
    return site_leave_durably(site, done, error);
}
