/* Conflicts that are made over NFS, settled in the page, and read over NFS at the other site. */
#include "tests/browser/stage.h"

#define OURS ".side[aria-label=office]"
#define THEIRS ".side[aria-label=laptop]"

void keeping_a_version_reaches_the_other_site_and_can_be_undone(void **state G_GNUC_UNUSED)
{
    stage_edits("/memo.txt", "meet at nine\n", "meet at ten\n", "meet at noon\n");
    stage_open_conflict("/memo.txt");
    page_shows("while they were out of touch");
    page_wait("return [...document.querySelectorAll('.removed, mark')]"
              "    .map((each) => each.textContent).sort().join() === arguments[0]",
              "meet at nine,noon,ten");
    page_shows("Declined");

    page_click_in(OURS, "Keep this version");
    page_shows("kept what office did");
    WAIT_UNTIL(client_holds(there.nfs, "/memo.txt", "meet at ten\n"));

    page_click("Undo");
    page_shows("until you retry them");
    page_click("Retry resolvers");
    page_has(".toast.bad", 1);
    stage_expect_refusal("conflicts/resolve");
    page_click_in("#toasts", "Dismiss");
    page_lacks("until you retry them");
    page_shows("meet at nine");
    page_click("Keep both");
    WAIT_UNTIL(client_holds(there.nfs, "/memo.laptop.txt", "meet at noon\n"));
    assert_string_equal(client_read(there.nfs, "/memo.office.txt"), "meet at ten\n");
}

void a_version_that_changed_is_not_settled_blind(void **state G_GNUC_UNUSED)
{
    stage_edits("/draft.txt", "first\n", "second\n", "third\n");
    stage_open_conflict("/draft.txt");
    client_write(there.nfs, "/draft.txt", "fourth\n");
    page_shows("A version changed at laptop while this page was open");
    page_has(".side button:disabled", 2);
    page_shows("third");

    page_click("Show what is current");
    page_shows("fourth");
    page_click_in(THEIRS, "Keep this version");
    WAIT_UNTIL(client_holds(here.nfs, "/draft.txt", "fourth\n"));
}

/* A hidden page does not ask for changes, which stands in for a change just before the click. */
void a_stale_page_is_refused_by_the_site(void **state G_GNUC_UNUSED)
{
    stage_edits("/race.txt", "first\n", "second\n", "third\n");
    stage_open_conflict("/race.txt");
    page_run("let asked = 0;"
             "const hide = {get: () => ++asked > 0, configurable: true};"
             "Object.defineProperty(document, 'hidden', hide);"
             "window.isAsleep = () => asked > 0;",
             NULL);
    page_wait("return isAsleep()", NULL);
    client_write(there.nfs, "/race.txt", "unseen\n");
    banyan_ok(there.daemon, "sync");
    page_click_in(OURS, "Keep this version");
    page_run("delete document.hidden", NULL);
    page_shows("Nothing was done, because a version changed");
    page_shows("A version changed at laptop");
    stage_expect_refusal("409");
    assert_string_equal(client_read(here.nfs, "/race.conflict-laptop.txt"), "unseen\n");
    page_click_in("#toasts", "Dismiss");
}

/* A GIF of one pixel, on a canvas of the given width. */
static void write_picture(struct nfs_context *nfs, char width)
{
    char picture[] = "GIF89a\1\0\1\0\x80\0\0\xff\xff\xff\0\0\0,\0\0\0\0\1\0\1\0\0\2\2D\1\0;";
    picture[6] = width;
    client_write_bytes(nfs, "/logo.gif", picture, sizeof picture - 1);
}

void pictures_are_shown_and_an_upload_settles_them(void **state G_GNUC_UNUSED)
{
    write_picture(here.nfs, 10);
    stage_part();
    write_picture(here.nfs, 20);
    write_picture(there.nfs, 30);
    client_write_bytes(here.nfs, "/tool.bin", "\0ours", 5);
    client_write_bytes(there.nfs, "/tool.bin", "\0theirs", 7);
    stage_meet();

    stage_open_conflict("/tool.bin");
    page_shows("neither text nor a picture");
    page_wait("return fetch(document.querySelector(arguments[0]).href)"
              "    .then((reply) => reply.text()).then((text) => text === '\\0theirs')",
              THEIRS " a[download]");

    stage_open_conflict("/logo.gif");
    page_wait("return [...document.querySelectorAll('.side img')]"
              "    .map((image) => image.naturalWidth).sort().join() === arguments[0]",
              "10,20,30");
    page_click("Upload a file…");
    page_type("File", scratch_write(scratch_directory(), "better.gif", "uploaded", -1));
    page_click("Upload");
    WAIT_UNTIL(client_holds(there.nfs, "/logo.gif", "uploaded"));
}

