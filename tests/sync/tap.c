#include "tests/sync/tap.h"

#include "base/address.h"

#include <netinet/tcp.h>
#include <poll.h>
#include <stdatomic.h>
#include <unistd.h>

#define POLL_MILLISECONDS 5

enum {
    SOURCE,
    SINK,
    LISTENER
};

/* It carries one connection at a time: a new one replaces the last. */
struct tap {
    GThread *thread;
    int sockets[3];
    struct address target;
    atomic_bool stopping;
    _Atomic int64_t bytes;
    _Atomic int64_t allowance;
    _Atomic int64_t delay;
    GQueue under_way; /* of parcels, the oldest first */
};

struct parcel {
    int64_t due;
    int to;
    size_t length;
    char bytes[];
};

static void hang_up(struct tap *tap)
{
    for (int side = SOURCE; side <= SINK; side++) {
        if (tap->sockets[side] >= 0) {
            close(tap->sockets[side]);
        }
        tap->sockets[side] = -1;
    }
    g_queue_clear_full(&tap->under_way, g_free);
}

static void answer(struct tap *tap)
{
    hang_up(tap);
    tap->sockets[SINK] = accept4(tap->sockets[LISTENER], NULL, NULL, SOCK_CLOEXEC);
    tap->sockets[SOURCE] = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(tap->sockets[SOURCE], &tap->target.any, address_length(&tap->target)) != 0) {
        hang_up(tap);
    }
    for (int side = SOURCE; side <= SINK; side++) {
        setsockopt(tap->sockets[side], IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    }
}

static void forward(struct tap *tap, int from)
{
    char bytes[65536];
    int64_t room = from == SOURCE ? atomic_load(&tap->allowance) : TAP_UNLIMITED;
    ssize_t count = read(tap->sockets[from], bytes, (size_t)CLAMP(room, 0, (int64_t)sizeof bytes));
    if (count <= 0) {
        hang_up(tap);
        return;
    }
    struct parcel *parcel = g_malloc(sizeof *parcel + (size_t)count);
    *parcel = (struct parcel){g_get_monotonic_time() + tap->delay, !from, (size_t)count};
    memcpy(parcel->bytes, bytes, parcel->length);
    g_queue_push_tail(&tap->under_way, parcel);
    tap->bytes += count;
    if (from == SOURCE) {
        tap->allowance -= count;
    }
}

static void deliver(struct tap *tap)
{
    while (tap->under_way.head != NULL &&
           ((struct parcel *)tap->under_way.head->data)->due <= g_get_monotonic_time()) {
        g_autofree struct parcel *parcel = g_queue_pop_head(&tap->under_way);
        if (send(tap->sockets[parcel->to], parcel->bytes, parcel->length, MSG_NOSIGNAL) !=
            (ssize_t)parcel->length) {
            hang_up(tap);
        }
    }
}

static void *run(void *context)
{
    struct tap *tap = context;
    while (!tap->stopping) {
        struct pollfd waits[3];
        for (int i = SOURCE; i <= LISTENER; i++) {
            waits[i] = (struct pollfd){.fd = tap->sockets[i], .events = POLLIN};
        }
        if (tap_is_dry(tap)) {
            waits[SOURCE].events = 0;
        }
        poll(waits, G_N_ELEMENTS(waits), tap->under_way.length > 0 ? 1 : POLL_MILLISECONDS);
        if (waits[LISTENER].revents != 0) {
            answer(tap);
        } else if (waits[SINK].revents != 0) {
            forward(tap, SINK);
        } else if (waits[SOURCE].revents != 0) {
            forward(tap, SOURCE);
        }
        deliver(tap);
    }
    return NULL;
}

static void release(void *value)
{
    struct tap *tap = value;
    tap->stopping = true;
    g_thread_join(tap->thread);
    hang_up(tap);
    close(tap->sockets[LISTENER]);
    g_free(tap);
}

static void advertise(struct daemon *daemon, int port)
{
    daemon_add_arguments(daemon, "--set", scratch_printf("peer.advertise=127.0.0.1:%d", port));
}

struct tap *tap_between(struct daemon *source, struct daemon *sink)
{
    struct address own;
    assert_true(address_parse("127.0.0.1:0", &own, NULL));
    struct tap *tap = g_new0(struct tap, 1);
    tap->target = own;
    address_set_port(&tap->target, (uint16_t)source->peer_port);
    tap->sockets[SOURCE] = -1;
    tap->sockets[SINK] = -1;
    tap->sockets[LISTENER] = address_listen(&own, "the tap", NULL);
    tap->allowance = TAP_UNLIMITED;
    tap->thread = g_thread_new("tap", run, tap);
    scratch_keep(tap, release);
    assert_true(tap->sockets[LISTENER] >= 0);
    advertise(source, address_port(&own));
    advertise(sink, daemon_reserve_port());
    return tap;
}

int64_t tap_bytes(const struct tap *tap)
{
    return tap->bytes;
}

void tap_allow(struct tap *tap, int64_t bytes)
{
    tap->allowance = bytes;
}

void tap_delay(struct tap *tap, int64_t microseconds)
{
    tap->delay = microseconds;
}

bool tap_is_dry(const struct tap *tap)
{
    return tap->allowance <= 0;
}
