/*
 * The text of /.banyan/conflicts.log. A client caches one copy for all its users, so the text is
 * the same for all, and gives no name that is hidden from any who may read it.
 */
#include "base/printable.h"
#include "base/text.h"
#include "replica/conflict/report.h"
#include "replica/store/conflicts.h"
#include "replica/tree/paths.h"

#include <inttypes.h>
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

static void append_escaped(GString *text, const char *path)
{
    g_autoptr(GString) unambiguous = g_string_new(path);
    g_string_replace(unambiguous, "\\", "\\x5c", 0);
    g_autofree char *printable = printable_text(unambiguous->str);
    g_string_append(text, printable);
}

static void append_line(GString *text, struct replica *replica, const struct record *entry)
{
    const struct fact *detected = record_latest(entry, FACT_DETECTED);
    g_autoptr(GArray) open = conflicts_with_id(&replica->shelf, entry->id);
    g_autofree char *time = text_from_time(report_detection_time(entry));
    g_string_append_printf(text, "%s\t%016" PRIx64 "\t%s\t%s\t%s\t", time, entry->id,
                           report_kind_name(detected->flags), open->len > 0 ? "open" : "resolved",
                           open->len > 0 ? "-" : report_outcome_name(entry));
    json_auto_t *sites = report_sites(replica, entry);
    for (size_t index = 0; index < json_array_size(sites); index++) {
        g_string_append(text, index > 0 ? "," : "");
        g_string_append(text, json_string_value(json_array_get(sites, index)));
    }
    g_autofree char *path = public_path(replica, detected);
    g_string_append_c(text, '\t');
    append_escaped(text, path);
    g_string_append_c(text, '\n');
}

/* Where one entry's line lies in the unsorted text. */
struct line {
    int64_t detected;
    uint64_t id;
    size_t start;
    size_t length;
};

struct lines {
    struct replica *replica;
    GString *text;
    GArray *index;
};

static bool add_line(void *context, const struct record_row *row)
{
    struct lines *lines = context;
    struct record *entry = record_decode(row->encoded, row->encoded_length);
    if (entry != NULL && report_is_entry(entry)) {
        struct line line = {report_detection_time(entry), entry->id, lines->text->len, 0};
        append_line(lines->text, lines->replica, entry);
        line.length = lines->text->len - line.start;
        g_array_append_val(lines->index, line);
    }
    record_free(entry);
    return true;
}

static int compare_lines(const void *left_pointer, const void *right_pointer)
{
    const struct line *left = left_pointer;
    const struct line *right = right_pointer;
    if (left->detected != right->detected) {
        return left->detected < right->detected ? -1 : 1;
    }
    return (left->id > right->id) - (left->id < right->id);
}

GBytes *report_log_text(struct replica *replica)
{
    g_autoptr(GString) unsorted = g_string_new(NULL);
    g_autoptr(GArray) index = g_array_new(FALSE, FALSE, sizeof(struct line));
    records_each_in_state(&replica->shelf, RECORD_CONFLICT, 0, add_line,
                          &(struct lines){replica, unsorted, index});
    g_array_sort(index, compare_lines);
    GString *text = g_string_sized_new(unsorted->len);
    for (guint at = 0; at < index->len; at++) {
        const struct line *line = &g_array_index(index, struct line, at);
        g_string_append_len(text, unsorted->str + line->start, (gssize)line->length);
    }
    return g_string_free_to_bytes(text);
}
