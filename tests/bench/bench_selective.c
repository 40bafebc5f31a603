/* Reading a large file that is not stored: the cost of its first byte, and the speed of the rest.
 */
#include "tests/bench/figures.h"
#include "tests/sync/sites.h"
#include "tests/sync/tap.h"

#include <fcntl.h>

#define DEFAULT_MEBIBYTES 1024
#define SPEED_TARGET 0.7

static size_t file_mebibytes(void)
{
    const char *given = g_getenv("BANYAN_MEBIBYTES");
    return given != NULL ? g_ascii_strtoull(given, NULL, 10) : DEFAULT_MEBIBYTES;
}

static void write_large(struct daemon *daemon)
{
    struct nfs_context *nfs = home(daemon);
    struct nfsfh *file = NULL;
    banyan_ok(daemon, "sync");
    assert_int_equal(nfs_creat(nfs, "/large", 0644, &file), 0);
    for (size_t index = 0; index < file_mebibytes(); index++) {
        const void *mark = scratch_mark();
        assert_int_equal(nfs_write(nfs, file, MIB, scratch_noise((uint32_t)index + 1, MIB)), MIB);
        scratch_release(mark);
    }
    assert_int_equal(nfs_close(nfs, file), 0);
    banyan_ok(daemon, "sync");
}

/* One call at a time, which leaves it to the site to read ahead. Returns the seconds taken. */
static double read_large(struct daemon *daemon, size_t calls, size_t count)
{
    struct nfs_context *nfs = home(daemon);
    struct nfsfh *file = NULL;
    void *bytes = scratch_keep(g_malloc(count), g_free);
    assert_int_equal(nfs_open(nfs, "/large", O_RDONLY, &file), 0);
    double start = figures_now();
    for (size_t index = 0; index < calls; index++) {
        assert_int_equal(nfs_pread(nfs, file, index * count, count, bytes), count);
    }
    double seconds = figures_now() - start;
    nfs_close(nfs, file);
    return seconds;
}

static void first_byte(void **state G_GNUC_UNUSED)
{
    struct daemon *server = daemon_new("server");
    struct daemon *laptop = daemon_new("laptop");
    struct tap *tap = tap_between(server, laptop);
    daemon_up(server);
    daemon_up(laptop);
    banyan_ok(server, "volume", "create", "home");
    write_large(server);
    banyan_ok(laptop, "join", invitation(server), "--store", "none");
    read_large(laptop, 1, 1);
    banyan_ok(laptop, "sync");
    figures_bound("Joining, and the first byte: KiB on the wire", (double)tap_bytes(tap) / KIB,
                  KIB);
}

static void retire(struct daemon *member)
{
    banyan_ok(member, "volume", "leave", "home", "--force");
    daemon_stop(member);
}

static void sequential_read(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    double mebibytes = (double)file_mebibytes();
    struct samples reads = {0};
    struct samples pulls = {0};
    write_large(server);
    for (unsigned round = 0; round < figures_rounds(); round++) {
        struct daemon *full = daemon_start(scratch_printf("full%u", round));
        const char *token = invitation(server);
        double start = figures_now();
        banyan_ok(full, "join", token);
        samples_add(&pulls, mebibytes / (figures_now() - start));
        double pull_cpu = figures_cpu_seconds(full);
        retire(full);

        struct daemon *laptop = daemon_start(scratch_printf("laptop%u", round));
        banyan_ok(laptop, "join", invitation(server), "--store", "none");
        samples_add(&reads, mebibytes / read_large(laptop, file_mebibytes(), MIB));
        print_message("Processor seconds at the receiver: %.2f to read, %.2f to pull\n",
                      figures_cpu_seconds(laptop), pull_cpu);
        retire(laptop);
    }
    figures_heading("A file that is not stored", "read", "full pull");
    figures_compare("Sequential, MiB/s", samples_median(&reads), samples_median(&pulls),
                    samples_median(&reads) / samples_median(&pulls), SPEED_TARGET);
}

int main(void)
{
    const struct CMUnitTest tests[] = {harness_test(sequential_read), harness_test(first_byte)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
