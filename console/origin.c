#include "console/origin.h"

#include "base/address.h"
#include "console/wire.h"

#include <arpa/inet.h>

#define PLAIN_CHARACTERS G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-._~/:[]"

bool origin_parse(const char *url, struct origin *origin, GError **error)
{
    *origin = (struct origin){0};
    if (*url == '\0') {
        return true;
    }
    g_autoptr(GUri) uri = url[strspn(url, PLAIN_CHARACTERS)] == '\0'
                              ? g_uri_parse(url, G_URI_FLAGS_SCHEME_NORMALIZE, NULL)
                              : NULL;
    const char *scheme = uri != NULL ? g_uri_get_scheme(uri) : "";
    bool is_secure = strcmp(scheme, "https") == 0;
    if ((!is_secure && strcmp(scheme, "http") != 0) || g_uri_get_host(uri) == NULL ||
        *g_uri_get_host(uri) == '\0') {
        return error_set(error, EINVAL,
                         "'%s' is not valid; write a URL such as https://example.org/banyan/", url);
    }
    int port = g_uri_get_port(uri) == (is_secure ? 443 : 80) ? -1 : g_uri_get_port(uri);
    const char *path = g_uri_get_path(uri);
    origin->host = g_ascii_strdown(g_uri_get_host(uri), -1);
    origin->site = g_uri_join(G_URI_FLAGS_NONE, scheme, NULL, origin->host, port, "", NULL, NULL);
    origin->prefix = g_strndup(path, strlen(path) - g_str_has_suffix(path, "/"));
    origin->url = g_strconcat(origin->site, origin->prefix, "/", NULL);
    return true;
}

void origin_clear(struct origin *origin)
{
    g_free(origin->url);
    g_free(origin->site);
    g_free(origin->host);
    g_free(origin->prefix);
}

bool origin_is_loopback_v4(const char *host)
{
    struct in_addr address;
    return g_ascii_strcasecmp(host, "localhost") == 0 ||
           (inet_pton(AF_INET, host, &address) == 1 &&
            ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

bool origin_is_secure(const struct origin *origin)
{
    return origin->site != NULL && g_str_has_prefix(origin->site, "https:");
}

/* A tunnel has any port, and a proxy may leave it out. Free the result with g_free. */
static char *host_of(const char *header)
{
    g_autofree char *with_port = g_strconcat(header, ":80", NULL);
    char *host = NULL;
    uint16_t port = 0;
    if (address_split(header, &host, &port, NULL) || address_split(with_port, &host, &port, NULL)) {
        return host;
    }
    return g_strdup("");
}

static bool is_local(const char *header)
{
    g_autofree char *host = host_of(header);
    return origin_is_loopback_v4(host) || strcmp(host, "::1") == 0;
}

/* A page whose name has been pointed at 127.0.0.1 still sends that name. */
bool origin_allows_host(const struct origin *origin, const char *host)
{
    if (host == NULL) {
        return false;
    }
    g_autofree char *name = host_of(host);
    return is_local(host) || (origin->host != NULL && g_ascii_strcasecmp(name, origin->host) == 0);
}

/* The port counts here: a page on another loopback port is sent the cookie, but is a stranger. */
bool origin_allows_sender(const struct origin *origin, const char *host, const char *sender)
{
    if (sender == NULL || g_strcmp0(sender, origin->site) == 0) {
        return true;
    }
    g_autofree char *direct = g_strconcat("http://", host, NULL);
    return host != NULL && is_local(host) && g_ascii_strcasecmp(sender, direct) == 0;
}

const char *origin_strip_prefix(const struct origin *origin, const char *path)
{
    if (origin->prefix == NULL || !g_str_has_prefix(path, origin->prefix) ||
        g_str_has_prefix(path, API_PREFIX)) {
        return path;
    }
    const char *rest = path + strlen(origin->prefix);
    return *rest == '/' || *rest == '\0' ? rest : path;
}
