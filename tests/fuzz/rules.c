/* Resolver lists and ResolveFiles, which any user can write. An input's first line is a name. */
#include "resolvers/rules.h"
#include "resolvers/macros.h"
#include "resolvers/wildcard.h"
#include "tests/fuzz/target.h"

#define NAME_BYTES_MAX 255

static char **list_versions(void *name, const char *path)
{
    return g_str_has_suffix(path, name) ? g_strsplit("/scratch/1 /scratch/2", " ", -1) : NULL;
}

/* A file's name chooses no program, and makes no option. */
static void check_command(const struct macros *macros, char **words)
{
    struct macros other = {"s", "/d", "n", 2, list_versions, "n"};
    g_autofree char *program = macros_expand_word(&other, words[0]);
    for (char **word = words + 1; *word != NULL; word++) {
        g_auto(GStrv) pair = macros_expand_command(macros, (char *[]){*words, *word, NULL}, NULL);
        if (pair != NULL) {
            assert_string_equal(pair[0], program);
            assert_true(pair[1][0] != '-' || strchr(*word, '-') != NULL);
        }
    }
}

static void check_firing(const struct rule *rule, char *name)
{
    const char *target = wildcard_find(rule->targets, name);
    g_autofree char *stem = wildcard_stem(target, name);
    g_autofree char *filled = wildcard_fill(target, stem);
    assert_string_equal(filled, name);
    struct macros macros = {stem, "/directory", name, 2, list_versions, name};
    for (char **dependency = rule->dependencies; *dependency != NULL; dependency++) {
        g_free(macros_expand_word(&macros, *dependency));
    }
    for (guint index = 0; index < rule->commands->len; index++) {
        check_command(&macros, rule->commands->pdata[index]);
    }
}

static void check_rule(const struct rule *rule, char *name)
{
    assert_true(g_utf8_validate(rule->text, -1, NULL) && g_utf8_validate(rule->resolver, -1, NULL));
    assert_true(rule->kinds != 0 && (rule->kinds & ~KINDS_ALL) == 0);
    assert_true((rule->pattern != NULL) != (rule->targets != NULL));
    if (rule_matches(rule, scratch_printf("/directory/%s", name)) && rule->targets != NULL) {
        check_firing(rule, name);
    }
}

static void run(const uint8_t *bytes, size_t length)
{
    char *name = input_text(bytes + 1, MIN(length - 1, NAME_BYTES_MAX));
    name[strcspn(name, "\n/")] = '\0';
    size_t start = MIN(strlen(name) + 2, length);
    g_autoptr(GBytes) file = g_bytes_new(bytes + start, length - start);
    g_autoptr(rules_t) rules = rules_parse(bytes[0] % 2, "fuzz", file);
    assert_true(g_utf8_validate(rules->text, -1, NULL));
    assert_true(rules->faults->len == 0 || rules->rules->len == 0);
    for (guint index = 0; index < rules->faults->len; index++) {
        const struct rule_fault *fault = &g_array_index(rules->faults, struct rule_fault, index);
        assert_in_range(fault->line, 1, length);
        assert_true(g_utf8_validate(fault->message, -1, NULL));
    }
    for (guint index = 0; index < rules->rules->len; index++) {
        check_rule(rules->rules->pdata[index], *name != '\0' ? name : "name");
    }
}

static void sow(GPtrArray *seeds)
{
    static const char *const lists[] = {
        "a.txt\n\u201c\\.t xt$\u201d Kind = update , name TYPE='text/*' Lines # why\r\n",
        "core.1\n/core(\\.[0-9]+)?$ kind=remove,move,cycle discard\n.* prefer-site a\n",
        "aaaa!\n^/directory/(a+)+$ /bin/resolver -x 'y z'\n",
    };
    static const char *const files[] = {
        "a1.c\n'a[[:digit:]].c': $*.h\n cc $*\n",
        "-x.o\n*.o, ?[!a-c].a : $*.c ?*.h\n cc -c $*.c $$ \\\n $</$> @sys\n file-resolve $> x\n",
        "a.cb\n# why\n*.cb a.b: \n\tmerge $#  $*.cb[1] $>[*] \"$> [2]\"\n\n[ab].c?:\n file-repair "
        "$>",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(lists); index++) {
        seed_add_text(seeds, SCOPE_PERSONAL, lists[index]);
    }
    for (size_t index = 0; index < G_N_ELEMENTS(files); index++) {
        seed_add_text(seeds, SCOPE_RESOLVEFILE, files[index]);
    }
    seed_add(seeds, SCOPE_PERSONAL, "a\n\xff\xfe.\0 \0t\0e\0x\0t\0", 16);
    seed_add_source(seeds, SCOPE_PERSONAL, "etc/shipped.resolvers");
    seed_add_source(seeds, SCOPE_PERSONAL, "etc/resolvers/resolvers");
    seed_add_source(seeds, SCOPE_RESOLVEFILE, "etc/resolvers/ResolveFile");
}

const struct target target_rules = {"rules", .sow = sow, .run = run};
