/* Earlier versions through the commands and the mount, and who may see what under /.banyan. */
#include "base/text.h"
#include "tests/support/harness.h"

#include <fcntl.h>

#define HISTORY "/.banyan/history"
#define ORPHANAGE "/.banyan/orphanage"
#define OWNER 1000
#define STRANGER 2000

struct pair {
    struct daemon *a;
    struct daemon *b;
    struct nfs_context *at_a;
    struct nfs_context *at_b;
};

static struct pair start_pair(void)
{
    struct pair pair = {.a = daemon_start("a"), .b = daemon_start("b")};
    daemon_link("home", pair.a, pair.b);
    pair.at_a = client_mount(pair.a, "home");
    pair.at_b = client_mount(pair.b, "home");
    return pair;
}

/* The sync seals the file, so that each save is one version at both sites. */
static void save(const struct pair *pair, const char *path, const char *text)
{
    client_write(pair->at_a, "/saving", text);
    client_rename(pair->at_a, "/saving", path);
    banyan_ok(pair->a, "sync");
}

static void give(struct nfs_context *nfs, const char *path, int mode)
{
    assert_int_equal(nfs_chown(nfs, path, OWNER, OWNER), 0);
    client_chmod(nfs, path, mode);
}

static bool can_read(struct nfs_context *nfs, const char *path)
{
    struct nfsfh *file;
    char byte;
    if (nfs_open(nfs, path, O_RDONLY, &file) != 0)
        return false;
    bool read = nfs_pread(nfs, file, 0, 1, &byte) == 1;
    nfs_close(nfs, file);
    return read;
}

static bool can_list(struct nfs_context *nfs, const char *path)
{
    struct nfsdir *directory;
    if (nfs_opendir(nfs, path, &directory) != 0)
        return false;
    nfs_closedir(nfs, directory);
    return true;
}

/* The path under /.banyan/history of the version of `path` that holds `text`. */
static const char *find_version(struct nfs_context *nfs, const char *path, const char *text)
{
    const char *directory = scratch_printf(HISTORY "%s", path);
    const char *listing = client_list(nfs, directory);
    char **names = scratch_keep(g_strsplit(listing, " ", -1), (GDestroyNotify)g_strfreev);
    for (; *names != NULL; names++) {
        const char *version = scratch_printf("%s/%s", directory, *names);
        if (client_holds(nfs, version, text))
            return version;
    }
    test_fail("none of \"%s\" in %s holds \"%s\"", listing, directory, text);
}

static void history_follows_the_name_and_restore_is_a_new_change(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    save(&pair, "/f", "1");
    save(&pair, "/f", "22");
    client_write_at(pair.at_b, "/f", 0, "333", 3);
    banyan_ok(pair.b, "sync");

    json_t *versions = banyan_json(pair.b, "history", "home:/f");
    assert_int_equal(json_array_size(versions), 3);
    for (int i = 0; i < 3; i++) {
        json_t *version = json_array_get(versions, i);
        assert_int_equal(json_number_at(version, "size"), 3 - i);
        assert_string_equal(json_text_at(version, "site"), i == 0 ? "b" : "a");
        assert_int_equal(json_is_null(json_at(version, "until")), i == 0);
    }

    banyan_fails(pair.b, "restore", "home:/f", "--version", "000000000000");
    banyan_ok(pair.b, "restore", "home:/f", "--version", json_text_at(versions, "2.version"));
    banyan_ok(pair.b, "sync");
    assert_string_equal(client_read(pair.at_a, "/f"), "1");
    assert_string_equal(client_list(pair.at_a, "/"), "f");
    assert_int_equal(json_array_size(banyan_json(pair.a, "conflicts", "--all")), 0);
    find_version(pair.at_a, "/f", "333");
}

static void a_tree_goes_back_in_time_and_newer_names_stay(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    client_mkdir(pair.at_a, "/d");
    save(&pair, "/d/changed", "old");
    save(&pair, "/d/removed", "old");
    save(&pair, "/outside", "old");
    const char *then = scratch_keep(text_from_time(g_get_real_time() * 1000), g_free);
    client_remove(pair.at_a, "/d/removed");
    save(&pair, "/d/changed", "new");
    save(&pair, "/d/made", "new");
    save(&pair, "/outside", "new");

    banyan_ok(pair.b, "restore", "home:/d", "--at", then);
    banyan_ok(pair.b, "sync");
    assert_string_equal(client_list(pair.at_a, "/d"), "changed made removed");
    assert_string_equal(client_read(pair.at_a, "/d/changed"), "old");
    assert_string_equal(client_read(pair.at_a, "/d/removed"), "old");
    assert_string_equal(client_read(pair.at_a, "/d/made"), "new");
    assert_string_equal(client_read(pair.at_a, "/outside"), "new");
}

