/* Limits of docs/limits.md that no other suite reaches. */
#include "base/address.h"
#include "replica/tree/paths.h"
#include "tests/replica/lone_site.h"
#include "tests/support/harness.h"

#include <poll.h>
#include <unistd.h>

#define IDLERS 100

static void close_socket(void *value)
{
    close(GPOINTER_TO_INT(value));
}

static int connect_and_send(int port, const char *text)
{
    struct address address;
    assert_true(address_parse(scratch_printf("127.0.0.1:%d", port), &address, NULL));
    int descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    scratch_keep(GINT_TO_POINTER(descriptor), close_socket);
    assert_int_equal(connect(descriptor, &address.any, address_length(&address)), 0);
    assert_int_equal(send(descriptor, text, strlen(text), MSG_NOSIGNAL), strlen(text));
    return descriptor;
}

/* A byte now and then keeps each of civetweb's own timeouts away. */
static bool is_answered(int asker, const int *idlers)
{
    for (int index = 0; index < IDLERS; index++) {
        send(idlers[index], "x", index % 3 != 0, MSG_NOSIGNAL | MSG_DONTWAIT);
    }
    return poll(&(struct pollfd){asker, POLLIN, 0}, 1, 100) == 1;
}

static void idle_connections_do_not_hold_the_console(void **state G_GNUC_UNUSED)
{
    static const char *const beginnings[] = {
        "",
        "GET / HTTP/1.1\r\nHost: localhost\r\nX: ",
        "POST /api/v1/login HTTP/1.1\r\nHost: localhost\r\nContent-Length: 60000\r\n\r\n",
    };
    struct daemon *a = daemon_start("a");
    int idlers[IDLERS];
    for (int index = 0; index < IDLERS; index++) {
        idlers[index] = connect_and_send(a->console_port, beginnings[index % 3]);
    }
    int asker =
        connect_and_send(a->console_port, "GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n");
    WAIT_UNTIL(is_answered(asker, idlers));
    char reply[64] = {0};
    assert_true(read(asker, reply, sizeof reply - 1) > 0);
    assert_contains(reply, " 200 ");
    banyan_ok(a, "status");
}

static int make(struct lone_site *lone, struct handle *directory, enum file_type type)
{
    struct found found;
    int code = volume_create(&lone->call, *directory, type == FILE_DIRECTORY ? "d" : "f",
                             &(struct new_file){.type = type}, &found, &(struct transition){0});
    *directory = code == 0 && type == FILE_DIRECTORY ? found.handle : *directory;
    return code;
}

static void directories_nest_only_so_deep(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    struct handle root = lone_find(lone, "/").handle;
    struct handle deepest = root;
    for (int depth = 0; depth < PATHS_NESTING_MAX; depth++) {
        assert_int_equal(make(lone, &deepest, FILE_DIRECTORY), 0);
    }
    assert_int_equal(make(lone, &deepest, FILE_DIRECTORY), ENAMETOOLONG);
    assert_int_equal(make(lone, &deepest, FILE_REGULAR), 0);
    lone_make(lone, "/other", FILE_DIRECTORY, 0755);
    struct transition change;
    assert_int_equal(volume_rename(&lone->call, root, "other", deepest, "d", &change, &change),
                     ENAMETOOLONG);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(idle_connections_do_not_hold_the_console),
        harness_test(directories_nest_only_so_deep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
