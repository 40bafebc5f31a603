/* What history keeps as time passes and space runs short, and how it shows in the volume. */
#include "replica/exchange.h"
#include "replica/store/internal.h"
#include "tests/replica/lone_site.h"

#define MEBIBYTE ((size_t)1 << 20)

static struct lone_site *open_default(void)
{
    return lone_open(scratch_directory(), SITE_SETTINGS_DEFAULT);
}

static size_t count_versions(struct lone_site *lone, const char *path)
{
    return json_array_size(lone_history(lone, path));
}

static void restore_at(struct lone_site *lone, const char *path, int64_t time)
{
    json_t *report = admin_restore(lone->site, "v", path, NULL, time, 0, NULL);
    assert_non_null(report);
    json_decref(report);
}

static void versions_are_thinned_with_age_and_then_expire(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    int64_t start = lone->now;
    lone_wait(lone, 30 * SECOND);
    for (int minute = 0; minute < 50; minute++) {
        lone_write(lone, "/f", scratch_printf("%d", minute));
        lone_wait(lone, MINUTE);
    }
    assert_int_equal(count_versions(lone, "/f"), 50);
    lone_wait(lone, 2 * HOUR);
    assert_int_equal(count_versions(lone, "/f"), 5);

    /* The version before stands for the time of those that went. */
    restore_at(lone, "/f", start + 25 * MINUTE);
    assert_string_equal(lone_read(lone, "/f"), "19");
    lone_wait(lone, 2 * DAY);
    assert_int_equal(count_versions(lone, "/f"), 2);
    lone_wait(lone, 29 * DAY);
    assert_int_equal(count_versions(lone, "/f"), 1);
    assert_int_equal(json_array_size(lone_problems(lone, false)), 0);
}

static void a_file_that_lived_a_moment_is_not_thinned_away(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_write(lone, "/f", "brief");
    int64_t then = lone->now;
    lone_wait(lone, SECOND);
    lone_remove(lone, "/f");
    lone_wait(lone, 29 * DAY);
    restore_at(lone, "/f", then);
    assert_string_equal(lone_read(lone, "/f"), "brief");
}

static void with_history_off_nothing_stays(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = lone_open(scratch_directory(), (struct site_settings){0});
    lone_write(lone, "/f", "one");
    lone_write(lone, "/f", "two");
    lone_wait(lone, MINUTE);
    assert_int_equal(count_versions(lone, "/f"), 1);
}

static void the_oldest_versions_go_at_the_cap(void **state G_GNUC_UNUSED)
{
    struct site_settings settings = SITE_SETTINGS_DEFAULT;
    settings.history_bytes = 3 * MEBIBYTE + MEBIBYTE / 2;
    struct lone_site *lone = lone_open(scratch_directory(), settings);
    for (size_t round = 0; round < 8; round++) {
        lone_write_bytes(lone, "/f", scratch_noise(round, MEBIBYTE + round), MEBIBYTE + round);
        lone_wait(lone, MINUTE);
    }
    const json_t *versions = lone_history(lone, "/f");
    assert_int_equal(json_array_size(versions), 4);
    assert_int_equal(json_integer_value(json_object_get(json_array_get(versions, 3), "size")),
                     MEBIBYTE + 4);
}

static void history_gives_way_to_new_writes(void **state G_GNUC_UNUSED)
{
    struct site_settings settings = SITE_SETTINGS_DEFAULT;
    settings.history_bytes = UINT64_MAX;
    struct lone_site *lone = lone_open(scratch_disk(48 * MEBIBYTE), settings);
    const void *last = NULL;
    for (uint32_t round = 0; round < 20; round++) {
        last = scratch_noise(round, 6 * MEBIBYTE);
        lone_write_bytes(lone, "/f", last, 6 * MEBIBYTE);
    }
    assert_memory_equal(lone_read(lone, "/f"), last, 6 * MEBIBYTE);
    assert_int_equal(json_array_size(lone_problems(lone, false)), 0);
}

/* A backup suspends tidying in the same way. */
static void history_is_not_given_up_while_that_frees_nothing(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = lone_open(scratch_disk(48 * MEBIBYTE), SITE_SETTINGS_DEFAULT);
    lone_write(lone, "/f", "one");
    lone_write(lone, "/f", "two");
    struct handle file = lone_make(lone, "/large", FILE_REGULAR, 0644);
    struct transition change;
    int code = 0;
    store_suspend_tidying(site_store(lone->site));
    for (uint32_t round = 0; code == 0; round++) {
        code = volume_write(&lone->call, file, round * MEBIBYTE, scratch_noise(round, MEBIBYTE),
                            MEBIBYTE, true, &change);
    }
    store_resume_tidying(site_store(lone->site));
    assert_int_equal(code, ENOSPC);
    assert_int_equal(count_versions(lone, "/f"), 2);
}

static void a_restored_tree_has_its_links_and_modes(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    struct handle directory = lone_make(lone, "/d", FILE_DIRECTORY, 0750);
    lone_write(lone, "/d/f", "linked");
    struct attributes attributes;
    struct transition change;
    assert_int_equal(volume_link(&lone->call, lone_find(lone, "/d/f").handle, directory, "g",
                                 &attributes, &change),
                     0);
    int64_t then = lone->now;
    lone_wait(lone, SECOND);
    lone_remove(lone, "/d/f");
    lone_remove(lone, "/d/g");
    lone_remove(lone, "/d");
    lone_write(lone, "/since", "stays");
    restore_at(lone, "/", then);
    assert_string_equal(lone_list(lone, "/"), "d since");
    assert_int_equal(lone_find(lone, "/d").attributes.mode, 0750);
    assert_int_equal(lone_find(lone, "/d/f").attributes.fileid,
                     lone_find(lone, "/d/g").attributes.fileid);
    assert_string_equal(lone_read(lone, "/d/g"), "linked");
}

