/* Exit status: 0 done, 1 failed, 2 wrong usage. An error is one line on standard error. */
#include "cli/commands.h"
#include "cli/output.h"
#include "console/mail/mail.h"

#include <stdlib.h>

#define EXIT_USAGE 2

static bool run(struct invocation *invocation, GError **error)
{
    if (invocation_option(invocation, OPTION_PROGRAM_VERSION) != NULL) {
        output_line("banyan %s", PACKAGE_VERSION);
        return true;
    }
    return commands_dispatch(invocation, error);
}

int main(int count, char **arguments)
{
    if (g_strcmp0(arguments[0], MAIL_COURIER_NAME) == 0) {
        mail_courier_main();
    }
    struct invocation invocation;
    g_autoptr(GError) error = NULL;
    bool done =
        invocation_parse(&invocation, arguments + (count > 0), &error) && run(&invocation, &error);
    invocation_clear(&invocation);
    if (output_flush(&error) && done) {
        return EXIT_SUCCESS;
    }
    output_note("%s", error->message);
    return error->code == ERROR_USAGE ? EXIT_USAGE : EXIT_FAILURE;
}
