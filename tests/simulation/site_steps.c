/* What happens to whole sites and to the links between them. */
#include "tests/simulation/client.h"
#include "tests/simulation/network.h"
#include "tests/simulation/step.h"
#include "tests/simulation/watch.h"

static void wake(struct node *node)
{
    node->tick_at = node->cluster->now;
    watch_background(node);
}

static bool run_task(struct node *node, struct task *task, struct run_limits limits)
{
    wake(node);
    limits.task = task;
    network_run(node->cluster->network, &limits);
    json_t *report = task_finish(task, NULL);
    json_decref(report);
    wake(node);
    return report != NULL;
}

/* Only these two hear each other for a moment. Asking for a sync skips the wait to redial. */
static void talk(const struct step *step)
{
    struct run_limits limits = {.duration = SECOND, .pair = {step->node, step_node_at(step, 0)}};
    if (step_says(step, 1, "asked"))
        run_task(step->node, engine_sync_now(step->node->engine, NULL), limits);
    else
        network_run(step->node->cluster->network, &limits);
}

static void deliver(const struct step *step)
{
    struct run_limits limits = {.duration = SECOND,
                                .deliveries = 1 + (unsigned)step_number_at(step, 0)};
    network_run(step->node->cluster->network, &limits);
}

static void let_time_pass(const struct step *step)
{
    struct run_limits limits = {.duration = step_number_at(step, 0) * MILLISECOND};
    network_run(step->node->cluster->network, &limits);
}

static void cut(const struct step *step)
{
    network_cut(step->node, step_node_at(step, 0), step_says(step, 1, "silent"));
}

static void mend(const struct step *step)
{
    network_mend(step->node, step_node_at(step, 0));
}

static void set_faults(const struct step *step)
{
    network_set_faults(step->node->cluster->network, (unsigned)step_number_at(step, 0));
}

static void go_offline(const struct step *step)
{
    engine_set_online(step->node->engine, false, NULL);
    wake(step->node);
}

static void go_online(const struct step *step)
{
    engine_set_online(step->node->engine, true, NULL);
    wake(step->node);
}

static void pause_peer(const struct step *step)
{
    engine_pause(step->node->engine, step->words[0], true, NULL);
    wake(step->node);
}

static void resume_peer(const struct step *step)
{
    engine_pause(step->node->engine, step->words[0], false, NULL);
    wake(step->node);
}

static void jump_clock(const struct step *step)
{
    step->node->clock_error = step_number_at(step, 0) * SECOND;
    step->node->clock_has_jumped = true;
}

static void crash(const struct step *step)
{
    node_stop(step->node, true);
    node_start(step->node);
    watch_start(step->node, true);
}

static void restart(const struct step *step)
{
    node_stop(step->node, false);
    node_start(step->node);
    watch_start(step->node, false);
}

/* An image is what a file-system snapshot would hold, of a site at rest or a busy one. */
static void back_up(const struct step *step)
{
    struct node *node = step->node;
    struct backup *backup = &node->backup;
    if (node->witness.copying)
        return;
    if (backup->directory == NULL)
        backup->directory = g_strconcat(node->directory, ".backup", NULL);
    directory_remove(backup->directory);
    client_commit_all(node);
    g_autoptr(GError) error = NULL;
    backup->unsealed = step_says(step, 0, "busy-image");
    if (step_says(step, 0, "image"))
        site_seal(node->site, &error);
    if (!step_says(step, 0, "live")) {
        disk_write_back();
        directory_mirror(node->directory, backup->directory);
    } else {
        site_backup(node->site, backup->directory, &error);
    }
    node_expect_success(node, "a backup failed", error);
    watch_background(node);
    tree_free(backup->tree);
    backup->tree = tree_copy(node->tree);
    backup->knowledge = node->witness.knowledge;
}

