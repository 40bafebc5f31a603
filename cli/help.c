/* --help, from the tables of commands and options. */
#include "cli/commands.h"
#include "cli/output.h"

static void print_options(uint64_t options)
{
    struct table *table = table_new("  ", NULL);
    for (int key = 0; key < OPTION_COUNT; key++) {
        const struct option_row *row = &option_rows[key];
        if ((options >> key & 1) == 0) {
            continue;
        }
        g_autofree char *names = row->short_name != NULL
                                     ? g_strjoin(", ", row->short_name, row->name, NULL)
                                     : g_strdup(row->name);
        table_row(table);
        table_take(table, g_strjoin(" ", names, row->value, NULL));
        table_text(table, row->help);
    }
    output_line("\nOptions:");
    table_print(table);
}

void help_list(const char *group)
{
    struct table *table = table_new("  ", NULL);
    for (const struct command_row *command = command_rows; command->name != NULL; command++) {
        if (g_str_has_prefix(command->name, group)) {
            table_row(table);
            table_take(table, g_strjoin(" ", command->name, command->words, NULL));
            table_text(table, command->summary);
        }
    }
    output_line("Usage: banyan [--data DIR] [--json] COMMAND");
    output_line("\nAn NFS server whose volumes are replicated, and stay writable offline.");
    output_line("\nCommands:");
    table_print(table);
    print_options(OPTIONS_GLOBAL);
    output_line("\nA PLACE is VOL:/path. `banyan COMMAND --help` lists a command's own options.");
}

void help_explain(const struct command_row *command)
{
    output_line("Usage: banyan %s%s%s [OPTION]...", command->name,
                *command->words != '\0' ? " " : "", command->words);
    output_line("\n%s.", command->summary);
    print_options(command->options | OPTION(DATA) | OPTION(JSON));
}
