/* The macros of a ResolveFile: $*, $<, $>, $#, [i], [*] and @sys. No I/O. */
#ifndef BANYAN_RESOLVERS_MACROS_H
#define BANYAN_RESOLVERS_MACROS_H

#include "base/error.h"

#define MACROS_REPAIR "file-resolve"

struct macros {
    const char *stem;      /* $* */
    const char *directory; /* $< */
    const char *name;      /* $> */
    unsigned count;        /* $# */
    /* The paths of the versions of the file at `path`, for g_strfreev; NULL if there is none. */
    char **(*versions)(void *context, const char *path);
    void *context;
};

/* Whether the word names file-resolve, by either of its names. */
bool macros_is_repair(const char *word);

/* Finds what is wrong with a command's words whatever the file. */
bool macros_check(char *const *words, GError **error);

/* Expands all but [i] and [*]. Free it with g_free. */
char *macros_expand_word(const struct macros *macros, const char *word);

/* A command's words, of which no file name can start one like an option. For g_strfreev. */
char **macros_expand_command(const struct macros *macros, char *const *words, GError **error);

#endif
