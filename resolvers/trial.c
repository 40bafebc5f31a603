#include "resolvers/trial.h"

#include "base/log.h"
#include "base/text.h"
#include "replica/exchange.h"

#define BACK_OFF_MAX DAY
#define OUTPUT_KEPT_MAX 8192

/* A built-in looks at inputs up to this size after every change. */
#define CHEAP_BYTES ((uint64_t)1 << 20)

struct trial {
    const struct court *court;
    const struct snapshot *conflict;
    struct patience patience;
    json_t *attempts;
    enum trial_end end;
    bool is_over;
};

static int64_t wall_time(const struct trial *trial)
{
    return environment_wall_time(site_environment(trial->court->site));
}

static json_t *take_string(char *text)
{
    json_t *string = json_string(text);
    g_free(text);
    return string;
}

static json_t *memo_of(const json_t *attempt, const char *key)
{
    return json_object_get(json_object_get(attempt, ATTEMPT_MEMO), key);
}

static json_int_t rule_key(const struct source *source, const struct rule *rule)
{
    return (json_int_t)record_derive_id(g_str_hash(source->name), 0, rule ? rule->text : NULL);
}

static json_t *find_earlier(const struct trial *trial, json_int_t key)
{
    for (size_t index = 0; index < json_array_size(trial->conflict->attempts); index++) {
        json_t *attempt = json_array_get(trial->conflict->attempts, index);
        if (json_integer_value(memo_of(attempt, "rule")) == key) {
            return attempt;
        }
    }
    return NULL;
}

static json_t *add_attempt(struct trial *trial, const struct source *source,
                           const struct rule *rule, unsigned line, const char *outcome,
                           const char *message)
{
    json_t *attempt =
        json_pack("{ss? ss si ss so ss so s{sI}}", "resolver", rule != NULL ? rule->resolver : NULL,
                  "source", source->name, "line", line, "outcome", outcome, "message",
                  take_string(g_utf8_make_valid(message, -1)), "output", "", "time",
                  take_string(text_from_time(wall_time(trial))), ATTEMPT_MEMO, "rule",
                  rule_key(source, rule));
    const json_t *earlier = find_earlier(trial, rule_key(source, rule));
    /* So that looking again, and finding the same, writes nothing. */
    if (memo_of(earlier, "state") == NULL &&
        json_equal(json_object_get(earlier, "message"), json_object_get(attempt, "message"))) {
        json_object_set(attempt, "time", json_object_get(earlier, "time"));
    }
    json_array_append_new(trial->attempts, attempt);
    return attempt;
}

static void stop(struct trial *trial, enum trial_end end)
{
    trial->end = end;
    trial->is_over = true;
}

/* Returns whether the obstacle is worth keeping with the conflict. */
static bool meet_obstacle(struct trial *trial, const GError *obstacle)
{
    int code = obstacle->code;
    if (code == ERROR_BEING_WRITTEN || code == ESTALE || code == ECANCELED) {
        stop(trial, TRIAL_DISTURBED);
        return false;
    }
    if (code == ERROR_IN_CONFLICT && trial->patience.for_conflicts) {
        stop(trial, TRIAL_POSTPONED);
        return false;
    }
    if (code == ERROR_IN_CONFLICT) {
        trial->end = TRIAL_BLOCKED;
    }
    /* A site that has the bytes may merge them, so no cruder rule gets its turn here. */
    trial->is_over |= code == ENODATA;
    return true;
}

static const char *outcome_of(const GError *error)
{
    int code = error->code;
    return code == ERROR_DECLINED || code == ERROR_IN_CONFLICT || code == EPERM ? "declined"
                                                                                : "failed";
}

static json_int_t inputs_of(const struct hearing *hearing)
{
    const struct version_side *ancestor = hearing->conflict->ancestor;
    uint64_t state = ancestor != NULL ? ancestor->content.size + 1 : 0;
    for (guint index = 0; index < hearing->rulings->len; index++) {
        state = record_derive_id(state, hearing_ruling(hearing, index)->snapshot->state, NULL);
    }
    return (json_int_t)state;
}

/* Whether what came of an earlier run still stands. A clock that went back does not prolong it. */
static bool still_stands(const struct trial *trial, const struct hearing *hearing,
                         const json_t *earlier)
{
    int64_t since = wall_time(trial) - json_integer_value(memo_of(earlier, "time"));
    bool same_inputs = json_integer_value(memo_of(earlier, "state")) == inputs_of(hearing);
    int64_t pause = json_integer_value(memo_of(earlier, "pause"));
    return (same_inputs && json_is_true(memo_of(earlier, "final"))) ||
           (since >= 0 && since < (same_inputs ? pause : MIN(pause, BACK_OFF)));
}

/* The end of the output is where a program says what went wrong. */
static json_t *kept_output(const GString *output)
{
    const char *start = output->str + output->len - MIN(output->len, OUTPUT_KEPT_MAX);
    return take_string(g_utf8_make_valid(start, -1));
}

