#include "replica/tree/writing.h"

#include "base/log.h"
#include "replica/settle.h"
#include "replica/store/conflicts.h"
#include "replica/store/stock.h"
#include "replica/tree/agenda.h"
#include "replica/tree/change.h"
#include "replica/tree/views.h"

#define QUIET_AFTER_COMMIT (25 * MILLISECOND)
#define QUIET_OTHERWISE (2 * SECOND)
#define UNSEALED_MAX (5 * SECOND)
#define PAUSE_AFTER_FAILURE (5 * SECOND)
/* Files are sealed in batches, because each wake-up looks at all that are being written. */
#define SEAL_GRAIN (4 * MILLISECOND)
#define SAVE_FROM_BYTES ((size_t)8 << 20)
#define BUFFERED_MAX ((size_t)64 << 20)

static int64_t steady_time(const struct site *site)
{
    return environment_steady_time(site->environment);
}

static int64_t seal_time(const struct writing *writing)
{
    int64_t quiet = writing->is_committed ? QUIET_AFTER_COMMIT : QUIET_OTHERWISE;
    int64_t due = MIN(writing->last + quiet, writing->since + UNSEALED_MAX);
    return MAX(due - due % SEAL_GRAIN, writing->not_until);
}

static int64_t save_time(const struct writing *writing)
{
    bool is_large = draft_buffered(writing->draft) >= SAVE_FROM_BYTES;
    return is_large ? MAX(writing->last, writing->not_until) : seal_time(writing);
}

static void schedule(const struct writing *writing)
{
    struct site *site = writing->object->replica->site;
    site_schedule(site, CHORE_SEAL, save_time(writing) - steady_time(site));
}

struct writing *writing_note(struct object *object, struct view *view, uint32_t uid)
{
    struct site *site = object->replica->site;
    struct writing *writing = view->writing;
    int64_t now = steady_time(site);
    if (writing == NULL) {
        writing = view->writing = g_rc_box_new0(struct writing);
        writing->object = object;
        writing->view = view;
        writing->draft = draft_new(site->store, object->replica->id, &view->content);
        writing->since = now;
        writing->link.data = writing;
        g_queue_push_tail_link(&site->writings, &writing->link);
    }
    writing->uid = uid;
    writing->last = now;
    writing->is_committed = false;
    schedule(writing);
    return writing;
}

static void writing_clear(void *writing)
{
    draft_unref(((struct writing *)writing)->draft);
}

static void writing_unref(void *writing)
{
    g_rc_box_release_full(writing, writing_clear);
}

static void writing_end(struct writing *writing)
{
    g_queue_unlink(&writing->object->replica->site->writings, &writing->link);
    writing->view->writing = NULL;
    writing->view = NULL;
    writing->object = NULL;
    writing_unref(writing);
}

void writing_cancel(struct view *view)
{
    if (view->writing != NULL) {
        draft_cancel(view->writing->draft);
        writing_end(view->writing);
    }
}

static void take_saved(struct writing *writing, const struct content *saved)
{
    struct view *view = writing->view;
    if (!content_equal(&view->content, saved)) {
        unsealed_put(&writing->object->replica->shelf, view->handle, saved);
        view->is_unsealed = true;
        view_set_content(writing->object, view, saved);
    }
}

int writing_save(struct writing *writing, bool commit, bool no_wait)
{
    struct site *site = writing->object->replica->site;
    int code = 0;
    writing = g_rc_box_acquire(writing);
    if (!draft_is_clean(writing->draft)) {
        struct content saved;
        code = draft_save(writing->draft, no_wait, &saved);
        site_resume(site);
        writing->failure = code == EWOULDBLOCK ? writing->failure : code;
        if (code == 0 && writing->view != NULL) {
            take_saved(writing, &saved);
        }
    }
    if (code == 0 && commit && writing->view != NULL) {
        writing->has_promised = true;
        writing->is_committed = draft_is_clean(writing->draft);
        writing->last = steady_time(site);
        schedule(writing);
    }
    writing_unref(writing);
    return code;
}

bool writing_is_stuck(const struct writing *writing)
{
    return writing->failure == EIO && draft_buffered(writing->draft) >= SAVE_FROM_BYTES;
}

static void seal(struct object *object, struct view *view, bool even_if_equal)
{
    struct replica *replica = object->replica;
    struct writing *writing = view->writing;
    struct editor editor = replica_editor(replica, writing->uid);
    struct record *record = record_copy(object->record);
    const struct fact *old = record_find(object->record, view->version);
    bool is_finished = draft_is_clean(writing->draft);
    if (!content_equal(&old->content, &view->content) || (even_if_equal && !is_finished)) {
        struct fact model = {
            .author = editor.author, .content = view->content, .value = (uint64_t)view->mtime};
        tree_succeed_version(&editor, object, view, record, &model);
        replica_edit_totals(replica)->updates += !object->is_site_local;
    } else if (is_finished && object_mtime(record, old) != view->mtime) {
        edit_set_mtime(&editor, record, old, view->mtime);
    }
    if (view->is_unsealed) {
        /* Bytes that equal an unstored version change no entry, and nothing else would keep them.
         */
        if (content_equal(&old->content, &view->content)) {
            stock_keep(&replica->shelf, &view->content);
        }
        unsealed_delete(&replica->shelf, view->handle);
        view->is_unsealed = false;
        objects_note_views(object);
    }
    writing->has_promised = false;
    writing->since = steady_time(replica->site);
    if (is_finished) {
        writing_end(writing);
    }
    tree_put(replica, record);
    /* While it was written, the view did not follow versions equal to its own. */
    if (is_finished && !views_are_current(object)) {
        views_follow(object);
        objects_note_views(object);
    }
    tree_queue_claims(object);
}

