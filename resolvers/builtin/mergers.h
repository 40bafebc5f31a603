/* The resolvers behind builtin.h. Their sides are in the order of their bytes, not of sites. */
#ifndef BANYAN_RESOLVERS_BUILTIN_MERGERS_H
#define BANYAN_RESOLVERS_BUILTIN_MERGERS_H

#include "resolvers/builtin/builtin.h"

enum version {
    BASE,
    FIRST,
    SECOND,
    VERSION_COUNT,
};

/* Versions as form.h decodes them. Where there is no ancestor, the base is empty. */
struct texts {
    char *of[VERSION_COUNT];
    bool has_base;
    const char *argument; /* or NULL */
};

/* Each returns the merged text, to be freed with g_free. */
char *merge_text(const struct texts *texts, GError **error);
char *merge_json(const struct texts *texts, GError **error);
char *merge_append(const struct texts *texts, GError **error);
char *merge_lines(const struct texts *texts, GError **error);
char *merge_concat(const struct texts *texts, GError **error);
char *merge_scores(const struct texts *texts, GError **error);
char *merge_mbox(const struct texts *texts, GError **error);
char *merge_ical(const struct texts *texts, GError **error);
char *merge_vcard(const struct texts *texts, GError **error);
char *merge_newsrc(const struct texts *texts, GError **error);
char *merge_mh_sequences(const struct texts *texts, GError **error);

GBytes *merge_sqlite(const struct builtin_input *input, GError **error);

/* Sets an error with the code ERROR_DECLINED. Returns NULL. */
void *decline(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

/*
 * Whichever side differs from the base, or the first if both do. NULL stands for a value that a
 * version does not show, and is returned only if none does.
 */
const char *pick_changed(const char *base, const char *first, const char *second);

/* The start of the next line, or the end of the text. */
const char *line_after(const char *line);

/* A copy of the line without its end. Free it with g_free. */
char *line_copy(const char *line);

bool line_is_blank(const char *line);

#endif
