/* Graft points, through real daemons and libnfs. */
#include "base/text.h"
#include "tests/sync/sites.h"

#include <errno.h>
#include <fcntl.h>

static const char *graft_field(struct daemon *daemon, const char *volume, const char *path)
{
    return json_text_at(banyan_json(daemon, "grafts", volume), path);
}

static size_t count_volumes(struct daemon *daemon)
{
    return json_array_size(banyan_json(daemon, "volume", "list"));
}

static int try_listing(struct nfs_context *nfs, const char *path)
{
    struct nfsdir *directory = NULL;
    int code = nfs_opendir(nfs, path, &directory);
    if (code == 0) {
        nfs_closedir(nfs, directory);
    }
    return code;
}

/* The server has "home" and, grafted at /work, "projects"; the laptop is a member of "home". */
struct cast {
    struct daemon *server;
    struct daemon *laptop;
};

static struct cast start_cast(const char *idle_time)
{
    struct cast cast = {start_founder("server"), daemon_new("laptop")};
    daemon_add_arguments(cast.laptop, "--set", scratch_printf("graft.idle_time=%s", idle_time));
    daemon_up(cast.laptop);
    banyan_ok(cast.server, "volume", "create", "projects");
    client_write(client_mount(cast.server, "projects"), "/plan", "first");
    banyan_ok(cast.server, "graft", "home:/work", "projects");
    daemon_join("home", cast.server, cast.laptop);
    return cast;
}

static void check_one_tree(struct nfs_context *nfs)
{
    client_write(nfs, "/note", "outer");
    client_mkdir(nfs, "/work/d");
    const char *const paths[] = {"/", "/note", "/work", "/work/plan", "/work/d"};
    for (size_t one = 0; one < G_N_ELEMENTS(paths); one++) {
        struct nfs_stat_64 status = client_stat(nfs, paths[one]);
        assert_int_equal(status.nfs_dev, client_stat(nfs, "/").nfs_dev);
        for (size_t other = 0; other < one; other++) {
            assert_int_not_equal(status.nfs_ino, client_stat(nfs, paths[other]).nfs_ino);
        }
    }
    assert_int_equal(nfs_rename(nfs, "/note", "/work/note"), -EXDEV);
    assert_int_equal(nfs_rename(nfs, "/work/plan", "/plan"), -EXDEV);
    assert_int_equal(nfs_link(nfs, "/note", "/work/d/note"), -EXDEV);
    assert_int_equal(nfs_rmdir(nfs, "/work"), -EACCES);
    assert_int_equal(nfs_unlink(nfs, "/work"), -EISDIR);
    assert_int_equal(client_stat(nfs, "/").nfs_nlink, 3);
}

static void check_authority(struct cast cast)
{
    banyan_ok(cast.laptop, "volume", "create", "own");
    assert_contains(banyan_fails(cast.laptop, "graft", "own:/p", "projects"), "full member");
    assert_contains(banyan_fails(cast.laptop, "invite", "projects"), "full member");
    assert_contains(banyan_fails(cast.server, "graft", "home:/p", "own"), "no volume");
    assert_contains(banyan_fails(cast.server, "graft", "home:/p", "projects"), "already");
    assert_contains(banyan_fails(cast.server, "graft", "home:/p", "home"), "loop");
    assert_contains(banyan_fails(cast.server, "graft", "home:/work/p", "home"), "loop");
    assert_contains(banyan_fails(cast.server, "ungraft", "home:/note"), "no graft point");
}

