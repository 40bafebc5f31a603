#include "replica/sync/collection.h"

#include "replica/sync/progress.h"

/* Lets one round, and one answer, cover a burst of removals. */
#define STEP_DELAY (2 * SECOND)

static bool round_is_open(const struct standing *standing)
{
    return standing->through != 0;
}

static const struct progress *own_progress(const struct membership *membership)
{
    EACH (progress, progress, membership->progress) {
        if (progress->site == site_id(membership->engine->site)) {
            return progress;
        }
    }
    return NULL;
}

/* This site hears a mark by holding the record that gives it out. */
static bool all_have_heard(const struct membership *membership, uint64_t maker, struct dot mark)
{
    EACH (progress, progress, membership->progress) {
        if (progress->site != maker && progress->site != site_id(membership->engine->site) &&
            !marks_contain(progress->heard, mark)) {
            return false;
        }
    }
    return true;
}

GPtrArray *collection_laggards(const struct membership *membership)
{
    GPtrArray *laggards = g_ptr_array_new();
    uint64_t self = site_id(membership->engine->site);
    struct dot mark = membership->standing.mark;
    if (!round_is_open(&membership->standing)) {
        return laggards;
    }
    bool second_phase = all_have_heard(membership, self, mark);
    EACH (progress, progress, membership->progress) {
        if (progress->site != self &&
            !marks_contain(second_phase ? progress->confirmed : progress->heard, mark)) {
            g_ptr_array_add(laggards, (void *)membership_member(membership, progress->site));
        }
    }
    return laggards;
}

static void answer_marks(const struct membership *membership, const struct progress *maker,
                         struct progress *answer)
{
    for (guint i = 0; i < maker->marks->len; i++) {
        struct dot mark = g_array_index(maker->marks, struct dot, i);
        marks_add(answer->heard, mark);
        if (all_have_heard(membership, maker->site, mark)) {
            marks_add(answer->confirmed, mark);
        }
    }
}

/*
 * What this site's record should say, with its mark in place of `replaced`. Marks of other copies
 * of this data directory are carried over, or two copies would erase each other's for ever.
 */
static struct progress *due_progress(const struct membership *membership,
                                     const struct progress *own, struct dot replaced)
{
    struct progress *due = progress_new(own->site);
    for (guint i = 0; i < own->marks->len; i++) {
        if (!dot_equal(g_array_index(own->marks, struct dot, i), replaced)) {
            marks_add(due->marks, g_array_index(own->marks, struct dot, i));
        }
    }
    if (round_is_open(&membership->standing)) {
        marks_add(due->marks, membership->standing.mark);
    }
    if (due->marks->len > WIRE_OWN_MARKS_MAX) {
        g_array_remove_range(due->marks, 0, due->marks->len - WIRE_OWN_MARKS_MAX);
    }
    EACH (progress, progress, membership->progress) {
        if (progress != own) {
            answer_marks(membership, progress, due);
        }
    }
    return due;
}

/* NULL if the record says all that it should, or there is nobody to read it. */
static struct progress *owed_progress(const struct membership *membership, struct dot replaced)
{
    const struct progress *own = own_progress(membership);
    if (!own || membership->progress->len < 2) {
        return NULL;
    }
    struct progress *due = due_progress(membership, own, replaced);
    if (marks_include(own->marks, due->marks) && marks_include(own->heard, due->heard) &&
        marks_include(own->confirmed, due->confirmed))
        g_clear_pointer(&due, progress_free);
    return due;
}

static bool round_is_complete(const struct membership *membership)
{
    g_autoptr(GPtrArray) laggards = collection_laggards(membership);
    return round_is_open(&membership->standing) && laggards->len == 0;
}

static bool has_something_to_say(const struct membership *membership)
{
    struct progress *owed = owed_progress(membership, (struct dot){0});
    bool owes = owed != NULL;
    g_clear_pointer(&owed, progress_free);
    return owes || (membership->has_garbage && !round_is_open(&membership->standing));
}

static void speak(struct membership *membership, struct replica *replica)
{
    struct standing *standing = &membership->standing;
    struct dot replaced = {0};
    if (!round_is_open(standing) && replica_has_garbage(replica)) {
        replaced = standing->mark;
        standing->through = replica_position(replica).sequence;
        standing->mark = replica_next_dot(replica);
        standing_write(membership->engine->store, membership->volume, standing);
    }
    struct progress *owed = owed_progress(membership, replaced);
    if (owed) {
        progress_write(membership->engine, replica, owed);
        progress_free(owed);
    }
}

static void collect(struct membership *membership, struct replica *replica)
{
    struct standing *standing = &membership->standing;
    if (!replica_collect(replica, standing->through, standing->mark)) {
        standing->through = 0;
        standing_write(membership->engine->store, membership->volume, standing);
    }
}

static bool take_step(struct membership *membership)
{
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return false;
    }
    if (!round_is_complete(membership)) {
        speak(membership, replica);
    }
    if (round_is_complete(membership)) {
        collect(membership, replica);
    }
    membership_touch(membership);
    return engine_commit(membership->engine, NULL);
}

/* With a damaged record, a member could be missing from the list. */
static bool can_take_part(const struct membership *membership)
{
    return !membership->has_damage && !membership_is_outcast(membership);
}

void collection_advance(struct membership *membership, bool hurried)
{
    struct engine *engine = membership->engine;
    membership->collecting = membership->stale;
    if (membership->stale || membership->is_collected) {
        return;
    }
    bool complete = round_is_complete(membership);
    membership->is_collected = !complete && !has_something_to_say(membership);
    if (!can_take_part(membership) || membership->is_collected) {
        membership->collect_at = 0;
        return;
    }
    if (membership->collect_at == 0) {
        membership->collect_at = engine_now(engine) + STEP_DELAY;
    }
    bool at_once = (hurried || complete) && !membership->collect_failed;
    if (at_once || engine_is_due(engine, membership->collect_at)) {
        membership->collect_failed = !take_step(membership);
        membership->collecting = !membership->collect_failed;
        membership->collect_at = 0;
    }
    engine->busy |= !membership->collect_failed;
}
