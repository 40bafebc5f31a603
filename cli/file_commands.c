/* Looking into a volume without mounting it. */
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/reader.h"

#include <stdio.h>
#include <sys/stat.h>

static bool has_type(const json_t *entry, const char *type)
{
    return g_strcmp0(wire_text(entry, "type"), type) == 0;
}

static char *spell_mode(json_t *entry)
{
    struct attributes attributes;
    wire_to_attributes(entry, &attributes);
    char *text = g_strdup("?rwxrwxrwx");
    text[0] = "?-dbclsp"[attributes.type];
    for (int bit = 0; bit < 9; bit++) {
        if ((attributes.mode & (S_IRUSR >> bit)) == 0) {
            text[1 + bit] = '-';
        }
    }
    for (int bit = 0; bit < 3; bit++) {
        char *execute = &text[3 + 3 * bit];
        if ((attributes.mode & (S_ISUID >> bit)) != 0) {
            *execute = (*execute == 'x' ? "sst" : "SST")[bit];
        }
    }
    return text;
}

static void present_details(json_t *entries)
{
    struct table *table = table_new("", NULL);
    size_t index = 0;
    json_t *entry = NULL;
    json_array_foreach (entries, index, entry) {
        table_row(table);
        table_take(table, spell_mode(entry));
        table_number(table, wire_number(entry, "links"));
        table_number(table, wire_number(entry, "uid"));
        table_number(table, wire_number(entry, "gid"));
        table_number(table, wire_number(entry, "size"));
        table_take(table, spell_time(wire_text(entry, "mtime")));
        table_take(table,
                   g_strjoin(" -> ", wire_text(entry, "name"), wire_text(entry, "target"), NULL));
    }
    table_print(table);
}

static void present_names(json_t *entries)
{
    size_t index = 0;
    json_t *entry = NULL;
    json_array_foreach (entries, index, entry) {
        g_autofree char *name = wire_to_name(json_object_get(entry, "name"));
        output_line("%s", name);
    }
}

static bool collect(void *entries, json_t *entry, GBytes *content G_GNUC_UNUSED,
                    GError **error G_GNUC_UNUSED)
{
    g_ptr_array_add(entries, json_incref(entry));
    return true;
}

static int compare_entries(const void *left, const void *right)
{
    return strcmp(wire_text(*(json_t *const *)left, "name"),
                  wire_text(*(json_t *const *)right, "name"));
}

bool command_ls(const struct invocation *invocation, GError **error)
{
    json_auto_t *found = reader_find(invocation, invocation_word(invocation, 0), error);
    if (found == NULL) {
        return false;
    }
    g_autoptr(GPtrArray) entries = g_ptr_array_new();
    bool listed = has_type(found, "directory")
                      ? reader_list(invocation, found, false, collect, entries, error)
                      : collect(entries, found, NULL, error);
    g_ptr_array_sort(entries, compare_entries);
    json_auto_t *sorted = json_array();
    for (guint index = 0; index < entries->len; index++) {
        json_array_append_new(sorted, entries->pdata[index]);
    }
    bool detailed = invocation_option(invocation, OPTION_LONG) != NULL;
    return listed &&
           api_present(invocation, json_incref(sorted), detailed ? present_details : present_names);
}

static bool print_piece(void *context, uint64_t offset, const uint8_t *bytes, size_t length,
                        GError **error)
{
    static const uint8_t zeros[64 * 1024];
    uint64_t *printed = context;
    while (*printed < offset && !ferror(stdout)) {
        *printed += fwrite(zeros, 1, MIN(offset - *printed, sizeof zeros), stdout);
    }
    if (length > 0) {
        *printed += fwrite(bytes, 1, length, stdout);
    }
    return output_flush(error);
}

bool command_cat(const struct invocation *invocation, GError **error)
{
    const char *place = invocation_word(invocation, 0);
    json_auto_t *found = reader_find(invocation, place, error);
    if (found == NULL) {
        return false;
    }
    if (!has_type(found, "file")) {
        return error_set(error, EINVAL, "%s is a %s, not a file; look at it with `banyan ls -l`",
                         place, wire_text(found, "type"));
    }
    uint64_t printed = 0;
    return reader_read(invocation, found, print_piece, &printed, error);
}
