/* Real programs on the kernel's client. What they write at one site is checked at the other. */
#include "tests/kernel/guest.h"
#include "tests/nfs/steps.h"

#define LARGE_DIRECTORY 20000

/* Makes the guest ask the server again, for names and for bytes. */
#define FORGET "echo 3 >/proc/sys/vm/drop_caches\n"

static void assert_converged(const struct pair *pair)
{
    banyan_ok(pair->a, "sync");
    assert_string_equal(daemon_digest(pair->a, "home"), daemon_digest(pair->b, "home"));
    assert_int_equal(json_array_size(banyan_json(pair->b, "conflicts", "--all")), 0);
}

static char *run_here(const char *directory, const char *script)
{
    command_output(
        WORDS("env", "-C", directory, "GIT_CONFIG_GLOBAL=/dev/null", "sh", "-ec", script));
    return (char *)directory;
}

/* Part of Banyan's own source, as a repository in which make builds a small program. */
static char *make_repository(void)
{
    const char *source = g_getenv("BANYAN_SOURCE");
    g_autofree char *top = g_canonicalize_filename(source != NULL ? source : "..", NULL);
    char *directory = scratch_directory();
    command_output(WORDS("cp", "-r", "--no-preserve=mode", scratch_printf("%s/base", top),
                         scratch_printf("%s/nfsd", top), scratch_printf("%s/docs", top),
                         directory));
    scratch_write(directory, "Makefile", "greet: greet.o words.o\n", -1);
    scratch_write(directory, "words.c", "const char words[] = \"built over NFS\";\n", -1);
    scratch_write(directory, "greet.c",
                  "int puts(const char *text);\n"
                  "extern const char words[];\n"
                  "int main(void) { return puts(words) < 0; }\n",
                  -1);
    return run_here(directory,
                    "ln -s docs manual\n"
                    "git init -q\n"
                    "git add .\n"
                    "git -c user.name=test -c user.email=test@example.org commit -qm Start");
}

/* No `banyan sync` until the end: the other site has to get there by itself. */
static void a_clone_built_at_one_site_checks_out_at_the_other(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    guest_run(pair.guest, scratch_printf("git clone -q --no-local %s a/project\n"
                                         "cd a/project\n"
                                         "make\n"
                                         "git add greet\n"
                                         "git commit -qm Build\n",
                                         make_repository()));
    client_write(client_mount(pair.a, "home"), "/finished", "yes");
    struct nfs_context *other = client_mount(pair.b, "home");
    WAIT_UNTIL(client_holds(other, "/finished", "yes") &&
               strcmp(daemon_digest(pair.a, "home"), daemon_digest(pair.b, "home")) == 0);

    assert_string_equal(guest_run(pair.guest, "git -C b/project fsck --strict --no-progress\n"
                                              "diff -r --no-dereference a/project b/project\n"
                                              "git -C b/project status --short\n"
                                              "b/project/greet\n"),
                        "?? greet.o\n?? words.o\nbuilt over NFS");
    assert_converged(&pair);
}

static void tar_and_rsync_keep_every_kind_of_file(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    guest_run(pair.guest, "mkdir -p tree/deep/er tree/empty\n"
                          "cd tree\n"
                          "for n in {1..40}; do echo $n >deep/$n; done\n"
                          "head -c 3000000 /dev/urandom >deep/er/random\n"
                          "echo odd >$'caf\\xe9\\n'\n"
                          "echo end | dd of=sparse bs=1M seek=20 status=none\n"
                          "ln deep/1 hard\n"
                          "ln -s deep/2 soft\n"
                          "mkfifo pipe\n"
                          "mknod null c 1 3\n"
                          "chown -h 12:34 soft deep/3 deep/er\n"
                          "chmod 4555 deep/3\n"
                          "chmod 555 deep/er\n"
                          "touch -d '2001-02-03 04:05:06.789' deep/4 deep\n"
                          "cd ..\n"
                          "tar --format=posix -cSf tree.tar tree\n"
                          "tar -xf tree.tar -C a\n"
                          "rsync -aHS tree/ a/copy\n"
                          "echo more >>tree/deep/er/random\n"
                          "rm tree/deep/5\n"
                          "rsync -aHS --delete --inplace --no-whole-file tree/ a/copy\n");
    assert_converged(&pair);
    assert_string_equal(guest_run(pair.guest, FORGET "tar -df tree.tar -C a\n"
                                                     "tar -df tree.tar -C b\n"
                                                     "rsync -aHcni --delete tree/ a/copy\n"
                                                     "rsync -aHcniO --delete tree/ b/copy\n"),
                        "");
}

