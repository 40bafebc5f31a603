#include "resolvers/structural.h"

#include "resolvers/builtin/builtin.h"
#include "resolvers/rules.h"

static bool has_type(const struct snapshot *conflict, enum file_type type)
{
    for (guint index = 0; index < conflict->sides->len; index++) {
        if (snapshot_side(conflict, index)->file.type == type) {
            return true;
        }
    }
    return false;
}

static bool has_no_directory(const struct snapshot *conflict, GError **error)
{
    return !has_type(conflict, FILE_DIRECTORY) ||
           error_set(error, ERROR_DECLINED, "one side is a directory");
}

static bool keep_both(struct ruling *ruling, const char *argument G_GNUC_UNUSED,
                      GError **error G_GNUC_UNUSED)
{
    ruling->kind = RULING_KEEP_BOTH;
    return true;
}

static bool keep(struct ruling *ruling, const struct version_side *side, GError **error)
{
    ruling->kind = RULING_KEEP;
    ruling->side = side;
    return side->file.type != 0 || has_no_directory(ruling->snapshot, error);
}

static bool keep_newest(struct ruling *ruling, const char *argument G_GNUC_UNUSED, GError **error)
{
    const struct version_side *newest = snapshot_side(ruling->snapshot, 0);
    for (guint index = 1; index < ruling->snapshot->sides->len; index++) {
        const struct version_side *side = snapshot_side(ruling->snapshot, index);
        newest = side->time > newest->time ? side : newest;
    }
    return keep(ruling, newest, error);
}

static bool prefer(struct ruling *ruling, const char *site, GError **error)
{
    for (guint index = 0; index < ruling->snapshot->sides->len; index++) {
        if (strcmp(snapshot_side(ruling->snapshot, index)->site, site) == 0) {
            return keep(ruling, snapshot_side(ruling->snapshot, index), error);
        }
    }
    return error_set(error, ERROR_DECLINED, "the site %s has no side in this conflict", site);
}

static bool truncate_file(struct ruling *ruling, const char *argument G_GNUC_UNUSED, GError **error)
{
    ruling->kind = RULING_REPLACE;
    ruling->bytes = g_bytes_new("", 0);
    return has_no_directory(ruling->snapshot, error) &&
           (has_type(ruling->snapshot, FILE_REGULAR) ||
            error_set(error, ERROR_DECLINED, "no side is a regular file"));
}

static bool discard(struct ruling *ruling, const char *argument G_GNUC_UNUSED, GError **error)
{
    ruling->kind = RULING_DISCARD;
    return has_no_directory(ruling->snapshot, error);
}

static bool renumber(struct ruling *ruling, const char *argument G_GNUC_UNUSED, GError **error)
{
    ruling->kind = RULING_RENUMBER;
    const char *name = strrchr(ruling->snapshot->path, '/') + 1;
    return has_no_directory(ruling->snapshot, error) &&
           (g_ascii_string_to_unsigned(name, 10, 0, INT64_MAX, NULL, NULL) ||
            error_set(error, ERROR_DECLINED, "the name is not a number"));
}

static const struct structural resolvers[] = {
    {"keep-both", NULL, KINDS_ALL, KINDS_ALL, keep_both},
    {"restore", NULL, KIND(REMOVE), KINDS_ALL, keep_both},
    {"newest", NULL, KINDS_ALL, KINDS_ALL, keep_newest},
    {"prefer", "SITE", KINDS_ALL, KINDS_ALL, prefer},
    {"truncate", NULL, KINDS_OF_VERSIONS, KINDS_OF_VERSIONS, truncate_file},
    {"discard", NULL, KINDS_OF_VERSIONS | KIND(REMOVE), KINDS_OF_VERSIONS | KIND(REMOVE), discard},
    {"renumber", NULL, KIND(NAME), KIND(NAME), renumber},
};

const struct structural *structural_find(const char *name)
{
    for (size_t index = 0; index < G_N_ELEMENTS(resolvers); index++) {
        if (strcmp(resolvers[index].name, name) == 0) {
            return &resolvers[index];
        }
    }
    return NULL;
}
