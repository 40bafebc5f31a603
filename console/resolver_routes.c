/* The rules of automatic resolution. */
#include "console/routes.h"
#include "resolvers/resolvers.h"

/* `uid` gives the query's number a place to stay. */
static struct rules_query query_of(const struct request *request, uint32_t *uid)
{
    const json_t *parameters = request->parameters;
    *uid = (uint32_t)wire_number(parameters, "uid");
    return (struct rules_query){
        .scope = wire_text(parameters, "scope"),
        .volume = wire_text(parameters, "volume"),
        .path = request->path,
        .kind = wire_text(parameters, "kind"),
        .uid = json_object_get(parameters, "uid") != NULL ? uid : NULL,
        .text = wire_text(parameters, "text"),
    };
}

json_t *route_resolvers(struct request *request, GError **error)
{
    uint32_t uid = 0;
    struct rules_query query = query_of(request, &uid);
    return resolvers_list(request->services->resolvers, &query, error);
}

json_t *route_resolvers_check(struct request *request, GError **error)
{
    uint32_t uid = 0;
    struct rules_query query = query_of(request, &uid);
    return resolvers_check(&query, error);
}

json_t *route_resolvers_explain(struct request *request, GError **error)
{
    uint32_t uid = 0;
    struct rules_query query = query_of(request, &uid);
    return resolvers_explain(request->services->resolvers, &query, error);
}

json_t *route_resolvers_save(struct request *request, GError **error)
{
    uint32_t uid = 0;
    struct rules_query query = query_of(request, &uid);
    return resolvers_save(request->services->resolvers, &query, error);
}
