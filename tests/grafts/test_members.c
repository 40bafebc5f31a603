/* Members that differ from the others: by names of their own, by their ids, or by only reading. */
#include "replica/role.h"
#include "tests/sync/sites.h"

#include <errno.h>
#include <fcntl.h>

#define PATTERNS ".DS_Store *.swp *~ node_modules"

static void settle(struct daemon *daemon)
{
    banyan_ok(daemon, "sync");
}

static void local_names_stay_and_are_published(struct daemon *a, struct daemon *b)
{
    struct nfs_context *here = home(a);
    struct nfs_context *there = home(b);
    client_mkdir(here, "/p");
    settle(a);
    const char *digest = daemon_digest(a, "home");
    client_write(here, "/p/.DS_Store", "of a");
    client_write(there, "/p/.DS_Store", "of b");
    client_mkdir(here, "/p/node_modules");
    client_mkdir(here, "/p/node_modules/lib");
    client_write(here, "/p/node_modules/lib/index.js", "code");
    client_write(here, "/p/node_modules/lib/index.swp", "swap");
    client_link(here, "/p/node_modules/lib/index.js", "/p/node_modules/main.js");
    client_write(here, "/p/gone.swp", "soon");
    client_remove(here, "/p/gone.swp");
    assert_string_equal(daemon_digest(a, "home"), digest);
    settle(a);
    assert_string_equal(client_list(there, "/p"), ".DS_Store");
    assert_string_equal(client_read(there, "/p/.DS_Store"), "of b");

    uint64_t fileid = client_stat(here, "/p/node_modules/lib/index.js").nfs_ino;
    client_rename(here, "/p/node_modules", "/p/vendor");
    client_rename(here, "/p/.DS_Store", "/p/store");
    settle(a);
    assert_int_equal(client_stat(here, "/p/vendor/lib/index.js").nfs_ino, fileid);
    assert_string_equal(client_list(here, "/p/vendor/lib"), "index.js index.swp");
    assert_string_equal(client_list(there, "/p/vendor/lib"), "index.js");
    assert_int_equal(client_stat(there, "/p/vendor/main.js").nfs_nlink, 2);
    assert_string_equal(client_read(there, "/p/store"), "of a");
}

static void shared_files_take_local_names(struct daemon *a, struct daemon *b)
{
    struct nfs_context *here = home(a);
    struct nfs_context *there = home(b);
    client_rename(here, "/p/store", "/p/store~");
    client_link(here, "/p/vendor/main.js", "/p/main~");
    assert_int_equal(nfs_rename(here, "/p/vendor", "/p/node_modules"), -EXDEV);
    settle(a);
    assert_string_equal(client_list(there, "/p"), ".DS_Store vendor");

    client_remove(there, "/p/vendor");
    settle(b);
    assert_string_equal(client_list(here, "/p"), "main~ store~");
    assert_string_equal(client_read(here, "/p/main~"), "code");
    assert_string_equal(client_read(here, "/.banyan/orphanage/p/vendor/lib/index.swp"), "swap");
    assert_int_equal(json_array_size(banyan_json(a, "conflicts")), 0);
}

static void a_save_through_local_names_is_an_update(struct daemon *a, struct daemon *b)
{
    struct nfs_context *here = home(a);
    client_write(here, "/f.bin", "base");
    settle(a);
    banyan_ok(a, "offline");
    client_write(here, "/f.swp", "saved at a");
    client_rename(here, "/f.bin", "/f.bin~");
    client_rename(here, "/f.swp", "/f.bin");
    client_write(home(b), "/f.bin", "edited at b");
    banyan_ok(a, "online");
    settle(a);
    json_t *conflicts = banyan_json(b, "conflicts");
    assert_int_equal(json_array_size(conflicts), 1);
    assert_string_equal(json_text_at(conflicts, "0.kind"), "update");
    assert_string_equal(client_read(here, "/f.bin~"), "base");
    assert_string_equal(client_read(here, "/f.conflict-b.bin"), "edited at b");
}

static void local_names(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    assert_contains(banyan_fails(a, "volume", "set", "home", "--local-names", "a/b"), "one name");
    json_t *volume = banyan_json(a, "volume", "set", "home", "--local-names", PATTERNS);
    assert_string_equal(json_text_at(volume, "local_names"), PATTERNS);
    struct daemon *b = start_member("b", a);
    local_names_stay_and_are_published(a, b);
    shared_files_take_local_names(a, b);
    a_save_through_local_names_is_an_update(a, b);

    /* Patterns decide when a name is made, and not afterwards. */
    banyan_ok(b, "volume", "set", "home", "--local-names", "");
    client_write(home(b), "/p/store~", "shared");
    settle(b);
    assert_string_equal(client_read(home(a), "/p/store~"), "of a");
    assert_string_equal(client_list(home(a), "/p"), "main~ store~ store~.conflict-b");
    assert_string_equal(client_list(home(b), "/p"), ".DS_Store store~");
    assert_converged(a, b);
    banyan_ok(a, "fsck");
}

