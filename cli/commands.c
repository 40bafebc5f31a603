#include "cli/commands.h"

#include "base/spelling.h"

#include <string.h>

#define SERVE_OPTIONS (OPTION(NAME) | OPTION(NFS) | OPTION(PEER) | OPTION(CONSOLE) | OPTION(SET))
#define VOLUME_OPTIONS                                                                             \
    (OPTION(POLICY) | OPTION(BLOCK_CONFLICTS) | OPTION(EXPORTS) | OPTION(LOCAL_NAMES))
#define PEER_OPTIONS (OPTION(SEND_LIMIT) | OPTION(RECEIVE_LIMIT) | OPTION(SCHEDULE))
#define FORECAST_OPTIONS                                                                           \
    (OPTION(REPLICAS) | OPTION(UPDATE_SHARE) | OPTION(INTERVAL) | OPTION(UPDATES) | OPTION(CSV) |  \
     OPTION(SIMULATE) | OPTION(CLASSIC) | OPTION(LOAD) | OPTION(SEED) | OPTION(EVENTS))

const struct command_row command_rows[] = {
    {"serve", "", command_serve, SERVE_OPTIONS, "Run this site's daemon in the foreground"},
    {"status", "", command_status, 0, "Show volumes, peers, backlog and open conflicts"},
    {"doctor", "", command_doctor, OPTION(CLIENT), "Explain why a mount, a link or mail fails"},
    {"console", "", command_console, 0, "Print a single-use link to the web console"},
    {"volume create", "VOL", command_volume_create, VOLUME_OPTIONS,
     "Make a volume, exported as /VOL"},
    {"volume list", "", command_volume_list, 0, "List the volumes and their settings"},
    {"volume set", "VOL", command_volume_set, VOLUME_OPTIONS | OPTION(NO_BLOCK_CONFLICTS),
     "Change a volume's settings"},
    {"volume leave", "VOL", command_volume_leave, OPTION(FORCE), "Delete this site's replica"},
    {"mount", "VOL [DIR]", command_mount, 0, "Mount a volume, or print how to"},
    {"invite", "VOL", command_invite, OPTION(EXPIRES) | OPTION(READ_ONLY),
     "Print a single-use token for another site"},
    {"join", "TOKEN", command_join, OPTION(STORE),
     "Make a replica here; '-' reads the token from standard input"},
    {"graft", "PLACE VOL", command_graft, 0, "Put a volume into another's tree"},
    {"ungraft", "PLACE", command_ungraft, 0, "Take it out again"},
    {"grafts", "[VOL]", command_grafts, 0, "List graft points, and where their volumes are"},
    {"peer list", "", command_peer_list, 0, "List the other sites"},
    {"peer set", "SITE", command_peer_set, PEER_OPTIONS, "Limit a link's speed, or its hours"},
    {"peer pause", "SITE", command_peer_pause, 0, "Cut the link to a site, both ways"},
    {"peer resume", "SITE", command_peer_resume, 0, "Restore that link"},
    {"peer forget", "SITE", command_peer_forget, 0, "Remove a site from every shared volume"},
    {"key show", "", command_key_show, 0, "Show this site's key, and those of its peers"},
    {"key rotate", "", command_key_rotate, OPTION(FORCE), "Replace it; peers follow by themselves"},
    {"key reset", "", command_key_reset, OPTION(FORCE), "Replace it by one that no peer knows"},
    {"offline", "", command_offline, 0, "Cut all links to other sites"},
    {"online", "", command_online, 0, "Restore them"},
    {"sync", "[VOL]", command_sync, 0, "Exchange changes with every reachable site, and wait"},
    {"digest", "VOL", command_digest, 0, "Print a hash that is equal at converged sites"},
    {"conflicts", "[VOL]", command_conflicts, OPTION(ALL), "List open conflicts and orphans"},
    {"resolve", "ID...", command_resolve, RESOLVE_OPTIONS, "Settle conflicts, for all sites"},
    {"resolvers list", "[PLACE]", command_resolvers_list, 0, "Show the rules that are in force"},
    {"resolvers check", "[PLACE]", command_resolvers_check, 0, "Find the errors in rule files"},
    {"resolvers explain", "PLACE", command_resolvers_explain, 0,
     "Show which rules would fire for a file"},
    {"ls", "PLACE", command_ls, OPTION(LONG), "List a directory"},
    {"cat", "PLACE", command_cat, 0, "Print a file"},
    {"stat", "PLACE", command_stat, 0, "Show a file's attributes and version vectors"},
    {"history", "PLACE", command_history, 0, "List a file's earlier versions"},
    {"restore", "PLACE", command_restore, OPTION(VERSION) | OPTION(AT),
     "Bring back a file, or a whole tree"},
    {"pin", "PLACE", command_pin, 0, "Store a tree or a pattern here, for offline use"},
    {"unpin", "PLACE", command_unpin, 0, "Stop storing it, once another site does"},
    {"pins", "VOL", command_pins, 0, "Show what is stored here, and what only one site holds"},
    {"import", "SOURCE PLACE", command_import, 0, "Copy in a directory, a file or an nfs:// URL"},
    {"export", "PLACE DIR", command_export, 0, "Copy out, into a new or empty directory"},
    {"mail test", "ADDRESS", command_mail_test, 0,
     "Send one message, and show the server's answer"},
    {"fsck", "", command_fsck, OPTION(REPAIR), "Check the structure and every block's hash"},
    {"backup", "DIR", command_backup, 0, "Copy the running site as of one moment"},
    {"forecast", "", command_forecast, FORECAST_OPTIONS, "Predict conflict rates; needs no daemon"},
    {NULL, NULL, NULL, 0, NULL},
};

