#include "nfsd/nfsd.h"

#include "base/log.h"
#include "nfsd/datagram_port.h"
#include "nfsd/flusher.h"
#include "nfsd/groups.h"
#include "nfsd/locks.h"
#include "nfsd/mount_list.h"
#include "nfsd/registration.h"
#include "nfsd/reply_cache.h"
#include "nfsd/server.h"
#include "nfsd/small_cookies.h"
#include "nfsd/waiting.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#define WORKER_THREADS 8
#define GREETER_THREADS 2
#define GREETINGS_MAX 1024

static void admit(void *data)
{
    struct client *client = data;
    if (client->identified) {
        rpc_connection_admit(client->connection);
    } else {
        rpc_connection_close(client->connection);
    }
    rpc_connection_release(client->connection, 0);
}

/* The user database may be on another machine, so this has threads of its own. */
static void greet(void *data, void *context)
{
    struct client *client = data;
    struct nfsd *nfsd = context;
    client->identified = identity_find(client->socket, &client->identity);
    close(client->socket);
    rpc_server_post(nfsd->server, admit, client);
}

static void *client_connected(void *context, struct rpc_connection *connection, int socket)
{
    struct nfsd *nfsd = context;
    struct client *client = g_new0(struct client, 1);
    client->nfsd = nfsd;
    client->connection = connection;
    client->number = ++nfsd->clients_seen;
    bool has_room = g_thread_pool_unprocessed(nfsd->greeters) < GREETINGS_MAX;
    client->socket = has_room ? fcntl(socket, F_DUPFD_CLOEXEC, 0) : -1;
    if (client->socket < 0) {
        rpc_connection_close(connection);
    } else {
        rpc_connection_hold(connection, 0);
        g_thread_pool_push(nfsd->greeters, client, NULL);
    }
    return client;
}

static void forget_client(void *data)
{
    struct client *client = data;
    identity_clear(&client->identity);
    g_free(client);
}

/*
 * A local client that is short of memory writes back through us, so we must not wait for that
 * write-back when we allocate. Threads inherit the mark. It takes CAP_SYS_RESOURCE.
 */
static void prepare_process(void)
{
    if (prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0) != 0) {
        log_debug("cannot register as an I/O flusher: %s", g_strerror(errno));
    }
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static GThreadPool *start_pool(GFunc function, struct nfsd *nfsd, int threads)
{
    g_autoptr(GError) error = NULL;
    GThreadPool *pool = g_thread_pool_new(function, nfsd, threads, TRUE, &error);
    if (error != NULL) {
        g_error("cannot start a thread: %s", error->message);
    }
    return pool;
}

/* Where there is a whole other server, the daemon does not start, and says only that. */
static bool has_rival_for_locks(const struct nfsd *nfsd)
{
    return nfsd->portmapper == PORTMAPPER_REGISTER &&
           !registration_is_taken(&nfs3_program, &nfsd->address) &&
           (registration_is_taken(&nlm4_program, &nfsd->address) ||
            registration_is_taken(&nsm_program, &nfsd->address));
}

static bool choose_programs(struct nfsd *nfsd, const struct nfsd_options *options, GError **error)
{
    nfsd->programs[0] = &nfs3_program;
    nfsd->programs[1] = &mount3_program;
    if (!options->locks) {
        return true;
    }
    if (has_rival_for_locks(nfsd)) {
        log_warning("no locks are on offer, since this machine runs its own lockd or rpc.statd; "
                    "stop those, or set nfs.locks = no and mount with nolock");
        return true;
    }
    nfsd->programs[2] = &nlm4_program;
    nfsd->programs[3] = &nsm_program;
    nfsd->locks = locks_open(options->directory, &nfsd->address, options->grace, error);
    return nfsd->locks != NULL;
}

static bool open_portmapper(struct nfsd *nfsd, GError **error)
{
    struct address address = nfsd->address;
    address_set_port(&address, PORTMAP_PORT);
    g_autoptr(GError) cause = NULL;
    if (rpc_server_listen(nfsd->server, &address, "portmapper clients", &cause)) {
        nfsd->portmap_datagrams = datagram_port_open(nfsd, &address, "portmapper clients", &cause);
    }
    return cause == NULL ||
           error_set(error, cause->code, "cannot be the portmapper on port 111: %s; %s",
                     g_strerror(cause->code),
                     cause->code == EACCES ? "give the daemon CAP_NET_BIND_SERVICE"
                                           : "if rpcbind runs, set nfs.portmapper = register");
}

