#include "replica/sync/first_copy.h"

#include "replica/sync/intake.h"

/* A step merges about as many records as a page of a listing holds. */
#define RECORD_BYTES 256

struct steps {
    struct pull *pull;
    struct store *store;
    guint size;
    GArray *rows; /* of struct staged, for the next merge */
};

static char *key_of(uint64_t volume)
{
    return g_strdup_printf("sync.copying.%" G_GINT64_MODIFIER "x", volume);
}

bool first_copy_is_partial(struct store *store, uint64_t volume)
{
    g_autofree char *key = key_of(volume);
    return store_get_number(store, key) != 0;
}

void first_copy_end(struct store *store, uint64_t volume)
{
    g_autofree char *key = key_of(volume);
    if (store_get_number(store, key) != 0) {
        store_set_number(store, key, 0);
    }
}

static bool needs_steps(const struct steps *steps)
{
    const struct bookmark *bookmark = &steps->pull->bookmark;
    struct replica *replica = bookmark->merged_run == 0 && !steps->pull->incomplete
                                  ? membership_enter(steps->pull->share->membership)
                                  : NULL;
    if (!replica) {
        return false;
    }
    bool needs =
        (replica_is_blank(replica) || first_copy_is_partial(steps->store, bookmark->volume)) &&
        stage_exceeds(steps->store, bookmark->id, steps->size);
    return site_leave(steps->pull->share->engine->site, NULL) == 0 && needs;
}

/* A record whose content has not come is left for the pull's last merge. */
static void merge_if_ready(struct pull *pull, struct replica *replica, struct merge *merge,
                           const struct record *record)
{
    g_autoptr(GArray) contents = g_array_new(FALSE, FALSE, sizeof(struct content));
    pull_wanted_contents(pull, replica, record, contents);
    if (contents->len == 0) {
        merge_record(merge, record);
        stage_mark_merged(pull->share->engine->store, pull->bookmark.id, record->id);
    }
}

static bool merge_rows(struct steps *steps, GError **error)
{
    struct pull *pull = steps->pull;
    struct replica *replica = membership_enter(pull->share->membership);
    if (!replica) {
        return engine_store_error(pull->share->engine, EIO, error);
    }
    g_autofree char *key = key_of(pull->bookmark.volume);
    store_allow_interruption(steps->store);
    store_set_number(steps->store, key, 1);
    struct merge *merge =
        merge_begin(replica, share_origin(pull->share, pull->bookmark.epoch), pull->writers);
    for (guint i = 0; i < steps->rows->len; i++) {
        struct record *record = staged_decode(&g_array_index(steps->rows, struct staged, i));
        merge_if_ready(pull, replica, merge, record);
        record_free(record);
    }
    merge_finish(merge, NULL);
    g_array_set_size(steps->rows, 0);
    return engine_commit(pull->share->engine, error);
}

/* To hold a member's progress must mean to hold all that it had. */
static bool belongs_to_pass(const struct staged *staged, bool files)
{
    struct record *record = staged_decode(staged);
    bool belongs = record && record->kind != RECORD_PROGRESS &&
                   files == (record_is_object(record) && record->kind != RECORD_DIRECTORY);
    record_free(record);
    return belongs;
}

/* All else goes first and at once: a file without its directory would be taken for an orphan. */
static bool run_pass(struct steps *steps, bool files, GError **error)
{
    for (uint64_t after = 0;;) {
        if (!store_check_running(steps->store, error)) {
            return false;
        }
        store_begin(steps->store, STORE_READ);
        g_autoptr(GArray) rows = stage_read(steps->store, steps->pull->bookmark.id, after);
        int code = store_end(steps->store, NULL);
        if (code != 0) {
            return engine_store_error(steps->pull->share->engine, code, error);
        }
        if (rows->len == 0) {
            return merge_rows(steps, error);
        }
        for (guint i = 0; i < rows->len; i++) {
            struct staged staged = g_array_index(rows, struct staged, i);
            after = staged.arrival;
            if (belongs_to_pass(&staged, files)) {
                g_bytes_ref(staged.encoded);
                g_array_append_val(steps->rows, staged);
            }
            if (files && steps->rows->len >= steps->size && !merge_rows(steps, error)) {
                return false;
            }
        }
    }
}

bool first_copy_advance(struct pull *pull, GError **error)
{
    struct engine *engine = pull->share->engine;
    g_autoptr(GArray) rows = stage_new_rows();
    struct steps steps = {pull, engine->store, 1 + engine->options.page_bytes / RECORD_BYTES, rows};
    if (!needs_steps(&steps)) {
        return true;
    }
    bool done = run_pass(&steps, false, error) && run_pass(&steps, true, error);
    membership_touch(pull->share->membership);
    return done;
}
