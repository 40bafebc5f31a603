/*
 * The encoding of records, on disk and on the wire. A fact is its dot, its kind, a mask of the
 * fields that are not zero, and those fields. A writer that the record knows is written as its
 * index there.
 */
#include "replica/model/record.h"

#include "base/pack.h"

#define NAME_LENGTH_MAX 255
#define CONTENT_SIZE_MAX (UINT64_C(1) << 58)

enum field {
    HAS_VALUE = 1 << 0,
    HAS_AUTHOR = 1 << 1,
    HAS_PLACE = 1 << 2,
    HAS_VECTOR = 1 << 3,
    HAS_SEEN = 1 << 4,
    HAS_SIZE = 1 << 5,
    HAS_ROOT = 1 << 6,
    HAS_FLAGS = 1 << 7,
    HAS_LINEAGE = 1 << 8,
    HAS_ORIGIN = 1 << 9,
    HAS_REVISION = 1 << 10,
    HAS_DATA = 1 << 11,
    ALL_FIELDS = (1 << 12) - 1,
};

static const struct vector no_writers;

static void put_dot(GByteArray *out, struct dot dot, const struct vector *writers)
{
    if (vector_counter(writers, dot.writer) != 0) {
        pack_number(out, vector_position(writers, dot.writer) + 1);
    } else {
        pack_number(out, 0);
        pack_number(out, dot.writer);
    }
    pack_number(out, dot.counter);
}

static struct dot get_dot(struct unpacker *in, const struct vector *writers)
{
    uint64_t index = unpack_bounded(in, writers->count);
    struct dot dot;
    dot.writer = index == 0 ? unpack_bounded(in, ID_LIMIT - 1) : writers->dots[index - 1].writer;
    dot.counter = unpack_bounded(in, ID_LIMIT - 1);
    return dot;
}

static void put_vector(GByteArray *out, const struct vector *vector, const struct vector *writers)
{
    pack_number(out, vector->count);
    for (uint32_t index = 0; index < vector->count; index++) {
        put_dot(out, vector->dots[index], writers);
    }
}

static struct vector get_vector(struct unpacker *in, const struct vector *writers)
{
    struct vector vector = {.count = (uint32_t)unpack_bounded(in, MIN(in->left / 2, UINT32_MAX))};
    vector.dots = g_new0(struct dot, vector.count);
    for (uint32_t index = 0; index < vector.count; index++) {
        struct dot dot = get_dot(in, writers);
        in->failed |=
            dot.counter == 0 || (index > 0 && dot.writer <= vector.dots[index - 1].writer);
        vector.dots[index] = dot;
    }
    return vector;
}

static void put_place(GByteArray *out, const struct place *place)
{
    pack_number(out, place->parent);
    pack_bytes(out, place->name, strlen(place->name));
}

static struct place get_place(struct unpacker *in)
{
    struct place place = {.parent = unpack_bounded(in, ID_LIMIT - 1)};
    size_t length = 0;
    const char *name = unpack_bytes(in, &length);
    place.name = g_strndup(length == 0 ? "" : name, length);
    in->failed |= strlen(place.name) != length;
    return place;
}

static unsigned fields_of(const struct fact *fact)
{
    const struct author *author = &fact->author;
    return (fact->value != 0 ? HAS_VALUE : 0) |
           (author->site != 0 || author->uid != 0 || author->time != 0 ? HAS_AUTHOR : 0) |
           (fact->place.name != NULL ? HAS_PLACE : 0) | (fact->vector.count > 0 ? HAS_VECTOR : 0) |
           (fact->seen.count > 0 ? HAS_SEEN : 0) | (fact->content.size != 0 ? HAS_SIZE : 0) |
           (hash_is_hole(&fact->content.root) ? 0 : HAS_ROOT) | (fact->flags != 0 ? HAS_FLAGS : 0) |
           (fact->lineage != 0 ? HAS_LINEAGE : 0) | (fact->origin.name != NULL ? HAS_ORIGIN : 0) |
           (fact->revision != 0 ? HAS_REVISION : 0) | (fact->data != NULL ? HAS_DATA : 0);
}

static void put_if_set(GByteArray *out, uint64_t number)
{
    if (number != 0) {
        pack_number(out, number);
    }
}

static void put_fact(GByteArray *out, const struct fact *fact, const struct vector *writers)
{
    unsigned fields = fields_of(fact);
    put_dot(out, fact->dot, writers);
    pack_number(out, fact->kind);
    pack_number(out, fields);
    put_if_set(out, fact->value);
    put_if_set(out, fact->content.size);
    put_if_set(out, fact->flags);
    put_if_set(out, fact->lineage);
    put_if_set(out, fact->revision);
    if (fields & HAS_AUTHOR) {
        pack_number(out, fact->author.site);
        pack_number(out, fact->author.uid);
        pack_number(out, (uint64_t)fact->author.time);
    }
    if (fields & HAS_PLACE) {
        put_place(out, &fact->place);
    }
    if (fields & HAS_ORIGIN) {
        put_place(out, &fact->origin);
    }
    if (fields & HAS_VECTOR) {
        put_vector(out, &fact->vector, writers);
    }
    if (fields & HAS_SEEN) {
        put_vector(out, &fact->seen, writers);
    }
    if (fields & HAS_ROOT) {
        pack_bytes(out, &fact->content.root, HASH_SIZE);
    }
    if (fields & HAS_DATA) {
        pack_bytes(out, g_bytes_get_data(fact->data, NULL), g_bytes_get_size(fact->data));
    }
}