static void the_mount_shows_what_was_removed_also_after_a_restart(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    client_mkdir(pair.at_a, "/d");
    save(&pair, "/d/f.txt", "first");
    save(&pair, "/d/f.txt", "second");
    client_remove(pair.at_a, "/d");
    banyan_ok(pair.a, "sync");
    daemon_restart(pair.b);

    struct nfs_context *nfs = client_mount(pair.b, "home");
    assert_string_equal(client_list(nfs, "/"), "");
    assert_string_equal(client_list(nfs, HISTORY "/d"), "f.txt");
    assert_true(g_str_has_suffix(find_version(nfs, "/d/f.txt", "first"), ".txt"));
    find_version(nfs, "/d/f.txt", "second");
}

static void not_even_root_changes_history(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    struct nfs_context *nfs = pair.at_a;
    save(&pair, "/f", "first");
    save(&pair, "/f", "second");
    const char *version = find_version(nfs, "/f", "first");
    assert_true(nfs_truncate(nfs, version, 0) < 0);
    assert_true(nfs_chmod(nfs, version, 0777) < 0);
    assert_true(nfs_unlink(nfs, version) < 0);
    assert_true(nfs_rename(nfs, version, "/g") < 0);
    assert_true(nfs_rename(nfs, "/f", version) < 0);
    assert_true(nfs_link(nfs, version, "/g") < 0);
    assert_true(nfs_mkdir(nfs, HISTORY "/new") < 0);
    assert_true(nfs_mkdir(nfs, "/.banyan/new") < 0);
    assert_true(nfs_unlink(nfs, "/.banyan/conflicts.log") < 0);
    assert_true(nfs_rename(nfs, "/.banyan", "/g") < 0);
    assert_string_equal(client_read(nfs, version), "first");
    assert_string_equal(client_list(nfs, "/"), "f");
}

/* Three files of OWNER: one for all to read, one private, and one in a private directory. */
static const char *const guarded_paths[] = {"/open", "/private", "/closed/f"};

static struct pair start_with_guarded_files(void)
{
    struct pair pair = start_pair();
    client_chmod(pair.at_a, "/", 0755);
    client_mkdir(pair.at_a, "/closed");
    give(pair.at_a, "/closed", 0700);
    for (size_t i = 0; i < G_N_ELEMENTS(guarded_paths); i++) {
        client_write(pair.at_a, guarded_paths[i], "base");
        give(pair.at_a, guarded_paths[i], i == 1 ? 0600 : 0644);
    }
    banyan_ok(pair.a, "sync");
    return pair;
}

static void remove_guarded_files(struct nfs_context *nfs)
{
    client_remove(nfs, "/open");
    client_remove(nfs, "/private");
    client_remove(nfs, "/closed");
}

static void history_is_as_private_as_the_files_were(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_with_guarded_files();
    remove_guarded_files(pair.at_a);
    banyan_ok(pair.a, "sync");
    struct nfs_context *owner = client_mount_as(pair.b, "home", OWNER, OWNER);
    struct nfs_context *stranger = client_mount_as(pair.b, "home", STRANGER, STRANGER);
    for (size_t i = 0; i < G_N_ELEMENTS(guarded_paths); i++)
        assert_int_equal(can_read(stranger, find_version(owner, guarded_paths[i], "base")), i == 0);
    assert_false(can_list(stranger, HISTORY "/closed"));
}

static void opening_a_file_or_directory_does_not_open_its_past(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_with_guarded_files();
    client_write_at(pair.at_a, "/private", 0, "next", 4);
    client_write_at(pair.at_a, "/closed/f", 0, "next", 4);
    banyan_ok(pair.a, "sync");
    const char *private = find_version(pair.at_b, "/private", "base");
    const char *below = find_version(pair.at_b, "/closed/f", "base");
    client_chmod(pair.at_a, "/private", 0644);
    client_chmod(pair.at_a, "/closed", 0755);
    banyan_ok(pair.a, "sync");

    struct nfs_context *stranger = client_mount_as(pair.b, "home", STRANGER, STRANGER);
    assert_string_equal(client_read(stranger, "/private"), "next");
    assert_string_equal(client_read(stranger, "/closed/f"), "next");
    assert_false(can_read(stranger, private));
    assert_false(can_read(stranger, below));
}

