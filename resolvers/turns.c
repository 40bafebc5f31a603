#include "resolvers/turns.h"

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

struct turns {
    struct site *site;
    GHashTable *entries;
    GQueue lines[STAGE_RUNNING];
    unsigned running;
    bool runs_name;
    bool has_progress; /* a conflict has ended since the postponed ones were last called */
    int64_t next_review;
};

static int64_t steady_time(const struct turns *turns)
{
    return environment_steady_time(site_environment(turns->site));
}

struct turns *turns_new(struct site *site, void (*wake)(void *context), void *context)
{
    struct turns *turns = g_new0(struct turns, 1);
    turns->site = site;
    turns->entries = g_hash_table_new_full(conflict_ref_hash, conflict_ref_equal, g_free, NULL);
    turns->next_review = steady_time(turns) + BACK_OFF;
    docket_open(site, wake, context);
    docket_note_all(site);
    return turns;
}

void turns_free(struct turns *turns)
{
    docket_close(turns->site);
    g_hash_table_unref(turns->entries);
    g_free(turns);
}

static void move(struct turns *turns, struct entry *entry, enum stage stage)
{
    if (entry->stage != STAGE_RUNNING) {
        g_queue_unlink(&turns->lines[entry->stage], &entry->link);
    }
    entry->stage = stage == STAGE_READY && entry->kind == CONFLICT_NAME ? STAGE_READY_NAME : stage;
    if (stage != STAGE_RUNNING) {
        g_queue_push_tail_link(&turns->lines[entry->stage], &entry->link);
    }
}

static void take_note(struct turns *turns, const struct docket_note *note)
{
    struct entry *entry = g_hash_table_lookup(turns->entries, &note->conflict);
    if (entry == NULL) {
        entry = g_new(struct entry, 1);
        *entry = (struct entry){note->conflict, note->kind, STAGE_RUNNING, .link.data = entry};
        g_hash_table_add(turns->entries, entry);
    } else if (entry->stage == STAGE_RUNNING) {
        entry->has_news = true;
        return;
    }
    entry->is_last_call = false;
    move(turns, entry, STAGE_READY);
}

static void take_notes(struct turns *turns)
{
    g_autoptr(GArray) notes = docket_take(turns->site);
    for (guint index = 0; index < notes->len; index++) {
        take_note(turns, &g_array_index(notes, struct docket_note, index));
    }
}

/* Rule files change, and failed resolvers get another chance, without any note. */
static void take_what_is_due(struct turns *turns, int64_t now)
{
    if (now >= turns->next_review) {
        turns->next_review = now + BACK_OFF;
        docket_note_all(turns->site);
    }
    take_notes(turns);
    for (struct entry *entry;
         (entry = g_queue_peek_head(&turns->lines[STAGE_DISTURBED])) && entry->due <= now;) {
        move(turns, entry, STAGE_READY);
    }
}

static void call_line(struct turns *turns, enum stage stage, bool is_last_call)
{
    for (struct entry *entry; (entry = g_queue_peek_head(&turns->lines[stage])) != NULL;) {
        entry->is_last_call = is_last_call;
        move(turns, entry, STAGE_READY);
    }
}

static struct entry *first_ready(struct turns *turns)
{
    struct entry *name =
        turns->runs_name ? NULL : g_queue_peek_head(&turns->lines[STAGE_READY_NAME]);
    return name != NULL ? name : g_queue_peek_head(&turns->lines[STAGE_READY]);
}

bool turns_take(struct turns *turns, struct turn *turn, int64_t *wait)
{
    int64_t now = steady_time(turns);
    take_what_is_due(turns, now);
    if (first_ready(turns) == NULL && turns->running == 0) {
        call_line(turns, STAGE_POSTPONED, !turns->has_progress);
        if (turns->has_progress) {
            call_line(turns, STAGE_BLOCKED, false);
        }
        turns->has_progress = false;
    }
    struct entry *entry = first_ready(turns);
    if (entry == NULL) {
        const struct entry *disturbed = g_queue_peek_head(&turns->lines[STAGE_DISTURBED]);
        *wait = MIN(disturbed != NULL ? disturbed->due : INT64_MAX, turns->next_review) - now;
        if (turns->running == 0) {
            docket_rest(turns->site);
        }
        return false;
    }
    move(turns, entry, STAGE_RUNNING);
    turns->running++;
    turns->runs_name |= entry->kind == CONFLICT_NAME;
    *turn = (struct turn){entry->conflict,
                          {!entry->is_last_call, entry->disturbances < DISTURBANCES_MAX}};
    return true;
}

void turns_return(struct turns *turns, const struct turn *turn, enum trial_end end)
{
    struct entry *entry = g_hash_table_lookup(turns->entries, &turn->conflict);
    turns->running--;
    turns->runs_name &= entry->kind != CONFLICT_NAME;
    turns->has_progress |= end == TRIAL_CLOSED;
    entry->disturbances += end == TRIAL_DISTURBED;
    if (entry->has_news) {
        entry->has_news = false;
        move(turns, entry, STAGE_READY);
    } else if (end == TRIAL_DISTURBED && turn->patience.for_writers) {
        entry->due = steady_time(turns) + PAUSE_AFTER_DISTURBANCE;
        move(turns, entry, STAGE_DISTURBED);
    } else if (end == TRIAL_POSTPONED || end == TRIAL_BLOCKED) {
        move(turns, entry, end == TRIAL_POSTPONED ? STAGE_POSTPONED : STAGE_BLOCKED);
    } else {
        g_hash_table_remove(turns->entries, entry);
    }
}

bool turns_holds(struct turns *turns, struct conflict_ref conflict)
{
    take_notes(turns);
    const struct entry *entry = g_hash_table_lookup(turns->entries, &conflict);
    return entry != NULL && entry->stage != STAGE_BLOCKED && entry->stage != STAGE_DISTURBED;
}
