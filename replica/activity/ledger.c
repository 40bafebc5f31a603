#include "replica/activity/ledger.h"

#include "base/pack.h"
#include "replica/activity/activity.h"
#include "replica/conflict/counts.h"
#include "replica/sync/exchanges.h"

#include <inttypes.h>

/* Samples that are further apart mean that the daemon was down, or the machine asleep. */
#define GAP (6 * ACTIVITY_SAMPLE_INTERVAL)

struct contact {
    uint64_t peer;
    int64_t in_step;
};

static char *key_of(uint64_t volume)
{
    return g_strdup_printf("activity.%" PRIx64, volume);
}

void volume_ledger_write(struct volume_ledger *ledger, struct store *store)
{
    g_autofree char *key = key_of(ledger->volume);
    g_autoptr(GByteArray) packed = g_byte_array_new();
    pack_number(packed, ledger->since);
    pack_number(packed, ledger->sampled);
    pack_number(packed, ledger->updates);
    for (guint index = 0; index < ledger->contacts->len; index++) {
        pack_number(packed, g_array_index(ledger->contacts, struct contact, index).peer);
        pack_number(packed, g_array_index(ledger->contacts, struct contact, index).in_step);
    }
    store_set(store, key, packed->data, packed->len);
    struct period *period = &ledger->period;
    if (period->updates + period->reconciliations + period->peer_milliseconds > 0) {
        periods_add(store, ledger->volume, period);
        periods_delete_before(store, ledger->volume, period->start - ACTIVITY_SPAN_MAX);
    }
    *period = (struct period){.start = period->start};
}

void volume_ledger_delete(const struct volume_ledger *ledger, struct store *store)
{
    g_autofree char *key = key_of(ledger->volume);
    store_set(store, key, "", 0);
    periods_delete_before(store, ledger->volume, INT64_MAX);
}

static bool read_ledger(struct volume_ledger *ledger, struct store *store)
{
    g_autofree char *key = key_of(ledger->volume);
    g_autoptr(GBytes) packed = store_get(store, key);
    struct unpacker in = {0};
    if (packed != NULL) {
        in.next = g_bytes_get_data(packed, &in.left);
    }
    ledger->since = (int64_t)unpack_number(&in);
    ledger->sampled = (int64_t)unpack_number(&in);
    ledger->updates = unpack_number(&in);
    while (in.left > 0 && !in.failed) {
        struct contact contact = {.peer = unpack_number(&in)};
        contact.in_step = (int64_t)unpack_number(&in);
        g_array_append_val(ledger->contacts, contact);
    }
    return !in.failed;
}

static uint64_t pulls_of(const GArray *exchanges)
{
    return exchanges->len > 0 ? g_array_index(exchanges, struct exchange_state, 0).pulls : 0;
}

struct volume_ledger *volume_ledger_open(struct replica *replica, const GArray *exchanges)
{
    struct volume_ledger *ledger = g_new0(struct volume_ledger, 1);
    ledger->volume = replica->id;
    ledger->contacts = g_array_new(FALSE, FALSE, sizeof(struct contact));
    if (read_ledger(ledger, replica->site->store)) {
        return ledger;
    }
    /* The updates that a first copy brings were not made now. */
    if (!replica_is_exported(replica) || (exchanges->len > 0 && pulls_of(exchanges) == 0)) {
        volume_ledger_free(ledger);
        return NULL;
    }
    ledger->since = site_time(replica->site);
    ledger->sampled = ledger->since;
    ledger->updates = counts_updates(replica);
    volume_ledger_write(ledger, replica->site->store);
    return ledger;
}

void volume_ledger_free(struct volume_ledger *ledger)
{
    g_array_unref(ledger->contacts);
    g_free(ledger);
}

static const struct contact *find_contact(const struct volume_ledger *ledger, uint64_t peer)
{
    for (guint index = 0; index < ledger->contacts->len; index++) {
        if (g_array_index(ledger->contacts, struct contact, index).peer == peer) {
            return &g_array_index(ledger->contacts, struct contact, index);
        }
    }
    return NULL;
}

/* A peer's staleness is the time since this site was in step with it. This adds its integral. */
static void count_contact(struct volume_ledger *ledger, const struct contact *contact,
                          bool is_in_step, int64_t now)
{
    int64_t passed = MAX(now - ledger->sampled, 0);
    ledger->period.peer_milliseconds += passed / MILLISECOND;
    if (is_in_step && contact->in_step == ledger->sampled && passed <= GAP) {
        return;
    }
    double before = (double)MAX(ledger->sampled - contact->in_step, 0) / SECOND;
    double seconds = (double)passed / SECOND;
    ledger->staleness += seconds * (before + seconds / 2);
    ledger->period.staleness += (uint64_t)ledger->staleness;
    ledger->staleness -= (double)(uint64_t)ledger->staleness;
}

static void sample_contacts(struct volume_ledger *ledger, const GArray *exchanges, int64_t now)
{
    GArray *contacts = g_array_new(FALSE, FALSE, sizeof(struct contact));
    for (guint index = 0; index < exchanges->len; index++) {
        const struct exchange_state *state =
            &g_array_index(exchanges, struct exchange_state, index);
        const struct contact *known = find_contact(ledger, state->peer);
        if (known != NULL) {
            count_contact(ledger, known, state->is_in_step, now);
        }
        if (known != NULL || state->is_in_step) {
            struct contact contact = {state->peer, state->is_in_step ? now : known->in_step};
            g_array_append_val(contacts, contact);
        }
    }
    g_array_unref(ledger->contacts);
    ledger->contacts = contacts;
}

/* A total can go back, after a rollback. */
static uint64_t advance(uint64_t *seen, uint64_t total)
{
    uint64_t step = total - MIN(*seen, total);
    *seen = total;
    return step;
}

static void count_updates(struct volume_ledger *ledger, struct replica *replica)
{
    struct cursor position = replica_position(replica);
    if (position.run == ledger->counted.run && position.sequence == ledger->counted.sequence) {
        return;
    }
    uint64_t updates = counts_updates(replica);
    if (store_failure(replica->site->store) == 0) {
        ledger->period.updates += advance(&ledger->updates, updates);
        ledger->counted = position;
    }
}

void volume_ledger_sample(struct volume_ledger *ledger, struct replica *replica,
                          const GArray *exchanges)
{
    int64_t now = site_time(replica->site);
    int64_t start = now - now % ACTIVITY_PERIOD;
    if (ledger->period.start != start && ledger->period.start != 0) {
        volume_ledger_write(ledger, replica->site->store);
    }
    ledger->period.start = start;
    count_updates(ledger, replica);
    if (exchanges->len > 0) {
        ledger->period.reconciliations += advance(&ledger->pulls, pulls_of(exchanges));
    }
    sample_contacts(ledger, exchanges, now);
    ledger->sampled = now;
}
