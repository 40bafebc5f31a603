#include "replica/model/record.h"

bool place_equal(const struct place *left, const struct place *right)
{
    return left->parent == right->parent && g_strcmp0(left->name, right->name) == 0;
}

guint place_hash(const void *pointer)
{
    const struct place *place = pointer;
    return g_str_hash(place->name) * 31 + g_int64_hash(&place->parent);
}

gboolean place_matches(const void *left, const void *right)
{
    return place_equal(left, right);
}

struct fact *fact_new(const struct fact *model)
{
    struct fact *fact = g_rc_box_dup(sizeof *model, (struct fact *)model);
    fact->place.name = g_strdup(model->place.name);
    fact->origin.name = g_strdup(model->origin.name);
    fact->vector = vector_copy(&model->vector);
    fact->seen = vector_copy(&model->seen);
    fact->data = model->data == NULL ? NULL : g_bytes_ref(model->data);
    return fact;
}

struct fact *fact_ref(const struct fact *fact)
{
    return g_rc_box_acquire((struct fact *)fact);
}

static void fact_clear(void *pointer)
{
    struct fact *fact = pointer;
    g_free(fact->place.name);
    g_free(fact->origin.name);
    vector_clear(&fact->vector);
    vector_clear(&fact->seen);
    g_clear_pointer(&fact->data, g_bytes_unref);
}

void fact_unref(struct fact *fact)
{
    if (fact != NULL) {
        g_rc_box_release_full(fact, fact_clear);
    }
}

/* Orders two statements of one dot. The greater one wins a join. */
static int fact_compare(const struct fact *left, const struct fact *right)
{
    if (left == right) {
        return 0;
    }
    if (left->revision != right->revision) {
        return left->revision > right->revision ? 1 : -1;
    }
    g_autoptr(GBytes) left_bytes = fact_encode(left);
    g_autoptr(GBytes) right_bytes = fact_encode(right);
    return g_bytes_compare(left_bytes, right_bytes);
}

static const struct fact *fact_at(const struct record *record, guint index)
{
    return index < record->facts->len ? record->facts->pdata[index] : NULL;
}

struct record *record_new(uint64_t id, uint32_t kind)
{
    struct record *record = g_new0(struct record, 1);
    record->id = id;
    record->kind = kind;
    record->facts = g_ptr_array_new_with_free_func((GDestroyNotify)fact_unref);
    return record;
}

struct record *record_copy(const struct record *record)
{
    struct record *copy = record_new(record->id, record->kind);
    copy->known = vector_copy(&record->known);
    for (guint index = 0; index < record->facts->len; index++) {
        g_ptr_array_add(copy->facts, fact_ref(fact_at(record, index)));
    }
    return copy;
}

void record_free(struct record *record)
{
    if (record != NULL) {
        vector_clear(&record->known);
        g_ptr_array_unref(record->facts);
        g_free(record);
    }
}

bool record_equal(const struct record *left, const struct record *right)
{
    if (left->id != right->id || left->kind != right->kind ||
        left->facts->len != right->facts->len || !vector_equal(&left->known, &right->known)) {
        return false;
    }
    for (guint index = 0; index < left->facts->len; index++) {
        if (fact_compare(fact_at(left, index), fact_at(right, index)) != 0) {
            return false;
        }
    }
    return true;
}

struct record *record_join(const struct record *left, const struct record *right)
{
    struct record *joined = record_new(left->id, MAX(left->kind, right->kind));
    joined->known = vector_copy(&left->known);
    vector_merge(&joined->known, &right->known);

