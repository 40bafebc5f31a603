/* Everyday work through the Linux client: against NFS-Ganesha, and with a second site linked. */
#include "tests/bench/figures.h"
#include "tests/bench/ganesha.h"
#include "tests/kernel/guest.h"
#include "tests/nfs/network.h"

#include <unistd.h>

#define MOUNT "mount.nfs 10.77.0.1:%s %s -o vers=3,tcp,port=%d,mountport=%d,mountproto=tcp,nolock"

enum server {
    ALONE,
    LINKED,
    GANESHA,
    SERVERS,
};

static const char *const mount_points[SERVERS] = {"alone", "a", "ganesha"};

/* Each runs in the directory that the one before left. Those without a name are not timed. */
static const struct {
    const char *name;
    const char *script;
} workloads[] = {
    {"Unpack a source tree", "mkdir tree; tar -xf /run/tmp/tree.tar -C tree"},
    {"grep -r", "grep -rc 'struct' tree >/dev/null"},
    {NULL, "cd tree; git init -q; git -c gc.auto=0 -c pack.compression=0 "
           "-c core.bigFileThreshold=1 add .; git -c gc.auto=0 commit -qm tree"},
    {"git status", "cd tree; git status --short"},
    {"Build", "cd tree; for file in replica/model/*.c; do "
              "cc -c -I. $(pkg-config --cflags glib-2.0) $file -o $file.o; done"},
    {"rm -r", "rm -r tree"},
};

static double time_script(struct guest *guest, enum server server, const char *script)
{
    /* With the client's cache full, the server would have nothing to do. */
    guest_run(guest, "sync; echo 2 >/proc/sys/vm/drop_caches");
    sync();
    double start = figures_now();
    guest_run(guest, scratch_printf("cd %s; %s", mount_points[server], script));
    return figures_now() - start;
}

static struct guest *mount_all(void)
{
    struct pair pair = guest_mount_pair("");
    struct daemon *alone = network_daemon("alone");
    daemon_up(alone);
    banyan_ok(alone, "volume", "create", "home", "--exports", "10.77.0.2(no_root_squash)");
    struct ganesha ganesha = ganesha_start();
    guest_run(pair.guest, "mkdir alone ganesha");
    guest_run(pair.guest,
              scratch_printf(MOUNT, "/home", "alone", alone->nfs_port, alone->nfs_port));
    guest_run(pair.guest, scratch_printf(MOUNT, ganesha.export, "ganesha", ganesha.nfs_port,
                                         ganesha.mount_port));
    guest_run(pair.guest, scratch_printf("tar -cf /run/tmp/tree.tar -C %s base cli nfsd replica "
                                         "tests -C /usr/include linux",
                                         g_getenv("BANYAN_SOURCE")));
    return pair.guest;
}

static void print_ratios(struct samples seconds[][SERVERS], enum server ours, enum server theirs,
                         double target)
{
    for (size_t index = 0; index < G_N_ELEMENTS(workloads); index++) {
        double our_time = samples_median(&seconds[index][ours]);
        double their_time = samples_median(&seconds[index][theirs]);
        if (workloads[index].name != NULL) {
            figures_compare(workloads[index].name, our_time, their_time, their_time / our_time,
                            target);
        }
    }
}

static void through_the_kernel(void **state G_GNUC_UNUSED)
{
    static struct samples seconds[G_N_ELEMENTS(workloads)][SERVERS];
    struct guest *guest = mount_all();
    for (unsigned round = 0; round < figures_rounds(); round++) {
        for (size_t index = 0; index < G_N_ELEMENTS(workloads); index++) {
            for (enum server server = 0; server < SERVERS; server++) {
                samples_add(&seconds[index][server],
                            time_script(guest, server, workloads[index].script));
            }
        }
    }
    figures_heading("Seconds, through the Linux client", "Banyan", "Ganesha");
    print_ratios(seconds, ALONE, GANESHA, 1);
    figures_heading("The same with a second site", "linked", "alone");
    print_ratios(seconds, LINKED, ALONE, 1 / 1.15);
}

int main(void)
{
    guest_prepare();
    const struct CMUnitTest benchmarks[] = {harness_test(through_the_kernel)};
    return cmocka_run_group_tests(benchmarks, NULL, NULL);
}
