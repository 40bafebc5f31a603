/* Who gets into the console, and what a browser is told to allow. The cases share two daemons. */
#include "console/access.h"
#include "console/pages.h"
#include "tests/console/http.h"

#include <unistd.h>

#define STATUS "/api/v1/status"
#define PUBLIC_URL "https://Files.example:443/admin/banyan"
#define PUBLIC_HOST "Host: files.example\r\n"

static struct daemon *plain;
static struct daemon *proxied;

static int start_daemons(void **state G_GNUC_UNUSED)
{
    plain = daemon_start("plain");
    proxied = daemon_new("proxied");
    daemon_add_arguments(proxied, "--set", "console.url=" PUBLIC_URL);
    daemon_up(proxied);
    return 0;
}

/* The path and query of a new link. */
static const char *new_link(const struct daemon *daemon)
{
    const char *url = json_text_at(api_post(daemon, "login/link", "{}"), "url");
    return strchr(url + strlen("https://"), '/');
}

static const char *cookie_from(struct response response)
{
    const char *cookie = http_header(response, "Set-Cookie");
    assert_non_null(cookie);
    return scratch_printf("Cookie: other=1; %.*s\r\n", (int)strcspn(cookie, ";"), cookie);
}

static const char *log_in(const struct daemon *daemon)
{
    return cookie_from(http_expect(303, daemon, new_link(daemon), "", NULL));
}

static const char *from_own_page(const struct daemon *daemon, const char *cookie)
{
    return scratch_printf("%sOrigin: http://127.0.0.1:%d\r\n", cookie, daemon->console_port);
}

static void the_printed_link_opens_one_session(void **state G_GNUC_UNUSED)
{
    const char *start = scratch_printf("http://127.0.0.1:%d", plain->console_port);
    const char *url = g_strchomp(banyan_ok(plain, "console"));
    assert_true(g_str_has_prefix(url, start));
    struct response entry = http_expect(303, plain, url + strlen(start), "", NULL);
    assert_string_equal(http_header(entry, "Location"), "./");
    assert_contains(http_header(entry, "Set-Cookie"), "; HttpOnly; SameSite=Strict");
    assert_null(strstr(entry.head, http_token(plain)));

    struct response again = http_expect(401, plain, url + strlen(start), "", NULL);
    assert_null(http_header(again, "Set-Cookie"));
    assert_contains(again.body, "login.js");

    const char *cookie = cookie_from(entry);
    http_expect(200, plain, STATUS, cookie, NULL);
    http_expect(401, proxied, STATUS, cookie, NULL);
    http_expect(403, plain, "/api/v1/login/link", from_own_page(plain, cookie), "");
    http_expect(200, plain, "/api/v1/logout", from_own_page(plain, cookie), "");
    http_expect(401, plain, STATUS, cookie, NULL);
}

static void two_sites_on_one_machine_keep_their_cookies(void **state G_GNUC_UNUSED)
{
    const char *first = log_in(plain) + strlen("Cookie: other=1; ");
    const char *second = log_in(proxied) + strlen("Cookie: other=1; ");
    assert_int_not_equal(strncmp(first, second, strcspn(first, "=")), 0);
}

static void only_the_login_page_is_public(void **state G_GNUC_UNUSED)
{
    const char *cookie = log_in(plain);
    const char *login = http_expect(401, plain, "/", "", NULL).body;
    const char *top = g_getenv("BANYAN_SOURCE");
    const struct page_file *file = page_files;
    for (; file->name != NULL; file++) {
        const char *target = scratch_printf("/%s", file->name);
        const char *source = scratch_printf("%s/console/pages%s", top != NULL ? top : "..", target);
        bool is_for_login = strcmp(file->name, PAGE_LOGIN) == 0 ||
                            strstr(login, scratch_printf("\"%s\"", file->name)) != NULL;
        http_expect(is_for_login ? 200 : 401, plain, target, "", NULL);
        assert_string_equal(http_expect(200, plain, target, cookie, NULL).body,
                            scratch_read(source, NULL));
    }
    assert_true(file - page_files > 4);
    http_expect(401, plain, "/metrics", "", NULL);
    http_expect(401, plain, "/style/../app.js", "", NULL);
    http_expect(404, plain, "/../admin.token", cookie, NULL);
    http_expect(405, plain, "/login.html", "", "{}");
}

