/* Every example, in every form in which people save files; and then damaged at random. */
#include "tests/builtin/examples.h"
#include "tests/builtin/merging.h"

#include <jansson.h>
#include <string.h>

static const struct form {
    const char *encoding;
    const char *mark;
    const char *line_end;
} forms[] = {
    {"UTF-8", "", "\n"},         {"UTF-8", "", "\r\n"},          {"UTF-8", "\ufeff", "\n"},
    {"UTF-8", "\ufeff", "\r\n"}, {"UTF-16LE", "\ufeff", "\r\n"}, {"UTF-16BE", "\ufeff", "\n"},
    {"UTF-16LE", "", "\r\n"},    {"UTF-32LE", "\ufeff", "\n"},   {"UTF-8", "", "\r"},
};

static const struct form *const plain = &forms[0];
static const struct form *const cr_alone = &forms[G_N_ELEMENTS(forms) - 1];

static GBytes *saved(const char *text, const struct form *form)
{
    if (text == NULL) {
        return NULL;
    }
    g_autoptr(GString) whole = g_string_new(form->mark);
    g_string_replace(g_string_append(whole, text), "\n", form->line_end, 0);
    size_t length = 0;
    char *bytes = g_convert(whole->str, -1, form->encoding, "UTF-8", NULL, &length, NULL);
    assert_non_null(bytes);
    return bytes_keep(g_bytes_new_take(bytes, length));
}

static struct outcome merge_saved(const struct example *example, const struct form *form)
{
    return merge(example->rule, saved(example->base, form), saved(example->ours, form),
                 saved(example->theirs, form));
}

static struct outcome merge_as_written(const struct example *example)
{
    return merge(example->rule, bytes_of(example->base), bytes_of(example->ours),
                 bytes_of(example->theirs));
}

static void expect(const struct example *example, struct outcome outcome, GBytes *wanted)
{
    if (outcome.merged == NULL || !g_bytes_equal(outcome.merged, wanted)) {
        test_fail("%s should give\n%s\nbut gave\n%s%s", example->rule, example->result,
                  outcome.text, outcome.reason);
    }
}

static void examples_merge_in_every_form(void **state G_GNUC_UNUSED)
{
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        for (const struct form *form = forms; form < forms + G_N_ELEMENTS(forms); form++) {
            expect(example, merge_saved(example, form), saved(example->result, form));
        }
    }
    for (const struct example *example = examples_of_forms_merged; example->rule; example++) {
        expect(example, merge_as_written(example), bytes_of(example->result));
    }
}

static void examples_decline_in_every_form(void **state G_GNUC_UNUSED)
{
    for (const struct example *example = examples_declined; example->rule != NULL; example++) {
        for (const struct form *form = forms; form < forms + G_N_ELEMENTS(forms); form++) {
            assert_contains(merge_saved(example, form).reason, example->result);
        }
    }
    for (const struct example *example = examples_of_forms_declined; example->rule; example++) {
        assert_contains(merge_as_written(example).reason, example->result);
    }
}

static void one_side_may_change_the_form(void **state G_GNUC_UNUSED)
{
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        for (const struct form *form = forms; example->base != NULL && form < cr_alone; form++) {
            expect(example,
                   merge(example->rule, saved(example->base, plain), saved(example->ours, form),
                         saved(example->theirs, plain)),
                   saved(example->result, form));
        }
    }
}

static GBytes *unfinished(const char *text)
{
    return text == NULL ? NULL : bytes_of(g_strchomp(scratch_printf("%s", text)));
}

static void a_missing_final_newline_stays_missing(void **state G_GNUC_UNUSED)
{
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        expect(example,
               merge(example->rule, unfinished(example->base), unfinished(example->ours),
                     unfinished(example->theirs)),
               unfinished(example->result));
    }
}

static void binary_data_is_declined(void **state G_GNUC_UNUSED)
{
    static const char with_nul[] = "one\ntwo\0three\n";
    static const char broken_pair[] = "\xff\xfe\x3d\xd8\x61\x00\n\x00";
    GBytes *const binaries[] = {
        bytes_keep(g_bytes_new_static(with_nul, sizeof with_nul - 1)),
        bytes_keep(g_bytes_new_static(broken_pair, sizeof broken_pair - 1)),
        bytes_keep(g_bytes_new_static(scratch_noise(1, 4096), 4096)),
    };
    for (const struct example *example = examples_merged; example->rule != NULL; example++) {
        for (size_t i = 0; i < G_N_ELEMENTS(binaries); i++) {
            GBytes *text = bytes_of(example->ours);
            assert_contains(merge(example->rule, text, text, binaries[i]).reason, "not text");
        }
    }
}

static void wrong_names_and_arguments_are_errors(void **state G_GNUC_UNUSED)
{
    const char *const arguments[] = {"sideways", NULL};
    const struct builtin_input input = {NULL, bytes_of("1\n"), bytes_of("2\n"), arguments};
    const char *const names[] = {"lines", "scores", "nonesuch"};
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autoptr(GError) error = NULL;
        assert_null(builtin_merge(names[i], &input, &error));
        assert_int_equal(error->code, EINVAL);
    }
    assert_true(builtin_exists("sqlite"));
    assert_false(builtin_exists("nonesuch"));
}

