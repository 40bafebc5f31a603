/* The table of commands, from which they are found, checked and explained. */
#ifndef BANYAN_CLI_COMMANDS_H
#define BANYAN_CLI_COMMANDS_H

#include "cli/invocation.h"

/* The number of words and the options are already checked against the table. */
typedef bool command_handler(const struct invocation *invocation, GError **error);

struct command_row {
    const char *name;  /* one word or two */
    const char *words; /* such as "VOL [DIR]" or "ID..." */
    command_handler *run;
    uint64_t options;
    const char *summary;
};

/* Ends with a row without a name. */
extern const struct command_row command_rows[];

/* Runs the command that the first words name, or explains it. */
bool commands_dispatch(struct invocation *invocation, GError **error);

/* help.c. `group` is a first word such as "peer", or "" for all commands. */
void help_list(const char *group);
void help_explain(const struct command_row *command);

/* serve.c, status.c, mount.c, import.c and export.c */
command_handler command_serve, command_status, command_mount, command_import, command_export;

/* doctor/doctor.c */
command_handler command_doctor;

/* forecast.c */
command_handler command_forecast;

/* console_command.c */
command_handler command_console;

/* resolver_commands.c */
command_handler command_resolvers_list, command_resolvers_check, command_resolvers_explain;

/* volume_commands.c */
command_handler command_volume_create, command_volume_list, command_volume_set,
    command_volume_leave, command_digest, command_fsck, command_backup;

/* peer_commands.c */
command_handler command_invite, command_join, command_peer_list, command_peer_set,
    command_peer_pause, command_peer_resume, command_peer_forget, command_offline, command_online,
    command_sync;

/* key_commands.c */
command_handler command_key_show, command_key_rotate, command_key_reset;

/* graft_commands.c */
command_handler command_graft, command_ungraft, command_grafts;

/* file_commands.c, version_commands.c and conflict_commands.c */
command_handler command_ls, command_cat;
command_handler command_stat, command_history, command_restore;
command_handler command_pin, command_unpin, command_pins;
command_handler command_conflicts, command_resolve;

/* mail_commands.c */
command_handler command_mail_test;

#define RESOLVE_OPTIONS                                                                            \
    (OPTION(KEEP) | OPTION(KEEP_BOTH) | OPTION(WITH) | OPTION(RESTORE) | OPTION(DISCARD) |         \
     OPTION(RETRY) | OPTION(UNDO))

#endif
