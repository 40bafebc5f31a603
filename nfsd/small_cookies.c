#include "nfsd/small_cookies.h"

#include <glib.h>

/* Stand-ins run from here to twice this, less the last, which some clients take for the end. */
#define FIRST_STAND_IN (UINT32_C(1) << 30)
#define STAND_INS (FIRST_STAND_IN - REMEMBERED)
#define REMEMBERED 65536

struct pair {
    uint64_t cookie; /* first, as the key */
    uint32_t stand_in;
};

struct small_cookies {
    GMutex lock;
    uint32_t next;
    GHashTable *by_cookie;
    struct pair pairs[REMEMBERED]; /* by stand-in */
};

/* A random start, so that a stand-in from before a restart is not taken for a new one. */
struct small_cookies *small_cookies_new(void)
{
    struct small_cookies *cookies = g_new0(struct small_cookies, 1);
    g_mutex_init(&cookies->lock);
    cookies->next = g_random_int() % STAND_INS;
    cookies->by_cookie = g_hash_table_new(g_int64_hash, g_int64_equal);
    return cookies;
}

void small_cookies_free(struct small_cookies *cookies)
{
    g_hash_table_unref(cookies->by_cookie);
    g_mutex_clear(&cookies->lock);
    g_free(cookies);
}

static const struct pair *add_pair(struct small_cookies *cookies, uint64_t cookie)
{
    struct pair *pair = &cookies->pairs[cookies->next % REMEMBERED];
    g_hash_table_remove(cookies->by_cookie, pair);
    *pair = (struct pair){cookie, FIRST_STAND_IN + cookies->next};
    g_hash_table_add(cookies->by_cookie, pair);
    cookies->next = (cookies->next + 1) % STAND_INS;
    return pair;
}

uint64_t small_cookies_shorten(struct small_cookies *cookies, uint64_t cookie)
{
    if (cookie < FIRST_STAND_IN) {
        return cookie;
    }
    g_mutex_lock(&cookies->lock);
    const struct pair *pair = g_hash_table_lookup(cookies->by_cookie, &cookie);
    uint32_t stand_in = (pair != NULL ? pair : add_pair(cookies, cookie))->stand_in;
    g_mutex_unlock(&cookies->lock);
    return stand_in;
}

bool small_cookies_restore(struct small_cookies *cookies, uint64_t *cookie)
{
    if (*cookie < FIRST_STAND_IN) {
        return true;
    }
    g_mutex_lock(&cookies->lock);
    struct pair pair = cookies->pairs[*cookie % REMEMBERED];
    g_mutex_unlock(&cookies->lock);
    bool is_known = pair.stand_in == *cookie;
    *cookie = pair.cookie;
    return is_known;
}
