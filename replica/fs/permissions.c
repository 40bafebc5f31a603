#include "replica/fs/permissions.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_in_group(const struct caller *caller, uint32_t gid)
{
    for (uint32_t index = 0; index < caller->group_count; index++) {
        if (caller->groups[index] == gid) {
            return true;
        }
    }
    return caller->gid == gid;
}

static bool owns(const struct caller *caller, const struct attributes *file)
{
    return caller->uid == 0 || caller->uid == file->uid;
}

bool permits(const struct caller *caller, const struct attributes *file, int bits)
{
    if (caller->uid == 0) {
        return !(bits & X_OK) || file->type == FILE_DIRECTORY || (file->mode & 0111);
    }
    unsigned shift = 0;
    if (caller->uid == file->uid) {
        shift = 6;
    } else if (is_in_group(caller, file->gid)) {
        shift = 3;
    }
    return (file->mode >> shift & (unsigned)bits) == (unsigned)bits;
}

bool permits_reading(const struct caller *caller, const struct attributes *file)
{
    return owns(caller, file) || permits(caller, file, R_OK) || permits(caller, file, X_OK);
}

bool permits_writing(const struct caller *caller, const struct attributes *file)
{
    return owns(caller, file) || permits(caller, file, W_OK);
}

int permissions_check_unlink(const struct caller *caller, const struct attributes *directory,
                             const struct attributes *file)
{
    if (!permits(caller, directory, W_OK | X_OK)) {
        return EACCES;
    }
    bool is_guarded = directory->mode & S_ISVTX;
    return !is_guarded || owns(caller, directory) || owns(caller, file) ? 0 : EPERM;
}

static bool may_take_group(const struct caller *caller, uint32_t gid)
{
    return caller->uid == 0 || is_in_group(caller, gid);
}

/* A client that writes to a setuid file clears the bit itself, whoever owns the file. */
static bool only_drops_privileges(const struct caller *caller, const struct attributes *file,
                                  uint32_t mode)
{
    return mode != file->mode && mode == permissions_after_write(caller, file).mode &&
           permits(caller, file, W_OK);
}

int permissions_check_set(const struct caller *caller, const struct attributes *file,
                          const struct new_attributes *set)
{
    unsigned fields = set->fields;
    if ((fields & SET_SIZE) && !permits_writing(caller, file)) {
        return EACCES;
    }
    if (!owns(caller, file)) {
        bool needs_owner =
            (fields & (SET_UID | SET_GID | SET_ATIME | SET_MTIME)) ||
            ((fields & SET_MODE) && !only_drops_privileges(caller, file, set->mode & 07777));
        if (needs_owner) {
            return EPERM;
        }
        return (fields & (SET_ATIME_NOW | SET_MTIME_NOW)) && !permits(caller, file, W_OK) ? EACCES
                                                                                          : 0;
    }
    bool gives_away = (fields & SET_UID) && set->uid != file->uid && caller->uid != 0;
    bool joins_group =
        (fields & SET_GID) && set->gid != file->gid && !may_take_group(caller, set->gid);
    return gives_away || joins_group ? EPERM : 0;
}

/* Setgid without the right to execute is no privilege, so a member of the group leaves it alone. */
static uint32_t without_privileges(const struct caller *caller, const struct ownership *ownership)
{
    bool drops_setgid = (ownership->mode & S_IXGRP) || !may_take_group(caller, ownership->gid);
    return ownership->mode & ~(uint32_t)(drops_setgid ? S_ISUID | S_ISGID : S_ISUID);
}

static struct ownership ownership_of(const struct attributes *file)
{
    return (struct ownership){file->mode, file->uid, file->gid, file->device};
}

struct ownership permissions_after_write(const struct caller *caller, const struct attributes *file)
{
    struct ownership ownership = ownership_of(file);
    if (caller->uid != 0 && file->type == FILE_REGULAR) {
        ownership.mode = without_privileges(caller, &ownership);
    }
    return ownership;
}

struct ownership permissions_after_set(const struct caller *caller, const struct attributes *file,
                                       const struct new_attributes *set)
{
    struct ownership ownership =
        set->fields & SET_SIZE ? permissions_after_write(caller, file) : ownership_of(file);
    ownership.uid = set->fields & SET_UID ? set->uid : ownership.uid;
    ownership.gid = set->fields & SET_GID ? set->gid : ownership.gid;
    if ((set->fields & SET_MODE) && file->type != FILE_SYMLINK) {
        ownership.mode = set->mode & 07777;
        if (!may_take_group(caller, ownership.gid)) {
            ownership.mode &= ~(uint32_t)S_ISGID;
        }
    }
    /* As chown(2) does, even if it names the present owner. */
    bool is_chown = (set->fields & (SET_UID | SET_GID)) && !(set->fields & SET_MODE);
    if ((is_chown || ownership.uid != file->uid || ownership.gid != file->gid) &&
        file->type != FILE_DIRECTORY) {
        ownership.mode = without_privileges(caller, &ownership);
    }
    return ownership;
}

static uint32_t initial_mode(const struct new_file *file)
{
    if (file->type == FILE_SYMLINK) {
        return 0777;
    }
    if (file->attributes.fields & SET_MODE) {
        return file->attributes.mode & 07777;
    }
    return file->type == FILE_DIRECTORY ? 0700 : 0600;
}

struct ownership permissions_of_new_file(const struct caller *caller,
                                         const struct attributes *directory,
                                         const struct new_file *file)
{
    const struct new_attributes *set = &file->attributes;
    bool inherits = directory->mode & S_ISGID;
    bool is_device = file->type == FILE_BLOCK_DEVICE || file->type == FILE_CHARACTER_DEVICE;
    struct ownership ownership = {
        .mode = initial_mode(file),
        .uid = caller->uid == 0 && (set->fields & SET_UID) ? set->uid : caller->uid,
        .gid = inherits ? directory->gid : caller->gid,
        .device = is_device ? file->device : 0,
    };
    if ((set->fields & SET_GID) && may_take_group(caller, set->gid)) {
        ownership.gid = set->gid;
    }
    if (file->type == FILE_DIRECTORY) {
        ownership.mode |= inherits ? S_ISGID : 0;
    } else if (!may_take_group(caller, ownership.gid)) {
        ownership.mode &= ~(uint32_t)S_ISGID;
    }
    return ownership;
}
