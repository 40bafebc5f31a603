/* Each seed has a mix of its own, with whole themes left out, which finds more than one mix. */
#include "tests/simulation/plan.h"

#include "tests/simulation/extras.h"

#include <string.h>

#define SELECTIVE_EVERY 4

enum theme {
    BASIC,
    UNCOMMITTED,
    EQUAL_BYTES,
    LARGE,
    SAVES,
    REMOVALS,
    RENAMES,
    LINKS,
    DIRECTORIES,
    ODD_FILES,
    BY_HAND,
    RESOLVE,
    HISTORY,
    PARTITIONS,
    FAULTS,
    CRASHES,
    BACKUPS,
    CLOCKS,
    MEMBERS,
    PINS, /* goes by the settings */
    THEME_COUNT,
};

/* How many seeds in a hundred have each theme. */
static const int theme_share[THEME_COUNT] = {
    [BASIC] = 100,   [UNCOMMITTED] = 40, [EQUAL_BYTES] = 30, [LARGE] = 12,       [SAVES] = 50,
    [REMOVALS] = 70, [RENAMES] = 55,     [LINKS] = 40,       [DIRECTORIES] = 55, [ODD_FILES] = 30,
    [BY_HAND] = 50,  [RESOLVE] = 50,     [HISTORY] = 20,     [PARTITIONS] = 40,  [FAULTS] = 30,
    [CRASHES] = 30,  [BACKUPS] = 20,     [CLOCKS] = 20,      [MEMBERS] = 20,
};

/* In a pattern, a|b is a choice, @ is another site, and <N is a number below N. */
static const struct recipe {
    enum theme theme;
    int weight;
    const char *pattern;
} recipes[] = {
    {BASIC, 8, "put ?new stable|committed small"},
    {BASIC, 10, "put ?file stable|committed small"},
    {BASIC, 8, "talk @ asked|unasked"},
    {BASIC, 4, "deliver <40"},
    {BASIC, 3, "wait 100|1000|1000|6000|40000"},
    {BASIC, 1, "settle"},
    {UNCOMMITTED, 8, "put ?file|?file|?new unstable small"},
    {UNCOMMITTED, 2, "append ?file unstable|stable small"},
    {UNCOMMITTED, 2, "commit ?file"},
    {UNCOMMITTED, 2, "truncate ?file 0|0|8|24"},
    {EQUAL_BYTES, 6, "put ?file|?new stable same|same|same-too"},
    {EQUAL_BYTES, 2, "create ?new"},
    {EQUAL_BYTES, 2, "save-over|save-anew|rewrite ?file committed same"},
    {LARGE, 3, "put ?new|?file stable|committed|unstable large|medium"},
    {LARGE, 2, "append|patch ?file stable|unstable small|medium"},
    {LARGE, 1, "truncate ?file 65536|70000|200000"},
    {SAVES, 4, "save-over ?file committed|committed|unstable small"},
    {SAVES, 3, "save-aside ?file committed small"},
    {SAVES, 3, "save-anew ?file committed|committed|unstable small"},
    {SAVES, 2, "rewrite ?file committed small"},
    {REMOVALS, 6, "remove ?file"},
    {REMOVALS, 1, "remove-tree ?directory|?any"},
    {RENAMES, 5, "rename ?file ?new"},
    {RENAMES, 1, "rename ?any ?any"},
    {LINKS, 5, "link ?file|?file|?file|?any ?new"},
    {DIRECTORIES, 6, "mkdir ?new-directory"},
    {DIRECTORIES, 6, "rename ?directory ?new-directory"},
    {DIRECTORIES, 3, "cross ?directory ?directory @"},
    {DIRECTORIES, 2, "rmdir ?directory"},
    {DIRECTORIES, 2, "remove-tree ?directory"},
    {ODD_FILES, 2, "symlink ?new"},
    {ODD_FILES, 3, "chmod ?any 600|640|755"},
    {ODD_FILES, 3, "hide ?file"},
    {ODD_FILES, 1, "remove ?hidden"},
    {ODD_FILES, 1, "put ?hidden stable|unstable small"},
    {BY_HAND, 4, "remove ?copy|?copy|?orphan"},
    {BY_HAND, 4, "take ?copy|?copy|?orphan"},
    {BY_HAND, 3, "rename ?copy|?orphan ?new"},
    {BY_HAND, 1, "remove-tree ?orphan"},
    {BY_HAND, 1, "put ?copy|?orphan stable small"},
    {BY_HAND, 1, "rename|link ?file|?copy ?copy|?new"},
    {RESOLVE, 4, "resolve ?open keep 0|1|2"},
    {RESOLVE, 6, "resolve ?open keep-both|keep-both|with|restore|discard|retry 0"},
    {RESOLVE, 2, "resolve ?resolved undo 0"},
    {HISTORY, 3, "restore-version ?file|?new <4"},
    {HISTORY, 2, "restore-time ?directory|?new|/ <20"},
    {PARTITIONS, 4, "cut @ reset|silent"},
    {PARTITIONS, 2, "mend @"},
    {PARTITIONS, 1, "offline|online|online"},
    {PARTITIONS, 1, "pause|resume|resume @"},
    {FAULTS, 3, "faults 0|3|10|30"},
    {CRASHES, 4, "crash"},
    {CRASHES, 1, "restart|fsck"},
    {BACKUPS, 3, "backup live|image|busy-image"},
    {BACKUPS, 3, "roll-back moved|in-place"},
    {CLOCKS, 3, "clock -400000000|-90000|-2|2|4000|3000000|400000000"},
    {MEMBERS, 2, "forget @"},
    {MEMBERS, 4, "join @ wait|background"},
    {MEMBERS, 1, "leave"},
    {PINS, 3, "pin ?any|?any|/|/**/a"},
    {PINS, 4, "unpin ?any|/|/|/**/a"},
    {PINS, 3, "read ?file|?file|?copy 0|0|70000"},
};

