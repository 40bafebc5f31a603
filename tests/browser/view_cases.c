/* What holds for the console as a whole. */
#include "tests/browser/stage.h"

#define HOSTILE_NAME "<img src=x onerror=\"window.ran=1\">'&#?%41\n.html"
#define HOSTILE_PAGE "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"
#define HOSTILE_SVG                                                                                \
    "<svg xmlns='http://www.w3.org/2000/svg'><script>localStorage.ran = 1</script></svg>"

void a_link_logs_in_once(void **state G_GNUC_UNUSED)
{
    const char *link = stage_login_link();
    page_open(scratch_printf("%s#/sites", link));
    page_shows("Other sites");
    assert_string_equal(json_string_value(page_run("return document.cookie", NULL)), "");
    page_click_in(".sidebar", "Log out");
    page_shows("Log in to Banyan");

    page_open(scratch_printf("%s#/volumes", link));
    page_shows("That link has been used");
    page_type("Or paste the link here", stage_login_link());
    page_press(KEY_ENTER);
    page_shows("The trees of files that this site serves");

    page_open(scratch_printf("data:text/html,<main><a href='%s%%23/sites'>mail</a>", stage_url()));
    page_click("mail");
    page_shows("Other sites");
    stage_expect_refusal("401");
}

void the_demonstration_shows_a_merge_a_conflict_and_an_orphan(void **state G_GNUC_UNUSED)
{
    page_go("/");
    page_shows("Everything is safe and in sync");
    g_autofree char *build = g_path_get_dirname(command_program());
    command_output(WORDS(scratch_printf("%s/demo/stage.sh", g_getenv("BANYAN_SOURCE")), build,
                         here.daemon->directory, scratch_printf("%d", here.daemon->nfs_port),
                         there.daemon->directory, scratch_printf("%d", there.daemon->nfs_port)));
    page_shows("2 conflicts wait for a decision");
    page_shows("33% of 3 conflicts");
    page_click("See which");
    page_click("packing.txt");
    page_shows("the resolver “text”");
    page_go("/orphanage");
    page_shows("Canoe hire: 35");
}

static void check_view(const char *address, const char *text)
{
    page_go(address);
    page_shows(text);
    page_has("[role=alert]", 0);
    page_wait("const {scrollWidth, clientWidth} = document.documentElement;"
              "return scrollWidth <= clientWidth;",
              address);
    page_wait("return !/undefined|NaN|\\bnull\\b|\\[object/.test(document.body.innerText)",
              address);
}

void every_view_loads_and_fits_a_phone(void **state G_GNUC_UNUSED)
{
    static const char *const views[][2] = {
        {"/", "Transfers"},
        {"/conflicts?show=all", "Every version is safe"},
        {"/orphanage", "Removed at one site"},
        {"/files/home?path=/views", "a-long-name"},
        {"/resolvers?list=shipped&path=/a.txt", "They are tried in this order"},
        {"/volumes", "laptop, office"},
        {"/volumes/home", "Observed: "},
        {"/sites", "In sync"},
        {"/mail", "No message is waiting"},
    };
    const char *path = "/views/a-long-name-without-any-space-that-is-wider-than-a-phone.txt";
    client_mkdir(here.nfs, "/views");
    stage_edits(path, "first\n", "second\n", "third\n");
    page_emulate(360, "dark");
    for (size_t index = 0; index < G_N_ELEMENTS(views); index++) {
        check_view(views[index][0], views[index][1]);
    }
    check_view(scratch_printf("/files/home?path=%s", path), "Current versions");
    stage_open_conflict(path);
    check_view(json_string_value(page_run("return `${location.hash}?merge=yes`", NULL)), "Choose");
    page_emulate(1280, "light");
    page_wait("return performance.getEntriesByType('resource')"
              "    .every(({name}) => name.startsWith(arguments[0]))",
              stage_url());
}

static void expect_inert(void)
{
    page_has("main :is(img, script, iframe, object, embed)", 0);
    assert_true(json_is_true(page_run("return !window.ran && !localStorage.ran", NULL)));
}

void names_and_contents_stay_text(void **state G_GNUC_UNUSED)
{
    const char *shown = "<img src=x onerror=\"window.ran=1\">'&#?%41\\u000a.html";
    client_mkdir(here.nfs, "/hostile");
    client_write(here.nfs, "/hostile/drawing.svg", HOSTILE_SVG);
    stage_edits("/hostile/" HOSTILE_NAME, "", HOSTILE_PAGE, HOSTILE_SVG);

    page_go("/files/home?path=/hostile");
    page_click(shown);
    page_shows(HOSTILE_PAGE);
    expect_inert();
    page_click("Settle it");
    page_shows(HOSTILE_SVG);
    expect_inert();
    page_go("/conflicts");
    page_shows(shown);
    expect_inert();

    page_go("/files/home?path=/hostile/drawing.svg");
    page_shows(HOSTILE_SVG);
    const char *downloads = scratch_directory();
    driver_devtools("Browser.setDownloadBehavior",
                    json_pack("{s:s, s:s}", "behavior", "allow", "downloadPath", downloads));
    page_run("location.assign(document.querySelector('a[download]').href)", NULL);
    WAIT_UNTIL(g_file_test(scratch_printf("%s/drawing.svg", downloads), G_FILE_TEST_EXISTS));
    page_shows("Preview");
    expect_inert();
}

void a_live_update_keeps_focus_and_typing(void **state G_GNUC_UNUSED)
{
    const char *holds = "return document.activeElement.value === arguments[0]";
    page_go("/volumes/home");
    page_type("Names that stay on the site that made them", "*.sw");
    banyan_ok(here.daemon, "volume", "set", "home", "--exports", "loopback 192.0.2.7");
    page_wait("return document.querySelector('[name=exports]').value === arguments[0]",
              "loopback 192.0.2.7");
    page_press("p");
    page_wait(holds, "*.swp");
    page_press(KEY_TAB);
    page_press(KEY_ENTER);
    page_shows("The settings are saved");
    assert_string_equal(json_text_at(banyan_json(here.daemon, "volume", "list"), "0.local_names"),
                        "*.swp");
}

void an_outage_is_told_and_survived(void **state G_GNUC_UNUSED)
{
    page_go("/conflicts");
    page_type("Search paths", "still here");
    daemon_stop(here.daemon);
    page_shows("The site does not answer");
    daemon_up(here.daemon);
    page_shows("Your session has ended");
    page_run("return fetch(arguments[0]).then(() => null)", stage_login_link());
    page_lacks("Your session has ended");
    page_wait("return document.activeElement.value === arguments[0]", "still here");
    stage_expect_refusal("Failed to load resource");
}
