/* The dialogue with the server, and the queue before it. */
#include "tests/mail/fixture.h"

static const char *test_fails(const struct daemon *daemon)
{
    return post_fails(daemon, "mail/test", strings("address", "alice@example.org"));
}

static void use_server(const struct daemon *daemon, const char *server, const char *tls)
{
    post(daemon, "mail/settings", strings("server", server, "tls", tls, "password", PASSWORD));
}

static void check_refusals_of_tls(const struct smtp *smtp, const struct daemon *a)
{
    use_server(a, smtp_address(smtp, PORT_UNTRUSTED), "required");
    assert_contains(test_fails(a), "is not valid: self-signed certificate");
    use_server(a, smtp_address(smtp, PORT_MISNAMED), "required");
    assert_contains(test_fails(a), "is not valid: hostname mismatch");
    use_server(a, scratch_printf("127.0.0.1:%d", smtp->ports[PORT_SECURE]), "required");
    assert_contains(test_fails(a), "is not valid: IP address mismatch");
    use_server(a, smtp_address(smtp, PORT_PLAIN), "required");
    assert_contains(test_fails(a), "offers no STARTTLS");
    use_server(a, smtp_address(smtp, PORT_PLAIN), "auto");
    assert_contains(test_fails(a), "offers no way to log in");
    /* This spelling leads to the same server, but the daemon does not take it for loopback. */
    const char *afar = scratch_printf("127.1:%d", smtp->ports[PORT_PLAIN]);
    use_server(a, afar, "auto");
    assert_contains(test_fails(a), "offers no STARTTLS");
    use_server(a, afar, "off");
    assert_contains(test_fails(a), "would cross the network unencrypted");
    use_server(a, smtp_address(smtp, PORT_PLAIN), "required");
    smtp_fault(smtp, "EHLO 502 only HELO is known here");
    assert_contains(test_fails(a), "offers no STARTTLS");
    smtp_fault(smtp, "");
    use_server(a, smtp_address(smtp, PORT_SECURE), "required");
    post(a, "mail/settings", strings("ca_file", "", "password", PASSWORD));
    assert_contains(test_fails(a), "is not valid: self-signed certificate");
    post(a, "mail/settings", strings("ca_file", "absent.pem", "password", PASSWORD));
    assert_contains(test_fails(a), "check mail.ca_file");
    post(a, "mail/settings", strings("ca_file", smtp->ca_file, "password", PASSWORD));
}

static void check_logins(struct smtp *smtp, const struct daemon *a)
{
    post(a, "mail/settings", strings("password", "wrong"));
    assert_contains(banyan_fails(a, "mail", "test", "alice@example.org"),
                    "refused the login with 535");
    assert_int_equal(smtp_steps(smtp, "MAIL"), 0);

    post(a, "mail/settings", strings("password", PASSWORD, "from", "Bänyan <b@bücher.example>"));
    assert_contains(banyan_ok(a, "mail", "test", "alice@example.org"),
                    "over TLS, and answered: 250 2.0.0 safely kept\n");
    json_t *message = smtp_next(smtp);
    assert_string_equal(json_text_at(message, "to"), "alice@example.org");
    assert_string_equal(json_text_at(message, "from"), "b@xn--bcher-kva.example");
    assert_string_equal(json_text_at(message, "headers.from"), "Bänyan <b@xn--bcher-kva.example>");
    assert_contains(json_text_at(message, "headers.message-id"), ".banyan@");
    assert_true(smtp_steps(smtp, "SNI localhost") > 0);
    assert_lacks(daemon_log(a), PASSWORD);

    post(a, "mail/settings",
         strings("server", smtp_address(smtp, PORT_PLAIN), "tls", "", "user", "", "password", ""));
    assert_true(
        json_is_false(json_at(post(a, "mail/test", strings("address", "bob@example.org")), "tls")));
    smtp_expect(smtp, "bob@example.org");
}

