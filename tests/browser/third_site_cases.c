/* Cases that bring a site or a volume of their own. */
#include "tests/browser/stage.h"
#include "tests/sync/tap.h"

#define FILM_BYTES ((size_t)8 << 20)

static void check_leaving(const char *volume)
{
    page_go(scratch_printf("/volumes/%s", volume));
    page_click("Leave…");
    page_type(scratch_printf("Type “%s” to confirm", volume), volume);
    page_capture("leave");
    page_click("Leave and delete");
    page_shows(scratch_printf("Left %s", volume));
    assert_null(client_try_mount(here.daemon, volume));
}

static void forget(struct daemon *site)
{
    daemon_stop(site);
    banyan_ok(here.daemon, "peer", "forget", site->name);
}

void a_transfer_shows_its_progress(void **state G_GNUC_UNUSED)
{
    /* The camera learns of this site only through the tap, and then has no cause to dial. */
    struct daemon *camera = daemon_new("camera");
    struct tap *tap = tap_between(camera, daemon_new("unused"));
    daemon_up(camera);
    banyan_ok(camera, "volume", "create", "films");
    client_write_bytes(client_mount(camera, "films"), "/film", scratch_noise(1, FILM_BYTES),
                       FILM_BYTES);
    const char *token = g_strchomp(banyan_ok(camera, "invite", "films"));
    page_go("/");
    tap_allow(tap, FILM_BYTES * 5 / 8);
    struct command *join = command_start(command_words(here.daemon, WORDS("join", token)));
    page_shows("films from camera");
    page_wait("const bar = document.querySelector(arguments[0]);"
              "return bar?.position > 0.2 && bar.position < 0.8",
              "progress[aria-label='films from camera']");
    page_capture("transfer");
    tap_allow(tap, TAP_UNLIMITED);
    command_finish(join);
    page_shows("Nothing is arriving right now");
    banyan_ok(here.daemon, "sync");
    check_leaving("films");
    daemon_stop(camera);
}

void a_conflict_of_three_sides_is_settled(void **state G_GNUC_UNUSED)
{
    struct daemon *phone = daemon_start("phone");
    client_write(here.nfs, "/dinner.txt", "Friday\nWe eat soup\nat seven\n");
    daemon_join("home", here.daemon, phone);
    stage_part();
    banyan_ok(phone, "offline");
    client_write(here.nfs, "/dinner.txt", "Friday\nWe eat pasta\nat seven\n");
    client_write(there.nfs, "/dinner.txt", "Friday\nWe eat curry\nat seven\n");
    client_write(client_mount(phone, "home"), "/dinner.txt", "Friday\nWe eat salad\nat seven\n");
    banyan_ok(phone, "online");
    stage_meet();

    stage_open_conflict("/dinner.txt");
    page_wait("return [...document.querySelectorAll('mark')]"
              "    .map((each) => each.textContent).sort().join() === arguments[0]",
              "curry,pasta,salad");
    page_capture("three-sides");
    page_click_in(".side[aria-label=phone]", "Keep this version");
    WAIT_UNTIL(client_holds(there.nfs, "/dinner.txt", "Friday\nWe eat salad\nat seven\n"));
    assert_false(client_exists(there.nfs, "/dinner.conflict-office.txt"));
    forget(phone);
}

void a_read_only_member_is_invited(void **state G_GNUC_UNUSED)
{
    struct daemon *vault = daemon_start("vault");
    page_go("/volumes/home");
    page_click("Invite a site…");
    page_click("Read-only");
    page_capture("invite");
    page_click("Make an invitation");
    page_shows("It works once");
    page_capture("invitation");
    json_t *token = page_run("return document.querySelector('dialog pre').textContent", NULL);
    page_click("Close");
    banyan_ok(vault, "join", json_string_value(token));
    page_wait("return [...document.querySelectorAll('.members li')]"
              "    .some((each) => each.textContent === arguments[0])",
              "vaultRead-only");
    page_capture("read-only");
    assert_int_equal(nfs_mkdir(client_mount(vault, "home"), "/refused"), -EROFS);
    forget(vault);
}
