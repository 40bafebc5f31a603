#include "replica/sync/advertise.h"

#include "replica/sync/wire.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <string.h>

#define ADDRESSES_MAX 8

static char *check_given(const char *given, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(given, ",", -1);
    if (strlen(given) > WIRE_TEXT_MAX || g_strv_length(parts) > ADDRESSES_MAX) {
        error_set(error, EINVAL, "peer.advertise is too long; give at most %d addresses",
                  ADDRESSES_MAX);
        return NULL;
    }
    for (char **part = parts; *part; part++) {
        g_autofree char *host = NULL;
        uint16_t port = 0;
        if (!address_split(g_strstrip(*part), &host, &port, error)) {
            return NULL;
        }
    }
    return g_strjoinv(",", parts);
}

/* A link-local address means nothing without its interface. */
static bool is_reachable(const struct ifaddrs *interface, const struct address *bound,
                         struct address *address)
{
    if (!interface->ifa_addr) {
        return false;
    }
    int family = interface->ifa_addr->sa_family;
    if (!(interface->ifa_flags & IFF_UP) || (family != AF_INET && family != bound->any.sa_family)) {
        return false;
    }
    *address = (struct address){0};
    memcpy(address, interface->ifa_addr,
           family == AF_INET ? sizeof address->v4 : sizeof address->v6);
    address_set_port(address, address_port(bound));
    return !address_is_loopback(address) &&
           (family == AF_INET || !IN6_IS_ADDR_LINKLOCAL(&address->v6.sin6_addr));
}

static char *list_interfaces(const struct address *bound)
{
    g_autoptr(GPtrArray) found = g_ptr_array_new_with_free_func(g_free);
    struct ifaddrs *interfaces = NULL;
    if (getifaddrs(&interfaces) == 0) {
        struct address address;
        for (const struct ifaddrs *at = interfaces; at; at = at->ifa_next) {
            if (found->len < ADDRESSES_MAX && is_reachable(at, bound, &address)) {
                g_ptr_array_add(found, address_format(&address));
            }
        }
        freeifaddrs(interfaces);
    }
    if (found->len == 0) {
        return g_strdup_printf("127.0.0.1:%u", address_port(bound));
    }
    g_ptr_array_add(found, NULL);
    return g_strjoinv(",", (char **)found->pdata);
}

char *advertise_addresses(const char *given, const struct address *bound, GError **error)
{
    if (given && *given) {
        return check_given(given, error);
    }
    return address_is_wildcard(bound) ? list_interfaces(bound) : address_format(bound);
}
