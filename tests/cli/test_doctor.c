/* `banyan doctor` names the cause and the next step. */
#include "tests/support/harness.h"

#include <string.h>

/* The texts of all findings in one state about one subject. */
static const char *found(struct outcome outcome, const char *state, const char *subject)
{
    const char *texts = "";
    size_t index = 0;
    json_t *finding = NULL;
    assert_true(json_is_array(outcome.json));
    json_array_foreach (outcome.json, index, finding) {
        if (strcmp(json_text_at(finding, "state"), state) == 0 &&
            strcmp(json_text_at(finding, "subject"), subject) == 0) {
            texts = scratch_printf("%s%s\n", texts, json_text_at(finding, "text"));
        }
    }
    return texts;
}

static const char *problem(struct daemon *daemon, const char *subject)
{
    return found(banyan(daemon, "--json", "doctor"), "problem", subject);
}

static void it_says_why_no_daemon_runs(void **state G_GNUC_UNUSED)
{
    struct daemon *holder = daemon_start("holder");
    struct daemon *a = daemon_start("a");
    daemon_stop(a);
    const char *settings = "[nfs]\nlisten = 127.0.0.1:%d\n[peer]\nlisten = 127.0.0.1:0\n"
                           "[console]\nlisten = 127.0.0.1:0\n";
    scratch_write(a->directory, "banyan.conf", scratch_printf(settings, holder->nfs_port), -1);
    assert_contains(banyan_fails(a, "doctor"), "found 2 problems");
    assert_contains(problem(a, "daemon"), "cannot listen for NFS clients");
    scratch_write(a->directory, "banyan.conf", "[nfs]\nlisen = x\n", -1);
    assert_contains(problem(a, "settings"), "banyan.conf:2");
}

static void it_says_why_a_mount_fails(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    banyan_ok(a, "volume", "create", "home");
    assert_contains(banyan_ok(a, "doctor"), "mount home: 127.0.0.1 may mount it,");
    command_expect(2, command_words(a, WORDS("doctor", "--client", "laptop")));
    struct outcome remote = banyan(a, "--json", "doctor", "--client", "192.0.2.7");
    assert_contains(found(remote, "problem", "mount"), "set nfs.listen");
    const char *advice = found(remote, "problem", "mount home");
    assert_contains(advice, "--exports 'loopback(rw) 192.0.2.7(rw)'");
    banyan_ok(a, "volume", "set", "home", "--exports", "loopback(rw) 192.0.2.7(rw)");
    remote = banyan(a, "--json", "doctor", "--client", "192.0.2.7");
    assert_contains(found(remote, "ok", "mount home"), "192.0.2.7 may mount it");
    banyan_ok(a, "volume", "set", "home", "--exports", "192.0.2.0/24(ro)");
    assert_contains(problem(a, "mount home"), "does not admit 127.0.0.1");
}

static void it_says_why_a_link_is_down(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    banyan_ok(b, "sync");
    assert_contains(found(banyan(a, "--json", "doctor"), "ok", "peer b"), "linked");
    banyan_ok(b, "peer", "pause", "a");
    assert_contains(found(banyan(b, "--json", "doctor"), "note", "peer a"), "peer resume a");
    WAIT_UNTIL(strstr(problem(a, "peer b"), "have paused this site"));
    daemon_stop(b);
    assert_contains(problem(a, "peer b"), scratch_printf(":%d refuses the", b->peer_port));

    struct daemon *successor = daemon_new("b");
    successor->peer_port = b->peer_port;
    daemon_up(successor);
    banyan_ok(a, "sync");
    WAIT_UNTIL(strstr(problem(a, "peer b"), "another site answers"));
}

static struct daemon *start_mailer(int port, const char *tls)
{
    struct daemon *daemon = daemon_new("a");
    daemon_add_arguments(daemon, "--set", scratch_printf("mail.server=127.0.0.1:%d", port), "--set",
                         scratch_printf("mail.tls=%s", tls));
    daemon_up(daemon);
    return daemon;
}

static void it_says_why_mail_fails(void **state G_GNUC_UNUSED)
{
    int port = daemon_reserve_port();
    struct daemon *plain = start_mailer(port, "off");
    struct daemon *strict = start_mailer(port, "required");
    assert_contains(problem(plain, "mail"), "refuses the connection");
    command_start(WORDS("/usr/bin/python3", "-m", "aiosmtpd", "--nosetuid", "--listen",
                        scratch_printf("127.0.0.1:%d", port)));
    WAIT_UNTIL(strstr(found(banyan(plain, "--json", "doctor"), "ok", "mail"), "answers"));
    WAIT_UNTIL(strstr(problem(strict, "mail"), "does not offer STARTTLS"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(it_says_why_no_daemon_runs),
        harness_test(it_says_why_a_mount_fails),
        harness_test(it_says_why_a_link_is_down),
        harness_test(it_says_why_mail_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
