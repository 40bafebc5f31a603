#include "replica/fs/parents.h"

#include "replica/fs/lists.h"
#include "replica/fs/permissions.h"
#include "replica/settle.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

#include <unistd.h>

int parent_open(struct volume_call *call, struct handle directory, const char *name,
                struct transition *change, struct parent *parent)
{
    int code = node_open(call->site, directory, &parent->node);
    parent->place = (struct place){parent->node.key & ~SHADOW_BIT, (char *)name};
    parent->change = change;
    change->before = parent->node.attributes;
    change->after = parent->node.attributes;
    if (code == 0) {
        code = node_check_search(call, &parent->node, name);
    }
    return code == 0 && (parent->node.key == 0 || node_is_read_only(&parent->node)) ? EROFS : code;
}

bool parent_name_is_reserved(const struct parent *parent)
{
    const char *name = parent->place.name;
    return strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ||
           (parent->node.key == ROOT_ID && strcmp(name, CONTROL_NAME) == 0);
}

int parent_check_adding(const struct volume_call *call, const struct parent *parent)
{
    if (parent->node.key & SHADOW_BIT) {
        return EROFS;
    }
    if (parent->node.key == LISTS_ID) {
        return lists_check_name(&call->caller, parent->place.name);
    }
    return permits(&call->caller, &parent->node.attributes, W_OK | X_OK) ? 0 : EACCES;
}

void parent_finish(struct volume_call *call, const struct parent *parent)
{
    struct replica *replica = parent->node.replica;
    /* A time that was set on the directory no longer holds, here or at a site that joins later. */
    const struct object *directory =
        parent->node.key & SHADOW_BIT ? NULL : objects_get(replica, parent->node.key);
    if (directory != NULL && record_latest(directory->record, FACT_MTIME) != NULL) {
        struct record *record = record_copy(directory->record);
        record_drop_kind(record, FACT_MTIME);
        tree_put(replica, record);
    }
    settle(replica);
    parent->change->after = node_attributes(call->site, parent->node.handle);
}