static const struct {
    const char *name;
    size_t offset;
} setting_fields[] = {
    {"seed", offsetof(struct settings, seed)},
    {"names", offsetof(struct settings, names)},
    {"history", offsetof(struct settings, history)},
    {"selective", offsetof(struct settings, selective)},
    {"page_bytes", offsetof(struct settings, page_bytes)},
    {"batch_blocks", offsetof(struct settings, batch_blocks)},
    {"defer_ms", offsetof(struct settings, defer_ms)},
    {"audit_s", offsetof(struct settings, audit_s)},
    {"resolvers", offsetof(struct settings, resolvers)},
};

struct generator {
    GRand *random;
    GPtrArray *plan;
    int sites;
    bool is_selective;
    bool is_mixed;
    int weights[G_N_ELEMENTS(recipes)];
    int total_weight;
};

static int below(struct generator *generator, int limit)
{
    return g_rand_int_range(generator->random, 0, limit);
}

static bool chance(struct generator *generator, int percent)
{
    return below(generator, 100) < percent;
}

static void add_word(struct generator *generator, GString *line, int site, const char *pattern)
{
    g_auto(GStrv) choices = g_strsplit(pattern, "|", -1);
    const char *word = choices[below(generator, (int)g_strv_length(choices))];
    if (word[0] == '@') {
        int other = (site + 1 + below(generator, generator->sites - 1)) % generator->sites;
        g_string_append_printf(line, " %c", 'A' + other);
    } else if (word[0] == '<') {
        int limit = (int)g_ascii_strtoll(word + 1, NULL, 10);
        g_string_append_printf(line, " %d", below(generator, limit));
    } else {
        g_string_append_printf(line, " %s", word);
    }
}

static void add_step(struct generator *generator, int site, const char *pattern)
{
    GString *line = g_string_new(NULL);
    g_string_printf(line, "%u %c", generator->plan->len, 'A' + site);
    g_auto(GStrv) words = g_strsplit(pattern, " ", -1);
    for (char **word = words; *word != NULL; word++)
        add_word(generator, line, site, *word);
    g_ptr_array_add(generator->plan, g_string_free(line, FALSE));
}

static void add_join(struct generator *generator, int site, int host)
{
    g_autofree char *pattern = g_strdup_printf("join %c wait", 'A' + host);
    add_step(generator, site, pattern);
}

static void add_settings(struct generator *generator, uint32_t seed)
{
    struct settings settings = {.seed = seed};
    settings.names = 1 + below(generator, 3);
    settings.history = chance(generator, 30) ? 0 : 1 + chance(generator, 15);
    settings.page_bytes = chance(generator, 30) ? 1 + below(generator, 600) : 0;
    settings.batch_blocks = chance(generator, 30) ? 1 + below(generator, 3) : 0;
    settings.defer_ms = chance(generator, 15) ? 1 + below(generator, 20) : 0;
    settings.audit_s = chance(generator, 15) ? 5 + below(generator, 60) : 0;
    settings.resolvers = seed % 4 == 0 ? 1 + seed / 4 % 2 : 0;
    if (generator->is_mixed)
        settings.resolvers = below(generator, 3);
    settings.selective = generator->is_selective ? 1 + below(generator, UINT8_MAX) : 0;
    GString *line = g_string_new("cluster");
    for (size_t i = 0; i < G_N_ELEMENTS(setting_fields); i++)
        g_string_append_printf(line, " %s=%u", setting_fields[i].name,
                               G_STRUCT_MEMBER(uint32_t, &settings, setting_fields[i].offset));
    g_ptr_array_add(generator->plan, g_string_free(line, FALSE));
}

