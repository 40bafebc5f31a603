#include "console/access.h"

#include "console/presence.h"

#include <openssl/crypto.h>

/* A login code or a session. */
struct grant {
    char *secret; /* NULL once it has been spent or closed */
    int64_t expires;
    unsigned number;
};

struct grants {
    struct grant slots[ACCESS_GRANTS_MAX];
    unsigned count; /* ever made */
};

struct access {
    const struct environment *environment;
    char *token;
    GMutex lock;
    struct grants codes;
    struct grants sessions;
    unsigned failures;
    int64_t window_end;
};

struct access *access_new(const char *token, const struct environment *environment)
{
    struct access *access = g_new0(struct access, 1);
    access->environment = environment;
    access->token = g_strdup(token);
    g_mutex_init(&access->lock);
    return access;
}

void access_free(struct access *access)
{
    if (access == NULL) {
        return;
    }
    for (size_t index = 0; index < ACCESS_GRANTS_MAX; index++) {
        g_free(access->codes.slots[index].secret);
        g_free(access->sessions.slots[index].secret);
    }
    g_mutex_clear(&access->lock);
    g_free(access->token);
    g_free(access);
}

static bool is_secret(const char *secret, const char *given)
{
    return secret != NULL && given != NULL && strlen(given) == strlen(secret) &&
           CRYPTO_memcmp(given, secret, strlen(secret)) == 0;
}

bool access_is_token(const struct access *access, const char *given)
{
    return is_secret(access->token, given);
}

/* Lifetimes go by the wall clock, because the steady one stands still while a laptop sleeps. */
static const struct grant *add_grant(struct access *access, struct grants *grants, int64_t lifetime)
{
    struct grant *grant = grants->slots;
    for (size_t index = 1; index < ACCESS_GRANTS_MAX && grant->secret != NULL; index++) {
        struct grant *other = &grants->slots[index];
        grant = other->secret == NULL || other->number < grant->number ? other : grant;
    }
    g_free(grant->secret);
    grant->secret = presence_new_secret(access->environment);
    grant->expires = environment_wall_time(access->environment) + lifetime;
    grant->number = ++grants->count;
    return grant;
}

static struct grant *find_grant(struct access *access, struct grants *grants, const char *given)
{
    int64_t now = environment_wall_time(access->environment);
    for (size_t index = 0; index < ACCESS_GRANTS_MAX; index++) {
        struct grant *grant = &grants->slots[index];
        if (is_secret(grant->secret, given) && now < grant->expires) {
            return grant;
        }
    }
    return NULL;
}

char *access_make_code(struct access *access)
{
    g_mutex_lock(&access->lock);
    char *code = g_strdup(add_grant(access, &access->codes, ACCESS_CODE_LIFETIME)->secret);
    g_mutex_unlock(&access->lock);
    return code;
}

bool access_spend_code(struct access *access, const char *code)
{
    g_mutex_lock(&access->lock);
    struct grant *grant = find_grant(access, &access->codes, code);
    if (grant != NULL) {
        g_clear_pointer(&grant->secret, g_free);
    }
    g_mutex_unlock(&access->lock);
    return grant != NULL;
}

char *access_open_session(struct access *access, unsigned *number)
{
    g_mutex_lock(&access->lock);
    const struct grant *grant = add_grant(access, &access->sessions, ACCESS_SESSION_LIFETIME);
    char *secret = g_strdup(grant->secret);
    *number = grant->number;
    g_mutex_unlock(&access->lock);
    return secret;
}

unsigned access_find_session(struct access *access, const char *secret)
{
    g_mutex_lock(&access->lock);
    const struct grant *grant = find_grant(access, &access->sessions, secret);
    unsigned number = grant != NULL ? grant->number : 0;
    g_mutex_unlock(&access->lock);
    return number;
}

void access_close_session(struct access *access, unsigned number)
{
    g_mutex_lock(&access->lock);
    for (size_t index = 0; index < ACCESS_GRANTS_MAX; index++) {
        if (access->sessions.slots[index].number == number) {
            g_clear_pointer(&access->sessions.slots[index].secret, g_free);
        }
    }
    g_mutex_unlock(&access->lock);
}

unsigned access_note_failure(struct access *access)
{
    g_mutex_lock(&access->lock);
    int64_t now = environment_steady_time(access->environment);
    if (now >= access->window_end) {
        access->window_end = now + ACCESS_FAILURE_WINDOW;
        access->failures = 0;
    }
    unsigned failures = ++access->failures;
    g_mutex_unlock(&access->lock);
    return failures;
}
