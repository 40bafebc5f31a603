#include "nfsd/lock_table.h"

#include "base/environment.h"

#include <string.h>
#include <xxhash.h>

/* Waits and shares count too. */
#define LOCKS_MAX 32768
#define LOCKS_PER_HOST 8192
#define LOCKS_PER_FILE 2048

#define GIVE_UP_COUNTS 1024

struct file {
    struct handle handle; /* first, as the key */
    GPtrArray *locks;     /* the oldest first */
};

struct host {
    struct in6_addr address; /* first, as the key */
    size_t count;
};

struct lock_table {
    GMutex mutex;
    GHashTable *files;
    GHashTable *hosts;
    GHashTable *offers; /* locks, by ticket */
    size_t count;
    _Atomic unsigned give_ups[GIVE_UP_COUNTS]; /* by a hash of the owner */
    offer_function *offer;
    void *context;
};

static guint hash_file(const void *key)
{
    return g_int64_hash(&((const struct handle *)key)->id);
}

static gboolean equal_files(const void *left_key, const void *right_key)
{
    const struct handle *left = left_key;
    const struct handle *right = right_key;
    return left->id == right->id && left->volume == right->volume && left->space == right->space;
}

static void free_file(void *data)
{
    struct file *file = data;
    g_ptr_array_unref(file->locks);
    g_free(file);
}

static guint hash_host(const void *key)
{
    return (guint)XXH3_64bits(key, sizeof(struct in6_addr));
}

static gboolean equal_hosts(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct in6_addr)) == 0;
}

struct lock_table *lock_table_new(offer_function *offer, void *context)
{
    struct lock_table *table = g_new0(struct lock_table, 1);
    g_mutex_init(&table->mutex);
    table->files = g_hash_table_new_full(hash_file, equal_files, free_file, NULL);
    table->hosts = g_hash_table_new_full(hash_host, equal_hosts, g_free, NULL);
    table->offers = g_hash_table_new(g_int64_hash, g_int64_equal);
    table->offer = offer;
    table->context = context;
    return table;
}

void lock_table_free(struct lock_table *table)
{
    g_hash_table_unref(table->offers);
    g_hash_table_unref(table->hosts);
    g_hash_table_unref(table->files);
    g_mutex_clear(&table->mutex);
    g_free(table);
}

static bool has_room(const struct lock_table *table, const GPtrArray *locks,
                     const struct lock *lock)
{
    const struct host *host = g_hash_table_lookup(table->hosts, &lock->client.host);
    return table->count < LOCKS_MAX && locks->len < LOCKS_PER_FILE &&
           (host == NULL || host->count < LOCKS_PER_HOST);
}

static struct lock *add(struct lock_table *table, GPtrArray *locks, const struct lock *lock)
{
    struct host *host = g_hash_table_lookup(table->hosts, &lock->client.host);
    if (host == NULL) {
        host = g_memdup2(&(struct host){.address = lock->client.host}, sizeof *host);
        g_hash_table_add(table->hosts, host);
    }
    host->count++;
    table->count++;
    struct lock *copy = g_memdup2(lock, sizeof *lock);
    g_ptr_array_add(locks, copy);
    return copy;
}

static void drop(struct lock_table *table, GPtrArray *locks, struct lock *lock)
{
    struct host *host = g_hash_table_lookup(table->hosts, &lock->client.host);
    if (--host->count == 0) {
        g_hash_table_remove(table->hosts, host);
    }
    if (lock->kind == LOCK_OFFERED) {
        g_hash_table_remove(table->offers, &lock->ticket);
    }
    table->count--;
    g_ptr_array_remove(locks, lock);
}

static struct lock *find(const GPtrArray *locks, const struct lock *wanted,
                         bool (*matches)(const struct lock *present, const struct lock *wanted))
{
    for (guint index = 0; index < locks->len; index++) {
        if (matches(locks->pdata[index], wanted)) {
            return locks->pdata[index];
        }
    }
    return NULL;
}

static bool is_replaced_by(const struct lock *present, const struct lock *wanted)
{
    return present->kind == wanted->kind && lock_overlaps(present, wanted) &&
           lock_same_owner(present, wanted);
}

static bool is_split_by(const struct lock *present, const struct lock *wanted)
{
    return present->first < wanted->first && present->last > wanted->last &&
           is_replaced_by(present, wanted);
}

/* Takes the range out of what its owner holds. A share covers the whole file. */
static void carve(struct lock_table *table, GPtrArray *locks, const struct lock *range)
{
    for (struct lock *lock; (lock = find(locks, range, is_replaced_by)) != NULL;) {
        if (is_split_by(lock, range)) {
            add(table, locks, lock)->first = range->last + 1;
        }
        if (lock->first < range->first) {
            lock->last = range->first - 1;
        } else if (lock->last > range->last) {
            lock->first = range->last + 1;
        } else {
            drop(table, locks, lock);
        }
    }
}

