#include "resolvers/rights.h"

#include "replica/fs/permissions.h"
#include "replica/ids.h"

#include <grp.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#define GROUPS_MAX 1024
#define NO_GROUP UINT32_MAX

static bool has_user(const GArray *users, uint32_t uid)
{
    for (guint index = 0; index < users->len; index++) {
        if (g_array_index(users, struct user, index).uid == uid) {
            return true;
        }
    }
    return false;
}

static void add_user(GArray *users, uint32_t uid, uint32_t gid)
{
    struct user user = {uid, gid};
    if (!has_user(users, uid)) {
        g_array_append_val(users, user);
    }
}

void rights_add_authors(GArray *authors, const struct version_side *side)
{
    add_user(authors, side->file.uid, side->file.gid);
    add_user(authors, side->writer, NO_GROUP);
}

static bool is_member(struct site *site, const struct user *user, uint32_t gid)
{
    struct passwd account;
    struct passwd *found = NULL;
    char strings[4096];
    getpwuid_r(site_local_id(site, ID_USER, user->uid), &account, strings, sizeof strings, &found);
    if (found == NULL) {
        return gid == user->gid;
    }
    gid_t groups[GROUPS_MAX];
    int count = GROUPS_MAX;
    getgrouplist(account.pw_name, account.pw_gid, groups, &count);
    gid_t wanted = site_local_id(site, ID_GROUP, gid);
    for (int index = 0; index < MIN(count, GROUPS_MAX); index++) {
        if (groups[index] == wanted) {
            return true;
        }
    }
    return false;
}

/* The user as a caller, with the one group that matters for this file. */
static struct caller caller_for(struct site *site, const struct user *user,
                                const struct attributes *file)
{
    bool group_matters =
        user->uid != 0 && user->uid != file->uid && (file->mode >> 3 & 7) != (file->mode & 7);
    bool is_in_group = group_matters && is_member(site, user, file->gid);
    return (struct caller){.uid = user->uid, .gid = is_in_group ? file->gid : NO_GROUP};
}

static bool may(struct site *site, const struct user *user, const struct attributes *file, int bits)
{
    struct caller caller = caller_for(site, user, file);
    return user->uid == file->uid || permits(&caller, file, bits);
}

/* What the user may not do to the side, or NULL. */
static const char *refusal(struct site *site, const struct user *user,
                           const struct version_side *side, unsigned needs)
{
    const struct attributes *file = &side->file;
    if (file->type == 0) {
        return NULL;
    }
    if ((needs & NEED_READ) && !may(site, user, file, R_OK)) {
        return "read";
    }
    /* A write by another user would have cost the file these bits. */
    bool is_privileged = (file->mode & (S_ISUID | S_ISGID)) && file->type == FILE_REGULAR &&
                         user->uid != 0 && user->uid != file->uid;
    if ((needs & NEED_WRITE) && (is_privileged || !may(site, user, file, W_OK))) {
        return "change";
    }
    struct caller caller = caller_for(site, user, &side->parent);
    return (needs & NEED_RENAME) && permissions_check_unlink(&caller, &side->parent, file) != 0
               ? "rename"
               : NULL;
}

static bool check_user(struct site *site, const struct user *user, const struct snapshot *file,
                       unsigned needs, bool must_reach, GError **error)
{
    const char *refused = NULL;
    for (guint index = 0; must_reach && refused == NULL && index < file->way->len; index++) {
        const struct attributes *directory = &g_array_index(file->way, struct attributes, index);
        refused = may(site, user, directory, X_OK) ? NULL : "reach";
    }
    for (guint index = 0; refused == NULL && index < file->sides->len; index++) {
        refused = refusal(site, user, snapshot_side(file, index), needs);
    }
    if (refused == NULL && file->ancestor != NULL) {
        refused = refusal(site, user, file->ancestor, needs & NEED_READ);
    }
    return refused == NULL ||
           error_set(error, EPERM, "the user %u may not %s %s", user->uid, refused, file->path);
}

bool rights_check_users(struct site *site, const GArray *users, const struct snapshot *file,
                        unsigned needs, GError **error)
{
    bool allowed = true;
    for (guint index = 0; allowed && index < users->len; index++) {
        allowed =
            check_user(site, &g_array_index(users, struct user, index), file, needs, true, error);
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
        allowed = owned->type == 0 || check_user(site, &(struct user){owned->uid, owned->gid}, file,
                                                 needs, file != conflict, error);
    }
    return allowed;
}
