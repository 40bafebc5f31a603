#include "cli/invocation.h"

#include "base/spelling.h"

#include <string.h>

#define ROW(key, ...) [OPTION_##key] = {.name = __VA_ARGS__}

const struct option_row option_rows[OPTION_COUNT] = {
    ROW(DATA, "--data", "DIR", "The data directory; else $BANYAN_DATA, else ~/.local/share/banyan"),
    ROW(JSON, "--json", NULL, "Print the result as JSON"),
    ROW(HELP, "--help", NULL, "Explain a command, or list them all", "-h"),
    ROW(PROGRAM_VERSION, "--version", NULL, "Print the program's version"),
    ROW(NAME, "--name", "SITE", "The name of a new site; the host name by default"),
    ROW(NFS, "--nfs", "ADDR:PORT", "Where to serve NFS and MOUNT"),
    ROW(PEER, "--peer", "ADDR:PORT", "Where to listen for other sites"),
    ROW(CONSOLE, "--console", "ADDR:PORT", "Where to serve the API; loopback only"),
    ROW(SET, "--set", "KEY=VALUE", "Override a setting of banyan.conf; may be repeated"),
    ROW(CLIENT, "--client", "ADDR", "Ask whether the machine with this IP address can mount"),
    ROW(POLICY, "--policy", "review|keep-both", "What becomes of a conflict that no rule settles"),
    ROW(BLOCK_CONFLICTS, "--block-conflicts", NULL, "A file in conflict fails to open by its name"),
    ROW(NO_BLOCK_CONFLICTS, "--no-block-conflicts", NULL, "It opens, as this site's version"),
    ROW(EXPORTS, "--exports", "LIST", "Who may mount it from this site, as in '10.0.0.0/24(rw)'"),
    ROW(LOCAL_NAMES, "--local-names", "PATTERNS", "Names that stay where made, as in '*.swp *~'"),
    ROW(READ_ONLY, "--read-only", NULL, "For a backup: no peer accepts the new member's changes"),
    ROW(FORCE, "--force", NULL, "Go ahead in spite of the warning that it would give"),
    ROW(EXPIRES, "--expires", "TIME", "How long the token lasts, as in 30m or 7d; 1d by default"),
    ROW(STORE, "--store", "all|none", "Which contents to keep here; all by default"),
    ROW(SEND_LIMIT, "--send-limit", "RATE", "Bytes a second to that site, as in 200K; or none"),
    ROW(RECEIVE_LIMIT, "--receive-limit", "RATE", "Bytes a second from it; or none"),
    ROW(SCHEDULE, "--schedule", "TIMES", "As in 'Mon-Fri 22:00-06:00, Sat-Sun'; or always"),
    ROW(LONG, "--long", NULL, "Show mode, links, owner, group, size and time", "-l"),
    ROW(ALL, "--all", NULL, "Resolved conflicts too"),
    ROW(KEEP, "--keep", "SITE", "Keep that site's version, or its move"),
    ROW(KEEP_BOTH, "--keep-both", NULL, "Keep every side, each under a name of its own"),
    ROW(WITH, "--with", "FILE", "Replace all versions with this local file"),
    ROW(RESTORE, "--restore", NULL, "Put an orphan back"),
    ROW(DISCARD, "--discard", NULL, "Drop an orphan"),
    ROW(RETRY, "--retry", NULL, "Run its resolvers now, and wait for them"),
    ROW(UNDO, "--undo", NULL, "Take a resolution back, with the versions that it dropped"),
    ROW(VERSION, "--version", "V", "A version that `banyan history` lists"),
    ROW(AT, "--at", "TIME", "As in '2030-01-31 09:00', 2030-01-31T09:00:00Z or '2h ago'"),
    ROW(REPAIR, "--repair", NULL, "Mend what can be, fetching damaged blocks from peers"),
    ROW(REPLICAS, "--replicas", "N", "How many: 2 to 10, or to 100 simulated; also 2,5 or 2:10"),
    ROW(UPDATE_SHARE, "--update-share", "L", "Of all events; 0.05:0.95:0.05 by default"),
    ROW(INTERVAL, "--interval", "TIME", "Instead: how often each pair reconciles, as in 5m,1h,1d"),
    ROW(UPDATES, "--updates", "N", "With --interval: updates to the file, a day and replica"),
    ROW(CSV, "--csv", NULL, "Print the result as CSV"),
    ROW(SIMULATE, "--simulate", NULL, "Run Banyan's merge code instead of the analysis"),
    ROW(CLASSIC, "--classic", NULL, "Let versions conflict even if their content is equal"),
    ROW(LOAD, "--load", "uniform|locality|week", "Where and when updates come"),
    ROW(SEED, "--seed", "N", "Of the simulation; 1 by default"),
    ROW(EVENTS, "--events", "N", "In each of its 5 runs; 100000 by default"),
};