/* The path that the tree of a side leads to. */
static void expect_tree(const char *side, const char *path)
{
    page_wait(scratch_printf("const steps = [];"
                             "for (let item = document.querySelector('%s .moved').closest('li');"
                             "     item; item = item.parentElement.closest('li')) {"
                             "    steps.unshift(item.querySelector('.name').textContent);"
                             "}"
                             "return steps.join('/') === arguments[0];",
                             side),
              path);
}

static void open_only(const char *kind)
{
    page_go(scratch_printf("/conflicts?kind=%s", kind));
    page_has("tbody tr", 1);
    page_run("document.querySelector('tbody a').click()", NULL);
}

void moves_and_cycles_are_drawn_as_trees(void **state G_GNUC_UNUSED)
{
    client_mkdir(here.nfs, "/photos");
    client_mkdir(here.nfs, "/p");
    client_mkdir(here.nfs, "/q");
    stage_part();
    client_rename(here.nfs, "/photos", "/album");
    client_rename(there.nfs, "/photos", "/pictures");
    client_rename(here.nfs, "/p", "/q/p");
    client_rename(there.nfs, "/q", "/p/q");
    stage_meet();

    open_only("move");
    expect_tree(OURS, "home/album");
    expect_tree(THEIRS, "home/pictures");
    page_click_in(OURS, "Keep this place");
    page_shows("Settled");

    open_only("cycle");
    expect_tree(OURS, "home/q/p");
    expect_tree(THEIRS, "home/p/q");
    page_click_in(OURS, "Keep this move");
    WAIT_UNTIL(client_exists(there.nfs, "/q/p") && client_exists(there.nfs, "/album"));
    assert_false(client_exists(there.nfs, "/pictures"));
}

void the_log_is_searched_paged_and_settled_in_bulk(void **state G_GNUC_UNUSED)
{
    const int count = 53;
    client_mkdir(here.nfs, "/many");
    stage_part();
    for (int index = 0; index < count; index++) {
        client_write_bytes(here.nfs, scratch_printf("/many/%d", index), "\0", 1);
        client_write(there.nfs, scratch_printf("/many/%d", index), "theirs");
    }
    stage_meet();

    page_go("/conflicts");
    page_type("Search paths", "/many/");
    page_shows("1–50 of 53");
    page_click("Next");
    page_shows("51–53 of 53");
    page_click("Select all on this page");
    page_click("Keep laptop’s");
    page_shows("Done for 3 conflicts");
    page_has("tbody tr", 50);
    page_click("Select all on this page");
    page_click("Keep laptop’s");
    page_shows("No conflict matches");
    for (int index = 0; index < count; index++) {
        assert_string_equal(client_read(here.nfs, scratch_printf("/many/%d", index)), "theirs");
    }
}

void orphans_are_previewed_restored_and_discarded(void **state G_GNUC_UNUSED)
{
    client_mkdir(here.nfs, "/old");
    stage_part();
    client_remove(here.nfs, "/old");
    client_write(there.nfs, "/old/back", "to its path");
    client_write(there.nfs, "/old/aside", "to another path");
    client_write(there.nfs, "/old/junk", "to nowhere");
    stage_meet();

    page_go("/orphanage?text=/old/");
    page_click("junk");
    page_shows("to nowhere");
    page_click("Discard…");
    page_click("Discard");
    page_has("tbody tr", 2);

    page_click("aside");
    page_shows("to another path");
    page_click("Restore to…");
    page_fill("New path", "/saved" KEY_ENTER);
    page_shows("to its path");
    page_click("Restore");
    page_shows("No orphan matches");

    WAIT_UNTIL(client_holds(there.nfs, "/old/back", "to its path"));
    assert_string_equal(client_read(there.nfs, "/saved"), "to another path");
    assert_string_equal(client_list(there.nfs, "/old"), "back");
    assert_false(client_exists(there.nfs, "/.banyan/orphanage/old/junk"));
}
