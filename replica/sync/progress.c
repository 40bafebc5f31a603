#include "replica/sync/progress.h"

struct progress *progress_new(uint64_t site)
{
    struct progress *progress = g_new(struct progress, 1);
    progress->site = site;
    progress->marks = g_array_new(FALSE, FALSE, sizeof(struct dot));
    progress->heard = g_array_new(FALSE, FALSE, sizeof(struct dot));
    progress->confirmed = g_array_new(FALSE, FALSE, sizeof(struct dot));
    return progress;
}

void progress_free(struct progress *progress)
{
    g_array_unref(progress->marks);
    g_array_unref(progress->heard);
    g_array_unref(progress->confirmed);
    g_free(progress);
}

bool marks_contain(const GArray *marks, struct dot mark)
{
    for (guint i = 0; i < marks->len; i++) {
        if (dot_equal(g_array_index(marks, struct dot, i), mark)) {
            return true;
        }
    }
    return false;
}

bool marks_include(const GArray *marks, const GArray *others)
{
    for (guint i = 0; i < others->len; i++) {
        if (!marks_contain(marks, g_array_index(others, struct dot, i))) {
            return false;
        }
    }
    return true;
}

void marks_add(GArray *marks, struct dot mark)
{
    if (marks->len < WIRE_MARKS_MAX && !marks_contain(marks, mark)) {
        g_array_append_val(marks, mark);
    }
}

uint64_t progress_record_id(uint64_t site)
{
    return record_derive_id(site, RECORD_PROGRESS, "progress");
}

static void add_from_wire(GArray *marks, const wire_mark *given, u_int count)
{
    for (u_int i = 0; i < count; i++) {
        marks_add(marks, (struct dot){given[i].writer, given[i].counter});
    }
}

static void add_fact(struct progress *progress, const struct fact *fact)
{
    wire_progress data = {0};
    if (fact->data && wire_decode(CODEC(wire_progress), &data, g_bytes_get_data(fact->data, NULL),
                                  g_bytes_get_size(fact->data))) {
        add_from_wire(progress->marks, data.marks.marks_val, data.marks.marks_len);
        add_from_wire(progress->heard, data.heard.heard_val, data.heard.heard_len);
        add_from_wire(progress->confirmed, data.confirmed.confirmed_val,
                      data.confirmed.confirmed_len);
    }
    wire_free(CODEC(wire_progress), &data);
}

/* Copies of a data directory write concurrent facts. What any of them says counts. */
static struct progress *read_one(struct replica *replica, uint64_t site)
{
    struct progress *progress = progress_new(site);
    struct record *record = replica_read_record(replica, progress_record_id(site));
    if (record) {
        RECORD_EACH (fact, record, FACT_PROGRESS) {
            add_fact(progress, fact);
        }
    }
    record_free(record);
    return progress;
}

GPtrArray *progress_read(struct replica *replica, const GPtrArray *members)
{
    GPtrArray *all = g_ptr_array_new_with_free_func((GDestroyNotify)progress_free);
    EACH (member, member, members) {
        if (member->departure == DEPARTURE_NONE) {
            g_ptr_array_add(all, read_one(replica, member->site));
        }
    }
    return all;
}

static wire_mark *marks_to_wire(const GArray *marks)
{
    wire_mark *list = g_new(wire_mark, marks->len);
    for (guint i = 0; i < marks->len; i++) {
        struct dot mark = g_array_index(marks, struct dot, i);
        list[i] = (wire_mark){mark.writer, mark.counter};
    }
    return list;
}

void progress_write(struct engine *engine, struct replica *replica, const struct progress *progress)
{
    wire_progress data = {
        .marks = {progress->marks->len, marks_to_wire(progress->marks)},
        .heard = {progress->heard->len, marks_to_wire(progress->heard)},
        .confirmed = {progress->confirmed->len, marks_to_wire(progress->confirmed)},
    };
    g_autoptr(GBytes) encoded = wire_encode(CODEC(wire_progress), &data);
    wire_free(CODEC(wire_progress), &data);
    member_publish(engine, replica, progress_record_id(progress->site), RECORD_PROGRESS,
                   &(struct fact){.kind = FACT_PROGRESS, .data = encoded});
}
