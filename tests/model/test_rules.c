/* Single rules of docs/merge-rules.md, on two copies of one file and with the sides swapped. */
#include "replica/model/slot.h"
#include "tests/model/random_records.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

struct copy {
    struct dot last;
    struct editor editor;
    struct record *record;
};

struct pair {
    struct copy a;
    struct copy b;
    struct record *merged;
};

static const struct place f = {ROOT_ID, "f"};
static const struct place g = {ROOT_ID, "g"};

static void write_version(struct copy *copy, unsigned number)
{
    const struct fact *old = record_latest(copy->record, FACT_VERSION);
    struct fact version = {.author = copy->editor.author, .content = content_numbered(number)};
    if (old != NULL) {
        version.vector = vector_copy(&old->vector);
        record_drop(copy->record, old->dot);
    }
    edit_add_version(&copy->editor, copy->record, &version);
    vector_clear(&version.vector);
}

static void add_name(struct copy *copy, const struct place *place)
{
    edit_add_name(&copy->editor, copy->record, &(struct fact){.place = *place});
}

static void remove_name(struct copy *copy, const struct place *place, uint32_t flags)
{
    edit_remove_name(&copy->editor, copy->record, object_name_at(copy->record, place), flags);
}

static int set_up(void **state)
{
    struct pair *pair = *state = g_new0(struct pair, 1);
    pair->a = (struct copy){{.writer = 10}, {{.site = 1}, &pair->a.last}, NULL};
    pair->b = (struct copy){{.writer = 20}, {{.site = 2}, &pair->b.last}, NULL};
    pair->a.record = record_new(1000, RECORD_FILE);
    write_version(&pair->a, 0);
    add_name(&pair->a, &f);
    pair->b.record = record_copy(pair->a.record);
    return 0;
}

static int tear_down(void **state)
{
    struct pair *pair = *state;
    record_free(pair->a.record);
    record_free(pair->b.record);
    record_free(pair->merged);
    g_free(pair);
    return 0;
}

/* A bit for each live content. */
static unsigned live_contents(const struct record *record)
{
    unsigned bits = 0;
    RECORD_EACH (version, record, FACT_VERSION) {
        bits |= object_version_is_live(record, version) ? 1U << (version->content.size - 1) : 0;
    }
    return bits;
}

static struct record *meet_sides(struct pair *pair, struct side a, struct side b)
{
    struct record *at_b = reconcile(&pair->b.editor, b, a);
    pair->merged = reconcile(&pair->a.editor, a, b);
    assert_int_equal(live_contents(at_b), live_contents(pair->merged));
    assert_int_equal(object_is_named(at_b), object_is_named(pair->merged));
    record_free(at_b);
    return pair->merged;
}

static struct record *meet(struct pair *pair)
{
    return meet_sides(pair, (struct side){.record = pair->a.record},
                      (struct side){.record = pair->b.record});
}

static void two_writes_are_both_kept(void **state)
{
    struct pair *pair = *state;
    write_version(&pair->a, 1);
    write_version(&pair->b, 2);
    assert_int_equal(live_contents(meet(pair)), 1 << 1 | 1 << 2);
}

static void a_write_outlives_a_removal_as_an_orphan(void **state)
{
    struct pair *pair = *state;
    remove_name(&pair->a, &f, 0);
    write_version(&pair->b, 2);
    assert_int_equal(live_contents(meet(pair)), 1 << 2);
    assert_false(object_is_named(pair->merged));
    assert_false(repair_can_reclaim(pair->merged, object_location(pair->merged), false));
    assert_true(repair_can_reclaim(pair->merged, object_location(pair->merged), true));
}

static void a_write_takes_its_name_back_from_a_successor(void **state)
{
    struct pair *pair = *state;
    remove_name(&pair->a, &f, REMOVAL_SUCCEEDED);
    write_version(&pair->b, 2);
    struct record *merged = meet(pair);
    assert_true(repair_can_reclaim(merged, object_location(merged), false));
    repair_reclaim(merged, object_location(merged));
    assert_non_null(object_name_at(merged, &f));
    assert_int_equal(live_contents(merged), 1 << 2);
}

