#include "tests/support/daemon.h"

#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static GSList *daemons;

static void close_socket(void *value)
{
    close(GPOINTER_TO_INT(value));
}

/* The kernel hands out no port that is bound, yet lets one SO_REUSEADDR socket listen on it. */
int daemon_reserve_port(void)
{
    int holder = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t length = sizeof address;
    assert_int_equal(bind(holder, (struct sockaddr *)&address, length), 0);
    assert_int_equal(setsockopt(holder, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)), 0);
    assert_int_equal(getsockname(holder, (struct sockaddr *)&address, &length), 0);
    scratch_keep(GINT_TO_POINTER(holder), close_socket);
    return ntohs(address.sin_port);
}

static void release_daemon(void *value)
{
    struct daemon *daemon = value;
    daemons = g_slist_remove(daemons, daemon);
    g_ptr_array_unref(daemon->arguments);
    g_free(daemon);
}

struct daemon *daemon_new(const char *name)
{
    struct daemon *daemon = g_new0(struct daemon, 1);
    daemon->arguments = g_ptr_array_new_with_free_func(g_free);
    daemons = g_slist_prepend(daemons, scratch_keep(daemon, release_daemon));
    daemon->name = scratch_printf("%s", name);
    daemon->directory = scratch_printf("%s/data", scratch_directory());
    daemon->nfs_port = daemon_reserve_port();
    daemon->peer_port = daemon_reserve_port();
    daemon->console_port = daemon_reserve_port();
    return daemon;
}

static void append_words(GPtrArray *list, const char *const *words)
{
    while (words != NULL && *words != NULL) {
        g_ptr_array_add(list, g_strdup(*words++));
    }
}

void daemon_add_words(struct daemon *daemon, const char *const *words)
{
    append_words(daemon->arguments, words);
}

static const char *loopback(int port)
{
    return scratch_printf("127.0.0.1:%d", port);
}

static const char *const *serve_words(const struct daemon *daemon)
{
    GPtrArray *words = g_ptr_array_new();
    append_words(words, daemon->launcher);
    append_words(words, command_words(daemon, WORDS("serve", "--name", daemon->name)));
    append_words(words, WORDS("--nfs", loopback(daemon->nfs_port)));
    append_words(words, WORDS("--peer", loopback(daemon->peer_port)));
    append_words(words, WORDS("--console", loopback(daemon->console_port)));
    for (guint index = 0; index < daemon->arguments->len; index++) {
        append_words(words, WORDS(daemon->arguments->pdata[index]));
    }
    g_ptr_array_add(words, NULL);
    return scratch_keep(g_ptr_array_free(words, FALSE), (GDestroyNotify)g_strfreev);
}

/* A daemon publishes daemon.json last of all, and a file left by an earlier one has another pid. */
static bool is_serving(const struct daemon *daemon)
{
    if (!command_is_running(daemon->process)) {
        test_fail("site %s did not start:\n%s", daemon->name, daemon_log(daemon));
    }
    g_autofree char *path = g_build_filename(daemon->directory, "daemon.json", NULL);
    json_auto_t *published = json_load_file(path, 0, NULL);
    return json_integer_value(json_object_get(published, "pid")) == command_pid(daemon->process);
}

void daemon_up(struct daemon *daemon)
{
    assert_false(daemon->up);
    daemon->process = command_start(serve_words(daemon));
    WAIT_UNTIL(is_serving(daemon));
    daemon->up = true;
}

struct daemon *daemon_start(const char *name)
{
    struct daemon *daemon = daemon_new(name);
    daemon_up(daemon);
    return daemon;
}

char *daemon_refuses(struct daemon *daemon)
{
    return command_failure(serve_words(daemon));
}

void daemon_signal(struct daemon *daemon, int signal)
{
    if (command_is_running(daemon->process)) {
        kill(command_pid(daemon->process), signal);
    }
}

char *daemon_log(const struct daemon *daemon)
{
    return command_errors(daemon->process);
}

static bool end_with(struct daemon *daemon, int signal, int status)
{
    daemon->up = false;
    daemon_signal(daemon, signal);
    daemon_signal(daemon, SIGCONT);
    struct outcome outcome = command_finish(daemon->process);
    if (outcome.status != status || g_getenv("BANYAN_TEST_LOGS") != NULL) {
        (void)fprintf(stderr, "site %s ended with %d:\n%s", daemon->name, outcome.status,
                      outcome.err);
    }
    return outcome.status == status;
}

void daemon_stop(struct daemon *daemon)
{
    assert_true(end_with(daemon, SIGTERM, 0));
}

void daemon_kill(struct daemon *daemon)
{
    assert_true(end_with(daemon, SIGKILL, 128 + SIGKILL));
}

void daemon_restart(struct daemon *daemon)
{
    if (daemon->up) {
        daemon_stop(daemon);
    }
    daemon_up(daemon);
}

bool daemon_stop_all(void)
{
    bool clean = true;
    for (GSList *link = daemons; link != NULL; link = link->next) {
        struct daemon *daemon = link->data;
        if (daemon->up && !end_with(daemon, SIGTERM, 0)) {
            clean = false;
        }
    }
    return clean;
}

void daemon_join(const char *volume, struct daemon *host, struct daemon *guest)
{
    char *token = g_strchomp(banyan_ok(host, "invite", volume));
    banyan_ok(guest, "join", token);
}

void daemon_link(const char *volume, struct daemon *host, struct daemon *guest)
{
    banyan_ok(host, "volume", "create", volume);
    daemon_join(volume, host, guest);
}

const char *daemon_digest(struct daemon *daemon, const char *volume)
{
    return json_text_at(banyan_json(daemon, "digest", volume), "digest");
}
