#include "tests/simulation/network.h"

#include "replica/exchange.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/resolving.h"
#include "tests/simulation/watch.h"

#define LATENCY (MILLISECOND / 5)
#define EVENTS_MAX 300000

enum route {
    ROUTE_OPEN,
    ROUTE_REFUSED,
    ROUTE_SILENT,
};

struct end {
    struct node *node;
    uint64_t link; /* 0 once the engine has forgotten it */
    GQueue inbox;  /* of GBytes; NULL says that the link broke */
};

/* End 0 dialled. */
struct wire {
    struct end ends[2];
    bool dialling;
    struct key expected;
};

struct network {
    struct cluster *cluster;
    GPtrArray *wires;
    struct transport transports[SITES_MAX];
    enum route routes[SITES_MAX][SITES_MAX];
    unsigned fault_percent;
};

static void empty_inbox(struct end *end)
{
    g_queue_clear_full(&end->inbox, (GDestroyNotify)g_bytes_unref);
}

static void wire_free(void *pointer)
{
    struct wire *wire = pointer;
    empty_inbox(&wire->ends[0]);
    empty_inbox(&wire->ends[1]);
    g_free(wire);
}

static struct wire *find_wire(const struct node *node, uint64_t link, int *side)
{
    const GPtrArray *wires = node->cluster->network->wires;
    for (guint i = 0; i < wires->len; i++) {
        struct wire *wire = wires->pdata[i];
        for (*side = 0; *side < 2; ++*side)
            if (wire->ends[*side].node == node && wire->ends[*side].link == link)
                return wire;
    }
    return NULL;
}

static void hang_up(struct wire *wire, int side, bool tell)
{
    wire->ends[side].link = 0;
    empty_inbox(&wire->ends[side]);
    if (tell)
        g_queue_push_tail(&wire->ends[!side].inbox, NULL);
}

static void on_dial(void *context, uint64_t link, const char *address, const struct key *expected)
{
    struct node *node = context;
    int index = address[0] - 'a';
    if (index < 0 || index >= SITES_MAX)
        fail_check("an address that nobody gave out", "%s dials %s", node->name, address);
    struct wire *wire = g_new0(struct wire, 1);
    wire->ends[0] = (struct end){.node = node, .link = link};
    wire->ends[1].node = &node->cluster->nodes[index];
    wire->dialling = true;
    wire->expected = *expected;
    g_ptr_array_add(node->cluster->network->wires, wire);
}

static void on_send(void *context, uint64_t link, GBytes *message)
{
    int side;
    struct wire *wire = find_wire(context, link, &side);
    if (wire != NULL && wire->ends[!side].link != 0)
        g_queue_push_tail(&wire->ends[!side].inbox, g_bytes_ref(message));
}

static void on_close(void *context, uint64_t link)
{
    int side;
    struct wire *wire = find_wire(context, link, &side);
    if (wire != NULL)
        hang_up(wire, side, true);
}

struct network *network_new(struct cluster *cluster)
{
    struct network *network = g_new0(struct network, 1);
    network->cluster = cluster;
    network->wires = g_ptr_array_new_with_free_func(wire_free);
    for (int i = 0; i < SITES_MAX; i++)
        network->transports[i] = (struct transport){on_dial, on_send, on_close, &cluster->nodes[i]};
    return network;
}

void network_free(struct network *network)
{
    g_ptr_array_unref(network->wires);
    g_free(network);
}

char *network_address(const struct node *node)
{
    return g_strdup_printf("%c.invalid:1", 'a' + node->index);
}

const struct transport *network_transport(struct node *node)
{
    return &node->cluster->network->transports[node->index];
}

void network_unplug(struct node *node)
{
    const GPtrArray *wires = node->cluster->network->wires;
    for (guint i = 0; i < wires->len; i++) {
        struct wire *wire = wires->pdata[i];
        for (int side = 0; side < 2; side++)
            if (wire->ends[side].node == node && wire->ends[side].link != 0)
                hang_up(wire, side, cluster_random(node->cluster, 4) != 0);
    }
}

static void set_route(struct node *one, struct node *other, enum route route)
{
    struct network *network = one->cluster->network;
    network->routes[one->index][other->index] = route;
    network->routes[other->index][one->index] = route;
}

void network_cut(struct node *one, struct node *other, bool silent)
{
    set_route(one, other, silent ? ROUTE_SILENT : ROUTE_REFUSED);
}

void network_mend(struct node *one, struct node *other)
{
    set_route(one, other, ROUTE_OPEN);
}

void network_set_faults(struct network *network, unsigned percent)
{
    network->fault_percent = percent;
}

void network_heal(struct network *network)
{
    memset(network->routes, 0, sizeof network->routes);
    network->fault_percent = 0;
}

static enum route route_of(const struct network *network, const struct wire *wire)
{
    return network->routes[wire->ends[0].node->index][wire->ends[1].node->index];
}

static void after_call(struct node *node)
{
    node->tick_at = node->cluster->now;
    watch_background(node);
}

static void break_link(struct wire *wire, int side, const char *reason)
{
    struct end *end = &wire->ends[side];
    uint64_t link = end->link;
    hang_up(wire, side, true);
    engine_link_down(end->node->engine, link, reason);
    after_call(end->node);
}

