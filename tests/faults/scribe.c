#include "tests/faults/scribe.h"

#include "base/libnfs_guard.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>

#define OWN_FILES 7
#define LARGE_BYTES 300000
#define SMALL_BYTES 2000
#define RETRY_PAUSE 20000

struct scribe {
    const char *name;
    const char *url;
    unsigned pause;
    GThread *thread;
    atomic_bool stopping;
    atomic_uint count;
    GArray *created; /* the steps whose common name it got */
};

enum step_kind {
    STEP_CREATE,
    STEP_OVERWRITE,
    STEP_REPLACE,
    STEP_KINDS
};

/* Each file of its own keeps its size, so that one call overwrites it whole. */
static GString *bytes_of(const struct scribe *scribe, unsigned step)
{
    size_t size = step % OWN_FILES == 0 ? LARGE_BYTES : SMALL_BYTES;
    GString *bytes = g_string_sized_new(size + 100);
    g_string_printf(bytes, "%s wrote this in step %u\n", scribe->name, step);
    while (bytes->len < size) {
        g_string_append_len(bytes, bytes->str, (gssize)MIN(bytes->len, size - bytes->len));
    }
    return bytes;
}

static char *own_path(const struct scribe *scribe, unsigned step)
{
    return g_strdup_printf("/own-%s-%u", scribe->name, step % OWN_FILES);
}

static int fill(const struct scribe *scribe, struct nfs_context *nfs, struct nfsfh *file)
{
    g_autoptr(GString) bytes = bytes_of(scribe, scribe->count);
    int result = nfs_pwrite(nfs, file, 0, bytes->len, bytes->str);
    result = result == (int)bytes->len ? nfs_fsync(nfs, file) : -EIO;
    libnfs_close(nfs, file);
    return result;
}

static int write_in_place(const struct scribe *scribe, struct nfs_context *nfs, const char *path)
{
    struct nfsfh *file = NULL;
    int result = nfs_open(nfs, path, O_WRONLY, &file);
    if (result == -ENOENT) {
        result = nfs_creat(nfs, path, 0644, &file);
    }
    return result == 0 ? fill(scribe, nfs, file) : result;
}

/* The file is whole before it has the name. Two empty ones would merge, and be written by both. */
static int create_common(struct scribe *scribe, struct nfs_context *nfs)
{
    unsigned step = scribe->count;
    g_autofree char *path = g_strdup_printf("/common-%u", step);
    g_autofree char *draft = g_strdup_printf("/draft-%s-%u", scribe->name, step);
    int result = write_in_place(scribe, nfs, draft);
    if (result == 0 && (result = nfs_link(nfs, draft, path)) == 0) {
        g_array_append_val(scribe->created, step);
    }
    return result == 0 || result == -EEXIST ? nfs_unlink(nfs, draft) : result;
}

static int take_step(struct scribe *scribe, struct nfs_context *nfs)
{
    enum step_kind kind = scribe->count % STEP_KINDS;
    if (kind == STEP_CREATE) {
        return create_common(scribe, nfs);
    }
    g_autofree char *path = own_path(scribe, scribe->count);
    g_autofree char *fresh = g_strconcat(path, ".new", NULL);
    int result = write_in_place(scribe, nfs, kind == STEP_REPLACE ? fresh : path);
    return result == 0 && kind == STEP_REPLACE ? nfs_rename(nfs, fresh, path) : result;
}

static void work_on_one_mount(struct scribe *scribe)
{
    struct nfs_context *nfs = nfs_init_context();
    struct nfs_url *url = nfs_parse_url_dir(nfs, scribe->url);
    bool is_mounted = nfs_mount(nfs, url->server, url->path) == 0;
    while (is_mounted && !scribe->stopping && take_step(scribe, nfs) == 0) {
        scribe->count++;
        g_usleep(scribe->pause);
    }
    nfs_destroy_url(url);
    libnfs_destroy(nfs);
}

static void *work(void *context)
{
    struct scribe *scribe = context;
    while (!scribe->stopping) {
        work_on_one_mount(scribe);
        g_usleep(RETRY_PAUSE);
    }
    return NULL;
}

void scribe_stop(struct scribe *scribe)
{
    scribe->stopping = true;
    if (scribe->thread != NULL) {
        g_thread_join(g_steal_pointer(&scribe->thread));
    }
}

static void release_scribe(void *pointer)
{
    struct scribe *scribe = pointer;
    scribe_stop(scribe);
    g_array_unref(scribe->created);
    g_free(scribe);
}

struct scribe *scribe_start(const struct daemon *daemon, unsigned pause)
{
    (void)signal(SIGPIPE, SIG_IGN);
    struct scribe *scribe = g_new0(struct scribe, 1);
    scribe->name = daemon->name;
    scribe->url = scratch_printf("%s&dircache=0&autoreconnect=0&auto-traverse-mounts=0",
                                 client_url(daemon, "home"));
    scribe->pause = pause;
    scribe->created = g_array_new(FALSE, FALSE, sizeof(unsigned));
    scribe->thread = g_thread_new("scribe", work, scribe);
    return scratch_keep(scribe, release_scribe);
}

unsigned scribe_count(const struct scribe *scribe)
{
    return scribe->count;
}

static bool holds_step(const struct scribe *scribe, struct nfs_context *nfs, const char *path,
                       unsigned step)
{
    g_autoptr(GString) bytes = bytes_of(scribe, step);
    return client_holds(nfs, path, bytes->str);
}

static void verify_common(const struct scribe *scribe, struct nfs_context *nfs, unsigned step)
{
    g_autofree char *path = g_strdup_printf("/common-%u", step);
    g_autofree char *copy = g_strdup_printf("%s.conflict-%s", path, scribe->name);
    if (!holds_step(scribe, nfs, path, step) && !holds_step(scribe, nfs, copy, step)) {
        test_fail("what %s wrote to %s is lost", scribe->name, path);
    }
}

/* The step that was under way may have taken effect too. */
static void verify_own(const struct scribe *scribe, struct nfs_context *nfs, unsigned step)
{
    g_autofree char *path = own_path(scribe, step);
    bool is_open = scribe->count % OWN_FILES == step % OWN_FILES;
    if (!holds_step(scribe, nfs, path, step) &&
        !(is_open && holds_step(scribe, nfs, path, scribe->count))) {
        test_fail("what %s wrote to %s in step %u is lost", scribe->name, path, step);
    }
}

void scribe_verify(const struct scribe *scribe, struct nfs_context *nfs)
{
    for (guint index = 0; index < scribe->created->len; index++) {
        verify_common(scribe, nfs, g_array_index(scribe->created, unsigned, index));
    }
    bool is_checked[OWN_FILES] = {false};
    for (unsigned step = scribe->count; step-- > 0;) {
        if (step % STEP_KINDS != STEP_CREATE && !is_checked[step % OWN_FILES]) {
            is_checked[step % OWN_FILES] = true;
            verify_own(scribe, nfs, step);
        }
    }
}