static bool open_ports(struct nfsd *nfsd, GError **error)
{
    if (nfsd->portmapper == PORTMAPPER_OFF && nfsd->locks == NULL) {
        return true;
    }
    nfsd->datagrams = datagram_port_open(nfsd, &nfsd->address, "NFS clients", error);
    if (nfsd->datagrams == NULL) {
        return false;
    }
    if (nfsd->portmapper == PORTMAPPER_REGISTER) {
        nfsd->is_registered = registration_add(nfsd->programs, &nfsd->address, error);
        return nfsd->is_registered;
    }
    return nfsd->portmapper == PORTMAPPER_OFF || open_portmapper(nfsd, error);
}

struct nfsd *nfsd_start(struct site *site, const struct nfsd_options *options, GError **error)
{
    g_autofree struct nfsd *nfsd = g_new0(struct nfsd, 1);
    struct rpc_service service = {
        .connected = client_connected,
        .forget = forget_client,
        .call = dispatch_call,
        .round_ended = dispatch_round_ended,
        .context = nfsd,
    };
    if (!address_parse(options->listen, &nfsd->address, error)) {
        return NULL;
    }
    prepare_process();
    nfsd->server = rpc_server_new(&nfsd->address, "NFS clients", &service, error);
    if (nfsd->server == NULL) {
        return NULL;
    }
    nfsd_configure(nfsd, options);
    nfsd->site = site;
    nfsd->portmapper = options->portmapper;
    nfsd->mounts = mount_list_new();
    nfsd->groups = group_cache_new();
    nfsd->cookies = small_cookies_new();
    nfsd->replies = reply_cache_new();
    nfsd->waiting = waiting_new(dispatch_resumed);
    nfsd->flusher = flusher_start(site, dispatch_flushed, nfsd);
    nfsd->workers = start_pool(dispatch_work, nfsd, WORKER_THREADS);
    nfsd->greeters = start_pool(greet, nfsd, GREETER_THREADS);
    if (!choose_programs(nfsd, options, error) || !open_ports(nfsd, error)) {
        nfsd_stop(g_steal_pointer(&nfsd));
        return NULL;
    }
    rpc_server_start(nfsd->server);
    if (nfsd->locks != NULL) {
        locks_announce_restart(nfsd->locks);
    }
    return g_steal_pointer(&nfsd);
}

void nfsd_configure(struct nfsd *nfsd, const struct nfsd_options *options)
{
    nfsd->root_squash = options->root_squash;
    if (nfsd->locks != NULL) {
        monitor_set_grace(nfsd->locks->monitor, options->grace);
    }
}

bool nfsd_offers_locks(const struct nfsd *nfsd)
{
    return nfsd->locks != NULL;
}

const struct address *nfsd_address(const struct nfsd *nfsd)
{
    return &nfsd->address;
}

/* Each stage stops before the one that it feeds. */
void nfsd_stop(struct nfsd *nfsd)
{
    if (nfsd == NULL) {
        return;
    }
    if (nfsd->is_registered) {
        registration_remove(nfsd->programs, &nfsd->address);
    }
    datagram_port_close(nfsd->portmap_datagrams);
    datagram_port_close(nfsd->datagrams);
    rpc_server_stop(nfsd->server);
    waiting_stop(nfsd->waiting);
    g_thread_pool_free(nfsd->greeters, FALSE, TRUE);
    g_thread_pool_free(nfsd->workers, FALSE, TRUE);
    flusher_stop(nfsd->flusher);
    rpc_server_free(nfsd->server);
    waiting_free(nfsd->waiting);
    reply_cache_free(nfsd->replies);
    locks_close(nfsd->locks);
    small_cookies_free(nfsd->cookies);
    group_cache_free(nfsd->groups);
    mount_list_free(nfsd->mounts);
    catalog_release(nfsd->catalog);
    g_free(nfsd);
}
