#include "replica/graft/routes.h"

#include "replica/graft/horizon.h"
#include "replica/graft/points.h"
#include "replica/graft/summons.h"

#define DEPTH_MAX 64
#define SEARCH_MAX 100000

struct route {
    uint64_t id;
    uint64_t mount;
    uint64_t parent; /* the volume with the graft point */
    uint64_t volume;
    const struct route *above; /* the route to `parent`, or NULL if that is the mounted volume */
};

/* A route follows from its id, so what is known never goes out of date. */
static const struct route *extend(struct site *site, const struct route *above, uint64_t parent,
                                  uint64_t volume)
{
    struct route route = {
        .id = record_derive_id(above != NULL ? above->id : parent, volume, "route"),
        .mount = above != NULL ? above->mount : parent,
        .parent = parent,
        .volume = volume,
        .above = above,
    };
    struct route *known = g_hash_table_lookup(site->routes, &route.id);
    if (known == NULL) {
        known = g_memdup2(&route, sizeof route);
        g_hash_table_insert(site->routes, &known->id, known);
    }
    return known;
}

static bool is_cut(const struct route *above, uint64_t parent, uint64_t volume)
{
    unsigned depth = 0;
    for (; above != NULL && above->parent != volume; above = above->above) {
        depth++;
    }
    return parent == volume || above != NULL || depth >= DEPTH_MAX || volume <= UINT32_MAX ||
           volume >= ID_LIMIT;
}

static void add_branches(struct site *site, const struct route *above, uint64_t parent,
                         GPtrArray *found)
{
    struct replica *replica = site_replica(site, parent);
    g_autoptr(GArray) targets = replica != NULL ? graft_targets(replica) : NULL;
    for (guint index = 0; targets != NULL && index < targets->len; index++) {
        uint64_t volume = g_array_index(targets, uint64_t, index);
        if (!is_cut(above, parent, volume)) {
            g_ptr_array_add(found, (void *)extend(site, above, parent, volume));
        }
    }
}

/* All routes from the volume, through those that are here. The caller unrefs the array. */
static GPtrArray *explore(struct site *site, uint64_t mount)
{
    GPtrArray *found = g_ptr_array_new();
    add_branches(site, NULL, mount, found);
    for (guint next = 0; next < found->len && found->len < SEARCH_MAX; next++) {
        const struct route *route = found->pdata[next];
        add_branches(site, route, route->volume, found);
    }
    return found;
}

/* A client may have its handle from an earlier run, or from another site. */
static const struct route *route_of(struct site *site, struct handle handle)
{
    if (!g_hash_table_contains(site->routes, &handle.route)) {
        g_ptr_array_unref(explore(site, handle.mount));
    }
    const struct route *route = g_hash_table_lookup(site->routes, &handle.route);
    bool fits = route != NULL && route->mount == handle.mount && route->volume == handle.volume;
    return fits ? route : NULL;
}

bool routes_lead(struct site *site, uint64_t from, uint64_t to)
{
    g_autoptr(GPtrArray) routes = explore(site, from);
    bool leads = from == to;
    for (guint index = 0; index < routes->len; index++) {
        leads |= ((const struct route *)routes->pdata[index])->volume == to;
    }
    return leads;
}

struct handle routes_cross(const struct node *directory, uint64_t point, uint64_t handle)
{
    struct site *site = directory->replica->site;
    const struct route *above = g_hash_table_lookup(site->routes, &directory->handle.route);
    uint64_t volume = graft_target(directory->replica, point);
    if (is_cut(above, directory->handle.volume, volume)) {
        return node_handle(directory, SPACE_FILE, handle);
    }
    const struct route *route = extend(site, above, directory->handle.volume, volume);
    return (struct handle){
        .volume = volume, .id = ROOT_ID, .mount = route->mount, .route = route->id};
}

static int check_entrance(struct site *site, const struct route *route)
{
    struct replica *replica = site_replica(site, route->volume);
    if (replica == NULL || !replica_is_exported(replica)) {
        return ENOENT;
    }
    if (!graft_is_open(replica, route->parent)) {
        return EACCES;
    }
    return horizon_is_reached(replica) ? 0 : EHOSTUNREACH;
}

static int follow(struct site *site, const struct route *route);

/* Follows the route as far as its last graft point. */
static int approach(struct site *site, const struct route *route, const struct entry **point)
{
    int code = route->above != NULL ? follow(site, route->above) : 0;
    struct replica *parent = site_replica(site, route->parent);
    *point = code == 0 && parent != NULL ? graft_find(parent, route->volume) : NULL;
    return code == 0 && *point == NULL ? ESTALE : code;
}

static int follow(struct site *site, const struct route *route)
{
    const struct entry *point = NULL;
    int code = approach(site, route, &point);
    code = code != 0 ? code : check_entrance(site, route);
    if (code == 0) {
        site_replica(site, route->volume)->was_used = true;
    }
    return code == ENOENT ? summons_issue(site, route->parent, route->volume) : code;
}

int routes_follow(struct site *site, struct handle handle)
{
    const struct route *route = route_of(site, handle);
    return route != NULL ? follow(site, route) : ESTALE;
}

bool routes_are_read_only(struct site *site, struct handle handle)
{
    const struct route *route = handle.route != 0 ? route_of(site, handle) : NULL;
    for (; route != NULL && site_replica(site, route->volume)->via != 0; route = route->above) {
        if (site_replica(site, route->parent)->is_read_only) {
            return true;
        }
    }
    return false;
}

static struct handle in_parent(const struct route *route, uint64_t id)
{
    struct handle handle = {.volume = route->parent, .id = id};
    if (route->above != NULL) {
        handle.mount = route->mount;
        handle.route = route->above->id;
    }
    return handle;
}

bool routes_find_stand_in(struct site *site, struct handle root, struct handle *point)
{
    const struct route *route = volume_is_graft(root) ? route_of(site, root) : NULL;
    const struct entry *entry = NULL;
    if (route == NULL || approach(site, route, &entry) != 0 || check_entrance(site, route) == 0) {
        return false;
    }
    *point = in_parent(route, entry->handle);
    return true;
}

struct handle routes_way_back(struct site *site, struct handle root, uint64_t *key)
{
    const struct route *route = route_of(site, root);
    *key = graft_find(site_replica(site, route->parent), route->volume)->directory;
    return in_parent(route, 0);
}

bool volume_is_graft(struct handle handle)
{
    return handle.route != 0 && handle.id == ROOT_ID && handle.space == SPACE_FILE;
}
