/* What a site pays for a thousand volumes, all grafted into one tree. */
#include "tests/bench/figures.h"
#include "tests/sync/sites.h"

#include <unistd.h>

#define VOLUMES 1000
#define MEMORY_MAX 256
#define CALLS 20000
#define IDLE_SECONDS 5

struct footprint {
    double threads;
    double sockets;
};

static struct footprint footprint_of(const struct daemon *daemon)
{
    struct footprint footprint = {.threads = figures_of_process(daemon, "Threads")};
    const char *path = scratch_printf("/proc/%d/fd", command_pid(daemon->process));
    g_autoptr(GDir) descriptors = g_dir_open(path, 0, NULL);
    assert_non_null(descriptors);
    for (const char *name; (name = g_dir_read_name(descriptors)) != NULL;) {
        g_autofree char *target = g_file_read_link(scratch_printf("%s/%s", path, name), NULL);
        footprint.sockets += target != NULL && g_str_has_prefix(target, "socket:");
    }
    return footprint;
}

static void report(const char *title, const struct daemon *daemon, struct footprint before)
{
    /* Holdings are published a moment after the last change. */
    sleep(IDLE_SECONDS);
    double busy = figures_cpu_seconds(daemon);
    sleep(IDLE_SECONDS);
    busy = figures_cpu_seconds(daemon) - busy;
    struct footprint now = footprint_of(daemon);
    figures_heading(title, "Banyan", "");
    figures_bound("Peak memory, MiB", figures_of_process(daemon, "VmHWM") / KIBIBYTE, MEMORY_MAX);
    figures_bound("Threads beyond those for one volume", now.threads - before.threads, 1);
    figures_bound("Sockets beyond those for one volume", now.sockets - before.sockets, 1);
    figures_bound("Processor time while idle, %", 100 * busy / IDLE_SECONDS, 1);
}

/* In microseconds. */
static double cost_of_a_call(const struct daemon *daemon, struct nfs_context *nfs)
{
    double before = figures_cpu_seconds(daemon);
    for (unsigned count = 0; count < CALLS; count++) {
        client_stat(nfs, "/");
    }
    return (figures_cpu_seconds(daemon) - before) * 1e6 / CALLS;
}

static void grow(struct daemon *server, struct nfs_context *nfs)
{
    for (unsigned index = 0; index < VOLUMES; index++) {
        const char *name = scratch_printf("v%u", index);
        banyan_ok(server, "volume", "create", name);
        banyan_ok(server, "graft", scratch_printf("home:/%s", name), name);
        client_write(nfs, scratch_printf("/%s/file", name), name);
    }
    banyan_ok(server, "sync", "home");
}

/* Returns the milliseconds for each. */
static double enter_all(struct nfs_context *nfs)
{
    double start = figures_now();
    for (unsigned index = 0; index < VOLUMES; index++) {
        assert_string_equal(client_read(nfs, scratch_printf("/v%u/file", index)),
                            scratch_printf("v%u", index));
    }
    return (figures_now() - start) * 1000 / VOLUMES;
}

static void a_thousand_volumes(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    struct daemon *laptop = daemon_new("laptop");
    daemon_add_arguments(laptop, "--set", "graft.idle_time=1h");
    daemon_up(laptop);
    daemon_join("home", server, laptop);
    struct nfs_context *at_server = home(server);
    struct nfs_context *at_laptop = home(laptop);
    double alone = cost_of_a_call(server, at_server);
    struct footprint server_before = footprint_of(server);
    struct footprint laptop_before = footprint_of(laptop);

    grow(server, at_server);
    client_list(at_laptop, "/");
    report("A site with 1,000 graft points, none entered", laptop, laptop_before);
    double entry = enter_all(at_laptop);
    report("The same, visiting all 1,000 volumes", laptop, laptop_before);
    figures_bound("Joining one and reading a file, ms", entry, 100);
    report("The site that stores them", server, server_before);
    figures_bound("Processor time of a call, over that with one volume",
                  cost_of_a_call(server, at_server) / alone, 1.5);

    daemon_add_arguments(laptop, "--set", "graft.idle_time=1s");
    daemon_restart(laptop);
    double start = figures_now();
    WAIT_UNTIL(json_array_size(banyan_json(laptop, "volume", "list")) == 1);
    figures_bound("Until the visitor has left them all, s", figures_now() - start, 60);
}

int main(void)
{
    const struct CMUnitTest benchmarks[] = {harness_test(a_thousand_volumes)};
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
