#include "replica/fs/lists.h"

#include "replica/tree/paths.h"

int lists_open(struct node *node)
{
    if (node->handle.id != LISTS_ID) {
        return ESTALE;
    }
    node_make_up(node, FILE_DIRECTORY, &LISTS_OWNERSHIP, node->replica->history_time);
    node->key = LISTS_ID;
    return 0;
}

bool lists_hold(const struct object *object)
{
    const struct fact *location = object_location(object->record);
    return location != NULL && location->place.parent == LISTS_ID;
}

static bool names_user(const char *name, uint32_t *uid)
{
    guint64 number = 0;
    bool is_number = g_ascii_string_to_unsigned(name, 10, 0, UINT32_MAX, &number, NULL);
    *uid = is_number ? (uint32_t)number : *uid;
    return is_number;
}

void lists_restrict(const struct object *object, struct attributes *attributes)
{
    if (lists_hold(object)) {
        attributes->mode &= 0600;
        names_user(object_location(object->record)->place.name, &attributes->uid);
    }
}

int lists_check_name(const struct caller *caller, const char *name)
{
    uint32_t uid = caller->uid;
    names_user(name, &uid);
    return caller->uid == 0 || caller->uid == uid ? 0 : EACCES;
}
