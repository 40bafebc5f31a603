/*
 * The form in which a text was saved: its encoding, byte-order mark and line ends. Resolvers see
 * versions without it, and their result gets it back. A change of form is merged like any other.
 */
#ifndef BANYAN_RESOLVERS_BUILTIN_FORM_H
#define BANYAN_RESOLVERS_BUILTIN_FORM_H

#include "resolvers/builtin/mergers.h"

enum form_rule {
    FORM_WHOLE_LINES =
        1,              /* the last line gets an end, which it loses if it had none on each side */
    FORM_ANY_BYTES = 2, /* each record has a character set of its own, and control characters */
};

struct form {
    const struct encoding *encoding;
    const char *line_end;
    bool drops_last_end;
};

/*
 * Fills `texts` with strings to be freed with g_free, also on failure. Their lines end in "\n";
 * but if a version mixes line ends, all keep their own. versions[BASE] may be NULL.
 */
bool form_decode(GBytes *const versions[VERSION_COUNT], enum form_rule rules,
                 char *texts[VERSION_COUNT], struct form *form, GError **error);

GBytes *form_encode(const char *text, const struct form *form, GError **error);

#endif
