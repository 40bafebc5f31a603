#include "resolvers/sandbox/worker.h"

#include "resolvers/sandbox/cell.h"
#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <magic.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static magic_t magic;

static void load_magic(void)
{
    magic = magic_open(MAGIC_MIME_TYPE | MAGIC_NO_CHECK_COMPRESS);
    if (magic != NULL && magic_load(magic, NULL) != 0) {
        g_clear_pointer(&magic, magic_close);
    }
}

void worker_prepare(enum work_kind kind)
{
    if (kind == WORK_MERGE) {
        builtin_prepare();
    } else if (kind == WORK_CONTENT_TYPE && magic == NULL) {
        load_magic();
    }
}

/* Unlike a signal from the daemon, this needs no permission, and works when the daemon crashes. */
static bool hold_lifeline(int lifeline, GError **error)
{
    if (fcntl(lifeline, F_SETOWN, getpid()) != 0 || fcntl(lifeline, F_SETSIG, SIGKILL) != 0 ||
        fcntl(lifeline, F_SETFL, O_ASYNC) != 0) {
        return confine_failed(error, "tie the resolver's life to the daemon's");
    }
    struct pollfd closed = {.fd = lifeline};
    return poll(&closed, 1, 0) == 0 || error_set(error, ECANCELED, "the job was given up");
}

static bool read_request(int descriptor, struct work_request *request, GError **error)
{
    size_t length = lseek(descriptor, 0, SEEK_END);
    const void *bytes = mmap(NULL, length, PROT_READ, MAP_PRIVATE, descriptor, 0);
    close(descriptor);
    return (bytes != MAP_FAILED && message_decode_request(bytes, length, request)) ||
           error_set(error, EIO, "the sandbox cannot read its job");
}

static GBytes *find_content_type(GBytes *bytes, GError **error)
{
    if (magic == NULL) {
        error_set(error, ENOENT, "libmagic has no database of types; install libmagic-mgc");
        return NULL;
    }
    const char *type = magic_buffer(magic, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    if (type == NULL) {
        error_set(error, EIO, "libmagic cannot tell the type: %s", magic_error(magic));
        return NULL;
    }
    return g_bytes_new(type, strlen(type));
}

static GPtrArray *compute(const struct work_request *request, GError **error)
{
    if (!confine_computation(&request->terms, error)) {
        return NULL;
    }
    GBytes *result = request->kind == WORK_MERGE
                         ? builtin_merge(request->name, &request->input, error)
                         : find_content_type(request->input.ours, error);
    if (result == NULL) {
        return NULL;
    }
    GPtrArray *results = message_results_new();
    g_ptr_array_add(results, result);
    return results;
}

void worker_run(const int channels[CHANNEL_COUNT])
{
    dup2(channels[CHANNEL_OUTPUT], STDOUT_FILENO);
    dup2(channels[CHANNEL_OUTPUT], STDERR_FILENO);
    confine_give_way();
    int reply = channels[CHANNEL_REPLY];
    struct work_request request = {0};
    GError *error = NULL;
    if (!hold_lifeline(channels[CHANNEL_LIFELINE], &error) ||
        !read_request(channels[CHANNEL_REQUEST], &request, &error)) {
        message_write_reply(reply, NULL, error);
    } else if (request.kind == WORK_PROGRAMS) {
        cell_run(&request, reply);
    } else {
        GPtrArray *results = compute(&request, &error);
        message_write_reply(reply, results, error);
    }
}
