/* Single NFS calls and streams, against NFS-Ganesha. */
#include "tests/bench/figures.h"
#include "tests/bench/ganesha.h"
#include "tests/bench/load.h"
#include "tests/nfs/network.h"

#include <unistd.h>

#define FILES 1000
#define FILE_SIZE 4096
#define STREAM_MEBIBYTES 512

enum reading {
    GETATTR,
    LOOKUP,
    READ,
    READINGS,
};

struct server {
    struct raw *raw;
    nfs_fh3 root;
    GByteArray *readings[READINGS][FILES];
    unsigned names; /* given out in the root so far */
};

struct workload {
    const char *name;
    double (*run)(struct server *server, const struct workload *workload);
    unsigned depth;
    unsigned count;
    double target;
    enum reading reading;
};

static char *new_name(struct server *server)
{
    return scratch_printf("n%u", server->names++);
}

static struct batch new_batch(struct server *server, unsigned count, unsigned depth)
{
    nfs_fh3 directory = make_directory(server->raw, server->root, new_name(server), 0755);
    return (struct batch){server->raw, directory, 0, count, depth, FILE_SIZE};
}

static struct server *prepare(struct raw *raw, nfs_fh3 root)
{
    struct server *server = scratch_keep(g_new0(struct server, 1), g_free);
    server->raw = raw;
    server->root = root;
    struct batch batch = new_batch(server, FILES, 32);
    load_create(&batch);
    for (unsigned index = 0; index < FILES; index++) {
        char *name = scratch_printf("f%u", index);
        nfs_fh3 file = look_up(raw, batch.directory, name);
        server->readings[GETATTR][index] = PACK(raw, GETATTR, file);
        server->readings[LOOKUP][index] = PACK(raw, LOOKUP, {batch.directory, name});
        server->readings[READ][index] = PACK(raw, READ, file, 0, FILE_SIZE);
    }
    return server;
}

static const GByteArray *pick_call(void *calls, unsigned job)
{
    return ((GByteArray **)calls)[job % FILES];
}

static double run_reading(struct server *server, const struct workload *workload)
{
    return load_run(&(struct load){server->raw, workload->count, workload->depth, pick_call, NULL,
                                   server->readings[workload->reading]});
}

static double run_create(struct server *server, const struct workload *workload)
{
    struct batch batch = new_batch(server, workload->count, workload->depth);
    return load_create(&batch);
}

static double run_remove(struct server *server, const struct workload *workload)
{
    struct batch batch = new_batch(server, workload->count, 32);
    load_create(&batch);
    batch.depth = workload->depth;
    return load_remove(&batch);
}

static double run_stream(struct server *server, const struct workload *workload)
{
    char *name = new_name(server);
    nfs_fh3 file = make_file(server->raw, server->root, name, 0644);
    double rate = load_write_stream(server->raw, file, workload->count);
    return workload->reading == READ ? load_read_stream(server->raw, file, workload->count) : rate;
}

static const struct workload workloads[] = {
    {"GETATTR q32", run_reading, 32, 100000, 7, GETATTR},
    {"LOOKUP q32", run_reading, 32, 100000, 7, LOOKUP},
    {"READ 4 KiB q32", run_reading, 32, 50000, 4, READ},
    {"GETATTR q1", run_reading, 1, 20000, 1.3, GETATTR},
    {"LOOKUP q1", run_reading, 1, 20000, 1.3, LOOKUP},
    {"READ 4 KiB q1", run_reading, 1, 20000, 1.3, READ},
    {"CREATE + stable WRITE 4 KiB q32", run_create, 32, 10000, 2, 0},
    {"REMOVE q32", run_remove, 32, 5000, 2, 0},
    {"CREATE + stable WRITE 4 KiB q1", run_create, 1, 2000, 1, 0},
    {"REMOVE q1", run_remove, 1, 2000, 1, 0},
    {"Streaming write with COMMIT, MiB", run_stream, 0, STREAM_MEBIBYTES, 1.5, 0},
    {"Streaming read, MiB", run_stream, 0, STREAM_MEBIBYTES, 1.5, READ},
};

static void compare(const struct workload *workload, struct server *ours, struct server *theirs,
                    struct daemon *daemon)
{
    struct samples rates[2] = {0};
    for (unsigned turn = 0; turn < 2 * figures_rounds(); turn++) {
        /* Neither may leave work behind for the other's turn. */
        banyan_ok(daemon, "sync");
        sync();
        samples_add(&rates[turn % 2], workload->run(turn % 2 == 0 ? ours : theirs, workload));
    }
    double our_rate = samples_median(&rates[0]);
    double their_rate = samples_median(&rates[1]);
    figures_compare(workload->name, our_rate, their_rate, our_rate / their_rate, workload->target);
}

static void against_ganesha(void **state G_GNUC_UNUSED)
{
    assert_true(network_enter());
    network_configure("link add near type veth peer name far");
    network_configure("address add 10.77.0.1/24 dev near");
    network_configure("link set near up");
    struct ganesha ganesha = ganesha_start();
    struct server *theirs = prepare(raw_connect(ganesha.nfs_port),
                                    mount_path(raw_connect(ganesha.mount_port), ganesha.export));
    struct served served = serve_home(NULL);
    struct server *ours = prepare(served.raw, served.root);
    figures_heading("A second; qN is N calls in flight", "Banyan", "Ganesha");
    for (size_t index = 0; index < G_N_ELEMENTS(workloads); index++) {
        if (figures_wanted(workloads[index].name)) {
            compare(&workloads[index], ours, theirs, served.daemon);
        }
    }
}

int main(void)
{
    const struct CMUnitTest benchmarks[] = {harness_test(against_ganesha)};
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
