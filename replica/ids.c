#include "replica/ids.h"

#include "replica/state.h"

#define PAIRS_MAX 1000

enum side {
    SIDE_LOCAL,
    SIDE_VOLUME,
};

struct pair {
    uint32_t ids[2]; /* by enum side */
};

static const struct pair *find_pair(const GArray *pairs, enum side side, uint32_t id)
{
    for (guint index = 0; pairs != NULL && index < pairs->len; index++) {
        const struct pair *pair = &g_array_index(pairs, struct pair, index);
        if (pair->ids[side] == id) {
            return pair;
        }
    }
    return NULL;
}

/* Root must stay root, and (uid_t)-1 is no id. */
static bool parse_id(const char *text, uint32_t *id)
{
    guint64 number = 0;
    bool is_valid = g_ascii_string_to_unsigned(text, 10, 1, UINT32_MAX - 1, &number, NULL);
    *id = (uint32_t)number;
    return is_valid;
}

static bool add_pair(GArray *pairs, const char *word, GError **error)
{
    g_auto(GStrv) halves = g_strsplit(word, ":", -1);
    struct pair pair;
    if (g_strv_length(halves) != 2 || !parse_id(halves[0], &pair.ids[SIDE_LOCAL]) ||
        !parse_id(halves[1], &pair.ids[SIDE_VOLUME])) {
        return error_set(error, EINVAL,
                         "'%s' is not valid; write LOCAL:VOLUME with ids above 0, as in 501:1000",
                         word);
    }
    if (find_pair(pairs, SIDE_LOCAL, pair.ids[SIDE_LOCAL]) != NULL ||
        find_pair(pairs, SIDE_VOLUME, pair.ids[SIDE_VOLUME]) != NULL) {
        return error_set(error, EINVAL, "'%s' maps an id again; give each id once on its side",
                         word);
    }
    g_array_append_val(pairs, pair);
    return pairs->len <= PAIRS_MAX ||
           error_set(error, EINVAL, "the map is too long; give at most %d pairs", PAIRS_MAX);
}

static GArray *parse_map(const char *text, GError **error)
{
    g_autoptr(GArray) pairs = g_array_new(FALSE, FALSE, sizeof(struct pair));
    g_auto(GStrv) words = g_strsplit_set(text, ", \t", -1);
    for (char **word = words; *word != NULL; word++) {
        if (**word != '\0' && !add_pair(pairs, *word, error)) {
            return NULL;
        }
    }
    return g_steal_pointer(&pairs);
}

bool ids_check_map(const char *text, GError **error)
{
    g_autoptr(GArray) pairs = parse_map(text, error);
    return pairs != NULL;
}

void site_map_ids(struct site *site, const char *users, const char *groups)
{
    site->user_map = parse_map(users, NULL);
    site->group_map = parse_map(groups, NULL);
}

/*
 * With 501:1000, the local user 1000 must not become the volumes' 1000 as well. An id whose own
 * number is taken gets the one that its chain of pairs has left free: here, 501.
 */
static uint32_t convert(const struct site *site, enum id_kind kind, enum side from, uint32_t id)
{
    const GArray *pairs = kind == ID_USER ? site->user_map : site->group_map;
    enum side to = from == SIDE_LOCAL ? SIDE_VOLUME : SIDE_LOCAL;
    const struct pair *pair = find_pair(pairs, from, id);
    if (pair != NULL) {
        return pair->ids[to];
    }
    while ((pair = find_pair(pairs, to, id)) != NULL) {
        id = pair->ids[from];
    }
    return id;
}

uint32_t site_volume_id(const struct site *site, enum id_kind kind, uint32_t local)
{
    return convert(site, kind, SIDE_LOCAL, local);
}

uint32_t site_local_id(const struct site *site, enum id_kind kind, uint32_t id)
{
    return convert(site, kind, SIDE_VOLUME, id);
}

void ids_caller_to_volume(const struct site *site, struct caller *caller)
{
    caller->uid = site_volume_id(site, ID_USER, caller->uid);
    caller->gid = site_volume_id(site, ID_GROUP, caller->gid);
    for (uint32_t index = 0; index < caller->group_count; index++) {
        caller->groups[index] = site_volume_id(site, ID_GROUP, caller->groups[index]);
    }
}

void ids_settings_to_volume(const struct site *site, struct new_attributes *set)
{
    set->uid = site_volume_id(site, ID_USER, set->uid);
    set->gid = site_volume_id(site, ID_GROUP, set->gid);
}

struct attributes ids_attributes_to_local(const struct site *site,
                                          const struct attributes *attributes)
{
    struct attributes local = *attributes;
    local.uid = site_local_id(site, ID_USER, attributes->uid);
    local.gid = site_local_id(site, ID_GROUP, attributes->gid);
    return local;
}
