/* How soon conflicts are resolved, and what clients feel of it. */
#include "base/quantity.h"
#include "tests/bench/figures.h"
#include "tests/resolvers/pair.h"

#define SINGLES 21
#define PER_DIRECTORY 500
#define BASE "top\n2\n3\n4\nend of %u\n"

static double seconds_at(json_t *conflict, const char *path)
{
    int64_t time = 0;
    assert_true(quantity_time(json_text_at(conflict, path), &time));
    return (double)time / 1e9;
}

static void a_trivial_program(void **state G_GNUC_UNUSED)
{
    pair_start();
    pair_program("ours", "exec cp \"$3\" \"$5\"");
    pair_list(&ash, ".* ours\n");
    struct samples samples = {0};
    for (unsigned round = 0; round < SINGLES; round++) {
        const char *path = scratch_printf("/f%u", round);
        pair_put(path, "base", ALICE, 0644);
        pair_part();
        pair_edit(path, "a", "e");
        pair_meet();
        json_t *conflict = conflict_at(pair_log(&ash), path);
        samples_add(&samples,
                    seconds_at(conflict, "resolved_by.time") - seconds_at(conflict, "detected"));
    }
    figures_bound("Detection to commit, a trivial program, ms", 1e3 * samples_median(&samples), 20);
}

static const char *path_of(unsigned file)
{
    return scratch_printf("/d%u/f%u.txt", file / PER_DIRECTORY, file);
}

/* The sites are apart afterwards. */
static void diverge(unsigned count)
{
    for (unsigned file = 0; file < count; file++) {
        if (file % PER_DIRECTORY == 0) {
            client_mkdir(ash.nfs, scratch_printf("/d%u", file / PER_DIRECTORY));
        }
        client_write(ash.nfs, path_of(file), scratch_printf(BASE, file));
    }
    pair_part();
    for (unsigned file = 0; file < count; file++) {
        pair_edit(path_of(file), scratch_printf("ash's " BASE, file),
                  scratch_printf(BASE "elm's\n", file));
    }
}

static void expect_merged(unsigned count)
{
    assert_int_equal(json_array_size(banyan_json(ash.daemon, "conflicts")), 0);
    for (unsigned file = 0; file < count; file += 97) {
        pair_expect(path_of(file), scratch_printf("ash's " BASE "elm's\n", file));
    }
}

static void a_thousand_text_conflicts(void **state G_GNUC_UNUSED)
{
    pair_start();
    diverge(1000);
    double start = figures_now();
    pair_meet();
    figures_bound("1,000 text conflicts, from meeting to agreement, s", figures_now() - start, 5);
    expect_merged(1000);
}

static int compare_times(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

/* One site has them all at once, and a client of it writes and reads until it is done. */
static void measure_clients(const char *list, const char *name)
{
    const unsigned count = 10000;
    pair_start();
    pair_list(&ash, list);
    pair_configure(&ash, "enabled = no");
    pair_configure(&elm, "enabled = no");
    diverge(count);
    pair_meet();
    g_autoptr(GArray) times = g_array_new(FALSE, FALSE, sizeof(double));
    double start = figures_now();
    pair_configure(&ash, "");
    struct command *sync = command_start(command_words(ash.daemon, WORDS("sync")));
    while (command_is_running(sync)) {
        double before = figures_now();
        client_write(ash.nfs, "/busy", scratch_printf("%u", times->len));
        g_array_append_vals(times, &(double){figures_now() - before}, 1);
        g_usleep(2000);
    }
    assert_int_equal(command_finish(sync).status, 0);
    assert_int_equal(json_array_size(banyan_json(ash.daemon, "conflicts")), 0);
    g_array_sort(times, compare_times);
    figures_bound(scratch_printf("10,000 conflicts by %s, s", name), figures_now() - start, 50);
    figures_bound("  a client's save meanwhile, median, ms",
                  1e3 * g_array_index(times, double, times->len / 2), 10);
    figures_bound("  the same, 99th percentile, ms",
                  1e3 * g_array_index(times, double, times->len * 99 / 100), 100);
}

static void clients_beside_merges(void **state G_GNUC_UNUSED)
{
    measure_clients("", "text");
}

static void clients_beside_renames(void **state G_GNUC_UNUSED)
{
    measure_clients(".* keep-both\n", "keep-both");
}

int main(void)
{
    const struct CMUnitTest all[] = {
        harness_test(a_trivial_program),
        harness_test(a_thousand_text_conflicts),
        harness_test(clients_beside_merges),
        harness_test(clients_beside_renames),
    };
    struct CMUnitTest wanted[G_N_ELEMENTS(all)];
    size_t count = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(all); index++) {
        if (figures_wanted(all[index].name)) {
            wanted[count++] = all[index];
        }
    }
    return _cmocka_run_group_tests("resolvers", wanted, count, NULL, NULL);
}
