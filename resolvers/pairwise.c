/* A list's resolver, built in or a program, takes two versions at a time. */
#include "replica/resolving.h"
#include "resolvers/hearing.h"
#include "resolvers/rights.h"

/* SQLite keeps part of a database in these while it is open, or after a crash. */
static const struct {
    const char *suffix;
    bool counts_if_empty;
} companions[] = {{"-journal", false}, {"-wal", false}, {"-shm", true}};

static bool check_not_in_use(struct hearing *hearing, GError **error)
{
    for (size_t index = 0; index < G_N_ELEMENTS(companions); index++) {
        g_autofree char *path =
            g_strconcat(hearing->conflict->path, companions[index].suffix, NULL);
        const struct snapshot *file = hearing_look_at(hearing, path, error);
        if (file == NULL) {
            return false;
        }
        bool is_in_use = file->is_local;
        for (guint at = 0; at < file->sides->len; at++) {
            is_in_use |=
                companions[index].counts_if_empty || snapshot_side(file, at)->content.size > 0;
        }
        if (is_in_use) {
            return error_set(error, ERROR_DECLINED, "the database is in use: %s exists", path);
        }
    }
    return true;
}

bool pairwise_prepare(struct hearing *hearing, GError **error)
{
    const struct snapshot *conflict = hearing->conflict;
    const char *resolver = hearing->rule->words[0];
    unsigned needs = NEED_READ | NEED_WRITE | (conflict->kind == CONFLICT_REMOVE ? NEED_RENAME : 0);
    if (conflict->lacks_ancestor) {
        return error_set(error, ERROR_DECLINED,
                         "this site does not have the version that the sides last had in common");
    }
    return hearing_admit(hearing, conflict, error) &&
           hearing_check_rights(hearing, conflict, needs, error) &&
           (!hearing_runs_program(hearing) || hearing_check_program(hearing, resolver, error)) &&
           (strcmp(resolver, "sqlite") != 0 || check_not_in_use(hearing, error));
}

static GBytes *run_program(struct hearing *hearing, const struct builtin_input *input,
                           GError **error)
{
    /* Each keeps the file's name, by which a program may tell its format. */
    const char *name = strrchr(hearing->conflict->path, '/') + 1;
    g_autofree char *base = g_strconcat(SANDBOX_SCRATCH "/base/", name, NULL);
    g_autofree char *ours = g_strconcat(SANDBOX_SCRATCH "/ours/", name, NULL);
    g_autofree char *theirs = g_strconcat(SANDBOX_SCRATCH "/theirs/", name, NULL);
    const char *out = SANDBOX_SCRATCH "/out";
    g_autoptr(GBytes) empty = g_bytes_new("", 0);
    const struct sandbox_file files[] = {
        {base, input->base != NULL ? input->base : empty},
        {ours, input->ours},
        {theirs, input->theirs},
    };
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();
    g_strv_builder_addv(builder, (const char **)hearing->rule->words);
    g_strv_builder_add_many(builder, report_kind_name(hearing->conflict->kind), base, ours, theirs,
                            out, NULL);
    g_auto(GStrv) words = g_strv_builder_end(builder);
    struct sandbox_job job = {
        .trusted_directories = hearing->court->settings.trusted_directories,
        .files = files,
        .file_count = G_N_ELEMENTS(files),
        .steps = &(struct sandbox_step){.words = (const char *const *)words},
        .step_count = 1,
        .results = (const char *const[]){out, NULL},
    };
    const struct runner *runner = hearing->court->runner;
    struct sandbox_terms terms = hearing_terms(hearing);
    g_autoptr(GPtrArray) results =
        runner->run(runner->sandbox, &terms, &job, hearing->output, error);
    if (results == NULL || results->pdata[0] == NULL) {
        error_set(error, ENOENT, "%s ended well, but did not write its result to OUT", words[0]);
        return NULL;
    }
    return g_bytes_ref(results->pdata[0]);
}

static GBytes *merge_pair(struct hearing *hearing, struct builtin_input *input, GError **error)
{
    if (hearing_runs_program(hearing)) {
        return run_program(hearing, input, error);
    }
    const struct runner *runner = hearing->court->runner;
    struct sandbox_terms terms = hearing_terms(hearing);
    input->arguments = (const char *const *)hearing->rule->words + 1;
    return runner->merge(runner->sandbox, &terms, hearing->rule->words[0], input, error);
}

static GBytes *read_side(const struct hearing *hearing, const struct version_side *side,
                         GError **error)
{
    return snapshot_read(hearing->court->site, hearing->conflict, side, SIZE_MAX, error);
}

/* A built-in takes the sides in one order at every site, so that all come to the same bytes. */
static guint first_side(const struct hearing *hearing)
{
    for (guint index = 0; hearing_runs_program(hearing) && index < hearing->conflict->sides->len;
         index++) {
        if (snapshot_side(hearing->conflict, index)->is_ours) {
            return index;
        }
    }
    return 0;
}

bool pairwise_run(struct hearing *hearing, GError **error)
{
    const struct snapshot *conflict = hearing->conflict;
    g_autoptr(GBytes) base = NULL;
    if (conflict->ancestor != NULL &&
        (base = read_side(hearing, conflict->ancestor, error)) == NULL) {
        return false;
    }
    guint first = first_side(hearing);
    GBytes *merged = read_side(hearing, snapshot_side(conflict, first), error);
    for (guint index = 0; merged != NULL && index < conflict->sides->len; index++) {
        if (index != first) {
            g_autoptr(GBytes) ours = merged;
            g_autoptr(GBytes) theirs = read_side(hearing, snapshot_side(conflict, index), error);
            struct builtin_input input = {.base = base, .ours = ours, .theirs = theirs};
            merged = theirs != NULL ? merge_pair(hearing, &input, error) : NULL;
        }
    }
    hearing_ruling(hearing, 0)->kind = RULING_REPLACE;
    hearing_ruling(hearing, 0)->bytes = merged;
    return merged != NULL;
}