static void sqlite_and_fio_find_what_they_wrote(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    guest_run(
        pair.guest,
        "{\n"
        "    echo 'CREATE TABLE t (n INTEGER PRIMARY KEY, b BLOB); CREATE INDEX i ON t (b);'\n"
        "    for n in {1..40}; do\n"
        "        echo 'INSERT INTO t (b) SELECT randomblob(400) FROM generate_series(1, 50);'\n"
        "    done\n"
        "    echo 'DELETE FROM t WHERE n % 4 = 0; VACUUM;'\n"
        "} | sqlite3 -bail a/test.db\n"
        "cat >jobs.fio <<END\n"
        "[global]\n"
        "verify=crc32c\n"
        "verify_fatal=1\n"
        "verify_state_save=0\n"
        "fallocate=none\n"
        "end_fsync=1\n"
        "[stream]\n"
        "rw=write\n"
        "bs=1m\n"
        "size=24m\n"
        "[scattered]\n"
        "rw=randwrite\n"
        "bs=12k\n"
        "size=6m\n"
        "ioengine=libaio\n"
        "direct=1\n"
        "iodepth=16\n"
        "END\n"
        "fio --thread --directory=a jobs.fio\n");
    assert_converged(&pair);
    assert_string_equal(
        guest_run(pair.guest,
                  "fio --thread --directory=b --verify_only --output=fio.log jobs.fio\n"
                  "cmp a/scattered.0.0 b/scattered.0.0\n"
                  "sqlite3 b/test.db 'PRAGMA integrity_check; SELECT count(*) FROM t'\n"),
        "ok\n1500");
}

static void a_large_directory_is_listed_and_removed(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair("");
    banyan_ok(pair.a, "offline");
    struct raw *raw = raw_connect(pair.a->nfs_port);
    make_files(raw, make_directory(raw, mount_path(raw, "/home"), "large", 0755), "entry-",
               LARGE_DIRECTORY);
    assert_string_equal(guest_run(pair.guest, "ls -U a/large | sort | uniq -u | wc -l\n"
                                              "rm -r a/large\n"
                                              "ls -A a\n"),
                        G_STRINGIFY(LARGE_DIRECTORY));
}

static uint64_t size_at(const struct daemon *daemon, const char *name)
{
    struct raw *raw = raw_connect(daemon->nfs_port);
    const LOOKUP3res *found = ASK(raw, LOOKUP, {mount_path(raw, "/home"), (char *)name});
    raw_close(raw);
    return found->status == NFS3_OK ? after(found->LOOKUP3res_u.resok.obj_attributes).size : 0;
}

/* The copy reads from a pipe that stalls half way until the crash, so it cannot finish first. */
static void a_copy_outlasts_a_crash_of_its_server(void **state G_GNUC_UNUSED)
{
    struct pair pair = guest_mount_pair(",timeo=20");
    guest_run(pair.guest, "echo 1000000 >/proc/sys/vm/dirty_background_bytes\n"
                          "head -c 40000000 /dev/urandom >original\n");
    guest_begin(pair.guest, "{\n"
                            "    head -c 20000000\n"
                            "    until [[ $(ls b) == *crashed* ]]; do sleep 0.1; touch b; done\n"
                            "    cat\n"
                            "} <original | dd of=a/copy bs=1M iflag=fullblock conv=fsync\n");
    WAIT_UNTIL(size_at(pair.a, "copy") > 0);
    daemon_kill(pair.a);
    client_write(client_mount(pair.b, "home"), "/crashed", "");
    daemon_up(pair.a);
    guest_finish(pair.guest);
    assert_converged(&pair);
    guest_run(pair.guest, FORGET "cmp original a/copy\n"
                                 "cmp original b/copy\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(a_clone_built_at_one_site_checks_out_at_the_other),
        harness_test(tar_and_rsync_keep_every_kind_of_file),
        harness_test(sqlite_and_fio_find_what_they_wrote),
        harness_test(a_large_directory_is_listed_and_removed),
        harness_test(a_copy_outlasts_a_crash_of_its_server),
    };
    guest_prepare();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
