#include "tests/faults/picture.h"

#include "replica/admin.h"
#include "replica/volume.h"

#include <inttypes.h>
#include <xxhash.h>

#define SET_TIMES_END (365 * DAY)

static bool add_name(void *names, const struct directory_entry *entry)
{
    if (strcmp(entry->name, ".") != 0 && strcmp(entry->name, "..") != 0) {
        *(GList **)names =
            g_list_insert_sorted(*(GList **)names, g_strdup(entry->name), (GCompareFunc)strcmp);
    }
    return true;
}

static int add_bytes(GString *text, struct volume_call *call, struct found *file)
{
    size_t count = file->attributes.size;
    g_autofree char *bytes = g_malloc(count + 1);
    int code = volume_read(call, file->handle, 0, bytes, &count, &file->attributes);
    g_string_append_printf(text, " %zu bytes %016" PRIx64, count,
                           code == 0 ? XXH3_64bits(bytes, count) : 0);
    return code;
}

static int add_contents(GString *text, struct volume_call *call, struct found *file, GList **names)
{
    g_autofree char *target = NULL;
    bool end = false;
    int code = 0;
    if (file->attributes.type == FILE_REGULAR) {
        code = add_bytes(text, call, file);
    } else if (file->attributes.type == FILE_DIRECTORY) {
        code =
            volume_readdir(call, file->handle, 0, false, add_name, names, &end, &file->attributes);
    } else if (file->attributes.type == FILE_SYMLINK) {
        code = volume_readlink(call, file->handle, &target, &file->attributes);
        g_string_append_printf(text, " -> %s", code == 0 ? target : "");
    }
    return code;
}

static void add_attributes(GString *text, const struct attributes *attributes)
{
    g_string_append_printf(text, " type %d mode %o owner %u links %u", attributes->type,
                           attributes->mode, attributes->uid, attributes->links);
    if (attributes->mtime > 0 && attributes->mtime < SET_TIMES_END) {
        g_string_append_printf(text, " mtime %" PRId64, attributes->mtime);
    }
}

static void add_tree(GString *text, struct volume_call *call, const char *path)
{
    struct found file;
    GList *names = NULL;
    g_string_append(text, path);
    int code = volume_walk(call, "home", path, &file);
    if (code == 0) {
        add_attributes(text, &file.attributes);
        code = add_contents(text, call, &file, &names);
    }
    g_string_append_printf(text, " %s\n", code != 0 ? g_strerror(code) : "");
    for (const GList *item = names; item != NULL; item = item->next) {
        g_autofree char *child = g_build_filename(path, item->data, NULL);
        add_tree(text, call, child);
    }
    g_list_free_full(names, g_free);
}

char *picture_take(struct site *site)
{
    GString *text = g_string_new(NULL);
    struct volume_call call = {.site = site};
    add_tree(text, &call, "/");
    add_tree(text, &call, "/.banyan/orphanage");
    return g_string_free(text, FALSE);
}

char *picture_problems(struct site *site)
{
    g_autoptr(GError) error = NULL;
    json_auto_t *report = admin_fsck(site, false, &error);
    if (report == NULL) {
        return g_strdup(error->message);
    }
    const json_t *problems = json_object_get(report, "problems");
    return g_strdup(json_string_value(json_array_get(problems, 0)));
}
