#include "base/libnfs_guard.h"

#include <glib.h>
#include <unistd.h>

/* So that a leak checker can tell it from a mistake. */
static void keep_for_good(void *memory)
{
    static GMutex lock;
    static GSList *kept;
    g_mutex_lock(&lock);
    kept = g_slist_prepend(kept, memory);
    g_mutex_unlock(&lock);
}

bool libnfs_is_stranded(struct nfs_context *nfs)
{
    return nfs_queue_length(nfs) > 0;
}

void libnfs_close(struct nfs_context *nfs, struct nfsfh *file)
{
    if (libnfs_is_stranded(nfs)) {
        keep_for_good(file);
    } else {
        nfs_close(nfs, file);
    }
}

void libnfs_destroy(struct nfs_context *nfs)
{
    if (libnfs_is_stranded(nfs)) {
        close(nfs_get_fd(nfs));
        keep_for_good(nfs);
    } else {
        nfs_destroy_context(nfs);
    }
}
