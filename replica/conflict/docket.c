#include "replica/conflict/docket.h"

#include "replica/conflict/log.h"
#include "replica/conflict/resolve.h"
#include "replica/resolving.h"
#include "replica/role.h"
#include "replica/store/attempts.h"
#include "replica/tree/change.h"
#include "replica/tree/paths.h"

struct docket {
    GHashTable *notes; /* struct note by conflict */
    struct listener listener;
};

struct note {
    struct docket_note head;
    char path[];
};

guint conflict_ref_hash(const void *conflict)
{
    return g_int64_hash(&((const struct conflict_ref *)conflict)->id);
}

gboolean conflict_ref_equal(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(struct conflict_ref)) == 0;
}

void docket_open(struct site *site, void (*wake)(void *context), void *context)
{
    site_begin(site, STORE_READ);
    site->docket = g_new(struct docket, 1);
    site->docket->notes =
        g_hash_table_new_full(conflict_ref_hash, conflict_ref_equal, g_free, NULL);
    site->docket->listener = (struct listener){wake, context};
    site_leave(site, NULL);
}

/* The peers' side of the site waits for this, and looks again when it is told of changes. */
static void end_resolving(struct site *site)
{
    site->records_changed |= site->is_resolving;
    site->is_resolving = false;
}

void docket_close(struct site *site)
{
    site_begin(site, STORE_READ);
    g_hash_table_unref(site->docket->notes);
    g_clear_pointer(&site->docket, g_free);
    end_resolving(site);
    site_leave(site, NULL);
}

bool site_is_resolving(const struct site *site)
{
    return site->is_resolving;
}

void docket_note(struct replica *replica, const struct open_conflict *conflict)
{
    struct docket *docket = replica->site->docket;
    if (docket == NULL) {
        return;
    }
    g_autofree char *path = paths_of(replica, &conflict->place);
    size_t size = strlen(path) + 1;
    struct note *note = g_malloc(sizeof *note + size);
    note->head = (struct docket_note){{replica->id, conflict->id}, conflict->key.kind};
    memcpy(note->path, path, size);
    g_hash_table_add(docket->notes, note);
    replica->site->is_resolving = true;
    if (docket->listener.call != NULL && g_hash_table_size(docket->notes) == 1) {
        docket->listener.call(docket->listener.context);
    }
}

static void note_rows(struct replica *replica, const GArray *rows)
{
    for (guint index = 0; index < rows->len; index++) {
        docket_note(replica, &g_array_index(rows, struct open_conflict, index));
        objects_trim(replica->site);
    }
}

void docket_note_all(struct site *site)
{
    site_begin(site, STORE_READ);
    for (guint index = 0; index < site->replicas->len; index++) {
        struct replica *replica = site->replicas->pdata[index];
        g_autoptr(GArray) rows = conflicts_all(&replica->shelf);
        note_rows(replica, rows);
    }
    site_leave(site, NULL);
}

/* Sites that take conflicts in one order give out the same names. */
static int compare_notes(const void *left_pointer, const void *right_pointer)
{
    const struct note *left = left_pointer;
    const struct note *right = right_pointer;
    int order = strcmp(left->path, right->path);
    return order != 0 ? order : memcmp(left, right, sizeof(struct conflict_ref));
}

GArray *docket_take(struct site *site)
{
    site_begin(site, STORE_READ);
    GList *notes = g_hash_table_get_keys(site->docket->notes);
    g_hash_table_steal_all(site->docket->notes);
    site_leave(site, NULL);
    notes = g_list_sort(notes, compare_notes);
    GArray *conflicts = g_array_new(FALSE, FALSE, sizeof(struct docket_note));
    for (const GList *link = notes; link != NULL; link = link->next) {
        g_array_append_vals(conflicts, &((const struct note *)link->data)->head, 1);
    }
    g_list_free_full(notes, g_free);
    return conflicts;
}

void docket_rest(struct site *site)
{
    site_begin(site, STORE_READ);
    if (g_hash_table_size(site->docket->notes) == 0) {
        end_resolving(site);
    }
    site_leave(site, NULL);
}

bool docket_awaits_person(struct replica *replica, uint64_t conflict)
{
    g_autoptr(GArray) rows = conflicts_with_id(&replica->shelf, conflict);
    return rows->len > 0 && (replica->site->docket == NULL || replica_is_read_only(replica) ||
                             attempts_are_over(&replica->shelf, conflict) ||
                             log_is_reserved(objects_load(replica, conflict)->record));
}

json_t *docket_attempts(struct replica *replica, uint64_t conflict)
{
    g_autofree char *text = attempts_get(&replica->shelf, conflict);
    json_auto_t *attempts = text != NULL ? json_loads(text, 0, NULL) : NULL;
    return json_is_array(attempts) ? json_incref(attempts) : json_array();
}

void docket_keep(struct site *site, struct conflict_ref conflict, const json_t *attempts,
                 bool waits)
{
    char *text = json_dumps(attempts, JSON_COMPACT);
    site_enter(site);
    struct replica *replica = site_replica(site, conflict.volume);
    if (replica != NULL && text != NULL) {
        g_autoptr(GArray) rows = conflicts_with_id(&replica->shelf, conflict.id);
        attempts_put(&replica->shelf, conflict.id, text, waits && rows->len > 0);
    }
    site_leave(site, NULL);
    free(text);
}

static bool retry(struct site *site, const char *id, struct conflict_ref *conflict, GError **error)
{
    struct replica *replica = resolve_find(site, id, &conflict->id, error);
    if (replica == NULL) {
        return false;
    }
    if (!replica_check_writable(replica, error)) {
        return false;
    }
    conflict->volume = replica->id;
    g_autoptr(GArray) rows = conflicts_with_id(&replica->shelf, conflict->id);
    if (rows->len == 0) {
        return error_set(error, EALREADY, "the conflict %s is resolved; --undo opens it again", id);
    }
    struct record *entry = tree_edit(replica, conflict->id, RECORD_CONFLICT);
    if (log_is_reserved(entry)) {
        struct editor editor = replica_editor(replica, 0);
        edit_set(&editor, entry, FACT_UNDONE, false);
    }
    tree_put(replica, entry);
    attempts_put(&replica->shelf, conflict->id, "[]", false);
    note_rows(replica, rows);
    return true;
}

bool docket_retry(struct site *site, const char *id, struct conflict_ref *conflict, GError **error)
{
    site_enter(site);
    return site_leave_durably(site, retry(site, id, conflict, error), error);
}