static void hold(struct lock_table *table, GPtrArray *locks, struct lock lock)
{
    carve(table, locks, &lock);
    for (struct lock *next; (next = find(locks, &lock, lock_continues)) != NULL;) {
        lock.first = MIN(lock.first, next->first);
        lock.last = MAX(lock.last, next->last);
        drop(table, locks, next);
    }
    add(table, locks, &lock);
}

static void accept_offer(struct lock_table *table, GPtrArray *locks, struct lock *offer)
{
    struct lock lock = *offer;
    lock.kind = LOCK_HELD;
    drop(table, locks, offer);
    hold(table, locks, lock);
}

static bool is_offer_under(const struct lock *present, const struct lock *wanted)
{
    return present->kind == LOCK_OFFERED && lock_overlaps(present, wanted) &&
           lock_same_owner(present, wanted);
}

/* A client's next call can overtake its answer to an offer. */
static void accept_offers_under(struct lock_table *table, GPtrArray *locks,
                                const struct lock *wanted)
{
    for (struct lock *offer; (offer = find(locks, wanted, is_offer_under)) != NULL;) {
        accept_offer(table, locks, offer);
    }
}

static bool is_excluded(const GPtrArray *locks, const struct lock *wanted)
{
    for (guint index = 0; index < locks->len; index++) {
        if (lock_excludes(locks->pdata[index], wanted)) {
            return true;
        }
    }
    return false;
}

/* Tickets cannot be guessed, since whoever has one can answer for the client. */
static void make_offers(struct lock_table *table, GPtrArray *locks)
{
    for (guint index = 0; index < locks->len; index++) {
        struct lock *lock = locks->pdata[index];
        if (lock->kind != LOCK_WAITING || is_excluded(locks, lock)) {
            continue;
        }
        lock->ticket = environment_random_id(&environment_system);
        if (table->offer(table->context, lock)) {
            lock->kind = LOCK_OFFERED;
            g_hash_table_insert(table->offers, &lock->ticket, lock);
        }
    }
}

/* Takes the mutex, which `finish` lets go. */
static struct file *begin(struct lock_table *table, const struct lock *wanted)
{
    g_mutex_lock(&table->mutex);
    struct file *file = g_hash_table_lookup(table->files, &wanted->file);
    if (file == NULL) {
        file = g_new(struct file, 1);
        *file = (struct file){wanted->file, g_ptr_array_new_with_free_func(g_free)};
        g_hash_table_add(table->files, file);
    }
    return file;
}

static nlm4_status finish(struct lock_table *table, struct file *file, nlm4_status status)
{
    make_offers(table, file->locks);
    if (file->locks->len == 0) {
        g_hash_table_remove(table->files, file);
    }
    g_mutex_unlock(&table->mutex);
    return status;
}

nlm4_status lock_table_test(struct lock_table *table, const struct lock *wanted,
                            struct lock *holder)
{
    struct file *file = begin(table, wanted);
    const struct lock *rival = find(file->locks, wanted, lock_excludes);
    if (rival != NULL) {
        *holder = *rival;
    }
    return finish(table, file, rival != NULL ? NLM4_DENIED : NLM4_GRANTED);
}

static nlm4_status enqueue(struct lock_table *table, GPtrArray *locks, const struct lock *wanted)
{
    struct lock *wait = find(locks, wanted, lock_is_wait_for);
    if (wait == NULL && !has_room(table, locks, wanted)) {
        return NLM4_DENIED_NOLOCKS;
    }
    wait = wait != NULL ? wait : add(table, locks, wanted);
    *wait = *wanted;
    wait->kind = LOCK_WAITING;
    return NLM4_BLOCKED;
}

static bool is_repeated_by(const struct lock *present, const struct lock *wanted)
{
    return present->first >= wanted->first && present->last <= wanted->last &&
           is_replaced_by(present, wanted);
}

static nlm4_status take(struct lock_table *table, GPtrArray *locks, const struct lock *wanted,
                        bool may_block)
{
    accept_offers_under(table, locks, wanted);
    if (is_excluded(locks, wanted)) {
        return may_block ? enqueue(table, locks, wanted) : NLM4_DENIED;
    }
    struct lock *wait = find(locks, wanted, lock_is_wait_for);
    if (wait != NULL) {
        drop(table, locks, wait);
    }
    if (!has_room(table, locks, wanted) && find(locks, wanted, is_repeated_by) == NULL) {
        return NLM4_DENIED_NOLOCKS;
    }
    hold(table, locks, *wanted);
    return NLM4_GRANTED;
}

static size_t count_index(const struct in6_addr *host, uint32_t process)
{
    return XXH3_64bits_withSeed(host, sizeof *host, process) % GIVE_UP_COUNTS;
}

