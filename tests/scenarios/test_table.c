/*
 * Plays every scenario on three real daemons, in each of several casts. All scenarios go through
 * their stages side by side, each in a directory of its own, so that a stage costs one sync.
 */
#include "tests/scenarios/script.h"

enum {
    A,
    B,
    C
};

struct cast {
    const char *name;
    int sites[ROLE_COUNT]; /* the site in each role */
    bool relayed;          /* A and B never hear each other */
    bool wrong_clocks;
};

static const char *const site_names[ROLE_COUNT] = {"ash", "elm", "oak"};

static const struct cast casts[] = {
    {.name = "direct", {0, 1, 2}},
    {.name = "swapped", {1, 0, 2}},
    {.name = "relayed", {0, 1, 2}, .relayed = true},
    {.name = "28 wrong clocks", {0, 1, 2}, .wrong_clocks = true},
};

static const struct cast *cast;
static struct actor actors[ROLE_COUNT];
static struct play *plays;
static size_t play_count;
static const char *clock_directory;

/* A is years ahead and B years behind, and both jump back a year before every stage. */
static void set_clocks(unsigned stage)
{
    for (int role = A; role <= B && cast->wrong_clocks; role++) {
        int years = (role == A ? 9 : -3) - (int)stage;
        scratch_write(clock_directory, site_names[role], scratch_printf("%+dy\n", years), -1);
    }
}

/* ASan's allocator must not read the clock, because the false one allocates. */
static void give_false_clock(struct daemon *daemon)
{
    const char *const *words =
        WORDS("env", "LD_PRELOAD=/usr/$LIB/faketime/libfaketimeMT.so.1", "FAKETIME_NO_CACHE=1",
              "DONT_FAKE_MONOTONIC=1", "FAKETIME_FORCE_MONOTONIC_FIX=0", "NO_FAKE_STAT=1",
              "ASAN_OPTIONS=verify_asan_link_order=0:allocator_release_to_os_interval_ms=-1",
              scratch_printf("FAKETIME_TIMESTAMP_FILE=%s/%s", clock_directory, daemon->name));
    daemon->launcher = scratch_keep(g_strdupv((char **)words), (GDestroyNotify)g_strfreev);
}

static void start_sites(void)
{
    struct daemon *sites[ROLE_COUNT];
    clock_directory = scratch_directory();
    set_clocks(0);
    for (int i = 0; i < ROLE_COUNT; i++) {
        sites[i] = daemon_new(site_names[i]);
        if (cast->wrong_clocks && i != C)
            give_false_clock(sites[i]);
        daemon_up(sites[i]);
    }
    banyan_ok(sites[0], "volume", "create", "home");
    banyan_ok(sites[0], "volume", "create", "blocked", "--block-conflicts");
    banyan_ok(sites[0], "volume", "create", "both", "--policy", "keep-both");
    for (int volume = 0; volume < VOLUMES; volume++) {
        for (int i = 1; i < ROLE_COUNT; i++)
            daemon_join(volume_names[volume], sites[0], sites[i]);
        for (int role = 0; role < ROLE_COUNT; role++) {
            actors[role].daemon = sites[cast->sites[role]];
            actors[role].mounts[volume] = client_mount(actors[role].daemon, volume_names[volume]);
        }
    }
    if (cast->relayed)
        banyan_ok(actors[A].daemon, "peer", "pause", actors[B].daemon->name);
}

/* Twice round, so that what the last site has to say reaches the first. */
static void sync_all(void)
{
    static const int order[] = {A, B, C, A, B};
    for (size_t i = 0; i < G_N_ELEMENTS(order); i++)
        banyan_ok(actors[order[i]].daemon, "sync");
}

static void part(void)
{
    sync_all();
    banyan_ok(actors[A].daemon, "offline");
    banyan_ok(actors[C].daemon, "offline");
}

/* Unless C relays, A and B meet before C hears of anything. */
static void meet(void)
{
    banyan_ok(actors[A].daemon, "online");
    if (!cast->relayed)
        banyan_ok(actors[A].daemon, "sync");
    banyan_ok(actors[C].daemon, "online");
    sync_all();
}

static int play_all(void **state G_GNUC_UNUSED)
{
    start_sites();
    for (size_t i = 0; i < play_count; i++)
        plays[i] = (struct play){
            .scenario = &scenarios[i], .actors = actors, .directory = scratch_printf("/%zu", i)};
    for (unsigned stage = 0; stage < STAGES_MAX; stage++) {
        set_clocks(stage);
        if (stage > 0)
            (stage % 2 == 1 ? part : meet)();
        for (int role = 0; role < ROLE_COUNT; role++)
            actors[role].conflicts = NULL;
        for (size_t i = 0; i < play_count; i++)
            play_stage(&plays[i], stage);
    }
    return 0;
}

static void the_scenario_held(void **state)
{
    const struct play *play = *state;
    if (play->failure != NULL)
        test_fail("%s", play->failure);
}

static void the_sites_agree_and_are_sound(void **state G_GNUC_UNUSED)
{
    for (int role = 0; role < ROLE_COUNT; role++) {
        assert_string_equal(daemon_digest(actors[role].daemon, "home"),
                            daemon_digest(actors[A].daemon, "home"));
        assert_int_equal(json_array_size(banyan_json(actors[role].daemon, "conflicts", "both")), 0);
        banyan_ok(actors[role].daemon, "fsck");
    }
}

/* Keeps the cast with false clocks from passing because the clocks were never false. */
static void the_clocks_are_as_cast(void **state G_GNUC_UNUSED)
{
    client_write(actors[B].mounts[VOLUME_PLAIN], "/now", "");
    int64_t error = g_get_real_time() / G_USEC_PER_SEC -
                    (int64_t)client_stat(actors[B].mounts[VOLUME_PLAIN], "/now").nfs_mtime;
    assert_int_equal(error > 365 * 86400, cast->wrong_clocks);
}

static int run_cast(void)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    g_autofree struct CMUnitTest *tests = g_new0(struct CMUnitTest, play_count + 2);
    size_t count = 0;
    for (; count < play_count; count++) {
        g_ptr_array_add(names, g_strdup_printf("%s (%s)", scenarios[count].name, cast->name));
        tests[count] = (struct CMUnitTest){.name = names->pdata[count],
                                           .test_func = the_scenario_held,
                                           .initial_state = &plays[count]};
    }
    tests[count++] = (struct CMUnitTest)cmocka_unit_test(the_sites_agree_and_are_sound);
    if (cast->wrong_clocks)
        tests[count++] = (struct CMUnitTest)cmocka_unit_test(the_clocks_are_as_cast);
    return _cmocka_run_group_tests(cast->name, tests, count, play_all, NULL) +
           (harness_teardown(NULL) != 0);
}

/* An argument picks one cast by name. */
int main(int count, char **arguments)
{
    while (scenarios[play_count].name != NULL)
        play_count++;
    plays = g_new0(struct play, play_count);
    int failures = 0;
    for (cast = casts; cast < casts + G_N_ELEMENTS(casts); cast++)
        if (count < 2 || strcmp(arguments[1], cast->name) == 0)
            failures += run_cast();
    g_free(plays);
    return failures != 0;
}
