#include "replica/store/writes.h"

struct range {
    size_t start;
    size_t end;
};

static void free_page(void *data)
{
    struct page *page = data;
    g_array_unref(page->ranges);
    g_free(page->bytes);
    g_free(page);
}

struct writes *writes_new(uint64_t size, size_t *total_memory)
{
    struct writes *writes = g_new(struct writes, 1);
    *writes = (struct writes){
        .pages = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free_page),
        .earlier_size = size,
        .cut = size,
        .size = size,
    };
    writes->total_memory = total_memory;
    return writes;
}

void writes_free(struct writes *writes)
{
    *writes->total_memory -= writes->memory;
    g_hash_table_unref(writes->pages);
    g_free(writes);
}

bool writes_are_empty(const struct writes *writes)
{
    return g_hash_table_size(writes->pages) == 0 && writes->cut == writes->earlier_size &&
           writes->size == writes->earlier_size;
}

static size_t leaf_length(const struct writes *writes, uint64_t leaf)
{
    return MIN(BLOCK_SIZE, writes->size - leaf * BLOCK_SIZE);
}

/* A page has room for its whole leaf, so that the memory counted is what a save will need. */
static struct page *obtain_page(struct writes *writes, uint64_t leaf)
{
    struct page *page = g_hash_table_lookup(writes->pages, &leaf);
    if (page == NULL) {
        page = g_new0(struct page, 1);
        page->leaf = leaf;
        page->ranges = g_array_new(FALSE, FALSE, sizeof(struct range));
        g_hash_table_insert(writes->pages, &page->leaf, page);
    }
    size_t length = leaf_length(writes, leaf);
    if (page->capacity < length) {
        size_t doubled = MIN(BLOCK_SIZE, 2 * page->capacity);
        size_t growth = MAX(length, doubled) - page->capacity;
        page->capacity += growth;
        page->bytes = g_realloc(page->bytes, page->capacity);
        writes->memory += growth;
        *writes->total_memory += growth;
    }
    return page;
}

static struct range *range_at(const struct page *page, unsigned index)
{
    return &g_array_index(page->ranges, struct range, index);
}

static void add_range(struct page *page, struct range added)
{
    unsigned first = 0;
    while (first < page->ranges->len && range_at(page, first)->end < added.start) {
        first++;
    }
    unsigned after = first;
    for (; after < page->ranges->len && range_at(page, after)->start <= added.end; after++) {
        added.start = MIN(added.start, range_at(page, after)->start);
        added.end = MAX(added.end, range_at(page, after)->end);
    }
    if (after > first) {
        g_array_remove_range(page->ranges, first, after - first);
    }
    g_array_insert_val(page->ranges, first, added);
}

void writes_put(struct writes *writes, uint64_t offset, const uint8_t *bytes, size_t count)
{
    if (count > 0) {
        writes->size = MAX(writes->size, offset + count);
    }
    for (struct span rest = {offset, count, (uint8_t *)bytes}; rest.count > 0;) {
        struct span part = span_take_leaf(&rest);
        struct page *page = obtain_page(writes, part.offset / BLOCK_SIZE);
        size_t start = part.offset % BLOCK_SIZE;
        memcpy(page->bytes + start, part.bytes, part.count);
        add_range(page, (struct range){start, start + part.count});
    }
}

static void clip_page(struct page *page, size_t length)
{
    unsigned kept = 0;
    for (; kept < page->ranges->len && range_at(page, kept)->start < length; kept++) {
        range_at(page, kept)->end = MIN(range_at(page, kept)->end, length);
    }
    g_array_set_size(page->ranges, kept);
}

static gboolean clip_or_drop(void *key G_GNUC_UNUSED, void *value, void *context)
{
    struct writes *writes = context;
    struct page *page = value;
    if (page->leaf * BLOCK_SIZE < writes->size) {
        clip_page(page, leaf_length(writes, page->leaf));
        return FALSE;
    }
    writes->memory -= page->capacity;
    *writes->total_memory -= page->capacity;
    return TRUE;
}

void writes_truncate(struct writes *writes, uint64_t size)
{
    bool shrinks = size < writes->size;
    writes->size = size;
    writes->cut = MIN(writes->cut, size);
    if (shrinks) {
        g_hash_table_foreach_remove(writes->pages, clip_or_drop, writes);
    }
}

static void put_page(void *key G_GNUC_UNUSED, void *value, void *writes)
{
    const struct page *page = value;
    for (unsigned index = 0; index < page->ranges->len; index++) {
        const struct range *range = range_at(page, index);
        writes_put(writes, page->leaf * BLOCK_SIZE + range->start, page->bytes + range->start,
                   range->end - range->start);
    }
}

void writes_merge(struct writes *writes, const struct writes *later)
{
    writes_truncate(writes, later->cut);
    writes_truncate(writes, later->size);
    g_hash_table_foreach(later->pages, put_page, writes);
}

static void read_unwritten(const struct writes *writes, struct span span, GArray *gaps)
{
    size_t earlier = span.offset < writes->cut ? MIN(span.count, writes->cut - span.offset) : 0;
    memset(span.bytes + earlier, 0, span.count - earlier);
    if (earlier > 0) {
        span.count = earlier;
        g_array_append_val(gaps, span);
    }
}

static void read_within_leaf(const struct writes *writes, const struct span *span, GArray *gaps)
{
    uint64_t leaf = span->offset / BLOCK_SIZE;
    const struct page *page = g_hash_table_lookup(writes->pages, &leaf);
    size_t skip = span->offset % BLOCK_SIZE;
    size_t done = 0;
    for (unsigned index = 0; page != NULL && index < page->ranges->len; index++) {
        size_t start = MAX(range_at(page, index)->start, skip);
        size_t end = MIN(range_at(page, index)->end, skip + span->count);
        if (start >= end) {
            continue;
        }
        struct span before = {span->offset + done, start - skip - done, span->bytes + done};
        read_unwritten(writes, before, gaps);
        if (span->bytes != page->bytes) {
            memcpy(span->bytes + (start - skip), page->bytes + start, end - start);
        }
        done = end - skip;
    }
    struct span after = {span->offset + done, span->count - done, span->bytes + done};
    read_unwritten(writes, after, gaps);
}

void writes_read(const struct writes *writes, const struct span *span, GArray *gaps)
{
    for (struct span rest = *span; rest.count > 0;) {
        struct span part = span_take_leaf(&rest);
        read_within_leaf(writes, &part, gaps);
    }
}

static int compare_spans(const void *left, const void *right)
{
    uint64_t left_offset = ((const struct span *)left)->offset;
    uint64_t right_offset = ((const struct span *)right)->offset;
    return (left_offset > right_offset) - (left_offset < right_offset);
}

GArray *writes_changed_leaves(struct writes *writes)
{
    /* A cut within a leaf changes it, though nothing was written there. */
    if (writes->cut < writes->earlier_size && writes->cut % BLOCK_SIZE != 0) {
        obtain_page(writes, writes->cut / BLOCK_SIZE);
    }
    GArray *spans = g_array_new(FALSE, FALSE, sizeof(struct span));
    GHashTableIter iterator;
    void *key = NULL;
    g_hash_table_iter_init(&iterator, writes->pages);
    while (g_hash_table_iter_next(&iterator, &key, NULL)) {
        const struct page *page = obtain_page(writes, *(const uint64_t *)key);
        struct span span = {page->leaf * BLOCK_SIZE, leaf_length(writes, page->leaf), page->bytes};
        g_array_append_val(spans, span);
    }
    g_array_sort(spans, compare_spans);
    return spans;
}
