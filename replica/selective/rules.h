/* Which paths of a volume a site pins: docs/selective-replication.md, "Pins". No I/O. */
#ifndef BANYAN_REPLICA_SELECTIVE_RULES_H
#define BANYAN_REPLICA_SELECTIVE_RULES_H

#include <glib.h>
#include <stdbool.h>

struct pin_rule {
    char *pattern; /* "/", or names with a slash before each */
    char **names;
    bool pins;
};

/* A list is an array of struct pin_rule, oldest first. An empty one pins everything. */
GPtrArray *pin_rules_decode(const void *bytes, size_t length);
GByteArray *pin_rules_encode(const GPtrArray *rules);

/* Replaces the rules at and below `pattern`. A rule that would change nothing is left out. */
void pin_rules_add(GPtrArray *rules, const char *pattern, bool pins);

bool pin_rules_mention(const GPtrArray *rules, const char *pattern);

/* Whether they say the same of every path. */
bool pin_rules_are_uniform(const GPtrArray *rules);

bool pin_rules_cover(const GPtrArray *rules, const char *path);

bool pin_name_has_wildcards(const char *name);

/* The pattern that matches just this name. Free it with g_free. */
char *pin_name_quote(const char *name);

#endif
