/* Why there is no daemon, or would be none after a restart. */
#include "base/address.h"
#include "cli/doctor/doctor.h"
#include "cli/settings.h"

#include <unistd.h>

#define SERVICE_DIRECTORY "/var/lib/banyan"

static struct config *load(const struct checkup *checkup, GError **error)
{
    return settings_load(checkup->invocation->directory, (char *[]){NULL}, error);
}

void doctor_check_settings(struct checkup *checkup)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(config_t) config = load(checkup, &error);
    if (config == NULL && access(checkup->invocation->directory, X_OK) == 0) {
        doctor_report(checkup, FINDING_PROBLEM, "settings", "the daemon cannot start or reload: %s",
                      error->message);
    }
}

static void try_port(struct checkup *checkup, const char *text, const char *purpose)
{
    g_autoptr(GError) error = NULL;
    struct address address;
    int listener =
        address_parse(text, &address, &error) ? address_listen(&address, purpose, &error) : -1;
    if (listener < 0) {
        doctor_report(checkup, FINDING_PROBLEM, "daemon", "%s", error->message);
    } else {
        close(listener);
    }
}

static void try_ports(struct checkup *checkup)
{
    g_autoptr(config_t) config = load(checkup, NULL);
    if (config == NULL) {
        return;
    }
    const struct config_value *peer = &config->values[KEY_PEER_LISTEN];
    try_port(checkup, config->values[KEY_NFS_LISTEN].text, "NFS clients");
    try_port(checkup, peer->number == CONFIG_AUTO ? "0.0.0.0:" PEER_PORT : peer->text, "peers");
    try_port(checkup, config->values[KEY_CONSOLE_LISTEN].text, "the console");
}

void doctor_check_absence(struct checkup *checkup, const GError *failure)
{
    const char *directory = checkup->invocation->directory;
    doctor_report(checkup, FINDING_PROBLEM, "daemon", "%s", failure->message);
    if (failure->code != ENOTCONN) {
        return;
    }
    if (strcmp(directory, SERVICE_DIRECTORY) == 0) {
        doctor_report(checkup, FINDING_NOTE, "daemon",
                      "this is the system's site; see `systemctl status banyan`");
    } else if (access(directory, F_OK) != 0 && access(SERVICE_DIRECTORY, F_OK) == 0) {
        doctor_report(checkup, FINDING_NOTE, "daemon",
                      "for the system's site, run `sudo banyan --data " SERVICE_DIRECTORY
                      " doctor`");
    }
    try_ports(checkup);
}
