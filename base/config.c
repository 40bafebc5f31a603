#include "base/config.h"

#include "base/decode.h"
#include "base/environment.h"
#include "base/quantity.h"
#include "base/spelling.h"

#include <ini.h>
#include <inttypes.h>
#include <string.h>

static const struct {
    bool (*parse)(const char *text, int64_t *number);
    const char *expected;
} kinds[] = {
    [SETTING_FLAG] = {quantity_flag, "yes or no"},
    [SETTING_COUNT] = {quantity_count, "a whole number"},
    [SETTING_SIZE] = {quantity_size, "a size such as 500M or 20G"},
    [SETTING_DURATION] = {quantity_duration, "a time such as 30s or 5m"},
};

static char *spell_number(enum setting_kind kind, int64_t number)
{
    if (kind == SETTING_FLAG) {
        return g_strdup(number != 0 ? "yes" : "no");
    }
    if (kind != SETTING_DURATION) {
        return g_strdup_printf("%" PRId64, number);
    }
    return number % SECOND == 0 ? g_strdup_printf("%" PRId64 "s", number / SECOND)
                                : g_strdup_printf("%" PRId64 "ms", number / MILLISECOND);
}

static bool parse_number(const struct setting *setting, const char *text,
                         struct config_value *value, GError **error)
{
    if (!kinds[setting->kind].parse(text, &value->number)) {
        return error_set(error, EINVAL, "'%s' is not valid; write %s", text,
                         kinds[setting->kind].expected);
    }
    bool low = value->number < setting->minimum;
    if (low || (setting->maximum != 0 && value->number > setting->maximum)) {
        g_autofree char *limit =
            spell_number(setting->kind, low ? setting->minimum : setting->maximum);
        return error_set(error, EINVAL, "'%s' is out of range; write at %s %s", text,
                         low ? "least" : "most", limit);
    }
    value->text = spell_number(setting->kind, value->number);
    return true;
}

static bool parse_choice(const struct setting *setting, const char *text,
                         struct config_value *value, GError **error)
{
    value->number = spelling_find(setting->choices, text);
    if (value->number < 0) {
        g_autofree char *choices = g_strjoinv(", ", (char **)setting->choices);
        return error_set(error, EINVAL, "'%s' is not valid; write one of %s", text, choices);
    }
    value->text = g_strdup(setting->choices[value->number]);
    return true;
}

static bool parse_value(const struct setting *setting, const char *text, struct config_value *value,
                        GError **error)
{
    if (strcmp(setting->fallback, "auto") == 0 && g_ascii_strcasecmp(text, "auto") == 0) {
        *value = (struct config_value){g_strdup("auto"), CONFIG_AUTO};
        return true;
    }
    if (setting->kind == SETTING_CHOICE) {
        return parse_choice(setting, text, value, error);
    }
    if (setting->kind != SETTING_TEXT) {
        return parse_number(setting, text, value, error);
    }
    if (setting->check != NULL && !setting->check(text, error)) {
        return false;
    }
    value->text = g_strdup(text);
    return true;
}

const struct config_value *config_value_of(const struct config *config, const char *key)
{
    for (size_t index = 0; index < config->count; index++) {
        if (strcmp(config->settings[index].key, key) == 0) {
            return &config->values[index];
        }
    }
    g_error("there is no setting %s", key);
}

char *config_spell_key(const char *typed)
{
    return g_strdelimit(decode_unquote(g_ascii_strdown(typed, -1)), "-", '_');
}

bool config_set(struct config *config, const char *key, const char *value, GError **error)
{
    g_autofree char *name = config_spell_key(key);
    g_autofree char *text = decode_unquote(g_strdup(value));
    struct spelling spelling = {.typed = name};
    for (size_t index = 0; index < config->count; index++) {
        const struct setting *setting = &config->settings[index];
        if (strcmp(setting->key, name) != 0) {
            spelling_offer(&spelling, setting->key);
            continue;
        }
        struct config_value parsed = {0};
        if (!parse_value(setting, text, &parsed, error)) {
            g_prefix_error(error, "%s: ", name);
            return false;
        }
        g_free(config->values[index].text);
        config->values[index] = parsed;
        return true;
    }
    return error_set(error, EINVAL, "unknown setting '%s'; the nearest is '%s'", name,
                     spelling.nearest);
}

struct config *config_new(const struct setting *settings, size_t count)
{
    struct config *config = g_new(struct config, 1);
    *config = (struct config){settings, count, g_new0(struct config_value, count)};
    for (size_t index = 0; index < count; index++) {
        if (!parse_value(&settings[index], settings[index].fallback, &config->values[index],
                         NULL)) {
            g_error("the default of %s is not valid", settings[index].key);
        }
    }
    return config;
}

void config_free(struct config *config)
{
    if (config == NULL) {
        return;
    }
    for (size_t index = 0; index < config->count; index++) {
        g_free(config->values[index].text);
    }
    g_free(config->values);
    g_free(config);
}

struct reading {
    struct config *config;
    char **lines;
    int line; /* how many inih has taken */
    GError *error;
};

size_t config_length_before_comment(const char *line, const char *marks)
{
    size_t length = 0;
    while (line[length] != '\0' && !(strchr(marks, line[length]) != NULL &&
                                     (length == 0 || g_ascii_isspace(line[length - 1])))) {
        length++;
    }
    return length;
}

/* Lines come trimmed, so inih never takes an indented key to continue the value before it. */
static char *next_line(char *buffer, int room, void *context)
{
    struct reading *reading = context;
    const char *line = reading->lines[reading->line];
    if (line == NULL || reading->error != NULL) {
        return NULL;
    }
    reading->line++;
    /* After white space, inih knows only ';'. */
    size_t length = config_length_before_comment(line, "#;");
    if (length + 2 > (size_t)room) {
        error_set(&reading->error, EINVAL, "the line is too long; keep it within %d bytes",
                  room - 2);
        return NULL;
    }
    g_strlcpy(buffer, line, length + 1);
    return buffer;
}

static int take_value(void *context, const char *section, const char *name, const char *value)
{
    struct reading *reading = context;
    g_autofree char *prefix = decode_unquote(g_strdup(section));
    g_autofree char *suffix = decode_unquote(g_strdup(name));
    bool is_whole = *prefix == '\0' || strchr(suffix, '.') != NULL;
    g_autofree char *key = is_whole ? g_strdup(suffix) : g_strconcat(prefix, ".", suffix, NULL);
    config_set(reading->config, key, value, &reading->error);
    return 1;
}

bool config_read(struct config *config, const char *path, GError **error)
{
    GError *failure = NULL;
    g_auto(GStrv) lines = decode_file(path, &failure);
    if (lines == NULL) {
        bool absent = failure->code == ENOENT;
        g_propagate_error(absent ? NULL : error, failure);
        return absent;
    }

    struct reading reading = {.config = config, .lines = lines};
    int malformed = ini_parse_stream(next_line, &reading, take_value, &reading);
    if (malformed > 0) {
        error_set(error, EINVAL, "%s:%d: cannot read '%s'; write [section] or key = value", path,
                  malformed, lines[malformed - 1]);
    } else if (reading.error != NULL) {
        error_set(error, EINVAL, "%s:%d: %s", path, reading.line, reading.error->message);
    }
    bool read = malformed == 0 && reading.error == NULL;
    g_clear_error(&reading.error);
    return read;
}
