#include "nfsd/groups.h"

#include <grp.h>
#include <pwd.h>

#define PASSWD_ENTRY_MAX 16384
#define USUAL_GROUPS 32
#define USERS_MAX 4096
#define LIFETIME G_TIME_SPAN_MINUTE

G_STATIC_ASSERT(sizeof(gid_t) == sizeof(uint32_t));

struct group_cache {
    GMutex lock;
    GHashTable *answers; /* by uid */
};

struct answer {
    GArray *groups;
    int64_t expiry;
};

GArray *groups_of_user(uint32_t uid)
{
    char text[PASSWD_ENTRY_MAX];
    struct passwd entry;
    struct passwd *user = NULL;
    if (getpwuid_r(uid, &entry, text, sizeof text, &user) != 0 || user == NULL) {
        return NULL;
    }
    GArray *groups = g_array_new(FALSE, FALSE, sizeof(gid_t));
    int count = USUAL_GROUPS;
    while (count > (int)groups->len) {
        g_array_set_size(groups, (guint)count);
        if (getgrouplist(user->pw_name, user->pw_gid, (gid_t *)groups->data, &count) >= 0) {
            return g_array_set_size(groups, (guint)count);
        }
    }
    g_array_unref(groups);
    return NULL;
}

static GArray *share(GArray *groups)
{
    return groups == NULL ? NULL : g_array_ref(groups);
}

static void free_answer(void *data)
{
    struct answer *answer = data;
    g_clear_pointer(&answer->groups, g_array_unref);
    g_free(answer);
}

struct group_cache *group_cache_new(void)
{
    struct group_cache *cache = g_new0(struct group_cache, 1);
    g_mutex_init(&cache->lock);
    cache->answers = g_hash_table_new_full(NULL, NULL, NULL, free_answer);
    return cache;
}

void group_cache_free(struct group_cache *cache)
{
    g_hash_table_unref(cache->answers);
    g_mutex_clear(&cache->lock);
    g_free(cache);
}

static bool recall(struct group_cache *cache, uint32_t uid, GArray **groups)
{
    g_mutex_lock(&cache->lock);
    const struct answer *answer = g_hash_table_lookup(cache->answers, GUINT_TO_POINTER(uid));
    bool is_fresh = answer != NULL && g_get_monotonic_time() < answer->expiry;
    *groups = is_fresh ? share(answer->groups) : NULL;
    g_mutex_unlock(&cache->lock);
    return is_fresh;
}

static void remember(struct group_cache *cache, uint32_t uid, GArray *groups)
{
    struct answer *answer = g_new(struct answer, 1);
    *answer = (struct answer){share(groups), g_get_monotonic_time() + LIFETIME};
    g_mutex_lock(&cache->lock);
    if (g_hash_table_size(cache->answers) == USERS_MAX) {
        g_hash_table_remove_all(cache->answers);
    }
    g_hash_table_insert(cache->answers, GUINT_TO_POINTER(uid), answer);
    g_mutex_unlock(&cache->lock);
}

bool group_cache_find(struct group_cache *cache, uint32_t uid, bool may_wait, GArray **groups)
{
    if (recall(cache, uid, groups)) {
        return true;
    }
    if (may_wait) {
        *groups = groups_of_user(uid);
        remember(cache, uid, *groups);
    }
    return may_wait;
}
