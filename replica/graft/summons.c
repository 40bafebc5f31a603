#include "replica/graft/summons.h"

#include "replica/selective/pins.h"
#include "replica/state.h"
#include "replica/store/entries.h"
#include "replica/wait.h"

/* For so long a failure answers every call at once. */
#define FAILURE_TIME (2 * SECOND)

struct attempt {
    struct summons summons;
    GError *failure; /* of the latest that has ended */
    int64_t failed_at;
    struct wait *wait; /* NULL once it is answered */
};

static int code_of(const GError *failure)
{
    return failure->code == EACCES ? EACCES : EHOSTUNREACH;
}

static void end_wait(struct attempt *attempt, int code)
{
    if (attempt->wait != NULL) {
        wait_end(attempt->wait, code);
        g_clear_pointer(&attempt->wait, wait_unref);
    }
}

static void attempt_free(void *pointer)
{
    struct attempt *attempt = pointer;
    end_wait(attempt, 0);
    g_clear_error(&attempt->failure);
    g_free(attempt);
}

GHashTable *summons_new_table(void)
{
    return g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, attempt_free);
}

int summons_issue(struct site *site, uint64_t via, uint64_t volume)
{
    struct attempt *attempt = g_hash_table_lookup(site->summonses, &volume);
    if (attempt == NULL) {
        attempt = g_new0(struct attempt, 1);
        attempt->summons.volume = volume;
        g_hash_table_insert(site->summonses, &attempt->summons.volume, attempt);
    }
    if (attempt->failure != NULL &&
        environment_steady_time(site->environment) < attempt->failed_at + FAILURE_TIME) {
        return code_of(attempt->failure);
    }
    if (attempt->wait == NULL) {
        attempt->summons.via = via;
        attempt->wait = wait_new();
        site->records_changed = true;
    }
    site->last_summoned = volume;
    return EINPROGRESS;
}

struct wait *summons_latest_wait(struct site *site)
{
    return ((struct attempt *)g_hash_table_lookup(site->summonses, &site->last_summoned))->wait;
}

static int compare_volumes(const void *left, const void *right)
{
    uint64_t left_volume = ((const struct summons *)left)->volume;
    uint64_t right_volume = ((const struct summons *)right)->volume;
    return (left_volume > right_volume) - (left_volume < right_volume);
}

GArray *summons_list(struct site *site)
{
    GArray *list = g_array_new(FALSE, FALSE, sizeof(struct summons));
    GHashTableIter iterator;
    g_hash_table_iter_init(&iterator, site->summonses);
    for (void *value = NULL; g_hash_table_iter_next(&iterator, NULL, &value);) {
        const struct attempt *attempt = value;
        if (attempt->wait != NULL) {
            g_array_append_val(list, attempt->summons);
        }
    }
    g_array_sort(list, compare_volumes);
    return list;
}

void summons_answer(struct site *site, uint64_t volume, const GError *failure)
{
    struct attempt *attempt = g_hash_table_lookup(site->summonses, &volume);
    if (attempt != NULL && failure != NULL) {
        g_clear_error(&attempt->failure);
        attempt->failure = g_error_copy(failure);
        attempt->failed_at = environment_steady_time(site->environment);
        end_wait(attempt, code_of(failure));
    } else {
        g_hash_table_remove(site->summonses, &volume);
    }
}

void summons_release_all(struct site *site)
{
    GHashTableIter iterator;
    g_hash_table_iter_init(&iterator, site->summonses);
    for (void *attempt = NULL; g_hash_table_iter_next(&iterator, NULL, &attempt);) {
        end_wait(attempt, EWOULDBLOCK);
    }
}

const char *summons_problem(struct site *site, uint64_t volume)
{
    const struct attempt *attempt = g_hash_table_lookup(site->summonses, &volume);
    return attempt != NULL && attempt->failure != NULL ? attempt->failure->message : NULL;
}

bool summons_take_use(struct replica *replica)
{
    bool was_used = replica->was_used;
    replica->was_used = false;
    return was_used;
}

static bool has_local_names(struct replica *replica)
{
    AUTO_ENTRY_WALK walk = {.shelf = &replica->shelf};
    for (const struct entry *entry; (entry = entry_walk_next(&walk)) != NULL;) {
        if (entry->version->flags & NAME_HELD) {
            return true;
        }
    }
    return false;
}

static bool is_way_to_another(const struct replica *replica)
{
    const GPtrArray *replicas = replica->site->replicas;
    for (guint index = 0; index < replicas->len; index++) {
        if (((const struct replica *)replicas->pdata[index])->via == replica->id) {
            return true;
        }
    }
    return false;
}

bool summons_can_dismiss(struct replica *replica)
{
    return !replica->was_used && !replica_has_pins(replica) && !is_way_to_another(replica) &&
           !has_local_names(replica);
}
