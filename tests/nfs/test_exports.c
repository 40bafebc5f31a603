/* MOUNT, and who is let in on what terms. It runs in a network namespace of its own. */
#include "tests/nfs/network.h"
#include "tests/nfs/steps.h"

#include <errno.h>
#include <signal.h>

static struct raw *connect_from(const struct served *home, const char *address)
{
    return raw_connect_between(address, address, home->daemon->nfs_port);
}

static void export_to(const struct served *home, const char *list)
{
    banyan_ok(home->daemon, "volume", "set", "home", "--exports", list);
}

static void assert_admitted(const struct served *home, const char *address, bool admitted)
{
    struct raw *raw = connect_from(home, address);
    assert_int_equal(try_mount(raw, "/home")->fhs_status, admitted ? MNT3_OK : MNT3ERR_ACCES);
    assert_status(admitted ? NFS3_OK : NFS3ERR_ACCES, raw, GETATTR, home->root);
}

static void *ask_mount(struct raw *raw, uint32_t procedure, const char *path, zdrproc_t codec)
{
    GByteArray *call = raw_pack(raw, MOUNT_PROGRAM, MOUNT_V3, procedure,
                                path != NULL ? ZDR_CODEC(dirpath) : NULL, (void *)&path);
    return *(void **)raw_decode(raw_exchange(raw, call), codec, sizeof(void *));
}

/* Entries are copied out because libnfs does not align them. */
static char *list_mounts(struct raw *raw)
{
    GString *text = g_string_new(NULL);
    mountbody entry;
    for (const void *next = ask_mount(raw, MOUNT3_DUMP, NULL, ZDR_CODEC(mountlist)); next != NULL;
         next = entry.ml_next) {
        memcpy(&entry, next, sizeof entry);
        g_string_append_printf(text, "%s:%s;", entry.ml_hostname, entry.ml_directory);
    }
    return scratch_keep(g_string_free(text, FALSE), g_free);
}

static char *list_exports(struct raw *raw)
{
    GString *text = g_string_new(NULL);
    exportnode entry;
    for (const void *next = ask_mount(raw, MOUNT3_EXPORT, NULL, ZDR_CODEC(exports)); next != NULL;
         next = entry.ex_next) {
        memcpy(&entry, next, sizeof entry);
        g_string_append(text, entry.ex_dir);
        groupnode group;
        for (const void *member = entry.ex_groups; member != NULL; member = group.gr_next) {
            memcpy(&group, member, sizeof group);
            g_string_append_printf(text, " %s", group.gr_name);
        }
        g_string_append_c(text, ';');
    }
    return scratch_keep(g_string_free(text, FALSE), g_free);
}

static void any_directory_within_reach_can_be_mounted(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    nfs_fh3 inner = make_directory(raw, make_directory(raw, home.root, "d", 0700), "e", 0755);
    make_file(raw, home.root, "f", 0644);

    const mountres3_ok *granted = &try_mount(raw, "/home")->mountres3_u.mountinfo;
    assert_int_equal(granted->auth_flavors.auth_flavors_len, 1);
    assert_int_equal(granted->auth_flavors.auth_flavors_val[0], AUTH_UNIX);
    assert_true(same_handle(mount_path(raw, "home/"), home.root));
    assert_true(same_handle(mount_path(raw, "/home//d/e/"), inner));
    assert_true(same_handle(mount_path(raw, "/home/.."), home.root));
    assert_int_equal(try_mount(raw, "/home/f")->fhs_status, MNT3ERR_NOTDIR);
    assert_int_equal(try_mount(raw, "/home/none")->fhs_status, MNT3ERR_NOENT);
    assert_int_equal(try_mount(raw, "/hom")->fhs_status, MNT3ERR_NOENT);
    assert_int_equal(try_mount(raw, "")->fhs_status, MNT3ERR_NOENT);
    act_as(raw, 7, 7);
    assert_int_equal(try_mount(raw, "/home/d/e")->fhs_status, MNT3ERR_ACCES);
}

