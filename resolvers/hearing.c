#include "resolvers/hearing.h"

#include "replica/ids.h"
#include "resolvers/rights.h"
#include "resolvers/structural.h"
#include "resolvers/wildcard.h"

static void clear_ruling(void *ruling)
{
    g_clear_pointer(&((struct ruling *)ruling)->bytes, g_bytes_unref);
}

static void add_ruling(struct hearing *hearing, const struct snapshot *snapshot)
{
    struct ruling ruling = {.snapshot = snapshot};
    g_array_append_val(hearing->rulings, ruling);
}

struct hearing hearing_new(const struct court *court, const struct snapshot *conflict,
                           const struct source *source, const struct rule *rule)
{
    struct hearing hearing = {
        .court = court,
        .conflict = conflict,
        .source = source,
        .rule = rule,
        .others = g_ptr_array_new_with_free_func((GDestroyNotify)snapshot_free),
        .rulings = g_array_new(FALSE, FALSE, sizeof(struct ruling)),
        .commands = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev),
        .output = g_string_new(NULL),
    };
    g_array_set_clear_func(hearing.rulings, clear_ruling);
    add_ruling(&hearing, conflict);
    return hearing;
}

void hearing_clear(struct hearing *hearing)
{
    g_string_free(hearing->output, TRUE);
    g_ptr_array_unref(hearing->commands);
    g_array_unref(hearing->rulings);
    g_ptr_array_unref(hearing->others);
}

struct sandbox_terms hearing_terms(const struct hearing *hearing)
{
    const struct attributes *owned = NULL;
    for (guint index = 0; index < hearing->conflict->sides->len; index++) {
        const struct version_side *side = snapshot_side(hearing->conflict, index);
        owned = side->file.type != 0 && (owned == NULL || side->is_ours) ? &side->file : owned;
    }
    struct site *site = hearing->court->site;
    return (struct sandbox_terms){
        .uid = site_local_id(site, ID_USER, owned != NULL ? owned->uid : 0),
        .gid = site_local_id(site, ID_GROUP, owned != NULL ? owned->gid : 0),
        .timeout = hearing->court->settings.timeout,
    };
}

static char *type_of(const struct hearing *hearing, const struct version_side *side, GError **error)
{
    if (side->file.type != FILE_REGULAR) {
        bool is_directory = side->file.type == FILE_DIRECTORY;
        return g_strdup(is_directory ? "inode/directory" : "inode/x-special");
    }
    const char *known = rulebook_recall_type(hearing->court->rulebook, &side->content);
    if (known != NULL) {
        return g_strdup(known);
    }
    const struct runner *runner = hearing->court->runner;
    struct sandbox_terms terms = hearing_terms(hearing);
    g_autoptr(GBytes) start =
        snapshot_read(hearing->court->site, hearing->conflict, side, SANDBOX_TYPE_BYTES, error);
    char *type = start != NULL ? runner->content_type(runner->sandbox, &terms, start, error) : NULL;
    if (type != NULL) {
        rulebook_note_type(hearing->court->rulebook, &side->content, type);
    }
    return type;
}

bool hearing_applies(const struct hearing *hearing, GError **error)
{
    const struct rule *rule = hearing->rule;
    const struct snapshot *conflict = hearing->conflict;
    bool applies = (conflict->kind == CONFLICT_NONE || (rule->kinds & 1U << conflict->kind)) &&
                   rule_matches(rule, conflict->path);
    for (guint index = 0; applies && rule->types != NULL && index < conflict->sides->len; index++) {
        const struct version_side *side = snapshot_side(conflict, index);
        if (side->file.type != 0) {
            g_autofree char *type = type_of(hearing, side, error);
            applies = type != NULL && wildcard_find(rule->types, type) != NULL;
        }
    }
    return applies;
}

/* The policy is the volume's own decision, and no rule that some user wrote. */
bool hearing_check_rights(const struct hearing *hearing, const struct snapshot *file,
                          unsigned needs, GError **error)
{
    return hearing->source->scope == SCOPE_POLICY ||
           rights_check(hearing->court->site, hearing->source->authors, hearing->conflict, file,
                        needs, error);
}