static void pages_load_nothing_from_elsewhere(void **state G_GNUC_UNUSED)
{
    const char *cookie = log_in(plain);
    struct response index = http_expect(200, plain, "/", cookie, NULL);
    const char *policy = http_header(index, "Content-Security-Policy");
    assert_contains(policy, "default-src 'none'; script-src 'self';");
    assert_contains(policy, "frame-ancestors 'none'");
    assert_null(strstr(policy, "unsafe"));
    assert_string_equal(http_header(index, "X-Content-Type-Options"), "nosniff");

    const char *known =
        scratch_printf("%sIf-None-Match: %s\r\n", cookie, http_header(index, "ETag"));
    assert_int_equal(http_expect(304, plain, "/", known, NULL).length, 0);
    http_expect(200, plain, "/app.js", known, NULL);
}

static void another_page_cannot_use_the_cookie(void **state G_GNUC_UNUSED)
{
    const char *cookie = log_in(plain);
    const char *const strangers[] = {
        "",
        "Origin: null\r\n",
        "Origin: http://other.invalid\r\n",
        scratch_printf("Origin: http://127.0.0.1:%d\r\n", proxied->console_port),
        "Host: other.invalid\r\nOrigin: http://other.invalid\r\n",
        "Host: localhost.other.invalid\r\nOrigin: http://localhost.other.invalid\r\n",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(strangers); index++) {
        http_expect(403, plain, "/api/v1/offline", scratch_printf("%s%s", cookie, strangers[index]),
                    "");
    }
    assert_true(json_is_true(json_at(api_get(plain, "status"), "online")));
    const char *tunnel = "Host: localhost:8000\r\nOrigin: http://localhost:8000\r\n";
    http_expect(200, plain, "/api/v1/online", scratch_printf("%s%s", cookie, tunnel), "");
}

static void a_proxy_may_keep_or_strip_its_prefix(void **state G_GNUC_UNUSED)
{
    const char *url = json_text_at(api_post(proxied, "login/link", "{}"), "url");
    assert_true(g_str_has_prefix(url, "https://files.example/admin/banyan/login?code="));
    struct response entry = http_expect(303, proxied, strstr(url, "/admin"), PUBLIC_HOST, NULL);
    assert_contains(http_header(entry, "Set-Cookie"), "; Path=/admin/banyan/;");
    assert_contains(http_header(entry, "Set-Cookie"), "; Secure");

    const char *page = scratch_printf("%sOrigin: https://files.example\r\n", cookie_from(entry));
    http_expect(200, proxied, "/api/v1/online", page, "");
    http_expect(200, proxied, "/admin/banyan/api/v1/online", scratch_printf(PUBLIC_HOST "%s", page),
                "");
    http_expect(200, proxied, "/admin/banyan/", page, NULL);
    http_expect(404, proxied, "/admin/banyanapp.js", page, NULL);
    assert_string_equal(
        http_header(http_expect(303, proxied, "/admin/banyan", "", NULL), "Location"),
        "https://files.example/admin/banyan/");
    http_expect(403, proxied, "/healthz", PUBLIC_HOST "Origin: http://files.example\r\n", NULL);
    http_expect(403, plain, "/healthz", PUBLIC_HOST, NULL);

    const char *form = scratch_printf("{\"token\": \"%s\"}", http_token(proxied));
    struct response direct =
        http_expect(200, proxied, "/api/v1/login", from_own_page(proxied, ""), form);
    assert_contains(http_header(direct, "Set-Cookie"), "; Path=/;");
}

static void a_bad_url_is_refused(void **state G_GNUC_UNUSED)
{
    static const char *const urls[] = {
        "files.example", "ftp://files.example/", "https://",       "https:/x",
        "http://a/b;c",  "http://a/?b",          "http://user@a/", "http://a:99999/",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(urls); index++) {
        assert_false(console_check_url(urls[index], NULL));
    }
}

static void actions_are_logged_without_secrets(void **state G_GNUC_UNUSED)
{
    const char *code = strchr(new_link(plain), '=') + 1;
    const char *cookie = cookie_from(
        http_expect(200, plain, "/api/v1/login", "", scratch_printf("{\"code\": \"%s\"}", code)));
    api_post(plain, "login", "{'token': '%s'}", http_token(plain));
    const char *page = from_own_page(plain, cookie);
    http_expect(200, plain, "/api/v1/volumes/create", page, "{\"volume\": \"logged\"}");
    api_expect(404, plain, "peers/pause", "{'site': 'nobody'}");
    const char *log = daemon_log(plain);
    assert_true(g_regex_match_simple(
        "admin: volumes/create volume=\"logged\".*: done \\(session \\d+\\)", log, 0, 0));
    assert_true(g_regex_match_simple("admin: peers/pause site=\"nobody\": .*nobody.* \\(token\\)",
                                     log, 0, 0));
    assert_null(strstr(log, code));
    assert_null(strstr(log, http_token(plain)));
}

