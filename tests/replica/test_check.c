/* fsck finds each kind of fault in the tables that follow from the records, and mends it. */
#include "tests/replica/lone_site.h"

#define NAME_F "CAST('f' AS BLOB)"
#define MANY_ENTRIES 1000 /* as many as are read at once */

static struct lone_site *open_tampered(const char *sql)
{
    struct lone_site *lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    lone_make(lone, "/d", FILE_DIRECTORY, 0755);
    lone_write(lone, "/d/f", "bytes");
    assert_int_equal(json_array_size(lone_problems(lone, false)), 0);
    lone_tamper(lone, sql);
    return lone;
}

static void assert_mended(const char *sql, const char *complaint)
{
    struct lone_site *lone = open_tampered(sql);
    const char *first = json_string_value(json_array_get(lone_problems(lone, false), 0));
    assert_non_null(first);
    assert_non_null(strstr(first, complaint));
    lone_problems(lone, true);
    assert_int_equal(json_array_size(lone_problems(lone, false)), 0);
    assert_string_equal(lone_list(lone, "/d"), "f");
    assert_string_equal(lone_read(lone, "/d/f"), "bytes");
}

static void a_lost_entry_is_made_again(void **state G_GNUC_UNUSED)
{
    assert_mended("DELETE FROM entry WHERE name = " NAME_F, "v:/d/f: a version has no entry");
}

static void an_entry_under_a_wrong_name_moves_back(void **state G_GNUC_UNUSED)
{
    assert_mended("UPDATE entry SET name = CAST('g' AS BLOB) WHERE name = " NAME_F, "no entry");
}

static void lost_views_are_made_again(void **state G_GNUC_UNUSED)
{
    assert_mended("UPDATE record SET views = NULL", "not what the record holds");
}

static void rotted_views_are_not_served(void **state G_GNUC_UNUSED)
{
    const char *sql = "UPDATE record SET views_checksum = views_checksum + 1"
                      " WHERE id = (SELECT object FROM entry WHERE name = " NAME_F ")";
    assert_int_equal(lone_try(open_tampered(sql), "/d/f"), EIO);
    assert_mended(sql, "not what the record holds");
}

static void a_damaged_block_stops_the_writes_to_its_own_file_only(void **state G_GNUC_UNUSED)
{
    const size_t chunk = (size_t)1 << 20;
    struct lone_site *lone = open_tampered("UPDATE blocks SET checksum = checksum + 1");
    struct handle file = lone_find(lone, "/d/f").handle;
    struct transition change;
    int code = volume_write(&lone->call, file, 1, "x", 1, false, &change);
    for (uint32_t round = 1; code == 0 && round < 100; round++) {
        code = volume_write(&lone->call, file, round * chunk, scratch_noise(round, chunk), chunk,
                            false, &change);
    }
    assert_int_equal(code, EIO);
    assert_int_equal(volume_commit(&lone->call, file, &change), EIO);
    lone_write(lone, "/other", "fine");
    assert_string_equal(lone_read(lone, "/other"), "fine");
    assert_true(site_backup(lone->site, scratch_directory(), NULL));
}

static void wrong_totals_are_counted_again(void **state G_GNUC_UNUSED)
{
    assert_mended("UPDATE replica SET objects = 77", "totals");
}

static void a_damaged_record_is_an_error_and_no_removal(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone =
        open_tampered("UPDATE record SET checksum = checksum + 1"
                      " WHERE id = (SELECT object FROM entry WHERE name = " NAME_F ")");
    assert_int_equal(lone_try(lone, "/d/f"), EIO);
    assert_int_equal(json_array_size(lone_problems(lone, false)), 1);
    assert_string_equal(lone_list(lone, "/d"), "f");
    lone_problems(lone, true);
    assert_int_equal(json_array_size(lone_problems(lone, false)), 0);
    assert_string_equal(lone_read(lone, "/d/f"), "bytes");
    assert_int_equal(lone_find(lone, "/d/f").attributes.mode, 0644);
}

static void a_tree_is_rebuilt_when_all_its_records_are_damaged(void **state G_GNUC_UNUSED)
{
    assert_mended("UPDATE record SET checksum = checksum + 1", "the record is damaged");
}

static void the_last_of_many_entries_is_checked(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
    for (unsigned index = 0; index < MANY_ENTRIES; index++) {
        lone_make(lone, scratch_printf("/a%u", index), FILE_REGULAR, 0644);
    }
    lone_write(lone, "/f", "bytes");
    lone_tamper(lone, "UPDATE entry SET name = CAST('g' AS BLOB) WHERE name = " NAME_F);
    json_t *problems = lone_problems(lone, false);
    assert_int_equal(json_array_size(problems), 2);
    assert_non_null(strstr(json_string_value(json_array_get(problems, 1)), "v:/g: no record"));
}

#define TEST(name) cmocka_unit_test_teardown(name, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_lost_entry_is_made_again),
        TEST(an_entry_under_a_wrong_name_moves_back),
        TEST(the_last_of_many_entries_is_checked),
        TEST(lost_views_are_made_again),
        TEST(rotted_views_are_not_served),
        TEST(a_damaged_block_stops_the_writes_to_its_own_file_only),
        TEST(wrong_totals_are_counted_again),
        TEST(a_tree_is_rebuilt_when_all_its_records_are_damaged),
        TEST(a_damaged_record_is_an_error_and_no_removal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
