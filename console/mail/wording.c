#include "console/mail/wording.h"

#include "console/mail/addresses.h"
#include "console/mail/message.h"
#include "replica/ids.h"

#include <inttypes.h>

#define EACH_SIDE(side, account)                                                                   \
    for (const struct case_side *(side) = (const struct case_side *)(account)->sides->data;        \
         (side) != (const struct case_side *)(account)->sides->data + (account)->sides->len;       \
         (side)++)

static const struct {
    const char *summary;
    const char *story;
    const char *deed; /* of a side that is no removal */
} kinds[CONFLICT_KINDS] = {
    [CONFLICT_UPDATE] =
        {"changed at more than one site",
         "This file was changed at more than one site, and neither change was made\n"
         "in sight of the other. Nothing is lost: every version is kept.",
         "written"},
    [CONFLICT_NAME] = {"one name for different files",
                       "Different files were given this name at different sites. Nothing is lost:\n"
                       "every one of them is kept.",
                       "made"},
    [CONFLICT_REMOVE] =
        {"removed at one site and changed at another",
         "One site removed this, or a directory above it, while another changed it.\n"
         "Nothing is lost: the changed version is in the orphanage.",
         "written"},
    [CONFLICT_MOVE] = {"moved to different places",
                       "This directory was moved to different places at different sites. One move\n"
                       "holds for now, and all its files are there.",
                       "moved"},
    [CONFLICT_CYCLE] =
        {"moved into a directory that was moved into it",
         "Two directories were moved into each other at different sites. This one's\n"
         "move is undone for now, and all files can be reached.",
         "moved"},
};

char *wording_place(const struct case_account *account)
{
    return g_strconcat(account->volume, ":", account->path, NULL);
}

char *wording_user(struct site *site, uint32_t uid)
{
    uint32_t local = site_local_id(site, ID_USER, uid);
    g_autofree char *name = addresses_user_name(local);
    return name != NULL ? message_spell(name) : g_strdup_printf("uid %u", local);
}

static void add_path(GString *text, const char *path)
{
    g_autofree char *spelled = message_spell(path != NULL ? path : CASE_HIDDEN);
    g_string_append_printf(text, "%s\n", spelled);
}

static bool is_about_moves(const struct case_account *account)
{
    return account->kind == CONFLICT_MOVE || account->kind == CONFLICT_CYCLE;
}

static void add_deed(const struct wording *wording, const struct case_account *account,
                     const struct case_side *side)
{
    g_autofree char *user = wording_user(wording->site, side->author.uid);
    g_autoptr(GDateTime) moment = g_date_time_new_from_unix_utc(side->author.time / SECOND);
    g_autofree char *time = g_date_time_format(moment, "%Y-%m-%d %H:%M:%S UTC");
    g_string_append_printf(wording->text, "  %s: %s%s by %s, %s", side->site,
                           side->is_directory ? "a directory, " : "",
                           side->is_removal ? "removed" : kinds[account->kind].deed, user, time);
    if (side->has_size) {
        g_string_append_printf(wording->text, ", %" PRIu64 " byte%s", side->size,
                               side->size == 1 ? "" : "s");
    }
    g_string_append_c(wording->text, '\n');
}

static void add_whereabouts(const struct wording *wording, const struct case_account *account,
                            const struct case_side *side)
{
    GString *text = wording->text;
    if (account->is_side_by_side) {
        EACH_SIDE (other, account) {
            g_string_append_printf(text, "    at %s it is ", other->site);
            add_path(text, other == side ? side->path : side->copy);
        }
    } else if (is_about_moves(account)) {
        g_string_append(text, "    to ");
        add_path(text, side->path);
    } else if (!side->is_removal) {
        g_string_append_printf(text, "    at %s it is ", site_name(wording->site));
        add_path(text, side->shown);
    }
}

static void add_sides(const struct wording *wording, const struct case_account *account)
{
    EACH_SIDE (side, account) {
        add_deed(wording, account, side);
        add_whereabouts(wording, account, side);
    }
}