static void choose_mix(struct generator *generator, bool themes[THEME_COUNT])
{
    for (int theme = 0; theme < PINS; theme++)
        themes[theme] = chance(generator, theme_share[theme]);
    themes[PINS] = generator->is_selective;
    /* These two rule out a read-only member and grafts. */
    if (generator->is_mixed && chance(generator, 75))
        themes[BACKUPS] = themes[MEMBERS] = false;
    for (size_t i = 0; i < G_N_ELEMENTS(recipes); i++) {
        int factor = themes[recipes[i].theme] ? 1 << below(generator, 3) : 0;
        generator->weights[i] = recipes[i].weight * factor;
        generator->total_weight += generator->weights[i];
    }
}

static const char *choose_pattern(struct generator *generator)
{
    size_t index = 0;
    for (int left = below(generator, generator->total_weight); left >= generator->weights[index];)
        left -= generator->weights[index++];
    return recipes[index].pattern;
}

/* A few shared files and directories, so that the first steps already have something to hit. */
static void add_opening(struct generator *generator, const bool themes[THEME_COUNT])
{
    for (int i = themes[DIRECTORIES] ? below(generator, 5) : 0; i > 0; i--)
        add_step(generator, 0, "mkdir ?new-directory");
    for (int i = below(generator, 4); i > 0; i--)
        add_step(generator, 0, "put ?new stable small");
    int founders = generator->sites - (themes[MEMBERS] && generator->sites > 2);
    for (int site = 1; site < founders; site++)
        add_join(generator, site, below(generator, site));
    for (int site = 0; site < founders && themes[BACKUPS]; site++)
        if (chance(generator, 40))
            add_step(generator, site, "backup live|image|busy-image");
}

GPtrArray *plan_generate(uint32_t seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    struct generator generator = {.random = random, .plan = g_ptr_array_new_with_free_func(g_free)};
    int size = below(&generator, 100);
    generator.sites = size < 52 ? 2 : size < 93 ? 3 : size < 99 ? 4 : 5 + below(&generator, 4);
    int steps = chance(&generator, 1) ? 80 + below(&generator, 120) : 12 + below(&generator, 36);

    bool themes[THEME_COUNT];
    generator.is_mixed = seed >= FIRST_MIXED_SEED;
    generator.is_selective =
        generator.is_mixed ? chance(&generator, 66) : seed % SELECTIVE_EVERY == 2;
    add_settings(&generator, seed);
    choose_mix(&generator, themes);
    add_opening(&generator, themes);
    for (int i = 0; i < steps; i++) {
        int site = below(&generator, generator.sites);
        add_step(&generator, site, choose_pattern(&generator));
    }
    if (generator.sites < SITES_MAX && chance(&generator, 6)) {
        add_step(&generator, 0, "settle");
        add_join(&generator, generator.sites, below(&generator, generator.sites));
    }
    add_step(&generator, below(&generator, generator.sites), "finish");
    extras_weave(generator.plan, seed, generator.sites);
    return generator.plan;
}

GPtrArray *plan_parse(const char *text)
{
    GPtrArray *plan = g_ptr_array_new_with_free_func(g_free);
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);
    for (char **line = lines; *line != NULL; line++) {
        g_strstrip(*line);
        if (**line != '\0' && **line != '#')
            g_ptr_array_add(plan, g_strdup(*line));
    }
    return plan;
}

bool plan_read_settings(const char *line, struct settings *settings)
{
    *settings = (struct settings){.names = 1, .history = 1};
    for (size_t i = 0; i < G_N_ELEMENTS(setting_fields); i++) {
        g_autofree char *key = g_strdup_printf(" %s=", setting_fields[i].name);
        const char *found = strstr(line, key);
        if (found != NULL)
            G_STRUCT_MEMBER(uint32_t, settings, setting_fields[i].offset) =
                (uint32_t)g_ascii_strtoull(found + strlen(key), NULL, 10);
    }
    return g_str_has_prefix(line, "cluster") && settings->names >= 1 && settings->names <= 3;
}
