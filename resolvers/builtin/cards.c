/* iCalendar (RFC 5545) and vCard (RFC 6350): folded lines, nested between BEGIN and END. */
#include "resolvers/builtin/items.h"

#include <string.h>

static const char *property_after(const char *line)
{
    do {
        line = line_after(line);
    } while (*line != '\0' && (*line == ' ' || *line == '\t' || line_is_blank(line)));
    return line;
}

static char *unfold(const char *property)
{
    GString *out = g_string_new(NULL);
    const char *end = property_after(property);
    for (const char *line = property; line < end; line = line_after(line)) {
        g_autofree char *part = line_copy(line);
        g_string_append(out, part + (line > property && *part != '\0'));
    }
    return g_string_free(out, FALSE);
}

static bool is_named(const char *property, const char *name)
{
    size_t length = strlen(name);
    return g_ascii_strncasecmp(property, name, length) == 0 &&
           (property[length] == ':' || property[length] == ';');
}

static char *value_of(const char *property)
{
    g_autofree char *line = unfold(property);
    const char *colon = strchr(line, ':');
    return g_strstrip(g_strdup(colon == NULL ? "" : colon + 1));
}

static bool is_mark(const char *property, const char *mark, const char *component)
{
    g_autofree char *value = is_named(property, mark) ? value_of(property) : NULL;
    return value != NULL && g_ascii_strcasecmp(value, component) == 0;
}

/* The last property of the component or lone property at `start`. NULL if it does not end. */
static const char *last_of_part(const char *start)
{
    g_autofree char *name = value_of(start);
    int depth = 0;
    for (const char *property = start; *property != '\0'; property = property_after(property)) {
        depth += is_named(property, "BEGIN") - is_named(property, "END");
        if (depth <= 0) {
            bool closed = property == start ? depth == 0 : is_mark(property, "END", name);
            return closed ? property : NULL;
        }
    }
    return NULL;
}

/* A property of the component itself, not of an alarm within it. */
static char *own_value(const char *component, const char *name)
{
    int depth = 0;
    for (const char *property = component; *property != '\0'; property = property_after(property)) {
        depth += is_named(property, "BEGIN") - is_named(property, "END");
        if (depth == 1 && is_named(property, name)) {
            return value_of(property);
        }
    }
    return NULL;
}

/* Programs rewrite these whenever they save. */
static bool is_bookkeeping(const char *property)
{
    return is_named(property, "DTSTAMP") || is_named(property, "LAST-MODIFIED") ||
           is_named(property, "REV") || is_named(property, "PRODID");
}

static char *meaning_of(const char *part)
{
    GString *out = g_string_new(NULL);
    for (const char *property = part; *property != '\0'; property = property_after(property)) {
        if (!is_bookkeeping(property)) {
            g_autofree char *line = unfold(property);
            g_string_append_c(g_string_append(out, line), '\n');
        }
    }
    return g_string_free(out, FALSE);
}

static char *key_without_uid(const char *part)
{
    if (!is_named(part, "BEGIN")) {
        return g_ascii_strup(part, (gssize)strcspn(part, ":;\n"));
    }
    g_autofree char *type = value_of(part);
    g_autofree char *name = own_value(part, is_mark(part, "BEGIN", "VCARD") ? "FN" : "TZID");
    return g_strjoin(" ", type, name, NULL);
}

static void extend(char **text, const char *more)
{
    char *longer = g_strconcat(*text, more, NULL);
    g_free(*text);
    *text = longer;
}

/* A repeating event and its exceptions share a UID, and are one item. */
static void add_part(struct items *items, const char *part)
{
    g_autofree char *uid = is_mark(part, "BEGIN", "VCALENDAR") ? NULL : own_value(part, "UID");
    g_autofree char *key = uid != NULL ? g_strconcat("UID ", uid, NULL) : key_without_uid(part);
    g_autofree char *meaning = meaning_of(part);
    struct item *earlier = uid != NULL ? items_find(items, key) : NULL;
    if (earlier != NULL) {
        extend(&earlier->meaning, meaning);
        extend(&earlier->text, part);
    } else {
        items_add(items, g_steal_pointer(&key), g_steal_pointer(&meaning), g_strdup(part));
    }
}