/* A message counts as sent only once the server says so. */
static void check_replies(struct smtp *smtp, const struct daemon *a)
{
    static const char *const faults[][2] = {
        {"EHLO 421 closing down", "answered 421 closing down"},
        {"MAIL 553 not from you", "answered 553 not from you"},
        {"RCPT 550 no such user\x1b[2J", "answered 550 no such user\\x1b[2J"},
        {"DATA 452 too full", "answered 452 too full"},
        {"DATA drop", "broke off"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(faults); index++) {
        smtp_fault(smtp, faults[index][0]);
        assert_contains(test_fails(a), faults[index][1]);
    }
    smtp_fault(smtp, "QUIT stall");
    post(a, "mail/test", strings("address", "bob@example.org"));
    smtp_expect(smtp, "bob@example.org");

    smtp_fault(smtp, "EHLO stall");
    post(a, "mail/settings", strings("timeout", "1s"));
    assert_contains(test_fails(a), "did not answer in time");
    assert_contains(post_fails(a, "mail/test", strings("address", "a@b.example>\r\nDATA")),
                    "is not a mail address");
}

static void a_test_message_reports_what_the_server_did(void **state G_GNUC_UNUSED)
{
    struct smtp *smtp = smtp_start();
    struct daemon *a = site_with_mail("a", smtp, "");
    daemon_up(a);
    check_refusals_of_tls(smtp, a);
    assert_int_equal(smtp_steps(smtp, "AUTH"), 0);
    check_logins(smtp, a);
    check_replies(smtp, a);
}

static void check_outage_and_deferral(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    smtp_down(smtp);
    make_conflict(a, ALICE, b, ALICE, "/f");
    WAIT_FOR_QUEUE(a, "retrying");
    json_t *status = get(a, "status");
    assert_contains(json_text_at(status, "alerts.0"), "cannot reach localhost");
    assert_int_equal(json_number_at(status, "mail.queued"), 1);

    const char *since = json_text_at(get(a, "mail"), "queue.0.since");
    WAIT_UNTIL(json_number_at(get(a, "mail"), "queue.0.attempts") >= 2);
    daemon_kill(a);
    smtp_fault(smtp, "RCPT 451 try later");
    smtp_up(smtp);
    daemon_up(a);
    WAIT_UNTIL(strstr(json_text_at(get(a, "mail"), "queue.0.error"), "451 try later") != NULL);
    json_t *row = json_at(get(a, "mail"), "queue.0");
    assert_string_equal(json_text_at(row, "since"), since);
    assert_true(json_number_at(row, "attempts") >= 3);
    smtp_fault(smtp, "");
    smtp_expect(smtp, "alice@example.org");
    WAIT_FOR_QUEUE(a, "");
    assert_int_equal(json_array_size(json_at(get(a, "status"), "alerts")), 0);
}

static void check_refusal(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    smtp_fault(smtp, "RCPT 550 no such user");
    make_conflict(a, ALICE, b, BOB, "/g");
    WAIT_FOR_QUEUE(a, "failed failed");
    smtp_fault(smtp, "");
    daemon_restart(a);
    make_conflict(a, CAROL, b, CAROL, "/h");
    smtp_expect(smtp, "carol@example.org");
    WAIT_FOR_QUEUE(a, "failed failed");
    assert_contains(banyan_ok(a, "status"), "answered 550 no such user");
    assert_int_equal(json_number_at(get(a, "status"), "mail.failed"), 2);

    json_t *queue = json_at(get(a, "mail"), "queue");
    post(a, "mail/drop", strings("id", json_text_at(queue, "0.id")));
    post(a, "mail/retry", strings("id", json_text_at(queue, "1.id")));
    smtp_expect(smtp, json_text_at(queue, "1.to"));
    assert_contains(post_fails(a, "mail/drop", strings("id", json_text_at(queue, "0.id"))),
                    "no message");
}

/* Here the server would keep the courier waiting for an hour, and so would fail the test. */
static void check_stall(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    int before = smtp_steps(smtp, "DATA");
    smtp_fault(smtp, "DATA stall");
    make_conflict(a, ALICE, b, ALICE, "/i");
    WAIT_UNTIL(smtp_steps(smtp, "DATA") == before + 1);
    struct command *test = command_start(command_words(a, WORDS("mail", "test", "x@example.org")));
    WAIT_UNTIL(smtp_steps(smtp, "DATA") == before + 2);
    client_write(home_as(a, ALICE), "/meanwhile", "text");
    post(a, "sync", NULL);
    assert_string_equal(client_read(home_as(b, ALICE), "/meanwhile"), "text");
    assert_int_equal(json_number_at(get(a, "status"), "mail.queued"), 1);

    daemon_stop(a);
    assert_int_equal(command_finish(test).status, 1);
    smtp_fault(smtp, "");
    daemon_up(a);
    smtp_expect(smtp, "alice@example.org");
}

static void the_queue_outlasts_outages_refusals_and_restarts(void **state G_GNUC_UNUSED)
{
    struct smtp *smtp = smtp_start();
    struct daemon *a = site_with_mail("a", smtp, "timeout = 1h");
    struct daemon *b = daemon_start("b");
    daemon_up(a);
    found_home(a);
    join_home(a, b);
    check_outage_and_deferral(smtp, a, b);
    check_refusal(smtp, a, b);
    check_stall(smtp, a, b);
    assert_no_more_mail(smtp, a, b);
}

int run_delivery_tests(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_test_message_reports_what_the_server_did),
        harness_test(the_queue_outlasts_outages_refusals_and_restarts),
    };
    return cmocka_run_group_tests_name("delivery", tests, NULL, NULL);
}
