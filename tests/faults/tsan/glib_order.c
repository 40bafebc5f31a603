/*
 * GLib's locks are futexes, and its atomics are in a library that is not instrumented, so
 * ThreadSanitizer sees neither. Linked into a program, these functions take the place of GLib's,
 * call them, and tell the sanitizer what they order.
 */
#include <dlfcn.h>
#include <glib.h>

/* From <sanitizer/tsan_interface.h>, which the linter does not have. */
void __tsan_acquire(void *address);
void __tsan_release(void *address);
void __tsan_mutex_destroy(void *address, unsigned flags);
void __tsan_mutex_pre_lock(void *address, unsigned flags);
void __tsan_mutex_post_lock(void *address, unsigned flags, int recursion);
int __tsan_mutex_pre_unlock(void *address, unsigned flags);
void __tsan_mutex_post_unlock(void *address, unsigned flags);
void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);

#define REAL(name) ((__typeof__(name) *)find_real(#name, &real))

/* This file is not instrumented either, and each thread would store the same address. */
static void *find_real(const char *name, void **kept)
{
    if (*kept == NULL) {
        *kept = dlsym(RTLD_NEXT, name);
    }
    return *kept;
}

static void note_locked(GMutex *mutex)
{
    __tsan_mutex_pre_lock(mutex, 0);
    __tsan_mutex_post_lock(mutex, 0, 0);
}

static void note_unlocking(GMutex *mutex)
{
    __tsan_mutex_pre_unlock(mutex, 0);
    __tsan_mutex_post_unlock(mutex, 0);
}

void g_mutex_lock(GMutex *mutex)
{
    static void *real;
    REAL(g_mutex_lock)(mutex);
    note_locked(mutex);
}

void g_mutex_unlock(GMutex *mutex)
{
    static void *real;
    note_unlocking(mutex);
    REAL(g_mutex_unlock)(mutex);
}

void g_mutex_clear(GMutex *mutex)
{
    static void *real;
    __tsan_mutex_destroy(mutex, 0);
    REAL(g_mutex_clear)(mutex);
}

void g_cond_wait(GCond *cond, GMutex *mutex)
{
    static void *real;
    note_unlocking(mutex);
    REAL(g_cond_wait)(cond, mutex);
    note_locked(mutex);
}

gboolean g_cond_wait_until(GCond *cond, GMutex *mutex, gint64 deadline)
{
    static void *real;
    note_unlocking(mutex);
    gboolean in_time = REAL(g_cond_wait_until)(cond, mutex, deadline);
    note_locked(mutex);
    return in_time;
}

/* Between these two, GLib allocates what another thread frees under a lock of GLib's own. */
static void enter_glib(void)
{
    AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
}

static void leave_glib(void)
{
    AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
}

void g_async_queue_push(GAsyncQueue *queue, gpointer item)
{
    static void *real;
    __tsan_release(queue);
    enter_glib();
    REAL(g_async_queue_push)(queue, item);
    leave_glib();
}

gpointer g_async_queue_pop(GAsyncQueue *queue)
{
    static void *real;
    gpointer item = REAL(g_async_queue_pop)(queue);
    __tsan_acquire(queue);
    return item;
}

gpointer g_async_queue_timeout_pop(GAsyncQueue *queue, guint64 timeout)
{
    static void *real;
    gpointer item = REAL(g_async_queue_timeout_pop)(queue, timeout);
    if (item != NULL) {
        __tsan_acquire(queue);
    }
    return item;
}

/* A pool's function and its context. They are never freed. */
struct work {
    GFunc function;
    gpointer context;
};

static void do_work(gpointer item, gpointer context)
{
    const struct work *work = context;
    __tsan_acquire(item);
    work->function(item, work->context);
    __tsan_release(context);
}

GThreadPool *g_thread_pool_new(GFunc function, gpointer context, gint threads, gboolean exclusive,
                               GError **error)
{
    static void *real;
    enter_glib();
    struct work *work = g_new(struct work, 1);
    *work = (struct work){function, context};
    GThreadPool *pool = REAL(g_thread_pool_new)(do_work, work, threads, exclusive, error);
    leave_glib();
    return pool;
}

gboolean g_thread_pool_push(GThreadPool *pool, gpointer item, GError **error)
{
    static void *real;
    __tsan_release(item);
    enter_glib();
    gboolean pushed = REAL(g_thread_pool_push)(pool, item, error);
    leave_glib();
    return pushed;
}

void g_thread_pool_free(GThreadPool *pool, gboolean at_once, gboolean waits)
{
    static void *real;
    gpointer work = pool->user_data;
    enter_glib();
    REAL(g_thread_pool_free)(pool, at_once, waits);
    leave_glib();
    if (waits) {
        __tsan_acquire(work);
    }
}

static _Thread_local GDestroyNotify pending_clear;

static void clear_last(gpointer box)
{
    __tsan_acquire(box);
    if (pending_clear != NULL) {
        pending_clear(box);
    }
}

void g_atomic_rc_box_release_full(gpointer box, GDestroyNotify clear)
{
    static void *real;
    __tsan_release(box);
    pending_clear = clear;
    REAL(g_atomic_rc_box_release_full)(box, clear_last);
}
