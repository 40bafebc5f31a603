/*
 * POSIX through the kernel's client, with the programs in programs/. With the argument
 * `kernel-server`, the same programs run against the guest's own NFS server, on ext4.
 */
#include "tests/kernel/guest.h"

static const char kernel_server[] =
    "modprobe --dirname /run/kernel --all nfsd loop\n"
    "busybox mount -t tmpfs tmpfs /var/lib/nfs\n"
    "busybox mount -t nfsd nfsd /proc/fs/nfsd\n"
    "busybox mount --bind /dev/null /etc/nfs.conf\n"
    "mkdir -p /run/rpcbind disk a\n"
    "truncate -s 100M image\n"
    "mkfs.ext4 -q -b 4096 -I 256 image\n"
    "busybox mount -o loop,noatime image disk\n"
    "touch /var/lib/nfs/etab /var/lib/nfs/rmtab\n"
    "rpcbind\n"
    "exportfs -i -o rw,no_root_squash,no_subtree_check,fsid=1 127.0.0.1:/mnt/disk\n"
    "rpc.mountd -N 4\n"
    "rpc.nfsd -N 4 2\n"
    "mount.nfs 127.0.0.1:/mnt/disk a -o vers=3,nolock\n";

static void run_programs(struct guest *guest, const char *server)
{
    const char *build = scratch_keep(g_path_get_dirname(command_program()), g_free);
    print_message("%s\n", guest_run(guest, scratch_printf("PATH=$PATH:'%s/tests/kernel'\n"
                                                          "posix /mnt/a %s\n"
                                                          "for seed in 1 2; do\n"
                                                          "    exercise a/$seed $seed $seed 500\n"
                                                          "done\n",
                                                          build, server)));
}

/* What the cases leave behind, of every type and mode, must be the same at the other site. */
static void banyan_behaves_as_posix_says(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    run_programs(pair.guest, "banyan");
    guest_assert_same_trees(&pair);
    guest_run(pair.guest, "cmp 1 b/1; cmp 2 b/2");
}

static void the_kernels_server_behaves_alike(void **state G_GNUC_UNUSED)
{
    struct guest *guest = guest_boot(0);
    guest_run(guest, kernel_server);
    run_programs(guest, "kernel");
}

int main(int count, char **words)
{
    const struct CMUnitTest ours[] = {harness_test(banyan_behaves_as_posix_says)};
    const struct CMUnitTest theirs[] = {harness_test(the_kernels_server_behaves_alike)};
    guest_prepare();
    if (count > 1 && strcmp(words[1], "kernel-server") == 0) {
        return cmocka_run_group_tests(theirs, NULL, NULL);
    }
    return cmocka_run_group_tests(ours, NULL, NULL);
}