static void names_that_were_linked_since_get_their_own_bytes_back(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_write(lone, "/a", "first");
    lone_write(lone, "/b", "second");
    int64_t then = lone->now;
    lone_wait(lone, SECOND);
    lone_remove(lone, "/b");
    struct attributes attributes;
    struct transition change;
    assert_int_equal(volume_link(&lone->call, lone_find(lone, "/a").handle,
                                 lone_find(lone, "/").handle, "b", &attributes, &change),
                     0);
    restore_at(lone, "/", then);
    assert_string_equal(lone_read(lone, "/a"), "first");
    assert_string_equal(lone_read(lone, "/b"), "second");
}

/* The path of the one entry of a directory. */
static const char *only_entry(struct lone_site *lone, const char *path)
{
    const char *names = lone_list(lone, path);
    assert_true(names[0] != '\0' && strchr(names, ' ') == NULL);
    return scratch_printf("%s/%s", path, names);
}

static void an_earlier_directory_shows_inside_the_present_one(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_make(lone, "/d", FILE_DIRECTORY, 0700);
    lone_write(lone, "/d/f.txt", "secret");
    lone_remove(lone, "/d/f.txt");
    lone_remove(lone, "/d");
    assert_string_equal(lone_list(lone, "/.banyan/history"), "d");
    assert_string_equal(lone_list(lone, "/.banyan/history/d"), "f.txt");

    lone_make(lone, "/d", FILE_DIRECTORY, 0755);
    const char *earlier = only_entry(lone, "/.banyan/history/d");
    const char *version = only_entry(lone, scratch_printf("%s/f.txt", earlier));
    assert_true(g_str_has_suffix(version, ".txt"));
    assert_string_equal(lone_read(lone, version), "secret");
    lone->call.caller = (struct caller){.uid = 1000, .gid = 1000};
    assert_int_equal(lone_try(lone, earlier), 0);
    assert_int_equal(lone_try(lone, version), EACCES);
}

static void set_mode(struct lone_site *lone, const char *path, uint32_t mode)
{
    struct transition change;
    struct new_attributes set = {.fields = SET_MODE, .mode = mode};
    assert_int_equal(volume_setattr(&lone->call, lone_find(lone, path).handle, &set, NULL, &change),
                     0);
}

static void write_without_sealing(struct lone_site *lone, const char *path, const char *text)
{
    struct transition change;
    assert_int_equal(volume_write(&lone->call, lone_find(lone, path).handle, 0, text, strlen(text),
                                  true, &change),
                     0);
}

static void a_later_chmod_does_not_reveal_overwritten_bytes(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_write(lone, "/f", "secret");
    set_mode(lone, "/f", 0600);
    write_without_sealing(lone, "/f", "public");
    set_mode(lone, "/f", 0644);
    lone_wait(lone, MINUTE);
    const char *version = only_entry(lone, "/.banyan/history/f");
    assert_string_equal(lone_read(lone, version), "secret");
    lone->call.caller = (struct caller){.uid = 1000, .gid = 1000};
    assert_int_equal(lone_try(lone, "/f"), 0);
    assert_int_equal(lone_try(lone, version), EACCES);
}

static void opening_a_directory_does_not_reveal_what_it_held(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_make(lone, "/d", FILE_DIRECTORY, 0700);
    lone_make(lone, "/d/e", FILE_DIRECTORY, 0755);
    lone_write(lone, "/d/e/f", "secret");
    lone_remove(lone, "/d/e/f");
    assert_string_equal(lone_list(lone, "/.banyan/history/d/e"), "f");
    set_mode(lone, "/d", 0755);
    assert_string_equal(lone_list(lone, "/.banyan/history/d/e"), "");
    assert_int_equal(lone_try(lone, "/.banyan/history/d/e/f"), ENOENT);
    assert_int_equal(count_versions(lone, "/d/e/f"), 1);
}

static void bytes_that_are_removed_before_their_seal_reach_history(void **state G_GNUC_UNUSED)
{
    struct lone_site *lone = open_default();
    lone_make(lone, "/f", FILE_REGULAR, 0644);
    write_without_sealing(lone, "/f", "committed");
    lone_remove(lone, "/f");
    assert_string_equal(lone_read(lone, only_entry(lone, "/.banyan/history/f")), "committed");
}

#define TEST(name) cmocka_unit_test_teardown(name, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(versions_are_thinned_with_age_and_then_expire),
        TEST(a_file_that_lived_a_moment_is_not_thinned_away),
        TEST(with_history_off_nothing_stays),
        TEST(the_oldest_versions_go_at_the_cap),
        TEST(history_gives_way_to_new_writes),
        TEST(a_restored_tree_has_its_links_and_modes),
        TEST(names_that_were_linked_since_get_their_own_bytes_back),
        TEST(a_later_chmod_does_not_reveal_overwritten_bytes),
        TEST(opening_a_directory_does_not_reveal_what_it_held),
        TEST(bytes_that_are_removed_before_their_seal_reach_history),
        TEST(history_is_not_given_up_while_that_frees_nothing),
        TEST(an_earlier_directory_shows_inside_the_present_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
