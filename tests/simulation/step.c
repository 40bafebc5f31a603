#include "tests/simulation/step.h"

#include "replica/admin.h"
#include "tests/simulation/contents.h"
#include "tests/simulation/extras.h"
#include "tests/simulation/failure.h"
#include "tests/simulation/watch.h"

#define SMALL_SIZE 16

static const struct verb *const verb_tables[] = {file_verbs,     admin_verbs,   site_verbs,
                                                 settle_verbs,   content_verbs, local_verbs,
                                                 follower_verbs, graft_verbs};

int64_t step_number_at(const struct step *step, unsigned index)
{
    return g_ascii_strtoll(step->words[index], NULL, 10);
}

bool step_says(const struct step *step, unsigned index, const char *word)
{
    return strcmp(step->words[index], word) == 0;
}

static struct node *node_named(struct cluster *cluster, const char *name)
{
    if (name[0] < 'A' || name[0] >= 'A' + SITES_MAX)
        fail_check("a bad plan", "there is no site %s", name);
    return &cluster->nodes[name[0] - 'A'];
}

struct node *step_node_at(const struct step *step, unsigned index)
{
    return node_named(step->node->cluster, step->words[index]);
}

GBytes *step_bytes(const struct step *step, const char *kind)
{
    const char *mark = strcmp(kind, MERGED) == 0 ? MERGED : "";
    g_autofree char *text = g_str_has_prefix(kind, "same")
                                ? g_strdup(kind)
                                : g_strdup_printf("%s%s%u", mark, step->node->name, step->number);
    size_t size = SMALL_SIZE;
    if (strcmp(kind, "medium") == 0)
        size = 3000 + cluster_random(step->node->cluster, 30000);
    if (strcmp(kind, "large") == 0)
        size = 65536 + cluster_random(step->node->cluster, 3) * 40000;
    char *bytes = g_malloc(size);
    memset(bytes, '.', size);
    for (size_t offset = 0; offset + SMALL_SIZE <= size; offset += 50000)
        memcpy(bytes + offset, text, strnlen(text, SMALL_SIZE));
    return g_bytes_new_take(bytes, size);
}

static bool is_plain(const struct entry *entry)
{
    return entry->path[0] != '\0' && !path_is_orphan(entry->path) && !path_is_copy(entry->path) &&
           !path_is_hidden(entry->path);
}

static bool fits(const struct entry *entry, const char *kind)
{
    if (g_str_has_prefix(kind, "?new"))
        return entry->type == 'd' && (entry->path[0] == '\0' || is_plain(entry));
    if (strcmp(kind, "?file") == 0)
        return is_plain(entry) && entry->type != 'd';
    if (strcmp(kind, "?directory") == 0)
        return is_plain(entry) && entry->type == 'd';
    if (strcmp(kind, "?copy") == 0)
        return path_is_copy(entry->path);
    if (strcmp(kind, "?orphan") == 0)
        return path_is_orphan(entry->path) && strcmp(entry->path, ORPHANAGE) != 0;
    if (strcmp(kind, "?hidden") == 0)
        return path_is_hidden(entry->path);
    return is_plain(entry);
}

/* The last name of each list is in the other too, so that files and directories collide. */
static char *pick_path(struct node *node, const char *kind)
{
    static const char *const file_names[] = {"a", "b.x", "c", "d"};
    static const char *const directory_names[] = {"d", "e", "f", "a"};
    struct cluster *cluster = node->cluster;
    const struct entry *chosen = NULL;
    uint64_t candidates = 0;
    TREE_EACH (entry, node->tree)
        if (fits(entry, kind) && cluster_random(cluster, ++candidates) == 0)
            chosen = entry;
    if (chosen == NULL || !g_str_has_prefix(kind, "?new"))
        return chosen != NULL ? g_strdup(chosen->path) : NULL;
    const char *const *names = strcmp(kind, "?new") == 0 ? file_names : directory_names;
    uint64_t index =
        cluster_random(cluster, 10) == 0 ? 3 : cluster_random(cluster, cluster->settings.names + 1);
    return g_strconcat(chosen->path, "/", names[index], NULL);
}

/* A conflict is spelled STATE:KIND:PATH, since its id changes when steps are deleted. */
static char *pick_conflict(struct node *node, const char *state)
{
    json_t *conflicts = admin_conflicts(node->site, VOLUME, true, NULL);
    json_t *chosen = NULL;
    uint64_t candidates = 0;
    for (size_t i = 0; i < json_array_size(conflicts); i++) {
        json_t *conflict = json_array_get(conflicts, i);
        if (strcmp(text_at(conflict, "state"), state) == 0 &&
            cluster_random(node->cluster, ++candidates) == 0)
            chosen = conflict;
    }
    char *word = chosen != NULL ? conflict_spell(chosen) : NULL;
    json_decref(conflicts);
    return word;
}

static bool pick_words(const struct step *step)
{
    for (char **word = step->words; *word != NULL; word++) {
        if (**word != '?')
            continue;
        bool conflict = strcmp(*word, "?open") == 0 || strcmp(*word, "?resolved") == 0;
        char *picked =
            conflict ? pick_conflict(step->node, *word + 1) : pick_path(step->node, *word);
        if (picked == NULL)
            return false;
        g_free(*word);
        *word = picked;
    }
    return true;
}

static const struct verb *find_verb(char **words, const char *line)
{
    guint count = g_strv_length(words);
    for (size_t i = 0; i < G_N_ELEMENTS(verb_tables) && count >= 3; i++)
        for (const struct verb *verb = verb_tables[i]; verb->name != NULL; verb++)
            if (strcmp(verb->name, words[2]) == 0 && verb->word_count == count - 3)
                return verb;
    fail_check("a bad plan", "cannot read the step \"%s\"", line);
}

static void run_line(struct cluster *cluster, const char *line, announcer *announce)
{
    g_auto(GStrv) words = g_strsplit(line, " ", -1);
    const struct verb *verb = find_verb(words, line);
    struct step step = {.number = (unsigned)g_ascii_strtoull(words[0], NULL, 10),
                        .node = node_named(cluster, words[1]),
                        .words = words + 3};
    cluster_reseed(cluster, ~step.number);
    if ((verb->needs_replica && step.node->tree == NULL) || !pick_words(&step))
        return;
    g_autofree char *picked = g_strjoinv(" ", words);
    announce(cluster, picked);
    cluster_reseed(cluster, step.number);
    g_array_append_val(cluster->step_times, cluster->now);
    verb->run(&step);
    contents_check(cluster);
}

void plan_run(const GPtrArray *plan, const char *directory, announcer *announce,
              void (*failed)(void *cluster, const char *check, const char *details))
{
    struct settings settings;
    failure_set_hook(failed, NULL);
    if (plan->len == 0 || !plan_read_settings(plan->pdata[0], &settings))
        fail_check("a bad plan", "its first line must give the settings");
    announce(NULL, plan->pdata[0]);
    struct cluster *cluster = cluster_new(&settings, directory);
    failure_set_hook(failed, cluster);
    watch_now(&cluster->nodes[0]);
    for (guint i = 1; i < plan->len; i++)
        run_line(cluster, plan->pdata[i], announce);
    failure_set_hook(NULL, NULL);
    cluster_free(cluster);
}
