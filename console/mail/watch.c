#include "console/mail/watch.h"

#include "replica/mail/cases.h"
#include "replica/mail/told.h"

/* The site's lock is not fair, so clients get a moment after this many short holds. */
#define HOLDS_IN_A_ROW 16
#define PAUSE_MICROSECONDS 100

struct untold {
    uint32_t uid;
    const char *address;
};

struct finding {
    uint64_t conflict;
    bool is_with_resolvers;
    bool lacks_side; /* a slow file follows its entry in the log, and then changes nothing there */
    GArray *untold;  /* of struct untold */
};

struct watched {
    uint64_t volume;
    uint64_t position;
    uint64_t log_position;
    uint64_t marks_position;
    GHashTable *findings; /* one for each open conflict */
    bool is_busy;
};

struct watch {
    struct site *site;
    struct mail_settings *settings;
    const atomic_bool *stopping;
    GHashTable *volumes;
    GHashTable *addresses; /* of users, by uid */
    unsigned holds;
    bool has_news;
};

static void finding_free(void *value)
{
    struct finding *finding = value;
    g_array_unref(finding->untold);
    g_free(finding);
}

static GHashTable *new_findings(void)
{
    return g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, finding_free);
}

static void watched_free(void *value)
{
    struct watched *watched = value;
    g_hash_table_unref(watched->findings);
    g_free(watched);
}

static GHashTable *new_volumes(void)
{
    return g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, watched_free);
}

struct watch *watch_new(struct site *site, struct mail_settings *settings,
                        const atomic_bool *stopping)
{
    struct watch *watch = g_new(struct watch, 1);
    *watch = (struct watch){
        .site = site,
        .settings = mail_settings_ref(settings),
        .stopping = stopping,
        .volumes = new_volumes(),
        .addresses = g_hash_table_new_full(NULL, NULL, NULL, g_free),
        .has_news = true,
    };
    return watch;
}

void watch_free(struct watch *watch)
{
    g_hash_table_unref(watch->volumes);
    g_hash_table_unref(watch->addresses);
    mail_settings_unref(watch->settings);
    g_free(watch);
}

static const char *address_of(struct watch *watch, uint32_t uid)
{
    void *address = NULL;
    if (!g_hash_table_lookup_extended(watch->addresses, GUINT_TO_POINTER(uid), NULL, &address)) {
        address = mail_settings_address(watch->settings, watch->site, uid);
        g_hash_table_insert(watch->addresses, GUINT_TO_POINTER(uid), address);
    }
    return address != NULL ? address : watch->settings->admin;
}

static void give_way(struct watch *watch)
{
    if (++watch->holds % HOLDS_IN_A_ROW == 0) {
        g_usleep(PAUSE_MICROSECONDS);
    }
}

static struct finding *examine(struct watch *watch, uint64_t volume, uint64_t conflict)
{
    struct case_people people = cases_people(watch->site, volume, conflict);
    struct finding *finding = g_new(struct finding, 1);
    *finding = (struct finding){conflict, people.is_with_resolvers, people.lacks_side,
                                g_array_new(FALSE, FALSE, sizeof(struct untold))};
    for (guint index = 0; index < people.uids->len; index++) {
        struct untold user = {.uid = g_array_index(people.uids, uint32_t, index)};
        user.address = address_of(watch, user.uid);
        if (!told_includes(people.marks, user.uid, user.address)) {
            g_array_append_val(finding->untold, user);
        }
    }
    case_people_clear(&people);
    watch->has_news = true;
    give_way(watch);
    return finding;
}

static void forget_changed(struct watch *watch, struct watched *watched, enum record_kind kind,
                           uint64_t *position)
{
    for (bool more = true; more && !*watch->stopping; give_way(watch)) {
        g_autoptr(GArray) ids = cases_changed_after(watch->site, watched->volume, kind, position);
        for (guint index = 0; index < ids->len; index++) {
            watch->has_news |=
                g_hash_table_remove(watched->findings, &g_array_index(ids, uint64_t, index));
        }
        more = ids->len > 0;
    }
}

static struct finding *take_finding(struct watch *watch, struct watched *watched, uint64_t conflict)
{
    struct finding *finding = g_hash_table_lookup(watched->findings, &conflict);
    if (finding == NULL || finding->is_with_resolvers || finding->lacks_side) {
        return examine(watch, watched->volume, conflict);
    }
    g_hash_table_steal(watched->findings, &conflict);
    return finding;
}