/* With a `type`, each part must be such a component. */
static bool split_parts(const char *text, const char *type, struct items *items, GError **error)
{
    const char *start = line_is_blank(text) ? property_after(text) : text;
    while (*start != '\0') {
        const char *last = last_of_part(start);
        if (type != NULL && !is_mark(start, "BEGIN", type)) {
            return decline(error, "a version has text outside BEGIN:%s and its END", type);
        }
        if (last == NULL) {
            return decline(error, "a version's BEGIN and END lines do not match");
        }
        g_autofree char *part = g_strndup(start, property_after(last) - start);
        add_part(items, part);
        start = property_after(last);
    }
    return true;
}

static bool split_cards(const char *text, struct items *items, GError **error)
{
    return split_parts(text, "VCARD", items, error);
}

char *merge_vcard(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"card", split_cards, NULL};
    return items_merge_joined(&format, texts->of, error);
}

static bool split_calendars(const char *text, struct items *items, GError **error)
{
    if (!split_parts(text, "VCALENDAR", items, error)) {
        return false;
    }
    return items->list->len <= 1 || decline(error, "a version holds more than one calendar");
}

static bool split_calendar(const char *calendar, struct items *items, GError **error)
{
    if (*calendar == '\0') {
        return true;
    }
    const char *start = property_after(calendar);
    g_autofree char *inside = g_strndup(start, last_of_part(calendar) - start);
    return split_parts(inside, NULL, items, error);
}

static bool defines_zone(const char *meaning, const char *zone)
{
    g_autofree char *definition = g_strconcat("\nTZID:", zone, "\n", NULL);
    return strstr(meaning, definition) != NULL;
}

/* One side may have dropped a time zone that it no longer used, while the other came to use it. */
static bool keeps_zones(const char *base, const char *merged, GError **error)
{
    g_autofree char *meaning = meaning_of(merged);
    for (const char *property = base; *property != '\0'; property = property_after(property)) {
        g_autofree char *zone = is_named(property, "TZID") ? value_of(property) : NULL;
        if (zone != NULL && !defines_zone(meaning, zone)) {
            g_autofree char *use = g_strconcat("TZID=", zone, NULL);
            g_autofree char *quoted_use = g_strconcat("TZID=\"", zone, NULL);
            if (strstr(meaning, use) != NULL || strstr(meaning, quoted_use) != NULL) {
                return decline(error, "one side removed the time zone %.60s, which is in use",
                               zone);
            }
        }
    }
    return true;
}

static char *reconcile_calendar(const struct item *const versions[VERSION_COUNT], GError **error)
{
    static const struct item_format format = {"entry", split_calendar, NULL};
    if (versions[FIRST] == NULL || versions[SECOND] == NULL) {
        return NULL;
    }
    char *first = versions[FIRST]->text;
    char *const calendars[] = {versions[BASE] == NULL ? "" : versions[BASE]->text, first,
                               versions[SECOND]->text};
    g_autoptr(GPtrArray) parts = items_merge(&format, calendars, error);
    if (parts == NULL) {
        return NULL;
    }
    g_autoptr(GString) out = g_string_new_len(first, property_after(first) - first);
    /* RFC 5545, section 3.6: a calendar's properties come before its components. */
    for (int components = 0; components <= 1; components++) {
        for (guint i = 0; i < parts->len; i++) {
            if (is_named(parts->pdata[i], "BEGIN") == components) {
                g_string_append(out, parts->pdata[i]);
            }
        }
    }
    g_string_append(out, last_of_part(first));
    return keeps_zones(calendars[BASE], out->str, error) ? g_strdup(out->str) : NULL;
}

char *merge_ical(const struct texts *texts, GError **error)
{
    static const struct item_format format = {"calendar", split_calendars, reconcile_calendar};
    return items_merge_joined(&format, texts->of, error);
}