static void the_first_lookup_joins(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("1h");
    struct nfs_context *nfs = home(cast.laptop);
    uint64_t fileid = client_stat(nfs, "/work").nfs_ino;
    assert_string_equal(client_list(nfs, "/"), "work");
    assert_string_equal(graft_field(cast.laptop, "home", "0.state"), "idle");
    assert_string_equal(client_list(nfs, "/work"), "plan");
    assert_int_equal(client_stat(nfs, "/work").nfs_ino, fileid);
    assert_int_equal(client_stat(home(cast.server), "/work").nfs_ino, fileid);
    assert_string_equal(graft_field(cast.laptop, "home", "0.state"), "visiting");
    assert_string_equal(client_read(nfs, "/work/plan"), "first");
    assert_string_equal(banyan_ok(cast.laptop, "ls", "home:/work/.."), "work\n");
    check_one_tree(nfs);
    banyan_ok(cast.laptop, "sync");
    check_authority(cast);

    struct nfsfh *file = NULL;
    char text[8] = "";
    assert_int_equal(nfs_open(nfs, "/work/plan", O_RDONLY, &file), 0);
    client_rename(nfs, "/work", "/moved");
    assert_int_equal(nfs_pread(nfs, file, 0, sizeof text, text), 5);
    assert_string_equal(client_list(client_mount(cast.laptop, "home/moved"), "/"), "d plan");

    banyan_ok(cast.laptop, "ungraft", "home:/moved");
    assert_true(nfs_pread(nfs, file, 0, sizeof text, text) < 0);
    nfs_close(nfs, file);
    banyan_ok(cast.laptop, "sync");
    assert_string_equal(client_list(home(cast.server), "/"), "note");
    assert_string_equal(banyan_ok(cast.server, "ls", "projects:/"), "d\nplan\n");
    banyan_ok(cast.laptop, "fsck");
}

static void an_idle_volume_is_dropped_once_it_is_safe(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("1s");
    struct nfs_context *nfs = home(cast.laptop);
    struct nfsfh *file = NULL;
    char text[8] = "";
    assert_int_equal(nfs_open(nfs, "/work/plan", O_RDONLY, &file), 0);
    client_write(nfs, "/work/new", "kept");
    WAIT_UNTIL(count_volumes(cast.laptop) == 1);
    assert_string_equal(banyan_ok(cast.server, "cat", "projects:/new"), "kept");
    assert_string_equal(
        join_names(json_at(banyan_json(cast.server, "volume", "list"), "1.members")), "server");
    assert_int_equal(nfs_pread(nfs, file, 0, sizeof text, text), 5);
    nfs_close(nfs, file);
}

static void the_graft_point_knows_the_locations(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("1h");
    struct daemon *mirror = daemon_start("mirror");
    struct nfs_context *nfs = home(cast.laptop);
    daemon_join("projects", cast.server, mirror);
    client_write(nfs, "/note", "outer");
    banyan_ok(cast.server, "sync");
    assert_int_equal(json_array_size(json_at(banyan_json(cast.laptop, "grafts"), "0.locations")),
                     2);

    banyan_ok(mirror, "offline");
    daemon_stop(cast.server);
    assert_true(try_listing(nfs, "/work") < 0);
    assert_contains(graft_field(cast.laptop, "home", "0.problem"), "in reach");
    assert_string_equal(client_list(nfs, "/"), "note work");
    assert_string_equal(client_read(nfs, "/note"), "outer");

    /* It has never heard of the parent, but has its members on the guest list. */
    banyan_ok(mirror, "online");
    WAIT_UNTIL(client_holds(nfs, "/work/plan", "first"));
}

static void grafts_made_apart_merge(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    daemon_link("one", a, b);
    daemon_link("two", a, b);
    banyan_ok(a, "offline");
    banyan_ok(a, "graft", "home:/one", "one");
    banyan_ok(b, "graft", "home:/one", "one");
    banyan_ok(a, "graft", "one:/two", "two");
    banyan_ok(b, "graft", "two:/one", "one");
    banyan_ok(a, "online");
    banyan_ok(a, "sync");
    assert_int_equal(json_array_size(banyan_json(a, "conflicts", "--all")), 0);
    assert_converged(a, b);
    assert_string_equal(client_list(home(b), "/"), "one");
    assert_string_equal(client_list(home(b), "/one/two"), "one");
    assert_string_equal(client_list(home(b), "/one/two/one"), "");
    assert_string_equal(client_list(client_mount(a, "two"), "/one/two"), "");

    /* Bringing the name back is no member's consent. */
    char *before = scratch_keep(text_from_time(g_get_real_time() * 1000), g_free);
    banyan_ok(a, "ungraft", "home:/one");
    banyan_ok(a, "sync");
    banyan_ok(b, "restore", "home:/one", "--at", before);
    assert_string_equal(graft_field(b, "home", "0.state"), "closed");
    assert_int_equal(try_listing(home(b), "/one"), -EACCES);
    banyan_ok(b, "graft", "home:/one", "one");
    assert_string_equal(client_list(home(b), "/one"), "two");
}

