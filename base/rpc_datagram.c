#include "base/rpc_datagram.h"

#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

union control {
    struct cmsghdr header;
    char room[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

static bool ask_for_destinations(int socket, bool is_ipv6)
{
    int on = 1;
    int off = 0;
    if (!is_ipv6) {
        return setsockopt(socket, IPPROTO_IP, IP_PKTINFO, &on, sizeof on) == 0;
    }
    return setsockopt(socket, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) == 0 &&
           setsockopt(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof on) == 0;
}

bool rpc_datagrams_open(struct rpc_datagrams *datagrams, const struct address *address,
                        const char *purpose, GError **error)
{
    int family = address->any.sa_family;
    datagrams->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    datagrams->socket = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (datagrams->doorbell >= 0 && datagrams->socket >= 0 &&
        ask_for_destinations(datagrams->socket, family == AF_INET6) &&
        bind(datagrams->socket, &address->any, address_length(address)) == 0 &&
        address_of_socket(datagrams->socket, &datagrams->address)) {
        return true;
    }
    int code = errno;
    rpc_datagrams_close(datagrams);
    g_autofree char *text = address_format(address);
    return error_set(error, code,
                     "cannot listen for %s on %s over UDP: %s; free the port, or choose another",
                     purpose, text, g_strerror(code));
}

void rpc_datagrams_close(struct rpc_datagrams *datagrams)
{
    if (datagrams->socket >= 0) {
        close(datagrams->socket);
    }
    if (datagrams->doorbell >= 0) {
        close(datagrams->doorbell);
    }
}

static void read_destination(const struct cmsghdr *header, struct address *near)
{
    if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo packet;
        memcpy(&packet, CMSG_DATA(header), sizeof packet);
        near->v4.sin_addr = packet.ipi_addr;
    } else if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo packet;
        memcpy(&packet, CMSG_DATA(header), sizeof packet);
        near->v6.sin6_addr = packet.ipi6_addr;
    }
}

static bool await(const struct rpc_datagrams *datagrams, int milliseconds)
{
    struct pollfd sources[] = {{datagrams->socket, POLLIN, 0}, {datagrams->doorbell, POLLIN, 0}};
    poll(sources, G_N_ELEMENTS(sources), milliseconds);
    if (sources[1].revents != 0) {
        eventfd_read(datagrams->doorbell, &(eventfd_t){0});
    }
    return sources[0].revents != 0;
}

size_t rpc_datagrams_receive(const struct rpc_datagrams *datagrams, int milliseconds,
                             char bytes[RPC_DATAGRAM_MAX], struct rpc_ends *ends)
{
    *ends = (struct rpc_ends){.near = datagrams->address};
    union control control;
    struct msghdr message = {
        .msg_name = &ends->far,
        .msg_namelen = sizeof ends->far,
        .msg_iov = &(struct iovec){bytes, RPC_DATAGRAM_MAX},
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = sizeof control,
    };
    ssize_t length = await(datagrams, milliseconds) ? recvmsg(datagrams->socket, &message, 0) : 0;
    if (length <= 0 || (message.msg_flags & MSG_TRUNC) != 0 || CMSG_FIRSTHDR(&message) == NULL) {
        return 0;
    }
    read_destination(&control.header, &ends->near);
    return (size_t)length;
}

void rpc_datagrams_wake(const struct rpc_datagrams *datagrams)
{
    eventfd_write(datagrams->doorbell, 1);
}

struct address rpc_plain_address(const struct address *address)
{
    struct in6_addr host = address_host(address);
    if (!IN6_IS_ADDR_V4MAPPED(&host)) {
        return *address;
    }
    struct address plain = {.v6 = {0}};
    plain.v4.sin_family = AF_INET;
    plain.v4.sin_addr.s_addr = host.s6_addr32[3];
    address_set_port(&plain, address_port(address));
    return plain;
}

static size_t put_control(union control *control, int level, int type, const void *value,
                          size_t size)
{
    control->header =
        (struct cmsghdr){.cmsg_len = CMSG_LEN(size), .cmsg_level = level, .cmsg_type = type};
    memcpy(control->room + CMSG_LEN(0), value, size);
    return CMSG_SPACE(size);
}

static size_t put_source(union control *control, const struct address *near)
{
    if (near->any.sa_family == AF_INET) {
        struct in_pktinfo packet = {.ipi_spec_dst = near->v4.sin_addr};
        return put_control(control, IPPROTO_IP, IP_PKTINFO, &packet, sizeof packet);
    }
    struct in6_pktinfo packet = {.ipi6_addr = near->v6.sin6_addr};
    return put_control(control, IPPROTO_IPV6, IPV6_PKTINFO, &packet, sizeof packet);
}

/* The kernel sends nothing from a broadcast address, so a broadcast is never answered. */
void rpc_datagrams_send(const struct rpc_datagrams *datagrams, const struct rpc_ends *ends,
                        const void *bytes, size_t length)
{
    struct address near = rpc_plain_address(&ends->near);
    struct address far = rpc_plain_address(&ends->far);
    union control control = {.room = {0}};
    struct msghdr message = {
        .msg_name = &far,
        .msg_namelen = address_length(&far),
        .msg_iov = &(struct iovec){(void *)bytes, length},
        .msg_iovlen = 1,
        .msg_control = &control,
        .msg_controllen = put_source(&control, &near),
    };
    sendmsg(datagrams->socket, &message, MSG_NOSIGNAL);
}
