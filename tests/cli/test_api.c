/* The HTTP API as a script sees it, through curl. */
#include "console/routes.h"
#include "tests/support/harness.h"

#include <sys/stat.h>

static const char *url_of(const struct daemon *daemon, const char *path)
{
    return scratch_printf("http://127.0.0.1:%d%s", daemon->console_port, path);
}

static char *token_of(const struct daemon *daemon)
{
    return g_strchomp(scratch_read(scratch_printf("%s/admin.token", daemon->directory), NULL));
}

static const char *bearer(const char *token)
{
    return scratch_printf("Authorization: Bearer %s", token);
}

/* `options` are curl's. The body is in the outcome's `out`, and the headers in its `err`. */
static struct outcome expect(int status, const char *url, const char *const *options)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_add_many(builder, "curl", "-q", "--silent", "--noproxy", "*", "--path-as-is",
                            "--dump-header", "/dev/stderr", url, NULL);
    g_strv_builder_addv(builder, (const char **)options);
    struct outcome outcome =
        command_run(scratch_keep(g_strv_builder_end(builder), (GDestroyNotify)g_strfreev));
    assert_contains(outcome.err, scratch_printf("HTTP/1.1 %d ", status));
    return outcome;
}

static void every_route_wants_the_token(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    for (const struct route *route = routes; route->name != NULL; route++) {
        expect(401, url_of(a, scratch_printf(API_PREFIX "%s", route->name)),
               WORDS("-X", route->body == BODY_NONE ? "GET" : "POST"));
    }
    const char *url = url_of(a, "/api/v1/status");
    const char *token = token_of(a);
    expect(401, url, WORDS("-H", bearer("")));
    expect(401, url, WORDS("-H", bearer(scratch_printf("%.63s", token))));
    expect(401, url, WORDS("-H", bearer(scratch_printf("%.63sx", token))));
    expect(401, url, WORDS("-H", bearer(scratch_printf("%s0", token))));
    json_t *status = expect(200, url, WORDS("-H", bearer(token))).json;
    assert_string_equal(json_text_at(status, "site"), "a");
    assert_true(json_is_true(json_at(status, "online")));
}

static void the_token_is_private_and_lasts(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    const char *path = scratch_printf("%s/admin.token", a->directory);
    const char *token = token_of(a);
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode & ALLPERMS, 0600);

    assert_int_equal(chmod(path, 0644), 0);
    daemon_restart(a);
    assert_int_equal(stat(path, &status), 0);
    assert_int_equal(status.st_mode & ALLPERMS, 0600);
    assert_string_equal(token_of(a), token);

    daemon_stop(a);
    scratch_write(a->directory, "admin.token", "\n", -1);
    assert_contains(daemon_refuses(a), "holds no usable token");
}

static void only_health_is_open_and_only_to_local_pages(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    const char *health = url_of(a, "/healthz");
    assert_string_equal(json_text_at(expect(200, health, WORDS(NULL)).json, "status"), "ok");
    expect(200, health, WORDS("-H", "Host: localhost:8000"));
    expect(403, health, WORDS("-H", "Host: elsewhere.invalid"));
    expect(401, url_of(a, "/admin.token"), WORDS(NULL));
    expect(404, url_of(a, "/admin.token"), WORDS("-H", bearer(token_of(a))));
    struct outcome preflight = expect(403, url_of(a, "/api/v1/status"),
                                      WORDS("-X", "OPTIONS", "-H", "Origin: http://other.invalid",
                                            "-H", "Access-Control-Request-Method: GET"));
    assert_null(strstr(preflight.err, "Access-Control"));
}

