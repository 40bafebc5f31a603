#include "resolvers/rights.h"

#include "replica/fs/permissions.h"
#include "replica/ids.h"
#include "resolvers/builtin/builtin.h"

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#define GROUPS_MAX 1024
#define NO_GROUP UINT32_MAX

static void add_user(GArray *users, uint32_t uid)
{
    for (guint index = 0; index < users->len; index++) {
        if (g_array_index(users, uint32_t, index) == uid) {
            return;
        }
    }
    g_array_append_val(users, uid);
}

void rights_add_authors(GArray *authors, const struct version_side *side)
{
    add_user(authors, side->file.uid);
    add_user(authors, side->writer);
    add_user(authors, side->namer);
}

/* The group, if the user is in it, and otherwise NO_GROUP. False if the user has no account. */
static bool find_membership(struct site *site, uint32_t uid, uint32_t *gid)
{
    struct passwd account;
    struct passwd *found = NULL;
    char strings[4096];
    getpwuid_r(site_local_id(site, ID_USER, uid), &account, strings, sizeof strings, &found);
    if (found == NULL) {
        return false;
    }
    gid_t groups[GROUPS_MAX];
    int count = GROUPS_MAX;
    getgrouplist(account.pw_name, account.pw_gid, groups, &count);
    bool is_member = false;
    for (int index = 0; index < MIN(count, GROUPS_MAX); index++) {
        is_member |= groups[index] == site_local_id(site, ID_GROUP, *gid);
    }
    *gid = is_member ? *gid : NO_GROUP;
    return true;
}

/* A user without an account here must have the right both in the file's group and outside it. */
static bool may(struct site *site, uint32_t uid, const struct attributes *file, int bits)
{
    struct caller caller = {.uid = uid, .gid = file->gid};
    bool inside = permits(&caller, file, bits);
    bool outside = permits(&(struct caller){.uid = uid, .gid = NO_GROUP}, file, bits);
    if (uid == file->uid || inside == outside) {
        return uid == file->uid || inside;
    }
    return find_membership(site, uid, &caller.gid) && permits(&caller, file, bits);
}

static bool may_rename(struct site *site, uint32_t uid, const struct version_side *side)
{
    /* With the directory's bits settled, what is left to check is whether it is sticky. */
    struct attributes open = side->parent;
    open.mode |= 0777;
    return may(site, uid, &side->parent, W_OK | X_OK) &&
           permissions_check_unlink(&(struct caller){.uid = uid}, &open, &side->file) == 0;
}

/* What the user may not do to the side, or NULL. */
static const char *refusal(struct site *site, uint32_t uid, const struct version_side *side,
                           unsigned needs)
{
    const struct attributes *file = &side->file;
    if (file->type == 0) {
        return NULL;
    }
    if ((needs & NEED_READ) && !may(site, uid, file, R_OK)) {
        return "read";
    }
    /* A write by another user would have cost the file these bits. */
    bool is_privileged = (file->mode & (S_ISUID | S_ISGID)) && file->type == FILE_REGULAR &&
                         uid != 0 && uid != file->uid;
    if ((needs & NEED_WRITE) && (is_privileged || !may(site, uid, file, W_OK))) {
        return "change";
    }
    return (needs & NEED_RENAME) && !may_rename(site, uid, side) ? "rename" : NULL;
}

static bool check_user(struct site *site, uint32_t uid, const struct snapshot *file, unsigned needs,
                       bool must_reach, GError **error)
{
    bool cannot_list = (needs & NEED_LIST) &&
                       (file->way->len == 0 ||
                        !may(site, uid, &g_array_index(file->way, struct attributes, 0), R_OK));
    const char *refused = cannot_list ? "list" : NULL;
    for (guint index = 0; must_reach && refused == NULL && index < file->way->len; index++) {
        const struct attributes *directory = &g_array_index(file->way, struct attributes, index);
        refused = may(site, uid, directory, X_OK) ? NULL : "reach";
    }
    for (guint index = 0; refused == NULL && index < file->sides->len; index++) {
        refused = refusal(site, uid, snapshot_side(file, index), needs);
    }
    if (refused == NULL && file->ancestor != NULL) {
        refused = refusal(site, uid, file->ancestor, needs & NEED_READ);
    }
    return refused == NULL ||
           error_set(error, EPERM, "the user %u may not %s %s", uid, refused, file->path);
}

bool rights_check_users(struct site *site, const GArray *users, const struct snapshot *file,
                        unsigned needs, GError **error)
{
    bool allowed = true;
    for (guint index = 0; allowed && index < users->len; index++) {
        allowed = check_user(site, g_array_index(users, uint32_t, index), file, needs, true, error);
    }
    return allowed;
}

bool rights_check(struct site *site, const GArray *authors, const struct snapshot *conflict,
                  const struct snapshot *file, unsigned needs, GError **error)
{
    bool allowed = rights_check_users(site, authors, file, needs, error);
    for (guint index = 0; allowed && index < conflict->sides->len; index++) {
        const struct attributes *owned = &snapshot_side(conflict, index)->file;
        /* A file is its owner's to have merged, whoever owns the directories above it. */
        allowed =
            owned->type == 0 || check_user(site, owned->uid, file, needs, file != conflict, error);
    }
    return allowed;
}

bool rights_check_readers(const struct snapshot *file, GError **error)
{
    const struct attributes *shared = NULL;
    bool groups_differ = false;
    for (guint index = 0; index < file->sides->len; index++) {
        const struct attributes *side = &snapshot_side(file, index)->file;
        if (side->type == 0 || (side->mode & S_IROTH)) {
            continue;
        }
        if (!(side->mode & S_IRGRP)) {
            return true;
        }
        groups_differ |= shared != NULL && shared->gid != side->gid;
        shared = side;
    }
    return !groups_differ ||
           error_set(error, ERROR_DECLINED, "the versions of %s are private to different groups",
                     file->path);
}
