#include "tests/fuzz/target.h"

#include "base/log.h"

#define STEP_HEADER 3

const struct target *const targets[] = {
    &target_config, &target_invitation, &target_peer, &target_resolvers,
    &target_rpc,    &target_rules,      NULL,
};

const struct target *target_find(const char *name)
{
    for (const struct target *const *target = targets; *target != NULL; target++) {
        if (g_strcmp0((*target)->name, name) == 0) {
            return *target;
        }
    }
    test_fail("there is no fuzz target '%s'", name != NULL ? name : "");
}

void target_run(const struct target *target, GBytes *input)
{
    const void *mark = scratch_mark();
    log_set_level(g_getenv("BANYAN_TEST_LOGS") ? LOG_LEVEL_DEBUG : LOG_LEVEL_SILENT);
    if (g_bytes_get_size(input) > 0) {
        target->run(g_bytes_get_data(input, NULL), g_bytes_get_size(input));
    }
    scratch_release(mark);
}

static char *read_source(const char *path)
{
    const char *source = g_getenv("BANYAN_SOURCE");
    return scratch_read(scratch_printf("%s/%s", source != NULL ? source : "..", path), NULL);
}

GPtrArray *target_inputs(const struct target *target)
{
    if (target->set_up != NULL) {
        target->set_up();
    }
    GPtrArray *inputs = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    const void *mark = scratch_mark();
    target->sow(inputs);
    const char *kept = read_source(scratch_printf("tests/fuzz/corpus/%s.txt", target->name));
    g_auto(GStrv) lines = g_strsplit(kept, "\n", -1);
    for (char **line = lines; *line != NULL; line++) {
        if (**line != '\0' && **line != '#') {
            GBytes *input = g_uri_unescape_bytes(*line, -1, NULL, NULL);
            assert_non_null(input);
            g_ptr_array_add(inputs, input);
        }
    }
    scratch_release(mark);
    return scratch_keep(inputs, (GDestroyNotify)g_ptr_array_unref);
}

void seed_add(GPtrArray *seeds, uint8_t choice, const void *bytes, size_t length)
{
    GByteArray *seed = g_byte_array_append(g_byte_array_new(), &choice, 1);
    g_ptr_array_add(seeds, g_byte_array_free_to_bytes(g_byte_array_append(seed, bytes, length)));
}

void seed_add_text(GPtrArray *seeds, uint8_t choice, const char *text)
{
    seed_add(seeds, choice, text, strlen(text));
}

void seed_add_source(GPtrArray *seeds, uint8_t choice, const char *path)
{
    seed_add_text(seeds, choice, read_source(path));
}

void script_add(GByteArray *script, uint8_t kind, const void *operand, size_t length)
{
    const uint8_t header[STEP_HEADER] = {kind, (uint8_t)(length >> 8), (uint8_t)length};
    g_byte_array_append(g_byte_array_append(script, header, sizeof header), operand, length);
}

void script_add_bytes(GByteArray *script, uint8_t kind, GBytes *operand)
{
    script_add(script, kind, g_bytes_get_data(operand, NULL), g_bytes_get_size(operand));
}

void seed_take_script(GPtrArray *seeds, GByteArray *script)
{
    g_ptr_array_add(seeds, g_byte_array_free_to_bytes(script));
}

GBytes *script_next(const uint8_t **bytes, size_t *length, uint8_t *kind)
{
    const uint8_t *step = *bytes;
    if (*length < STEP_HEADER) {
        return NULL;
    }
    size_t size = MIN((size_t)step[1] << 8 | step[2], *length - STEP_HEADER);
    *kind = step[0];
    *bytes += STEP_HEADER + size;
    *length -= STEP_HEADER + size;
    return scratch_keep(g_bytes_new(step + STEP_HEADER, size), (GDestroyNotify)g_bytes_unref);
}

char *input_text(const uint8_t *bytes, size_t length)
{
    return scratch_keep(g_strndup((const char *)bytes, length), g_free);
}
