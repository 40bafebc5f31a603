#include "tests/nfs/network.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <unistd.h>

static bool write_setting(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    bool written = write(file, text, strlen(text)) >= 0;
    close(file);
    return written;
}

static bool enter_as_namespace_root(void)
{
    g_autofree char *users = g_strdup_printf("0 %u 1", getuid());
    g_autofree char *groups = g_strdup_printf("0 %u 1", getgid());
    return unshare(CLONE_NEWUSER | CLONE_NEWNET) == 0 &&
           write_setting("/proc/self/uid_map", users) &&
           write_setting("/proc/self/setgroups", "deny") &&
           write_setting("/proc/self/gid_map", groups);
}

bool network_enter(void)
{
    if (unshare(CLONE_NEWNET) != 0 && !enter_as_namespace_root()) {
        return false;
    }
    g_autofree char *path = g_strconcat(g_getenv("PATH"), ":/usr/sbin:/sbin", NULL);
    g_setenv("PATH", path, TRUE);
    network_configure("link set lo up");
    return true;
}

void network_configure(const char *line)
{
    g_auto(GStrv) words = g_strsplit(scratch_printf("ip %s", line), " ", -1);
    command_output((const char *const *)words);
}

static void uncover(void *path)
{
    umount2(path, MNT_DETACH);
}

/* scratch_disk has put the process in a mount namespace of its own, where alone this shows. */
void network_own_run_directory(void)
{
    assert_int_equal(mount(scratch_disk(1 << 20), "/run", NULL, MS_BIND, NULL), 0);
    scratch_keep("/run", uncover);
}

struct daemon *network_daemon(const char *name)
{
    struct daemon *daemon = daemon_new(name);
    daemon_add_arguments(daemon, "--nfs", scratch_printf("[::]:%d", daemon->nfs_port));
    return daemon;
}