static struct fact *get_fact(struct unpacker *in, const struct vector *writers)
{
    struct fact *fact = fact_new(&(struct fact){.dot = get_dot(in, writers)});
    fact->kind = (uint32_t)unpack_bounded(in, UINT32_MAX);
    uint64_t fields = unpack_bounded(in, ALL_FIELDS);
    fact->value = fields & HAS_VALUE ? unpack_number(in) : 0;
    fact->content.size = fields & HAS_SIZE ? unpack_bounded(in, CONTENT_SIZE_MAX) : 0;
    fact->flags = fields & HAS_FLAGS ? (uint32_t)unpack_bounded(in, UINT32_MAX) : 0;
    fact->lineage = fields & HAS_LINEAGE ? unpack_number(in) : 0;
    fact->revision = fields & HAS_REVISION ? (uint32_t)unpack_bounded(in, INT32_MAX) : 0;
    if (fields & HAS_AUTHOR) {
        fact->author.site = unpack_number(in);
        fact->author.uid = (uint32_t)unpack_bounded(in, UINT32_MAX);
        fact->author.time = (int64_t)unpack_number(in);
    }
    if (fields & HAS_PLACE) {
        fact->place = get_place(in);
    }
    if (fields & HAS_ORIGIN) {
        fact->origin = get_place(in);
    }
    if (fields & HAS_VECTOR) {
        fact->vector = get_vector(in, writers);
    }
    if (fields & HAS_SEEN) {
        fact->seen = get_vector(in, writers);
    }
    if (fields & HAS_ROOT) {
        unpack_exactly(in, &fact->content.root, HASH_SIZE);
    }
    if (fields & HAS_DATA) {
        size_t length = 0;
        const void *data = unpack_bytes(in, &length);
        fact->data = g_bytes_new(data, length);
    }
    return fact;
}

GBytes *fact_encode(const struct fact *fact)
{
    GByteArray *out = g_byte_array_sized_new(128);
    put_fact(out, fact, &no_writers);
    return g_byte_array_free_to_bytes(out);
}

struct fact *fact_decode(const void *bytes, size_t length)
{
    struct unpacker in = {.next = bytes, .left = length};
    struct fact *fact = get_fact(&in, &no_writers);
    if (in.failed || in.left != 0) {
        fact_unref(fact);
        return NULL;
    }
    return fact;
}

GBytes *record_encode(const struct record *record)
{
    GByteArray *out = g_byte_array_sized_new(256);
    pack_number(out, record->id);
    pack_number(out, record->kind);
    put_vector(out, &record->known, &no_writers);
    for (guint index = 0; index < record->facts->len; index++) {
        put_fact(out, record->facts->pdata[index], &record->known);
    }
    return g_byte_array_free_to_bytes(out);
}

static bool place_is_valid(const struct place *place)
{
    const char *name = place->name;
    return name != NULL && place->parent != 0 && name[0] != '\0' &&
           strlen(name) <= NAME_LENGTH_MAX && strchr(name, '/') == NULL && strcmp(name, ".") != 0 &&
           strcmp(name, "..") != 0;
}

static bool fact_fits(const struct record *record, const struct fact *fact)
{
    guint count = record->facts->len;
    const struct fact *previous = count == 0 ? NULL : record->facts->pdata[count - 1];
    if (fact->dot.counter == 0 || !vector_covers(&record->known, fact->dot) ||
        (previous != NULL && dot_compare(previous->dot, fact->dot) >= 0)) {
        return false;
    }
    if (fact->kind != FACT_NAME && fact->kind != FACT_REMOVAL) {
        return true;
    }
    return record->id != ROOT_ID && place_is_valid(&fact->place) &&
           (fact->origin.name == NULL || place_is_valid(&fact->origin));
}

struct record *record_decode(const void *bytes, size_t length)
{
    struct unpacker in = {.next = bytes, .left = length};
    uint64_t id = unpack_bounded(&in, ID_LIMIT - 1);
    struct record *record = record_new(id, (uint32_t)unpack_bounded(&in, UINT16_MAX));
    record->known = get_vector(&in, &no_writers);
    in.failed |=
        id == 0 || record->kind == 0 || (id == ROOT_ID && record->kind != RECORD_DIRECTORY);
    while (!in.failed && in.left > 0) {
        struct fact *fact = get_fact(&in, &record->known);
        in.failed = in.failed || !fact_fits(record, fact);
        g_ptr_array_add(record->facts, fact);
    }
    if (in.failed) {
        record_free(record);
        return NULL;
    }
    return record;
}