static void a_later_visit_shows_nothing_older(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("1s");
    struct daemon *mirror = daemon_start("mirror");
    daemon_join("projects", cast.server, mirror);
    daemon_join("home", cast.server, mirror);
    banyan_ok(cast.server, "sync");
    banyan_ok(mirror, "offline");
    struct nfs_context *nfs = home(cast.laptop);
    client_write(nfs, "/work/plan", "second");
    WAIT_UNTIL(count_volumes(cast.laptop) == 1);
    banyan_ok(cast.server, "offline");
    banyan_ok(mirror, "online");
    daemon_restart(cast.laptop);
    banyan_ok(cast.laptop, "sync");
    nfs = home(cast.laptop);
    WAIT_UNTIL(try_listing(nfs, "/work") == 0 ||
               strstr(banyan_ok(cast.laptop, "grafts"), "lack changes"));
    assert_int_equal(try_listing(nfs, "/work"), -EIO);

    banyan_ok(cast.server, "online");
    WAIT_UNTIL(client_holds(nfs, "/work/plan", "second"));
}

static bool is_visiting(struct daemon *member, const char *visitor)
{
    json_t *volumes = banyan_json(member, "volume", "list");
    return strstr(join_names(json_at(volumes, "1.members")), visitor) != NULL;
}

static void a_member_that_only_reads_the_parent_ends_visits_too(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("10m");
    struct daemon *mirror = daemon_start("mirror");
    daemon_join("projects", cast.server, mirror);
    banyan_ok(mirror, "join", g_strchomp(banyan_ok(cast.server, "invite", "home", "--read-only")));
    assert_string_equal(client_read(home(cast.laptop), "/work/plan"), "first");
    banyan_ok(cast.server, "sync");
    banyan_ok(cast.server, "volume", "leave", "projects");
    assert_true(is_visiting(mirror, "laptop"));
    banyan_ok(cast.server, "peer", "forget", "laptop");
    WAIT_UNTIL(!is_visiting(mirror, "laptop"));
}

static void a_visitor_writes_only_while_it_may_in_a_parent(void **state G_GNUC_UNUSED)
{
    struct cast cast = start_cast("10m");
    banyan_ok(cast.server, "volume", "create", "shelf");
    banyan_ok(cast.server, "graft", "shelf:/work", "projects");
    banyan_ok(cast.laptop, "join",
              g_strchomp(banyan_ok(cast.server, "invite", "shelf", "--read-only")));
    client_write(home(cast.laptop), "/work/plan", "second");
    struct nfs_context *shelf = client_mount(cast.laptop, "shelf");
    assert_string_equal(client_read(shelf, "/work/plan"), "second");
    assert_int_equal(nfs_mkdir(shelf, "/work/d"), -EROFS);
    assert_int_equal(nfs_truncate(shelf, "/work/plan", 0), -EROFS);

    banyan_ok(cast.laptop, "sync");
    assert_true(is_visiting(cast.server, "laptop"));
    banyan_ok(cast.laptop, "volume", "leave", "home");
    WAIT_UNTIL(!is_visiting(cast.server, "laptop"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_first_lookup_joins),
        harness_test(an_idle_volume_is_dropped_once_it_is_safe),
        harness_test(the_graft_point_knows_the_locations),
        harness_test(grafts_made_apart_merge),
        harness_test(a_later_visit_shows_nothing_older),
        harness_test(a_member_that_only_reads_the_parent_ends_visits_too),
        harness_test(a_visitor_writes_only_while_it_may_in_a_parent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
