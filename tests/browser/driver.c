#include "tests/browser/driver.h"

#include <civetweb.h>
#include <signal.h>
#include <unistd.h>

#define REPLY_MILLISECONDS 120000

static struct command *process;
static int port;
static const char *session;

static void release_json(void *value)
{
    json_decref(value);
}

static json_t *read_reply(struct mg_connection *connection)
{
    g_autoptr(GString) text = g_string_new(NULL);
    char buffer[BUFSIZ];
    for (int length = 0; (length = mg_read(connection, buffer, sizeof buffer)) > 0;) {
        g_string_append_len(text, buffer, length);
    }
    return scratch_keep(json_loadb(text->str, text->len, JSON_ALLOW_NUL, NULL), release_json);
}

/* The reply's value, or NULL if chromedriver does not answer. */
static json_t *call(const char *method, const char *path, json_t *body)
{
    char problem[256];
    const char *text = scratch_keep(json_dumps(scratch_keep(body, release_json), 0), free);
    struct mg_connection *connection =
        mg_connect_client("127.0.0.1", port, 0, problem, sizeof problem);
    if (connection == NULL) {
        return NULL;
    }
    mg_printf(connection, "%s %s HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %zu\r\n\r\n%s",
              method, path, strlen(text), text);
    bool answered = mg_get_response(connection, problem, sizeof problem, REPLY_MILLISECONDS) >= 0;
    json_t *reply = answered ? read_reply(connection) : NULL;
    mg_close_connection(connection);
    return json_object_get(reply, "value");
}

static bool has_failed(json_t *value)
{
    return value == NULL || json_object_get(value, "error") != NULL;
}

static json_t *expect(const char *path, json_t *body)
{
    json_t *value = call("POST", path, body);
    if (has_failed(value)) {
        test_fail("%s: %s", path, value != NULL ? json_text_at(value, "message") : "no answer");
    }
    return value;
}

/* With a pipe to its driver, the browser ends when the driver does, however the test ends. */
static json_t *browser_arguments(void)
{
    const char *const *words =
        WORDS("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
              "--disable-background-networking", "--disable-component-update",
              "--remote-debugging-pipe", "--disable-dev-shm-usage", "--window-size=1280,900",
              "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
              scratch_printf("--user-data-dir=%s", scratch_directory()),
              geteuid() == 0 ? "--no-sandbox" : NULL);
    json_t *arguments = json_array();
    while (*words != NULL) {
        json_array_append_new(arguments, json_string(*words++));
    }
    return arguments;
}

void driver_start(void)
{
    (void)signal(SIGPIPE, SIG_IGN);
    mg_init_library(0);
    port = daemon_reserve_port();
    process = command_start(WORDS("chromedriver", scratch_printf("--port=%d", port)));
    WAIT_UNTIL(call("GET", "/status", json_object()) != NULL || !command_is_running(process));
    json_t *wanted =
        json_pack("{s:{s:{s:{s:o}, s:{s:s}}}}", "capabilities", "alwaysMatch", "goog:chromeOptions",
                  "args", browser_arguments(), "goog:loggingPrefs", "browser", "WARNING");
    session = scratch_printf("/session/%s", json_text_at(expect("/session", wanted), "sessionId"));
}

void driver_stop(void)
{
    if (session != NULL) {
        call("DELETE", session, json_object());
    }
    mg_exit_library();
}

json_t *driver_post(const char *route, json_t *body)
{
    return expect(scratch_printf("%s/%s", session, route), body);
}

json_t *driver_try(const char *route, json_t *body)
{
    json_t *value = call("POST", scratch_printf("%s/%s", session, route), body);
    return has_failed(value) ? NULL : value;
}

json_t *driver_devtools(const char *command, json_t *parameters)
{
    return driver_post("goog/cdp/execute",
                       json_pack("{s:s, s:o}", "cmd", command, "params", parameters));
}
