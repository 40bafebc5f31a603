#include "console/mail/addresses.h"

#include "base/config.h"
#include "base/decode.h"
#include "console/mail/edit.h"
#include "console/mail/mailbox.h"
#include "console/wire.h"

#include <pwd.h>
#include <string.h>

/* As in a table, an INI file, /etc/aliases or a spreadsheet's export. */
#define SEPARATORS " \t=:,;|"
#define PASSWD_BYTES 16384

char *addresses_user_name(uint32_t uid)
{
    char buffer[PASSWD_BYTES];
    struct passwd entry;
    struct passwd *found = NULL;
    getpwuid_r(uid, &entry, buffer, PASSWD_BYTES, &found);
    return found != NULL ? g_strdup(found->pw_name) : NULL;
}

static bool user_exists(const char *name)
{
    char buffer[PASSWD_BYTES];
    struct passwd entry;
    struct passwd *found = NULL;
    getpwnam_r(name, &entry, buffer, PASSWD_BYTES, &found);
    return found != NULL;
}

/* A uid without leading zeros, or a name in lower case. */
static char *spell_user(const char *user)
{
    guint64 uid = 0;
    return g_ascii_string_to_unsigned(user, 10, 0, UINT32_MAX, &uid, NULL)
               ? g_strdup_printf("%" G_GUINT64_FORMAT, uid)
               : g_ascii_strdown(user, -1);
}

static bool check_user(const char *user, GError **error)
{
    g_autofree char *spelled = spell_user(user);
    return g_ascii_string_to_unsigned(user, 10, 0, UINT32_MAX, NULL, NULL) || user_exists(user) ||
           user_exists(spelled) ||
           error_set(error, EINVAL, "this machine has no user '%s'; write a user's name or a uid",
                     user);
}

/* Free both with g_free. `user` is NULL for a line that says nothing. */
struct fields {
    char *user;
    char *address;
};

static struct fields split_line(const char *line)
{
    g_autofree char *text = g_strndup(line, config_length_before_comment(line, "#"));
    g_autofree char *plain = g_utf8_make_valid(*text != ';' ? text : "", -1);
    g_autoptr(GString) spaced = g_string_new(plain);
    g_string_replace(spaced, "\u00a0", " ", 0);
    while (spaced->len > 0 && strchr(SEPARATORS, spaced->str[spaced->len - 1]) != NULL) {
        g_string_truncate(spaced, spaced->len - 1);
    }
    const char *start = spaced->str + strspn(spaced->str, SEPARATORS);
    const char *end = start + strcspn(start, SEPARATORS);
    if (*start == '\0') {
        return (struct fields){0};
    }
    return (struct fields){decode_unquote(g_strndup(start, end - start)),
                           decode_unquote(g_strdup(end + strspn(end, SEPARATORS)))};
}

/* A spreadsheet's export starts with the names of its columns. */
static bool is_heading(const json_t *map, const char *text)
{
    g_autofree char *word = g_ascii_strdown(text, -1);
    return json_object_size(map) == 0 && strchr(word, '@') == NULL &&
           (g_str_has_suffix(word, "address") || g_str_has_suffix(word, "mail"));
}

/* A name that is unknown is kept all the same: the directory service may only be down. */
static bool add_line(json_t *map, const char *line, GError **error)
{
    struct fields fields = split_line(line);
    g_autofree char *user = fields.user;
    g_autofree char *text = fields.address;
    if (user == NULL || is_heading(map, text)) {
        return true;
    }
    if (strchr(text, '@') == NULL) {
        return error_set(error, EINVAL, "cannot read '%s'; write a user, then a mail address",
                         line);
    }
    g_autofree char *address = mailbox_parse(text, error);
    if (address == NULL) {
        return false;
    }
    g_autofree char *key = spell_user(user);
    json_object_set_new(map, key, json_string(address));
    return check_user(user, error);
}

json_t *addresses_read(const char *directory, json_t *problems)
{
    json_t *map = json_object();
    g_autofree char *path = g_build_filename(directory, ADDRESSES_FILE, NULL);
    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) lines = edit_read_lines(path, &failure);
    if (lines == NULL) {
        json_array_append_new(problems, wire_from_name(failure->message));
    }
    for (guint index = 0; lines != NULL && index < lines->len; index++) {
        g_autoptr(GError) error = NULL;
        if (!add_line(map, lines->pdata[index], &error)) {
            g_prefix_error(&error, "%s:%u: ", path, index + 1);
            json_array_append_new(problems, wire_from_name(error->message));
        }
    }
    return map;
}

const char *addresses_find(const json_t *map, uint32_t uid, const char *name)
{
    g_autofree char *number = g_strdup_printf("%u", uid);
    g_autofree char *folded = g_ascii_strdown(name != NULL ? name : "", -1);
    const char *address = wire_text(map, number);
    return address != NULL || name == NULL ? address : wire_text(map, folded);
}

static bool is_line_of(const char *line, const char *key)
{
    struct fields fields = split_line(line);
    g_autofree char *user = fields.user;
    g_autofree char *spelled = user != NULL ? spell_user(user) : NULL;
    g_free(fields.address);
    return g_strcmp0(spelled, key) == 0;
}

/* The line that reads back as this user and address, or NULL. */
static char *make_line(const char *user, const char *text, GError **error)
{
    g_autofree char *address = check_user(user, error) ? mailbox_parse(text, error) : NULL;
    if (address == NULL) {
        return NULL;
    }
    if (strpbrk(user, SEPARATORS) != NULL) {
        error_set(error, EINVAL, "the map cannot hold the name '%s'; write the uid", user);
        return NULL;
    }
    return g_strdup_printf(g_ascii_isalnum(*address) ? "%s %s" : "%s <%s>", user, address);
}

bool addresses_write(const char *directory, const char *user, const char *address, GError **error)
{
    g_autofree char *path = g_build_filename(directory, ADDRESSES_FILE, NULL);
    g_autofree char *name = decode_trim(g_strdup(user));
    g_autofree char *key = spell_user(name);
    g_autofree char *line = *address != '\0' ? make_line(name, address, error) : NULL;
    if (*address != '\0' && line == NULL) {
        return false;
    }
    g_autoptr(GPtrArray) lines = edit_read_lines(path, error);
    if (lines == NULL) {
        return false;
    }
    guint place = lines->len;
    for (guint index = lines->len; index-- > 0;) {
        if (is_line_of(lines->pdata[index], key)) {
            g_ptr_array_remove_index(lines, index);
            place = index;
        }
    }
    if (line != NULL) {
        g_ptr_array_insert(lines, (gint)place, g_steal_pointer(&line));
    }
    return edit_write_lines(path, lines, error);
}
