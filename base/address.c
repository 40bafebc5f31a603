#include "base/address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <string.h>
#include <unistd.h>

bool address_split(const char *text, char **host, uint16_t *port, GError **error)
{
    const char *colon = strrchr(text, ':');
    size_t length = colon == NULL ? 0 : (size_t)(colon - text);
    bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    guint64 number = 0;

    if (length == 0 || (!bracketed && strcspn(text, ":[]") != length) ||
        !g_ascii_string_to_unsigned(colon + 1, 10, 0, UINT16_MAX, &number, NULL)) {
        return error_set(error, EINVAL,
                         "'%s' is not an address; write ADDR:PORT, such as 127.0.0.1:2049 or "
                         "[::1]:2049",
                         text);
    }
    *host = bracketed ? g_strndup(text + 1, length - 2) : g_strndup(text, length);
    *port = (uint16_t)number;
    return true;
}

static const struct addrinfo *prefer_ipv4(const struct addrinfo *list)
{
    for (const struct addrinfo *each = list; each != NULL; each = each->ai_next) {
        if (each->ai_family == AF_INET) {
            return each;
        }
    }
    return list;
}

bool address_parse(const char *text, struct address *address, GError **error)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    if (!address_split(text, &host, &port, error)) {
        return false;
    }

    struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *list = NULL;
    int status = getaddrinfo(host, NULL, &hints, &list);
    if (status != 0) {
        return error_set(error, EHOSTUNREACH, "cannot look up '%s': %s; check the host name", host,
                         gai_strerror(status));
    }
    const struct addrinfo *chosen = prefer_ipv4(list);
    memset(address, 0, sizeof *address);
    memcpy(address, chosen->ai_addr, MIN(chosen->ai_addrlen, sizeof *address));
    freeaddrinfo(list);
    address_set_port(address, port);
    return true;
}

static bool is_ipv6(const struct address *address)
{
    return address->any.sa_family == AF_INET6;
}

char *address_format_host(const struct address *address)
{
    char host[NI_MAXHOST] = "?";
    getnameinfo(&address->any, address_length(address), host, sizeof host, NULL, 0, NI_NUMERICHOST);
    return g_strdup(host);
}

char *address_format(const struct address *address)
{
    g_autofree char *host = address_format_host(address);
    return g_strdup_printf(is_ipv6(address) ? "[%s]:%u" : "%s:%u", host, address_port(address));
}

uint16_t address_port(const struct address *address)
{
    return ntohs(is_ipv6(address) ? address->v6.sin6_port : address->v4.sin_port);
}

void address_set_port(struct address *address, uint16_t port)
{
    if (is_ipv6(address)) {
        address->v6.sin6_port = htons(port);
    } else {
        address->v4.sin_port = htons(port);
    }
}

socklen_t address_length(const struct address *address)
{
    return is_ipv6(address) ? sizeof address->v6 : sizeof address->v4;
}

struct in6_addr address_host(const struct address *address)
{
    if (is_ipv6(address)) {
        return address->v6.sin6_addr;
    }
    struct in6_addr host = {0};
    host.s6_addr32[2] = htonl(0xffff);
    host.s6_addr32[3] = address->v4.sin_addr.s_addr;
    return host;
}

bool address_is_loopback(const struct address *address)
{
    struct in6_addr host = address_host(address);
    return IN6_IS_ADDR_V4MAPPED(&host) ? host.s6_addr[12] == IN_LOOPBACKNET
                                       : IN6_IS_ADDR_LOOPBACK(&host);
}

bool address_is_wildcard(const struct address *address)
{
    struct in6_addr host = address_host(address);
    return IN6_IS_ADDR_V4MAPPED(&host) ? host.s6_addr32[3] == 0 : IN6_IS_ADDR_UNSPECIFIED(&host);
}

bool address_of_socket(int socket, struct address *address)
{
    socklen_t length = sizeof *address;
    memset(address, 0, sizeof *address);
    return getsockname(socket, &address->any, &length) == 0;
}

bool address_of_peer(int socket, struct address *address)
{
    socklen_t length = sizeof *address;
    memset(address, 0, sizeof *address);
    return getpeername(socket, &address->any, &length) == 0;
}

static bool bind_and_listen(int listener, struct address *address)
{
    int on = 1;
    int off = 0;
    if (is_ipv6(address) &&
        setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) != 0) {
        return false;
    }
    return setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
           bind(listener, &address->any, address_length(address)) == 0 &&
           listen(listener, SOMAXCONN) == 0 && address_of_socket(listener, address);
}

static const char *listen_advice(int code)
{
    switch (code) {
    case EADDRINUSE:
        return "stop the program that uses the port, or choose another port";
    case EACCES:
        return "choose a port from 1024 up";
    default:
        return "choose an address of this machine";
    }
}

int address_listen(struct address *address, const char *purpose, GError **error)
{
    int listener = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 && bind_and_listen(listener, address)) {
        return listener;
    }
    int code = errno;
    if (listener >= 0) {
        close(listener);
    }
    g_autofree char *text = address_format(address);
    error_set(error, code, "cannot listen for %s on %s: %s; %s", purpose, text, g_strerror(code),
              listen_advice(code));
    return -1;
}
