/*
 * Who has mounted what since the server started, for `showmount`. It is advice only (RFC 1813,
 * section 5.2.2), so it is bounded and decides nothing. Safe from any thread.
 */
#ifndef BANYAN_NFSD_MOUNT_LIST_H
#define BANYAN_NFSD_MOUNT_LIST_H

#include "base/address.h"

struct mount_list;

struct mount {
    uint64_t volume;
    char *host;
    char *path;
};

struct mount_list *mount_list_new(void);
void mount_list_free(struct mount_list *list);

void mount_list_add(struct mount_list *list, const struct address *client, const char *path,
                    uint64_t volume);

/* A NULL `path` removes all of the client's mounts. */
void mount_list_remove(struct mount_list *list, const struct address *client, const char *path);

/* Calls visit(mount, context) under the list's lock. */
void mount_list_each(struct mount_list *list, GFunc visit, void *context);

#endif
