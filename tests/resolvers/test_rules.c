/* The two rule languages: the papers' figures, what people type, and what is refused. */
#include "resolvers/macros.h"
#include "resolvers/rules.h"
#include "resolvers/wildcard.h"
#include "tests/support/scratch.h"

#define REIHER_FIGURE_3                                                                            \
    "\\.newsrc /bin/newsrc_resolver\n"                                                             \
    "fortunes\\.dat /bin/fortune_resolver\n"                                                       \
    "man/cat[1-9] /bin/man_resolver\n"                                                             \
    "\\.history /bin/arbitrary_resolver\n"                                                         \
    "\\.bash_history /bin/arbitrary_resolver\n"                                                    \
    "\\.pl$ /bin/prolog_resolver\n"                                                                \
    ".* /bin/default_resolver\n"

static struct rules *parse_bytes(enum scope scope, const void *text, size_t length)
{
    g_autoptr(GBytes) bytes = g_bytes_new(text, length);
    return scratch_keep(rules_parse(scope, "test", bytes), (GDestroyNotify)rules_unref);
}

static struct rules *parse(enum scope scope, const char *text)
{
    return parse_bytes(scope, text, strlen(text));
}

static char *joined(char **words)
{
    return words != NULL ? scratch_keep(g_strjoinv("|", words), g_free) : "";
}

/* All that was understood, without line numbers and spelling. */
static char *meaning(const struct rules *rules)
{
    if (rules->faults->len > 0) {
        test_fail("%s", g_array_index(rules->faults, struct rule_fault, 0).message);
    }
    char *text = "";
    for (guint index = 0; index < rules->rules->len; index++) {
        const struct rule *rule = rules->rules->pdata[index];
        text = scratch_printf("%s%s %x %s %s %s:%s", text,
                              rule->pattern != NULL ? g_regex_get_pattern(rule->pattern) : "",
                              rule->kinds, joined(rule->types), joined(rule->words),
                              joined(rule->targets), joined(rule->dependencies));
        for (guint at = 0; rule->commands != NULL && at < rule->commands->len; at++) {
            text = scratch_printf("%s;%s", text, joined(rule->commands->pdata[at]));
        }
    }
    return text;
}

static const char *first_resolver(const struct rules *rules, const char *path)
{
    for (guint index = 0; index < rules->rules->len; index++) {
        if (rule_matches(rules->rules->pdata[index], path)) {
            return ((const struct rule *)rules->rules->pdata[index])->resolver;
        }
    }
    return "";
}

static void the_ficus_figure_selects_as_the_paper_says(void **state G_GNUC_UNUSED)
{
    struct rules *rules = parse(SCOPE_SITE, REIHER_FIGURE_3);
    assert_int_equal(rules->rules->len, 7);
    assert_string_equal(first_resolver(rules, "/u/.newsrc"), "/bin/newsrc_resolver");
    assert_string_equal(first_resolver(rules, "/usr/man/cat1/csh.1"), "/bin/man_resolver");
    assert_string_equal(first_resolver(rules, "/a.pl"), "/bin/prolog_resolver");
    assert_string_equal(first_resolver(rules, "/a.pl\n"), "/bin/default_resolver");
    assert_string_equal(first_resolver(rules, "/\377\376.pl"), "/bin/prolog_resolver");
}

static char **two_replicas(void *context G_GNUC_UNUSED, const char *path)
{
    char **versions = g_new0(char *, 3);
    versions[0] = g_strconcat(path, "/server1", NULL);
    versions[1] = g_strconcat(path, "/server2", NULL);
    return versions;
}

static char *expand(const char *text, const char *name)
{
    const struct rules *rules = parse(SCOPE_RESOLVEFILE, text);
    meaning(rules);
    for (guint index = 0; index < rules->rules->len; index++) {
        const struct rule *rule = rules->rules->pdata[index];
        const char *pattern = wildcard_find(rule->targets, name);
        g_autofree char *stem = pattern != NULL ? wildcard_stem(pattern, name) : NULL;
        struct macros macros = {stem, "/coda/usr/pk", name, 2, two_replicas, NULL};
        char *lines = "";
        for (guint at = 0; pattern != NULL && at < rule->commands->len; at++) {
            g_auto(GStrv) words = macros_expand_command(&macros, rule->commands->pdata[at], NULL);
            lines = scratch_printf("%s%s;", lines, joined(words));
        }
        if (pattern != NULL) {
            return lines;
        }
    }
    return "no rule";
}

