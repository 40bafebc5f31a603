/*
 * The keep-both policy, whatever the order in which three sites pull and resolve. Real daemons
 * nearly always meet in the same order, so here a seed chooses it. An argument sets how many.
 */
#include "base/log.h"
#include "replica/exchange.h"
#include "replica/store/content.h"
#include "resolvers/turns.h"
#include "tests/replica/lone_site.h"

#define SITES 3
#define STEPS 12
#define ROUNDS_MAX 10

struct meeting {
    const char *before;       /* at ash, while all are in touch */
    const char *apart[SITES]; /* commands, separated by ';' */
    const char *ends[5];      /* the trees that are right */
};

#define ALL_LABELLED "f.ash=a f.elm=b f.oak=c"

/* A side that saved by rename, or whose rivals did, keeps the name if it is the last to be heard.
 */
#define OR_ONE_LATE "f=a f.elm=b f.oak=c", "f=b f.ash=a f.oak=c", "f=c f.ash=a f.elm=b"

static const struct meeting meetings[] = {
    {"write f 0", {"write f a", "write f b", ""}, {"f.ash=a f.elm=b"}},
    {"write f 0", {"write f a", "write f b", "write f c"}, {ALL_LABELLED}},
    {"write f 0", {"write t a;mv t f", "write f b", ""}, {"f.ash=a f.elm=b"}},
    {"write f 0", {"write t a;mv t f", "rm f;write f b", "write f c"}, {ALL_LABELLED, OR_ONE_LATE}},
    {"write f 0", {"write t a;mv t f", "write f b", "write f c"}, {ALL_LABELLED, OR_ONE_LATE}},
    {"write f 0", {"ln f g;write g a", "ln f h;write h b", ""}, {"f.ash=a f.elm=b g=a h=b"}},
    {"", {"write n a", "write n b", ""}, {"n.ash=a n.elm=b"}},
    {"", {"write n a", "mkdir n;write n/x b", ""}, {"n/x=b n.ash=a"}},
    {"write f 0", {"rm f", "write f b", ""}, {"f=b"}},
    {"mkdir d;write d/x 0;write d/y 0;write g 0",
     {"rm d/x;rm d/y;rm d", "write d/x b;write d/new b;mv g d/g", ""},
     {"d/g=0 d/new=b d/x=b"}},
    {"mkdir d;write d/f 0", {"mv d x", "mv d y", ""}, {"x/f=0 y/f=0"}},
    {"mkdir p;mkdir q;write p/1 a;write q/2 b",
     {"mv p q/p", "mv q p/q", ""},
     {"p/1=a p/q/2=b q/2=b q/p/1=a"}},
};

struct member {
    struct lone_site *lone;
    struct turns *turns;
    struct court court;
    uint64_t pulled[SITES];
};

static struct member members[SITES];
static uint64_t volume;
static unsigned seeds = 20;

