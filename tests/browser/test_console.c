/* The console in Chromium, against two daemons. A browser is costly, so all cases share one. */
#include "tests/browser/stage.h"

struct stage_site here;
struct stage_site there;

static bool has_ended_well;

void stage_part(void)
{
    banyan_ok(there.daemon, "sync");
    banyan_ok(there.daemon, "offline");
}

void stage_meet(void)
{
    banyan_ok(there.daemon, "online");
    banyan_ok(there.daemon, "sync");
}

void stage_edits(const char *path, const char *base, const char *ours, const char *theirs)
{
    client_write(here.nfs, path, base);
    stage_part();
    client_write(here.nfs, path, ours);
    client_write(there.nfs, path, theirs);
    stage_meet();
}

void stage_open_conflict(const char *path)
{
    page_go(scratch_printf("/conflicts?show=all&text=%s", path));
    page_has("tbody tr", 1);
    page_click(strrchr(path, '/') + 1);
    page_shows(scratch_printf("home:%s · found", path));
}

const char *stage_url(void)
{
    return scratch_printf("http://127.0.0.1:%d/admin/banyan/", here.daemon->console_port);
}

const char *stage_login_link(void)
{
    return json_text_at(banyan_json(here.daemon, "console"), "url");
}

void stage_expect_refusal(const char *expected)
{
    g_auto(GStrv) lines = g_strsplit(page_log(), "\n", -1);
    assert_non_null(lines[0]);
    for (char **line = lines; **line != '\0'; line++) {
        assert_contains(*line, expected);
    }
}

static int set_stage(void **state G_GNUC_UNUSED)
{
    here.daemon = daemon_new("office");
    daemon_add_arguments(here.daemon, "--set", scratch_printf("console.url=%s", stage_url()));
    daemon_up(here.daemon);
    there.daemon = daemon_start("laptop");
    daemon_link("home", here.daemon, there.daemon);
    here.nfs = client_mount(here.daemon, "home");
    there.nfs = client_mount(there.daemon, "home");
    driver_start();
    page_open(stage_login_link());
    page_shows("As the site office sees it");
    return 0;
}

static int clear_stage(void **state)
{
    driver_stop();
    has_ended_well = harness_teardown(state) == 0;
    return 0;
}

/* An uncaught exception, a failed request and a breach of the security policy are all logged. */
static int check_log(void **state G_GNUC_UNUSED)
{
    assert_string_equal(page_log(), "");
    return 0;
}

#define browser_test(test) cmocka_unit_test_teardown(test, check_log)

/* An argument is a pattern for the cases to run. */
int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        browser_test(the_demonstration_shows_a_merge_a_conflict_and_an_orphan),
        browser_test(every_view_loads_and_fits_a_phone),
        browser_test(keeping_a_version_reaches_the_other_site_and_can_be_undone),
        browser_test(a_version_that_changed_is_not_settled_blind),
        browser_test(a_stale_page_is_refused_by_the_site),
        browser_test(the_editor_changes_only_what_was_touched),
        browser_test(random_merges_keep_every_byte),
        browser_test(pictures_are_shown_and_an_upload_settles_them),
        browser_test(moves_and_cycles_are_drawn_as_trees),
        browser_test(orphans_are_previewed_restored_and_discarded),
        browser_test(names_and_contents_stay_text),
        browser_test(a_rule_is_checked_tried_saved_and_applied),
        browser_test(an_earlier_version_is_restored),
        browser_test(a_tree_is_restored_to_a_time),
        browser_test(the_site_goes_offline_and_comes_back),
        browser_test(a_conflict_of_three_sides_is_settled),
        browser_test(a_read_only_member_is_invited),
        browser_test(a_transfer_shows_its_progress),
        browser_test(a_live_update_keeps_focus_and_typing),
        browser_test(the_log_is_searched_paged_and_settled_in_bulk),
        browser_test(volumes_and_sites_are_managed),
        browser_test(contents_are_pinned_and_lone_copies_are_told),
        browser_test(a_volume_is_grafted),
        browser_test(mail_is_set_up_and_its_failures_are_shown),
        browser_test(a_test_message_reaches_the_server),
        browser_test(a_link_logs_in_once),
        browser_test(an_outage_is_told_and_survived),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, set_stage, clear_stage) != 0 || !has_ended_well;
}
