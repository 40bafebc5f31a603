/* Settings from an INI file and from KEY=VALUE words, checked against a table. */
#ifndef BANYAN_BASE_CONFIG_H
#define BANYAN_BASE_CONFIG_H

#include "base/error.h"

#include <stdint.h>

/* The number of a setting whose value is "auto". */
#define CONFIG_AUTO (-1)

enum setting_kind {
    SETTING_TEXT,
    SETTING_CHOICE,   /* the number is an index into `choices` */
    SETTING_FLAG,     /* 0 or 1 */
    SETTING_COUNT,    /* a whole number */
    SETTING_SIZE,     /* bytes */
    SETTING_DURATION, /* nanoseconds */
};

struct setting {
    const char *key;      /* section.name, in lower case */
    const char *fallback; /* the default; if it is "auto", that is a value too */
    enum setting_kind kind;
    bool needs_restart;
    const char *const *choices;
    int64_t minimum;
    int64_t maximum; /* 0 for none */
    bool (*check)(const char *text, GError **error);
};

struct config_value {
    char *text; /* equal values are spelled alike */
    int64_t number;
};

struct config {
    const struct setting *settings;
    size_t count;
    struct config_value *values; /* in the order of `settings` */
};

/* Every setting at its default. The table must outlive the result. */
struct config *config_new(const struct setting *settings, size_t count);
void config_free(struct config *config);

typedef struct config config_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(config_t, config_free)

/* The value of a key that the table has. */
const struct config_value *config_value_of(const struct config *config, const char *key);

/* A key, or a part of one, as the table spells it. Free it with g_free. */
char *config_spell_key(const char *typed);

/* A comment begins with one of `marks`, at the start of a line or after white space. */
size_t config_length_before_comment(const char *line, const char *marks);

/* Applies a file, which may be absent. Stops at the first fault, and names its line. */
bool config_read(struct config *config, const char *path, GError **error);

/* Applies one value. A later one replaces an earlier. */
bool config_set(struct config *config, const char *key, const char *value, GError **error);

#endif
