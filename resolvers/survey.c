/* What `banyan resolvers` and the console ask about rules. */
#include "base/spelling.h"
#include "base/text.h"
#include "resolvers/resolvers.h"
#include "resolvers/rights.h"
#include "resolvers/save.h"

static json_t *escaped(const char *bytes)
{
    g_autofree char *text = text_escape(bytes);
    return json_string(text);
}

static json_t *describe_rule(const struct rules *rules, const struct rule *rule)
{
    json_t *kinds = json_array();
    for (enum conflict_kind kind = CONFLICT_UPDATE; kind < CONFLICT_KINDS; kind++) {
        if (rule->kinds & 1U << kind) {
            json_array_append_new(kinds, json_string(report_kind_name(kind)));
        }
    }
    return json_pack("{ss ss si ss ss so}", "scope", scope_names[rules->scope], "source",
                     rules->source, "line", rule->line, "rule", rule->text, "resolver",
                     rule->resolver, "kinds", kinds);
}

static void add_errors(json_t *errors, const struct source *source)
{
    if (source->problem != NULL) {
        json_array_append_new(errors, json_pack("{ss si so}", "source", source->name, "line", 0,
                                                "message", escaped(source->problem->message)));
    }
    for (guint index = 0; source->rules != NULL && index < source->rules->faults->len; index++) {
        const struct rule_fault *fault =
            &g_array_index(source->rules->faults, struct rule_fault, index);
        json_array_append_new(errors, json_pack("{ss si ss}", "source", source->name, "line",
                                                fault->line, "message", fault->message));
    }
}

static json_t *describe_source(const struct source *source, const char *volume)
{
    json_t *rules = json_array();
    json_t *errors = json_array();
    for (guint index = 0; source->rules != NULL && index < source->rules->rules->len; index++) {
        json_array_append_new(rules,
                              describe_rule(source->rules, source->rules->rules->pdata[index]));
    }
    add_errors(errors, source);
    bool is_of_volume = source->scope != SCOPE_SITE && source->scope != SCOPE_SHIPPED;
    return json_pack("{ss ss ss? so? ss so so}", "scope", scope_names[source->scope], "source",
                     source->name, "volume", is_of_volume ? volume : NULL, "uid",
                     source->scope == SCOPE_PERSONAL ? json_integer(source->uid) : NULL, "text",
                     source->rules != NULL ? source->rules->text : "", "rules", rules, "errors",
                     errors);
}

/* Sets *scope to the one that the query names, and leaves it alone if it names none. */
static bool find_scope(const struct rules_query *query, enum scope *scope, GError **error)
{
    int found = query->scope != NULL ? spelling_find(scope_names, query->scope) : (int)*scope;
    *scope = found >= 0 ? (enum scope)found : *scope;
    return found >= 0 ||
           error_set(error, EINVAL,
                     "unknown scope; send resolvefile, personal, site, shipped or policy");
}

/* Of the query's volume, or all of them: struct volume_summary. The caller unrefs the array. */
static GArray *find_volumes(struct site *site, const struct rules_query *query, GError **error)
{
    g_autoptr(GArray) volumes = volume_list(site);
    for (guint index = volumes->len; query->volume != NULL && index-- > 0;) {
        if (strcmp(g_array_index(volumes, struct volume_summary, index).name, query->volume) != 0) {
            g_array_remove_index(volumes, index);
        }
    }
    if (volumes->len == 0 && query->volume != NULL) {
        error_set(error, ENOENT, "there is no volume %s here; see `banyan volume list`",
                  query->volume);
        return NULL;
    }
    return g_steal_pointer(&volumes);
}

/* The conflict under the query's path, or else the file, which need not exist. */
static struct snapshot *find_subject(struct site *site, const struct rules_query *query,
                                     GError **error)
{
    g_autoptr(GArray) volumes = find_volumes(site, query, error);
    if (volumes == NULL || query->volume == NULL) {
        error_set(error, EINVAL, "'volume' is missing; send it with 'path'");
        return NULL;
    }
    g_autofree char *rooted = g_strconcat("/./", query->path, NULL);
    g_autofree char *path = g_canonicalize_filename(rooted, NULL);
    return snapshot_of_any(site, g_array_index(volumes, struct volume_summary, 0).root.volume,
                           path);
}

