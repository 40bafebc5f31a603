/* The built-in resolvers. An input is a choice of rule, then base, ours and theirs. */
#include "tests/builtin/examples.h"
#include "tests/builtin/merging.h"
#include "tests/fuzz/target.h"

#include <jansson.h>
#include <sqlite3.h>

#define SEPARATOR "<|>"
#define WITHOUT_BASE 0x80

static const char *const rules[] = {
    "text",      "json",         "append",
    "lines",     "mbox",         "ical",
    "vcard",     "newsrc",       "scores",
    "concat",    "sqlite",       "scores ascending",
    "concat --", "mh-sequences", "scores descending",
};

static GBytes *take_version(const uint8_t **next, const uint8_t *end)
{
    const uint8_t *start = *next;
    const uint8_t *found = memmem(start, end - start, SEPARATOR, strlen(SEPARATOR));
    *next = found != NULL ? found + strlen(SEPARATOR) : end;
    return bytes_keep(g_bytes_new(start, (found != NULL ? found : end) - start));
}

static json_t *parse_json(GBytes *bytes)
{
    return json_loadb(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes),
                      JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, NULL);
}

/* Jansson is the judge: the result is JSON, and a merge with no change takes the other side. */
static void check_json(GBytes *ours, GBytes *theirs, GBytes *merged)
{
    json_auto_t *first = parse_json(ours);
    json_auto_t *second = parse_json(theirs);
    if (first != NULL && second != NULL) {
        json_auto_t *result = parse_json(merged);
        assert_non_null(result);
        GBytes *one_sided = merge("json", ours, ours, theirs).merged;
        assert_non_null(one_sided);
        json_auto_t *taken = parse_json(one_sided);
        assert_true(json_equal(taken, second));
    }
}

/* The lines that are not empty, as a set; or NULL unless it is plain ASCII with LF alone. */
static char **plain_lines(GBytes *bytes)
{
    size_t length = bytes != NULL ? g_bytes_get_size(bytes) : 0;
    const uint8_t *start = length > 0 ? g_bytes_get_data(bytes, NULL) : (const uint8_t *)"";
    const char *text = input_text(start, length);
    bool is_plain = strlen(text) == length && g_str_is_ascii(text) && strchr(text, '\r') == NULL;
    return is_plain ? scratch_keep(g_strsplit(text, "\n", -1), (GDestroyNotify)g_strfreev) : NULL;
}

static void assert_additions_survive(GBytes *base, GBytes *side, GBytes *merged)
{
    const char *const *old = (const char *const *)plain_lines(base);
    const char *const *result = (const char *const *)plain_lines(merged);
    char **lines = plain_lines(side);
    for (; old != NULL && result != NULL && lines != NULL && *lines != NULL; lines++) {
        assert_true(**lines == '\0' || g_strv_contains(old, *lines) ||
                    g_strv_contains(result, *lines));
    }
}

static void run(const uint8_t *bytes, size_t length)
{
    static const char *const keep_lines[] = {"text", "append", "lines", "concat", NULL};
    const char *rule = rules[(bytes[0] & ~WITHOUT_BASE) % G_N_ELEMENTS(rules)];
    const uint8_t *next = bytes + 1;
    GBytes *base = bytes[0] & WITHOUT_BASE ? NULL : take_version(&next, bytes + length);
    GBytes *ours = take_version(&next, bytes + length);
    GBytes *theirs = take_version(&next, bytes + length);
    GBytes *merged = merge(rule, base, ours, theirs).merged;
    if (merged == NULL) {
        return;
    }
    if (strcmp(rule, "json") == 0) {
        check_json(ours, theirs, merged);
    } else if (g_strv_contains(keep_lines, rule)) {
        assert_additions_survive(base, ours, merged);
        assert_additions_survive(base, theirs, merged);
    }
    merge(rule, ours, merged, theirs);
}

static uint8_t choice_of(const char *rule)
{
    size_t choice = 0;
    while (choice < G_N_ELEMENTS(rules) && strcmp(rules[choice], rule) != 0) {
        choice++;
    }
    return (uint8_t)choice;
}

static void sow_examples(GPtrArray *seeds, const struct example *example)
{
    for (; example->rule != NULL; example++) {
        bool has_base = example->base != NULL;
        seed_add_text(seeds, choice_of(example->rule) | (has_base ? 0 : WITHOUT_BASE),
                      scratch_printf("%s%s%s" SEPARATOR "%s", has_base ? example->base : "",
                                     has_base ? SEPARATOR : "", example->ours, example->theirs));
    }
}

static void append_database(GString *seed, const char *schema, const char *change)
{
    sqlite3 *database = NULL;
    sqlite3_open(":memory:", &database);
    const char *sql = scratch_printf("PRAGMA page_size = 512; %s; %s", schema, change);
    assert_int_equal(sqlite3_exec(database, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_int64 length = 0;
    char *bytes = (char *)sqlite3_serialize(database, "main", &length, 0);
    g_string_append(g_string_append_len(seed, bytes, length), SEPARATOR);
    sqlite3_free(bytes);
    sqlite3_close(database);
}

static void sow(GPtrArray *seeds)
{
    static const char *const schemas[] = {
        "CREATE TABLE t (id INTEGER PRIMARY KEY AUTOINCREMENT, v)",
        "CREATE TABLE t (id, v REFERENCES t, w AS (v || v), PRIMARY KEY (id)) WITHOUT ROWID",
        "CREATE TABLE t (id, v UNIQUE)",
    };
    sow_examples(seeds, examples_merged);
    sow_examples(seeds, examples_declined);
    sow_examples(seeds, examples_of_forms_merged);
    sow_examples(seeds, examples_of_forms_declined);
    seed_add(seeds, choice_of("lines") | WITHOUT_BASE, "\xff\xfex\0\n\0" SEPARATOR "\xff\xfey\0",
             13);
    for (size_t index = 0; index < G_N_ELEMENTS(schemas); index++) {
        g_autoptr(GString) seed = g_string_new(NULL);
        const char *schema = scratch_printf("%s; INSERT INTO t VALUES (1, 1)", schemas[index]);
        append_database(seed, schema, "");
        append_database(seed, schema, "INSERT INTO t VALUES (2, 2)");
        append_database(seed, schema, "UPDATE t SET v = NULL");
        seed_add(seeds, choice_of("sqlite"), seed->str, seed->len);
    }
}

const struct target target_resolvers = {"resolvers", .sow = sow, .run = run};
