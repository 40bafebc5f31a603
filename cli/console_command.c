/* The way from a terminal into the web console. */
#include "cli/api.h"
#include "cli/commands.h"

bool command_console(const struct invocation *invocation, GError **error)
{
    json_t *reply = api_post(invocation, "login/link", NULL, error);
    return reply != NULL && api_confirm(invocation, reply, "%s", wire_text(reply, "url"));
}
