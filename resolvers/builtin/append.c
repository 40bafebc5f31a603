/* Logs and shell histories. An entry is a line with a time, and the lines without one after it. */
#include "resolvers/builtin/mergers.h"

#include <string.h>

#define MIN_EPOCH_DIGITS 9
#define MAX_TIME 32

struct entry {
    const char *start;
    size_t length;       /* 0 at the end */
    char time[MAX_TIME]; /* digits that sort as times do; empty for a line that stands alone */
};

/* Bash writes "#SECONDS" above a command, and zsh ": SECONDS:DURATION;" before it. */
static bool read_shell_time(const char *line, char *time)
{
    bool bash = line[0] == '#';
    if (!bash && strncmp(line, ": ", 2) != 0) {
        return false;
    }
    const char *digits = line + (bash ? 1 : 2);
    char *end = NULL;
    guint64 seconds = g_ascii_isdigit(*digits) ? g_ascii_strtoull(digits, &end, 10) : 0;
    if (end == NULL || end - digits < MIN_EPOCH_DIGITS ||
        (bash ? !line_is_blank(end) : *end != ':')) {
        return false;
    }
    g_snprintf(time, MAX_TIME, "%020" G_GUINT64_FORMAT, seconds);
    return true;
}

/* ISO 8601, perhaps in brackets. */
static bool read_log_time(const char *line, char *time)
{
    static const char shape[] = "0000-00-00T00:00:00";
    line += *line == '[';
    size_t count = 0;
    for (const char *wanted = shape; *wanted != '\0'; wanted++, line++) {
        if (*wanted == '0' && g_ascii_isdigit(*line)) {
            time[count++] = *line;
        } else if (*line != *wanted && (*wanted != 'T' || *line != ' ')) {
            time[0] = '\0';
            return false;
        }
    }
    if (*line == '.' || *line == ',') {
        for (line++; g_ascii_isdigit(*line) && count < MAX_TIME - 1; line++) {
            time[count++] = *line;
        }
    }
    time[count] = '\0';
    return true;
}

static bool read_time(const char *line, char *time)
{
    return read_shell_time(line, time) || read_log_time(line, time);
}

/* Only zsh's and bash's own marks start a command: one may itself start with a date. */
static bool starts_entry(const struct entry *entry, const char *line)
{
    char time[MAX_TIME];
    if (*entry->start == ':') {
        return line[-2] != '\\' && read_shell_time(line, time);
    }
    if (*entry->start == '#') {
        return read_shell_time(line, time);
    }
    return read_time(line, time);
}

static void advance(struct entry *entry)
{
    entry->start += entry->length;
    read_time(entry->start, entry->time);
    const char *end = line_after(entry->start);
    while (*end != '\0' && entry->time[0] != '\0' && !starts_entry(entry, end)) {
        end = line_after(end);
    }
    entry->length = end - entry->start;
}

static bool same(const struct entry *one, const struct entry *other)
{
    return one->length == other->length && memcmp(one->start, other->start, one->length) == 0;
}

char *merge_append(const struct texts *texts, GError **error)
{
    size_t kept = strlen(texts->of[BASE]);
    if (strncmp(texts->of[FIRST], texts->of[BASE], kept) != 0 ||
        strncmp(texts->of[SECOND], texts->of[BASE], kept) != 0) {
        return decline(error, "a side did more than add lines to the end");
    }
    GString *out = g_string_new(texts->of[BASE]);
    struct entry first = {.start = texts->of[FIRST] + kept};
    struct entry second = {.start = texts->of[SECOND] + kept};
    advance(&first);
    advance(&second);
    for (bool parted = false; first.length > 0 || second.length > 0;) {
        /* Once the sides have parted, only its time shows that an entry is one and the same. */
        bool shared = same(&first, &second) && (!parted || first.time[0] != '\0');
        bool first_is_next =
            second.length == 0 || (first.length > 0 && strcmp(first.time, second.time) <= 0);
        struct entry *next = first_is_next ? &first : &second;
        g_string_append_len(out, next->start, (gssize)next->length);
        advance(next);
        if (shared) {
            advance(&second);
        }
        parted |= !shared;
    }
    return g_string_free(out, FALSE);
}