static void ids_are_mapped(void **state G_GNUC_UNUSED)
{
    struct daemon *server = start_founder("server");
    struct daemon *laptop = daemon_new("laptop");
    daemon_add_arguments(laptop, "--set", "site.uid_map=501:1000", "--set", "site.gid_map=20:100");
    daemon_up(laptop);
    daemon_join("home", server, laptop);
    client_chmod(home(server), "/", 0777);
    client_write(client_mount_as(server, "home", 1000, 100), "/private", "mine");
    client_chmod(home(server), "/private", 0600);
    settle(server);

    struct nfs_context *owner = client_mount_as(laptop, "home", 501, 20);
    assert_int_equal(client_stat(owner, "/private").nfs_uid, 501);
    assert_int_equal(client_stat(owner, "/private").nfs_gid, 20);
    assert_string_equal(client_read(owner, "/private"), "mine");
    assert_false(client_holds(client_mount_as(laptop, "home", 1000, 100), "/private", "mine"));
    assert_int_equal(json_number_at(banyan_json(laptop, "ls", "home:/"), "0.uid"), 501);

    client_write(owner, "/made", "x");
    client_write(home(laptop), "/given", "x");
    assert_int_equal(nfs_chown(home(laptop), "/given", 501, 100), 0);
    settle(laptop);
    assert_int_equal(client_stat(home(server), "/made").nfs_uid, 1000);
    assert_int_equal(client_stat(home(server), "/made").nfs_gid, 100);
    assert_int_equal(client_stat(home(server), "/given").nfs_uid, 1000);
    assert_int_equal(client_stat(home(server), "/given").nfs_gid, 20);
    assert_contains(banyan(NULL, "serve", "--set", "site.uid_map=1:2,3:2").err, "maps an id again");
    assert_contains(banyan(NULL, "serve", "--set", "site.uid_map=501:0").err, "above 0");
}

/* The backup sees a cycle that the writers never do, and must not keep its own way out of it. */
static void a_backup_keeps_no_repair(struct daemon *a, struct daemon *b, struct daemon *backup)
{
    client_mkdir(home(a), "/p");
    client_mkdir(home(a), "/q");
    settle(a);
    banyan_ok(a, "peer", "pause", "b");
    client_rename(home(a), "/p", "/q/p");
    client_rename(home(b), "/q", "/p/q");
    client_write(home(a), "/only-a", "a");
    settle(backup);
    assert_true(client_exists(home(backup), "/p/q") || client_exists(home(backup), "/q/p"));
    assert_true(client_exists(home(backup), "/only-a"));
    assert_false(client_exists(home(b), "/only-a"));

    banyan_ok(backup, "offline");
    client_mkdir(home(a), "/r");
    client_rename(home(a), "/q/p", "/r/p");
    banyan_ok(a, "peer", "resume", "b");
    settle(a);
    banyan_ok(backup, "online");
    settle(backup);
    assert_true(client_exists(home(backup), "/r/p/q"));
    assert_converged(a, backup);
}

/* As if its daemon did not keep to the rules. */
static void forget_role(struct daemon *daemon)
{
    daemon_stop(daemon);
    struct site *site = site_open(daemon->directory, NULL, NULL, &environment_system, NULL);
    assert_non_null(site);
    site_enter(site);
    replica_set_role(site_replica_named(site, "home"), (struct role){0});
    assert_int_equal(site_leave(site, NULL), 0);
    site_close(site);
    daemon_up(daemon);
}

static void peers_take_nothing_from_a_read_only_member(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *backup = daemon_start("backup");
    client_write(home(a), "/f", "text");
    banyan_ok(backup, "join", g_strstrip(banyan_ok(a, "invite", "home", "--read-only")));
    const char *digest = daemon_digest(a, "home");
    forget_role(backup);
    client_write(home(backup), "/made", "x");
    client_remove(home(backup), "/f");
    settle(a);
    assert_string_equal(client_list(home(backup), "/"), "made");
    assert_string_equal(daemon_digest(a, "home"), digest);
}

static void a_read_only_member_only_follows(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct daemon *backup = daemon_start("backup");
    client_write(home(a), "/f", "text");
    banyan_ok(backup, "join", g_strstrip(banyan_ok(a, "invite", "home", "--read-only")));
    struct nfs_context *nfs = home(backup);
    struct nfsfh *file = NULL;
    assert_string_equal(client_read(nfs, "/f"), "text");
    assert_int_equal(nfs_creat(nfs, "/g", 0644, &file), -EROFS);
    assert_int_equal(nfs_truncate(nfs, "/f", 0), -EROFS);
    assert_int_equal(nfs_chmod(nfs, "/f", 0600), -EROFS);
    assert_int_equal(nfs_unlink(nfs, "/f"), -EROFS);
    assert_contains(banyan_fails(backup, "invite", "home"), "full member");
    assert_contains(banyan_fails(backup, "peer", "forget", "a"), "full member");
    assert_contains(banyan_fails(backup, "restore", "home:/", "--at", "1s ago"), "read-only");
    assert_contains(banyan_fails(backup, "volume", "set", "home", "--block-conflicts"),
                    "read-only");
    assert_contains(banyan_fails(backup, "join", invitation(a)), "other terms");
    assert_string_equal(names_at(a, "read_only_members"), "backup");
    a_backup_keeps_no_repair(a, b, backup);

    client_remove(home(a), "/f");
    settle(a);
    assert_false(client_exists(nfs, "/f"));
    assert_int_equal(tombstones_at(a) + tombstones_at(backup), 0);
    banyan_ok(b, "volume", "leave", "home");
    assert_contains(banyan_fails(a, "volume", "leave", "home"), "no other member");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(local_names),
        harness_test(ids_are_mapped),
        harness_test(a_read_only_member_only_follows),
        harness_test(peers_take_nothing_from_a_read_only_member),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
