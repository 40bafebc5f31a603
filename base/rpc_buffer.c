#include "base/rpc_buffer.h"

#include <glib.h>
#include <string.h>

/*
 * malloc hands large blocks back to the kernel, and a stream would then pay for a page fault on
 * every 4 KiB. So large buffers have one size, and a few are kept.
 */
#define LARGE_FROM (RPC_RECORD_MAX / 4)
#define SPARES_MAX 8

static GMutex spares_lock;
static struct rpc_buffer *spares[SPARES_MAX];
static size_t spare_count;

static struct rpc_buffer *take_spare(void)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&spares_lock);
    return spare_count > 0 ? spares[--spare_count] : NULL;
}

static gboolean keep_spare(struct rpc_buffer *buffer)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&spares_lock);
    if (spare_count == SPARES_MAX) {
        return FALSE;
    }
    spares[spare_count++] = buffer;
    return TRUE;
}

struct rpc_buffer *rpc_buffer_new(size_t room)
{
    struct rpc_buffer *buffer = NULL;
    if (room >= LARGE_FROM && room <= RPC_RECORD_MAX) {
        room = RPC_RECORD_MAX;
        buffer = take_spare();
    }
    if (buffer == NULL) {
        buffer = g_malloc(sizeof *buffer + room);
    }
    *buffer = (struct rpc_buffer){.room = room};
    return buffer;
}

struct rpc_buffer *rpc_buffer_copy(const void *bytes, size_t length)
{
    struct rpc_buffer *buffer = rpc_buffer_new(length);
    memcpy(buffer->bytes, bytes, length);
    buffer->end = length;
    return buffer;
}

void rpc_buffer_free(struct rpc_buffer *buffer)
{
    if (buffer == NULL || buffer->room != RPC_RECORD_MAX || !keep_spare(buffer)) {
        g_free(buffer);
    }
}

size_t rpc_buffer_cost(const struct rpc_buffer *buffer)
{
    return buffer == NULL ? 0 : sizeof *buffer + buffer->room;
}
