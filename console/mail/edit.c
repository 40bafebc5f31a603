#include "console/mail/edit.h"

#include "base/config.h"
#include "base/decode.h"
#include "base/file.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

GPtrArray *edit_read_lines(const char *path, GError **error)
{
    g_autoptr(GError) failure = NULL;
    g_auto(GStrv) read = decode_file(path, &failure);
    if (read == NULL && failure->code != ENOENT) {
        error_set(error, failure->code, "%s", failure->message);
        return NULL;
    }
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);
    for (char **line = read; line != NULL && *line != NULL; line++) {
        if (**line != '\0' || line[1] != NULL) {
            g_ptr_array_add(lines, g_strdup(*line));
        }
    }
    return lines;
}

bool edit_write_lines(const char *path, const GPtrArray *lines, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    for (guint index = 0; index < lines->len; index++) {
        g_string_append_printf(text, "%s\n", (const char *)lines->pdata[index]);
    }
    g_autofree char *target = realpath(path, NULL);
    struct stat old;
    mode_t mode = stat(path, &old) == 0 ? old.st_mode & 0777 : 0600;
    return file_write_durably(target != NULL ? target : path, text->str, text->len, mode, error);
}

/* The name in a [section] line, spelled as in keys; or NULL for another line. */
static char *section_of(const char *line)
{
    g_autofree char *name = *line == '[' ? g_strndup(line + 1, strcspn(line + 1, "]")) : NULL;
    return name != NULL ? config_spell_key(name) : NULL;
}

static bool assigns(const char *line, const char *section, const char *key)
{
    size_t length = strcspn(line, "=:");
    if (*line == '#' || *line == ';' || line[length] == '\0') {
        return false;
    }
    g_autofree char *left = g_strndup(line, length);
    g_autofree char *name = config_spell_key(left);
    g_autofree char *whole = g_strconcat(section, ".", name, NULL);
    return strcmp(name, key) == 0 || strcmp(whole, key) == 0;
}

void edit_set_key(GPtrArray *lines, const char *section, const char *name, const char *value)
{
    g_autofree char *key = g_strconcat(section, ".", name, NULL);
    g_autofree char *current = g_strdup("");
    guint after_section = 0;
    guint old_place = 0;
    for (guint index = 0; index < lines->len;) {
        const char *line = lines->pdata[index];
        char *opened = section_of(line);
        if (opened != NULL) {
            g_free(current);
            current = opened;
        }
        bool is_inside = strcmp(current, section) == 0;
        if (opened == NULL && assigns(line, current, key)) {
            g_ptr_array_remove_index(lines, index);
            old_place = is_inside ? index : old_place;
        } else {
            index++;
            after_section = is_inside && *line != '\0' ? index : after_section;
        }
    }
    if (*value == '\0') {
        return;
    }
    if (after_section == 0) {
        if (lines->len > 0) {
            g_ptr_array_add(lines, g_strdup(""));
        }
        g_ptr_array_add(lines, g_strdup_printf("[%s]", section));
        after_section = lines->len;
    }
    g_ptr_array_insert(lines, (gint)(old_place != 0 ? old_place : after_section),
                       g_strdup_printf("%s = %s", name, value));
}
