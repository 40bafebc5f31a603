#include "resolvers/sandbox/trust.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *trust_path_below(const char *directory, const char *path)
{
    size_t length = strlen(directory);
    if (strncmp(directory, path, length) != 0 || (path[length] != '/' && path[length] != '\0')) {
        return NULL;
    }
    return path + length + strspn(path + length, "/");
}

/* NULL also for a directory that would take the place of one of the sandbox's own. */
static char *real_directory(const char *directory)
{
    static const char *const reserved[] = {"/", "/dev", "/proc", "/tmp", SANDBOX_SCRATCH, NULL};
    char real[PATH_MAX];
    bool usable = g_path_is_absolute(directory) && realpath(directory, real) != NULL &&
                  g_file_test(real, G_FILE_TEST_IS_DIR) && !g_strv_contains(reserved, real);
    return usable ? g_strdup(real) : NULL;
}

static char **split(const char *trusted_directories)
{
    return g_strsplit(trusted_directories == NULL ? "" : trusted_directories, ":", -1);
}

char **trust_directories(const char *trusted_directories)
{
    g_auto(GStrv) listed = split(trusted_directories);
    g_autoptr(GStrvBuilder) usable = g_strv_builder_new();
    for (char **directory = listed; *directory != NULL; directory++) {
        g_autofree char *real = real_directory(*directory);
        if (real != NULL) {
            g_strv_builder_add(usable, real);
        }
    }
    return g_strv_builder_end(usable);
}

/* The name comes from anyone, so no path outside the directory is even looked at. */
static char *find_in(const char *directory, const char *name)
{
    g_autofree char *real = real_directory(directory);
    if (real == NULL) {
        return NULL;
    }
    const char *rest = name;
    if (g_path_is_absolute(name)) {
        g_autofree char *plain = g_canonicalize_filename(directory, "/");
        rest = trust_path_below(plain, name);
        rest = rest != NULL ? rest : trust_path_below(real, name);
    }
    if (rest == NULL) {
        return NULL;
    }
    g_autofree char *path = g_build_filename(real, rest, NULL);
    struct stat status;
    bool runs = stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
                (status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)) != 0;
    return runs ? g_steal_pointer(&path) : NULL;
}

static bool has_dots(const char *name)
{
    g_auto(GStrv) parts = g_strsplit(name, "/", -1);
    return g_strv_contains((const char *const *)parts, "..") ||
           g_strv_contains((const char *const *)parts, ".");
}

char *sandbox_find_program(const char *trusted_directories, const char *name, GError **error)
{
    g_auto(GStrv) listed = split(trusted_directories);
    for (char **directory = listed; *directory != NULL && !has_dots(name); directory++) {
        char *path = find_in(*directory, name);
        if (path != NULL) {
            return path;
        }
    }
    g_autofree char *shown = g_utf8_make_valid(name, -1);
    error_set(error, EACCES,
              "%s is not a program in a trusted directory; see resolvers.trusted_dirs", shown);
    return NULL;
}
