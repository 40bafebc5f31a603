/* What grows with the size of a volume or of a directory. */
#include "tests/bench/figures.h"
#include "tests/bench/load.h"
#include "tests/sync/tap.h"

#include <unistd.h>

#define SAMPLE 5000
#define PER_DIRECTORY 1000
#define IDLE_SECONDS 10

enum operation {
    CREATING,
    LOOKING_UP,
    RECONCILING,
    REMOVING,
    OPERATIONS,
};

static const char *const operation_names[] = {"CREATE", "LOOKUP", "reconciled change", "REMOVE"};

struct volume {
    struct served served;
    struct daemon *peer;
    struct tap *tap;
    bool is_flat;
    unsigned files;
    GArray *directories; /* of nfs_fh3 */
};

static unsigned most_files(void)
{
    const char *text = g_getenv("BANYAN_FILES");
    return text != NULL ? (unsigned)strtoul(text, NULL, 10) : 1000000;
}

/* The files are empty, so that all that is stored is metadata. */
static void grow(struct volume *volume, unsigned files)
{
    struct served *served = &volume->served;
    for (; volume->files < files; volume->files += PER_DIRECTORY) {
        if (!volume->is_flat || volume->files == 0) {
            char *name = scratch_printf("d%u", volume->files);
            nfs_fh3 directory = make_directory(served->raw, served->root, name, 0755);
            g_array_append_val(volume->directories, directory);
        }
        nfs_fh3 last = g_array_index(volume->directories, nfs_fh3, volume->directories->len - 1);
        unsigned first = volume->is_flat ? volume->files : 0;
        load_create(&(struct batch){served->raw, last, first, PER_DIRECTORY, 256, 0});
    }
}

static const GByteArray *look_up_anywhere(void *context, unsigned job G_GNUC_UNUSED)
{
    const struct volume *volume = context;
    unsigned file = (unsigned)g_random_int_range(0, (int)volume->files);
    unsigned per_directory = volume->is_flat ? volume->files : PER_DIRECTORY;
    return PACK(volume->served.raw, LOOKUP,
                {g_array_index(volume->directories, nfs_fh3, file / per_directory),
                 scratch_printf("f%u", file % per_directory)});
}

/* Adds the microseconds that each operation takes. */
static void time_operations(struct volume *volume, struct samples times[OPERATIONS])
{
    struct raw *raw = volume->served.raw;
    nfs_fh3 directory = g_array_index(volume->directories, nfs_fh3, 0);
    struct batch batch = {raw, directory, volume->files, SAMPLE, 32, 0};
    banyan_ok(volume->peer, "sync");
    banyan_ok(volume->peer, "offline");
    samples_add(&times[CREATING], 1e6 / load_create(&batch));
    samples_add(&times[LOOKING_UP], 1e6 / load_run(&(struct load){raw, 10 * SAMPLE, 32,
                                                                  look_up_anywhere, NULL, volume}));
    double start = figures_now();
    banyan_ok(volume->peer, "online");
    banyan_ok(volume->peer, "sync");
    samples_add(&times[RECONCILING], 1e6 * (figures_now() - start) / SAMPLE);
    banyan_ok(volume->peer, "offline");
    samples_add(&times[REMOVING], 1e6 / load_remove(&batch));
    banyan_ok(volume->peer, "online");
}

static void measure_rest(struct volume *volume)
{
    struct daemon *daemon = volume->served.daemon;
    banyan_ok(daemon, "sync");
    int64_t before = tap_bytes(volume->tap);
    banyan_ok(daemon, "sync");
    figures_bound("A sync with nothing to do, KiB",
                  (double)(tap_bytes(volume->tap) - before) / KIBIBYTE, 4);
    g_usleep(IDLE_SECONDS * G_TIME_SPAN_SECOND);
    double used = figures_cpu_seconds(daemon);
    g_usleep(IDLE_SECONDS * G_TIME_SPAN_SECOND);
    figures_bound("Idle, percent of a core",
                  100 * (figures_cpu_seconds(daemon) - used) / IDLE_SECONDS, 0.5);
    figures_bound("Most memory, MiB", figures_peak_mebibytes(daemon), MEMORY_MAX);
    grow(volume, volume->files + PER_DIRECTORY);
    daemon_kill(daemon);
    double start = figures_now();
    serve_again(&volume->served);
    attributes_of(volume->served.raw, volume->served.root);
    figures_bound("Start after a crash, seconds", figures_now() - start, 1);
    daemon_stop(daemon);
    figures_bound("Metadata, bytes a file", figures_disk_bytes(daemon->directory) / volume->files,
                  600);
}

static void measure_first_copy(struct daemon *source)
{
    struct daemon *late = daemon_start("late");
    daemon_join("home", source, late);
    figures_bound("Most memory in a first copy, MiB", figures_peak_mebibytes(late), MEMORY_MAX);
    banyan_ok(source, "peer", "forget", "late");
    daemon_stop(late);
}

static void measure_volume(bool is_flat)
{
    g_autoptr(GArray) directories = g_array_new(FALSE, FALSE, sizeof(nfs_fh3));
    struct volume volume = {
        .peer = daemon_new("b"), .is_flat = is_flat, .directories = directories};
    struct daemon *daemon = daemon_new("a");
    volume.tap = tap_between(daemon, volume.peer);
    volume.served = serve_home(daemon);
    daemon_up(volume.peer);
    daemon_join("home", daemon, volume.peer);

    struct samples times[2][OPERATIONS] = {0};
    for (int size = 0; size < 2; size++) {
        grow(&volume, size == 0 ? most_files() / 10 : most_files());
        for (unsigned round = 0; round < figures_rounds(); round++) {
            time_operations(&volume, times[size]);
        }
    }
    figures_heading(is_flat ? "Microseconds, in one directory" : "Microseconds, 1,000 a directory",
                    scratch_printf("%u", most_files()), scratch_printf("%u", most_files() / 10));
    for (enum operation operation = 0; operation < OPERATIONS; operation++) {
        double small = samples_median(&times[0][operation]);
        double large = samples_median(&times[1][operation]);
        figures_compare(operation_names[operation], large, small, small / large, 1 / 1.5);
    }
    if (!is_flat) {
        measure_first_copy(daemon);
        measure_rest(&volume);
    }
}

static void a_million_files(void **state G_GNUC_UNUSED)
{
    if (!figures_wanted("files")) {
        skip();
    }
    measure_volume(false);
}

static void a_million_names_in_one_directory(void **state G_GNUC_UNUSED)
{
    if (!figures_wanted("directory")) {
        skip();
    }
    measure_volume(true);
}

int main(void)
{
    const struct CMUnitTest benchmarks[] = {
        harness_test(a_million_files),
        harness_test(a_million_names_in_one_directory),
    };
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
