#include "tests/simulation/extras.h"

#include "replica/admin.h"
#include "tests/simulation/network.h"

/* The steps of a plan are numbered from 1, and these must not take their numbers. */
#define FIRST_NUMBER 1000

struct weave {
    GRand *random;
    GPtrArray *plan;
    int sites;
    unsigned number;
    guint checks; /* steps that were added after the plan's last */
};

static int below(struct weave *weave, int limit)
{
    return g_rand_int_range(weave->random, 0, limit);
}

/* In `pattern`, a|b is a choice. */
static void insert(struct weave *weave, guint index, int site, const char *pattern)
{
    GString *line = g_string_new(NULL);
    g_string_printf(line, "%u %c", weave->number++, 'A' + site);
    g_auto(GStrv) words = g_strsplit(pattern, " ", -1);
    for (char **word = words; *word != NULL; word++) {
        g_auto(GStrv) choices = g_strsplit(*word, "|", -1);
        g_string_append_printf(line, " %s", choices[below(weave, (int)g_strv_length(choices))]);
    }
    g_ptr_array_insert(weave->plan, (int)index, g_string_free(line, FALSE));
}

/* Between `first` and the plan's last step. */
static void scatter(struct weave *weave, guint first, const char *const *patterns, int choices)
{
    for (int count = 6 + below(weave, 18); count > 0; count--)
        insert(weave, first + below(weave, (int)(weave->plan->len - weave->checks - first)),
               below(weave, weave->sites), patterns[below(weave, choices)]);
}

static void add_check(struct weave *weave, int site, const char *verb)
{
    insert(weave, weave->plan->len, site, verb);
    weave->checks++;
}

static bool has_step(const GPtrArray *plan, const char *verb)
{
    for (guint i = 0; i < plan->len; i++)
        if (strstr(plan->pdata[i], verb) != NULL)
            return true;
    return false;
}

static void weave_local_names(struct weave *weave)
{
    static const char *const patterns[] = {
        "local-put ?new stable small",
        "local-tree ?new-directory stable small",
        "local-save ?file committed|unstable small",
        "local-rename|local-link ?file|?file|?copy|?orphan",
        "local-enter ?file ?hidden",
        "publish ?hidden ?new|?new-directory rename",
        "publish ?hidden ?new rename|link",
        "put ?hidden stable|unstable small",
        "remove-tree ?hidden|?directory",
    };
    insert(weave, 1, 0, "local-names");
    scatter(weave, 2, patterns, G_N_ELEMENTS(patterns));
}

static void weave_follower(struct weave *weave)
{
    static const char *const patterns[] = {"talk H asked", "talk H asked", "cut H reset|silent",
                                           "mend H", "crash-follower"};
    insert(weave, 1, SITES_MAX - 1, "follow A");
    scatter(weave, 2, patterns, G_N_ELEMENTS(patterns));
    add_check(weave, SITES_MAX - 1, "check-follower");
}

static void weave_grafts(struct weave *weave)
{
    static const char *const patterns[] = {
        "visit /p|/q|/p/q|/q/p|/p/q/p put",
        "visit /p|/q|/p/q|/q/p put|put|remove",
        "visit /p|/q put|remove",
        "graft outer|outer|p|q p|q",
        "ungraft outer|p|q p|q",
        "share p|q A|B",
        "wait 3000|12000",
    };
    guint next = 1;
    insert(weave, next++, 0, "found outer");
    for (int site = 1; site < weave->sites; site++)
        insert(weave, next++, site, "share outer A");
    for (const char *name = "pq"; *name != '\0'; name++) {
        g_autofree char *found = g_strdup_printf("found %c", *name);
        g_autofree char *graft = g_strdup_printf("graft outer|outer|outer|p %c", *name);
        int site = below(weave, 2);
        insert(weave, next++, site, found);
        insert(weave, next++, site, graft);
    }
    scatter(weave, next, patterns, G_N_ELEMENTS(patterns));
    add_check(weave, 0, "check-grafts");
}

static void weave_all(struct weave *weave, bool is_steady)
{
    if (below(weave, 2) == 0)
        weave_local_names(weave);
    if (below(weave, 2) == 0 && is_steady)
        weave_follower(weave);
    if (below(weave, 2) == 0 && is_steady)
        weave_grafts(weave);
}

/* A site that is rolled back or forgotten takes with it what only the ledger could account for. */
void extras_weave(GPtrArray *plan, uint32_t seed, int sites)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(~seed);
    struct weave weave = {random, plan, sites, FIRST_NUMBER, 0};
    bool is_steady = !has_step(plan, " roll-back ") && !has_step(plan, " forget ") &&
                     !has_step(plan, " leave") && sites < SITES_MAX - 1;
    int draw = below(&weave, 100);
    if (seed >= FIRST_MIXED_SEED) {
        weave_all(&weave, is_steady);
        return;
    }
    if (!has_step(plan, " selective=0") || !has_step(plan, " resolvers=0"))
        return;
    if (draw < 24)
        weave_local_names(&weave);
    else if (draw < 40 && is_steady)
        weave_follower(&weave);
    else if (draw < 56 && is_steady)
        weave_grafts(&weave);
}

bool extras_join(struct node *guest, struct node *host, const char *volume, bool read_only)
{
    g_autofree char *token =
        host->engine != NULL ? engine_invite(host->engine, volume, HOUR, read_only, NULL) : NULL;
    if (token == NULL)
        return false;
    node_start(guest);
    struct task *task = engine_join(guest->engine, token);
    host->tick_at = host->cluster->now;
    guest->tick_at = host->cluster->now;
    network_run(host->cluster->network, &(struct run_limits){.duration = MINUTE, .task = task});
    json_auto_t *report = task_finish(task, NULL);
    guest->tick_at = host->cluster->now;
    return report != NULL;
}

char *extras_digest(struct node *node, const char *volume)
{
    json_auto_t *report = admin_digest(node->site, volume, NULL);
    return g_strdup(text_at(report, "digest"));
}

json_t *extras_volume(struct node *node, const char *volume)
{
    json_auto_t *volumes = admin_volumes(node->site);
    for (size_t i = 0; i < json_array_size(volumes); i++) {
        json_t *report = json_array_get(volumes, i);
        if (strcmp(text_at(report, "name"), volume) == 0) {
            json_object_update_new(report, engine_volume(node->engine, volume, NULL));
            return json_incref(report);
        }
    }
    return NULL;
}
