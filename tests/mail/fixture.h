/* A real SMTP server, and sites that send to it. The volume is always "home". */
#ifndef BANYAN_TESTS_MAIL_FIXTURE_H
#define BANYAN_TESTS_MAIL_FIXTURE_H

#include "tests/support/harness.h"

#define PASSWORD "s3cret #pässword"

/* Users that every site's map knows, and one that none does. */
enum {
    ALICE = 61001,
    BOB = 61002,
    CAROL = 61003,
    STRANGER = 61009,
};

enum smtp_port {
    PORT_SECURE,    /* STARTTLS with a trusted certificate for localhost, and AUTH */
    PORT_PLAIN,     /* neither */
    PORT_UNTRUSTED, /* a certificate for localhost that nobody vouches for */
    PORT_MISNAMED,  /* a trusted certificate for another name */
    PORTS,
};

struct smtp {
    const char *directory;
    const char *ca_file;
    int ports[PORTS];
    struct command *process;
    int messages_read;
};

struct smtp *smtp_start(void);
void smtp_down(struct smtp *smtp);
void smtp_up(struct smtp *smtp);
const char *smtp_address(const struct smtp *smtp, enum smtp_port port);

/* As smtp_server.py describes; "" for none. */
void smtp_fault(const struct smtp *smtp, const char *fault);

/* How often clients have taken a step, such as "RCPT". */
int smtp_steps(const struct smtp *smtp, const char *step);

/* Waits for the next message, and checks that it is well formed. */
json_t *smtp_next(struct smtp *smtp);

/* Waits for as many messages as there are addresses, one for each, and returns them in that order.
 */
#define smtp_expect(smtp, ...) smtp_expect_each((smtp), WORDS(__VA_ARGS__))
json_t *smtp_expect_each(struct smtp *smtp, const char *const *addresses);

/* A site, not yet started, that sends over TLS with AUTH. `more` is further lines of [mail]. */
struct daemon *site_with_mail(const char *name, const struct smtp *smtp, const char *more);

/* Creates the volume at `founder`, open to all users. */
void found_home(struct daemon *founder);
void join_home(struct daemon *host, struct daemon *guest);
struct nfs_context *home_as(const struct daemon *daemon, int uid);

/* Calls to the API. `parameters` is taken, and may be NULL. The first two must succeed. */
json_t *get(const struct daemon *daemon, const char *route);
json_t *post(const struct daemon *daemon, const char *route, json_t *parameters);
const char *post_fails(const struct daemon *daemon, const char *route, json_t *parameters);

/* {KEY: VALUE, ...} of strings. */
#define strings(...) strings_of(WORDS(__VA_ARGS__))
json_t *strings_of(const char *const *words);

/* The states of the messages in the queue, with a space between them. */
const char *queue_at(const struct daemon *daemon);
#define WAIT_FOR_QUEUE(daemon, states) WAIT_UNTIL(strcmp(queue_at(daemon), (states)) == 0)

/* The site that `daemon` takes to be responsible, or "". */
const char *responsible_at(const struct daemon *daemon);

/* Cuts `other` off, has each user write the path at one site, and lets the sites meet again. */
void make_conflict(struct daemon *one, int one_uid, struct daemon *other, int other_uid,
                   const char *path);
void reconnect(struct daemon *daemon);

/*
 * Shows that nothing more is on its way. A fresh conflict of CAROL's makes the responsible site go
 * through all that is due, and its message must be the only one.
 */
void assert_no_more_mail(struct smtp *smtp, struct daemon *one, struct daemon *other);

#define assert_lacks(text, part) assert_null(strstr((text), (part)))

/* Each runs the tests of one file. */
int run_delivery_tests(void);
int run_settings_tests(void);
int run_conflict_tests(void);
int run_takeover_tests(void);
int run_notice_tests(void);

#endif