static char **paths_in_scope(struct site *site, uint64_t volume, enum scope scope)
{
    if (scope == SCOPE_RESOLVEFILE) {
        return snapshot_find(site, volume, RESOLVEFILE_NAME);
    }
    g_auto(GStrv) names = snapshot_list(site, volume, LISTS_PATH);
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();
    for (char **name = names; *name != NULL; name++) {
        g_autofree char *path = g_strconcat(LISTS_PATH "/", *name, NULL);
        if (g_ascii_string_to_unsigned(*name, 10, 0, UINT32_MAX, NULL, NULL)) {
            g_strv_builder_add(paths, path);
        }
    }
    return g_strv_builder_end(paths);
}

static GPtrArray *sources_in_volume(const struct court *court, uint64_t volume, enum scope scope)
{
    GPtrArray *sources = sources_new();
    if (scope == SCOPE_POLICY) {
        g_autoptr(snapshot_t) root = snapshot_of_path(court->site, volume, "/");
        if (root != NULL && root->policy == POLICY_KEEP_BOTH) {
            rulebook_add_fixed(court->rulebook, sources, scope);
        }
        return sources;
    }
    g_auto(GStrv) paths = paths_in_scope(court->site, volume, scope);
    for (char **path = paths; *path != NULL; path++) {
        g_autoptr(snapshot_t) file = snapshot_of_path(court->site, volume, *path);
        rulebook_add_file(court->rulebook, sources, scope, file);
    }
    return sources;
}

/* Takes the sources. */
static void add_lists(json_t *lists, GPtrArray *sources, const struct rules_query *query,
                      const char *volume)
{
    for (guint index = 0; index < sources->len; index++) {
        const struct source *source = sources->pdata[index];
        if (query->uid == NULL || source->scope != SCOPE_PERSONAL || source->uid == *query->uid) {
            json_array_append_new(lists, describe_source(source, volume));
        }
    }
    g_ptr_array_unref(sources);
}

static void add_scope(json_t *lists, const struct court *court, const GArray *volumes,
                      enum scope scope, const struct rules_query *query)
{
    if (scope == SCOPE_SITE || scope == SCOPE_SHIPPED) {
        GPtrArray *sources = sources_new();
        rulebook_add_fixed(court->rulebook, sources, scope);
        add_lists(lists, sources, query, NULL);
        return;
    }
    for (guint index = 0; index < volumes->len; index++) {
        const struct volume_summary *volume = &g_array_index(volumes, struct volume_summary, index);
        add_lists(lists, sources_in_volume(court, volume->root.volume, scope), query, volume->name);
    }
}

/* For a directory, the rules of the files in it. */
static json_t *list_at_path(const struct court *court, const struct rules_query *query,
                            GError **error)
{
    g_autoptr(snapshot_t) subject = find_subject(court->site, query, error);
    if (subject == NULL) {
        return NULL;
    }
    if (subject->sides->len == 1 && snapshot_side(subject, 0)->file.type == FILE_DIRECTORY) {
        g_autofree char *directory = subject->path;
        subject->path = g_strconcat(directory, "/", NULL);
    }
    json_t *lists = json_array();
    add_lists(lists, rulebook_select(court->rulebook, subject), query, query->volume);
    return lists;
}

json_t *resolvers_list(struct resolvers *resolvers, const struct rules_query *query, GError **error)
{
    struct court court = resolvers_court(resolvers);
    if (query->path != NULL) {
        return list_at_path(&court, query, error);
    }
    enum scope only = SCOPES;
    g_autoptr(GArray) volumes = find_volumes(court.site, query, error);
    if (volumes == NULL || !find_scope(query, &only, error)) {
        return NULL;
    }
    json_t *lists = json_array();
    for (enum scope scope = 0; scope < SCOPES; scope++) {
        if (only == SCOPES || only == scope) {
            add_scope(lists, &court, volumes, scope, query);
        }
    }
    return lists;
}

/* The query's text as the one element of an array of sources. */
static GPtrArray *parse_draft(const struct rules_query *query, GError **error)
{
    enum scope scope = SCOPE_SITE;
    if (!find_scope(query, &scope, error)) {
        return NULL;
    }
    GPtrArray *sources = sources_new();
    struct source *draft = sources_add(sources, scope, "draft");
    g_autoptr(GBytes) bytes = g_bytes_new(query->text, strlen(query->text));
    draft->rules = rules_parse(scope, draft->name, bytes);
    draft->uid = query->uid != NULL ? *query->uid : 0;
    rights_add_authors(draft->authors, &(struct version_side){.file.uid = draft->uid});
    return sources;
}

json_t *resolvers_check(const struct rules_query *query, GError **error)
{
    g_autoptr(GPtrArray) drafts = parse_draft(query, error);
    return drafts != NULL ? describe_source(drafts->pdata[0], query->volume) : NULL;
}

