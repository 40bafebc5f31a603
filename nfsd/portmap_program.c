/*
 * The portmapper of RFC 1833, for this server's programs alone. It takes no registrations and
 * forwards no calls. A client is told of the address and the family by which it came.
 */
#include "nfsd/reply_list.h"
#include "nfsd/server.h"

#include <arpa/inet.h>
#include <netconfig.h>
#include <string.h>

/* One version of a program on one protocol. */
struct service {
    const struct program *program;
    bool is_udp;
    uint16_t port;
};

static void add_services(GArray *services, const struct program *const *programs, uint16_t port)
{
    for (; *programs != NULL; programs++) {
        g_array_append_vals(services, &(struct service){*programs, false, port}, 1);
        if (program_takes_datagrams(*programs)) {
            g_array_append_vals(services, &(struct service){*programs, true, port}, 1);
        }
    }
}

static GArray *list_services(const struct request *request)
{
    GArray *services = g_array_new(FALSE, FALSE, sizeof(struct service));
    add_services(services, portmap_programs, PORTMAP_PORT);
    add_services(services, request->nfsd->programs, address_port(&request->nfsd->address));
    return services;
}

/* 0 if there is none. With `version` 0 any will do, and the program then says which it has. */
static uint16_t find_port(const struct request *request, uint32_t number, uint32_t version,
                          bool is_udp)
{
    g_autoptr(GArray) services = list_services(request);
    for (guint index = 0; index < services->len; index++) {
        const struct service *service = &g_array_index(services, struct service, index);
        if (service->program->number == number && service->is_udp == is_udp &&
            (version == 0 || service->program->version == version)) {
            return service->port;
        }
    }
    return 0;
}

static bool came_by_ipv6(const struct request *request)
{
    return !IN6_IS_ADDR_V4MAPPED(&request->identity->host);
}

static char *network_of(const struct request *request, bool is_udp)
{
    static char *const networks[2][2] = {{"tcp", "udp"}, {"tcp6", "udp6"}};
    return networks[came_by_ipv6(request)][is_udp];
}

/* The universal address of RFC 5665, section 5.2.3, or "" for port 0. It lasts until the next. */
static char *spell_address(struct request *request, uint16_t port)
{
    struct in6_addr host = address_host(&request->identity->server);
    char text[INET6_ADDRSTRLEN];
    if (came_by_ipv6(request)) {
        inet_ntop(AF_INET6, &host, text, sizeof text);
    } else {
        inet_ntop(AF_INET, &host.s6_addr32[3], text, sizeof text);
    }
    char *storage = request->result.address.storage;
    g_snprintf(storage, PORTMAP_TEXT_MAX, "%s.%u.%u", text, port / 256U, port % 256U);
    return port == 0 ? "" : storage;
}

static nfs3_status serve_refusal(struct request *request)
{
    request->result.number = FALSE;
    return NFS3_OK;
}

static nfs3_status serve_port(struct request *request)
{
    const portmap_mapping *wanted = &request->arguments.mapping;
    if (wanted->protocol == IPPROTO_TCP || wanted->protocol == IPPROTO_UDP) {
        request->result.number =
            find_port(request, wanted->number, 0, wanted->protocol == IPPROTO_UDP);
    }
    return NFS3_OK;
}

/* The RFC has the call's own transport decide, but some clients ask over one about the other. */
static nfs3_status find_address(struct request *request, uint32_t version)
{
    const portmap_binding *wanted = &request->arguments.binding;
    bool is_udp = *wanted->network == '\0' ? request->identity->by_datagram
                                           : g_str_has_prefix(wanted->network, "udp");
    request->result.address.text =
        spell_address(request, find_port(request, wanted->number, version, is_udp));
    return NFS3_OK;
}

static nfs3_status serve_address(struct request *request)
{
    return find_address(request, 0);
}

static nfs3_status serve_version_address(struct request *request)
{
    return find_address(request, request->arguments.binding.edition);
}