static void connect_wire(struct network *network, struct wire *wire)
{
    struct node *caller = wire->ends[0].node;
    struct node *callee = wire->ends[1].node;
    wire->dialling = false;
    if (route_of(network, wire) == ROUTE_OPEN && callee->engine != NULL &&
        memcmp(engine_public_key(callee->engine), &wire->expected, sizeof wire->expected) == 0) {
        wire->ends[1].link = engine_accept(callee->engine, engine_public_key(caller->engine));
        after_call(callee);
    }
    if (wire->ends[1].link == 0) {
        break_link(wire, 0, "connection refused");
        return;
    }
    engine_link_up(caller->engine, wire->ends[0].link, &wire->expected);
    after_call(caller);
}

enum fault {
    FAULT_LOST,
    FAULT_REPEATED,
    FAULT_CUT_SHORT,
    FAULT_RESET,
    FAULT_NONE,
};

static void deliver(struct network *network, struct wire *wire, int side)
{
    struct cluster *cluster = network->cluster;
    struct end *end = &wire->ends[side];
    g_autoptr(GBytes) message = g_queue_pop_head(&end->inbox);
    enum fault fault = FAULT_NONE;
    if (cluster_random(cluster, 100) < network->fault_percent)
        fault = (enum fault)cluster_random(cluster, FAULT_NONE);
    if (message == NULL || fault == FAULT_RESET || route_of(network, wire) != ROUTE_OPEN) {
        break_link(wire, side, "connection reset");
        return;
    }
    size_t length;
    const void *bytes = g_bytes_get_data(message, &length);
    if (length > engine_message_limit(end->node->engine, end->link)) {
        break_link(wire, side, "message too long");
        return;
    }
    if (fault == FAULT_LOST)
        return;
    if (fault == FAULT_REPEATED)
        g_queue_push_nth(&end->inbox, g_bytes_ref(message), (int)cluster_random(cluster, 3));
    if (fault == FAULT_CUT_SHORT)
        length = cluster_random(cluster, length);
    engine_receive(end->node->engine, end->link, bytes, length);
    after_call(end->node);
}

static bool is_let_through(const struct network *network, const struct wire *wire,
                           const struct run_limits *limits)
{
    for (int side = 0; side < 2 && limits->pair[0] != NULL; side++)
        if (wire->ends[side].node != limits->pair[0] && wire->ends[side].node != limits->pair[1])
            return false;
    return route_of(network, wire) != ROUTE_SILENT;
}

/* Lets one thing happen, picked evenly among all that could. */
static bool move_one(struct network *network, const struct run_limits *limits)
{
    struct wire *chosen = NULL;
    int chosen_side = 0;
    uint64_t candidates = 0;
    for (guint i = network->wires->len; i-- > 0;) {
        struct wire *wire = network->wires->pdata[i];
        if (wire->ends[0].link == 0 && wire->ends[1].link == 0) {
            g_ptr_array_remove_index(network->wires, i);
            continue;
        }
        for (int side = 0; side < 2 && is_let_through(network, wire, limits); side++) {
            const struct end *end = &wire->ends[side];
            if (end->link != 0 && (wire->dialling || end->inbox.length > 0) &&
                cluster_random(network->cluster, ++candidates) == 0) {
                chosen = wire;
                chosen_side = side;
            }
        }
    }
    if (chosen == NULL)
        return false;
    network->cluster->now += LATENCY;
    if (chosen->dialling)
        connect_wire(network, chosen);
    else
        deliver(network, chosen, chosen_side);
    return true;
}

static int64_t time_after(const struct cluster *cluster, int64_t delay)
{
    return cluster->now + MIN(delay, DAY);
}

/* Calls a node only when it asked to be called, so that a missing wake-up shows. */
static void serve(struct node *node)
{
    struct cluster *cluster = node->cluster;
    if (node->maintain_at <= cluster->now) {
        node->maintain_at = INT64_MAX;
        int64_t next = time_after(cluster, site_maintain(node->site));
        node->maintain_at = MIN(node->maintain_at, next);
    }
    if (node->tick_at <= cluster->now) {
        node->tick_at = INT64_MAX;
        int64_t next = time_after(cluster, engine_tick(node->engine));
        node->tick_at = MIN(node->tick_at, next);
    }
    watch_background(node);
    resolving_serve(node);
}

static bool is_idle(struct cluster *cluster)
{
    NODE_EACH (node, cluster)
        if (node->tick_at <= cluster->now || !engine_is_idle(node->engine) ||
            site_is_resolving(node->site))
            return false;
    return true;
}

static int64_t next_alarm(struct cluster *cluster)
{
    int64_t next = INT64_MAX;
    NODE_EACH (node, cluster)
        next = MIN(MIN(next, node->resolve_at), MIN(node->tick_at, node->maintain_at));
    return MAX(next, cluster->now + 1);
}

bool network_run(struct network *network, const struct run_limits *limits)
{
    struct cluster *cluster = network->cluster;
    int64_t deadline = cluster->now + limits->duration;
    unsigned deliveries = 0;
    for (unsigned events = 0; events < EVENTS_MAX; events++) {
        NODE_EACH (node, cluster)
            serve(node);
        if (limits->task != NULL && task_is_done(limits->task))
            return true;
        if (cluster->now >= deadline)
            return false;
        if (move_one(network, limits)) {
            if (++deliveries == limits->deliveries)
                return true;
        } else if (limits->until_idle && is_idle(cluster)) {
            return true;
        } else {
            cluster->now = MIN(deadline, next_alarm(cluster));
        }
    }
    fail_check("the cluster does not fall silent", "%d events, %u of them messages, in %.3f s",
               EVENTS_MAX, deliveries,
               (double)(cluster->now - deadline + limits->duration) / SECOND);
}
