/* Mail, from real daemons to a real SMTP server. An argument picks tests by a pattern. */
#include "tests/mail/fixture.h"

int main(int count, char **arguments)
{
    if (count > 1) {
        cmocka_set_test_filter(arguments[1]);
    }
    return run_delivery_tests() + run_settings_tests() + run_conflict_tests() +
           run_takeover_tests() + run_notice_tests();
}
