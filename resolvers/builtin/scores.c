/* Tables of scores: a heading, and lines that each hold a number. */
#include "resolvers/builtin/mergers.h"

#include <string.h>

struct score {
    char *line;
    GArray *numbers; /* of double */
};

struct order {
    guint column; /* counting numbers only, because a name may have several words */
    int direction;
};

static void score_free(void *pointer)
{
    struct score *score = pointer;
    g_free(score->line);
    g_array_unref(score->numbers);
    g_free(score);
}

static void add_numbers(GArray *numbers, const char *line, const char *separators)
{
    g_auto(GStrv) fields = g_strsplit_set(line, separators, -1);
    for (char **field = fields; *field != NULL; field++) {
        g_autoptr(GString) digits = g_string_new(*field);
        g_string_replace(digits, ",", "", 0);
        char *end = NULL;
        double number = g_ascii_strtod(digits->str, &end);
        if (g_ascii_isdigit(digits->str[digits->str[0] == '-']) && *end == '\0') {
            g_array_append_val(numbers, number);
        }
    }
}

/* A comma groups thousands, unless the line then has no number. */
static struct score *score_new(const char *line)
{
    struct score *score = g_new(struct score, 1);
    score->line = g_strndup(line, line_after(line) - line);
    score->numbers = g_array_new(FALSE, FALSE, sizeof(double));
    add_numbers(score->numbers, score->line, " \t\r\n:;|=");
    if (score->numbers->len == 0) {
        add_numbers(score->numbers, score->line, " \t\r\n:;|=,");
    }
    return score;
}

/* Lowers *columns to the fewest numbers that a line has. */
static bool read_table(const char *text, GString *heading, GPtrArray *scores, guint *columns,
                       GError **error)
{
    for (const char *line = text; *line != '\0'; line = line_after(line)) {
        struct score *score = score_new(line);
        if (score->numbers->len > 0 && *line != '#') {
            *columns = MIN(*columns, score->numbers->len);
            g_ptr_array_add(scores, score);
            continue;
        }
        if (scores->len == 0) {
            g_string_append(heading, score->line);
        }
        score_free(score);
        if (scores->len > 0 && !line_is_blank(line)) {
            return decline(error, "a line among the scores has no number");
        }
    }
    return true;
}

static int compare(const void *left, const void *right, void *context)
{
    const struct order *order = context;
    double one = g_array_index((*(struct score *const *)left)->numbers, double, order->column);
    double other = g_array_index((*(struct score *const *)right)->numbers, double, order->column);
    return order->direction * ((one > other) - (one < other));
}

/* Whether both tables are in that order, and not only because all their numbers are equal. */
static bool shows_order(GPtrArray *const tables[2], struct order order)
{
    bool shown = false;
    for (int side = 0; side < 2; side++) {
        for (guint i = 1; i < tables[side]->len; i++) {
            int step = compare(&tables[side]->pdata[i - 1], &tables[side]->pdata[i], &order);
            if (step > 0) {
                return false;
            }
            shown |= step < 0;
        }
    }
    return shown;
}

/* `direction` is 1 for ascending, -1 for descending, or 0 to go by the tables. */
static struct order find_order(GPtrArray *const tables[2], guint columns, int direction)
{
    for (int tried = -1; tried <= 1 && tables[0]->len + tables[1]->len > 0; tried += 2) {
        for (guint column = 0; column < columns && direction != -tried; column++) {
            struct order order = {column, tried};
            if (shows_order(tables, order)) {
                return order;
            }
        }
    }
    return (struct order){0, direction != 0 ? direction : -1};
}

static void append_sorted(GString *out, GPtrArray *const tables[2], struct order order)
{
    g_autoptr(GPtrArray) all = g_ptr_array_new();
    g_ptr_array_extend(all, tables[0], NULL, NULL);
    g_ptr_array_extend(all, tables[1], NULL, NULL);
    g_ptr_array_sort_with_data(all, compare, &order);
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (guint i = 0; i < all->len; i++) {
        const struct score *score = all->pdata[i];
        if (g_hash_table_add(seen, line_copy(score->line))) {
            g_string_append(out, score->line);
        }
    }
}

char *merge_scores(const struct texts *texts, GError **error)
{
    int direction = (g_strcmp0(texts->argument, "ascending") == 0) -
                    (g_strcmp0(texts->argument, "descending") == 0);
    if (texts->argument != NULL && direction == 0) {
        error_set(error, EINVAL, "scores takes \"ascending\" or \"descending\"");
        return NULL;
    }
    g_autoptr(GString) heading = g_string_new(NULL);
    g_autoptr(GString) other_heading = g_string_new(NULL);
    g_autoptr(GPtrArray) first = g_ptr_array_new_with_free_func(score_free);
    g_autoptr(GPtrArray) second = g_ptr_array_new_with_free_func(score_free);
    guint columns = G_MAXUINT;
    if (!read_table(texts->of[FIRST], heading, first, &columns, error) ||
        !read_table(texts->of[SECOND], other_heading, second, &columns, error)) {
        return NULL;
    }
    if (!g_string_equal(heading, other_heading)) {
        return decline(error, "the lines above the scores differ");
    }
    GPtrArray *const tables[] = {first, second};
    append_sorted(heading, tables, find_order(tables, columns, direction));
    return g_string_free(g_steal_pointer(&heading), FALSE);
}
