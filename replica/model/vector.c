#include "replica/model/vector.h"

#include <glib.h>

static int compare_numbers(uint64_t left, uint64_t right)
{
    return (left > right) - (left < right);
}

int dot_compare(struct dot left, struct dot right)
{
    int order = compare_numbers(left.counter, right.counter);
    return order != 0 ? order : compare_numbers(left.writer, right.writer);
}

bool dot_equal(struct dot left, struct dot right)
{
    return dot_compare(left, right) == 0;
}

void vector_clear(struct vector *vector)
{
    g_free(vector->dots);
    *vector = (struct vector){0};
}

struct vector vector_copy(const struct vector *vector)
{
    return (struct vector){
        .count = vector->count,
        .dots = g_memdup2(vector->dots, vector->count * sizeof *vector->dots),
    };
}

uint32_t vector_position(const struct vector *vector, uint64_t writer)
{
    uint32_t low = 0;
    uint32_t high = vector->count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (vector->dots[middle].writer < writer) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

uint64_t vector_counter(const struct vector *vector, uint64_t writer)
{
    uint32_t position = vector_position(vector, writer);
    bool found = position < vector->count && vector->dots[position].writer == writer;
    return found ? vector->dots[position].counter : 0;
}

void vector_add(struct vector *vector, struct dot dot)
{
    if (dot.counter == 0) {
        return;
    }
    uint32_t position = vector_position(vector, dot.writer);
    if (position < vector->count && vector->dots[position].writer == dot.writer) {
        vector->dots[position].counter = MAX(vector->dots[position].counter, dot.counter);
        return;
    }
    vector->dots = g_renew(struct dot, vector->dots, vector->count + 1);
    for (uint32_t index = vector->count++; index > position; index--) {
        vector->dots[index] = vector->dots[index - 1];
    }
    vector->dots[position] = dot;
}

/* In linear time, since a peer chooses the length of `other`. */
void vector_merge(struct vector *vector, const struct vector *other)
{
    if (other->count <= 1) {
        vector_add(vector, other->count == 1 ? other->dots[0] : (struct dot){0});
        return;
    }
    struct vector merged = {.dots = g_new(struct dot, vector->count + other->count)};
    uint32_t taken = 0;
    for (uint32_t index = 0; index < other->count; index++) {
        struct dot dot = other->dots[index];
        while (taken < vector->count && vector->dots[taken].writer < dot.writer) {
            merged.dots[merged.count++] = vector->dots[taken++];
        }
        if (taken < vector->count && vector->dots[taken].writer == dot.writer) {
            dot.counter = MAX(dot.counter, vector->dots[taken].counter);
            taken++;
        }
        merged.dots[merged.count++] = dot;
    }
    while (taken < vector->count) {
        merged.dots[merged.count++] = vector->dots[taken++];
    }
    g_free(vector->dots);
    *vector = merged;
}

bool vector_covers(const struct vector *vector, struct dot dot)
{
    return vector_counter(vector, dot.writer) >= dot.counter;
}

bool vector_includes(const struct vector *vector, const struct vector *other)
{
    for (uint32_t index = 0; index < other->count; index++) {
        if (!vector_covers(vector, other->dots[index])) {
            return false;
        }
    }
    return true;
}

bool vector_equal(const struct vector *left, const struct vector *right)
{
    return vector_includes(left, right) && vector_includes(right, left);
}
