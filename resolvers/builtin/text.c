#include "resolvers/builtin/json_syntax.h"
#include "resolvers/builtin/mergers.h"

#include <dlfcn.h>
#include <git2.h>
#include <string.h>

#define LIBRARY "libgit2.so." LIBGIT2_SOVERSION

/* Loaded on first use: with the libraries behind it, it would slow the start of every command. */
static struct {
    __typeof__(git_merge_file) *merge_file;
    __typeof__(git_merge_file_result_free) *free_result;
} git;

static void *load(void *unused)
{
    void *library = dlopen(LIBRARY, RTLD_NOW);
    __typeof__(git_libgit2_init) *init =
        library == NULL ? NULL : dlsym(library, "git_libgit2_init");
    if (init != NULL && init() > 0) {
        git.merge_file = dlsym(library, "git_merge_file");
        git.free_result = dlsym(library, "git_merge_file_result_free");
    }
    return unused;
}

void builtin_prepare(void)
{
    static GOnce once = G_ONCE_INIT;
    g_once(&once, load, NULL);
}

static char *merge_with_git(const struct texts *texts, GError **error)
{
    builtin_prepare();
    if (git.merge_file == NULL || git.free_result == NULL) {
        error_set(error, ENOENT, "cannot load %s; install it", LIBRARY);
        return NULL;
    }
    git_merge_file_input inputs[VERSION_COUNT];
    for (int version = 0; version < VERSION_COUNT; version++) {
        inputs[version] = (git_merge_file_input){.version = GIT_MERGE_FILE_INPUT_VERSION,
                                                 .ptr = texts->of[version],
                                                 .size = strlen(texts->of[version])};
    }
    git_merge_file_result result = {0};
    if (git.merge_file(&result, &inputs[BASE], &inputs[FIRST], &inputs[SECOND], NULL) != 0) {
        error_set(error, ENOMEM, "libgit2 could not compare the versions");
        return NULL;
    }
    char *merged = result.automergeable ? g_strndup(result.len > 0 ? result.ptr : "", result.len)
                                        : decline(error, "the edits overlap");
    git.free_result(&result);
    return merged;
}

/* Edits that are far apart can still add one key twice. */
static bool breaks_json(const struct texts *texts, const char *merged)
{
    return json_check(texts->of[FIRST], NULL) && json_check(texts->of[SECOND], NULL) &&
           !json_check(merged, NULL);
}

char *merge_text(const struct texts *texts, GError **error)
{
    if (!texts->has_base && strcmp(texts->of[FIRST], texts->of[SECOND]) != 0) {
        return decline(error, "the versions have no common ancestor");
    }
    g_autofree char *merged = merge_with_git(texts, error);
    if (merged != NULL && breaks_json(texts, merged)) {
        return decline(error, "both sides are JSON, and a merge by lines would not be");
    }
    return g_steal_pointer(&merged);
}