json_t *resolvers_save(struct resolvers *resolvers, const struct rules_query *query, GError **error)
{
    g_autoptr(GPtrArray) drafts = parse_draft(query, error);
    if (drafts == NULL) {
        return NULL;
    }
    const struct source *draft = drafts->pdata[0];
    struct court court = resolvers_court(resolvers);
    bool is_personal = draft->scope == SCOPE_PERSONAL && query->volume && query->uid;
    if (draft->scope != SCOPE_SITE && !is_personal) {
        error_set(error, EINVAL,
                  "that list cannot be saved; send the scope site, or personal with a volume and a "
                  "uid");
        return NULL;
    }
    if (draft->rules->faults->len == 0) {
        if (is_personal
                ? !save_personal_list(court.site, query->volume, draft->uid, query->text, error)
                : !save_site_list(rulebook_site_list(court.rulebook), query->text, error)) {
            return NULL;
        }
        resolvers_review(resolvers);
    }
    return describe_source(draft, query->volume);
}

static json_t *describe_commands(const GPtrArray *commands)
{
    json_t *lines = json_array();
    for (guint index = 0; index < commands->len; index++) {
        g_autofree char *line = g_strjoinv(" ", commands->pdata[index]);
        json_array_append_new(lines, escaped(line));
    }
    return lines;
}

static void explain_source(json_t *rules, const struct court *court, const struct snapshot *subject,
                           const struct source *source, enum conflict_kind kind)
{
    for (guint index = 0; source->rules != NULL && index < source->rules->rules->len; index++) {
        const struct rule *rule = source->rules->rules->pdata[index];
        AUTO_HEARING hearing = hearing_new(court, subject, source, rule);
        g_autoptr(GError) obstacle = NULL;
        if ((kind != CONFLICT_NONE && !(rule->kinds & 1U << kind)) ||
            (!hearing_applies(&hearing, &obstacle) && obstacle == NULL)) {
            continue;
        }
        if (obstacle == NULL) {
            hearing_prepare(&hearing, &obstacle);
        }
        json_t *entry = describe_rule(source->rules, rule);
        json_object_update_new(entry, json_pack("{so? so}", "note",
                                                obstacle ? escaped(obstacle->message) : NULL,
                                                "commands", describe_commands(hearing.commands)));
        json_array_append_new(rules, entry);
        if (source->scope == SCOPE_RESOLVEFILE) {
            return;
        }
    }
}

/* The draft takes the place of the lists of its scope. */
static void put_draft(GPtrArray *sources, struct source *draft)
{
    guint at = 0;
    while (at < sources->len && ((struct source *)sources->pdata[at])->scope < draft->scope) {
        at++;
    }
    while (at < sources->len && ((struct source *)sources->pdata[at])->scope == draft->scope) {
        g_ptr_array_remove_index(sources, at);
    }
    g_ptr_array_insert(sources, (gint)at, draft);
}

json_t *resolvers_explain(struct resolvers *resolvers, const struct rules_query *query,
                          GError **error)
{
    struct court court = resolvers_court(resolvers);
    enum conflict_kind kind = query->kind != NULL ? rule_find_kind(query->kind) : CONFLICT_NONE;
    if (query->kind != NULL && kind == CONFLICT_NONE) {
        error_set(error, EINVAL, "unknown kind; send update, name, remove, move or cycle");
        return NULL;
    }
    g_autoptr(snapshot_t) subject = find_subject(court.site, query, error);
    g_autoptr(GPtrArray) drafts = query->text != NULL ? parse_draft(query, error) : sources_new();
    if (subject == NULL || drafts == NULL) {
        return NULL;
    }
    subject->kind = kind == CONFLICT_NONE || kind == subject->kind ? subject->kind : CONFLICT_NONE;
    g_autoptr(GPtrArray) sources = rulebook_select(court.rulebook, subject);
    if (drafts->len > 0) {
        put_draft(sources, g_ptr_array_steal_index(drafts, 0));
    }
    json_t *rules = json_array();
    json_t *errors = json_array();
    for (guint index = 0; index < sources->len; index++) {
        explain_source(rules, &court, subject, sources->pdata[index], kind);
        add_errors(errors, sources->pdata[index]);
    }
    g_autofree char *id = g_strdup_printf("%016" G_GINT64_MODIFIER "x", subject->conflict.id);
    return json_pack("{so ss? sb so so}", "path", escaped(subject->path), "conflict",
                     subject->conflict.id != 0 ? id : NULL, "enabled", court.settings.enabled,
                     "rules", rules, "errors", errors);
}
