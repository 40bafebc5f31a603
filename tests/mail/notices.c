/* What the administrator is told, once. */
#include "tests/mail/fixture.h"

#include <fcntl.h>

#define MIB ((size_t)1 << 20)

static const char *next_notice(struct smtp *smtp)
{
    return json_text_at(smtp_expect(smtp, "admin@example.org"), "0.headers.subject");
}

static void check_absence(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    struct daemon *c = daemon_start("c");
    join_home(a, c);
    post(b, "sync", NULL);
    daemon_stop(c);
    post(b, "mail/settings", strings("peer_away", "1s"));
    WAIT_FOR_QUEUE(b, "standby");
    post(a, "mail/settings", strings("peer_away", "1s"));
    assert_string_equal(next_notice(smtp), "Site c has been away too long");
    WAIT_FOR_QUEUE(b, "");
    json_t *peer = json_at(get(a, "peers"), "1");
    daemon_restart(a);
    assert_string_equal(json_text_at(get(a, "peers"), "1.last_seen"),
                        json_text_at(peer, "last_seen"));
    post(a, "mail/settings", strings("peer_away", ""));
    post(b, "mail/settings", strings("peer_away", ""));
}

/* A peer mends the block at once, and the administrator must learn of it all the same. */
static void check_corruption(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    const char *bytes = scratch_noise(1, MIB);
    client_write_bytes(home_as(a, ALICE), "/big", bytes, MIB);
    post(a, "sync", NULL);
    command_output(WORDS("find", scratch_printf("%s/layers", b->directory), "-type", "f", "-exec",
                         "dd", "if=/dev/zero", "of={}", "count=1", "conv=notrunc", ";"));
    post(b, "fsck", json_pack("{sb}", "repair", true));
    assert_string_equal(next_notice(smtp), "Site b found corrupt data");
}

static void check_clone(struct smtp *smtp, struct daemon *a, struct daemon *b)
{
    struct daemon *twin = daemon_new("b");
    daemon_stop(b);
    command_output(WORDS("cp", "-aT", b->directory, twin->directory));
    daemon_up(twin);
    assert_string_equal(next_notice(smtp), "Site b runs from a clone of its data directory");
    WAIT_FOR_QUEUE(twin, "");
    daemon_up(b);
    post(b, "sync", NULL);
    WAIT_UNTIL(json_at(get(a, "status"), "alerts.0") != NULL);
    assert_contains(json_text_at(get(a, "status"), "alerts.0"), "two daemons");
    daemon_stop(twin);
}

static void the_administrator_hears_of_each_trouble_once(void **state G_GNUC_UNUSED)
{
    struct smtp *smtp = smtp_start();
    struct daemon *a = site_with_mail("a", smtp, "");
    struct daemon *b = site_with_mail("b", smtp, "");
    daemon_up(a);
    daemon_up(b);
    found_home(a);
    WAIT_UNTIL(strcmp(responsible_at(a), "a") == 0);
    join_home(a, b);
    check_corruption(smtp, a, b);
    check_absence(smtp, a, b);
    check_clone(smtp, a, b);
    assert_no_more_mail(smtp, a, b);
}

static void fill(const struct daemon *daemon)
{
    struct nfs_context *nfs = home_as(daemon, ALICE);
    struct nfsfh *file = NULL;
    char *bytes = scratch_noise(2, MIB);
    if (nfs_create(nfs, "/filler", O_WRONLY | O_SYNC, 0644, &file) == 0) {
        assert_true(nfs_write(nfs, file, MIB, bytes) < 0);
        nfs_close(nfs, file);
    }
}

/* Not a byte is free, so the site cannot even note that it has sent the notice. */
static void a_full_disk_is_reported_though_nothing_can_be_stored(void **state G_GNUC_UNUSED)
{
    struct smtp *smtp = smtp_start();
    const char *disk = scratch_disk(128 * MIB);
    struct daemon *a = site_with_mail("a", smtp, "");
    command_output(WORDS("mv", a->directory, disk));
    a->directory = scratch_printf("%s/data", disk);
    daemon_up(a);
    found_home(a);
    const char *ballast = scratch_printf("%s/ballast", disk);
    command_run(WORDS("dd", "if=/dev/zero", scratch_printf("of=%s", ballast), "bs=1M"));
    fill(a);
    assert_string_equal(next_notice(smtp), "The disk of site a is full or failing");
    fill(a);

    assert_int_equal(remove(ballast), 0);
    WAIT_FOR_QUEUE(a, "");
    daemon_restart(a);
    command_run(WORDS("dd", "if=/dev/zero", scratch_printf("of=%s", ballast), "bs=1M"));
    fill(a);
    assert_int_equal(remove(ballast), 0);
    struct daemon *b = daemon_start("b");
    join_home(a, b);
    assert_no_more_mail(smtp, a, b);
}

int run_notice_tests(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(the_administrator_hears_of_each_trouble_once),
        harness_test(a_full_disk_is_reported_though_nothing_can_be_stored),
    };
    return cmocka_run_group_tests_name("notices", tests, NULL, NULL);
}