/* --version asks for the program's before a command, and names a file's after one. */
static int find_option(const char *name, bool after_command, GError **error)
{
    struct spelling spelling = {.typed = name};
    for (int key = 0; key < OPTION_COUNT; key++) {
        const struct option_row *row = &option_rows[key];
        if (strcmp(row->name, name) == 0 || g_strcmp0(row->short_name, name) == 0) {
            return key == OPTION_PROGRAM_VERSION && after_command ? OPTION_VERSION : key;
        }
        spelling_offer(&spelling, row->name);
    }
    error_set(error, ERROR_USAGE, "unknown option '%s'; the nearest is %s", name, spelling.nearest);
    return -1;
}

/* Moves *argument on if the value is the next word. */
static bool take_option(struct invocation *invocation, char ***argument, GError **error)
{
    const char *equals = strchr(**argument, '=');
    g_autofree char *name = g_strndup(**argument, strcspn(**argument, "="));
    int key = find_option(name, invocation->words->len > 0, error);
    if (key < 0) {
        return false;
    }
    const char *wanted = option_rows[key].value;
    struct given_option given = {key, equals != NULL ? equals + 1 : ""};
    if (wanted == NULL && equals != NULL) {
        return error_set(error, ERROR_USAGE, "%s takes no value; write it alone", name);
    }
    if (wanted != NULL && equals == NULL) {
        given.value = (*argument)[1];
        if (given.value == NULL || g_str_has_prefix(given.value, "--")) {
            return error_set(error, ERROR_USAGE, "%s needs a value; write %s %s", name, name,
                             wanted);
        }
        (*argument)++;
    }
    g_array_append_val(invocation->options, given);
    return true;
}

static bool choose_directory(struct invocation *invocation, GError **error)
{
    const char *directory = invocation_option(invocation, OPTION_DATA);
    if (directory != NULL && *directory == '\0') {
        return error_set(error, ERROR_USAGE, "--data is empty; give it a directory");
    }
    if (directory == NULL) {
        directory = g_getenv("BANYAN_DATA");
    }
    invocation->directory = directory != NULL && *directory != '\0'
                                ? g_canonicalize_filename(directory, NULL)
                                : g_build_filename(g_get_user_data_dir(), "banyan", NULL);
    return true;
}

bool invocation_parse(struct invocation *invocation, char **arguments, GError **error)
{
    *invocation = (struct invocation){
        .options = g_array_new(FALSE, FALSE, sizeof(struct given_option)),
        .words = g_ptr_array_new(),
    };
    bool only_words = false;
    for (char **argument = arguments; *argument != NULL; argument++) {
        if (only_words || **argument != '-' || strcmp(*argument, "-") == 0) {
            g_ptr_array_add(invocation->words, *argument);
        } else if (strcmp(*argument, "--") == 0) {
            only_words = true;
        } else if (!take_option(invocation, &argument, error)) {
            return false;
        }
    }
    invocation->json = invocation_option(invocation, OPTION_JSON) != NULL;
    return choose_directory(invocation, error);
}

void invocation_clear(struct invocation *invocation)
{
    g_free(invocation->directory);
    g_array_unref(invocation->options);
    g_ptr_array_unref(invocation->words);
}

const char *invocation_option(const struct invocation *invocation, enum option_key key)
{
    for (guint index = invocation->options->len; index-- > 0;) {
        struct given_option given = g_array_index(invocation->options, struct given_option, index);
        if (given.key == key) {
            return given.value;
        }
    }
    return NULL;
}

const char *invocation_word(const struct invocation *invocation, guint index)
{
    return index < invocation->words->len ? invocation->words->pdata[index] : NULL;
}

bool invocation_choice(const struct invocation *invocation, uint64_t options,
                       struct given_option *chosen, GError **error)
{
    size_t count = 0;
    for (guint index = 0; index < invocation->options->len; index++) {
        struct given_option given = g_array_index(invocation->options, struct given_option, index);
        if ((options >> given.key & 1) != 0) {
            *chosen = given;
            count++;
        }
    }
    if (count == 1) {
        return true;
    }
    g_autoptr(GString) names = g_string_new(NULL);
    for (int key = 0; key < OPTION_COUNT; key++) {
        if ((options >> key & 1) != 0) {
            g_string_append_printf(names, names->len > 0 ? ", %s" : "%s", option_rows[key].name);
        }
    }
    return error_set(error, ERROR_USAGE, "it is unclear what to do; give exactly one of %s",
                     names->str);
}
