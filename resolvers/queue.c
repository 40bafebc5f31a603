#include "resolvers/queue.h"

#include "replica/exchange.h"

#define PAUSE_AFTER_DISTURBANCE SECOND
#define DISTURBANCES_MAX 30

/* Where a conflict stands. Each but the last has a line. */
enum stage {
    STAGE_READY,
    STAGE_READY_NAME, /* one at a time, so that sites which renumber agree */
    STAGE_POSTPONED,  /* until no other trial is left */
    STAGE_BLOCKED,    /* until some conflict ends */
    STAGE_DISTURBED,  /* until `due` */
    STAGE_RUNNING,
};

struct entry {
    struct conflict_ref conflict;
    enum conflict_kind kind;
    enum stage stage;
    bool is_last_call; /* it is not to be postponed again */
    bool has_news;     /* it was noted while it ran */
    unsigned disturbances;
    int64_t due;
    GList link;
};

struct queue {
    struct site *site;
    GHashTable *entries;
    GQueue lines[STAGE_RUNNING];
    unsigned running;
    bool runs_name;
    bool has_progress; /* a conflict has ended since the postponed ones were last called */
    int64_t next_review;
};

static int64_t steady_time(const struct queue *queue)
{
    return environment_steady_time(site_environment(queue->site));
}

struct queue *queue_new(struct site *site, void (*wake)(void *context), void *context)
{
    struct queue *queue = g_new0(struct queue, 1);
    queue->site = site;
    queue->entries = g_hash_table_new_full(conflict_ref_hash, conflict_ref_equal, g_free, NULL);
    queue->next_review = steady_time(queue) + BACK_OFF;
    docket_open(site, wake, context);
    docket_note_all(site);
    return queue;
}

void queue_free(struct queue *queue)
{
    docket_close(queue->site);
    g_hash_table_unref(queue->entries);
    g_free(queue);
}

static void move(struct queue *queue, struct entry *entry, enum stage stage)
{
    if (entry->stage != STAGE_RUNNING) {
        g_queue_unlink(&queue->lines[entry->stage], &entry->link);
    }
    entry->stage = stage == STAGE_READY && entry->kind == CONFLICT_NAME ? STAGE_READY_NAME : stage;
    if (stage != STAGE_RUNNING) {
        g_queue_push_tail_link(&queue->lines[entry->stage], &entry->link);
    }
}

static void take_note(struct queue *queue, const struct docket_note *note)
{
    struct entry *entry = g_hash_table_lookup(queue->entries, &note->conflict);
    if (entry == NULL) {
        entry = g_new(struct entry, 1);
        *entry = (struct entry){note->conflict, note->kind, STAGE_RUNNING, .link.data = entry};
        g_hash_table_add(queue->entries, entry);
    } else if (entry->stage == STAGE_RUNNING) {
        entry->has_news = true;
        return;
    }
    entry->is_last_call = false;
    move(queue, entry, STAGE_READY);
}

static void take_notes(struct queue *queue)
{
    g_autoptr(GArray) notes = docket_take(queue->site);
    for (guint index = 0; index < notes->len; index++) {
        take_note(queue, &g_array_index(notes, struct docket_note, index));
    }
}

/* Rule files change, and failed resolvers get another chance, without any note. */
static void take_what_is_due(struct queue *queue, int64_t now)
{
    if (now >= queue->next_review) {
        queue->next_review = now + BACK_OFF;
        docket_note_all(queue->site);
    }
    take_notes(queue);
    for (struct entry *entry;
         (entry = g_queue_peek_head(&queue->lines[STAGE_DISTURBED])) && entry->due <= now;) {
        move(queue, entry, STAGE_READY);
    }
}

static void call_line(struct queue *queue, enum stage stage, bool is_last_call)
{
    for (struct entry *entry; (entry = g_queue_peek_head(&queue->lines[stage])) != NULL;) {
        entry->is_last_call = is_last_call;
        move(queue, entry, STAGE_READY);
    }
}

static struct entry *first_ready(struct queue *queue)
{
    struct entry *name =
        queue->runs_name ? NULL : g_queue_peek_head(&queue->lines[STAGE_READY_NAME]);
    return name != NULL ? name : g_queue_peek_head(&queue->lines[STAGE_READY]);
}

bool queue_take(struct queue *queue, struct turn *turn, int64_t *wait)
{
    int64_t now = steady_time(queue);
    take_what_is_due(queue, now);
    if (first_ready(queue) == NULL && queue->running == 0) {
        call_line(queue, STAGE_POSTPONED, !queue->has_progress);
        if (queue->has_progress) {
            call_line(queue, STAGE_BLOCKED, false);
        }
        queue->has_progress = false;
    }
    struct entry *entry = first_ready(queue);
    if (entry == NULL) {
        const struct entry *disturbed = g_queue_peek_head(&queue->lines[STAGE_DISTURBED]);
        *wait = MIN(disturbed != NULL ? disturbed->due : INT64_MAX, queue->next_review) - now;
        if (queue->running == 0) {
            docket_rest(queue->site);
        }
        return false;
    }
    move(queue, entry, STAGE_RUNNING);
    queue->running++;
    queue->runs_name |= entry->kind == CONFLICT_NAME;
    *turn = (struct turn){entry->conflict,
                          {!entry->is_last_call, entry->disturbances < DISTURBANCES_MAX}};
    return true;
}

void queue_return(struct queue *queue, const struct turn *turn, enum trial_end end)
{
    struct entry *entry = g_hash_table_lookup(queue->entries, &turn->conflict);
    queue->running--;
    queue->runs_name &= entry->kind != CONFLICT_NAME;
    queue->has_progress |= end == TRIAL_CLOSED;
    entry->disturbances += end == TRIAL_DISTURBED;
    if (entry->has_news) {
        entry->has_news = false;
        move(queue, entry, STAGE_READY);
    } else if (end == TRIAL_DISTURBED && turn->patience.for_writers) {
        entry->due = steady_time(queue) + PAUSE_AFTER_DISTURBANCE;
        move(queue, entry, STAGE_DISTURBED);
    } else if (end == TRIAL_POSTPONED || end == TRIAL_BLOCKED) {
        move(queue, entry, end == TRIAL_POSTPONED ? STAGE_POSTPONED : STAGE_BLOCKED);
    } else {
        g_hash_table_remove(queue->entries, entry);
    }
}

bool queue_holds(struct queue *queue, struct conflict_ref conflict)
{
    take_notes(queue);
    const struct entry *entry = g_hash_table_lookup(queue->entries, &conflict);
    return entry != NULL && entry->stage != STAGE_BLOCKED && entry->stage != STAGE_DISTURBED;
}
