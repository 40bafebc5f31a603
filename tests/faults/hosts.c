#include "tests/faults/hosts.h"

#include "tests/nfs/network.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#define PEER_PORT 7439

static int router;

static void close_network(void *descriptor)
{
    close(GPOINTER_TO_INT(descriptor));
}

static int enter_new_network(void)
{
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    int network = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
    assert_true(network >= 0);
    scratch_keep(GINT_TO_POINTER(network), close_network);
    return network;
}

static void go_to(int network)
{
    assert_int_equal(setns(network, CLONE_NEWNET), 0);
}

void router_start(void)
{
    router = enter_new_network();
    scratch_write("/proc/sys/net/ipv4", "ip_forward", "1", -1);
}

void router_set(const char *rules)
{
    go_to(router);
    const char *script = scratch_printf("add table ip faults\n"
                                        "delete table ip faults\n"
                                        "table ip faults {\n"
                                        "  chain forward {\n"
                                        "    type filter hook forward priority 0\n"
                                        "    %s\n"
                                        "  }\n"
                                        "}\n",
                                        rules);
    command_output(WORDS("nft", script));
}

unsigned router_count(void)
{
    static const char label[] = "counter packets ";
    go_to(router);
    const char *text = command_output(WORDS("nft", "list", "table", "ip", "faults"));
    unsigned count = 0;
    while ((text = strstr(text, label)) != NULL) {
        text += strlen(label);
        count += (unsigned)g_ascii_strtoull(text, NULL, 10);
    }
    return count;
}

static void connect_to_router(const struct host *host, int number)
{
    network_configure(
        scratch_printf("link add uplink type veth peer name host%d netns /proc/%d/fd/%d", number,
                       (int)getpid(), router));
    network_configure(scratch_printf("address add %s/24 dev uplink", host->address));
    network_configure("link set uplink up");
    network_configure(scratch_printf("route add default via 10.0.%d.1", number));
    go_to(router);
    network_configure(scratch_printf("address add 10.0.%d.1/24 dev host%d", number, number));
    network_configure(scratch_printf("link set host%d up", number));
}

struct host host_new(const char *name, int number)
{
    struct host host = {.network = enter_new_network()};
    host.address = scratch_printf("10.0.%d.2", number);
    host.daemon = daemon_new(name);
    daemon_add_arguments(host.daemon, "--peer", scratch_printf("%s:%d", host.address, PEER_PORT));
    connect_to_router(&host, number);
    return host;
}

struct daemon *host_visit(const struct host *host)
{
    go_to(host->network);
    return host->daemon;
}
