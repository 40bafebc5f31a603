#include "console/files.h"

bool files_find_root(const struct request *request, struct found *root, GError **error)
{
    struct volume_call call = {.site = request->services->site};
    const char *volume = wire_text(request->parameters, "volume");
    int code = volume_walk(&call, volume, "/", root);
    if (code == ENOENT || code == ESTALE) {
        return error_set(error, ENOENT, "no volume '%s' here; `banyan volume list` shows them",
                         volume);
    }
    return code == 0 || files_fail(error, code, volume);
}

static const char *next_step(int code)
{
    switch (code) {
    case ENOENT:
    case ENOTDIR:
        return "check the path with `banyan ls`";
    case ESTALE:
        return "it was removed or replaced meanwhile, so try again";
    case ENOSPC:
    case EDQUOT:
        return "make room on the disk of the data directory, and try again";
    case EIO:
        return "if `banyan stat` says that it is not stored here, connect to a site that holds it; "
               "otherwise see `banyan status`, and run `banyan fsck --repair`";
    case EHOSTUNREACH:
        return "it lies in a grafted volume that cannot be entered, so see `banyan grafts`";
    case EACCES:
    case EPERM:
    case EROFS:
        return "it is reserved or in conflict, so see `banyan conflicts` or choose another path";
    default:
        return "choose another path";
    }
}

bool files_fail(GError **error, int code, const char *place)
{
    if (place == NULL) {
        return error_set(error, code, "%s; %s", g_strerror(code), next_step(code));
    }
    return error_set(error, code, "%s: %s; %s", place, g_strerror(code), next_step(code));
}