static GBytes *damaged(const char *text, GRand *random)
{
    static const char alphabet[] = "\n\n\r \t\"\\{}[],:;-!#019u\xff";
    if (text == NULL) {
        return NULL;
    }
    GString *out = g_string_new(text);
    for (int count = g_rand_int_range(random, -1, 3); count > 0 && out->len > 0; count--) {
        int at = g_rand_int_range(random, 0, (int)out->len);
        int length = g_rand_int_range(random, 1, (int)out->len - at + 1);
        int choice = g_rand_int_range(random, 0, 4);
        if (choice == 0) {
            g_string_erase(out, at, length);
        } else if (choice == 1) {
            g_string_insert_len(out, g_rand_int_range(random, 0, at + 1), out->str + at, length);
        } else {
            g_string_erase(out, at, choice == 2);
            g_string_insert_c(out, at, alphabet[g_rand_int_range(random, 0, sizeof alphabet)]);
        }
    }
    return bytes_keep(g_string_free_to_bytes(out));
}

static void damage_is_survived(void **state G_GNUC_UNUSED)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    for (int round = 0; round < rounds(150); round++) {
        for (const struct example *example = examples_merged; example->rule != NULL; example++) {
            GBytes *base = damaged(example->base, random);
            GBytes *ours = damaged(example->ours, random);
            GBytes *merged =
                merge(example->rule, base, ours, damaged(example->theirs, random)).merged;
            if (merged != NULL && strcmp(example->rule, "json") == 0) {
                assert_string_equal(merge("json", NULL, merged, merged).reason, "");
            }
        }
        scratch_teardown(NULL);
    }
}

/* Sets or removes some keys, at any depth. */
static void edit_object(json_t *object, GRand *random, int count, int depth)
{
    for (; count > 0; count--) {
        const char key[] = {(char)g_rand_int_range(random, 'a', 'k'), '\0'};
        int choice = g_rand_int_range(random, 0, 5);
        if (choice == 0) {
            json_object_del(object, key);
        } else if (choice < 3 || depth == 0) {
            json_object_set_new(object, key, json_pack("[i, s]", choice, "é\""));
        } else {
            if (!json_is_object(json_object_get(object, key))) {
                json_object_set_new(object, key, json_object());
            }
            edit_object(json_object_get(object, key), random, 2, depth - 1);
        }
    }
}

static bool same_json(const json_t *one, const json_t *other)
{
    return one == other || json_equal(one, other);
}

/* The same merge on Jansson's values. False on a clash. */
static bool merge_values(json_t *into, const json_t *base, json_t *theirs)
{
    bool clean = true;
    for (char key[] = "a"; key[0] < 'k'; key[0]++) {
        json_t *old = json_object_get(base, key);
        json_t *mine = json_object_get(into, key);
        json_t *other = json_object_get(theirs, key);
        if (same_json(old, other) || same_json(mine, other)) {
            continue;
        }
        if (json_is_object(mine) && json_is_object(other)) {
            clean &= merge_values(mine, old, other);
        } else if (!same_json(old, mine)) {
            clean = false;
        } else if (other == NULL) {
            json_object_del(into, key);
        } else {
            json_object_set(into, key, other);
        }
    }
    return clean;
}

static GBytes *dumped(const json_t *value, size_t flags)
{
    return bytes_of(scratch_keep(json_dumps(value, flags), free));
}

static void json_agrees_with_a_merge_of_values(void **state G_GNUC_UNUSED)
{
    const size_t styles[] = {0, JSON_COMPACT, JSON_INDENT(2), JSON_INDENT(4) | JSON_ENSURE_ASCII};
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    for (int round = 0; round < rounds(400); round++) {
        json_auto_t *base = json_pack("{s:i}", "z", 1);
        edit_object(base, random, 8, 2);
        json_auto_t *ours = json_deep_copy(base);
        json_auto_t *theirs = json_deep_copy(base);
        edit_object(ours, random, 2, 2);
        edit_object(theirs, random, 2, 2);
        size_t old_style = styles[round % 4];
        size_t new_style = styles[round / 4 % 4];
        struct outcome outcome = merge("json", dumped(base, old_style), dumped(ours, new_style),
                                       dumped(theirs, old_style));
        assert_int_equal(outcome.merged != NULL, merge_values(ours, base, theirs));
        json_auto_t *merged = json_loads(outcome.text, JSON_REJECT_DUPLICATES, NULL);
        assert_true(outcome.merged == NULL || json_equal(merged, ours));
        if (outcome.merged != NULL && ((old_style | new_style) & JSON_ENSURE_ASCII) == 0) {
            assert_string_equal(outcome.text, scratch_keep(json_dumps(merged, new_style), free));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        merging_test(examples_merge_in_every_form),
        merging_test(examples_decline_in_every_form),
        merging_test(one_side_may_change_the_form),
        merging_test(a_missing_final_newline_stays_missing),
        merging_test(binary_data_is_declined),
        merging_test(wrong_names_and_arguments_are_errors),
        merging_test(damage_is_survived),
        merging_test(json_agrees_with_a_merge_of_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
