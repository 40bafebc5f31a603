#include "console/login.h"

#include "base/log.h"
#include "base/text.h"
#include "console/access.h"
#include "console/origin.h"
#include "console/pages.h"
#include "console/parameters.h"
#include "console/routes.h"
#include "replica/exchange.h"

#include <inttypes.h>

/* Cookies ignore ports, so two sites on one machine need two names. Free it with g_free. */
static char *cookie_start(const struct request *request)
{
    return g_strdup_printf("banyan-%016" PRIx64 "=", site_id(request->services->site));
}

/* Links are made for console.url. A login form may have been reached without the proxy. */
static bool is_proxied(const struct request *request)
{
    const char *sender = request_header(request, "Origin");
    return request->origin->url != NULL &&
           (sender == NULL || strcmp(sender, request->origin->site) == 0);
}

static void open_session(struct request *request)
{
    g_autofree char *start = cookie_start(request);
    g_autofree char *secret = access_open_session(request->access, &request->session);
    bool proxied = is_proxied(request);
    request_add_header(
        request, "Set-Cookie: %s%s; Path=%s/; Max-Age=%" PRId64 "; HttpOnly; SameSite=Strict%s",
        start, secret, proxied ? request->origin->prefix : "", ACCESS_SESSION_LIFETIME / SECOND,
        proxied && origin_is_secure(request->origin) ? "; Secure" : "");
}

/* A browser may hold the name under several paths. */
static unsigned find_session(const struct request *request)
{
    const char *header = request_header(request, "Cookie");
    g_autofree char *start = cookie_start(request);
    g_auto(GStrv) cookies = g_strsplit(header != NULL ? header : "", ";", -1);
    unsigned session = 0;
    for (char **cookie = cookies; session == 0 && *cookie != NULL; cookie++) {
        if (g_str_has_prefix(g_strstrip(*cookie), start)) {
            session = access_find_session(request->access, *cookie + strlen(start));
        }
    }
    return session;
}

static const char *bearer_of(const struct request *request)
{
    static const char scheme[] = "Bearer ";
    const char *header = request_header(request, "Authorization");
    if (header == NULL || g_ascii_strncasecmp(header, scheme, strlen(scheme)) != 0) {
        return NULL;
    }
    return header + strlen(scheme) + strspn(header + strlen(scheme), " ");
}

/* Returns the status for a wrong secret. Past the limit the log is spared too. */
static enum http_status count_failure(struct request *request, const char *what)
{
    unsigned failures = access_note_failure(request->access);
    if (failures <= ACCESS_FAILURES_MAX) {
        log_warning("console: refused a wrong %s%s", what,
                    failures == ACCESS_FAILURES_MAX ? "; no more are logged this minute" : "");
        return HTTP_UNAUTHORIZED;
    }
    request_add_header(request, "Retry-After: %" PRId64, ACCESS_FAILURE_WINDOW / SECOND);
    return HTTP_TOO_MANY_REQUESTS;
}

static void refuse(struct request *request, enum http_status status, const char *message)
{
    g_autofree char *text = g_strconcat(
        status == HTTP_TOO_MANY_REQUESTS ? "too many failed logins: " : "", message, NULL);
    request_refuse(request, status, EACCES, text);
}

/* Browsers name the sender of every POST, and origin_allows_sender has seen that name. */
static bool admit_session(struct request *request)
{
    if (!request_only_reads(request) && request_header(request, "Origin") == NULL) {
        refuse(request, HTTP_FORBIDDEN,
               "a cookie changes nothing without an Origin header; scripts send the token");
        return false;
    }
    return true;
}

bool login_admit(struct request *request, bool wants_page)
{
    const char *token = bearer_of(request);
    if (access_is_token(request->access, token)) {
        return true;
    }
    request->session = find_session(request);
    if (request->session != 0) {
        return admit_session(request);
    }
    enum http_status status = token != NULL ? count_failure(request, "token") : HTTP_UNAUTHORIZED;
    if (wants_page) {
        pages_send(request, PAGE_LOGIN, status);
    } else {
        refuse(request, status,
               "the token is missing or wrong; send the one that the data directory's admin.token "
               "held when the daemon started, or open the link that `banyan console` prints");
    }
    return false;
}

void login_follow_link(struct request *request)
{
    json_auto_t *query = json_object();
    parameters_add_query(query, request_query(request), NULL);
    const char *code = wire_text(query, "code");
    /* A mere look at the link's headers does not spend it. */
    if (code == NULL || strcmp(request_method(request), "GET") != 0) {
        pages_send(request, PAGE_LOGIN, HTTP_UNAUTHORIZED);
    } else if (!access_spend_code(request->access, code)) {
        pages_send(request, PAGE_LOGIN, count_failure(request, "or spent link"));
    } else {
        open_session(request);
        log_info("admin: " LOGIN_NAME ": done (session %u)", request->session);
        request_redirect(request, "./");
    }
}

json_t *route_login(struct request *request, GError **error G_GNUC_UNUSED)
{
    if (access_is_token(request->access, wire_text(request->parameters, "token")) ||
        access_spend_code(request->access, wire_text(request->parameters, "code"))) {
        open_session(request);
        return json_object();
    }
    refuse(request, count_failure(request, "token or code"),
           "that is wrong, used or expired; `banyan console` prints a new link");
    return NULL;
}

json_t *route_logout(struct request *request, GError **error G_GNUC_UNUSED)
{
    access_close_session(request->access, request->session);
    return json_object();
}

json_t *route_login_link(struct request *request, GError **error G_GNUC_UNUSED)
{
    if (request->session != 0) {
        refuse(request, HTTP_FORBIDDEN, "a session cannot make links; run `banyan console`");
        return NULL;
    }
    g_autofree char *code = access_make_code(request->access);
    g_autofree char *expires =
        text_from_time(environment_wall_time(&environment_system) + ACCESS_CODE_LIFETIME);
    return json_pack("{s:s++, s:s}", "url", request->url, LOGIN_NAME "?code=", code, "expires",
                     expires);
}
