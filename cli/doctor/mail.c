/* Why mail does not go. It greets the server, and sends nothing. */
#include "cli/doctor/doctor.h"

#include <stdio.h>
#include <sys/socket.h>

#define REPLY_LINES_MAX 64
#define REPLY_LINE_SIZE 1024

/* All lines of one reply (RFC 5321, section 4.2.1); empty if none came. Free it with g_free. */
static char *read_reply(FILE *server)
{
    GString *reply = g_string_new(NULL);
    char line[REPLY_LINE_SIZE];
    for (int count = 0; count < REPLY_LINES_MAX && fgets(line, sizeof line, server); count++) {
        g_string_append(reply, line);
        if (strlen(line) < 4 || line[3] != '-') {
            break;
        }
    }
    return g_strchomp(g_string_free(reply, FALSE));
}

static char *ask(FILE *server, const char *command)
{
    send(fileno(server), command, strlen(command), MSG_NOSIGNAL);
    return read_reply(server);
}

static bool offers(const char *reply, const char *extension)
{
    g_autofree char *pattern = g_strdup_printf("^250[- ]%s\\b", extension);
    g_autofree char *text = g_utf8_make_valid(reply, -1);
    return g_regex_match_simple(pattern, text, G_REGEX_MULTILINE | G_REGEX_CASELESS, 0);
}

static bool check_dialogue(FILE *server, const json_t *mail, GError **error)
{
    const char *name = wire_text(json_object_get(mail, "settings"), "server");
    g_autofree char *greeting = read_reply(server);
    if (*greeting == '\0') {
        return error_set(error, EPROTO,
                         "%s sends no greeting; if it expects TLS at once, as on port 465, use its "
                         "STARTTLS port, which is usually 587",
                         name);
    }
    if (!g_str_has_prefix(greeting, "220")) {
        return error_set(error, EPROTO, "%s greets with '%.200s'; check mail.server", name,
                         greeting);
    }
    g_autofree char *features = ask(server, "EHLO localhost\r\n");
    g_free(ask(server, "QUIT\r\n"));
    return !wire_flag(mail, "uses_tls") || offers(features, "STARTTLS") ||
           error_set(error, EPROTO,
                     "%s does not offer STARTTLS; use a port that does, or set mail.tls = off on a "
                     "network that you trust",
                     name);
}

static bool check_server(const json_t *mail, GError **error)
{
    int connection = doctor_connect(wire_text(json_object_get(mail, "settings"), "server"), error);
    FILE *server = connection >= 0 ? fdopen(connection, "r") : NULL;
    if (server == NULL) {
        return error_set(error, errno, "cannot read from the server: %s", g_strerror(errno));
    }
    bool is_fit = check_dialogue(server, mail, error);
    (void)fclose(server);
    return is_fit;
}

static void check_delivery(struct checkup *checkup, const json_t *mail)
{
    g_autoptr(GError) error = NULL;
    int64_t failed = wire_number(json_object_get(checkup->status, "mail"), "failed");
    if (!check_server(mail, &error)) {
        doctor_report(checkup, FINDING_PROBLEM, "mail", "%s", error->message);
    } else if (wire_text(mail, "problem") != NULL) {
        doctor_report(checkup, FINDING_PROBLEM, "mail",
                      "%s; once that is mended, try `banyan mail test ADDRESS`",
                      wire_text(mail, "problem"));
    } else if (failed > 0) {
        doctor_report(checkup, FINDING_PROBLEM, "mail",
                      "messages were refused, or have no address; the alerts say what to do");
    } else {
        doctor_report(checkup, FINDING_OK, "mail",
                      "the server answers; `banyan mail test ADDRESS` also tries its certificate "
                      "and the password");
    }
}

void doctor_check_mail(struct checkup *checkup)
{
    g_autoptr(GError) error = NULL;
    json_auto_t *mail = api_get(checkup->invocation, "mail", NULL, &error);
    if (mail == NULL) {
        doctor_report(checkup, FINDING_PROBLEM, "mail", "%s", error->message);
    } else if (!wire_flag(mail, "enabled")) {
        doctor_report(checkup, FINDING_NOTE, "mail",
                      "this site sends none until mail.server is set");
    } else {
        check_delivery(checkup, mail);
    }
}
