/* The two sites that all cases share, and the cases. The browser is logged in at `here`. */
#ifndef BANYAN_TESTS_BROWSER_STAGE_H
#define BANYAN_TESTS_BROWSER_STAGE_H

#include "tests/browser/page.h"

struct stage_site {
    struct daemon *daemon;
    struct nfs_context *nfs; /* of the volume "home" */
};

extern struct stage_site here;  /* "office" */
extern struct stage_site there; /* "laptop" */

/* Between these two, what is done at one site is not seen at the other. */
void stage_part(void);
void stage_meet(void);

/* Makes a new file, and edits it at both sites while they are apart. */
void stage_edits(const char *path, const char *base, const char *ours, const char *theirs);

/* Finds a conflict in the log by its path, and opens it. */
void stage_open_conflict(const char *path);

/* The console is under a path prefix, as it would be behind a proxy. */
const char *stage_url(void);
const char *stage_login_link(void);

/* Fails unless the browser's log has `expected`, and nothing else since it was last read. */
void stage_expect_refusal(const char *expected);

/* conflict_cases.c */
void keeping_a_version_reaches_the_other_site_and_can_be_undone(void **state);
void a_version_that_changed_is_not_settled_blind(void **state);
void a_stale_page_is_refused_by_the_site(void **state);
void pictures_are_shown_and_an_upload_settles_them(void **state);
void moves_and_cycles_are_drawn_as_trees(void **state);
void the_log_is_searched_paged_and_settled_in_bulk(void **state);
void orphans_are_previewed_restored_and_discarded(void **state);

/* editor_cases.c */
void the_editor_changes_only_what_was_touched(void **state);
void random_merges_keep_every_byte(void **state);

/* site_cases.c */
void a_rule_is_checked_tried_saved_and_applied(void **state);
void an_earlier_version_is_restored(void **state);
void a_tree_is_restored_to_a_time(void **state);
void the_site_goes_offline_and_comes_back(void **state);
void volumes_and_sites_are_managed(void **state);
void contents_are_pinned_and_lone_copies_are_told(void **state);
void a_volume_is_grafted(void **state);
void mail_is_set_up_and_its_failures_are_shown(void **state);
void a_test_message_reaches_the_server(void **state);

/* third_site_cases.c */
void a_transfer_shows_its_progress(void **state);
void a_conflict_of_three_sides_is_settled(void **state);
void a_read_only_member_is_invited(void **state);

/* view_cases.c */
void a_link_logs_in_once(void **state);
void the_demonstration_shows_a_merge_a_conflict_and_an_orphan(void **state);
void every_view_loads_and_fits_a_phone(void **state);
void names_and_contents_stay_text(void **state);
void a_live_update_keeps_focus_and_typing(void **state);
void an_outage_is_told_and_survived(void **state);

#endif
