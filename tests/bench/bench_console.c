/* The console over a log of 100,000 conflicts, and how long it makes an NFS client wait. */
#include "tests/bench/figures.h"
#include "tests/bench/load.h"
#include "tests/browser/page.h"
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

static void fill(struct served *served, size_t size)
{
    for (unsigned index = 0; index < DIRECTORIES; index++) {
        nfs_fh3 directory =
            make_directory(served->raw, served->root, scratch_printf("d%u", index), 0755);
        load_create(&(struct batch){served->raw, directory, 0, PER_DIRECTORY, 256, size});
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

static void make_conflicts(struct daemon *daemon)
{
    struct served here = serve_home(daemon);
    struct served there = {.daemon = without_resolvers("there")};
    serve_again(&there);
    daemon_join("home", here.daemon, there.daemon);
    there.root = mount_path(there.raw, "/home");
    banyan_ok(here.daemon, "offline");
    fill(&here, 16);
    fill(&there, 0);
    double start = figures_now();
    double used = figures_cpu_seconds(here.daemon);
    banyan_ok(here.daemon, "online");
    api_post(here.daemon, "sync", "{}");
    figures_heading("Two sites meet with 100,000 conflicts", "Banyan", "");
    figures_bound("Until they agree, s", figures_now() - start, 120);
    figures_bound("    of one's processor, s", figures_cpu_seconds(here.daemon) - used, 120);
    figures_bound("Most memory, MiB", figures_of_process(here.daemon, "VmHWM") / 1024, 512);
    daemon_stop(there.daemon);
    daemon_stop(here.daemon);
}

/* By the page's own clock, from the change of address until the text is there. */
static void measure_view(const char *address, const char *text)
{
    static const char script[] =
        "const [address, text] = arguments[0].split('|');"
        "const start = performance.now();"
        "location.hash = address;"
        "return new Promise((done) => new MutationObserver((_, observer) => {"
        "    if (document.querySelector('main')?.innerText.includes(text)) {"
        "        observer.disconnect();"
        "        done(performance.now() - start);"
        "    }"
        "}).observe(document.body, {subtree: true, childList: true, characterData: true}));";
    struct samples times = {0};
    for (unsigned round = 0; round < 3 * figures_rounds(); round++) {
        page_go("/sites");
        samples_add(&times,
                    json_number_value(page_run(script, scratch_printf("%s|%s", address, text))));
    }
    figures_bound(scratch_printf("In Chromium: #%s, ms", address), samples_median(&times), 1000);
}

static void measure_pages(struct daemon *daemon)
{
    driver_start();
    page_open(json_text_at(banyan_json(daemon, "console"), "url"));
    page_shows("100,000 conflicts wait");
    page_capture("large-overview");
    measure_view("/", "100,000 conflicts wait");
    measure_view("/conflicts?text=d7/f77", "/d7");
    measure_view("/conflicts", "of 100,000");
    page_capture("large-log");
    driver_stop();
}

static void measure_log_file(struct daemon *daemon)
{
    struct nfs_context *nfs = client_mount(daemon, "home");
    for (unsigned round = 0; round < 2; round++) {
        double start = figures_now();
        assert_true(client_stat(nfs, "/.banyan/conflicts.log").nfs_size > 0);
        figures_bound(round == 0 ? "The first look at conflicts.log, ms"
                                 : "    and after a write, ms",
                      1000 * (figures_now() - start), 1000);
        client_write(nfs, "/note", scratch_printf("%x", g_random_int()));
    }
}

/* Making the log takes minutes, so BANYAN_KEEP=DIR keeps the site there for the next run. */
static void a_log_of_100000(void **state G_GNUC_UNUSED)
{
    struct served here = {.daemon = without_resolvers("here")};
    if (g_getenv("BANYAN_KEEP") != NULL) {
        here.daemon->directory = scratch_printf("%s", g_getenv("BANYAN_KEEP"));
    }
    if (!g_file_test(here.daemon->directory, G_FILE_TEST_EXISTS)) {
        make_conflicts(here.daemon);
    }
    serve_again(&here);
    here.root = mount_path(here.raw, "/home");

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
    measure_log_file(here.daemon);
    measure_pages(here.daemon);
}

int main(void)
{
    const struct CMUnitTest benchmarks[] = {harness_test(a_log_of_100000)};
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