unsigned lock_table_give_ups(struct lock_table *table, const struct in6_addr *host,
                             uint32_t process)
{
    return table->give_ups[count_index(host, process)];
}

nlm4_status lock_table_take(struct lock_table *table, const struct lock *wanted, bool may_block,
                            const unsigned *give_ups)
{
    struct file *file = begin(table, wanted);
    if (give_ups != NULL &&
        *give_ups != lock_table_give_ups(table, &wanted->client.host, wanted->process)) {
        return finish(table, file, NLM4_DENIED_GRACE_PERIOD);
    }
    return finish(table, file, take(table, file->locks, wanted, may_block));
}

static bool covers(const struct lock *present, const struct lock *wanted)
{
    return is_replaced_by(present, wanted) && present->exclusive == wanted->exclusive &&
           present->first <= wanted->first && present->last >= wanted->last;
}

nlm4_status lock_table_confirm(struct lock_table *table, const struct lock *wanted)
{
    struct file *file = begin(table, wanted);
    bool is_held = find(file->locks, wanted, covers) != NULL;
    return finish(table, file, is_held ? NLM4_GRANTED : NLM4_DENIED);
}

static struct file *begin_giving_up(struct lock_table *table, const struct lock *wanted)
{
    struct file *file = begin(table, wanted);
    table->give_ups[count_index(&wanted->client.host, wanted->process)]++;
    return file;
}

nlm4_status lock_table_release(struct lock_table *table, const struct lock *wanted)
{
    struct file *file = begin_giving_up(table, wanted);
    accept_offers_under(table, file->locks, wanted);
    if (!has_room(table, file->locks, wanted) && find(file->locks, wanted, is_split_by) != NULL) {
        return finish(table, file, NLM4_DENIED_NOLOCKS);
    }
    carve(table, file->locks, wanted);
    return finish(table, file, NLM4_GRANTED);
}

/* A refusal tells the client that it may hold the lock by now, and has to unlock. */
nlm4_status lock_table_cancel(struct lock_table *table, const struct lock *wanted)
{
    struct file *file = begin_giving_up(table, wanted);
    struct lock *wait = find(file->locks, wanted, lock_is_wait_for);
    if (wait == NULL) {
        return finish(table, file, NLM4_DENIED);
    }
    drop(table, file->locks, wait);
    return finish(table, file, NLM4_GRANTED);
}

static void forget_in(struct lock_table *table, GPtrArray *locks, const struct lock_client *client,
                      const int32_t *state)
{
    guint before = locks->len;
    for (guint index = locks->len; index-- > 0;) {
        struct lock *lock = locks->pdata[index];
        if (lock_belongs_to(lock, client) && (state == NULL || lock->state != *state)) {
            drop(table, locks, lock);
        }
    }
    if (locks->len < before) {
        make_offers(table, locks);
    }
}

void lock_table_forget(struct lock_table *table, const struct lock_client *client,
                       const int32_t *state)
{
    g_mutex_lock(&table->mutex);
    GHashTableIter files;
    g_hash_table_iter_init(&files, table->files);
    for (void *file; g_hash_table_contains(table->hosts, &client->host) &&
                     g_hash_table_iter_next(&files, &file, NULL);) {
        GPtrArray *locks = ((struct file *)file)->locks;
        forget_in(table, locks, client, state);
        if (locks->len == 0) {
            g_hash_table_iter_remove(&files);
        }
    }
    g_mutex_unlock(&table->mutex);
}

bool lock_table_knows(struct lock_table *table, const struct in6_addr *host)
{
    g_mutex_lock(&table->mutex);
    bool knows = g_hash_table_contains(table->hosts, host);
    g_mutex_unlock(&table->mutex);
    return knows;
}

bool lock_table_will_tell(struct lock_table *table, uint64_t ticket)
{
    g_mutex_lock(&table->mutex);
    struct lock *offer = g_hash_table_lookup(table->offers, &ticket);
    if (offer != NULL) {
        offer->times_told++;
    }
    g_mutex_unlock(&table->mutex);
    return offer != NULL;
}

/* A client that took an offer refuses its repeat, and its first answer may have been lost. */
void lock_table_settle(struct lock_table *table, uint64_t ticket, enum offer_outcome outcome)
{
    g_mutex_lock(&table->mutex);
    struct lock *offer = g_hash_table_lookup(table->offers, &ticket);
    if (offer == NULL) {
        g_mutex_unlock(&table->mutex);
        return;
    }
    struct file *file = g_hash_table_lookup(table->files, &offer->file);
    if (outcome == OFFER_TAKEN) {
        accept_offer(table, file->locks, offer);
    } else if (offer->times_told == (outcome == OFFER_REFUSED ? 1 : 0)) {
        drop(table, file->locks, offer);
    }
    finish(table, file, NLM4_GRANTED);
}
