/* Commands about this site's key. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"

static void add_key(struct table *table, const char *site, const json_t *holder)
{
    table_row(table);
    table_text(table, site);
    table_number(table, wire_number(holder, "key_number"));
    table_text(table, wire_text(holder, "key"));
}

bool command_key_show(const struct invocation *invocation, GError **error)
{
    json_t *key = api_get(invocation, "key", NULL, error);
    if (key == NULL || invocation->json) {
        return api_present(invocation, key, NULL);
    }
    json_auto_t *peers = api_get(invocation, "peers", NULL, error);
    struct table *table = table_new("", "SITE\tNUMBER\tKEY");
    add_key(table, wire_text(key, "site"), key);
    size_t index = 0;
    json_t *peer = NULL;
    json_array_foreach (peers, index, peer) {
        add_key(table, wire_text(peer, "name"), peer);
    }
    table_print(table);
    json_decref(key);
    return peers != NULL;
}

static bool is_forced(const struct invocation *invocation)
{
    return invocation_option(invocation, OPTION_FORCE) != NULL;
}

static void present_rotated(json_t *key)
{
    output_line("This site now uses %s, its key number %d.", wire_text(key, "key"),
                (int)wire_number(key, "key_number"));
    output_line("Each peer refuses the earlier keys once it has heard of this one.");
    output_line("Make a new backup: earlier ones hold a key that no longer works.");
}

bool command_key_rotate(const struct invocation *invocation, GError **error)
{
    json_t *parameters = json_pack("{sb}", "force", is_forced(invocation));
    return api_present(invocation, api_post(invocation, "key/rotate", parameters, error),
                       present_rotated);
}

bool command_key_reset(const struct invocation *invocation, GError **error)
{
    if (!is_forced(invocation)) {
        return error_set(error, ERROR_USAGE,
                         "no peer would know this site until it is invited again; add --force if "
                         "that is meant, or use `banyan key rotate`");
    }
    return api_confirm(invocation, api_post(invocation, "key/reset", NULL, error),
                       "This site has a key that no peer knows. At a peer, run `banyan peer "
                       "forget` on it, and then invite it to each volume.");
}
