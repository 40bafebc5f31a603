#include "replica/activity/recorder.h"

#include "replica/activity/ledger.h"
#include "replica/sync/exchanges.h"

/* Arrays of struct exchange_state, by volume. The keys are in `all`. */
static GHashTable *group_exchanges(const GArray *all)
{
    GHashTable *groups =
        g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, (GDestroyNotify)g_array_unref);
    for (guint index = 0; index < all->len; index++) {
        struct exchange_state *state = &g_array_index(all, struct exchange_state, index);
        GArray *group = g_hash_table_lookup(groups, &state->volume);
        if (group == NULL) {
            group = g_array_new(FALSE, FALSE, sizeof *state);
            g_hash_table_insert(groups, &state->volume, group);
        }
        g_array_append_vals(group, state, 1);
    }
    return groups;
}

static void sample_volume(struct activity *activity, struct replica *replica, GHashTable *groups)
{
    static const GArray none;
    const GArray *group = g_hash_table_lookup(groups, &replica->id);
    const GArray *exchanges = group != NULL ? group : &none;
    struct volume_ledger *ledger = g_hash_table_lookup(activity->ledgers, &replica->id);
    if (ledger == NULL) {
        ledger = volume_ledger_open(replica, exchanges);
        if (ledger == NULL) {
            return;
        }
        g_hash_table_insert(activity->ledgers, &ledger->volume, ledger);
    }
    volume_ledger_sample(ledger, replica, exchanges);
}

static gboolean drop_if_left(void *key G_GNUC_UNUSED, void *value, void *context)
{
    const struct volume_ledger *ledger = value;
    struct site *site = context;
    bool is_left = site_replica(site, ledger->volume) == NULL;
    if (is_left) {
        volume_ledger_delete(ledger, site->store);
    }
    return is_left;
}

void activity_sample(struct activity *activity)
{
    struct site *site = activity->site;
    g_mutex_lock(&activity->sampling);
    g_autoptr(GArray) exchanges = sync_exchanges(activity->sync);
    g_autoptr(GHashTable) groups = group_exchanges(exchanges);
    site_enter(site);
    for (guint index = 0; index < site->replicas->len; index++) {
        sample_volume(activity, site->replicas->pdata[index], groups);
    }
    g_hash_table_foreach_remove(activity->ledgers, drop_if_left, site);
    site_leave(site, NULL);
    g_mutex_unlock(&activity->sampling);
}

static void *run(void *context)
{
    struct activity *activity = context;
    do {
        activity_sample(activity);
    } while (g_async_queue_timeout_pop(activity->bell, ACTIVITY_SAMPLE_INTERVAL / 1000) == NULL);
    return NULL;
}

struct activity *activity_start(struct sync *sync, struct log_index *index)
{
    struct activity *activity = g_new0(struct activity, 1);
    activity->site = log_index_site(index);
    activity->sync = sync;
    activity->index = index;
    g_mutex_init(&activity->sampling);
    activity->ledgers = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL,
                                              (GDestroyNotify)volume_ledger_free);
    activity->bell = g_async_queue_new();
    activity->thread = g_thread_new("activity", run, activity);
    return activity;
}

static void write_ledger(void *key G_GNUC_UNUSED, void *ledger, void *store)
{
    volume_ledger_write(ledger, store);
}

void activity_stop(struct activity *activity)
{
    if (activity == NULL) {
        return;
    }
    g_async_queue_push(activity->bell, activity);
    g_thread_join(activity->thread);
    activity_sample(activity);
    site_enter(activity->site);
    g_hash_table_foreach(activity->ledgers, write_ledger, activity->site->store);
    site_leave_durably(activity->site, true, NULL);
    g_hash_table_unref(activity->ledgers);
    g_async_queue_unref(activity->bell);
    g_mutex_clear(&activity->sampling);
    g_free(activity);
}

void activity_add_counts(struct activity *activity, json_t *volumes)
{
    activity_sample(activity);
    site_begin(activity->site, STORE_READ);
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (volumes, index, volume) {
        const struct replica *replica =
            site_replica_named(activity->site, json_string_value(json_object_get(volume, "name")));
        const struct volume_ledger *ledger =
            replica != NULL ? g_hash_table_lookup(activity->ledgers, &replica->id) : NULL;
        json_object_set_new(json_object_get(volume, "counts"), "reconciliations",
                            json_integer(ledger != NULL ? (json_int_t)ledger->pulls : 0));
    }
    site_leave(activity->site, NULL);
}
