/* libFuzzer's entry points, for the target that $BANYAN_FUZZ names. See fuzz.sh. */
#include "tests/fuzz/target.h"

int LLVMFuzzerInitialize(int *count, char ***words);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t length, size_t room, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *bytes, size_t length, size_t room);

#define GROWTH 16

static const struct target *target;
static const GPtrArray *inputs;

int LLVMFuzzerInitialize(int *count G_GNUC_UNUSED, char ***words G_GNUC_UNUSED)
{
    target = target_find(g_getenv("BANYAN_FUZZ"));
    const char *directory = g_getenv("BANYAN_FUZZ_SEEDS");
    inputs = target_inputs(target);
    for (guint index = 0; directory != NULL && index < inputs->len; index++) {
        GBytes *input = inputs->pdata[index];
        scratch_write(directory, scratch_printf("%u", index), g_bytes_get_data(input, NULL),
                      (gssize)g_bytes_get_size(input));
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    g_autoptr(GBytes) input = g_bytes_new_static(bytes, length);
    target_run(target, input);
    return 0;
}

/* Those of a seed, or one of random bytes. */
static void add_steps(GByteArray *script, GRand *dice)
{
    if (g_rand_boolean(dice)) {
        GBytes *seed = inputs->pdata[g_rand_int_range(dice, 0, (int)inputs->len)];
        g_byte_array_append(script, g_bytes_get_data(seed, NULL), g_bytes_get_size(seed));
        return;
    }
    uint8_t operand[GROWTH];
    for (size_t index = 0; index < sizeof operand; index++) {
        operand[index] = g_rand_boolean(dice) ? (uint8_t)g_rand_int(dice) : 0;
    }
    script_add(script, g_rand_boolean(dice) ? (uint8_t)g_rand_int(dice) : 0, operand, GROWTH);
}

static void add_mutated_step(GByteArray *script, uint8_t kind, GBytes *operand)
{
    size_t length = g_bytes_get_size(operand);
    g_autoptr(GByteArray) bytes = g_bytes_unref_to_array(g_bytes_ref(operand));
    g_byte_array_set_size(bytes, length + GROWTH);
    script_add(script, kind, bytes->data, LLVMFuzzerMutate(bytes->data, length, bytes->len));
}

/* Changes, drops and adds whole steps, so that the lengths between them stay true. */
static GByteArray *mutate_script(const uint8_t *bytes, size_t length, GRand *dice)
{
    const void *mark = scratch_mark();
    GByteArray *script = g_byte_array_new();
    uint8_t kind = 0;
    for (GBytes *operand; (operand = script_next(&bytes, &length, &kind)) != NULL;) {
        int roll = g_rand_int_range(dice, 0, 20);
        if (roll < 4) {
            add_mutated_step(script, kind, operand);
        } else if (roll > 4) {
            script_add_bytes(script, kind, operand);
        }
        if (roll > 17) {
            add_steps(script, dice);
        }
    }
    add_steps(script, dice);
    scratch_release(mark);
    return script;
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t length, size_t room, unsigned seed)
{
    if (!target->takes_scripts || seed % 4 == 0) {
        return LLVMFuzzerMutate(bytes, length, room);
    }
    g_autoptr(GRand) dice = g_rand_new_with_seed(seed);
    g_autoptr(GByteArray) script = mutate_script(bytes, length, dice);
    memcpy(bytes, script->data, MIN(script->len, room));
    return MIN(script->len, room);
}
