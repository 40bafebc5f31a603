/* Commands about mail. */
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"

static void present_test(json_t *result)
{
    output_line("%s took the message for %s%s, and answered: %s", wire_text(result, "server"),
                wire_text(result, "address"), wire_flag(result, "tls") ? " over TLS" : "",
                wire_text(result, "answer"));
}

bool command_mail_test(const struct invocation *invocation, GError **error)
{
    json_t *parameters = api_with(NULL, "address", invocation_word(invocation, 0));
    return api_present(invocation, api_post(invocation, "mail/test", parameters, error),
                       present_test);
}
