#include "base/quantity.h"

#include "base/environment.h"
#include "base/spelling.h"

#include <glib.h>
#include <stdlib.h>
#include <string.h>

struct unit {
    const char *names[6];
    int64_t factor;
};

static const struct unit size_units[] = {
    {{"", "b", "byte", "bytes"}, 1},  {{"k", "kib"}, INT64_C(1) << 10},
    {{"m", "mib"}, INT64_C(1) << 20}, {{"g", "gib"}, INT64_C(1) << 30},
    {{"t", "tib"}, INT64_C(1) << 40}, {{"kb"}, INT64_C(1000)},
    {{"mb"}, INT64_C(1000000)},       {{"gb"}, INT64_C(1000000000)},
    {{"tb"}, INT64_C(1000000000000)}, {{NULL}, 0},
};

static const struct unit duration_units[] = {
    {{"ms"}, MILLISECOND},
    {{"", "s", "sec", "second", "seconds"}, SECOND},
    {{"m", "min", "minute", "minutes"}, MINUTE},
    {{"h", "hour", "hours"}, HOUR},
    {{"d", "day", "days"}, DAY},
    {{"w", "week", "weeks"}, 7 * DAY},
    {{NULL}, 0},
};

static const struct unit plain_seconds[] = {{{""}, SECOND}, {{NULL}, 0}};

bool quantity_flag(const char *text, int64_t *flag)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1", NULL};
    int index = spelling_find(words, text);
    if (index >= 0) {
        *flag = index % 2;
    }
    return index >= 0;
}

bool quantity_count(const char *text, int64_t *count)
{
    return g_ascii_string_to_signed(text, 10, 0, INT64_MAX, count, NULL);
}

static bool parse_with_unit(const char *text, const struct unit *units, int64_t *result)
{
    size_t length = strspn(text, "0123456789.");
    g_autofree char *digits = g_strndup(text, length);
    char *end = NULL;
    long double number = strtold(digits, &end);
    if (length == 0 || *end != '\0') {
        return false;
    }
    const char *name = text + length + strspn(text + length, " \t");
    for (const struct unit *unit = units; unit->factor != 0; unit++) {
        long double scaled = number * unit->factor + 0.5L;
        if (spelling_find(unit->names, name) >= 0 && scaled < 0x1p62) {
            *result = (int64_t)scaled;
            return true;
        }
    }
    return false;
}

bool quantity_size(const char *text, int64_t *bytes)
{
    return parse_with_unit(text, size_units, bytes);
}

bool quantity_duration(const char *text, int64_t *duration)
{
    return parse_with_unit(text, duration_units, duration);
}

bool quantity_time(const char *text, int64_t *time)
{
    g_autofree char *upper = g_ascii_strup(text, -1);
    g_autoptr(GTimeZone) local = g_time_zone_new_local();
    g_autoptr(GDateTime) parsed = g_date_time_new_from_iso8601(upper, local);
    if (parsed == NULL || ABS(g_date_time_to_unix(parsed)) >= INT64_MAX / SECOND) {
        return false;
    }
    *time = g_date_time_to_unix(parsed) * SECOND + g_date_time_get_microsecond(parsed) * 1000L;
    return true;
}

bool quantity_moment(const char *text, int64_t now, int64_t *time)
{
    g_autofree char *lower = g_ascii_strdown(text, -1);
    int64_t number = 0;
    if (g_str_has_suffix(lower, "ago")) {
        lower[strlen(lower) - strlen("ago")] = '\0';
        if (!quantity_duration(g_strchomp(lower), &number)) {
            return false;
        }
        *time = now - number;
        return true;
    }
    /* A date such as 20300131 has too few digits to be taken for seconds. */
    if (*text == '@' || strspn(text, "0123456789") == strlen("1900000000")) {
        return parse_with_unit(text + (*text == '@'), plain_seconds, time);
    }
    g_autofree char *with_seconds = g_strconcat(text, ":00", NULL);
    g_autofree char *at_midnight = g_strconcat(text, "T00:00:00", NULL);
    return quantity_time(text, time) || quantity_time(with_seconds, time) ||
           quantity_time(at_midnight, time);
}