static void note_failure(struct trial *trial, const struct hearing *hearing, const json_t *earlier,
                         const GError *error)
{
    bool is_final = error->code == ERROR_DECLINED && !hearing_runs_program(hearing);
    int64_t pause =
        CLAMP(2 * json_integer_value(memo_of(earlier, "pause")), BACK_OFF, BACK_OFF_MAX);
    if (error->code == ENODATA || (is_final && hearing->input_bytes <= CHEAP_BYTES)) {
        pause = 0;
    }
    json_t *attempt = add_attempt(trial, hearing->source, hearing->rule, hearing->rule->line,
                                  is_final ? "declined" : "failed", error->message);
    json_object_set_new(attempt, "output", kept_output(hearing->output));
    json_object_update_new(json_object_get(attempt, ATTEMPT_MEMO),
                           json_pack("{sI sI sI sb}", "state", inputs_of(hearing), "time",
                                     (json_int_t)wall_time(trial), "pause", (json_int_t)pause,
                                     "final", is_final));
}

static void run(struct trial *trial, struct hearing *hearing)
{
    const struct rule *rule = hearing->rule;
    json_t *earlier = find_earlier(trial, rule_key(hearing->source, rule));
    g_autoptr(GError) error = NULL;
    if (still_stands(trial, hearing, earlier)) {
        json_array_append(trial->attempts, earlier);
    } else if (hearing_run(hearing, &error) &&
               rulings_commit(trial->court->site, hearing->rulings, rule->resolver,
                              hearing->source->authors, &error)) {
        json_t *attempt = add_attempt(trial, hearing->source, rule, rule->line, "resolved", "");
        json_object_set_new(attempt, "output", kept_output(hearing->output));
        log_info("%s resolved %s:%s", rule->resolver, trial->conflict->volume,
                 trial->conflict->path);
        stop(trial, TRIAL_CLOSED);
    } else if (meet_obstacle(trial, error)) {
        note_failure(trial, hearing, earlier, error);
    }
}

/* Returns whether the rule applied. */
static bool try_rule(struct trial *trial, const struct source *source, const struct rule *rule)
{
    AUTO_HEARING hearing = hearing_new(trial->court, trial->conflict, source, rule);
    g_autoptr(GError) obstacle = NULL;
    if (!hearing_applies(&hearing, &obstacle) && obstacle == NULL) {
        return false;
    }
    if (obstacle == NULL && hearing_prepare(&hearing, &obstacle)) {
        run(trial, &hearing);
    } else if (meet_obstacle(trial, obstacle)) {
        add_attempt(trial, source, rule, rule->line, outcome_of(obstacle), obstacle->message);
    }
    return true;
}

static void try_source(struct trial *trial, const struct source *source)
{
    if (source->problem != NULL) {
        if (meet_obstacle(trial, source->problem)) {
            add_attempt(trial, source, NULL, 0, "error", source->problem->message);
        }
        return;
    }
    if (source->rules->faults->len > 0) {
        const struct rule_fault *fault =
            &g_array_index(source->rules->faults, struct rule_fault, 0);
        g_autofree char *message =
            g_strdup_printf("%s:%u: %s", source->name, fault->line, fault->message);
        add_attempt(trial, source, NULL, fault->line, "error", message);
    }
    for (guint index = 0; !trial->is_over && index < source->rules->rules->len; index++) {
        if (try_rule(trial, source, source->rules->rules->pdata[index]) &&
            source->scope == SCOPE_RESOLVEFILE) {
            break;
        }
    }
}

/* A trial that was cut short must not cost the later rules their pauses. */
static void carry_over(struct trial *trial)
{
    const json_t *earlier = trial->conflict->attempts;
    for (size_t index = 0; index < json_array_size(earlier); index++) {
        json_t *attempt = json_array_get(earlier, index);
        bool is_there = false;
        for (size_t at = 0; at < json_array_size(trial->attempts); at++) {
            is_there |= json_equal(memo_of(attempt, "rule"),
                                   memo_of(json_array_get(trial->attempts, at), "rule"));
        }
        if (!is_there) {
            json_array_append(trial->attempts, attempt);
        }
    }
}

static void keep_attempts(struct trial *trial)
{
    const struct snapshot *conflict = trial->conflict;
    bool waits = trial->end != TRIAL_CLOSED;
    if (trial->end == TRIAL_POSTPONED || trial->end == TRIAL_DISTURBED) {
        waits = conflict->is_waiting || !trial->patience.for_writers;
        carry_over(trial);
    }
    if (waits != conflict->is_waiting || !json_equal(trial->attempts, conflict->attempts)) {
        docket_keep(trial->court->site, conflict->conflict, trial->attempts, waits);
    }
}

enum trial_end trial_run(const struct court *court, struct conflict_ref conflict,
                         struct patience patience)
{
    g_autoptr(snapshot_t) snapshot = snapshot_of_conflict(court->site, conflict);
    if (snapshot == NULL || snapshot->is_undone) {
        return snapshot == NULL ? TRIAL_CLOSED : TRIAL_WAITS;
    }
    json_auto_t *attempts = json_array();
    struct trial trial = {court, snapshot, patience, attempts, TRIAL_WAITS, false};
    if (snapshot->is_being_written) {
        stop(&trial, TRIAL_DISTURBED);
    } else if (court->settings.enabled && snapshot->sides->len > 0) {
        g_autoptr(GPtrArray) sources = rulebook_select(court->rulebook, snapshot);
        for (guint index = 0; !trial.is_over && index < sources->len; index++) {
            try_source(&trial, sources->pdata[index]);
        }
    }
    keep_attempts(&trial);
    return trial.end;
}
