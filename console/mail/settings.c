#include "console/mail/settings.h"

#include "base/address.h"
#include "console/mail/addresses.h"
#include "console/mail/edit.h"
#include "console/mail/mailbox.h"
#include "console/wire.h"
#include "replica/ids.h"

#include <arpa/inet.h>
#include <string.h>

#define PREFIX "mail."
#define IMPLICIT_TLS_PORT 465

bool mail_check_server(const char *text, GError **error)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    if (*text == '\0') {
        return true;
    }
    if (!address_split(text, &host, &port, error)) {
        return false;
    }
    /* libesmtp takes the first colon for the start of the port. */
    if (strchr(host, ':') != NULL) {
        return error_set(error, EINVAL, "'%s' is an IPv6 address; write the server's name", text);
    }
    return (port != IMPLICIT_TLS_PORT && port != 0) ||
           error_set(error, EINVAL,
                     "port %u does not speak SMTP with STARTTLS; write 587, or 25 for a relay",
                     port);
}

bool mail_check_address(const char *text, GError **error)
{
    g_autofree char *address = *text != '\0' ? mailbox_parse(text, error) : g_strdup("");
    return address != NULL;
}

bool mail_check_domain(const char *text, GError **error)
{
    g_autofree char *domain = *text != '\0' ? mailbox_parse_domain(text, error) : g_strdup("");
    return domain != NULL;
}

static const char *text_of(const struct config *config, const char *key)
{
    const char *text = config_value_of(config, key)->text;
    return *text != '\0' ? text : NULL;
}

/* No lookup: whoever answers for a name must not be able to turn TLS off. */
static bool is_loopback(const char *server)
{
    g_autofree char *host = g_strndup(server, strcspn(server, ":"));
    struct address address = {.v4.sin_family = AF_INET};
    return g_ascii_strcasecmp(host, "localhost") == 0 ||
           (inet_pton(AF_INET, host, &address.v4.sin_addr) == 1 && address_is_loopback(&address));
}

static void take_password(struct mail_settings *settings, const char *directory, GError **error)
{
    g_autofree char *path = g_build_filename(directory, PASSWORD_FILE, NULL);
    g_autoptr(GPtrArray) lines = edit_read_lines(path, error);
    if (lines != NULL && lines->len > 0 && *(char *)lines->pdata[0] != '\0') {
        settings->password = g_strdup(lines->pdata[0]);
    } else if (settings->user != NULL) {
        error_set(error, EINVAL, "mail.user has no password; put it in %s, and send SIGHUP", path);
    }
}

static void take_server(struct mail_settings *settings, const char *directory,
                        const struct config *config)
{
    const char *tls = text_of(config, "mail.tls");
    const char *ca_file = text_of(config, "mail.ca_file");
    settings->server = g_strdup(text_of(config, "mail.server"));
    settings->user = g_strdup(text_of(config, "mail.user"));
    if (ca_file != NULL) {
        settings->ca_file =
            g_build_filename(g_path_is_absolute(ca_file) ? "/" : directory, ca_file, NULL);
    }
    bool is_local = settings->server != NULL && is_loopback(settings->server);
    settings->uses_tls = strcmp(tls, "auto") == 0 ? !is_local : strcmp(tls, "required") == 0;

    g_autoptr(GError) error = NULL;
    if (settings->server == NULL) {
        error_set(&error, EINVAL, "mail is not set up; set mail.server to HOST:PORT");
    } else if (settings->user != NULL && !settings->uses_tls && !is_local) {
        error_set(&error, EINVAL,
                  "the password of mail.user would cross the network unencrypted; set mail.tls to "
                  "required");
    }
    take_password(settings, directory, &error);
    settings->problem = error != NULL ? g_strdup(error->message) : NULL;
}

static void take_addresses(struct mail_settings *settings, const struct mail_services *services,
                           const struct config *config)
{
    const char *from = config_value_of(config, "mail.from")->text;
    settings->admin = mailbox_parse(config_value_of(config, "mail.admin")->text, NULL);
    settings->domain = mailbox_parse_domain(config_value_of(config, "mail.domain")->text, NULL);
    settings->from = mailbox_parse(from, NULL);
    settings->from_name = mailbox_name(from);
    if (settings->from == NULL) {
        g_autofree char *host = mailbox_parse_domain(g_get_host_name(), NULL);
        const char *domain = settings->domain != NULL ? settings->domain : host;
        settings->from = g_strconcat("banyan@", domain != NULL ? domain : "localhost", NULL);
    }
    if (settings->from_name == NULL) {
        settings->from_name = g_strconcat("Banyan at ", site_name(services->site), NULL);
    }
    settings->address_problems = json_array();
    settings->addresses = addresses_read(services->directory, settings->address_problems);
}

static json_t *spell_settings(const struct config *config)
{
    json_t *spelled = json_object();
    for (size_t index = 0; index < config->count; index++) {
        const char *key = config->settings[index].key;
        if (g_str_has_prefix(key, PREFIX)) {
            json_object_set_new(spelled, key + strlen(PREFIX),
                                wire_from_name(config->values[index].text));
        }
    }
    return spelled;
}

struct mail_settings *mail_settings_new(const struct mail_services *services,
                                        const struct config *config)
{
    struct mail_settings *settings = g_atomic_rc_box_new0(struct mail_settings);
    settings->delay = config_value_of(config, "mail.delay")->number;
    settings->grace = config_value_of(config, "mail.grace")->number;
    settings->timeout = config_value_of(config, "mail.timeout")->number;
    settings->peer_away = config_value_of(config, "mail.peer_away")->number;
    settings->spelled = spell_settings(config);
    take_server(settings, services->directory, config);
    take_addresses(settings, services, config);
    return settings;
}

struct mail_settings *mail_settings_ref(struct mail_settings *settings)
{
    return g_atomic_rc_box_acquire(settings);
}

static void clear_settings(void *box)
{
    struct mail_settings *settings = box;
    g_free(settings->server);
    g_free(settings->ca_file);
    g_free(settings->user);
    g_free(settings->password);
    g_free(settings->from);
    g_free(settings->from_name);
    g_free(settings->admin);
    g_free(settings->domain);
    g_free(settings->problem);
    json_decref(settings->spelled);
    json_decref(settings->addresses);
    json_decref(settings->address_problems);
}

void mail_settings_unref(struct mail_settings *settings)
{
    g_atomic_rc_box_release_full(settings, clear_settings);
}

char *mail_settings_address(const struct mail_settings *settings, const struct site *site,
                            uint32_t uid)
{
    uint32_t local = site_local_id(site, ID_USER, uid);
    g_autofree char *name = addresses_user_name(local);
    const char *mapped = addresses_find(settings->addresses, local, name);
    if (mapped != NULL || name == NULL || settings->domain == NULL) {
        return g_strdup(mapped);
    }
    g_autofree char *address = g_strconcat(name, "@", settings->domain, NULL);
    return mailbox_parse(address, NULL);
}