static void clients_are_told_only_of_what_they_may_mount(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(network_daemon("a"));
    banyan_ok(home.daemon, "volume", "create", "lab", "--exports", "10.1.0.0/16(ro) loopback");
    struct raw *remote = connect_from(&home, "10.1.0.1");
    assert_string_equal(list_exports(home.raw),
                        "/home 127.0.0.0/8 ::1/128;/lab 10.1.0.0/16 127.0.0.0/8 ::1/128;");
    assert_string_equal(list_exports(remote), "/lab 10.1.0.0/16 127.0.0.0/8 ::1/128;");
    assert_string_equal(list_exports(connect_from(&home, "fd00::1")), "");

    mount_path(remote, "/lab");
    mount_path(remote, "/lab");
    mount_path(home.raw, "/lab");
    assert_string_equal(list_mounts(home.raw), "127.0.0.1:/home;10.1.0.1:/lab;127.0.0.1:/lab;");
    assert_string_equal(list_mounts(remote), "10.1.0.1:/lab;127.0.0.1:/lab;");
    ask_mount(home.raw, MOUNT3_UMNT, "/lab", NULL);
    assert_string_equal(list_mounts(home.raw), "127.0.0.1:/home;10.1.0.1:/lab;");
    ask_mount(remote, MOUNT3_UMNTALL, NULL, NULL);
    assert_string_equal(list_mounts(home.raw), "127.0.0.1:/home;");
}

static void the_list_decides_every_call_in_both_families(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(network_daemon("a"));
    assert_admitted(&home, "127.9.9.9", true);
    assert_admitted(&home, "::1", true);
    assert_admitted(&home, "10.1.0.1", false);
    assert_admitted(&home, "fd00::1", false);

    export_to(&home, "10.1.0.0/25, [fd00::]/64");
    assert_admitted(&home, "10.1.0.1", true);
    assert_admitted(&home, "10.1.0.129", false);
    assert_admitted(&home, "fd00::1", true);
    assert_admitted(&home, "fd00:1::1", false);
    assert_status(NFS3ERR_ACCES, home.raw, GETATTR, home.root);

    export_to(&home, "::/0");
    assert_admitted(&home, "fd00:1::1", true);
    assert_admitted(&home, "10.1.0.1", false);

    export_to(&home, "*");
    daemon_restart(home.daemon);
    assert_admitted(&home, "10.1.0.129", true);
    export_to(&home, "");
    assert_admitted(&home, "10.1.0.129", false);
    assert_admitted(&home, "127.0.0.1", true);
}

static void a_read_only_export_refuses_every_change(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(network_daemon("a"));
    struct raw *raw = home.raw;
    nfs_fh3 file = make_file(raw, home.root, "f", 0666);
    make_directory(raw, home.root, "d", 0777);
    write_text(raw, file, 0, "text");
    export_to(&home, "*(ro) 10.1.0.1(rw)");

    diropargs3 fresh = {home.root, "new"};
    assert_status(NFS3ERR_ROFS, raw, SETATTR, file, .new_attributes = {WITH_SIZE(0)});
    assert_int_equal(try_write(raw, file, 0, "x"), NFS3ERR_ROFS);
    assert_status(NFS3ERR_ROFS, raw, CREATE, .where = fresh);
    assert_status(NFS3ERR_ROFS, raw, MKDIR, .where = fresh);
    assert_status(NFS3ERR_ROFS, raw, SYMLINK, fresh, {.symlink_data = "f"});
    assert_status(NFS3ERR_ROFS, raw, MKNOD, fresh, {.type = NF3FIFO});
    assert_status(NFS3ERR_ROFS, raw, REMOVE, {home.root, "f"});
    assert_status(NFS3ERR_ROFS, raw, RMDIR, {home.root, "d"});
    assert_status(NFS3ERR_ROFS, raw, RENAME, {home.root, "f"}, fresh);
    assert_status(NFS3ERR_ROFS, raw, LINK, file, fresh);
    assert_int_equal(OK(raw, ACCESS, file, ACCESS3_READ | ACCESS3_MODIFY)->access, ACCESS3_READ);
    assert_string_equal(read_text(raw, file), "text");

    write_text(connect_from(&home, "10.1.0.1"), file, 0, "n");
    assert_string_equal(read_text(raw, file), "next");
}

static bool may_chown(struct raw *raw, nfs_fh3 file)
{
    return STATUS(raw, SETATTR, file, .new_attributes = {WITH_UID(5)}) == NFS3_OK;
}

