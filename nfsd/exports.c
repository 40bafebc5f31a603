#include "nfsd/exports.h"

#include <arpa/inet.h>
#include <string.h>

#define IPV6_BITS 128
#define IPV4_BITS 32
#define SEPARATORS " \t\r\n,"

static bool parse_id(const char *option, uint32_t *id, GError **error)
{
    guint64 number = 0;
    if (!g_ascii_string_to_unsigned(strchr(option, '=') + 1, 10, 0, UINT32_MAX - 1, &number,
                                    NULL)) {
        return error_set(error, EINVAL, "export option '%s' needs a number, such as %d", option,
                         NOBODY);
    }
    *id = (uint32_t)number;
    return true;
}

static bool parse_option(const char *option, struct export_terms *terms, GError **error)
{
    if (strcmp(option, "ro") == 0 || strcmp(option, "rw") == 0) {
        terms->read_only = strcmp(option, "ro") == 0;
    } else if (strcmp(option, "root_squash") == 0) {
        terms->root_squash = ROOT_SQUASH_YES;
    } else if (strcmp(option, "no_root_squash") == 0) {
        terms->root_squash = ROOT_SQUASH_NO;
    } else if (strcmp(option, "all_squash") == 0) {
        terms->all_squash = true;
    } else if (strcmp(option, "small_fileids") == 0) {
        terms->small_fileids = true;
    } else if (strcmp(option, "manage_gids") == 0) {
        terms->manage_gids = true;
    } else if (g_str_has_prefix(option, "anonuid=")) {
        return parse_id(option, &terms->anonymous_uid, error);
    } else if (g_str_has_prefix(option, "anongid=")) {
        return parse_id(option, &terms->anonymous_gid, error);
    } else {
        return error_set(error, EINVAL,
                         "'%s' is not an export option; use ro, rw, root_squash, no_root_squash, "
                         "all_squash, anonuid=N, anongid=N, manage_gids or small_fileids",
                         option);
    }
    return true;
}

static bool parse_options(const char *text, size_t length, struct export_terms *terms,
                          GError **error)
{
    g_autofree char *list = g_strndup(text, length);
    g_auto(GStrv) options = g_strsplit(list, ",", -1);
    for (char **option = options; *option != NULL; option++) {
        if (!parse_option(g_strstrip(*option), terms, error)) {
            return false;
        }
    }
    return true;
}

/* Returns the number of bits in an address of that family, or 0. */
static unsigned parse_host(const char *text, size_t length, struct in6_addr *host)
{
    bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    g_autofree char *bare = bracketed ? g_strndup(text + 1, length - 2) : g_strndup(text, length);
    struct address ipv4 = {.v4.sin_family = AF_INET};
    if (inet_pton(AF_INET, bare, &ipv4.v4.sin_addr) == 1) {
        *host = address_host(&ipv4);
        return IPV4_BITS;
    }
    return inet_pton(AF_INET6, bare, host) == 1 ? IPV6_BITS : 0;
}

static bool add_network(GArray *rules, const char *text, const struct export_terms *terms,
                        GError **error)
{
    if (strcmp(text, "loopback") == 0) {
        return add_network(rules, "127.0.0.0/8", terms, error) &&
               add_network(rules, "::1", terms, error);
    }
    if (strcmp(text, "*") == 0) {
        return add_network(rules, "0.0.0.0/0", terms, error) &&
               add_network(rules, "::/0", terms, error);
    }
    struct export_rule rule = {.terms = *terms};
    size_t length = strcspn(text, "/");
    unsigned width = parse_host(text, length, &rule.network);
    guint64 bits = width;
    if (width == 0 || (text[length] == '/' &&
                       !g_ascii_string_to_unsigned(text + length + 1, 10, 0, width, &bits, NULL))) {
        return error_set(error, EINVAL,
                         "'%s' is not a network to export to; write an address, ADDRESS/BITS, "
                         "loopback or *",
                         text);
    }
    rule.prefix = IPV6_BITS - width + (unsigned)bits;
    g_array_append_val(rules, rule);
    return true;
}

/* Returns where the entry ends, or NULL. */
static const char *parse_entry(GArray *rules, const char *text, GError **error)
{
    struct export_terms terms = {.anonymous_uid = NOBODY, .anonymous_gid = NOBODY};
    const char *end = text + strcspn(text, SEPARATORS "(");
    g_autofree char *network = g_strndup(text, (size_t)(end - text));
    if (*end == '(') {
        const char *options = end + 1;
        end = strchr(options, ')');
        if (*network == '\0' || end == NULL) {
            error_set(error, EINVAL,
                      "cannot read the export list at '%s'; write NETWORK(OPTION,OPTION) with no "
                      "space before the bracket",
                      text);
            return NULL;
        }
        if (!parse_options(options, (size_t)(end - options), &terms, error)) {
            return NULL;
        }
        end++;
    }
    return add_network(rules, network, &terms, error) ? end : NULL;
}

GArray *export_rules_parse(const char *text, GError **error)
{
    g_autoptr(GArray) rules = g_array_new(FALSE, FALSE, sizeof(struct export_rule));
    text += strspn(text, SEPARATORS);
    if (*text == '\0') {
        text = "loopback";
    }
    while (*text != '\0') {
        text = parse_entry(rules, text, error);
        if (text == NULL) {
            return NULL;
        }
        text += strspn(text, SEPARATORS);
    }
    return g_steal_pointer(&rules);
}

bool nfsd_check_exports(const char *text, GError **error)
{
    g_autoptr(GArray) rules = export_rules_parse(text, error);
    return rules != NULL;
}

static bool is_ipv4(const struct export_rule *rule)
{
    return IN6_IS_ADDR_V4MAPPED(&rule->network) && rule->prefix >= IPV6_BITS - IPV4_BITS;
}

/* An IPv6 network such as ::/0 lets no IPv4 client in. */
static bool holds(const struct export_rule *rule, const struct in6_addr *host)
{
    unsigned whole = rule->prefix / 8;
    unsigned rest = rule->prefix % 8;
    if (is_ipv4(rule) != (bool)IN6_IS_ADDR_V4MAPPED(host) ||
        memcmp(rule->network.s6_addr, host->s6_addr, whole) != 0) {
        return false;
    }
    return rest == 0 || (rule->network.s6_addr[whole] ^ host->s6_addr[whole]) >> (8 - rest) == 0;
}

const struct export_terms *export_rules_match(const GArray *rules, const struct in6_addr *host)
{
    const struct export_rule *best = NULL;
    for (guint index = 0; index < rules->len; index++) {
        const struct export_rule *rule = &g_array_index(rules, struct export_rule, index);
        if ((best == NULL || rule->prefix > best->prefix) && holds(rule, host)) {
            best = rule;
        }
    }
    return best == NULL ? NULL : &best->terms;
}

char *export_rule_format(const struct export_rule *rule)
{
    char host[INET6_ADDRSTRLEN];
    if (is_ipv4(rule)) {
        inet_ntop(AF_INET, &rule->network.s6_addr32[3], host, sizeof host);
        return g_strdup_printf("%s/%u", host, rule->prefix - (IPV6_BITS - IPV4_BITS));
    }
    inet_ntop(AF_INET6, &rule->network, host, sizeof host);
    return g_strdup_printf("%s/%u", host, rule->prefix);
}
