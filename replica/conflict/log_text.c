/*
 * The text of /.banyan/conflicts.log. A client caches one copy for all its users, so the text is
 * the same for all, and gives no name that is hidden from any who may read it.
 */
#include "base/printable.h"
#include "replica/conflict/report.h"
#include "replica/tree/paths.h"

#include <sys/stat.h>

#define HIDDEN "(private)"

/* Whether all who can list `root` can list and search `directory`. */
static bool is_as_open(const struct ownership *directory, const struct ownership *root)
{
    if ((directory->mode & 0555) == 0555) {
        return true;
    }
    bool same_owner = directory->uid == root->uid && (directory->mode & 0500) == 0500;
    bool same_group = directory->gid == root->gid && (directory->mode & 0050) == 0050;
    return same_owner && !(root->mode & S_IROTH) && (same_group || !(root->mode & S_IRGRP));
}

uint64_t report_private_directory(struct replica *replica, uint64_t directory)
{
    const struct ownership root = objects_load(replica, ROOT_ID)->ownership;
    if (!paths_is_within(replica, directory, ROOT_ID)) {
        return ROOT_ID;
    }
    uint64_t highest = 0;
    for (uint64_t id = directory; id != ROOT_ID; id = paths_parent(replica, id)) {
        highest = is_as_open(&objects_load(replica, id)->ownership, &root) ? highest : id;
    }
    return highest;
}

/* The path by the present names of its directories, less what is private, or was at the time. */
static char *public_path(struct replica *replica, const struct fact *detected)
{
    uint64_t closed = report_private_directory(replica, detected->place.parent);
    const char *slash = detected->place.name != NULL ? strrchr(detected->place.name, '/') : NULL;
    struct place place = {closed != 0 ? closed : detected->place.parent, HIDDEN};
    if (closed == 0 && detected->value == 0 && slash != NULL) {
        place.name = (char *)slash + 1;
    }
    return paths_of(replica, &place);
}

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "-";
}

static void append_escaped(GString *text, const char *path)
{
    g_autoptr(GString) unambiguous = g_string_new(path);
    g_string_replace(unambiguous, "\\", "\\x5c", 0);
    g_autofree char *printable = printable_text(unambiguous->str);
    g_string_append(text, printable);
}

static void append_line(GString *text, struct replica *replica, const struct record *entry)
{
    json_t *conflict = report_conflict(replica, entry);
    const json_t *sites = json_object_get(conflict, "sites");
    g_string_append_printf(text, "%s\t%s\t%s\t%s\t%s\t", text_of(conflict, "detected"),
                           text_of(conflict, "id"), text_of(conflict, "kind"),
                           text_of(conflict, "state"), text_of(conflict, "outcome"));
    for (size_t index = 0; index < json_array_size(sites); index++) {
        g_string_append_printf(text, "%s%s", index > 0 ? "," : "",
                               json_string_value(json_array_get(sites, index)));
    }
    g_autofree char *path = public_path(replica, record_latest(entry, FACT_DETECTED));
    g_string_append_c(text, '\t');
    append_escaped(text, path);
    g_string_append_c(text, '\n');
    json_decref(conflict);
}

GBytes *report_log_text(struct replica *replica)
{
    GString *text = g_string_new(NULL);
    g_autoptr(GPtrArray) entries = report_entries(replica);
    for (guint index = 0; index < entries->len; index++) {
        append_line(text, replica, entries->pdata[index]);
    }
    return g_string_free_to_bytes(text);
}
