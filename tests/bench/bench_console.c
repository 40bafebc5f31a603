/* The console over a log of 100,000 conflicts, and how long it makes an NFS client wait. */
#include "tests/bench/figures.h"
#include "tests/bench/load.h"
#include "tests/console/http.h"

#include <poll.h>

#define DIRECTORIES 100
#define PER_DIRECTORY 1000
#define STALL_MAX 50

static struct daemon *without_resolvers(const char *name)
{
    struct daemon *daemon = daemon_new(name);
    daemon_add_arguments(daemon, "--set", "resolvers.enabled=no", "--set",
                         "store.durability=relaxed");
    return daemon;
}

static void fill(struct served *served)
{
    for (unsigned index = 0; index < DIRECTORIES; index++) {
        nfs_fh3 directory =
            make_directory(served->raw, served->root, scratch_printf("d%u", index), 0755);
        load_create(&(struct batch){served->raw, directory, 0, PER_DIRECTORY, 256, 16});
    }
}

/* Asks for `route` while a client calls GETATTR again and again, and keeps its longest wait. */
static double time_request(struct served *served, const char *route, double *stall)
{
    double start = figures_now();
    struct pollfd reply = {
        http_send(served->daemon, scratch_printf("/api/v1/%s", route), http_bearer(served->daemon),
                  NULL),
        .events = POLLIN,
    };
    while (poll(&reply, 1, 1) == 0) {
        double asked = figures_now();
        attributes_of(served->raw, served->root);
        *stall = MAX(*stall, 1000 * (figures_now() - asked));
    }
    double milliseconds = 1000 * (figures_now() - start);
    assert_int_equal(http_receive(reply.fd).status, 200);
    return milliseconds;
}

static void measure(struct served *served, const char *route, bool after_change, double *stall)
{
    struct samples times = {0};
    double used = figures_cpu_seconds(served->daemon);
    for (unsigned round = 0; round < 3 * figures_rounds(); round++) {
        if (after_change) {
            make_directory(served->raw, served->root, scratch_printf("%x", g_random_int()), 0755);
        }
        samples_add(&times, time_request(served, route, stall));
    }
    figures_bound(scratch_printf("%s%s, ms", route, after_change ? " after a write" : ""),
                  samples_median(&times), 250);
    used = figures_cpu_seconds(served->daemon) - used;
    figures_bound("    of the processor, ms", 1000 * used / times.count, 250);
}

static void a_log_of_100000(void **state G_GNUC_UNUSED)
{
    struct served here = serve_home(without_resolvers("here"));
    struct served there = {.daemon = without_resolvers("there")};
    serve_again(&there);
    daemon_join("home", here.daemon, there.daemon);
    there.root = mount_path(there.raw, "/home");
    banyan_ok(here.daemon, "offline");
    fill(&here);
    fill(&there);
    banyan_ok(here.daemon, "online");
    api_post(here.daemon, "sync", "{}");
    daemon_stop(there.daemon);
    daemon_stop(here.daemon);
    serve_again(&here);

    double stall = 0;
    figures_heading("The console, with 100,000 open conflicts", "Banyan", "");
    figures_bound("The first page after a start, ms",
                  time_request(&here, "conflicts/search", &stall), 2000);
    assert_int_equal(json_number_at(api_get(here.daemon, "changes"), "open_conflicts"),
                     DIRECTORIES * PER_DIRECTORY);
    static const char *const routes[] = {
        "conflicts/search",
        "conflicts/search?offset=99000",
        "conflicts/search?text=d7/f7",
        "changes",
        "status",
        "activity",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(routes); index++) {
        measure(&here, routes[index], false, &stall);
        measure(&here, routes[index], true, &stall);
    }
    figures_bound("Most memory, MiB", figures_of_process(here.daemon, "VmHWM") / 1024, 256);
    figures_bound("The whole plain array, ms", time_request(&here, "conflicts", &stall), 20000);
    figures_bound("A client's longest wait meanwhile, ms", stall, STALL_MAX);
}

int main(void)
{
    const struct CMUnitTest benchmarks[] = {harness_test(a_log_of_100000)};
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
