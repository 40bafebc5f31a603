#include "tests/faults/platter.h"

#include <string.h>

#define SECTOR ((size_t)512)
#define PAGE ((size_t)4096)

struct change {
    size_t offset;
    GBytes *bytes; /* NULL if the file's size became `offset` */
};

struct platter {
    GByteArray *cached;
    GByteArray *stable;
    GArray *changes; /* since the last flush, the oldest first */
};

bool fate_keeps(enum fate fate, GRand *random)
{
    return fate == FATE_KEPT || (fate == FATE_MIXED && g_rand_int_range(random, 0, 3) != 0);
}

static GByteArray *copy_of(const void *bytes, size_t length)
{
    return g_byte_array_append(g_byte_array_sized_new(length + 1), bytes, length);
}

static void change_clear(void *change)
{
    g_clear_pointer(&((struct change *)change)->bytes, g_bytes_unref);
}

struct platter *platter_new(const void *bytes, size_t length)
{
    struct platter *platter = g_new(struct platter, 1);
    platter->cached = copy_of(bytes, length);
    platter->stable = copy_of(bytes, length);
    platter->changes = g_array_new(FALSE, FALSE, sizeof(struct change));
    g_array_set_clear_func(platter->changes, change_clear);
    return platter;
}

void platter_free(struct platter *platter)
{
    g_byte_array_unref(platter->cached);
    g_byte_array_unref(platter->stable);
    g_array_unref(platter->changes);
    g_free(platter);
}

static void resize(GByteArray *file, size_t size)
{
    size_t before = file->len;
    g_byte_array_set_size(file, size);
    if (size > before) {
        memset(file->data + before, 0, size - before);
    }
}

static void put(GByteArray *file, const void *bytes, size_t length, size_t offset)
{
    resize(file, MAX(file->len, offset + length));
    memcpy(file->data + offset, bytes, length);
}

/* The kernel writes whole pages. */
static void mark_dirty(struct platter *platter, size_t length, size_t offset)
{
    size_t start = offset / PAGE * PAGE;
    size_t end = MIN((offset + length + PAGE - 1) / PAGE * PAGE, platter->cached->len);
    struct change change = {start, g_bytes_new(platter->cached->data + start, end - start)};
    g_array_append_val(platter->changes, change);
}

void platter_write(struct platter *platter, const void *bytes, size_t length, uint64_t offset)
{
    put(platter->cached, bytes, length, offset);
    mark_dirty(platter, length, offset);
}

void platter_punch(struct platter *platter, size_t length, uint64_t offset)
{
    if (offset < platter->cached->len) {
        length = MIN(length, platter->cached->len - offset);
        memset(platter->cached->data + offset, 0, length);
        mark_dirty(platter, length, offset);
    }
}

void platter_resize(struct platter *platter, uint64_t size)
{
    resize(platter->cached, size);
    struct change change = {.offset = size};
    g_array_append_val(platter->changes, change);
}

static void apply_write(GByteArray *file, const struct change *change, enum fate fate,
                        GRand *random)
{
    size_t length = 0;
    const uint8_t *bytes = g_bytes_get_data(change->bytes, &length);
    size_t unit = fate == FATE_MIXED && g_rand_int_range(random, 0, 4) == 0 ? SECTOR : length;
    for (size_t done = 0; done < length; done += unit) {
        if (fate_keeps(fate, random)) {
            put(file, bytes + done, MIN(unit, length - done), change->offset + done);
        }
    }
}

static void apply_changes(const struct platter *platter, GByteArray *file, enum fate fate,
                          GRand *random)
{
    for (guint index = 0; index < platter->changes->len; index++) {
        const struct change *change = &g_array_index(platter->changes, struct change, index);
        if (change->bytes != NULL) {
            apply_write(file, change, fate, random);
        } else if (fate_keeps(fate, random)) {
            resize(file, change->offset);
        }
    }
}

void platter_flush(struct platter *platter, enum fate fate, GRand *random)
{
    apply_changes(platter, platter->stable, fate, random);
    g_array_set_size(platter->changes, 0);
    /* The size is in the inode, which stays dirty. */
    if (platter->stable->len != platter->cached->len) {
        platter_resize(platter, platter->cached->len);
    }
}

GBytes *platter_image(const struct platter *platter, enum fate fate, GRand *random)
{
    GByteArray *file = copy_of(platter->stable->data, platter->stable->len);
    apply_changes(platter, file, fate, random);
    return g_byte_array_free_to_bytes(file);
}
