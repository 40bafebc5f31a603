/* The scenarios that need a whole volume to themselves. */
#include "base/text.h"
#include "tests/support/harness.h"

static int64_t volume_number(struct daemon *daemon, const char *field)
{
    return json_number_at(banyan_json(daemon, "status"), scratch_printf("volumes.0.%s", field));
}

static void a_removal_holds_through_a_long_absence(void **state G_GNUC_UNUSED)
{
    struct daemon *sites[] = {daemon_start("a"), daemon_start("b"), daemon_start("c")};
    daemon_link("home", sites[0], sites[1]);
    daemon_join("home", sites[0], sites[2]);
    struct nfs_context *nfs = client_mount(sites[0], "home");
    client_write(nfs, "/f", "base");
    banyan_ok(sites[0], "sync");
    assert_string_equal(banyan_ok(sites[2], "cat", "home:/f"), "base");
    daemon_stop(sites[2]);

    client_remove(nfs, "/f");
    banyan_ok(sites[0], "sync");
    banyan_ok(sites[1], "sync");
    assert_int_equal(volume_number(sites[0], "tombstones"), 1);
    assert_int_equal(volume_number(sites[1], "tombstones"), 1);

    daemon_up(sites[2]);
    banyan_ok(sites[2], "sync");
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++)
        WAIT_UNTIL(volume_number(sites[i], "tombstones") == 0);
    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        banyan_ok(sites[i], "sync");
        assert_string_equal(client_list(client_mount(sites[i], "home"), "/"), "");
    }
}

static void a_volume_comes_back_after_rm_rf(void **state G_GNUC_UNUSED)
{
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    struct nfs_context *at_a = client_mount(a, "home");
    struct nfs_context *at_b = client_mount(b, "home");
    client_mkdir(at_a, "/d");
    client_mkdir(at_a, "/d/empty");
    client_write(at_a, "/d/f", "first");
    client_chmod(at_a, "/d/f", 0600);
    client_link(at_a, "/d/f", "/g");
    client_symlink(at_a, "d/f", "/s");
    banyan_ok(a, "sync");
    const char *then = scratch_keep(text_from_time(g_get_real_time() * 1000), g_free);
    client_write(at_a, "/d/f", "second");
    banyan_ok(a, "sync");

    client_remove(at_a, "/d");
    client_remove(at_a, "/g");
    client_remove(at_a, "/s");
    banyan_ok(a, "sync");
    assert_string_equal(client_list(at_b, "/"), "");
    WAIT_UNTIL(volume_number(b, "tombstones") == 0);

    banyan_ok(b, "restore", "home:/", "--at", then);
    banyan_ok(b, "sync");
    assert_string_equal(client_list(at_a, "/"), "d g s");
    assert_string_equal(client_list(at_a, "/d"), "empty f");
    assert_string_equal(client_read(at_a, "/d/f"), "first");
    assert_int_equal(client_stat(at_a, "/d/f").nfs_mode & 07777, 0600);
    assert_int_equal(client_stat(at_a, "/d/f").nfs_ino, client_stat(at_a, "/g").nfs_ino);
    assert_string_equal(daemon_digest(a, "home"), daemon_digest(b, "home"));
}

static const char *counted_conflicts(struct daemon *daemon, const char *kind)
{
    json_t *counts = json_at(banyan_json(daemon, "status"), "volumes.0.counts.conflicts");
    const char *text = "";
    const char *outcome;
    json_t *count;
    json_object_foreach (json_object_get(counts, kind), outcome, count)
        if (json_integer_value(count) != 0)
            text = scratch_printf("%s%s=%d ", text, outcome, (int)json_integer_value(count));
    return text;
}

static void both_sites_count_each_thing_once(void **state G_GNUC_UNUSED)
{
    struct daemon *sites[] = {daemon_start("a"), daemon_start("b")};
    daemon_link("home", sites[0], sites[1]);
    struct nfs_context *at_a = client_mount(sites[0], "home");
    struct nfs_context *at_b = client_mount(sites[1], "home");
    client_write(at_a, "/updated", "base");
    client_write(at_a, "/removed", "base");
    banyan_ok(sites[0], "sync");
    int64_t updates = volume_number(sites[0], "counts.updates");

    banyan_ok(sites[0], "offline");
    client_write_at(at_a, "/updated", 0, "a", 1);
    client_write_at(at_b, "/updated", 0, "B", 1);
    client_remove(at_a, "/removed");
    client_write_at(at_b, "/removed", 0, "B", 1);
    client_symlink(at_a, "a", "/named");
    client_symlink(at_b, "b", "/named");
    banyan_ok(sites[0], "online");
    banyan_ok(sites[0], "sync");
    client_remove(at_b, "/.banyan/orphanage/removed");
    banyan_ok(sites[1], "sync");

    for (size_t i = 0; i < G_N_ELEMENTS(sites); i++) {
        assert_int_equal(volume_number(sites[i], "counts.updates"), updates + 3);
        assert_int_equal(volume_number(sites[i], "counts.name_creations"), 4);
        assert_int_equal(volume_number(sites[i], "open_conflicts"), 2);
        assert_string_equal(counted_conflicts(sites[i], "update"), "open=1 ");
        assert_string_equal(counted_conflicts(sites[i], "name"), "open=1 ");
        assert_string_equal(counted_conflicts(sites[i], "remove"), "discarded=1 ");
        assert_string_equal(counted_conflicts(sites[i], "move"), "");
    }
}

static void a_merge_gives_nobody_a_privileged_program(void **state G_GNUC_UNUSED)
{
    enum {
        USER = 1001
    };
    static const struct {
        const char *path;
        int owner;
        int merged_mode;
    } files[] = {{"/taken", USER, 0777},
                 {"/written", 0, 0777},
                 {"/updated", 0, 04777},
                 {"/moved", 0, 04777}};
    struct daemon *a = daemon_start("a");
    struct daemon *b = daemon_start("b");
    daemon_link("home", a, b);
    struct nfs_context *root_at_a = client_mount(a, "home");
    struct nfs_context *root_at_b = client_mount(b, "home");
    struct nfs_context *user_at_b = client_mount_as(b, "home", USER, USER);
    for (size_t index = 0; index < G_N_ELEMENTS(files); index++) {
        client_write(root_at_a, files[index].path, "base");
        assert_int_equal(nfs_chown(root_at_a, files[index].path, files[index].owner, USER), 0);
        client_chmod(root_at_a, files[index].path, 0777);
    }
    banyan_ok(a, "sync");
    banyan_ok(b, "offline");
    assert_int_equal(nfs_chown(root_at_a, "/taken", 0, USER), 0);
    client_chmod(user_at_b, "/taken", 04777);
    client_chmod(root_at_a, "/written", 06777);
    client_write_at(user_at_b, "/written", 0, "mine", 4);
    client_chmod(root_at_a, "/updated", 04777);
    client_write_at(root_at_b, "/updated", 0, "next", 4);
    client_chmod(root_at_a, "/moved", 04777);
    client_link(root_at_b, "/moved", "/linked");
    banyan_ok(b, "online");
    banyan_ok(b, "sync");
    for (size_t index = 0; index < G_N_ELEMENTS(files); index++) {
        assert_int_equal(client_stat(root_at_a, files[index].path).nfs_mode & 07777,
                         files[index].merged_mode);
    }
    assert_string_equal(daemon_digest(a, "home"), daemon_digest(b, "home"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_removal_holds_through_a_long_absence),
        harness_test(a_volume_comes_back_after_rm_rf),
        harness_test(both_sites_count_each_thing_once),
        harness_test(a_merge_gives_nobody_a_privileged_program),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
