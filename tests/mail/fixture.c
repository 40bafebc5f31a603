#include "tests/mail/fixture.h"

#include "cli/api.h"

#include <signal.h>

static const char *const certificates[PORTS] = {
    [PORT_SECURE] = "good",
    [PORT_PLAIN] = "",
    [PORT_UNTRUSTED] = "untrusted",
    [PORT_MISNAMED] = "misnamed",
};

static json_t *keep(json_t *value)
{
    return scratch_keep(value, (GDestroyNotify)json_decref);
}

static char *make_certificate(const struct smtp *smtp, enum smtp_port port, const char *host)
{
    const char *stem = scratch_printf("%s/%s", smtp->directory, certificates[port]);
    const char *path = scratch_printf("%s.pem", stem);
    command_output(WORDS("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj",
                         scratch_printf("/CN=%s", certificates[port]), "-addext",
                         scratch_printf("subjectAltName=DNS:%s", host), "-keyout",
                         scratch_printf("%s.key", stem), "-out", path));
    return scratch_read(path, NULL);
}

struct smtp *smtp_start(void)
{
    struct smtp *smtp = scratch_keep(g_new0(struct smtp, 1), g_free);
    smtp->directory = scratch_directory();
    for (int port = 0; port < PORTS; port++) {
        smtp->ports[port] = daemon_reserve_port();
    }
    make_certificate(smtp, PORT_UNTRUSTED, "localhost");
    const char *trusted = scratch_printf("%s%s", make_certificate(smtp, PORT_SECURE, "localhost"),
                                         make_certificate(smtp, PORT_MISNAMED, "mail.example"));
    smtp->ca_file = scratch_write(smtp->directory, "trusted", trusted, -1);
    scratch_write(smtp->directory, "events", "", -1);
    smtp_up(smtp);
    return smtp;
}

static bool is_listening(struct smtp *smtp)
{
    if (!command_is_running(smtp->process)) {
        test_fail("the SMTP server did not start:\n%s", command_errors(smtp->process));
    }
    return strstr(command_errors(smtp->process), "listening") != NULL;
}

void smtp_up(struct smtp *smtp)
{
    const char *top = g_getenv("BANYAN_SOURCE");
    const char *words[3 + PORTS + 1] = {
        "/usr/bin/python3",
        scratch_printf("%s/tests/mail/smtp_server.py", top != NULL ? top : ".."),
        smtp->directory,
    };
    for (int port = 0; port < PORTS; port++) {
        words[3 + port] = scratch_printf("%d:%s", smtp->ports[port], certificates[port]);
    }
    smtp->process = command_start(words);
    WAIT_UNTIL(is_listening(smtp));
}

void smtp_down(struct smtp *smtp)
{
    kill(command_pid(smtp->process), SIGKILL);
    command_finish(smtp->process);
}

const char *smtp_address(const struct smtp *smtp, enum smtp_port port)
{
    return scratch_printf("localhost:%d", smtp->ports[port]);
}

void smtp_fault(const struct smtp *smtp, const char *fault)
{
    assert_true(g_file_set_contents(scratch_printf("%s/fault", smtp->directory), fault, -1, NULL));
}

int smtp_steps(const struct smtp *smtp, const char *step)
{
    const char *events = scratch_read(scratch_printf("%s/events", smtp->directory), NULL);
    g_auto(GStrv) lines = g_strsplit(events, "\n", -1);
    int count = 0;
    for (char **line = lines; *line != NULL; line++) {
        count += strcmp(*line, step) == 0;
    }
    return count;
}

static const char *next_path(const struct smtp *smtp)
{
    return scratch_printf("%s/%d.json", smtp->directory, smtp->messages_read);
}

/* RFC 5322, section 2.1: ASCII, in lines of at most 998 characters that end with CRLF. */
static void assert_well_formed(json_t *message)
{
    const char *raw = json_text_at(message, "raw");
    assert_true(g_str_is_ascii(raw));
    g_auto(GStrv) lines = g_strsplit(raw, "\r\n", -1);
    for (char **line = lines; *line != NULL; line++) {
        assert_in_range(strlen(*line), 0, 998);
        assert_null(strpbrk(*line, "\r\n"));
    }
    assert_int_equal(json_number_at(message, "defects"), 0);
    assert_string_equal(json_text_at(message, "names"),
                        "auto-submitted content-transfer-encoding content-type date from "
                        "message-id mime-version subject to");
    assert_string_equal(json_text_at(message, "headers.to"), json_text_at(message, "to"));
}

json_t *smtp_next(struct smtp *smtp)
{
    const char *path = next_path(smtp);
    WAIT_UNTIL(g_file_test(path, G_FILE_TEST_EXISTS));
    smtp->messages_read++;
    json_t *message = keep(json_load_file(path, 0, NULL));
    if (g_getenv("BANYAN_TEST_LOGS") != NULL) {
        print_error("To: %s\nSubject: %s\n\n%s\n", json_text_at(message, "to"),
                    json_text_at(message, "headers.subject"), json_text_at(message, "body"));
    }
    assert_well_formed(message);
    return message;
}

