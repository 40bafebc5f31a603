/* stress [SECONDS]: dbench and stress-ng at one site, while another replicates what they do. */
#include "tests/kernel/guest.h"

/* Those of its file-system stressors that need nothing beyond NFS version 3. */
#define STRESSORS                                                                                  \
    "access chdir chmod chown copy-file dentry dir dirdeep dirmany fallocate fcntl filename "      \
    "flock fpunch fsize fstat getdent hdd iomix link lockf mknod open rename symlink sync-file "   \
    "touch utime"

static const char *seconds = "60";

static void assert_sound(const struct pair *pair)
{
    guest_assert_same_trees(pair);
    banyan_ok(pair->a, "fsck");
    banyan_ok(pair->b, "fsck");
    print_message("Both sites show the same %s names.\n", guest_run(pair->guest, "wc -l <b.list"));
}

static void dbench_leaves_both_sites_alike(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    print_message("%s\n",
                  guest_run(pair.guest,
                            scratch_printf("dbench --skip-cleanup -t %s -D a 4 >log 2>&1 || "
                                           "{ tail log; exit 1; }\n"
                                           "if grep -i 'error\\|failed for' log; then exit 1; fi\n"
                                           "grep Throughput log",
                                           seconds)));
    assert_sound(&pair);
}

static void stress_ng_leaves_both_sites_alike(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    g_auto(GStrv) stressors = g_strsplit(STRESSORS, " ", -1);
    guint64 each = MAX(g_ascii_strtoull(seconds, NULL, 10) / g_strv_length(stressors), 1);
    for (char **stressor = stressors; *stressor != NULL; stressor++) {
        print_message("%s\n", *stressor);
        guest_run(pair.guest,
                  scratch_printf("stress-ng --%s 2 --timeout %u --verify --keep-files "
                                 "--temp-path /mnt/a --hdd-bytes 16M --iomix-bytes 16M "
                                 "--fallocate-bytes 4M --copy-file-bytes 128M --sync-file-bytes 4M "
                                 "--chdir-dirs 64 --dir-dirs 256 --dentries 256 "
                                 "--dirdeep-inodes 256",
                                 *stressor, (unsigned)each));
    }
    assert_sound(&pair);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        harness_test(dbench_leaves_both_sites_alike),
        harness_test(stress_ng_leaves_both_sites_alike),
    };
    seconds = count > 1 ? words[1] : seconds;
    cmocka_set_test_filter(count > 2 ? words[2] : "*");
    guest_prepare();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
