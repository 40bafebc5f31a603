/* Running `banyan` and other programs. Each is killed if the test's process ends first. */
#ifndef BANYAN_TESTS_SUPPORT_COMMAND_H
#define BANYAN_TESTS_SUPPORT_COMMAND_H

#include "tests/support/scratch.h"

#include <jansson.h>

struct daemon;

struct outcome {
    int status; /* the exit status, or 128 plus the signal */
    char *out;
    size_t out_length;
    char *err;
    json_t *json; /* standard output, or NULL if that is not JSON */
};

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The absolute path of the program under test. */
const char *command_program(void);

/* Runs any program to its end. A sanitizer's report, or five minutes, fail the test. */
struct outcome command_run(const char *const *words);

/* The same in two steps, for work in the background. */
struct command *command_start(const char *const *words);
struct outcome command_finish(struct command *command);
GPid command_pid(const struct command *command);
bool command_is_running(struct command *command);

/* What it has written to standard error so far. */
char *command_errors(const struct command *command);

/* The words of `banyan --data DIR WORDS...`. `daemon` may be NULL, for no --data. */
const char *const *command_words(const struct daemon *daemon, const char *const *words);

/* banyan(daemon, "volume", "list") runs a command, whatever its outcome. */
#define banyan(daemon, ...) command_run(command_words((daemon), WORDS(__VA_ARGS__)))

/* It must succeed. Returns its standard output; or adds --json, and returns that parsed. */
#define banyan_ok(daemon, ...) command_output(command_words((daemon), WORDS(__VA_ARGS__)))
#define banyan_json(daemon, ...) command_json(command_words((daemon), WORDS("--json", __VA_ARGS__)))
char *command_output(const char *const *words);
json_t *command_json(const char *const *words);

/* It must exit with status 1 and one line on standard error, which is returned. */
#define banyan_fails(daemon, ...) command_failure(command_words((daemon), WORDS(__VA_ARGS__)))
char *command_failure(const char *const *words);

/* Fails the test on any other status, and unless a failure is told in exactly one line. */
struct outcome command_expect(int status, const char *const *words);

/* Follows keys and indexes, as in "volumes.0.name". NULL if it leads nowhere. */
json_t *json_at(json_t *value, const char *path);

/* These fail the test unless the path leads to a value of the right type. */
const char *json_text_at(json_t *value, const char *path);
int64_t json_number_at(json_t *value, const char *path);

#endif
