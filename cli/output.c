#include "cli/output.h"

#include "base/environment.h"
#include "base/printable.h"
#include "base/quantity.h"

#include <float.h>
#include <inttypes.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>

#define COLUMNS_MAX 10

void output_line(const char *format, ...)
{
    int blank_lines = (int)strspn(format, "\n");
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *printable = printable_text(text + blank_lines);
    printf("%.*s%s\n", blank_lines, text, printable);
}

void output_note(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_autofree char *printable = printable_text(text);
    (void)fprintf(stderr, "banyan: %s\n", printable);
}

void output_json(const json_t *value)
{
    char *json = json_dumps(value, JSON_INDENT(2) | JSON_REAL_PRECISION(DBL_DIG));
    g_autofree char *printable = printable_json(json != NULL ? json : "");
    puts(printable);
    free(json);
}

bool output_flush(GError **error)
{
    return (fflush(stdout) == 0 && !ferror(stdout)) ||
           error_set(error, EIO, "cannot write the output: %s; check where it goes",
                     g_strerror(errno));
}

char *spell_size(int64_t bytes)
{
    static const char units[] = "KMGTPE";
    if (bytes < 1024) {
        return g_strdup_printf("%" PRId64 " B", bytes);
    }
    double scaled = (double)bytes / 1024;
    const char *unit = units;
    for (; scaled >= 1024; unit++) {
        scaled /= 1024;
    }
    return g_strdup_printf("%.1f %ciB", scaled, *unit);
}

char *spell_count(int64_t count, const char *noun)
{
    return g_strdup_printf("%" PRId64 " %s%s", count, noun, count == 1 ? "" : "s");
}

char *spell_time(const char *rfc_3339)
{
    int64_t time = 0;
    if (rfc_3339 == NULL || !quantity_time(rfc_3339, &time)) {
        return g_strdup(rfc_3339);
    }
    g_autoptr(GDateTime) local = g_date_time_new_from_unix_local(time / SECOND);
    return g_date_time_format(local, "%F %T");
}

char *spell_list(const json_t *strings)
{
    GString *list = g_string_new(NULL);
    for (size_t index = 0; index < json_array_size(strings); index++) {
        g_string_append_printf(list, index > 0 ? ", %s" : "%s",
                               json_string_value(json_array_get(strings, index)));
    }
    return g_string_free(list, FALSE);
}

char *spell_user(int64_t uid)
{
    const struct passwd *user = getpwuid((uid_t)uid);
    return user != NULL ? g_strdup(user->pw_name) : g_strdup_printf("%" PRId64, uid);
}

struct table {
    const char *indent;
    GPtrArray *rows; /* of arrays of strings */
    long widths[COLUMNS_MAX];
};

struct table *table_new(const char *indent, const char *headings)
{
    struct table *table = g_new0(struct table, 1);
    table->indent = indent;
    table->rows = g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);
    if (headings != NULL) {
        g_auto(GStrv) cells = g_strsplit(headings, "\t", -1);
        table_row(table);
        for (char **cell = cells; *cell != NULL; cell++) {
            table_text(table, *cell);
        }
    }
    return table;
}

void table_row(struct table *table)
{
    g_ptr_array_add(table->rows, g_ptr_array_new_with_free_func(g_free));
}

void table_text(struct table *table, const char *text)
{
    GPtrArray *row = table->rows->pdata[table->rows->len - 1];
    g_assert(row->len < COLUMNS_MAX);
    char *cell = printable_text(text != NULL && *text != '\0' ? text : "-");
    table->widths[row->len] = MAX(table->widths[row->len], g_utf8_strlen(cell, -1));
    g_ptr_array_add(row, cell);
}

void table_take(struct table *table, char *text)
{
    table_text(table, text);
    g_free(text);
}

void table_number(struct table *table, int64_t number)
{
    table_take(table, g_strdup_printf("%" PRId64, number));
}

void table_print(struct table *table)
{
    for (guint line = 0; line < table->rows->len; line++) {
        const GPtrArray *row = table->rows->pdata[line];
        printf("%s", table->indent);
        for (guint column = 0; column < row->len; column++) {
            const char *cell = row->pdata[column];
            long padding = table->widths[column] - g_utf8_strlen(cell, -1) + 2;
            printf("%s%*s", cell, column + 1 < row->len ? (int)padding : 0, "");
        }
        putchar('\n');
    }
    g_ptr_array_unref(table->rows);
    g_free(table);
}
