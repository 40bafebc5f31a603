#include "replica/activity/recorder.h"

#include "replica/activity/ledger.h"
#include "replica/sync/exchanges.h"

static GArray *exchanges_of(const GArray *all, uint64_t volume)
{
    GArray *some = g_array_new(FALSE, FALSE, sizeof(struct exchange_state));
    for (guint index = 0; index < all->len; index++) {
        if (g_array_index(all, struct exchange_state, index).volume == volume) {
            g_array_append_val(some, g_array_index(all, struct exchange_state, index));
        }
    }
    return some;
}

static void sample_volume(struct activity *activity, struct replica *replica, const GArray *all)
{
    g_autoptr(GArray) exchanges = exchanges_of(all, replica->id);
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
    site_enter(site);
    for (guint index = 0; index < site->replicas->len; index++) {
        sample_volume(activity, site->replicas->pdata[index], exchanges);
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