static bool is_held(struct cluster *cluster, const struct entry *wanted)
{
    HOLDER_EACH (node, cluster)
        TREE_EACH (entry, node->tree)
            if (entry_same_bytes(entry, wanted) && !path_is_hidden(entry->path))
                return true;
    return false;
}

/* In place, the database keeps its inode, so only its peers can tell the site what happened. */
static void roll_back(const struct step *step)
{
    struct node *node = step->node;
    struct cluster *cluster = node->cluster;
    if (node->backup.tree == NULL || ledger_lives_left(cluster->ledger) <= SITES_MAX)
        return;
    cluster->may_lose_contents = true;
    node_stop(node, true);
    if (step_says(step, 0, "moved"))
        directory_remove(node->directory);
    directory_mirror(node->backup.directory, node->directory);
    node_start(node);

    struct tree *thrown_away = node->tree;
    node->tree = tree_copy(node->backup.tree);
    ledger_begin_life(cluster->ledger, &node->witness, &node->backup.knowledge);
    node->witness.copying = false;
    watch_start(node, false);
    TREE_EACH (entry, node->tree)
        if (entry->type == 'f' && node->backup.unsealed)
            ledger_note_rewritten(cluster->ledger, &node->witness, entry);
    if (thrown_away != NULL)
        TREE_EACH (entry, thrown_away)
            if (entry->type != 'd' && !is_held(cluster, entry))
                ledger_excuse(cluster->ledger, entry->bytes);
    tree_free(thrown_away);
}

bool member_end_join(struct node *node, int64_t patience)
{
    if (node->task == NULL)
        return true;
    if (!run_task(node, g_steal_pointer(&node->task), (struct run_limits){.duration = patience}))
        return false;
    node->witness.copying = false;
    watch_now(node);
    return true;
}

bool member_join(struct node *guest, struct node *host, bool wait)
{
    if (host->tree == NULL)
        return false;
    g_autofree char *token = engine_invite(host->engine, VOLUME, HOUR, false, NULL);
    wake(host);
    if (token == NULL)
        return false;
    node_start(guest);
    member_end_join(guest, 0);
    guest->witness.copying |= guest->tree == NULL;
    bool stores_nothing = guest->cluster->settings.selective & 1U << guest->index;
    guest->task =
        (stores_nothing ? engine_join_storing_nothing : engine_join)(guest->engine, token);
    wake(guest);
    return wait && member_end_join(guest, 2 * MINUTE);
}

static void join(const struct step *step)
{
    member_join(step->node, step_node_at(step, 0), step_says(step, 1, "wait"));
}

static void forget(const struct step *step)
{
    step->node->cluster->may_lose_contents |=
        engine_forget(step->node->engine, step->words[0], NULL);
    wake(step->node);
}

/* The ledger excuses nothing for this: another member must have it all. */
static void leave(const struct step *step)
{
    struct node *node = step->node;
    if (ledger_lives_left(node->cluster->ledger) <= SITES_MAX)
        return;
    member_end_join(node, 0);
    client_commit_all(node);
    run_task(node, engine_leave(node->engine, VOLUME, false),
             (struct run_limits){.duration = 10 * SECOND});
}

const struct verb site_verbs[] = {
    {"talk", 2, true, talk},
    {"deliver", 1, false, deliver},
    {"wait", 1, false, let_time_pass},
    {"cut", 2, false, cut},
    {"mend", 1, false, mend},
    {"faults", 1, false, set_faults},
    {"offline", 0, true, go_offline},
    {"online", 0, true, go_online},
    {"pause", 1, true, pause_peer},
    {"resume", 1, true, resume_peer},
    {"clock", 1, false, jump_clock},
    {"crash", 0, true, crash},
    {"restart", 0, true, restart},
    {"backup", 1, true, back_up},
    {"roll-back", 1, false, roll_back},
    {"join", 2, false, join},
    {"forget", 1, true, forget},
    {"leave", 0, true, leave},
    {0},
};