bool hearing_check_program(const struct hearing *hearing, const char *program, GError **error)
{
    const struct court *court = hearing->court;
    if (!court->settings.allow_programs) {
        return error_set(error, ERROR_DECLINED, "%s was not run, because resolvers.programs is off",
                         program);
    }
    g_autofree char *path =
        court->runner->find_program(court->settings.trusted_directories, program, error);
    return path != NULL;
}

bool hearing_admit(struct hearing *hearing, const struct snapshot *file, GError **error)
{
    for (guint index = 0; index < file->sides->len; index++) {
        const struct version_side *side = snapshot_side(file, index);
        if (side->file.type != FILE_REGULAR && side->file.type != 0) {
            return error_set(error, ERROR_DECLINED, "%s is not a regular file", file->path);
        }
        hearing->input_bytes += MIN(side->content.size, SANDBOX_MAX_BYTES + 1);
    }
    hearing->input_bytes += file->ancestor != NULL ? file->ancestor->content.size : 0;
    if (hearing->input_bytes > SANDBOX_MAX_BYTES) {
        return error_set(error, ERROR_DECLINED, "the versions are larger than %zu MiB together",
                         SANDBOX_MAX_BYTES >> 20);
    }
    return rights_check_readers(file, error);
}

const struct snapshot *hearing_look_at(struct hearing *hearing, const char *path, GError **error)
{
    for (guint index = 0; index < hearing->rulings->len; index++) {
        if (strcmp(hearing_ruling(hearing, index)->snapshot->path, path) == 0) {
            return hearing_ruling(hearing, index)->snapshot;
        }
    }
    g_autoptr(snapshot_t) file =
        snapshot_of_path(hearing->court->site, hearing->conflict->conflict.volume, path);
    if (file == NULL || file->is_being_written) {
        error_set(error, ERROR_BEING_WRITTEN, "%s is being written", path);
        return NULL;
    }
    add_ruling(hearing, file);
    g_ptr_array_add(hearing->others, file);
    return g_steal_pointer(&file);
}

static const struct structural *structural_of(const struct hearing *hearing)
{
    return hearing->rule->words != NULL ? structural_find(hearing->rule->words[0]) : NULL;
}

bool hearing_runs_program(const struct hearing *hearing)
{
    return hearing->rule->words == NULL ||
           (structural_of(hearing) == NULL && !builtin_exists(hearing->rule->words[0]));
}

static bool decide(struct hearing *hearing, const struct structural *structural, GError **error)
{
    struct ruling *ruling = hearing_ruling(hearing, 0);
    if (hearing->conflict->kind == CONFLICT_NONE) {
        return true;
    }
    if (!structural->decide(ruling, hearing->rule->words[1], error)) {
        return false;
    }
    bool only_writes = ruling->kind == RULING_REPLACE ||
                       (ruling->kind == RULING_KEEP && hearing->conflict->kind == CONFLICT_UPDATE);
    return hearing_check_rights(hearing, hearing->conflict, only_writes ? NEED_WRITE : NEED_RENAME,
                                error);
}

bool hearing_prepare(struct hearing *hearing, GError **error)
{
    const struct structural *structural = structural_of(hearing);
    bool prepared = structural != NULL        ? decide(hearing, structural, error)
                    : hearing->rule->commands ? group_prepare(hearing, error)
                                              : pairwise_prepare(hearing, error);
    /* A result under the plain name would be overwritten by an editor that has not seen it. */
    if (prepared && hearing->conflict->is_set_aside &&
        hearing_ruling(hearing, 0)->kind != RULING_KEEP_BOTH) {
        return error_set(error, ERROR_DECLINED, "a site has removed its own version");
    }
    return prepared;
}

bool hearing_run(struct hearing *hearing, GError **error)
{
    if (structural_of(hearing) != NULL) {
        return true;
    }
    return hearing->rule->commands != NULL ? group_run(hearing, error)
                                           : pairwise_run(hearing, error);
}