static void the_coda_figures_expand_as_printed(void **state G_GNUC_UNUSED)
{
    assert_string_equal(
        expand("*.dvi:  $*.tex\n        file-resolve $</$>\n        latex $*.tex\n", "foo.dvi"),
        "file-resolve|/coda/usr/pk/foo.dvi;latex|foo.tex;");
    assert_string_equal(expand("*.cb:\n    merge-cal-reps $< $# $>[*]\n", "cal.cb"),
                        "merge-cal-reps|/coda/usr/pk|2|cal.cb/server1|cal.cb/server2;");
    assert_string_equal(expand("\n*.key, *.cb:\n"
                               "  merge-cal-replicas -n $# -f $</$*.cb[*] -db /tmp/newdb\n"
                               "  file-repair $*.cb /tmp/newdb.cb\n"
                               "  file-repair $*.key /tmp/newdb.key\n\n",
                               "c.key"),
                        "merge-cal-replicas|-n|2|-f|/coda/usr/pk/c.cb/server1|"
                        "/coda/usr/pk/c.cb/server2|-db|/tmp/newdb;"
                        "file-repair|c.cb|/tmp/newdb.cb;file-repair|c.key|/tmp/newdb.key;");
    assert_string_equal(expand("*.dvi: *.tex\n      file-resolve $</$>\n      latex $*.tex\n\n"
                               "*.o: *.c\n     cc -c $*.c -o /tmp/$*..o\n"
                               "     file-resolve $> /tmp/$*..o\n",
                               "bar.o"),
                        "cc|-c|bar.c|-o|/tmp/bar..o;file-resolve|bar.o|/tmp/bar..o;");
}

static void a_file_name_stays_one_harmless_word(void **state G_GNUC_UNUSED)
{
    const char *rule = "*.x:\n run $> $*.y $>[2] -o$>\n";
    assert_string_equal(expand(rule, "-rf.x"), "run|./-rf.x|./-rf.y|./-rf.x/server2|-o-rf.x;");
    assert_string_equal(expand(rule, "@f.x"), "run|./@f.x|./@f.y|./@f.x/server2|-o@f.x;");
    assert_string_equal(expand("*:\n run $>\n", "a b;$< @sys[*]"), "run|a b;$< @sys[*];");
    assert_string_equal(expand("*.x:\n run $*$>\n", ".x"), "run|.x;");
    assert_string_equal(expand("?-[0-9].x:\n run $* $$*\n", "a-1.x"), "run|a-1|$*;");
}

static void spelling_makes_no_difference(void **state G_GNUC_UNUSED)
{
    const char *list = meaning(parse(SCOPE_SITE, "a$ kind=update,name type=text/* lines\n"));
    const char *const lists[] = {
        "\357\273\277a$ kind=update,name type=text/* lines\r\n",
        "  a$ \t KIND = Update , NAME   Type= text/*  LINES  # why",
        "\"a$\" kind=\"update, name\" 'type=text/*' \"lines\"\r",
        "\u201ca$\u201d\u00a0kind=update kind=name type=text/* lines\n\n\032",
    };
    for (size_t index = 0; index < G_N_ELEMENTS(lists); index++) {
        assert_string_equal(meaning(parse(SCOPE_SITE, lists[index])), list);
    }
    const char *plain = "*.a, *.b: c\n\trun 'x y' note: z\n\n*.d:\n\tfile-resolve $>\n";
    const char *file = meaning(parse(SCOPE_RESOLVEFILE, plain));
    assert_string_equal(
        meaning(parse(SCOPE_RESOLVEFILE, "# rules\r\n *.a *.b : c \r\n# why\r\nrun \"x y\" \\\r\n"
                                         " note: z\r\n*.d:\r\nfile-resolve   $>")),
        file);
    for (const char *const *encoding = (const char *[]){"UTF-16", "UTF-16BE", "UTF-32", NULL};
         *encoding != NULL; encoding++) {
        gsize length = 0;
        g_autofree char *wide = g_convert(plain, -1, *encoding, "UTF-8", NULL, &length, NULL);
        assert_string_equal(meaning(parse_bytes(SCOPE_RESOLVEFILE, wide, length)), file);
    }
}

