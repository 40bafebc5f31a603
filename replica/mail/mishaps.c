#include "replica/mail/mishaps.h"

#include "base/text.h"
#include "replica/role.h"
#include "replica/state.h"
#include "replica/store/blocks.h"
#include "replica/sync/member.h"

/* The keys of site_alert, which may be followed by a space and an id. */
static const struct {
    const char *prefix;
    enum mishap_kind kind;
} alert_kinds[] = {
    {"audit ", MISHAP_DAMAGE},
    {"copied", MISHAP_COPY},
    {"rollback ", MISHAP_COPY},
    {"twin ", MISHAP_TWIN},
};

void mishaps_note(struct site *site, enum mishap_kind kind)
{
    site->mishaps |= 1U << kind;
}

static void clear_mishap(void *element)
{
    struct mishap *mishap = element;
    g_free(mishap->name);
    g_free(mishap->detail);
}

/* The lowest id, so that sites which see the same trouble look for its marks in the same place. */
static struct replica *find_shared_replica(struct site *site, uint64_t subject)
{
    struct replica *lowest = NULL;
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        struct member *member = member_read(replica, subject);
        if (member != NULL && member->departure == DEPARTURE_NONE &&
            (lowest == NULL || replica->id < lowest->id)) {
            lowest = replica;
        }
        member_free(member);
    }
    return lowest;
}

static void add_mishap(GArray *mishaps, struct site *site, enum mishap_kind kind, uint64_t subject,
                       const char *detail)
{
    struct replica *replica = find_shared_replica(site, subject);
    if (replica == NULL && subject != site->id) {
        return;
    }
    struct mishap mishap = {
        .kind = kind,
        .site = subject,
        .volume = replica != NULL && !replica_is_read_only(replica) ? replica->id : 0,
        .name = replica != NULL ? replica_site_name(replica, subject) : g_strdup(site->name),
        .detail = g_strdup(detail),
    };
    g_array_append_val(mishaps, mishap);
}

static void add_alert(GArray *mishaps, struct site *site, const char *key, const char *message)
{
    for (size_t index = 0; index < G_N_ELEMENTS(alert_kinds); index++) {
        enum mishap_kind kind = alert_kinds[index].kind;
        if (g_str_has_prefix(key, alert_kinds[index].prefix)) {
            const char *id = key + strlen(alert_kinds[index].prefix);
            add_mishap(mishaps, site, kind,
                       kind == MISHAP_TWIN ? g_ascii_strtoull(id, NULL, 16) : site->id, message);
        }
    }
}

static bool has_damage(struct site *site)
{
    g_autoptr(GArray) blocks = blocks_damaged(site->store, 1);
    bool found = blocks->len > 0;
    for (guint index = 0; index < site->replicas->len; index++) {
        found |= replica_has_damaged_records(site->replicas->pdata[index]);
    }
    return found;
}

GArray *mishaps_collect(struct site *site)
{
    GArray *mishaps = g_array_new(FALSE, FALSE, sizeof(struct mishap));
    g_array_set_clear_func(mishaps, clear_mishap);
    unsigned noted = atomic_exchange(&site->mishaps, 0);
    site_begin(site, STORE_READ);
    const char *trouble = store_trouble(site->store);
    if ((noted & 1U << MISHAP_FULL_DISK) || trouble != NULL ||
        store_space(site->store).free_bytes == 0) {
        add_mishap(mishaps, site, MISHAP_FULL_DISK, site->id, trouble);
    }
    if ((noted & 1U << MISHAP_DAMAGE) || has_damage(site)) {
        add_mishap(mishaps, site, MISHAP_DAMAGE, site->id, NULL);
    }
    GHashTableIter alerts;
    g_hash_table_iter_init(&alerts, site->alerts);
    for (void *key = NULL, *message = NULL; g_hash_table_iter_next(&alerts, &key, &message);) {
        add_alert(mishaps, site, key, message);
    }
    site_leave(site, NULL);
    return mishaps;
}

/* By the clock of whoever wrote it. A member reports its progress whenever the volume is in use. */
static int64_t last_word(struct replica *replica, uint64_t peer)
{
    const struct fact *admission = NULL;
    struct record *member = replica_read_record(replica, peer);
    if (member != NULL) {
        admission = record_latest(member, FACT_MEMBER);
    }
    int64_t time = admission != NULL ? admission->author.time : 0;
    record_free(member);
    g_autoptr(GPtrArray) records = replica_read_records(replica, RECORD_PROGRESS);
    for (guint index = 0; index < records->len; index++) {
        RECORD_EACH (fact, records->pdata[index], FACT_PROGRESS) {
            time = fact->author.site == peer ? MAX(time, fact->author.time) : time;
        }
    }
    return time;
}

void mishaps_check_absence(GArray *mishaps, struct site *site, uint64_t peer, int64_t last_seen,
                           int64_t limit)
{
    site_begin(site, STORE_READ);
    int64_t now = site_time(site);
    int64_t last = last_seen;
    for (guint index = 0; index < site->replicas->len; index++) {
        int64_t word = last_word(site->replicas->pdata[index], peer);
        last = MAX(last, word);
    }
    if (last < now - limit) {
        g_autofree char *time = text_from_time(last);
        g_autofree char *detail = g_strdup_printf("it was last heard from at %s", time);
        add_mishap(mishaps, site, MISHAP_ABSENCE, peer, detail);
    }
    site_leave(site, NULL);
}