/* A conflict can end or open again with no change to its log entry, so all are listed. */
static void list_open(struct watch *watch, struct watched *watched)
{
    GHashTable *findings = new_findings();
    uint64_t last = 0;
    watched->is_busy = false;
    for (bool more = true; more; give_way(watch)) {
        g_autoptr(GArray) ids = cases_open_after(watch->site, watched->volume, last);
        for (guint index = 0; index < ids->len; index++) {
            last = g_array_index(ids, uint64_t, index);
            struct finding *finding = take_finding(watch, watched, last);
            watched->is_busy |= finding->is_with_resolvers;
            g_hash_table_insert(findings, &finding->conflict, finding);
        }
        more = ids->len > 0 && !*watch->stopping;
    }
    watch->has_news |= g_hash_table_size(watched->findings) > 0;
    g_hash_table_unref(watched->findings);
    watched->findings = findings;
}

static struct watched *scan_volume(struct watch *watch, uint64_t volume)
{
    uint64_t position = cases_position(watch->site, volume);
    struct watched *watched = g_hash_table_lookup(watch->volumes, &volume);
    /* A position goes back when the store rolls back, or when the volume is joined anew. */
    if (watched == NULL || position < watched->position) {
        watched = g_new(struct watched, 1);
        *watched = (struct watched){volume, position, position, position, new_findings(), true};
    } else {
        g_hash_table_steal(watch->volumes, &volume);
    }
    if (position != watched->position || watched->is_busy) {
        watched->position = position;
        forget_changed(watch, watched, RECORD_CONFLICT, &watched->log_position);
        forget_changed(watch, watched, RECORD_TOLD, &watched->marks_position);
        list_open(watch, watched);
    }
    return watched;
}

bool watch_scan(struct watch *watch, const GArray *volumes)
{
    GHashTable *scanned = new_volumes();
    for (guint index = 0; index < volumes->len; index++) {
        struct watched *watched = scan_volume(watch, g_array_index(volumes, uint64_t, index));
        g_hash_table_insert(scanned, &watched->volume, watched);
    }
    bool has_news = watch->has_news || g_hash_table_size(watch->volumes) > 0;
    g_hash_table_unref(watch->volumes);
    watch->volumes = scanned;
    watch->has_news = false;
    return has_news && !*watch->stopping;
}

bool watch_is_busy(const struct watch *watch, uint64_t volume)
{
    const struct watched *watched = g_hash_table_lookup(watch->volumes, &volume);
    return watched != NULL && watched->is_busy;
}

static struct letter make_model(uint64_t volume, const struct finding *finding, guint index)
{
    const struct untold *user = &g_array_index(finding->untold, struct untold, index);
    return (struct letter){.kind = LETTER_CONFLICT,
                           .volume = volume,
                           .topic = finding->conflict,
                           .uid = user->uid,
                           .address = (char *)user->address};
}

void watch_each(const struct watch *watch, void (*visit)(void *context, const struct letter *model),
                void *context)
{
    g_autoptr(GList) volumes = g_hash_table_get_values(watch->volumes);
    for (const GList *link = volumes; link != NULL; link = link->next) {
        const struct watched *watched = link->data;
        GHashTableIter findings;
        g_hash_table_iter_init(&findings, watched->findings);
        for (struct finding *finding; g_hash_table_iter_next(&findings, NULL, (void **)&finding);) {
            for (guint index = 0; index < finding->untold->len; index++) {
                struct letter model = make_model(watched->volume, finding, index);
                visit(context, &model);
            }
        }
    }
}

bool watch_wants(const struct watch *watch, const struct letter *letter)
{
    const struct watched *watched = g_hash_table_lookup(watch->volumes, &letter->volume);
    const struct finding *finding =
        watched != NULL ? g_hash_table_lookup(watched->findings, &letter->topic) : NULL;
    for (guint index = 0; finding != NULL && index < finding->untold->len; index++) {
        if (g_array_index(finding->untold, struct untold, index).uid == letter->uid) {
            return true;
        }
    }
    return finding != NULL && finding->is_with_resolvers;
}
