/* The routes under API_PREFIX. */
#ifndef BANYAN_CONSOLE_ROUTES_H
#define BANYAN_CONSOLE_ROUTES_H

#include "console/request.h"

enum route_body {
    BODY_NONE,   /* GET */
    BODY_JSON,   /* POST, with parameters in an object */
    BODY_BUNDLE, /* POST, with parameters in a bundle */
    BODY_FILE,   /* POST; the handler reads the body */
};

/* Returns a new value for the reply; or NULL, having set *error or sent a reply of its own. */
typedef json_t *route_handler(struct request *request, GError **error);

struct route {
    const char *name;
    enum route_body body;
    route_handler *handle;
    const char *required;
    const char *optional;
};

/* Ends with a row without a name. */
extern const struct route routes[];

/* Answers a request that has been admitted. Every POST is logged with its outcome. */
void routes_dispatch(struct request *request, const char *name);

/* The reply of a route that has nothing to report: {} if `done`, otherwise NULL. */
json_t *route_done(bool done);

/* login.c */
route_handler route_login, route_login_link, route_logout;

/* site_routes.c */
route_handler route_status, route_volumes, route_volume_create, route_volume_set, route_digest,
    route_fsck, route_backup;

/* peer_routes.c */
route_handler route_invite, route_join, route_volume_leave, route_peers, route_peer_set,
    route_peer_pause, route_peer_resume, route_peer_forget, route_key, route_key_rotate,
    route_key_reset, route_offline, route_online, route_sync;

/* watch_routes.c and forecast_route.c */
route_handler route_changes, route_activity, route_forecast;

/* conflict_routes.c and content_route.c */
route_handler route_conflicts, route_conflict_search, route_conflict_show, route_content;

/* graft_routes.c */
route_handler route_grafts, route_graft_create, route_graft_remove;

/* version_routes.c */
route_handler route_stat, route_history, route_restore, route_resolve, route_resolve_many,
    route_resolve_with;

/* mail/routes.c */
route_handler route_mail, route_mail_settings, route_mail_addresses, route_mail_retry,
    route_mail_drop, route_mail_test;

/* resolver_routes.c */
route_handler route_resolvers, route_resolvers_check, route_resolvers_explain, route_resolvers_save;

/* pin_routes.c */
route_handler route_pin, route_unpin, route_pins, route_holdings;

/* read_routes.c and write_route.c */
route_handler route_file_lookup, route_file_list, route_file_read, route_file_write;

#endif
