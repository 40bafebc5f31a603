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

/* The field takes whole seconds, in the browser's time zone. */
void a_tree_is_restored_to_a_time(void **state G_GNUC_UNUSED)
{
    client_mkdir(here.nfs, "/diary");
    client_write(here.nfs, "/diary/kept", "as it was");
    client_write(here.nfs, "/diary/lost", "removed later");
    banyan_ok(here.daemon, "sync");
    int64_t second = g_get_real_time() / G_USEC_PER_SEC + 1;
    WAIT_UNTIL(g_get_real_time() > second * G_USEC_PER_SEC);
    client_write(here.nfs, "/diary/kept", "spoilt");
    client_remove(here.nfs, "/diary/lost");

    page_go("/files/home?path=/diary");
    page_click("Restore to a time…");
    page_has("dialog[open] [name=at]", 1);
    page_run("const time = new Date(1000 * arguments[0]);"
             "document.querySelector('[name=at]').valueAsNumber ="
             "    time - 60000 * time.getTimezoneOffset();",
             scratch_printf("%" G_GINT64_FORMAT, second));
    page_capture("restore-time");
    page_click("Restore");
    page_shows("Restored 2 items");
    WAIT_UNTIL(client_holds(there.nfs, "/diary/lost", "removed later"));
    WAIT_UNTIL(client_holds(there.nfs, "/diary/kept", "as it was"));
}

void the_site_goes_offline_and_comes_back(void **state G_GNUC_UNUSED)
{
    page_go("/sites");
    page_click("Go offline");
    page_shows("Cut off");
    client_write(here.nfs, "/written-offline", "waits");
    page_shows(" to send");
    page_lacks("Nothing to send");
    page_capture("offline");
    page_go("/");
    page_shows("This site is offline");
    assert_false(client_exists(there.nfs, "/written-offline"));
    page_click("See the sites");
    page_click("Go online");
    page_shows("In sync");
    WAIT_UNTIL(client_holds(there.nfs, "/written-offline", "waits"));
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

void a_test_message_reaches_the_server(void **state G_GNUC_UNUSED)
{
    const char *directory = scratch_directory();
    int port = daemon_reserve_port();
    struct command *server = command_start(
        WORDS("/usr/bin/python3",
              scratch_printf("%s/tests/mail/smtp_server.py", g_getenv("BANYAN_SOURCE")), directory,
              scratch_printf("%d:", port)));
    WAIT_UNTIL(strstr(command_errors(server), "listening") != NULL);
    page_go("/mail");
    page_fill("Server", scratch_printf("127.0.0.1:%d", port));
    page_fill("Sender", "banyan@example.org" KEY_ENTER);
    page_shows("The settings are saved");
    page_fill("To", "reader@example.org" KEY_ENTER);
    page_shows("took the message: 250 2.0.0 safely kept");
    page_capture("mail-test");
    command_output(WORDS("grep", "-rq", "\"to\": \"reader@example.org\"", directory));
}