static void a_bad_request_is_explained_and_changes_nothing(void **state G_GNUC_UNUSED)
{
    static const struct {
        int status;
        const char *route;
        const char *body; /* NULL for GET */
        const char *message;
    } cases[] = {
        {404, "nothing", NULL, "no such route"},
        {405, "offline", NULL, "use POST"},
        {405, "status", "{}", "use GET"},
        {400, "volumes/create", "{\"volume\":", "malformed"},
        {400, "volumes/create", "[]", "malformed"},
        {400, "volumes/create", "{}", "'volume' is missing"},
        {400, "volumes/create", "{\"volume\":7}", "send a string"},
        {400, "volumes/create", "{\"volume\":\"v\",\"uid\":-1}", "whole number"},
        {400, "volumes/create", "{\"volume\":\"v\",\"colour\":1}", "unknown parameter 'colour'"},
        {400, "volumes/create", "{\"volume\":\"v\",\"policy\":\"x\"}", "unknown policy"},
        {400, "conflicts?all=perhaps", NULL, "true or false"},
        {400, "digest?volume=%ff", NULL, "malformed"},
        {404, "digest?volume=v", NULL, "volume"},
        {400, "files/read?handle=x", NULL, "not a handle"},
        {404, "files/read?handle=1-2-3", NULL, "Stale"},
        {400, "conflicts/resolve", "{\"id\":\"1\",\"action\":\"keep\"}", "'site'"},
        {400, "backup", "{\"directory\":\"relative\"}", "absolute"},
        {400, "files/write",
         "{\"volume\":\"home\",\"path\":\"/\",\"transfer\":\"t\",\"entries\":[{\"path\":\"f\"}]}",
         "malformed"},
        {400, "files/write",
         "{\"volume\":\"home\",\"path\":\"/\",\"transfer\":\"t\",\"entries\":[{\"path\":\"f\","
         "\"type\":\"file\",\"mode\":0,\"uid\":0,\"gid\":0,\"size\":9,\"atime_ns\":0,"
         "\"mtime_ns\":0,\"extents\":[[0,9]]}]}\nshort",
         "cannot write home:/f"},
    };
    struct daemon *a = daemon_start("a");
    banyan_ok(a, "volume", "create", "home");
    const char *header = bearer(token_of(a));
    for (size_t index = 0; index < G_N_ELEMENTS(cases); index++) {
        const char *body = cases[index].body;
        struct outcome outcome = expect(
            cases[index].status, url_of(a, scratch_printf(API_PREFIX "%s", cases[index].route)),
            WORDS("-H", header, body != NULL ? "--data-binary" : NULL, body));
        assert_contains(json_text_at(outcome.json, "error"), cases[index].message);
    }
    expect(413, url_of(a, "/api/v1/sync"),
           WORDS("-H", header, "--data-binary", scratch_printf("%70000s", "{}")));
    assert_int_equal(json_array_size(banyan_json(a, "volume", "list")), 1);
    assert_string_equal(banyan_ok(a, "ls", "home:/"), "");
}

static void a_script_sees_what_the_commands_show(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    const char *header = bearer(token_of(a));
    expect(200, url_of(a, "/api/v1/volumes/create"),
           WORDS("-H", header, "--data", "{\"volume\": \"home\"}"));
    daemon_join("home", a, b);
    expect(200, url_of(a, "/api/v1/offline"), WORDS("-H", header, "-X", "POST"));
    client_write(client_mount(a, "home"), "/f", "from a");
    client_write(client_mount(b, "home"), "/f", "from b");
    banyan_ok(a, "online");
    banyan_ok(a, "sync");

    json_t *conflicts = expect(200, url_of(a, "/api/v1/conflicts"), WORDS("-H", header)).json;
    assert_string_equal(json_text_at(conflicts, "0.path"), "/f");
    assert_true(json_equal(conflicts, banyan_json(a, "conflicts")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(every_route_wants_the_token),
        harness_test(the_token_is_private_and_lasts),
        harness_test(only_health_is_open_and_only_to_local_pages),
        harness_test(a_bad_request_is_explained_and_changes_nothing),
        harness_test(a_script_sees_what_the_commands_show),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
