/* Export lists: which networks may use a volume, and on what terms. */
#ifndef BANYAN_NFSD_EXPORTS_H
#define BANYAN_NFSD_EXPORTS_H

#include "nfsd/nfsd.h"
#include "replica/volume.h"

#define NOBODY 65534

struct export_terms {
    bool read_only;
    bool all_squash;
    bool small_fileids;
    bool manage_gids;
    enum root_squash root_squash;
    uint32_t anonymous_uid;
    uint32_t anonymous_gid;
};

struct export_rule {
    struct in6_addr network; /* as address_host gives it */
    unsigned prefix;         /* in bits of that form */
    struct export_terms terms;
};

/* An array of struct export_rule, or NULL. An empty text stands for "loopback". */
GArray *export_rules_parse(const char *text, GError **error);

/* The terms of the narrowest network that holds `host`, the first of equals; or NULL. */
const struct export_terms *export_rules_match(const GArray *rules, const struct in6_addr *host);

/* "ADDRESS/BITS". Free it with g_free. */
char *export_rule_format(const struct export_rule *rule);

#endif
