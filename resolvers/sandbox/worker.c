#include "resolvers/sandbox/worker.h"

#include "resolvers/sandbox/cell.h"
#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <magic.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static magic_t magic;

static void load_magic(void)
{
    magic = magic_open(MAGIC_MIME_TYPE | MAGIC_NO_CHECK_COMPRESS);
    if (magic != NULL && magic_load(magic, NULL) != 0) {
        g_clear_pointer(&magic, magic_close);
    }
}

/* Loads, once, what workers of this kind need and could not open themselves. */
static void prepare(enum work_kind kind)
{
    filter_prepare();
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

static GPtrArray *compute(const struct work_request *request, const struct identity *identity,
                          int lifeline, GError **error)
{
    if (!hold_lifeline(lifeline, error) ||
        !confine_computation(identity, request->order.terms.memory, error)) {
        return NULL;
    }
    GBytes *result = request->order.kind == WORK_MERGE
                         ? builtin_merge(request->name, &request->input, error)
                         : find_content_type(request->input.ours, error);
    if (result == NULL) {
        return NULL;
    }
    GPtrArray *results = message_results_new();
    g_ptr_array_add(results, result);
    return results;
}

static G_NORETURN void work(const struct work_order *order, const struct identity *identity,
                            const int channels[CHANNEL_COUNT])
{
    close(WORKER_CONTROL);
    dup2(channels[CHANNEL_OUTPUT], STDOUT_FILENO);
    dup2(channels[CHANNEL_OUTPUT], STDERR_FILENO);
    struct work_request request = {.order = *order};
    GPtrArray *results = NULL;
    GError *error = NULL;
    if (message_read_request(channels[CHANNEL_REQUEST], &request, &error)) {
        int lifeline = channels[CHANNEL_LIFELINE];
        results = order->kind == WORK_PROGRAMS ? cell_run(&request, identity, lifeline, &error)
                                               : compute(&request, identity, lifeline, &error);
    }
    message_write_reply(channels[CHANNEL_REPLY], results, error);
    _exit(EXIT_SUCCESS);
}

void worker_start(const struct work_order *order, const int channels[CHANNEL_COUNT])
{
    prepare(order->kind);
    g_autoptr(GError) error = NULL;
    struct identity identity;
    pid_t worker = -1;
    if (identity_choose(&order->terms, &identity, &error)) {
        worker = order->kind == WORK_PROGRAMS ? cell_fork(&identity, &error) : fork();
    }
    if (worker == 0) {
        work(order, &identity, channels);
    }
    if (worker < 0) {
        error_set(&error, errno, "cannot start a process: %s", strerror(errno));
        message_write_reply(channels[CHANNEL_REPLY], NULL, error);
    }
}