json_t *smtp_expect_each(struct smtp *smtp, const char *const *addresses)
{
    json_t *by_address = keep(json_object());
    json_t *messages = keep(json_array());
    for (const char *const *address = addresses; *address != NULL; address++) {
        json_t *message = smtp_next(smtp);
        if (!g_strv_contains(addresses, json_text_at(message, "to"))) {
            test_fail("an unexpected message:\n%s", json_text_at(message, "raw"));
        }
        json_object_set(by_address, json_text_at(message, "to"), message);
    }
    for (const char *const *address = addresses; *address != NULL; address++) {
        assert_int_equal(json_array_append(messages, json_object_get(by_address, *address)), 0);
    }
    return messages;
}

struct daemon *site_with_mail(const char *name, const struct smtp *smtp, const char *more)
{
    struct daemon *daemon = daemon_new(name);
    assert_int_equal(g_mkdir_with_parents(daemon->directory, 0700), 0);
    scratch_write(daemon->directory, "banyan.conf",
                  scratch_printf("[mail]\nserver = %s\ntls = required\nca_file = %s\n"
                                 "user = postman\nfrom = %s@sites.example\n"
                                 "admin = admin@example.org\ndelay = 200ms\n%s\n",
                                 smtp_address(smtp, PORT_SECURE), smtp->ca_file, name, more),
                  -1);
    scratch_write(daemon->directory, "mail.password", PASSWORD "\n", -1);
    scratch_write(daemon->directory, "mail.addresses",
                  scratch_printf("%d alice@example.org\n%d bob@example.org\n%d carol@example.org\n",
                                 ALICE, BOB, CAROL),
                  -1);
    return daemon;
}

void found_home(struct daemon *founder)
{
    post(founder, "volumes/create", json_pack("{ss si si}", "volume", "home", "uid", 0, "gid", 0));
    client_chmod(home_as(founder, 0), "/", 0777);
}

void join_home(struct daemon *host, struct daemon *guest)
{
    json_t *invitation = post(host, "invite", strings("volume", "home"));
    post(guest, "join", strings("token", json_text_at(invitation, "token")));
}

struct nfs_context *home_as(const struct daemon *daemon, int uid)
{
    return client_mount_as(daemon, "home", uid, uid);
}

static json_t *call(const struct daemon *daemon, const struct api_request *request)
{
    g_autoptr(GError) error = NULL;
    json_t *reply = api_call(daemon->directory, request, &error);
    if (reply == NULL) {
        test_fail("%s at %s: %s", request->route, daemon->name, error->message);
    }
    return keep(reply);
}

json_t *get(const struct daemon *daemon, const char *route)
{
    return call(daemon, &(struct api_request){.route = route});
}

json_t *post(const struct daemon *daemon, const char *route, json_t *parameters)
{
    return call(daemon,
                &(struct api_request){.route = route, .parameters = parameters, .changes = true});
}

const char *post_fails(const struct daemon *daemon, const char *route, json_t *parameters)
{
    g_autoptr(GError) error = NULL;
    struct api_request request = {.route = route, .parameters = parameters, .changes = true};
    assert_null(api_call(daemon->directory, &request, &error));
    return scratch_printf("%s", error->message);
}

json_t *strings_of(const char *const *words)
{
    json_t *object = json_object();
    for (; *words != NULL; words += 2) {
        json_object_set_new(object, words[0], json_string(words[1]));
    }
    return object;
}

const char *queue_at(const struct daemon *daemon)
{
    json_t *queue = json_at(get(daemon, "mail"), "queue");
    const char *states = "";
    for (size_t index = 0; index < json_array_size(queue); index++) {
        states = scratch_printf("%s%s%s", states, index > 0 ? " " : "",
                                json_text_at(json_array_get(queue, index), "state"));
    }
    return states;
}

const char *responsible_at(const struct daemon *daemon)
{
    const char *name = json_string_value(json_at(get(daemon, "mail"), "volumes.0.responsible"));
    return name != NULL ? name : "";
}

void reconnect(struct daemon *daemon)
{
    post(daemon, "online", NULL);
    post(daemon, "sync", NULL);
}

void make_conflict(struct daemon *one, int one_uid, struct daemon *other, int other_uid,
                   const char *path)
{
    post(other, "offline", NULL);
    client_write_bytes(home_as(one, one_uid), path, "\0one", 4);
    client_write_bytes(home_as(other, other_uid), path, "\0other", 6);
    reconnect(other);
}

void assert_no_more_mail(struct smtp *smtp, struct daemon *one, struct daemon *other)
{
    const char *path = scratch_printf("/last-%d", smtp->messages_read);
    make_conflict(one, CAROL, other, CAROL, path);
    assert_contains(json_text_at(smtp_expect(smtp, "carol@example.org"), "0.headers.subject"),
                    path);
    WAIT_FOR_QUEUE(one, "");
    WAIT_FOR_QUEUE(other, "");
    assert_false(g_file_test(next_path(smtp), G_FILE_TEST_EXISTS));
}
