#include "console/lobby.h"

#include "console/hang_up.h"

#include <civetweb.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>

#define PATIENCE_MILLISECONDS 500
#define LOOK_GAP (100 * G_TIME_SPAN_MILLISECOND)

struct lobby {
    unsigned workers;
    GThread *thread;
    GMutex lock;
    GCond crowded;
    struct address address;
    GHashTable *guests; /* by connection: the client's address once it is admitted, else NULL */
    bool stopping;
};

static gboolean has_address(void *connection G_GNUC_UNUSED, void *address, void *wanted)
{
    return g_strcmp0(address, wanted) == 0;
}

static bool is_stranger(const struct lobby *lobby, int socket)
{
    struct address other;
    if (!address_of_peer(socket, &other)) {
        return false;
    }
    g_autofree char *client = address_format(&other);
    return g_hash_table_find(lobby->guests, has_address, client) == NULL;
}

/* One that has bytes unread is waiting for a worker, not keeping one waiting. */
static bool is_late(int socket)
{
    struct tcp_info state;
    int unread = 0;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &state, &(socklen_t){sizeof state}) == 0 &&
           state.tcpi_last_data_sent >= PATIENCE_MILLISECONDS &&
           ioctl(socket, FIONREAD, &unread) == 0 && unread == 0;
}

static void send_away_if_late(int socket, void *lobby)
{
    if (is_stranger(lobby, socket) && is_late(socket)) {
        shutdown(socket, SHUT_RD);
    }
}

static bool is_crowded(const struct lobby *lobby)
{
    return g_hash_table_size(lobby->guests) >= lobby->workers;
}

static void *watch(void *context)
{
    struct lobby *lobby = context;
    g_mutex_lock(&lobby->lock);
    while (!lobby->stopping) {
        if (!is_crowded(lobby)) {
            g_cond_wait(&lobby->crowded, &lobby->lock);
            continue;
        }
        hang_up_each(&lobby->address, send_away_if_late, lobby);
        g_cond_wait_until(&lobby->crowded, &lobby->lock, g_get_monotonic_time() + LOOK_GAP);
    }
    g_mutex_unlock(&lobby->lock);
    return NULL;
}

struct lobby *lobby_new(unsigned workers)
{
    struct lobby *lobby = g_new0(struct lobby, 1);
    lobby->workers = workers;
    lobby->guests = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    g_mutex_init(&lobby->lock);
    g_cond_init(&lobby->crowded);
    lobby->thread = g_thread_new("lobby", watch, lobby);
    return lobby;
}

void lobby_free(struct lobby *lobby)
{
    g_mutex_lock(&lobby->lock);
    lobby->stopping = true;
    g_cond_signal(&lobby->crowded);
    g_mutex_unlock(&lobby->lock);
    g_thread_join(lobby->thread);
    g_hash_table_unref(lobby->guests);
    g_cond_clear(&lobby->crowded);
    g_mutex_clear(&lobby->lock);
    g_free(lobby);
}

void lobby_set_address(struct lobby *lobby, const struct address *address)
{
    g_mutex_lock(&lobby->lock);
    lobby->address = *address;
    g_mutex_unlock(&lobby->lock);
}

void lobby_enter(struct lobby *lobby, const struct mg_connection *connection)
{
    g_mutex_lock(&lobby->lock);
    g_hash_table_insert(lobby->guests, (void *)connection, NULL);
    if (is_crowded(lobby)) {
        g_cond_signal(&lobby->crowded);
    }
    g_mutex_unlock(&lobby->lock);
}

void lobby_admit(struct lobby *lobby, const struct mg_connection *connection)
{
    const struct mg_request_info *request = mg_get_request_info(connection);
    g_mutex_lock(&lobby->lock);
    g_hash_table_insert(lobby->guests, (void *)connection,
                        g_strdup_printf("%s:%d", request->remote_addr, request->remote_port));
    g_mutex_unlock(&lobby->lock);
}

void lobby_leave(struct lobby *lobby, const struct mg_connection *connection)
{
    g_mutex_lock(&lobby->lock);
    g_hash_table_remove(lobby->guests, connection);
    g_mutex_unlock(&lobby->lock);
}
