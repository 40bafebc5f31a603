#include "nfsd/mount_list.h"

#include <string.h>

#define MOUNTS_MAX 512
#define MAPPED_PREFIX "::ffff:"

struct mount_list {
    GMutex lock;
    GPtrArray *mounts; /* the oldest first */
};

static void free_mount(void *data)
{
    struct mount *mount = data;
    g_free(mount->host);
    g_free(mount->path);
    g_free(mount);
}

struct mount_list *mount_list_new(void)
{
    struct mount_list *list = g_new0(struct mount_list, 1);
    g_mutex_init(&list->lock);
    list->mounts = g_ptr_array_new_with_free_func(free_mount);
    return list;
}

void mount_list_free(struct mount_list *list)
{
    g_ptr_array_unref(list->mounts);
    g_mutex_clear(&list->lock);
    g_free(list);
}

static char *name_of(const struct address *client)
{
    g_autofree char *host = address_format_host(client);
    return g_strdup(g_str_has_prefix(host, MAPPED_PREFIX) ? host + strlen(MAPPED_PREFIX) : host);
}

static void remove_matching(GPtrArray *mounts, const char *host, const char *path)
{
    for (guint index = mounts->len; index > 0; index--) {
        const struct mount *mount = mounts->pdata[index - 1];
        if (strcmp(mount->host, host) == 0 && (path == NULL || strcmp(mount->path, path) == 0)) {
            g_ptr_array_remove_index(mounts, index - 1);
        }
    }
}

void mount_list_add(struct mount_list *list, const struct address *client, const char *path,
                    uint64_t volume)
{
    struct mount *mount = g_new(struct mount, 1);
    *mount = (struct mount){volume, name_of(client), g_strdup(path)};
    g_mutex_lock(&list->lock);
    remove_matching(list->mounts, mount->host, path);
    if (list->mounts->len == MOUNTS_MAX) {
        g_ptr_array_remove_index(list->mounts, 0);
    }
    g_ptr_array_add(list->mounts, mount);
    g_mutex_unlock(&list->lock);
}

void mount_list_remove(struct mount_list *list, const struct address *client, const char *path)
{
    g_autofree char *host = name_of(client);
    g_mutex_lock(&list->lock);
    remove_matching(list->mounts, host, path);
    g_mutex_unlock(&list->lock);
}

void mount_list_each(struct mount_list *list, GFunc visit, void *context)
{
    g_mutex_lock(&list->lock);
    g_ptr_array_foreach(list->mounts, visit, context);
    g_mutex_unlock(&list->lock);
}
