#include "replica/store/batch.h"
#include "replica/store/content.h"
#include "replica/store/internal.h"
#include "replica/store/writes.h"

/* Three sheets, from the top: `writes`, `saving` while there is one, and `base`. */
struct draft {
    struct store *store;
    uint64_t volume;
    unsigned users;
    bool cancelled;
    struct content base;
    struct writes *saving;
    struct writes *writes;
};

/* One attempt to turn draft->saving into blocks. */
struct save {
    GArray *leaves; /* of struct span */
    size_t bytes;
    struct gather gather;
    struct batch batch;
};

struct draft *draft_new(struct store *store, uint64_t volume, const struct content *base)
{
    struct draft *draft = g_new(struct draft, 1);
    *draft = (struct draft){
        .store = store,
        .volume = volume,
        .users = 1,
        .base = *base,
        .writes = writes_new(base->size, &store->draft_bytes),
    };
    return draft;
}

struct draft *draft_ref(struct draft *draft)
{
    draft->users++;
    return draft;
}

void draft_unref(struct draft *draft)
{
    if (draft != NULL && --draft->users == 0) {
        writes_free(draft->writes);
        g_free(draft);
    }
}

void draft_cancel(struct draft *draft)
{
    draft->cancelled = true;
}

uint64_t draft_size(const struct draft *draft)
{
    return draft->writes->size;
}

bool draft_is_clean(const struct draft *draft)
{
    return draft->saving == NULL && writes_are_empty(draft->writes);
}

size_t draft_buffered(const struct draft *draft)
{
    return draft->writes->memory + (draft->saving != NULL ? draft->saving->memory : 0);
}

size_t draft_buffered_total(const struct store *store)
{
    return store->draft_bytes;
}

void draft_write(struct draft *draft, uint64_t offset, const void *bytes, size_t count)
{
    writes_put(draft->writes, offset, bytes, count);
}

void draft_truncate(struct draft *draft, uint64_t size)
{
    writes_truncate(draft->writes, size);
}

/* Fills in `spans` from one sheet of writes, and returns those of their parts that it lacks. */
static GArray *read_through(const struct writes *writes, const GArray *spans)
{
    GArray *gaps = g_array_new(FALSE, FALSE, sizeof(struct span));
    for (unsigned index = 0; index < spans->len; index++) {
        writes_read(writes, &g_array_index(spans, struct span, index), gaps);
    }
    return gaps;
}

static void gather_all(struct gather *gather, const GArray *spans)
{
    for (unsigned index = 0; index < spans->len; index++) {
        gather_add(gather, &g_array_index(spans, struct span, index));
    }
}

static void begin_save(struct draft *draft, struct save *save)
{
    draft->saving = draft->writes;
    draft->writes = writes_new(draft->saving->size, &draft->store->draft_bytes);
    save->leaves = writes_changed_leaves(draft->saving);
    save->bytes = 0;
    for (unsigned index = 0; index < save->leaves->len; index++) {
        save->bytes += g_array_index(save->leaves, struct span, index).count;
    }
    gather_init(&save->gather, draft->store, &draft->base);
    block_batch_init(&save->batch, draft->store, draft->volume);
}

/* Needs no lock: others read only the written parts of the pages, and this fills the rest. */
static int write_leaves(struct save *save)
{
    gather_load(&save->gather);
    if (save->gather.failed) {
        return 0;
    }
    for (unsigned index = 0; index < save->leaves->len; index++) {
        const struct span *leaf = &g_array_index(save->leaves, struct span, index);
        block_batch_add(&save->batch, &(struct block){
                                          .bytes = leaf->bytes,
                                          .length = block_trimmed_length(leaf->bytes, leaf->count),
                                      });
    }
    return block_batch_write(&save->batch);
}

static int write_leaves_paused(struct store *store, struct save *save)
{
    struct pause pause;
    int failure = store_pause(store, &pause);
    int code = failure == 0 ? write_leaves(save) : 0;
    store_resume(store, &pause);
    return code != 0 ? block_batch_failure(&save->batch, code) : failure;
}

/* Cutting a file short is a way to make room, though it stores the last leaf anew. */
static bool has_room(const struct draft *draft, const struct save *save)
{
    bool shrinks = draft->saving->size < draft->saving->earlier_size && save->leaves->len <= 1;
    return shrinks || save->bytes == 0 || save->bytes <= space_for_drafts(draft->store);
}