static void a_fault_names_its_line_and_voids_the_file(void **state G_GNUC_UNUSED)
{
    static const struct {
        enum scope scope;
        const char *text;
        const char *message;
    } rows[] = {
        {SCOPE_SITE, "a text\nalone", "resolver is missing"},
        {SCOPE_SITE, "a text\n*.txt text", "regular expression"},
        {SCOPE_SITE, "a text\na)(b text", "regular expression"},
        {SCOPE_SITE, "a text\na kind=odd text", "no kind"},
        {SCOPE_SITE, "a text\na kind=", "lacks a value"},
        {SCOPE_SITE, "a text\na size=3 text", "option 'size'"},
        {SCOPE_SITE, "a text\na kind=move text", "cannot settle"},
        {SCOPE_SITE, "a text\na prefer", "prefer SITE"},
        {SCOPE_SITE, "a text\na 'text", "not closed"},
        {SCOPE_RESOLVEFILE, "\n*.a *.b\n run", "':' is missing"},
        {SCOPE_RESOLVEFILE, "\n: a", "target is missing"},
        {SCOPE_RESOLVEFILE, "\na: b: c", "second ':'"},
        {SCOPE_RESOLVEFILE, "\nd/a:", "has a '/'"},
        {SCOPE_RESOLVEFILE, "a:\n file-repair", "TARGET [FILE]"},
        {SCOPE_RESOLVEFILE, "a:\n $> b", "choose the program"},
        {SCOPE_RESOLVEFILE, "a:\n run $>[0]", "count from [1]"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(rows); index++) {
        const struct rules *rules = parse(rows[index].scope, rows[index].text);
        assert_int_equal(rules->faults->len, 1);
        assert_contains(g_array_index(rules->faults, struct rule_fault, 0).message,
                        rows[index].message);
        assert_int_equal(g_array_index(rules->faults, struct rule_fault, 0).line, 2);
        assert_int_equal(rules->rules->len, 0);
    }
}

static void any_bytes_can_be_parsed(void **state G_GNUC_UNUSED)
{
    static const char *const pieces[] = {" ", "\n",   "\\",     ":",    ",", "=", "'",
                                         "#", "$",    "*",      "[",    "]", "a", "1",
                                         ">", "kind", "prefer", "\377", "''"};
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    unsigned with_rules = 0;
    for (int round = 0; round < 4000; round++) {
        g_autoptr(GString) text = g_string_new(round % 4 == 0 ? "a:\n" : "");
        for (int count = g_rand_int_range(random, 0, 12); count > 0; count--) {
            g_string_append(text, pieces[g_rand_int_range(random, 0, G_N_ELEMENTS(pieces))]);
        }
        struct rules *rules = parse(round % 2 == 0 ? SCOPE_RESOLVEFILE : SCOPE_SITE, text->str);
        assert_true(g_utf8_validate(rules->text, -1, NULL));
        with_rules += *first_resolver(rules, "/a") != '\0';
        if (rules->scope == SCOPE_RESOLVEFILE && rules->faults->len == 0) {
            expand(text->str, "a");
        }
    }
    assert_true(with_rules > 100);
}

static void a_pattern_cannot_take_for_ever(void **state G_GNUC_UNUSED)
{
    g_autofree char *name = g_strnfill(250, 'a');
    assert_string_equal(
        first_resolver(parse(SCOPE_PERSONAL, "^/(a+)+$ lines"), scratch_printf("/%s!", name)), "");
}

#define rules_test(test) cmocka_unit_test_teardown(test, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        rules_test(the_ficus_figure_selects_as_the_paper_says),
        rules_test(the_coda_figures_expand_as_printed),
        rules_test(a_file_name_stays_one_harmless_word),
        rules_test(spelling_makes_no_difference),
        rules_test(a_fault_names_its_line_and_voids_the_file),
        rules_test(any_bytes_can_be_parsed),
        rules_test(a_pattern_cannot_take_for_ever),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
