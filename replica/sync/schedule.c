#include "replica/sync/schedule.h"

#include "base/environment.h"

#include <string.h>
#include <time.h>

#define DAY_MINUTES (24 * 60)
#define WEEK_MINUTES (7 * DAY_MINUTES)
#define TEXT_MAX 255

#define WINDOW_PATTERN                                                                             \
    "^(?=.)(?:([a-z]+)(?:\\s*-\\s*([a-z]+))?)?\\s*"                                                \
    "(?:(\\d\\d?)(?::([0-5]\\d))?\\s*-\\s*(\\d\\d?)(?::([0-5]\\d))?)?$"

enum {
    PART_FIRST_DAY = 1,
    PART_LAST_DAY,
    PART_START,
    PART_END = PART_START + 2,
};

struct schedule {
    char text[TEXT_MAX + 1];
    bool is_open[WEEK_MINUTES]; /* from Sunday, 00:00 */
};

/* -1 if the part names no day. */
static int read_day(const GMatchInfo *match, int part, int fallback)
{
    static const char *const days[] = {"sunday",   "monday", "tuesday", "wednesday",
                                       "thursday", "friday", "saturday"};
    g_autofree char *name = g_match_info_fetch(match, part);
    if (!name || !*name) {
        return fallback;
    }
    for (int day = 0; day < 7; day++) {
        if (g_ascii_strncasecmp(name, days[day], MAX(strlen(name), 3)) == 0) {
            return day;
        }
    }
    return -1;
}

static int read_minute(const GMatchInfo *match, int part, int fallback)
{
    g_autofree char *hours = g_match_info_fetch(match, part);
    g_autofree char *minutes = g_match_info_fetch(match, part + 1);
    if (!hours || !*hours) {
        return fallback;
    }
    return (int)(g_ascii_strtoll(hours, NULL, 10) * 60 +
                 g_ascii_strtoll(minutes ? minutes : "", NULL, 10));
}

static bool add_window(struct schedule *schedule, const GMatchInfo *match)
{
    int first = read_day(match, PART_FIRST_DAY, 0);
    bool names_days = first == read_day(match, PART_FIRST_DAY, 1);
    int last = read_day(match, PART_LAST_DAY, names_days ? first : 6);
    int start = read_minute(match, PART_START, 0);
    int end = read_minute(match, PART_END, DAY_MINUTES);
    if (first < 0 || last < 0 || start >= DAY_MINUTES || end > DAY_MINUTES || start == end) {
        return false;
    }
    end += end < start ? DAY_MINUTES : 0;
    last += last < first ? 7 : 0;
    for (int day = first; day <= last; day++) {
        for (int minute = start; minute < end; minute++) {
            schedule->is_open[(day * DAY_MINUTES + minute) % WEEK_MINUTES] = true;
        }
    }
    return true;
}

static bool add_windows(struct schedule *schedule)
{
    g_autoptr(GRegex) pattern = g_regex_new(WINDOW_PATTERN, G_REGEX_CASELESS, 0, NULL);
    g_auto(GStrv) windows = g_strsplit(schedule->text, ",", -1);
    for (char **window = windows; *window; window++) {
        g_autoptr(GMatchInfo) match = NULL;
        if (!g_regex_match(pattern, g_strstrip(*window), 0, &match) ||
            !add_window(schedule, match)) {
            return false;
        }
    }
    return *windows != NULL;
}

struct schedule *schedule_parse(const char *text, GError **error)
{
    g_autofree struct schedule *schedule = g_new0(struct schedule, 1);
    if (g_strlcpy(schedule->text, text, sizeof schedule->text) > TEXT_MAX ||
        !g_str_is_ascii(text) || !add_windows(schedule)) {
        error_set(error, EINVAL,
                  "cannot read the schedule '%s'; write days, hours or both, as in "
                  "'Mon-Fri 22:00-06:00, Sat-Sun', or 'always'",
                  text);
        return NULL;
    }
    return g_steal_pointer(&schedule);
}

const char *schedule_text(const struct schedule *schedule)
{
    return schedule->text;
}

int64_t schedule_wait(const struct schedule *schedule, int64_t wall_time)
{
    time_t seconds = wall_time / SECOND;
    struct tm local = {0};
    tzset();
    localtime_r(&seconds, &local);
    int now = local.tm_wday * DAY_MINUTES + local.tm_hour * 60 + local.tm_min;
    int minutes = 0;
    while (!schedule->is_open[(now + minutes) % WEEK_MINUTES]) {
        minutes++;
    }
    return minutes == 0 ? 0 : minutes * MINUTE - wall_time % MINUTE;
}
