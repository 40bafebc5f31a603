/* What a daemon's peer port does with connections that are not a peer's. */
#include "base/address.h"
#include "replica/sync/tls.h"
#include "tests/sync/sites.h"

#include <signal.h>
#include <unistd.h>

static void close_socket(void *value)
{
    close(GPOINTER_TO_INT(value));
}

static int connect_to(const struct daemon *daemon)
{
    struct address address;
    assert_true(address_parse(scratch_printf("127.0.0.1:%d", daemon->peer_port), &address, NULL));
    int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    scratch_keep(GINT_TO_POINTER(descriptor), close_socket);
    assert_int_equal(connect(descriptor, &address.any, address_length(&address)), 0);
    return descriptor;
}

/* A client that takes any server, and has a key of its own if `with_key`. */
static SSL *open_session(const struct daemon *daemon, bool with_key)
{
    SSL_CTX *context =
        with_key ? tls_context_new(&(struct key){{7}}, NULL) : SSL_CTX_new(TLS_method());
    scratch_keep(context, (GDestroyNotify)SSL_CTX_free);
    SSL *session = scratch_keep(SSL_new(context), (GDestroyNotify)SSL_free);
    SSL_set_fd(session, connect_to(daemon));
    return session;
}

static void bad_connections_are_closed_and_peers_still_served(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_new("a");
    daemon_add_arguments(a, "--set", "log.level=debug");
    daemon_up(a);
    banyan_ok(a, "volume", "create", "home");
    char byte = 0;
    int plain = connect_to(a);
    assert_int_equal(write(plain, "GET / HTTP/1.0\r\n\r\n", 18), 18);
    while (read(plain, &byte, 1) > 0) {
        assert_int_not_equal(byte, 'H');
    }

    SSL *old = open_session(a, false);
    SSL_set_max_proto_version(old, TLS1_2_VERSION);
    assert_true(SSL_connect(old) <= 0);

    SSL *keyless = open_session(a, false);
    assert_int_equal(SSL_connect(keyless), 1);
    assert_int_equal(SSL_get_error(keyless, SSL_read(keyless, &byte, 1)), SSL_ERROR_SSL);

    SSL *greedy = open_session(a, true);
    assert_int_equal(SSL_connect(greedy), 1);
    assert_int_equal(SSL_write(greedy, "\xff\xff\xff\xff", 4), 4);
    assert_true(SSL_read(greedy, &byte, 1) <= 0);
    assert_contains(daemon_log(a), "too long");

    for (int i = 0; i < 100; i++) {
        connect_to(a);
    }
    assert_string_equal(names_at(start_member("b", a), "members"), "a b");
}

int main(void)
{
    (void)signal(SIGPIPE, SIG_IGN);
    const struct CMUnitTest tests[] = {
        harness_test(bad_connections_are_closed_and_peers_still_served),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
