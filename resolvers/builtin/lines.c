/* The resolvers that know nothing of a file but that it has lines. */
#include "resolvers/builtin/items.h"

static bool split_lines(const char *text, struct items *items, GError **error G_GNUC_UNUSED)
{
    for (const char *line = text; *line != '\0'; line = line_after(line)) {
        items_add(items, line_copy(line), g_strdup(""), g_strndup(line, line_after(line) - line));
    }
    return true;
}

char *merge_lines(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"line", split_lines, NULL};
    return items_merge_joined(&format, texts->of, error);
}

char *merge_concat(const struct texts *texts, GError **error G_GNUC_UNUSED)
{
    g_autofree char *between =
        texts->argument == NULL ? g_strdup("") : g_strconcat(texts->argument, "\n", NULL);
    return g_strconcat(texts->of[FIRST], between, texts->of[SECOND], NULL);
}
