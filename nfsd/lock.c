#include "nfsd/lock.h"

#include <string.h>

static bool same_text(const struct lock_text *left, const struct lock_text *right)
{
    return left->length == right->length && memcmp(left->bytes, right->bytes, left->length) == 0;
}

static bool same_origin(const struct lock_client *left, const struct lock_client *right)
{
    return IN6_ARE_ADDR_EQUAL(&left->host, &right->host) && left->user == right->user;
}

/* Linux numbers its processes anew for each address of a server. */
static bool dialled_alike(const struct lock *left, const struct lock *right)
{
    struct in6_addr hosts[] = {address_host(&left->ends.near), address_host(&right->ends.near)};
    return IN6_ARE_ADDR_EQUAL(&hosts[0], &hosts[1]);
}

bool lock_same_owner(const struct lock *left, const struct lock *right)
{
    bool is_share = left->kind == LOCK_SHARE;
    return is_share == (right->kind == LOCK_SHARE) &&
           (is_share ? same_text(&left->owner, &right->owner) : left->process == right->process) &&
           same_origin(&left->client, &right->client) && dialled_alike(left, right) &&
           same_text(&left->client.name, &right->client.name);
}

bool lock_overlaps(const struct lock *left, const struct lock *right)
{
    return left->first <= right->last && right->first <= left->last;
}

static bool clashes(const struct lock *present, const struct lock *wanted)
{
    if (present->kind == LOCK_SHARE || wanted->kind == LOCK_SHARE) {
        return (present->deny & wanted->access) != 0 || (present->access & wanted->deny) != 0;
    }
    return present->kind != LOCK_WAITING && (present->exclusive || wanted->exclusive) &&
           lock_overlaps(present, wanted);
}

bool lock_excludes(const struct lock *present, const struct lock *wanted)
{
    return clashes(present, wanted) && !lock_same_owner(present, wanted);
}

bool lock_is_wait_for(const struct lock *present, const struct lock *wanted)
{
    return (present->kind == LOCK_WAITING || present->kind == LOCK_OFFERED) &&
           present->first == wanted->first && present->last == wanted->last &&
           present->exclusive == wanted->exclusive && lock_same_owner(present, wanted);
}

static bool comes_just_before(const struct lock *left, const struct lock *right)
{
    return right->first > 0 && left->last == right->first - 1;
}

bool lock_continues(const struct lock *left, const struct lock *right)
{
    return left->kind == LOCK_HELD && right->kind == LOCK_HELD &&
           (comes_just_before(left, right) || comes_just_before(right, left)) &&
           left->exclusive == right->exclusive && left->state == right->state &&
           lock_same_owner(left, right);
}

static bool starts_name(const struct lock_text *start, const struct lock_text *name)
{
    return start->length <= name->length &&
           g_ascii_strncasecmp(start->bytes, name->bytes, start->length) == 0 &&
           (start->length == name->length || name->bytes[start->length] == '.');
}

bool lock_belongs_to(const struct lock *lock, const struct lock_client *client)
{
    return same_origin(&lock->client, client) && (starts_name(&lock->client.name, &client->name) ||
                                                  starts_name(&client->name, &lock->client.name));
}

uint64_t lock_length(const struct lock *lock)
{
    return lock->last == UINT64_MAX ? 0 : lock->last - lock->first + 1;
}
