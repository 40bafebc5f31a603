#include "resolvers/save.h"

#include "base/file.h"
#include "replica/resolving.h"

#include <unistd.h>

bool save_site_list(const char *path, const char *text, GError **error)
{
    if (*text != '\0') {
        return file_write_durably(path, text, strlen(text), 0600, error);
    }
    int code = unlink(path) == 0 || errno == ENOENT ? file_sync_parent(path) : errno;
    return code == 0 || error_set(error, code, "cannot remove %s: %s", path, g_strerror(code));
}

/* As an editor of that user's would. */
static int save_by_rename(struct volume_call *call, struct handle directory, const char *name,
                          const char *text)
{
    g_autofree char *temporary = g_strdup_printf(".%s.%08x", name, g_random_int());
    struct transition change;
    struct found file;
    int code = volume_create(call, directory, temporary, &(struct new_file){.type = FILE_REGULAR},
                             &file, &change);
    if (code != 0) {
        return code;
    }
    code = volume_write(call, file.handle, 0, text, strlen(text), true, &change);
    if (code == 0) {
        code = volume_rename(call, directory, temporary, directory, name, &change,
                             &(struct transition){0});
    }
    if (code != 0) {
        volume_remove(call, directory, temporary, &change);
    }
    return code;
}

bool save_personal_list(struct site *site, const char *volume, uint32_t uid, const char *text,
                        GError **error)
{
    struct volume_call call = {.site = site};
    struct found directory;
    g_autofree char *name = g_strdup_printf("%u", uid);
    if (volume_walk(&call, volume, LISTS_PATH, &directory) != 0) {
        return error_set(error, ENOENT, "there is no volume %s here; see `banyan volume list`",
                         volume);
    }
    call.caller = (struct caller){.uid = uid, .gid = UINT16_MAX - 1};
    int code = *text != '\0'
                   ? save_by_rename(&call, directory.handle, name, text)
                   : volume_remove(&call, directory.handle, name, &(struct transition){0});
    if (code != 0 && code != ENOENT) {
        return error_set(error, code, "cannot save %s:" LISTS_PATH "/%s: %s", volume, name,
                         g_strerror(code));
    }
    return site_seal(site, error);
}