static void a_name_that_was_taken_back_yields_to_a_removal(void **state)
{
    struct pair *pair = *state;
    remove_name(&pair->a, &f, REMOVAL_SUCCEEDED);
    write_version(&pair->b, 2);
    meet(pair);
    repair_reclaim(pair->merged, object_location(pair->merged));
    record_free(pair->a.record);
    pair->a.record = g_steal_pointer(&pair->merged);
    remove_name(&pair->b, &f, 0);
    assert_true(object_is_tombstone(meet(pair)));
}

static void removing_one_link_each_leaves_a_tombstone(void **state)
{
    struct pair *pair = *state;
    add_name(&pair->a, &g);
    record_free(pair->b.record);
    pair->b.record = record_copy(pair->a.record);
    remove_name(&pair->a, &f, 0);
    remove_name(&pair->b, &g, 0);
    assert_true(object_is_tombstone(meet(pair)));
}

static void a_link_never_revives_bytes_that_nobody_has(void **state)
{
    struct pair *pair = *state;
    write_version(&pair->a, 1);
    remove_name(&pair->a, &f, 0);
    add_name(&pair->b, &g);
    assert_int_equal(live_contents(meet(pair)), 1 << 0);
    assert_non_null(object_name_at(pair->merged, &g));
}

static void what_was_collected_does_not_return(void **state)
{
    struct pair *pair = *state;
    remove_name(&pair->a, &f, 0);
    struct side collected = {.knowledge = &pair->a.record->known};
    assert_true(
        object_is_tombstone(meet_sides(pair, collected, (struct side){.record = pair->b.record})));
}

static void a_write_to_what_was_collected_is_an_orphan(void **state)
{
    struct pair *pair = *state;
    remove_name(&pair->a, &f, 0);
    write_version(&pair->b, 2);
    struct side collected = {.knowledge = &pair->a.record->known};
    meet_sides(pair, collected, (struct side){.record = pair->b.record});
    assert_int_equal(live_contents(pair->merged), 1 << 2);
    assert_false(object_is_named(pair->merged));
}

static void a_mended_record_buries_nothing(void **state)
{
    struct pair *pair = *state;
    edit_drop_name(pair->b.record, &f);
    add_name(&pair->b, &g);
    write_version(&pair->b, 2);
    edit_set(&pair->a.editor, pair->a.record, FACT_MENDED, 0);
    struct side mended = {.record = pair->a.record, .knowledge = &pair->b.record->known};
    meet_sides(pair, mended, (struct side){.record = pair->b.record});
    assert_int_equal(live_contents(pair->merged), 1 << 2);
    assert_non_null(object_name_at(pair->merged, &g));
}

static void assert_label(const char *name, unsigned attempt, const char *expected)
{
    g_autofree char *labelled = slot_label_name(name, "conflict-B", attempt);
    assert_string_equal(labelled, expected);
}

static void labels_go_before_the_extension(void **state G_GNUC_UNUSED)
{
    assert_label("f.tar.gz", 1, "f.tar.conflict-B.gz");
    assert_label("f", 1, "f.conflict-B");
    assert_label(".profile", 1, ".profile.conflict-B");
    assert_label("f.c", 3, "f.conflict-B-3.c");
}

static void long_names_are_cut_between_characters(void **state G_GNUC_UNUSED)
{
    g_autoptr(GString) name = g_string_new(NULL);
    while (name->len < 249) {
        g_string_append(name, "\xe2\x82\xac");
    }
    g_string_append(name, ".c");
    g_autofree char *labelled = slot_label_name(name->str, "conflict-B", 1);
    assert_int_equal(strlen(labelled), 253);
    assert_true(g_utf8_validate(labelled, -1, NULL));
    assert_true(g_str_has_suffix(labelled, ".conflict-B.c"));
}

#define PAIR_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PAIR_TEST(two_writes_are_both_kept),
        PAIR_TEST(a_write_outlives_a_removal_as_an_orphan),
        PAIR_TEST(a_write_takes_its_name_back_from_a_successor),
        PAIR_TEST(a_name_that_was_taken_back_yields_to_a_removal),
        PAIR_TEST(removing_one_link_each_leaves_a_tombstone),
        PAIR_TEST(a_link_never_revives_bytes_that_nobody_has),
        PAIR_TEST(what_was_collected_does_not_return),
        PAIR_TEST(a_write_to_what_was_collected_is_an_orphan),
        PAIR_TEST(a_mended_record_buries_nothing),
        cmocka_unit_test(labels_go_before_the_extension),
        cmocka_unit_test(long_names_are_cut_between_characters),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