    guint left_index = 0;
    guint right_index = 0;
    for (;;) {
        const struct fact *ours = fact_at(left, left_index);
        const struct fact *theirs = fact_at(right, right_index);
        const struct fact *kept = NULL;
        if (ours != NULL && theirs != NULL && dot_equal(ours->dot, theirs->dot)) {
            kept = fact_compare(ours, theirs) >= 0 ? ours : theirs;
            left_index++;
            right_index++;
        } else if (ours != NULL && (theirs == NULL || dot_compare(ours->dot, theirs->dot) < 0)) {
            kept = vector_covers(&right->known, ours->dot) ? NULL : ours;
            left_index++;
        } else if (theirs != NULL) {
            kept = vector_covers(&left->known, theirs->dot) ? NULL : theirs;
            right_index++;
        } else {
            return joined;
        }
        if (kept != NULL) {
            g_ptr_array_add(joined->facts, fact_ref(kept));
        }
    }
}

/* The index that the dot has, or would have, among the facts. */
static guint position_of(const struct record *record, struct dot dot)
{
    guint low = 0;
    guint high = record->facts->len;
    while (low < high) {
        guint middle = low + (high - low) / 2;
        if (dot_compare(fact_at(record, middle)->dot, dot) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

const struct fact *record_find(const struct record *record, struct dot dot)
{
    const struct fact *fact = fact_at(record, position_of(record, dot));
    return fact != NULL && dot_equal(fact->dot, dot) ? fact : NULL;
}

const struct fact *record_add(struct record *record, const struct fact *model)
{
    struct fact *fact = fact_new(model);
    g_ptr_array_insert(record->facts, (gint)position_of(record, fact->dot), fact);
    vector_add(&record->known, fact->dot);
    return fact;
}

void record_amend(struct record *record, const struct fact *model)
{
    if (record_find(record, model->dot) == NULL) {
        return;
    }
    guint position = position_of(record, model->dot);
    struct fact *old = record->facts->pdata[position];
    struct fact *amended = fact_new(model);
    amended->revision = old->revision + 1;
    record->facts->pdata[position] = amended;
    fact_unref(old);
}

void record_drop(struct record *record, struct dot dot)
{
    if (record_find(record, dot) != NULL) {
        g_ptr_array_remove_index(record->facts, position_of(record, dot));
    }
}

void record_filter(struct record *record, bool (*keep)(const struct fact *, const void *context),
                   const void *context)
{
    for (guint index = record->facts->len; index-- > 0;) {
        if (!keep(fact_at(record, index), context)) {
            g_ptr_array_remove_index(record->facts, index);
        }
    }
}

static bool is_of_other_kind(const struct fact *fact, const void *kind)
{
    return fact->kind != *(const enum fact_kind *)kind;
}

void record_drop_kind(struct record *record, enum fact_kind kind)
{
    record_filter(record, is_of_other_kind, &kind);
}

const struct fact *record_next(const struct record *record, enum fact_kind kind, guint *index)
{
    while (*index < record->facts->len) {
        const struct fact *fact = fact_at(record, (*index)++);
        if (fact->kind == kind) {
            return fact;
        }
    }
    return NULL;
}

const struct fact *record_latest(const struct record *record, enum fact_kind kind)
{
    for (guint index = record->facts->len; index-- > 0;) {
        if (fact_at(record, index)->kind == kind) {
            return fact_at(record, index);
        }
    }
    return NULL;
}

uint64_t record_derive_id(uint64_t first, uint64_t second, const char *text)
{
    const uint64_t numbers[] = {GUINT64_TO_BE(first), GUINT64_TO_BE(second)};
    g_autoptr(GChecksum) checksum = g_checksum_new(G_CHECKSUM_SHA256);
    g_checksum_update(checksum, (const guchar *)numbers, sizeof numbers);
    g_checksum_update(checksum, (const guchar *)(text == NULL ? "" : text), -1);
    uint64_t digest[4];
    gsize length = sizeof digest;
    g_checksum_get_digest(checksum, (guint8 *)digest, &length);
    /* The high bit that is set keeps it clear of the fixed ids. */
    return GUINT64_FROM_BE(digest[0]) >> 3 | ID_LIMIT >> 1;
}