/* Without the protocol. Every file holds one of four letters, so contents need not travel. */
static bool pull(int to, int from)
{
    struct site *source = members[from].lone->site;
    struct site *site = members[to].lone->site;
    g_autoptr(GPtrArray) listed = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    uint64_t after = members[to].pulled[from];
    site_enter(source);
    struct replica *replica = site_replica(source, volume);
    members[to].pulled[from] =
        replica_list_changes(replica, after, site_run(site), SIZE_MAX, listed, &(bool){0}).sequence;
    g_autoptr(GArray) writers = replica_list_writers(replica, after);
    assert_int_equal(site_leave(source, NULL), 0);

    site_enter(site);
    for (const char *letter = "0abc"; *letter != '\0'; letter++) {
        content_from_bytes(site_store(site), volume, letter, 1);
    }
    struct merge *merge = merge_begin(site_replica(site, volume), site_run(source), NULL);
    for (guint index = 0; index < listed->len; index++) {
        GBytes *bytes = listed->pdata[index];
        struct record *record =
            record_decode(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
        merge_record(merge, record);
        record_free(record);
    }
    merge_finish(merge, writers);
    assert_int_equal(site_leave(site, NULL), 0);
    return listed->len > 0;
}

static void resolve(struct member *member)
{
    int64_t wait = 0;
    for (struct turn turn; turns_take(member->turns, &turn, &wait);) {
        turns_return(member->turns, &turn, trial_run(&member->court, turn.conflict, turn.patience));
    }
}

static void come_to_rest(void)
{
    bool moved = true;
    for (int round = 0; moved; round++) {
        assert_true(round < ROUNDS_MAX);
        moved = false;
        for (int to = 0; to < SITES; to++) {
            resolve(&members[to]);
            moved |= pull((to + 1) % SITES, to);
            moved |= pull((to + 2) % SITES, to);
        }
    }
}

static void enrol(struct site *site, const char *name)
{
    site_enter(site);
    struct replica *replica = site_replica(site, volume);
    replica = replica != NULL ? replica : site_add_replica(site, volume, "v");
    struct record *record = record_new(site_id(site), RECORD_MEMBER);
    record_add(record, &(struct fact){.dot = replica_next_dot(replica),
                                      .kind = FACT_MEMBER,
                                      .place.name = (char *)name});
    replica_write_record(replica, record);
    record_free(record);
    assert_int_equal(site_leave(site, NULL), 0);
}

static GBytes *decline(struct sandbox *sandbox G_GNUC_UNUSED,
                       const struct sandbox_terms *terms G_GNUC_UNUSED,
                       const char *name G_GNUC_UNUSED,
                       const struct builtin_input *input G_GNUC_UNUSED, GError **error)
{
    error_set(error, ERROR_DECLINED, "the edits overlap");
    return NULL;
}

static void start(int index, const char *name)
{
    static const struct runner runner = {.merge = decline};
    static const enum volume_policy policy = POLICY_KEEP_BOTH;
    struct lone_site *lone = lone_open_empty(scratch_directory(), name);
    if (index == 0) {
        struct volume_options options = {.policy = &policy};
        assert_true(site_create_volume(lone->site, "v", 0, 0, &options, NULL));
        volume = lone_find(lone, "/").handle.volume;
    }
    enrol(lone->site, name);
    members[index] = (struct member){
        .lone = lone,
        .turns = scratch_keep(turns_new(lone->site, NULL, NULL), (GDestroyNotify)turns_free),
        .court = {lone->site,
                  scratch_keep(rulebook_new(lone->site, NULL), (GDestroyNotify)rulebook_free),
                  &runner,
                  {.enabled = true}},
    };
}

static void play(struct lone_site *lone, const char *directory, const char *script)
{
    g_auto(GStrv) commands = g_strsplit(script, ";", -1);
    for (char **command = commands; *command != NULL; command++) {
        g_auto(GStrv) words = g_strsplit(*command, " ", -1);
        const char *path = scratch_printf("%s/%s", directory, words[1]);
        if (strcmp(words[0], "write") == 0) {
            lone_write(lone, path, words[2]);
        } else if (strcmp(words[0], "mkdir") == 0) {
            lone_make(lone, path, FILE_DIRECTORY, 0755);
        } else if (strcmp(words[0], "rm") == 0) {
            lone_remove(lone, path);
        } else {
            (strcmp(words[0], "mv") == 0 ? lone_rename : lone_link)(
                lone, path, scratch_printf("%s/%s", directory, words[2]));
        }
    }
}

static void describe(struct lone_site *lone, const char *directory, const char *prefix,
                     GString *tree)
{
    g_auto(GStrv) names = g_strsplit(lone_list(lone, directory), " ", -1);
    for (char **name = names; *name != NULL; name++) {
        const char *path = scratch_printf("%s/%s", directory, *name);
        if (lone_find(lone, path).attributes.type == FILE_DIRECTORY) {
            describe(lone, path, scratch_printf("%s%s/", prefix, *name), tree);
        } else {
            g_string_append_printf(tree, "%s%s%s=%s", tree->len > 0 ? " " : "", prefix, *name,
                                   lone_read(lone, path));
        }
    }
}

static const char *tree_at(int site, size_t meeting)
{
    GString *tree = g_string_new(NULL);
    describe(members[site].lone, scratch_printf("/%zu", meeting), "", tree);
    return scratch_keep(g_string_free(tree, FALSE), g_free);
}

static void part(void)
{
    for (size_t index = 0; index < G_N_ELEMENTS(meetings); index++) {
        const char *directory = scratch_printf("/%zu", index);
        lone_make(members[0].lone, directory, FILE_DIRECTORY, 0755);
        play(members[0].lone, directory, meetings[index].before);
    }
    come_to_rest();
    for (size_t index = 0; index < G_N_ELEMENTS(meetings); index++) {
        for (int site = 0; site < SITES; site++) {
            play(members[site].lone, scratch_printf("/%zu", index), meetings[index].apart[site]);
        }
    }
}

static void meet(unsigned seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    for (int step = 0; step < STEPS; step++) {
        int to = g_rand_int_range(random, 0, SITES);
        pull(to, (to + g_rand_int_range(random, 1, SITES)) % SITES);
        if (g_rand_int_range(random, 0, 4) > 0) {
            resolve(&members[to]);
        }
    }
    come_to_rest();
}

static unsigned count_wrong_ends(unsigned seed)
{
    unsigned wrong = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(meetings); index++) {
        const char *tree = tree_at(0, index);
        if (!g_strv_contains(meetings[index].ends, tree)) {
            print_error("seed %u: meeting %zu ends as \"%s\"\n", seed, index, tree);
            wrong++;
        }
        assert_string_equal(tree_at(1, index), tree);
        assert_string_equal(tree_at(2, index), tree);
    }
    return wrong;
}

static void keep_both_ends_alike_in_any_order(void **state G_GNUC_UNUSED)
{
    unsigned wrong = 0;
    for (unsigned seed = 1; seed <= seeds; seed++) {
        const void *mark = scratch_mark();
        start(0, "ash");
        start(1, "elm");
        start(2, "oak");
        part();
        meet(seed);
        wrong += count_wrong_ends(seed);
        scratch_release(mark);
    }
    assert_int_equal(wrong, 0);
}

int main(int count, char **arguments)
{
    log_set_level(LOG_LEVEL_SILENT);
    seeds = count > 1 ? (unsigned)g_ascii_strtoull(arguments[1], NULL, 10) : seeds;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(keep_both_ends_alike_in_any_order, scratch_teardown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