static const struct command_row *find_command(const char *name)
{
    for (const struct command_row *command = command_rows; command->name != NULL; command++) {
        if (strcmp(command->name, name) == 0) {
            return command;
        }
    }
    return NULL;
}

static bool is_group(const char *word)
{
    g_autofree char *prefix = g_strconcat(word, " ", NULL);
    for (const struct command_row *command = command_rows; command->name != NULL; command++) {
        if (g_str_has_prefix(command->name, prefix)) {
            return true;
        }
    }
    return false;
}

/* Takes the command's name off the front of the words. */
static char *take_name(GPtrArray *words)
{
    if (words->len == 0) {
        return g_strdup("");
    }
    const char *first = g_ptr_array_remove_index(words, 0);
    const char *second =
        is_group(first) && words->len > 0 ? g_ptr_array_remove_index(words, 0) : NULL;
    return g_strjoin(" ", first, second, NULL);
}

static bool refuse_name(const char *name, GError **error)
{
    if (*name == '\0') {
        return error_set(error, ERROR_USAGE, "no command given; `banyan --help` lists them");
    }
    if (is_group(name)) {
        return error_set(error, ERROR_USAGE,
                         "`%s` needs a second word; `banyan %s --help` lists them", name, name);
    }
    struct spelling spelling = {.typed = name};
    for (const struct command_row *command = command_rows; command->name != NULL; command++) {
        spelling_offer(&spelling, command->name);
    }
    return error_set(error, ERROR_USAGE,
                     "unknown command '%s'; the nearest is `%s`, and `banyan --help` lists all",
                     name, spelling.nearest);
}

static bool check_options(const struct command_row *command, const GArray *options, GError **error)
{
    for (guint index = 0; index < options->len; index++) {
        enum option_key key = g_array_index(options, struct given_option, index).key;
        if (((command->options | OPTIONS_GLOBAL) >> key & 1) == 0) {
            return error_set(error, ERROR_USAGE, "`%s` takes no %s; see `banyan %s --help`",
                             command->name, option_rows[key].name, command->name);
        }
    }
    return true;
}

static bool check_words(const struct command_row *command, guint count, GError **error)
{
    g_auto(GStrv) wanted = g_strsplit(command->words, " ", -1);
    guint most = g_strv_length(wanted);
    bool lacks = count < most && wanted[count][0] != '[';
    if (lacks || (count > most && !g_str_has_suffix(command->words, "..."))) {
        return error_set(error, ERROR_USAGE, "too %s arguments; write `banyan %s%s%s`",
                         lacks ? "few" : "many", command->name, most > 0 ? " " : "",
                         command->words);
    }
    return true;
}

bool commands_dispatch(struct invocation *invocation, GError **error)
{
    bool explains = invocation_option(invocation, OPTION_HELP) != NULL;
    if (g_strcmp0(invocation_word(invocation, 0), "help") == 0) {
        g_ptr_array_remove_index(invocation->words, 0);
        explains = true;
    }
    g_autofree char *name = take_name(invocation->words);
    if (explains && (*name == '\0' || is_group(name))) {
        help_list(name);
        return true;
    }
    const struct command_row *command = find_command(name);
    if (command == NULL) {
        return refuse_name(name, error);
    }
    if (explains) {
        help_explain(command);
        return true;
    }
    return check_options(command, invocation->options, error) &&
           check_words(command, invocation->words->len, error) && command->run(invocation, error);
}