static nfs3_status serve_time(struct request *request)
{
    request->result.number = (u_int)(g_get_real_time() / G_USEC_PER_SEC);
    return NFS3_OK;
}

static nfs3_status list(struct request *request,
                        void (*put)(struct reply_list *list, const struct service *service))
{
    struct reply_list reply;
    reply_list_begin(&reply, request);
    g_autoptr(GArray) services = list_services(request);
    for (guint index = 0; index < services->len; index++) {
        put(&reply, &g_array_index(services, struct service, index));
    }
    return reply_list_end(&reply);
}

static void put_mapping(struct reply_list *reply, const struct service *service)
{
    portmap_mapping mapping = {service->program->number, service->program->version,
                               service->is_udp ? IPPROTO_UDP : IPPROTO_TCP, service->port};
    reply_list_add(reply, RPC_CODEC(portmap_mapping), &mapping);
}

static void put_binding(struct reply_list *reply, const struct service *service)
{
    portmap_binding binding = {service->program->number, service->program->version,
                               network_of(reply->request, service->is_udp),
                               spell_address(reply->request, service->port), "banyan"};
    reply_list_add(reply, RPC_CODEC(portmap_binding), &binding);
}

static void put_transport(struct reply_list *reply, const struct service *service)
{
    struct request *request = reply->request;
    if (service->program->number != request->arguments.binding.number ||
        service->program->version != request->arguments.binding.edition) {
        return;
    }
    portmap_transport transport = {
        .address = spell_address(request, service->port),
        .network = network_of(request, service->is_udp),
        .semantics = service->is_udp ? NC_TPI_CLTS : NC_TPI_COTS_ORD,
        .family = came_by_ipv6(request) ? NC_INET6 : NC_INET,
        .protocol = service->is_udp ? NC_UDP : NC_TCP,
    };
    reply_list_add(reply, RPC_CODEC(portmap_transport), &transport);
}

static nfs3_status serve_mappings(struct request *request)
{
    return list(request, put_mapping);
}

static nfs3_status serve_bindings(struct request *request)
{
    return list(request, put_binding);
}

static nfs3_status serve_transports(struct request *request)
{
    return list(request, put_transport);
}

#define GIVES(from, to) .flags = NO_STATUS, .arguments = RPC_CODEC(from), .result = RPC_CODEC(to)

static const struct procedure old_procedures[] = {
    {.handler = serve_null},
    {.handler = serve_refusal, GIVES(portmap_mapping, u_int)},
    {.handler = serve_refusal, GIVES(portmap_mapping, u_int)},
    {.handler = serve_port, GIVES(portmap_mapping, u_int)},
    {.handler = serve_mappings},
};

static const struct procedure procedures[] = {
    {.handler = serve_null},
    [RPCBPROC_SET] = {.handler = serve_refusal, GIVES(portmap_binding, u_int)},
    [RPCBPROC_UNSET] = {.handler = serve_refusal, GIVES(portmap_binding, u_int)},
    [RPCBPROC_GETADDR] = {.handler = serve_address, GIVES(portmap_binding, portmap_text)},
    [RPCBPROC_DUMP] = {.handler = serve_bindings},
    [RPCBPROC_GETTIME] = {.handler = serve_time, GIVES(void, u_int)},
    [RPCBPROC_GETVERSADDR] = {.handler = serve_version_address,
                              GIVES(portmap_binding, portmap_text)},
    [RPCBPROC_GETADDRLIST] = {.handler = serve_transports, .arguments = RPC_CODEC(portmap_binding)},
};

static const struct program versions[] = {
    {PORTMAP_PROGRAM, 2, old_procedures, G_N_ELEMENTS(old_procedures)},
    {PORTMAP_PROGRAM, 3, procedures, RPCBPROC_GETTIME + 1},
    {PORTMAP_PROGRAM, 4, procedures, G_N_ELEMENTS(procedures)},
};

const struct program *const portmap_programs[] = {&versions[0], &versions[1], &versions[2], NULL};