static void nor_does_opening_it_in_the_same_pull(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_with_guarded_files();
    client_mkdir(pair.at_a, "/closed/inner");
    save(&pair, "/closed/inner/f", "base");
    banyan_ok(pair.b, "offline");
    save(&pair, "/closed/f", "next");
    save(&pair, "/closed/inner/f", "next");
    save(&pair, "/open", "next");
    client_rename(pair.at_a, "/closed/inner", "/inner");
    client_chmod(pair.at_a, "/closed", 0755);
    banyan_ok(pair.b, "online");
    banyan_ok(pair.b, "sync");

    struct nfs_context *stranger = client_mount_as(pair.b, "home", STRANGER, STRANGER);
    assert_string_equal(client_read(stranger, "/inner/f"), "next");
    assert_true(can_read(stranger, find_version(stranger, "/open", "base")));
    assert_false(can_list(stranger, HISTORY "/closed/f"));
    assert_false(can_list(stranger, HISTORY "/inner/f"));
}

static void every_directory_on_the_way_guards_the_past(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_pair();
    const char *const directories[] = {"/outer", "/outer/inner"};
    for (int index = 0; index < 2; index++) {
        client_mkdir(pair.at_a, directories[index]);
        assert_int_equal(nfs_chown(pair.at_a, directories[index], 0, index ? STRANGER : OWNER), 0);
        client_chmod(pair.at_a, directories[index], 0750);
    }
    save(&pair, "/outer/inner/f", "base");
    save(&pair, "/outer/inner/f", "next");
    const char *version = find_version(pair.at_a, "/outer/inner/f", "base");
    client_chmod(pair.at_a, "/outer", 0755);

    struct nfs_context *stranger = client_mount_as(pair.a, "home", STRANGER, STRANGER);
    assert_string_equal(client_read(stranger, "/outer/inner/f"), "next");
    assert_false(can_read(stranger, version));
    client_chmod(pair.at_a, "/outer", 0750);
    assert_true(can_read(pair.at_a, version));
}

static void orphans_are_as_private_as_the_files_were(void **state G_GNUC_UNUSED)
{
    struct pair pair = start_with_guarded_files();
    banyan_ok(pair.a, "offline");
    remove_guarded_files(pair.at_a);
    for (size_t i = 0; i < G_N_ELEMENTS(guarded_paths); i++)
        client_write_at(pair.at_b, guarded_paths[i], 0, "next", 4);
    banyan_ok(pair.a, "online");
    banyan_ok(pair.a, "sync");

    struct nfs_context *owner = client_mount_as(pair.a, "home", OWNER, OWNER);
    struct nfs_context *stranger = client_mount_as(pair.a, "home", STRANGER, STRANGER);
    for (size_t i = 0; i < G_N_ELEMENTS(guarded_paths); i++) {
        const char *orphan = scratch_printf(ORPHANAGE "%s", guarded_paths[i]);
        assert_int_equal(can_read(stranger, orphan), i == 0);
        assert_true(nfs_unlink(stranger, orphan) < 0);
        assert_string_equal(client_read(owner, orphan), "next");
    }
    assert_false(can_list(stranger, ORPHANAGE "/closed"));
    const char *log = client_read(stranger, "/.banyan/conflicts.log");
    assert_contains(log, "/open");
    assert_null(strstr(log, "/closed/f"));
    assert_int_equal(nfs_unlink(owner, ORPHANAGE "/closed/f"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(history_follows_the_name_and_restore_is_a_new_change),
        harness_test(a_tree_goes_back_in_time_and_newer_names_stay),
        harness_test(the_mount_shows_what_was_removed_also_after_a_restart),
        harness_test(not_even_root_changes_history),
        harness_test(history_is_as_private_as_the_files_were),
        harness_test(opening_a_file_or_directory_does_not_open_its_past),
        harness_test(nor_does_opening_it_in_the_same_pull),
        harness_test(every_directory_on_the_way_guards_the_past),
        harness_test(orphans_are_as_private_as_the_files_were),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