static void add_resolve(GString *text, const struct case_account *account, const char *option,
                        const char *value)
{
    g_string_append_printf(text, "  banyan resolve %016" PRIx64 " %s%s\n", account->id, option,
                           value);
}

static void add_commands(GString *text, const struct case_account *account)
{
    if (account->kind == CONFLICT_REMOVE) {
        add_resolve(text, account, "--restore", "");
        add_resolve(text, account, "--discard", "");
        return;
    }
    bool are_files = true;
    const char *previous = "";
    EACH_SIDE (side, account) {
        if (strcmp(side->site, previous) != 0) {
            add_resolve(text, account, "--keep ", side->site);
        }
        previous = side->site;
        are_files &= side->has_size;
    }
    add_resolve(text, account, "--keep-both", "");
    if (are_files) {
        add_resolve(text, account, "--with ", "MERGED-FILE");
    }
}

/* Paths start with "./", so that none is taken for an option. `second` may be NULL. */
static void add_shell_line(GString *text, const char *program, const char *first,
                           const char *second)
{
    const char *const paths[] = {first, second, NULL};
    g_string_append_printf(text, "    %s", program);
    for (const char *const *path = paths; *path != NULL; path++) {
        g_autofree char *relative = g_strconcat(".", *path, NULL);
        g_autofree char *word = message_quote(relative);
        g_string_append_printf(text, " %s", word);
    }
    g_string_append_c(text, '\n');
}

static void add_choice_at(GString *text, const struct case_account *account,
                          const struct case_side *here, const struct case_side *kept)
{
    g_string_append_printf(text, "  At %s, to keep the version from %s:\n", here->site, kept->site);
    EACH_SIDE (side, account) {
        if (side != here && side == kept) {
            add_shell_line(text, "mv", side->copy, side->path);
        } else if (side != here) {
            add_shell_line(text, "rm", side->copy, NULL);
        }
    }
}

static void add_mount_commands(GString *text, const struct case_account *account)
{
    g_autoptr(GString) choices = g_string_new(NULL);
    EACH_SIDE (side, account) {
        if (account->kind == CONFLICT_REMOVE && side->shown != NULL) {
            g_string_append(choices, "  To take it back, once its directory is there:\n");
            add_shell_line(choices, "mv -i", side->shown, side->path);
            g_string_append(choices, "  To let it go:\n");
            add_shell_line(choices, side->is_directory ? "rm -r" : "rm", side->shown, NULL);
        }
        EACH_SIDE (kept, account) {
            if (account->is_side_by_side) {
                add_choice_at(choices, account, side, kept);
            }
        }
    }
    if (choices->len > 0) {
        g_string_append_printf(text, "\nOr in the top directory of the mounted volume:\n\n%s",
                               choices->str);
    }
}

static void add_link(const struct wording *wording, const struct case_account *account)
{
    g_string_append_printf(wording->text, "  %s#/conflicts/%016" PRIx64 "\n", wording->console_url,
                           account->id);
}

void wording_in_full(const struct wording *wording, const struct case_account *account)
{
    GString *text = wording->text;
    g_autofree char *place = wording_place(account);
    add_path(text, place);
    g_string_append_printf(text, "\n%s\n\n", kinds[account->kind].story);
    add_sides(wording, account);
    g_string_append(text, "\nCompare and settle it in the console:\n\n");
    add_link(wording, account);
    g_string_append(text, "\nOr with one of these commands, at any site:\n\n");
    add_commands(text, account);
    add_mount_commands(text, account);
}

void wording_in_brief(const struct wording *wording, const struct case_account *account)
{
    g_autofree char *place = wording_place(account);
    add_path(wording->text, place);
    g_string_append_printf(wording->text, "  %s\n", kinds[account->kind].summary);
    add_sides(wording, account);
    add_commands(wording->text, account);
    add_link(wording, account);
}
