#include "resolvers/sandbox/cell.h"

#include "base/file.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define WALK_DESCRIPTORS 16

static bool write_file(const char *path, GBytes *bytes, GError **error)
{
    g_autofree char *parent = g_path_get_dirname(path);
    int descriptor = g_mkdir_with_parents(parent, 0755) == 0
                         ? open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644)
                         : -1;
    int code = descriptor < 0 ? errno : 0;
    if (descriptor >= 0) {
        code = file_write_at(descriptor, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes), 0);
        close(descriptor);
    }
    return code == 0 || error_set(error, EIO, "cannot write %s: %s", path, strerror(code));
}

/*
 * A program chooses what lies there, and this process can see more of /proc than it can. Not
 * openat2, which systemd denies to a service with DynamicUser.
 */
static int open_scratch_file(const char *path, struct stat *status)
{
    struct stat scratch;
    int descriptor = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0 && (fstat(descriptor, status) != 0 || stat("/", &scratch) != 0 ||
                            !S_ISREG(status->st_mode) || status->st_dev != scratch.st_dev)) {
        close(descriptor);
        return -1;
    }
    return descriptor;
}

/* Leaves *bytes NULL unless there is a plain file in scratch space. Takes its size from *room. */
static bool read_file(const char *path, size_t *room, GBytes **bytes, GError **error)
{
    struct stat status;
    int descriptor = open_scratch_file(path, &status);
    if (descriptor < 0) {
        return true;
    }
    int code = EFBIG;
    if ((uint64_t)status.st_size <= *room) {
        size_t length = status.st_size;
        *room -= length;
        void *data = g_malloc(length);
        code = file_read_at(descriptor, data, length, 0);
        *bytes = g_bytes_new_take(data, length);
    }
    close(descriptor);
    return code == 0 || error_set(error, code, "cannot take %s: %s", path, strerror(code));
}

static int remove_entry(const char *path, const struct stat *status G_GNUC_UNUSED,
                        int type G_GNUC_UNUSED, struct FTW *walk G_GNUC_UNUSED)
{
    return remove(path);
}

static bool resolve_file(const struct sandbox_step *step, GError **error)
{
    g_autoptr(GBytes) bytes = NULL;
    size_t room = SANDBOX_MAX_BYTES;
    if (step->source == NULL) {
        bytes = g_bytes_new(NULL, 0);
    } else if (!read_file(step->source, &room, &bytes, error) || bytes == NULL) {
        return error_set(error, ENOENT, "file-resolve: there is no plain file %s", step->source);
    }
    /* If anything stays, write_file says so. */
    nftw(step->target, remove_entry, WALK_DESCRIPTORS, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
    return write_file(step->target, bytes, error);
}

static bool lay_out(const struct sandbox_job *job, GError **error)
{
    const char *directory = job->directory == NULL ? SANDBOX_SCRATCH : job->directory;
    if (g_mkdir_with_parents(directory, 0755) != 0 || chdir(directory) != 0) {
        return error_set(error, EIO, "cannot make %s: %s", directory, strerror(errno));
    }
    bool done = true;
    for (size_t i = 0; done && i < job->file_count; i++) {
        done = write_file(job->files[i].path, job->files[i].bytes, error);
    }
    return done;
}

GPtrArray *cell_do_job(const struct work_request *request, int lifeline, GError **error)
{
    const struct sandbox_job *job = &request->job;
    bool done = lay_out(job, error);
    for (size_t i = 0; done && i < job->step_count; i++) {
        const struct sandbox_step *step = &job->steps[i];
        done = step->words != NULL ? cell_run_program(request, step->words, lifeline, error)
                                   : resolve_file(step, error);
    }
    g_autoptr(GPtrArray) results = message_results_new();
    size_t room = SANDBOX_MAX_BYTES;
    for (const char *const *path = job->results; done && path != NULL && *path != NULL; path++) {
        GBytes *bytes = NULL;
        done = read_file(*path, &room, &bytes, error);
        g_ptr_array_add(results, bytes);
    }
    return done ? g_steal_pointer(&results) : NULL;
}
