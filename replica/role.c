#include "replica/role.h"

#include "replica/store/peers.h"
#include "replica/tree/change.h"

#include <inttypes.h>

static char *role_key(const struct replica *replica)
{
    return g_strdup_printf("role.%" PRIx64, replica->id);
}

struct role replica_role(const struct replica *replica)
{
    return (struct role){replica->is_read_only, replica->via};
}

void replica_set_role(struct replica *replica, struct role role)
{
    g_autofree char *key = role_key(replica);
    if (role.is_read_only != replica->is_read_only || role.via != replica->via) {
        store_set_number(replica->site->store, key, role.via << 1 | role.is_read_only);
    }
    replica->is_read_only = role.is_read_only;
    replica->via = role.via;
}

void replica_load_role(struct replica *replica)
{
    g_autofree char *key = role_key(replica);
    uint64_t stored = store_get_number(replica->site->store, key);
    replica->is_read_only = stored & 1;
    replica->via = stored >> 1;
}

bool replica_is_read_only(const struct replica *replica)
{
    return replica->is_read_only;
}

bool replica_check_writable(const struct replica *replica, GError **error)
{
    return !replica->is_read_only ||
           error_set(error, EROFS,
                     "this site is a read-only member of volume %s; do that at another member",
                     replica->name);
}

/* Holds the repaired records as peers sent them. */
static uint64_t stage_of_originals(const struct replica *replica)
{
    return record_derive_id(replica->id, 0, "originals");
}

void role_note_repair(struct replica *replica, const struct record *record)
{
    struct store *store = replica->site->store;
    if (replica->is_read_only && !stage_contains(store, stage_of_originals(replica), record->id)) {
        g_autoptr(GBytes) encoded = record_encode(record);
        stage_put(store, stage_of_originals(replica), record->id, encoded);
    }
}

static void put_back(struct replica *replica, GBytes *encoded)
{
    struct record *record =
        record_decode(g_bytes_get_data(encoded, NULL), g_bytes_get_size(encoded));
    if (record != NULL) {
        tree_put(replica, record);
    }
}

void role_withdraw_repairs(struct replica *replica)
{
    if (!replica->is_read_only) {
        return;
    }
    struct store *store = replica->site->store;
    uint64_t stage = stage_of_originals(replica);
    for (uint64_t after = 0, before = 1; after != before;) {
        g_autoptr(GArray) rows = stage_read(store, stage, after);
        before = after;
        for (guint index = 0; index < rows->len; index++) {
            const struct staged *staged = &g_array_index(rows, struct staged, index);
            put_back(replica, staged->encoded);
            after = staged->arrival;
        }
    }
    stage_clear(store, stage);
}

void role_forget(struct replica *replica)
{
    stage_clear(replica->site->store, stage_of_originals(replica));
    replica_set_role(replica, (struct role){0});
}
