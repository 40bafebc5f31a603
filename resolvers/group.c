/*
 * A rule of a ResolveFile. Its commands see copies of the targets, the dependencies and the files
 * that they name, under SANDBOX_SCRATCH/VOLUME. A file in conflict is a directory of its versions.
 */
#include "resolvers/hearing.h"
#include "resolvers/macros.h"
#include "resolvers/rights.h"
#include "resolvers/wildcard.h"

#define FILES_MAX 1000

/* What follows from the rule and the conflict's path. */
struct group {
    struct hearing *hearing;
    char *root;      /* of the volume, in the sandbox */
    char *directory; /* of the conflict, likewise */
    char *stem;
    GError *trouble; /* met while macros were expanded */
};

static struct group group_of(struct hearing *hearing)
{
    const char *name = strrchr(hearing->conflict->path, '/') + 1;
    g_autofree char *parent = g_path_get_dirname(hearing->conflict->path);
    struct group group = {
        .hearing = hearing,
        .root = g_strconcat(SANDBOX_SCRATCH "/", hearing->conflict->volume, NULL),
        .stem = wildcard_stem(wildcard_find(hearing->rule->targets, name), name),
    };
    group.directory = g_strconcat(group.root, strcmp(parent, "/") != 0 ? parent : "", NULL);
    return group;
}

static void group_clear(struct group *group)
{
    g_clear_error(&group->trouble);
    g_free(group->stem);
    g_free(group->directory);
    g_free(group->root);
}

#define AUTO_GROUP __attribute__((cleanup(group_clear))) struct group

/* The path in the volume that a command means by `word`; NULL if it leads out of the volume. */
static char *volume_path(const struct group *group, const char *word)
{
    g_autofree char *path = g_canonicalize_filename(word, group->directory);
    size_t length = strlen(group->root);
    bool is_inside = g_str_has_prefix(path, group->root) && path[length] == '/';
    return is_inside ? g_strdup(path + length) : NULL;
}

/* Whether the commands get a copy. A file that they may not read is simply not there. */
static bool is_shown(const struct hearing *hearing, const struct snapshot *file)
{
    for (guint index = 0; index < file->sides->len; index++) {
        if (snapshot_side(file, index)->file.type != FILE_REGULAR) {
            return false;
        }
    }
    return file->sides->len > 0 && hearing_check_rights(hearing, file, NEED_READ, NULL);
}

static bool is_target(const struct group *group, const char *path)
{
    bool found = strcmp(path, group->hearing->conflict->path) == 0;
    for (char **pattern = group->hearing->rule->targets; !found && *pattern != NULL; pattern++) {
        g_autofree char *name = wildcard_fill(*pattern, group->stem);
        g_autofree char *target = volume_path(group, name);
        found = g_strcmp0(target, path) == 0 && wildcard_matches(*pattern, name);
    }
    return found;
}

static bool add_targets(const struct group *group, GError **error)
{
    for (char **pattern = group->hearing->rule->targets; *pattern != NULL; pattern++) {
        g_autofree char *name = wildcard_fill(*pattern, group->stem);
        g_autofree char *path = volume_path(group, name);
        if (path != NULL && is_target(group, path) &&
            hearing_look_at(group->hearing, path, error) == NULL) {
            return false;
        }
    }
    return true;
}

static bool add_dependency(const struct group *group, const char *path, GError **error)
{
    const struct snapshot *file = hearing_look_at(group->hearing, path, error);
    if (file == NULL || !hearing_check_rights(group->hearing, file, NEED_READ, error)) {
        return false;
    }
    if (file->kind != CONFLICT_NONE && !is_target(group, path)) {
        return error_set(error, ERROR_IN_CONFLICT, "the dependency %s is in conflict", path);
    }
    return is_shown(group->hearing, file) ||
           error_set(error, ERROR_DECLINED, "the dependency %s is missing, or no regular file",
                     path);
}

/* As in the paper, *.c is bar.c for bar.o. Where there is no such file, it is all that match. */
static bool add_matching(const struct group *group, const char *path, GError **error)
{
    const struct hearing *hearing = group->hearing;
    const struct snapshot *place = hearing_look_at(group->hearing, path, error);
    if (place == NULL || !hearing_check_rights(hearing, place, NEED_LIST, error)) {
        return false;
    }
    g_autofree char *directory = g_path_get_dirname(path);
    const char *pattern = strrchr(path, '/') + 1;
    g_autofree char *namesake = wildcard_fill(pattern, group->stem);
    g_auto(GStrv) names =
        snapshot_list(hearing->court->site, hearing->conflict->conflict.volume, directory);
    bool has_namesake = g_strv_contains((const char *const *)names, namesake) &&
                        wildcard_matches(pattern, namesake);
    for (char **name = names; *name != NULL && hearing->others->len <= FILES_MAX; name++) {
        g_autofree char *match = g_build_filename(directory, *name, NULL);
        if ((has_namesake ? strcmp(*name, namesake) == 0 : wildcard_matches(pattern, *name)) &&
            !add_dependency(group, match, error)) {
            return false;
        }
    }
    return true;
}