void writing_seal(struct object *object, struct view *view)
{
    if (view->writing != NULL) {
        seal(object, view, false);
    }
}

static struct view *find_exposed(const struct object *object, const struct vector *known)
{
    for (guint index = 0; index < object->views->len; index++) {
        struct view *view = object->views->pdata[index];
        if (view->writing != NULL && vector_covers(known, view->version)) {
            return view;
        }
    }
    return NULL;
}

void writings_protect(struct object *object, const struct vector *known)
{
    /* Each seal ends a writing or gives it a fresh dot. The count is for a peer that lies. */
    for (guint left = object->views->len; left > 0; left--) {
        struct view *view = find_exposed(object, known);
        if (view != NULL) {
            writing_save(view->writing, false, true);
            seal(object, view, true);
        }
    }
}

static GPtrArray *list_writings(const struct site *site)
{
    GPtrArray *writings = g_ptr_array_new_full(site->writings.length, writing_unref);
    for (const GList *link = site->writings.head; link != NULL; link = link->next) {
        g_ptr_array_add(writings, g_rc_box_acquire(link->data));
    }
    return writings;
}

static bool is_in_conflict(const struct object *object)
{
    g_autoptr(GPtrArray) claims = object_claims(object->record, object->replica->site->id);
    bool found = false;
    for (guint index = 0; !found && index < claims->len; index++) {
        const struct fact *claim = claims->pdata[index];
        g_autoptr(GArray) open = conflicts_at(&object->replica->shelf, &claim->place);
        found = open->len > 0;
    }
    return found;
}

/* Two files under one name that have come to be equal count as one, which takes a repair. */
static void seal_and_settle(struct writing *writing)
{
    struct object *object = writing->object;
    struct replica *replica = object->replica;
    agenda_open(replica->agenda)->repairs |= is_in_conflict(object);
    seal(object, writing->view, false);
    settle(replica);
}

void writings_seal_promised(struct replica *replica)
{
    g_autoptr(GPtrArray) writings = list_writings(replica->site);
    for (guint index = 0; index < writings->len; index++) {
        struct writing *writing = writings->pdata[index];
        if (writing->view != NULL && writing->has_promised && writing->object->replica == replica) {
            seal_and_settle(writing);
        }
    }
}

static int finish_if_due(struct site *site, struct writing *writing, bool all)
{
    int64_t now = steady_time(site);
    if (!all && save_time(writing) > now) {
        return 0;
    }
    bool seals = all || seal_time(writing) <= now;
    int code = writing_save(writing, false, false);
    if (writing->view == NULL) {
        return 0;
    }
    if (code != 0) {
        log_warning("cannot save the writes to a file: %s; trying again", g_strerror(code));
        writing->not_until = steady_time(site) + PAUSE_AFTER_FAILURE;
    }
    if (seals) {
        seal_and_settle(writing);
    }
    return code;
}

int writings_seal_due(struct site *site, bool all)
{
    g_autoptr(GPtrArray) writings = list_writings(site);
    int failure = 0;
    for (guint index = 0; index < writings->len; index++) {
        struct writing *writing = writings->pdata[index];
        int code = writing->view != NULL ? finish_if_due(site, writing, all) : 0;
        failure = failure != 0 || code == EIO ? failure : code;
        if (writing->view != NULL) {
            schedule(writing);
        }
    }
    return failure;
}

/* Drafts that cannot be saved are left out, so that one damaged block stops only its own file. */
int writings_throttle(struct site *site, bool no_wait)
{
    if (draft_buffered_total(site->store) < BUFFERED_MAX) {
        return 0;
    }
    struct writing *largest = NULL;
    size_t total = 0;
    for (const GList *link = site->writings.head; link != NULL; link = link->next) {
        struct writing *writing = link->data;
        size_t bytes = writing->failure == EIO ? 0 : draft_buffered(writing->draft);
        total += bytes;
        if (bytes > 0 && (largest == NULL || bytes > draft_buffered(largest->draft))) {
            largest = writing;
        }
    }
    if (total < BUFFERED_MAX || largest == NULL) {
        return 0;
    }
    int code = no_wait ? EWOULDBLOCK : writing_save(largest, false, false);
    return code == ESTALE || code == EIO ? 0 : code;
}

void writings_recover(struct replica *replica)
{
    g_autoptr(GArray) handles = unsealed_list(&replica->shelf);
    for (guint index = 0; index < handles->len; index++) {
        struct object *object = NULL;
        struct view *view =
            views_resolve(replica, g_array_index(handles, uint64_t, index), &object);
        if (view != NULL && record_find(object->record, view->version) != NULL) {
            struct writing *writing = writing_note(object, view, object->ownership.uid);
            writing->is_committed = true;
            writing->has_promised = true;
            schedule(writing);
        }
    }
}
