#include "nfsd/registration.h"

#include <netconfig.h>
#include <string.h>
#include <unistd.h>

typedef struct netconfig network_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(network_t, freenetconfigent)

static const struct timeval patience = {.tv_sec = 10};

/* A connected socket, or -1. */
static int dial(const struct address *address)
{
    int line = socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (line < 0) {
        return -1;
    }
    setsockopt(line, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (connect(line, &address->any, address_length(address)) != 0) {
        close(line);
        return -1;
    }
    return line;
}

static bool accepts_connections(const struct address *address)
{
    int line = dial(address);
    return line >= 0 && close(line) == 0;
}

/* rpcb_getmaps leaks, and waits for a minute. */
static rpcblist *read_entries(void)
{
    struct address address = {.v4 = {AF_INET, htons(PORTMAP_PORT), {htonl(INADDR_LOOPBACK)}}};
    struct netbuf raw = {sizeof address, address_length(&address), &address};
    int line = dial(&address);
    if (line < 0) {
        return NULL;
    }
    rpcblist *entries = NULL;
    CLIENT *client = clnt_vc_create(line, &raw, PORTMAP_PROGRAM, RPCBVERS, 0, 0);
    if (client != NULL) {
        clnt_call(client, RPCBPROC_DUMP, RPC_CODEC(void), NULL, RPC_CODEC(rpcblist_ptr), &entries,
                  patience);
        clnt_destroy(client);
    }
    close(line);
    return entries;
}

/* The last entry of a list that was cut short has no owner. */
static bool is_live_rival(const rpcb *entry, const struct address *own)
{
    bool is_tcp = entry->r_owner != NULL && g_str_has_prefix(entry->r_netid, "tcp");
    g_autoptr(network_t) network = is_tcp ? getnetconfigent(entry->r_netid) : NULL;
    struct netbuf *raw = network == NULL ? NULL : uaddr2taddr(network, entry->r_addr);
    if (raw == NULL) {
        return false;
    }
    struct address address = {.v6 = {0}};
    memcpy(&address, raw->buf, MIN(raw->len, sizeof address));
    free(raw->buf);
    free(raw);
    return address_port(&address) != address_port(own) && accepts_connections(&address);
}

bool registration_is_taken(const struct program *program, const struct address *own)
{
    rpcblist *entries = read_entries();
    bool is_taken = false;
    for (const rpcblist *each = entries; each != NULL && !is_taken; each = each->rpcb_next) {
        is_taken = each->rpcb_map.r_prog == program->number &&
                   each->rpcb_map.r_vers == program->version && is_live_rival(&each->rpcb_map, own);
    }
    xdr_free(RPC_CODEC(rpcblist_ptr), &entries);
    return is_taken;
}

static bool set(const struct program *program, const char *network_name, struct address address)
{
    g_autoptr(network_t) network = getnetconfigent(network_name);
    struct netbuf raw = {sizeof address, address_length(&address), &address};
    return network != NULL && rpcb_set(program->number, program->version, network, &raw);
}

static bool set_family(const struct program *program, struct address address)
{
    bool is_ipv6 = address.any.sa_family == AF_INET6;
    return set(program, is_ipv6 ? "tcp6" : "tcp", address) &&
           (!program_takes_datagrams(program) || set(program, is_ipv6 ? "udp6" : "udp", address));
}

/* [::] takes IPv4 clients too. */
static bool set_program(const struct program *program, const struct address *own)
{
    struct address any_ipv4 = {.v4 = {.sin_family = AF_INET, .sin_port = htons(address_port(own))}};
    bool takes_both = own->any.sa_family == AF_INET6 && address_is_wildcard(own);
    rpcb_unset(program->number, program->version, NULL);
    return set_family(program, *own) && (!takes_both || set_family(program, any_ipv4));
}

bool registration_add(const struct program *const *programs, const struct address *own,
                      GError **error)
{
    for (const struct program *const *each = programs; *each != NULL; each++) {
        if (registration_is_taken(*each, own)) {
            return error_set(error, EADDRINUSE,
                             "another NFS server is registered with rpcbind; stop it, or set "
                             "nfs.portmapper = off");
        }
    }
    for (const struct program *const *each = programs; *each != NULL; each++) {
        if (!set_program(*each, own)) {
            registration_remove(programs, own);
            return error_set(error, ECONNREFUSED,
                             "cannot register with rpcbind; start or restart it, or set "
                             "nfs.portmapper = serve");
        }
    }
    return true;
}

/* The kernel's lockd takes its program over without asking. */
void registration_remove(const struct program *const *programs, const struct address *own)
{
    for (; *programs != NULL; programs++) {
        if (!registration_is_taken(*programs, own)) {
            rpcb_unset((*programs)->number, (*programs)->version, NULL);
        }
    }
}