/* Whether the rule's own last component has a wildcard; a file's name may only look like one. */
static bool is_pattern(const char *word)
{
    g_autofree char *bare =
        macros_expand_word(&(struct macros){.stem = "", .directory = "/", .name = ""}, word);
    const char *slash = strrchr(bare, '/');
    return wildcard_is_in(slash != NULL ? slash : bare);
}

static bool add_dependencies(const struct group *group, const struct macros *macros, GError **error)
{
    for (char **word = group->hearing->rule->dependencies; *word != NULL; word++) {
        g_autofree char *expanded = macros_expand_word(macros, *word);
        g_autofree char *path = volume_path(group, expanded);
        if (path == NULL) {
            return error_set(error, ERROR_DECLINED, "the dependency %s is not in the volume",
                             *word);
        }
        if (!(is_pattern(*word) ? add_matching : add_dependency)(group, path, error)) {
            return false;
        }
    }
    return true;
}

/* A site's name, with a number if it has several versions. */
static char *version_name(const struct snapshot *file, guint index)
{
    const char *site = snapshot_side(file, index)->site;
    unsigned earlier = 0;
    for (guint at = 0; at < index; at++) {
        earlier += strcmp(snapshot_side(file, at)->site, site) == 0;
    }
    return earlier > 0 ? g_strdup_printf("%s.%u", site, earlier + 1) : g_strdup(site);
}

static char *version_path(const char *path, const struct snapshot *file, guint index)
{
    g_autofree char *name = file->kind != CONFLICT_NONE ? version_name(file, index) : NULL;
    return g_strjoin("/", path, name, NULL);
}

/* Where a rule is only explained, there may be no conflict yet. */
static guint count_versions(const struct snapshot *conflict)
{
    return conflict->kind != CONFLICT_NONE ? conflict->sides->len : 2;
}

/* Every argument passes through here, which brings the file that it names into view. */
static char **list_versions(void *context, const char *word)
{
    struct group *group = context;
    g_autofree char *path = volume_path(group, word);
    const struct snapshot *file = path != NULL && group->hearing->others->len <= FILES_MAX
                                      ? hearing_look_at(group->hearing, path, &group->trouble)
                                      : NULL;
    if (file == NULL || !is_shown(group->hearing, file)) {
        return NULL;
    }
    /* A file without a conflict has the same version at every site. */
    guint count = count_versions(file->kind != CONFLICT_NONE ? file : group->hearing->conflict);
    char **versions = g_new0(char *, count + 1);
    for (guint index = 0; index < count; index++) {
        versions[index] = version_path(word, file, index);
    }
    return versions;
}

static bool check_command(struct group *group, char **words, GError **error)
{
    if (!macros_is_repair(words[0])) {
        return hearing_check_program(group->hearing, words[0], error);
    }
    if (words[1] == NULL || g_strv_length(words) > 3) {
        return error_set(error, EINVAL, "%s takes one version; write [1] for [*]", words[0]);
    }
    g_autofree char *path = volume_path(group, words[1]);
    g_auto(GStrv) versions = list_versions(group, words[1]);
    bool exists = versions != NULL || (path != NULL && group->hearing->conflict->sides->len == 0);
    return (exists && is_target(group, path)) ||
           error_set(error, ERROR_DECLINED, "%s is not among the rule's targets that exist",
                     words[1]);
}

static bool add_commands(struct group *group, const struct macros *macros, GError **error)
{
    const GPtrArray *commands = group->hearing->rule->commands;
    for (guint index = 0; index < commands->len; index++) {
        char **words = macros_expand_command(macros, commands->pdata[index], error);
        if (words == NULL) {
            return false;
        }
        g_ptr_array_add(group->hearing->commands, words);
    }
    if (group->trouble != NULL) {
        return error_set(error, group->trouble->code, "%s", group->trouble->message);
    }
    return true;
}

static bool check_view(struct group *group, GError **error)
{
    struct hearing *hearing = group->hearing;
    bool fine = hearing->others->len <= FILES_MAX ||
                error_set(error, ERROR_DECLINED, "the rule names more than %d files", FILES_MAX);
    for (guint index = 0; fine && index < hearing->others->len; index++) {
        const struct snapshot *file = hearing->others->pdata[index];
        fine = !is_shown(hearing, file) || hearing_admit(hearing, file, error);
    }
    for (guint index = 0; fine && index < hearing->commands->len; index++) {
        fine = check_command(group, hearing->commands->pdata[index], error);
    }
    return fine;
}