static void a_stranger_cannot_send_much(void **state G_GNUC_UNUSED)
{
    const char *huge = "Content-Length: 1000000000\r\n";
    http_expect(413, plain, "/api/v1/login", huge, "");
    http_expect(401, plain, "/api/v1/files/write", huge, "");
    http_expect(413, plain, "/api/v1/files/write", scratch_printf("%s%s", huge, http_bearer(plain)),
                "");
}

static int fail_to_log_in(unsigned attempt)
{
    static const char *const ways[][3] = {
        {STATUS, "Authorization: Bearer wrong\r\n", NULL},
        {"/login?code=wrong", "", NULL},
        {"/api/v1/login", "", "{\"token\": \"wrong\"}"},
    };
    const char *const *way = ways[attempt % G_N_ELEMENTS(ways)];
    return http_receive(http_send(plain, way[0], way[1], way[2])).status;
}

static void failed_logins_are_limited_and_lock_nobody_out(void **state G_GNUC_UNUSED)
{
    const char *cookie = log_in(plain);
    unsigned limited = 0;
    /* The window may end once on the way. */
    for (unsigned attempt = 0; attempt < 2 * ACCESS_FAILURES_MAX + 6; attempt++) {
        int status = fail_to_log_in(attempt);
        assert_true(status == 401 || status == 429);
        limited |= status == 429 ? 1U << attempt % 3 : 0;
    }
    assert_int_equal(limited, 7);
    http_expect(200, plain, STATUS, http_bearer(plain), NULL);
    http_expect(200, plain, STATUS, cookie, NULL);
    http_expect(200, plain, STATUS, log_in(plain), NULL);
}

static int64_t read_clock(void *now)
{
    return *(const int64_t *)now;
}

static void codes_sessions_and_limits_expire(void **state G_GNUC_UNUSED)
{
    int64_t now = DAY;
    struct environment environment = {read_clock, read_clock, environment_system.random, &now};
    struct access *access = access_new("token", &environment);
    unsigned number = 0;
    g_autofree char *early = access_make_code(access);
    g_autofree char *late = access_make_code(access);
    g_autofree char *session = access_open_session(access, &number);
    assert_false(access_spend_code(access, session));
    assert_int_equal(access_find_session(access, early), 0);
    assert_int_equal(access_note_failure(access), 1);
    assert_int_equal(access_note_failure(access), 2);

    now += ACCESS_CODE_LIFETIME - 1;
    assert_true(access_spend_code(access, early));
    assert_int_equal(access_note_failure(access), 1);
    now++;
    assert_false(access_spend_code(access, late));
    assert_int_equal(access_find_session(access, session), number);
    now += ACCESS_SESSION_LIFETIME;
    assert_int_equal(access_find_session(access, session), 0);

    g_autofree char *oldest = access_make_code(access);
    g_autofree char *next = access_make_code(access);
    for (unsigned count = 1; count < ACCESS_GRANTS_MAX; count++) {
        g_free(access_make_code(access));
    }
    assert_false(access_spend_code(access, oldest));
    assert_true(access_spend_code(access, next));
    access_free(access);
}

static void the_daemons_stop_with_clients_connected(void **state G_GNUC_UNUSED)
{
    api_post(plain, "volumes/create", "{'volume': 'big'}");
    const char *endless =
        scratch_printf("/api/v1/content?volume=big&size=%" G_GUINT64_FORMAT "&hash=%064d",
                       VOLUME_FILE_SIZE_MAX, 0);
    int reader = http_send(plain, endless, http_bearer(plain), NULL);
    int writer = http_send(plain, "/api/v1/login", "Content-Length: 10\r\n", "{");
    char first = 0;
    assert_int_equal(read(reader, &first, 1), 1);
    daemon_stop(plain);
    close(reader);
    close(writer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_printed_link_opens_one_session),
        cmocka_unit_test(two_sites_on_one_machine_keep_their_cookies),
        cmocka_unit_test(only_the_login_page_is_public),
        cmocka_unit_test(pages_load_nothing_from_elsewhere),
        cmocka_unit_test(another_page_cannot_use_the_cookie),
        cmocka_unit_test(a_proxy_may_keep_or_strip_its_prefix),
        cmocka_unit_test(a_bad_url_is_refused),
        cmocka_unit_test(actions_are_logged_without_secrets),
        cmocka_unit_test(a_stranger_cannot_send_much),
        cmocka_unit_test(failed_logins_are_limited_and_lock_nobody_out),
        cmocka_unit_test(codes_sessions_and_limits_expire),
        /* cmocka does not count a group's teardown that fails. */
        harness_test(the_daemons_stop_with_clients_connected),
    };
    return cmocka_run_group_tests(tests, start_daemons, NULL);
}
