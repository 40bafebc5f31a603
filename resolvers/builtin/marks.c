/* .newsrc and .mh_sequences: each line is a name, a mark, and the numbers of some messages. */
#include "resolvers/builtin/items.h"
#include "resolvers/builtin/ranges.h"

#include <string.h>

static bool add_entry(struct items *items, const char *start, const char *end, const char *marks,
                      GError **error)
{
    g_autofree char *text = g_strndup(start, end - start);
    size_t length = strcspn(text, ":! \t\n");
    g_autofree char *name = g_strndup(text, length);
    if (length == 0 || strchr(marks, text[length]) == NULL || !ranges_valid(text + length + 1)) {
        g_autofree char *line = line_copy(text);
        return decline(error, "\"%.60s\" is not a name and a list of numbers", line);
    }
    if (items_find(items, name) != NULL) {
        return decline(error, "%.60s is listed twice", name);
    }
    char *meaning = g_strchomp(g_strdup(text + length));
    items_add(items, g_steal_pointer(&name), meaning, g_steal_pointer(&text));
    return true;
}

static void add_verbatim(struct items *items, const char *line)
{
    items_add(items, line_copy(line), g_strdup(""), g_strndup(line, line_after(line) - line));
}

static char *merge_numbers(const struct item *const versions[VERSION_COUNT], const char *separator)
{
    const char *numbers[VERSION_COUNT];
    for (int version = 0; version < VERSION_COUNT; version++) {
        numbers[version] = versions[version] == NULL ? "" : versions[version]->meaning + 1;
    }
    return ranges_merge(numbers, separator);
}

static const char *line_end_of(const struct item *item)
{
    return g_str_has_suffix(item->text, "\r\n") ? "\r\n" : "\n";
}

static bool split_newsrc(const char *text, struct items *items, GError **error)
{
    for (const char *line = text; *line != '\0'; line = line_after(line)) {
        if (line_is_blank(line) || *line == '#' || strncmp(line, "options ", 8) == 0) {
            add_verbatim(items, line);
        } else if (!add_entry(items, line, line_after(line), ":!", error)) {
            return false;
        }
    }
    return true;
}

/* In doubt it shows more news rather than less, as in Ficus: the group stays, and is subscribed. */
static char *reconcile_group(const struct item *const versions[VERSION_COUNT],
                             GError **error G_GNUC_UNUSED)
{
    const struct item *first = versions[FIRST];
    const struct item *second = versions[SECOND];
    if (first == NULL || second == NULL) {
        return g_strdup(first != NULL ? first->text : second->text);
    }
    int sides = (*first->meaning == ':') + (*second->meaning == ':');
    bool subscribed = sides > (versions[BASE] != NULL && *versions[BASE]->meaning == ':');
    g_autofree char *numbers = merge_numbers(versions, ",");
    return g_strconcat(first->key, subscribed ? ":" : "!", *numbers == '\0' ? "" : " ", numbers,
                       line_end_of(first), NULL);
}

char *merge_newsrc(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"group", split_newsrc, reconcile_group};
    return items_merge_joined(&format, texts->of, error);
}

static bool split_sequences(const char *text, struct items *items, GError **error)
{
    for (const char *line = text, *end; *line != '\0'; line = end) {
        end = line_after(line);
        if (line_is_blank(line)) {
            add_verbatim(items, line);
            continue;
        }
        while (*end == ' ' || *end == '\t') {
            end = line_after(end);
        }
        if (!add_entry(items, line, end, ":", error)) {
            return false;
        }
    }
    return true;
}

static guint64 current_message(const struct item *item)
{
    return item == NULL ? 0 : g_ascii_strtoull(item->meaning + 1, NULL, 10);
}

/* MH leaves out a sequence that is empty, and "cur" holds one message. */
static char *reconcile_sequence(const struct item *const versions[VERSION_COUNT],
                                GError **error G_GNUC_UNUSED)
{
    bool first_is_later = versions[FIRST] != NULL &&
                          current_message(versions[FIRST]) >= current_message(versions[SECOND]);
    const struct item *later = versions[first_is_later ? FIRST : SECOND];
    if (strcmp(later->key, "cur") == 0) {
        return g_strdup(later->text);
    }
    g_autofree char *numbers = merge_numbers(versions, " ");
    return *numbers == '\0' ? g_strdup("")
                            : g_strconcat(later->key, ": ", numbers, line_end_of(later), NULL);
}

char *merge_mh_sequences(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"sequence", split_sequences, reconcile_sequence};
    return items_merge_joined(&format, texts->of, error);
}
