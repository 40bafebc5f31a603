/* What this site stores, and who holds the rest. */
#include "console/routes.h"
#include "replica/selective/report.h"

static json_t *set_pin(struct request *request, bool pins, GError **error)
{
    return admin_pin(request->services->site, wire_text(request->parameters, "volume"),
                     request->path, pins, error);
}

json_t *route_pin(struct request *request, GError **error)
{
    return set_pin(request, true, error);
}

json_t *route_unpin(struct request *request, GError **error)
{
    return set_pin(request, false, error);
}

json_t *route_pins(struct request *request, GError **error)
{
    return admin_pins(request->services->site, wire_text(request->parameters, "volume"), error);
}

json_t *route_holdings(struct request *request, GError **error)
{
    return admin_holdings(request->services->site, wire_text(request->parameters, "volume"),
                          request->path != NULL ? request->path : "/", error);
}
