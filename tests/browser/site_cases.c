/* Administering the site from the page. */
#include "tests/browser/stage.h"

void a_rule_is_checked_tried_saved_and_applied(void **state G_GNUC_UNUSED)
{
    page_go("/resolvers");
    page_type("Rules", "# diaries\n(\\.diary$ append");
    page_shows("Line 2");
    page_click("Save the list");
    page_shows("The list was not saved; see line 2");

    page_click("Line 2");
    page_press("\\.diary$ append\n");
    page_lacks("Line 2");
    page_type("Path", "/mine.diary" KEY_ENTER);
    page_shows("1. append");
    page_click("Save the list");
    page_shows("The list is saved");

    stage_edits("/mine.diary", "day 1\n", "day 1\nday 2\n", "day 1\nday 3\n");
    WAIT_UNTIL(strlen(client_read(there.nfs, "/mine.diary")) == strlen("day 1\nday 2\nday 3\n"));
    stage_open_conflict("/mine.diary");
    page_shows("the resolver “append”");

    page_go("/resolvers?list=personal");
    page_click("Start one…");
    page_type("The user's uid", "1234" KEY_ENTER);
    page_type("Rules", "\\.tmp$ newest\n");
    page_click("Save the list");
    WAIT_UNTIL(client_holds(there.nfs, "/.banyan/resolvers/1234", "\\.tmp$ newest\n"));
}

void an_earlier_version_is_restored(void **state G_GNUC_UNUSED)
{
    client_mkdir(here.nfs, "/essays");
    client_write(there.nfs, "/essay", "the good draft");
    banyan_ok(there.daemon, "sync");
    client_rename(here.nfs, "/essay", "/essays/first");
    client_write(here.nfs, "/essays/first", "the ruined draft");

    page_go("/files");
    page_click("essays");
    page_click("first");
    page_shows("the ruined draft");
    page_shows("laptop: ");
    page_click("Restore…");
    page_click("Restore");
    page_shows("the good draft");
    banyan_ok(here.daemon, "sync");
    assert_string_equal(client_read(there.nfs, "/essays/first"), "the good draft");
}

static const char *invite_in_page(void)
{
    page_click("Invite a site…");
    page_click("Make an invitation");
    page_shows("It works once");
    json_t *token = page_run("return document.querySelector('dialog pre').textContent", NULL);
    page_click("Close");
    return json_string_value(token);
}

static void pause_and_forget(const struct daemon *guest)
{
    const char *row = "tbody tr:last-child";
    page_go("/sites");
    page_click_in(row, "Pause");
    page_shows("Paused");
    assert_true(json_is_true(json_at(banyan_json(here.daemon, "peer", "list"), "1.paused")));
    page_click_in(row, "Resume");
    page_click("Sync now");
    page_shows("In sync with laptop and tablet");
    page_click_in(row, "Forget…");
    page_type("Type “tablet” to confirm", guest->name);
    page_click("Forget it");
    page_has("tbody tr", 1);
}

void volumes_and_sites_are_managed(void **state G_GNUC_UNUSED)
{
    struct daemon *guest = daemon_start("tablet");
    page_go("/volumes");
    page_click("Create a volume…");
    page_type("Name", "home" KEY_ENTER);
    page_has("dialog [role=alert]", 1);
    stage_expect_refusal("409");
    page_fill("Name", "work" KEY_ENTER);
    page_shows("Created work");

    page_fill("Export list: who may mount it from this site", "192.0.2.0/24" KEY_ENTER);
    page_shows("The export list is saved");
    assert_null(client_try_mount(here.daemon, "work"));

    banyan_ok(guest, "join", invite_in_page());
    banyan_ok(guest, "volume", "create", "music");
    page_go("/volumes");
    page_click("Join a volume…");
    page_type("Invitation", g_strchomp(banyan_ok(guest, "invite", "music")));
    page_click("Join");
    page_shows("Joined music");
    assert_non_null(client_try_mount(here.daemon, "music"));

    pause_and_forget(guest);
    daemon_stop(guest);
}

void contents_are_pinned_and_lone_copies_are_told(void **state G_GNUC_UNUSED)
{
    banyan_ok(there.daemon, "volume", "create", "videos");
    client_write(client_mount(there.daemon, "videos"), "/film [1]", "a long film");
    page_go("/volumes");
    page_click("Join a volume…");
    page_type("Invitation", g_strchomp(banyan_ok(there.daemon, "invite", "videos")));
    page_type("Store here", "Only");
    page_click("Join");
    page_shows("This site stores no contents");
    banyan_ok(here.daemon, "sync");
    page_click("Count again");
    page_shows("1 file is held at only one site");

    page_click("/film [1]");
    page_shows("Its contents are not stored at this site");
    page_click("Pin");
    page_shows("a long film");
    page_go("/volumes/videos");
    page_shows("Ready for offline use");
    page_shows("Every file is held at two sites or more");
}

void a_volume_is_grafted(void **state G_GNUC_UNUSED)
{
    banyan_ok(here.daemon, "volume", "create", "zoo");
    client_write(client_mount(here.daemon, "zoo"), "/zebra", "stripes");
    page_go("/volumes/home");
    page_click("Graft a volume…");
    page_type("Volume", "zoo");
    page_type("Path", "/animals" KEY_ENTER);
    WAIT_UNTIL(client_holds(there.nfs, "/animals/zebra", "stripes"));
    page_click("/animals");
    page_wait("return location.hash === arguments[0]", "#/files/zoo");
    page_click("zebra");
    page_shows("stripes");

    page_go("/volumes/home");
    page_click("Remove…");
    page_click("Remove");
    WAIT_UNTIL(!client_exists(here.nfs, "/animals"));
}

/* Nothing listens on the server's port. */
void mail_is_set_up_and_its_failures_are_shown(void **state G_GNUC_UNUSED)
{
    page_go("/mail");
    page_type("User name or uid", "1234");
    page_type("Address", "owner@example.org" KEY_ENTER);
    page_shows("owner@example.org");

    page_fill("Server", scratch_printf("127.0.0.1:%d", daemon_reserve_port()));
    page_fill("Sender", "banyan@example.org");
    page_fill("Administrator", "admin@example.org");
    page_fill("Delay", "0s" KEY_ENTER);
    page_shows("The settings are saved");
    page_click("Send a test");
    page_has(".toast.bad", 1);
    stage_expect_refusal("mail/test");
    page_click_in("#toasts", "Dismiss");

    stage_edits("/mailed.txt", "first\n", "second\n", "third\n");
    page_shows("To admin@example.org");
    page_shows("Retrying");
}