static void root_is_squashed_as_the_list_and_the_setting_say(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(network_daemon("a"));
    struct raw *remote = connect_from(&home, "10.1.0.1");
    struct raw *trusted = connect_from(&home, "10.1.0.129");
    struct raw *guest = connect_from(&home, "fd00::1");
    nfs_fh3 of_root_group = make_file(home.raw, home.root, "wheel", 0640);
    export_to(&home, "* 10.1.0.129(no_root_squash) fd00::1(all_squash,anonuid=70,anongid=80)");

    assert_runs_as(home.raw, home.root, 0, 0);
    assert_runs_as(remote, home.root, NOBODY_ID, NOBODY_ID);
    assert_runs_as(trusted, home.root, 0, 0);
    act_as(guest, 7, 8);
    assert_runs_as(guest, home.root, 70, 80);
    act_as(remote, 7, 8);
    remote->groups[remote->group_count++] = 0;
    assert_runs_as(remote, home.root, 7, 8);
    assert_status(NFS3ERR_ACCES, remote, READ, of_root_group, 0, 1);
    trusted->flavor = AUTH_NONE;
    assert_runs_as(trusted, home.root, NOBODY_ID, NOBODY_ID);
    trusted->flavor = AUTH_UNIX;

    act_as(remote, 0, 0);
    scratch_write(home.daemon->directory, "banyan.conf", "[nfs]\nroot_squash = no\n", -1);
    daemon_signal(home.daemon, SIGHUP);
    WAIT_UNTIL(may_chown(remote, of_root_group));
    scratch_write(home.daemon->directory, "banyan.conf", "[nfs]\nroot_squash = yes\n", -1);
    daemon_signal(home.daemon, SIGHUP);
    WAIT_UNTIL(!may_chown(home.raw, of_root_group));
    assert_runs_as(trusted, home.root, 0, 0);
}

static void small_fileids_fit_32_bits_everywhere(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    assert_true(attributes_of(home.raw, file).fileid > UINT32_MAX);
    export_to(&home, "loopback(small_fileids)");
    assert_in_range(attributes_of(home.raw, file).fileid, 1, UINT32_MAX);
    entry3 entry = {0};
    for (const void *next = OK(home.raw, READDIR, home.root, .count = 4096)->reply.entries;
         next != NULL; next = entry.nextentry) {
        memcpy(&entry, next, sizeof entry);
        assert_in_range(entry.fileid, 1, UINT32_MAX);
    }
    assert_int_equal(entry.fileid, attributes_of(home.raw, file).fileid);
}

static void a_faulty_list_is_refused_with_the_fault(void **state G_GNUC_UNUSED)
{
    static const char *const lists[][2] = {
        {"10.0.0.0/33", "10.0.0.0/33"},      {"10.0.0.0/", "not a network"},
        {"host.example", "host.example"},    {"10.0.0.1 (ro)", "no space"},
        {"10.0.0.1(ro", "NETWORK(OPTION"},   {"*(readonly)", "readonly"},
        {"*(anonuid=-1)", "needs a number"},
    };
    struct served home = serve_home(NULL);
    for (size_t index = 0; index < G_N_ELEMENTS(lists); index++) {
        assert_contains(
            banyan_fails(home.daemon, "volume", "set", "home", "--exports", lists[index][0]),
            lists[index][1]);
    }
    assert_done(home.raw, GETATTR, home.root);
}

static int enter_network(void **state)
{
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    network_configure("address add 10.1.0.1/32 dev lo");
    network_configure("address add 10.1.0.129/32 dev lo");
    network_configure("address add fd00::1/128 dev lo nodad");
    network_configure("address add fd00:1::1/128 dev lo nodad");
    return scratch_teardown(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(any_directory_within_reach_can_be_mounted),
        harness_test(clients_are_told_only_of_what_they_may_mount),
        harness_test(the_list_decides_every_call_in_both_families),
        harness_test(a_read_only_export_refuses_every_change),
        harness_test(root_is_squashed_as_the_list_and_the_setting_say),
        harness_test(small_fileids_fit_32_bits_everywhere),
        harness_test(a_faulty_list_is_refused_with_the_fault),
    };
    return cmocka_run_group_tests(tests, enter_network, NULL);
}