bool group_prepare(struct hearing *hearing, GError **error)
{
    const struct snapshot *conflict = hearing->conflict;
    AUTO_GROUP group = group_of(hearing);
    struct macros macros = {
        .stem = group.stem,
        .directory = group.directory,
        .name = strrchr(conflict->path, '/') + 1,
        .count = count_versions(conflict),
        .versions = list_versions,
        .context = &group,
    };
    return hearing_admit(hearing, conflict, error) &&
           hearing_check_rights(hearing, conflict, NEED_READ | NEED_WRITE, error) &&
           add_commands(&group, &macros, error) && add_targets(&group, error) &&
           add_dependencies(&group, &macros, error) && check_view(&group, error);
}

static void clear_file(void *pointer)
{
    struct sandbox_file *file = pointer;
    g_free((char *)file->path);
    g_bytes_unref(file->bytes);
}

static bool copy_in(const struct group *group, const struct snapshot *file, GArray *files,
                    GError **error)
{
    g_autofree char *path = g_strconcat(group->root, file->path, NULL);
    for (guint index = 0; index < file->sides->len; index++) {
        GBytes *bytes = snapshot_read(group->hearing->court->site, file, snapshot_side(file, index),
                                      SIZE_MAX, error);
        if (bytes == NULL) {
            return false;
        }
        struct sandbox_file copy = {version_path(path, file, index), bytes};
        g_array_append_val(files, copy);
    }
    return true;
}

static GPtrArray *run_commands(const struct group *group, const GArray *files, char **results,
                               GError **error)
{
    struct hearing *hearing = group->hearing;
    g_autofree struct sandbox_step *steps = g_new0(struct sandbox_step, hearing->commands->len);
    for (guint index = 0; index < hearing->commands->len; index++) {
        const char *const *words = hearing->commands->pdata[index];
        steps[index] = macros_is_repair(words[0]) ? (struct sandbox_step){NULL, words[1], words[2]}
                                                  : (struct sandbox_step){.words = words};
    }
    struct sandbox_job job = {
        .trusted_directories = hearing->court->settings.trusted_directories,
        .directory = group->directory,
        .files = (const struct sandbox_file *)files->data,
        .file_count = files->len,
        .steps = steps,
        .step_count = hearing->commands->len,
        .results = (const char *const *)results,
    };
    const struct runner *runner = hearing->court->runner;
    struct sandbox_terms terms = hearing_terms(hearing);
    return runner->run(runner->sandbox, &terms, &job, hearing->output, error);
}

static bool take_result(const struct hearing *hearing, struct ruling *ruling, GBytes *result,
                        GError **error)
{
    const struct snapshot *file = ruling->snapshot;
    if (result == NULL) {
        return file != hearing->conflict ||
               error_set(error, ENOENT, "the commands did not end with " MACROS_REPAIR " of %s",
                         file->path);
    }
    g_autoptr(GBytes) before =
        file->kind == CONFLICT_NONE
            ? snapshot_read(hearing->court->site, file, snapshot_side(file, 0), SIZE_MAX, NULL)
            : NULL;
    if (before != NULL && g_bytes_equal(before, result)) {
        return true;
    }
    ruling->kind = RULING_REPLACE;
    ruling->bytes = g_bytes_ref(result);
    return hearing_check_rights(hearing, file, NEED_WRITE, error) &&
           (!file->is_set_aside ||
            error_set(error, ERROR_DECLINED, "a site has removed its version of %s", file->path));
}

bool group_run(struct hearing *hearing, GError **error)
{
    AUTO_GROUP group = group_of(hearing);
    g_autoptr(GArray) files = g_array_new(FALSE, FALSE, sizeof(struct sandbox_file));
    g_array_set_clear_func(files, clear_file);
    g_autoptr(GPtrArray) targets = g_ptr_array_new();
    g_autoptr(GPtrArray) paths = g_ptr_array_new_null_terminated(1, g_free, TRUE);
    for (guint index = 0; index < hearing->rulings->len; index++) {
        const struct snapshot *file = hearing_ruling(hearing, index)->snapshot;
        if (is_shown(hearing, file) && !copy_in(&group, file, files, error)) {
            return false;
        }
        if (is_shown(hearing, file) && is_target(&group, file->path)) {
            g_ptr_array_add(targets, hearing_ruling(hearing, index));
            g_ptr_array_add(paths, g_strconcat(group.root, file->path, NULL));
        }
    }
    g_autoptr(GPtrArray) results = run_commands(&group, files, (char **)paths->pdata, error);
    bool fine = results != NULL;
    for (guint index = 0; fine && index < targets->len; index++) {
        fine = take_result(hearing, targets->pdata[index], results->pdata[index], error);
    }
    return fine;
}
