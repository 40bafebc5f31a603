#include "tests/store/model.h"

#define NOISE_WORDS (2 * EDIT_BYTES_MAX / sizeof(uint32_t))

static uint32_t noise[NOISE_WORDS];
static const uint8_t zeros[EDIT_BYTES_MAX];

__attribute__((constructor)) static void make_noise(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (size_t index = 0; index < NOISE_WORDS; index++) {
        noise[index] = g_rand_int(random);
    }
}

static size_t below(GRand *random, size_t limit)
{
    return g_rand_int(random) % limit;
}

static size_t random_length(GRand *random)
{
    size_t blocks = below(random, EDIT_BYTES_MAX / BLOCK_SIZE) * BLOCK_SIZE;
    const size_t choices[] = {
        blocks,
        blocks + 1,
        blocks + BLOCK_SIZE - 1,
        blocks + below(random, BLOCK_SIZE),
        below(random, 100),
        below(random, BLOCK_SIZE),
    };
    return choices[below(random, G_N_ELEMENTS(choices))];
}

struct edit edit_random(GRand *random, uint64_t place)
{
    struct edit edit = {.offset = place + random_length(random)};
    size_t kind = below(random, 10);
    if (kind >= 2) {
        edit.count = random_length(random);
        /* Few starting points, so that equal blocks turn up. */
        edit.bytes = kind == 2 ? zeros : (const uint8_t *)noise + below(random, 40) * 8192;
    }
    return edit;
}

void edit_apply(const struct edit *edit, struct draft *draft)
{
    if (edit->bytes == NULL) {
        draft_truncate(draft, edit->offset);
    } else {
        draft_write(draft, edit->offset, edit->bytes, edit->count);
    }
}

GArray *model_new(void)
{
    return g_array_new(FALSE, FALSE, sizeof(struct edit));
}

uint64_t model_size(const GArray *model)
{
    uint64_t size = 0;
    for (unsigned index = 0; index < model->len; index++) {
        const struct edit *edit = &g_array_index(model, struct edit, index);
        if (edit->bytes == NULL) {
            size = edit->offset;
        } else if (edit->count > 0) {
            size = MAX(size, edit->offset + edit->count);
        }
    }
    return size;
}

void model_read(const GArray *model, uint64_t offset, uint8_t *bytes, size_t count)
{
    memset(bytes, 0, count);
    for (unsigned index = 0; index < model->len; index++) {
        const struct edit *edit = &g_array_index(model, struct edit, index);
        uint64_t start = MAX(offset, edit->offset);
        uint64_t end = offset + count;
        if (edit->bytes == NULL && start < end) {
            memset(bytes + (start - offset), 0, end - start);
        }
        end = MIN(end, edit->offset + edit->count);
        if (edit->bytes != NULL && start < end) {
            memcpy(bytes + (start - offset), edit->bytes + (start - edit->offset), end - start);
        }
    }
}