static int prepare_leaves(struct draft *draft, struct save *save, bool no_wait)
{
    if (!has_room(draft, save)) {
        return block_batch_failure(&save->batch, ENOSPC);
    }
    bool large = save->bytes > BATCH_INLINE_BYTES;
    if (large && no_wait) {
        return EWOULDBLOCK;
    }
    g_autoptr(GArray) gaps = read_through(draft->saving, save->leaves);
    gather_all(&save->gather, gaps);
    if (!large && !gather_is_pending(&save->gather)) {
        return write_leaves(save);
    }
    return no_wait ? EWOULDBLOCK : write_leaves_paused(draft->store, save);
}

static int replace_base(struct draft *draft, struct save *save)
{
    block_batch_insert_leaves(&save->batch);
    g_autofree struct leaf_change *changes = g_new(struct leaf_change, save->leaves->len + 1);
    for (unsigned index = 0; index < save->leaves->len; index++) {
        const struct block *block = &g_array_index(save->batch.blocks, struct block, index);
        uint64_t offset = g_array_index(save->leaves, struct span, index).offset;
        changes[index] = (struct leaf_change){offset / BLOCK_SIZE, block->hash, block->length};
    }
    struct tree_edit edit = {
        .volume = draft->volume,
        .kept_leaves = hash_tree_leaves(draft->saving->cut),
        .size = draft->saving->size,
        .changes = changes,
        .change_count = save->leaves->len,
    };
    struct content result;
    bool edited = hash_tree_edit(draft->store, &draft->base, &edit, &result);
    if (store_failure(draft->store) != 0) {
        return store_failure(draft->store);
    }
    if (edited) {
        draft->base = result;
    }
    return edited ? 0 : EIO;
}

static void end_save(struct draft *draft, struct save *save, bool saved)
{
    block_batch_clear(&save->batch);
    g_array_unref(save->leaves);
    if (saved) {
        writes_free(draft->saving);
    } else {
        writes_merge(draft->saving, draft->writes);
        writes_free(draft->writes);
        draft->writes = draft->saving;
    }
    draft->saving = NULL;
    pthread_cond_broadcast(&draft->store->changed);
}

static int save_writes(struct draft *draft, bool no_wait)
{
    struct save save;
    begin_save(draft, &save);
    int code = prepare_leaves(draft, &save, no_wait);
    int read_code = gather_finish(&save.gather);
    if (code == 0) {
        code = draft->cancelled ? ESTALE : read_code;
    }
    if (code == 0) {
        code = replace_base(draft, &save);
    }
    end_save(draft, &save, code == 0);
    return code;
}

static int save_in_turn(struct draft *draft, bool no_wait)
{
    while (draft->saving != NULL && !draft->cancelled) {
        int code = no_wait ? EWOULDBLOCK : store_wait(draft->store);
        if (code != 0) {
            return code;
        }
    }
    if (draft->cancelled) {
        return ESTALE;
    }
    return writes_are_empty(draft->writes) ? 0 : save_writes(draft, no_wait);
}

int draft_save(struct draft *draft, bool no_wait, struct content *saved)
{
    draft_ref(draft);
    int code = save_in_turn(draft, no_wait);
    if (code == 0) {
        *saved = draft->base;
    }
    draft_unref(draft);
    return code;
}

static void gather_under_draft(struct gather *gather, const struct draft *draft,
                               const struct span *span)
{
    g_autoptr(GArray) gaps = g_array_new(FALSE, FALSE, sizeof(struct span));
    writes_read(draft->writes, span, gaps);
    g_autoptr(GArray) deeper = draft->saving != NULL ? read_through(draft->saving, gaps) : NULL;
    gather_all(gather, deeper != NULL ? deeper : gaps);
}

static int load_paused(struct store *store, struct gather *gather, struct draft *draft)
{
    if (draft != NULL) {
        draft_ref(draft);
    }
    struct pause pause;
    int code = store_pause(store, &pause);
    if (code == 0) {
        gather_load(gather);
    }
    store_resume(store, &pause);
    if (code == 0 && draft != NULL && draft->cancelled) {
        code = ESTALE;
    }
    draft_unref(draft);
    return code;
}

int content_read(struct store *store, const struct content *content, struct draft *draft,
                 uint64_t offset, void *buffer, size_t count, bool no_wait)
{
    if (draft != NULL && draft->cancelled) {
        return ESTALE;
    }
    struct span span = {offset, count, buffer};
    struct gather gather;
    gather_init(&gather, store, draft != NULL ? &draft->base : content);
    if (draft != NULL) {
        gather_under_draft(&gather, draft, &span);
    } else {
        gather_add(&gather, &span);
    }
    int code = 0;
    if (gather_is_pending(&gather)) {
        code = no_wait ? EWOULDBLOCK : load_paused(store, &gather, draft);
    }
    int read_code = gather_finish(&gather);
    return code != 0 ? code : read_code;
}
