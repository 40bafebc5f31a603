/* A huge sparse file, many clients, and many sites. */
#include "tests/bench/figures.h"
#include "tests/bench/load.h"
#include "tests/nfs/network.h"

#include <sys/resource.h>

#define IMAGE_BYTES (UINT64_C(20) << 30)
#define PAGE 4096
#define HOT_PAGES 4096
#define IMAGE_PASSES 8
#define BLOCK_BYTES 65536.0
#define CLIENTS 1000
#define SITES 16
#define SHARED_MEBIBYTES 64

struct image {
    struct raw *raw;
    nfs_fh3 file;
    uint64_t offsets[HOT_PAGES];
    uint32_t *page;
};

static const GByteArray *write_at_random(void *context, unsigned job)
{
    struct image *image = context;
    image->page[0] = g_random_int();
    return PACK(image->raw, WRITE,
                BYTES_AT(image->file, image->offsets[job], image->page, PAGE, UNSTABLE));
}

/* Each pass rewrites the same scattered pages, so only history and garbage can grow. */
static void a_sparse_image(void **state G_GNUC_UNUSED)
{
    if (!figures_wanted("image")) {
        skip();
    }
    struct daemon *daemon = daemon_new("a");
    daemon_add_arguments(daemon, "--set", "history.max_size=256M");
    struct served served = serve_home(daemon);
    struct image *image = scratch_keep(g_new0(struct image, 1), g_free);
    image->raw = served.raw;
    image->file = make_file(served.raw, served.root, "image", 0644);
    image->page = scratch_noise(1, PAGE);
    assert_done(served.raw, SETATTR, image->file, .new_attributes = {WITH_SIZE(IMAGE_BYTES)});
    for (unsigned index = 0; index < HOT_PAGES; index++) {
        image->offsets[index] = (uint64_t)g_random_int_range(0, IMAGE_BYTES / PAGE) * PAGE;
    }
    double start = figures_now();
    for (unsigned pass = 0; pass < IMAGE_PASSES; pass++) {
        load_run(&(struct load){served.raw, HOT_PAGES, 32, write_at_random, NULL, image});
        assert_done(served.raw, COMMIT, image->file, 0, 0);
        banyan_ok(daemon, "sync");
    }
    double rate = IMAGE_PASSES * HOT_PAGES / (figures_now() - start);
    figures_heading(scratch_printf("A 20 GiB image, at %.0f random writes a second", rate),
                    "Banyan", "");
    figures_bound("Most memory, MiB", figures_peak_mebibytes(daemon), MEMORY_MAX);
    /* History gives way in the background, a few seconds behind. */
    double limit = HOT_PAGES * BLOCK_BYTES / MEBIBYTE + 256 + 32;
    double used = G_MAXDOUBLE;
    for (unsigned second = 0; second < 60 && used >= limit; second++) {
        g_usleep(G_TIME_SPAN_SECOND);
        used = figures_disk_bytes(daemon->directory) / MEBIBYTE;
    }
    figures_bound("Disk, MiB: its blocks, history's cap and the log", used, limit);
}

static void a_thousand_clients(void **state G_GNUC_UNUSED)
{
    if (!figures_wanted("clients")) {
        skip();
    }
    struct rlimit files = {4 * (rlim_t)CLIENTS, 4 * (rlim_t)CLIENTS};
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &files), 0);
    struct served served = serve_home(NULL);
    nfs_fh3 file = make_file(served.raw, served.root, "shared", 0644);
    load_write_stream(served.raw, file, 1);
    struct raw *clients[CLIENTS];
    for (unsigned index = 0; index < CLIENTS; index++) {
        clients[index] = raw_connect(served.daemon->nfs_port);
    }
    const unsigned rounds = 50;
    const void *mark = scratch_mark();
    double start = figures_now();
    for (unsigned round = 0; round < rounds; round++) {
        for (unsigned index = 0; index < CLIENTS; index++) {
            raw_send(clients[index], PACK(clients[index], READ, file, 0, PAGE));
        }
        for (unsigned index = 0; index < CLIENTS; index++) {
            assert_int_equal(DECODE(READ, raw_receive(clients[index]))->status, NFS3_OK);
        }
        scratch_release(mark);
    }
    double rate = rounds * CLIENTS / (figures_now() - start);
    figures_heading(scratch_printf("1,000 connections, at %.0f READs a second", rate), "Banyan",
                    "");
    figures_bound("Most memory, MiB", figures_peak_mebibytes(served.daemon), MEMORY_MAX);
}

static double loopback_bytes(void)
{
    const char *line = strstr(scratch_read("/proc/self/net/dev", NULL), "lo:");
    assert_non_null(line);
    return strtod(line + strlen("lo:"), NULL);
}

static void cut_to_a_chain(struct daemon *const *sites)
{
    for (unsigned site = 0; site < SITES; site++) {
        for (unsigned other = site + 2; other < SITES; other++) {
            banyan_ok(sites[site], "peer", "pause", sites[other]->name);
        }
    }
}

static void spread(struct served *first, struct daemon *const *sites, const char *shape)
{
    banyan_ok(sites[0], "sync");
    double before = loopback_bytes();
    double start = figures_now();
    load_write_stream(first->raw, make_file(first->raw, first->root, shape, 0644),
                      SHARED_MEBIBYTES);
    banyan_ok(sites[0], "sync");
    double seconds = figures_now() - start;
    /* The client's own writes crossed the loopback device too. */
    double copies = (loopback_bytes() - before) / SHARED_MEBIBYTES / MEBIBYTE - 1;
    for (unsigned site = 1; site < SITES; site++) {
        assert_string_equal(daemon_digest(sites[site], "home"), daemon_digest(sites[0], "home"));
    }
    figures_bound(scratch_printf("In a %s (%.1f s): crossings to each site", shape, seconds),
                  copies / (SITES - 1), 1.2);
}

static void sixteen_sites(void **state G_GNUC_UNUSED)
{
    if (!figures_wanted("sites")) {
        skip();
    }
    struct served first = serve_home(NULL);
    struct daemon *sites[SITES] = {first.daemon};
    for (unsigned site = 1; site < SITES; site++) {
        sites[site] = daemon_start(scratch_printf("s%u", site));
        daemon_join("home", sites[site - 1], sites[site]);
    }
    figures_heading("64 MiB to 16 sites", "Banyan", "");
    spread(&first, sites, "mesh");
    cut_to_a_chain(sites);
    spread(&first, sites, "chain");
}

int main(void)
{
    if (!network_enter()) {
        g_printerr("cannot make a network namespace: %s\n", g_strerror(errno));
        return EXIT_FAILURE;
    }
    const struct CMUnitTest benchmarks[] = {
        harness_test(a_sparse_image),
        harness_test(a_thousand_clients),
        harness_test(sixteen_sites),
    };
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
