/* Settings that arrive through the API go into the files that an administrator would edit. */
#include "base/decode.h"
#include "console/mail/edit.h"
#include "console/mail/settings.h"
#include "console/wire.h"

#include <string.h>

#define SECTION "mail"

/* inih reads lines of up to 200 bytes. */
#define VALUE_LENGTH_MAX 180

/* These decide who gets to see the password. */
static const char *const guarded_names[] = {"server", "tls", "ca_file", NULL};

json_t *mail_settings_locked(const struct mail_services *services)
{
    json_auto_t *set = json_object();
    json_t *names = json_array();
    for (char *const *word = services->overrides; *word != NULL; word++) {
        g_autofree char *left = g_strndup(*word, strcspn(*word, "="));
        g_autofree char *key = config_spell_key(left);
        if (g_str_has_prefix(key, SECTION ".") && !wire_flag(set, key)) {
            json_object_set_new(set, key, json_true());
            json_array_append_new(names, json_string(strchr(key, '.') + 1));
        }
    }
    return names;
}

static bool is_locked(const struct mail_services *services, const char *name)
{
    json_auto_t *locked = mail_settings_locked(services);
    for (size_t index = 0; index < json_array_size(locked); index++) {
        if (strcmp(json_string_value(json_array_get(locked, index)), name) == 0) {
            return true;
        }
    }
    return false;
}

static bool is_one_line(const char *text)
{
    for (const char *next = text; *next != '\0'; next++) {
        if (g_ascii_iscntrl(*next)) {
            return false;
        }
    }
    return true;
}

struct change {
    const struct mail_services *services;
    struct config *config;
    GPtrArray *lines;
    bool may_redirect; /* no stored password would follow to another server */
};

static bool change_key(struct change *change, const char *name, const char *text, GError **error)
{
    g_autofree char *key = g_strconcat(SECTION ".", name, NULL);
    g_autofree char *value = decode_unquote(g_strdup(text));
    const struct config_value *present = config_value_of(change->config, key);
    const char *fallback = change->config->settings[present - change->config->values].fallback;
    g_autofree char *before = g_strdup(present->text);
    if (!is_one_line(value) || strlen(value) > VALUE_LENGTH_MAX ||
        value[config_length_before_comment(value, "#;")] != '\0') {
        return error_set(error, EINVAL,
                         "%s: the file cannot hold this value; write up to %d bytes on one line, "
                         "with no '#' or ';' at the start of a word",
                         key, VALUE_LENGTH_MAX);
    }
    if (!config_set(change->config, key, *value != '\0' ? value : fallback, error)) {
        return false;
    }
    if (strcmp(before, present->text) == 0) {
        return true;
    }
    if (is_locked(change->services, name)) {
        return error_set(error, EINVAL, "%s is fixed by --set; restart the daemon without it", key);
    }
    if (!change->may_redirect && g_strv_contains(guarded_names, name)) {
        return error_set(error, EINVAL,
                         "%s decides who gets the stored password; give the password again", key);
    }
    edit_set_key(change->lines, SECTION, name, value);
    return true;
}

static bool write_password(const struct mail_services *services, const char *password,
                           GError **error)
{
    g_autofree char *path = g_build_filename(services->directory, PASSWORD_FILE, NULL);
    g_autofree char *trimmed = decode_trim(g_strdup(password));
    if (!is_one_line(password) || strcmp(trimmed, password) != 0) {
        return error_set(error, EINVAL,
                         "the file cannot hold this password; write one line, with no space at "
                         "either end");
    }
    g_autoptr(GPtrArray) lines = g_ptr_array_new();
    g_ptr_array_add(lines, trimmed);
    return edit_write_lines(path, lines, error);
}

bool mail_settings_change(const struct mail_services *services, json_t *changes, GError **error)
{
    g_autofree char *path = g_build_filename(services->directory, services->settings_file, NULL);
    g_autoptr(config_t) config = services->load(services->directory, services->overrides, error);
    g_autoptr(GPtrArray) lines = config != NULL ? edit_read_lines(path, error) : NULL;
    if (lines == NULL) {
        return false;
    }
    g_autoptr(mail_settings_t) stored = mail_settings_new(services, config);
    const char *password = wire_text(changes, "password");
    struct change change = {services, config, lines, password != NULL || stored->password == NULL};
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (changes, name, value) {
        g_autofree char *text = wire_to_name(value);
        if (strcmp(name, "password") != 0 && !change_key(&change, name, text, error)) {
            return false;
        }
    }
    return (password == NULL || write_password(services, password, error)) &&
           edit_write_lines(path, lines, error);
}
