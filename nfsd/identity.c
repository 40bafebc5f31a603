#include "nfsd/identity.h"

#include "base/log.h"
#include "nfsd/groups.h"
#include "nfsd/socket_owner.h"

#include <ifaddrs.h>
#include <netinet/tcp.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#define INVALID_ID UINT32_MAX

static bool is_address_of(const struct ifaddrs *interface, const struct in6_addr *host)
{
    const struct sockaddr *raw = interface->ifa_addr;
    if (raw == NULL || (raw->sa_family != AF_INET && raw->sa_family != AF_INET6)) {
        return false;
    }
    struct address address = {.any.sa_family = raw->sa_family};
    memcpy(&address, raw, address_length(&address));
    struct in6_addr own = address_host(&address);
    return IN6_ARE_ADDR_EQUAL(&own, host);
}

/* A local user must gain nothing by dialling the machine's network address. In doubt, true. */
static bool is_this_machine(const struct identity *identity)
{
    struct ifaddrs *interfaces = NULL;
    if (identity->loopback || getifaddrs(&interfaces) != 0) {
        return true;
    }
    bool found = false;
    for (const struct ifaddrs *each = interfaces; each != NULL && !found; each = each->ifa_next) {
        found = is_address_of(each, &identity->host);
    }
    freeifaddrs(interfaces);
    return found;
}

static void warn_once(int code)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&warned)) {
        log_error("refusing a local NFS client whose owner the kernel does not tell: %s; allow "
                  "netlink sockets, and load the module tcp_diag",
                  g_strerror(code));
    }
}

static bool is_established(int socket)
{
    struct tcp_info state = {0};
    socklen_t length = sizeof state;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &state, &length) == 0 &&
           state.tcpi_state == TCP_ESTABLISHED;
}

static bool find_owner(int socket, struct identity *identity)
{
    int code = socket_owner(&identity->address, &identity->server, &identity->uid);
    /* Only while our end is connected can the ports not have passed to someone else's socket. */
    struct address still_there;
    if (code == 0) {
        return address_of_peer(socket, &still_there);
    }
    if (code != ENOENT || is_established(socket)) {
        warn_once(code);
    }
    return false;
}

static void note_host(struct identity *identity)
{
    identity->host = address_host(&identity->address);
    identity->loopback = address_is_loopback(&identity->address);
}

bool identity_find(int socket, struct identity *identity)
{
    if (!address_of_peer(socket, &identity->address) ||
        !address_of_socket(socket, &identity->server)) {
        return false;
    }
    note_host(identity);
    if (!is_this_machine(identity)) {
        return true;
    }
    if (!find_owner(socket, identity)) {
        return false;
    }
    identity->confined = identity->uid != 0 && identity->uid != geteuid();
    if (identity->confined) {
        identity->groups = groups_of_user(identity->uid);
    }
    return true;
}

void identity_of_datagram(const struct rpc_ends *ends, struct identity *identity)
{
    *identity = (struct identity){.address = ends->far, .server = ends->near, .by_datagram = true};
    note_host(identity);
    if (is_this_machine(identity)) {
        identity->confined = true;
        identity->uid = INVALID_ID;
    }
}

void identity_clear(struct identity *identity)
{
    g_clear_pointer(&identity->groups, g_array_unref);
}

/* The claim only chooses the primary group among the user's real ones. */
static uint32_t confine_group(const GArray *groups, const struct rpc_credential *claim)
{
    if (groups == NULL) {
        return INVALID_ID;
    }
    for (guint index = 0; index < groups->len && !claim->anonymous; index++) {
        if (g_array_index(groups, uint32_t, index) == claim->gid) {
            return claim->gid;
        }
    }
    return g_array_index(groups, uint32_t, 0);
}

static void lend_groups(struct caller *caller, const void *groups, uint32_t count,
                        struct group_room *room)
{
    if (count > NGRPS) {
        room->many = g_renew(uint32_t, room->many, count);
    }
    caller->groups = count > NGRPS ? room->many : room->few;
    caller->group_count = count;
    memcpy(caller->groups, groups, count * sizeof(uint32_t));
}

static struct caller confine(const struct identity *identity, const struct rpc_credential *claim,
                             struct group_room *room)
{
    struct caller caller = {.uid = identity->uid, .gid = confine_group(identity->groups, claim)};
    if (identity->groups != NULL) {
        lend_groups(&caller, identity->groups->data, identity->groups->len, room);
    }
    return caller;
}

static struct caller believe(const struct rpc_credential *claim, const GArray *known_groups,
                             struct group_room *room)
{
    struct caller caller = {.uid = claim->uid, .gid = claim->gid};
    if (known_groups != NULL) {
        lend_groups(&caller, known_groups->data, known_groups->len, room);
    } else {
        lend_groups(&caller, claim->groups, claim->group_count, room);
    }
    return caller;
}

static uint32_t squash(uint32_t id, bool squash_root, uint32_t anonymous)
{
    return id == INVALID_ID || (id == 0 && squash_root) ? anonymous : id;
}

struct caller identity_caller(const struct identity *identity, const struct rpc_credential *claim,
                              const GArray *known_groups, const struct export_terms *terms,
                              enum root_squash site_default, struct group_room *room)
{
    if (terms->all_squash || (claim->anonymous && !identity->confined)) {
        return (struct caller){.uid = terms->anonymous_uid, .gid = terms->anonymous_gid};
    }
    enum root_squash setting =
        terms->root_squash != ROOT_SQUASH_UNSET ? terms->root_squash : site_default;
    bool squash_root =
        setting == ROOT_SQUASH_UNSET ? !identity->loopback : setting == ROOT_SQUASH_YES;

    struct caller caller =
        identity->confined ? confine(identity, claim, room) : believe(claim, known_groups, room);
    caller.uid = squash(caller.uid, squash_root, terms->anonymous_uid);
    caller.gid = squash(caller.gid, squash_root, terms->anonymous_gid);
    for (uint32_t index = 0; index < caller.group_count; index++) {
        caller.groups[index] = squash(caller.groups[index], squash_root, terms->anonymous_gid);
    }
    return caller;
}
