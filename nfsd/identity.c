#include "nfsd/identity.h"

#include "base/log.h"
#include "nfsd/socket_owner.h"

#include <grp.h>
#include <ifaddrs.h>
#include <netinet/tcp.h>
#include <pwd.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#define PASSWD_ENTRY_MAX 16384
#define INVALID_ID UINT32_MAX

G_STATIC_ASSERT(NGRPS <= VOLUME_GROUPS_MAX);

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

/* A user that the database does not know is in no group. */
static void find_groups(struct identity *identity)
{
    char text[PASSWD_ENTRY_MAX];
    struct passwd entry;
    struct passwd *user = NULL;
    if (getpwuid_r(identity->uid, &entry, text, sizeof text, &user) != 0 || user == NULL) {
        return;
    }
    int room = 0;
    int count = NGRPS;
    while (count > room) {
        room = count;
        identity->groups = g_renew(gid_t, identity->groups, room);
        if (getgrouplist(user->pw_name, user->pw_gid, identity->groups, &count) >= 0) {
            identity->group_count = (size_t)count;
        }
    }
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
    struct address server;
    if (!address_of_socket(socket, &server)) {
        return false;
    }
    int code = socket_owner(&identity->address, &server, &identity->uid);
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

bool identity_find(int socket, struct identity *identity)
{
    if (!address_of_peer(socket, &identity->address)) {
        return false;
    }
    identity->host = address_host(&identity->address);
    identity->loopback = address_is_loopback(&identity->address);
    if (!is_this_machine(identity)) {
        return true;
    }
    if (!find_owner(socket, identity)) {
        return false;
    }
    identity->confined = identity->uid != 0 && identity->uid != geteuid();
    if (identity->confined) {
        find_groups(identity);
    }
    return true;
}

void identity_clear(struct identity *identity)
{
    g_clear_pointer(&identity->groups, g_free);
}

static bool is_among(uint32_t gid, const uint32_t *groups, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        if (groups[index] == gid) {
            return true;
        }
    }
    return false;
}

static void add_group(struct caller *caller, uint32_t gid)
{
    if (caller->group_count < VOLUME_GROUPS_MAX &&
        !is_among(gid, caller->groups, caller->group_count)) {
        caller->groups[caller->group_count++] = gid;
    }
}

/* The claim only chooses among the user's real groups, of which a call can carry just 16. */
static struct caller confine(const struct identity *identity, const struct rpc_credential *claim)
{
    const gid_t *groups = identity->groups;
    size_t count = identity->group_count;
    struct caller caller = {.uid = identity->uid, .gid = count > 0 ? groups[0] : INVALID_ID};
    if (!claim->anonymous && is_among(claim->gid, groups, count)) {
        caller.gid = claim->gid;
    }
    for (uint32_t index = 0; index < claim->group_count; index++) {
        if (is_among(claim->groups[index], groups, count)) {
            add_group(&caller, claim->groups[index]);
        }
    }
    for (size_t index = 0; index < count; index++) {
        add_group(&caller, groups[index]);
    }
    return caller;
}

static struct caller believe(const struct rpc_credential *claim)
{
    struct caller caller = {claim->uid, claim->gid, claim->group_count, {0}};
    memcpy(caller.groups, claim->groups, sizeof claim->groups);
    return caller;
}

static uint32_t squash(uint32_t id, bool squash_root, uint32_t anonymous)
{
    return id == INVALID_ID || (id == 0 && squash_root) ? anonymous : id;
}

struct caller identity_caller(const struct identity *identity, const struct rpc_credential *claim,
                              const struct export_terms *terms, enum root_squash site_default)
{
    if (terms->all_squash || (claim->anonymous && !identity->confined)) {
        return (struct caller){.uid = terms->anonymous_uid, .gid = terms->anonymous_gid};
    }
    enum root_squash setting =
        terms->root_squash != ROOT_SQUASH_UNSET ? terms->root_squash : site_default;
    bool squash_root =
        setting == ROOT_SQUASH_UNSET ? !identity->loopback : setting == ROOT_SQUASH_YES;

    struct caller caller = identity->confined ? confine(identity, claim) : believe(claim);
    caller.uid = squash(caller.uid, squash_root, terms->anonymous_uid);
    caller.gid = squash(caller.gid, squash_root, terms->anonymous_gid);
    for (uint32_t index = 0; index < caller.group_count; index++) {
        caller.groups[index] = squash(caller.groups[index], squash_root, terms->anonymous_gid);
    }
    return caller;
}
