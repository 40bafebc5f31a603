/* Several sites with mail, and still one message for each conflict and person. */
#include "tests/mail/fixture.h"
#include "tests/sync/tap.h"

#define WAIT_FOR_RESPONSIBLE(daemon, site) WAIT_UNTIL(strcmp(responsible_at(daemon), (site)) == 0)

#define DEFERRAL_MICROSECONDS 5500000

struct trio {
    struct smtp *smtp;
    struct daemon *a; /* is responsible at first */
    struct daemon *b;
    struct daemon *c;
};

static struct trio start_trio(void)
{
    struct trio trio = {.smtp = smtp_start()};
    trio.a = site_with_mail("a", trio.smtp, "timeout = 5s");
    trio.b = site_with_mail("b", trio.smtp, "timeout = 5s");
    trio.c = site_with_mail("c", trio.smtp, "timeout = 5s");
    daemon_up(trio.a);
    daemon_up(trio.b);
    daemon_up(trio.c);
    found_home(trio.a);
    WAIT_FOR_RESPONSIBLE(trio.a, "a");
    join_home(trio.a, trio.b);
    join_home(trio.a, trio.c);
    WAIT_UNTIL(json_array_size(json_at(get(trio.c, "mail"), "volumes.0.senders")) == 3);
    return trio;
}

static void set_grace(const struct daemon *daemon, const char *grace)
{
    post(daemon, "mail/settings", strings("grace", grace));
}

static void check_edits_and_restarts(const struct trio *trio)
{
    make_conflict(trio->b, ALICE, trio->c, BOB, "/f");
    json_t *messages = smtp_expect(trio->smtp, "alice@example.org", "bob@example.org");
    assert_string_equal(json_text_at(messages, "0.from"), "a@sites.example");
    WAIT_FOR_QUEUE(trio->a, "");
    struct nfs_context *at_b = home_as(trio->b, ALICE);
    struct nfs_context *at_c = home_as(trio->c, BOB);
    /* In place: on a slow machine two truncations could meet, and being equal end the conflict. */
    for (int save = 0; save < 5; save++) {
        client_write_at(at_b, "/f", 1, scratch_noise(save, 8), 8);
        client_write_at(at_c, "/f", 1, scratch_noise(save, 9), 9);
        post(trio->b, "sync", NULL);
    }
    daemon_kill(trio->a);
    daemon_restart(trio->c);
    daemon_up(trio->a);
}

static void check_late_writer(const struct trio *trio)
{
    post(trio->b, "offline", NULL);
    client_write_bytes(home_as(trio->b, STRANGER), "/g", "\0late", 5);
    make_conflict(trio->a, ALICE, trio->c, ALICE, "/g");
    smtp_expect(trio->smtp, "alice@example.org");
    reconnect(trio->b);
    assert_contains(json_text_at(smtp_expect(trio->smtp, "admin@example.org"), "0.body"),
                    "at c it is /g.conflict-b\n");
}

/* The site that was responsible comes back with the same letter in its queue. */
static void check_takeover_from_a_dead_site(const struct trio *trio)
{
    smtp_fault(trio->smtp, "RCPT 451 try later");
    make_conflict(trio->b, ALICE, trio->c, ALICE, "/h");
    WAIT_FOR_QUEUE(trio->a, "retrying");
    WAIT_FOR_QUEUE(trio->b, "standby");
    daemon_kill(trio->a);
    smtp_fault(trio->smtp, "");
    set_grace(trio->b, "3s");
    set_grace(trio->c, "3s");
    json_t *messages = smtp_expect(trio->smtp, "alice@example.org");
    assert_string_not_equal(json_text_at(messages, "0.from"), "a@sites.example");
    set_grace(trio->b, "");
    set_grace(trio->c, "");
    daemon_up(trio->a);
    WAIT_FOR_QUEUE(trio->a, "");
    assert_string_equal(responsible_at(trio->a), responsible_at(trio->b));
}

static void check_takeover_from_a_failing_site(const struct trio *trio)
{
    struct daemon *holder = strcmp(responsible_at(trio->a), "b") == 0 ? trio->b : trio->c;
    post(holder, "mail/settings", strings("password", "wrong"));
    set_grace(trio->a, "1s");
    make_conflict(trio->b, BOB, trio->c, BOB, "/i");
    json_t *messages = smtp_expect(trio->smtp, "bob@example.org");
    assert_string_equal(json_text_at(messages, "0.from"), "a@sites.example");
    post(holder, "mail/settings", strings("password", PASSWORD));
    WAIT_FOR_QUEUE(holder, "");
}

static void check_resignation(const struct trio *trio)
{
    post(trio->a, "mail/settings", strings("server", "", "password", ""));
    WAIT_UNTIL(json_array_size(json_at(get(trio->b, "mail"), "volumes.0.senders")) == 2);
}

static void three_sites_tell_each_person_once(void **state G_GNUC_UNUSED)
{
    struct trio trio = start_trio();
    check_edits_and_restarts(&trio);
    check_late_writer(&trio);
    check_takeover_from_a_dead_site(&trio);
    check_takeover_from_a_failing_site(&trio);
    check_resignation(&trio);
    assert_no_more_mail(trio.smtp, trio.b, trio.c);
    post(trio.a, "sync", NULL);
    assert_string_equal(daemon_digest(trio.a, "home"), daemon_digest(trio.c, "home"));
}

/* A file that takes over five seconds follows its entry in the log. On a busy machine any may. */
static void a_side_that_arrives_slowly_is_not_overlooked(void **state G_GNUC_UNUSED)
{
    const size_t size = 24 << 20;
    struct smtp *smtp = smtp_start();
    struct daemon *a = site_with_mail("a", smtp, "");
    struct daemon *b = daemon_new("b");
    struct daemon *c = daemon_start("c");
    struct tap *tap = tap_between(b, a);
    daemon_up(a);
    daemon_up(b);
    found_home(b);
    join_home(b, c);
    post(c, "offline", NULL);
    join_home(b, a);
    post(a, "peers/pause", strings("site", "c"));
    client_write_bytes(home_as(c, BOB), "/f", scratch_noise(1, size), size);
    make_conflict(b, ALICE, a, ALICE, "/f");
    smtp_expect(smtp, "alice@example.org");
    WAIT_FOR_QUEUE(a, "");

    post(a, "offline", NULL);
    reconnect(c);
    tap_allow(tap, 1 << 20);
    post(a, "online", NULL);
    WAIT_UNTIL(tap_is_dry(tap));
    g_usleep(DEFERRAL_MICROSECONDS);
    tap_delay(tap, 200000);
    tap_allow(tap, TAP_UNLIMITED);
    smtp_expect(smtp, "bob@example.org");
}

int run_takeover_tests(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(three_sites_tell_each_person_once),
        harness_test(a_side_that_arrives_slowly_is_not_overlooked),
    };
    return cmocka_run_group_tests_name("takeover", tests, NULL, NULL);
}
