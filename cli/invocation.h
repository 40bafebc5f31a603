/* The command line, taken apart. Options may stand anywhere before "--". */
#ifndef BANYAN_CLI_INVOCATION_H
#define BANYAN_CLI_INVOCATION_H

#include "base/error.h"

#include <stdint.h>

/* In place of an errno: the error is in the command line, and the exit status is 2. */
#define ERROR_USAGE (-1)

enum option_key {
    OPTION_DATA,
    OPTION_JSON,
    OPTION_HELP,
    OPTION_PROGRAM_VERSION,
    OPTION_NAME,
    OPTION_NFS,
    OPTION_PEER,
    OPTION_CONSOLE,
    OPTION_SET,
    OPTION_CLIENT,
    OPTION_POLICY,
    OPTION_BLOCK_CONFLICTS,
    OPTION_NO_BLOCK_CONFLICTS,
    OPTION_EXPORTS,
    OPTION_LOCAL_NAMES,
    OPTION_READ_ONLY,
    OPTION_FORCE,
    OPTION_EXPIRES,
    OPTION_STORE,
    OPTION_SEND_LIMIT,
    OPTION_RECEIVE_LIMIT,
    OPTION_SCHEDULE,
    OPTION_LONG,
    OPTION_ALL,
    OPTION_KEEP,
    OPTION_KEEP_BOTH,
    OPTION_WITH,
    OPTION_RESTORE,
    OPTION_DISCARD,
    OPTION_RETRY,
    OPTION_UNDO,
    OPTION_VERSION,
    OPTION_AT,
    OPTION_REPAIR,
    OPTION_REPLICAS,
    OPTION_UPDATE_SHARE,
    OPTION_INTERVAL,
    OPTION_UPDATES,
    OPTION_CSV,
    OPTION_SIMULATE,
    OPTION_CLASSIC,
    OPTION_LOAD,
    OPTION_SEED,
    OPTION_EVENTS,
    OPTION_COUNT,
};

/* A set of options has one bit for each. */
#define OPTION(name) (UINT64_C(1) << OPTION_##name)
#define OPTIONS_GLOBAL (OPTION(DATA) | OPTION(JSON) | OPTION(HELP) | OPTION(PROGRAM_VERSION))

struct option_row {
    const char *name;
    const char *value; /* what the help calls its value; NULL if it takes none */
    const char *help;
    const char *short_name;
};

extern const struct option_row option_rows[OPTION_COUNT];

struct given_option {
    enum option_key key;
    const char *value; /* "" if it takes none */
};

/* The strings belong to argv. */
struct invocation {
    char *directory; /* absolute */
    bool json;
    GArray *options;  /* of struct given_option, in the order typed */
    GPtrArray *words; /* the others; a command sees only those after its name */
};

/* Call invocation_clear afterwards, whatever the result. */
bool invocation_parse(struct invocation *invocation, char **arguments, GError **error);
void invocation_clear(struct invocation *invocation);

/* The last value given for the option, or NULL. */
const char *invocation_option(const struct invocation *invocation, enum option_key key);

/* NULL past the last. */
const char *invocation_word(const struct invocation *invocation, guint index);

/* Sets *chosen to the one option of the set that was given. Fails for none, or several. */
bool invocation_choice(const struct invocation *invocation, uint64_t options,
                       struct given_option *chosen, GError **error);

#endif
