#include "resolvers/sandbox/exchange.h"

#include "base/environment.h"
#include "base/file.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_OUTPUT ((size_t)1 << 20)
#define MAX_REPLY (SANDBOX_MAX_BYTES + MAX_OUTPUT)
#define KEPT_OUTPUT ((size_t)16 << 10)
#define READ_BYTES 65536

/* How long to wait for killed processes to be gone. */
#define GRACE (2 * SECOND)

struct exchange {
    int near[CHANNEL_COUNT];
    int far[CHANNEL_COUNT];
    GByteArray *reply;
    GByteArray *output;
};

static void close_once(int *descriptor)
{
    if (*descriptor >= 0) {
        close(*descriptor);
        *descriptor = -1;
    }
}

static void close_all(int *channels)
{
    for (int i = 0; i < CHANNEL_COUNT; i++) {
        close_once(&channels[i]);
    }
}

static bool open_pipe(int *reader, int *writer)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return false;
    }
    *reader = ends[0];
    *writer = ends[1];
    return true;
}

/* Returns 0 or an errno. */
static int open_channels(int *near, int *far, const struct work_request *request)
{
    far[CHANNEL_REQUEST] = memfd_create("request", MFD_CLOEXEC);
    /* The mode lets a script of another user open /dev/stderr. */
    if (far[CHANNEL_REQUEST] < 0 || !open_pipe(&far[CHANNEL_LIFELINE], &near[CHANNEL_LIFELINE]) ||
        !open_pipe(&near[CHANNEL_REPLY], &far[CHANNEL_REPLY]) ||
        !open_pipe(&near[CHANNEL_OUTPUT], &far[CHANNEL_OUTPUT]) ||
        fchmod(far[CHANNEL_OUTPUT], S_IWUSR | S_IWGRP | S_IWOTH) != 0) {
        return errno;
    }
    g_autoptr(GBytes) bytes = message_encode_request(request);
    return file_write_at(far[CHANNEL_REQUEST], g_bytes_get_data(bytes, NULL),
                         g_bytes_get_size(bytes), 0);
}

/* Closes the pipe at its end, or once it has given more than `limit`. */
static void take(int *descriptor, GByteArray *bytes, size_t limit)
{
    uint8_t buffer[READ_BYTES];
    ssize_t count = TEMP_FAILURE_RETRY(read(*descriptor, buffer, sizeof buffer));
    if (count > 0) {
        g_byte_array_append(bytes, buffer, (guint)count);
    }
    if (count <= 0 || bytes->len > limit) {
        close_once(descriptor);
    }
}

/* Reads both pipes to their ends, which come when the job's last process has gone. */
static bool drain(struct exchange *exchange, int stop, int64_t timeout, GError **error)
{
    int *reply = &exchange->near[CHANNEL_REPLY];
    int *output = &exchange->near[CHANNEL_OUTPUT];
    int64_t start = environment_steady_time(&environment_system);
    while (*reply >= 0 || *output >= 0) {
        int64_t left = timeout - (environment_steady_time(&environment_system) - start);
        if (left <= 0) {
            return error_set(error, ETIMEDOUT, "it timed out after %g s; see resolvers.timeout",
                             (double)timeout / SECOND);
        }
        struct pollfd waits[] = {{*reply, POLLIN, 0}, {*output, POLLIN, 0}, {stop, POLLIN, 0}};
        poll(waits, G_N_ELEMENTS(waits), (int)(MIN(left, HOUR) / MILLISECOND) + 1);
        if (waits[0].revents != 0) {
            take(reply, exchange->reply, MAX_REPLY);
        }
        if (waits[1].revents != 0) {
            take(output, exchange->output, MAX_OUTPUT);
        }
        if (waits[2].revents != 0) {
            return error_set(error, ECANCELED, "it was ended because the daemon is stopping");
        }
        bool alive = exchange->near[CHANNEL_LIFELINE] >= 0;
        if (alive && exchange->output->len > MAX_OUTPUT) {
            return error_set(error, EFBIG, "it printed more than %zu MiB", MAX_OUTPUT >> 20);
        }
        if (alive && exchange->reply->len > MAX_REPLY) {
            return error_set(error, EFBIG, "its result is above %zu MiB", SANDBOX_MAX_BYTES >> 20);
        }
    }
    return true;
}

static void append_valid(GString *text, const uint8_t *bytes, size_t length)
{
    if (length > 0) {
        g_autofree char *valid = g_utf8_make_valid((const char *)bytes, (gssize)length);
        g_string_append(text, valid);
    }
}

/* The cause of a failure is at the start or at the end. */
static void keep_output(GString *text, const GByteArray *output)
{
    const size_t half = KEPT_OUTPUT / 2;
    if (output->len <= KEPT_OUTPUT) {
        append_valid(text, output->data, output->len);
        return;
    }
    append_valid(text, output->data, half);
    g_string_append_printf(text, "\n[%zu bytes left out]\n", output->len - KEPT_OUTPUT);
    append_valid(text, output->data + output->len - half, half);
}

GBytes *exchange_with_worker(struct spawner *spawner, const struct work_request *request, int stop,
                             GString *output, GError **error)
{
    g_autoptr(GByteArray) reply = g_byte_array_new();
    g_autoptr(GByteArray) printed = g_byte_array_new();
    struct exchange exchange = {{-1, -1, -1, -1}, {-1, -1, -1, -1}, reply, printed};
    int code = open_channels(exchange.near, exchange.far, request);
    bool done = code == 0 ? spawner_submit(spawner, &request->order, exchange.far, error)
                          : error_set(error, EIO, "cannot start a job: %s", g_strerror(code));
    close_all(exchange.far);
    done = done && drain(&exchange, stop, request->order.terms.timeout, error);
    close_once(&exchange.near[CHANNEL_LIFELINE]);
    drain(&exchange, -1, GRACE, NULL);
    close_all(exchange.near);
    keep_output(output, printed);
    return done ? g_byte_array_free_to_bytes(g_steal_pointer(&reply)) : NULL;
}
