#include "tests/store/disk.h"

#include "tests/support/scratch.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

static disk_watcher *current_watcher;
static void *current_context;

static GMutex hold_lock;
static GCond hold_changed;
static bool holding;
static int arrivals;
static int verdict;

static int flush(long call, int descriptor)
{
    if (current_watcher != NULL) {
        g_autofree char *link = g_strdup_printf("/proc/self/fd/%d", descriptor);
        g_autofree char *path = g_file_read_link(link, NULL);
        int code = current_watcher(path, current_context);
        if (code != 0) {
            errno = code;
            return -1;
        }
    }
    return (int)syscall(call, descriptor);
}

int fsync(int descriptor)
{
    return flush(SYS_fsync, descriptor);
}

int fdatasync(int descriptor)
{
    return flush(SYS_fdatasync, descriptor);
}

static void stop_watching(void *unused G_GNUC_UNUSED)
{
    current_watcher = NULL;
}

void disk_watch(disk_watcher *watcher, void *context)
{
    current_context = context;
    current_watcher = watcher;
    scratch_keep(NULL, stop_watching);
}

static int fail_flush(const char *path, void *part)
{
    return strstr(path, part) != NULL ? EIO : 0;
}

void disk_fail(const char *part)
{
    disk_watch(fail_flush, (void *)part);
}

static int hold_flush(const char *path, void *part)
{
    int code = 0;
    if (strstr(path, part) != NULL) {
        g_mutex_lock(&hold_lock);
        arrivals++;
        while (holding) {
            g_cond_wait(&hold_changed, &hold_lock);
            code = verdict;
        }
        g_mutex_unlock(&hold_lock);
    }
    return code;
}

void disk_hold(const char *part)
{
    holding = true;
    arrivals = 0;
    disk_watch(hold_flush, (void *)part);
}

void disk_release(int code)
{
    g_mutex_lock(&hold_lock);
    holding = false;
    verdict = code;
    g_cond_broadcast(&hold_changed);
    g_mutex_unlock(&hold_lock);
}

int disk_arrivals(void)
{
    g_mutex_lock(&hold_lock);
    int count = arrivals;
    g_mutex_unlock(&hold_lock);
    return count;
}
