#include "tests/support/command.h"

#include "tests/support/daemon.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define RUN_LIMIT (300 * G_TIME_SPAN_SECOND)

struct command {
    const char *line;
    GPid pid;
    int out;
    int err;
    bool ended;
    int status;
};

const char *command_program(void)
{
    const char *path = g_getenv("BANYAN");
    return scratch_keep(g_canonicalize_filename(path != NULL ? path : "banyan", NULL), g_free);
}

static void die_with_parent(void *unused G_GNUC_UNUSED)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

static void release_command(void *value)
{
    struct command *command = value;
    if (command->pid > 0 && !command->ended) {
        kill(command->pid, SIGKILL);
        waitpid(command->pid, NULL, 0);
    }
    close(command->out);
    close(command->err);
    g_free(command);
}

struct command *command_start(const char *const *words)
{
    const char *line = scratch_keep(g_strjoinv(" ", (char **)words), g_free);
    struct command *command = scratch_keep(g_new0(struct command, 1), release_command);
    command->line = line;
    command->out = memfd_create("out", MFD_CLOEXEC);
    command->err = memfd_create("err", MFD_CLOEXEC);

    g_auto(GStrv) variables = g_get_environ();
    variables = g_environ_setenv(variables, "G_SLICE", "always-malloc", FALSE);
    variables = g_environ_setenv(variables, "G_DEBUG", "fatal-criticals", FALSE);
    variables = g_environ_setenv(variables, "UBSAN_OPTIONS", "print_stacktrace=1", FALSE);
    g_autoptr(GError) error = NULL;
    if (!g_spawn_async_with_fds(NULL, (char **)words, variables,
                                G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_SEARCH_PATH, die_with_parent,
                                NULL, &command->pid, -1, command->out, command->err, &error)) {
        test_fail("%s", error->message);
    }
    return command;
}

GPid command_pid(const struct command *command)
{
    return command->pid;
}

bool command_is_running(struct command *command)
{
    int status = 0;
    if (!command->ended && waitpid(command->pid, &status, WNOHANG) == command->pid) {
        command->ended = true;
        command->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
    return !command->ended;
}

static char *read_output(int file, size_t *length)
{
    struct stat status;
    assert_int_equal(fstat(file, &status), 0);
    char *bytes = scratch_keep(g_malloc0(status.st_size + 1), g_free);
    assert_int_equal(pread(file, bytes, status.st_size, 0), status.st_size);
    *length = status.st_size;
    return bytes;
}

char *command_errors(const struct command *command)
{
    size_t length = 0;
    return read_output(command->err, &length);
}

static void release_json(void *value)
{
    json_decref(value);
}

struct outcome command_finish(struct command *command)
{
    int64_t start = g_get_monotonic_time();
    while (command_is_running(command)) {
        int64_t waited = g_get_monotonic_time() - start;
        if (waited > RUN_LIMIT) {
            test_fail("`%s` does not end:\n%s", command->line, command_errors(command));
        }
        g_usleep(CLAMP(waited / 16, G_TIME_SPAN_MILLISECOND, 50 * G_TIME_SPAN_MILLISECOND));
    }
    struct outcome outcome = {.status = command->status, .err = command_errors(command)};
    outcome.out = read_output(command->out, &outcome.out_length);
    outcome.json = scratch_keep(json_loadb(outcome.out, outcome.out_length, 0, NULL), release_json);
    if (strstr(outcome.err, "Sanitizer") != NULL || strstr(outcome.err, "runtime error:") != NULL) {
        test_fail("`%s` tripped a sanitizer:\n%s", command->line, outcome.err);
    }
    return outcome;
}

struct outcome command_run(const char *const *words)
{
    return command_finish(command_start(words));
}

const char *const *command_words(const struct daemon *daemon, const char *const *words)
{
    const char **all = g_new0(const char *, g_strv_length((char **)words) + 4);
    size_t count = 0;
    all[count++] = command_program();
    if (daemon != NULL) {
        all[count++] = "--data";
        all[count++] = daemon->directory;
    }
    while (*words != NULL) {
        all[count++] = *words++;
    }
    return scratch_keep(all, g_free);
}

struct outcome command_expect(int status, const char *const *words)
{
    struct command *command = command_start(words);
    struct outcome outcome = command_finish(command);
    if (outcome.status != status) {
        test_fail("`%s` exited with %d, not %d:\n%s%s", command->line, outcome.status, status,
                  outcome.out, outcome.err);
    }
    const char *line_end = strchr(outcome.err, '\n');
    if (status != 0 && (line_end == NULL || line_end[1] != '\0')) {
        test_fail("`%s` did not fail with one line:\n%s", command->line, outcome.err);
    }
    return outcome;
}

char *command_output(const char *const *words)
{
    return command_expect(0, words).out;
}

json_t *command_json(const char *const *words)
{
    struct outcome outcome = command_expect(0, words);
    if (outcome.json == NULL) {
        test_fail("not JSON: %s", outcome.out);
    }
    return outcome.json;
}

char *command_failure(const char *const *words)
{
    return command_expect(1, words).err;
}

json_t *json_at(json_t *value, const char *path)
{
    g_auto(GStrv) steps = g_strsplit(path, ".", -1);
    for (char **step = steps; *step != NULL; step++) {
        value = json_is_array(value) ? json_array_get(value, g_ascii_strtoull(*step, NULL, 10))
                                     : json_object_get(value, *step);
    }
    return value;
}

static json_t *typed_at(json_t *value, const char *path, json_type type)
{
    json_t *found = json_at(value, path);
    if (found == NULL || json_typeof(found) != type) {
        char *text = scratch_keep(json_dumps(value, JSON_ENCODE_ANY), free);
        test_fail("no value of the right type at %s in %s", path, text != NULL ? text : "nothing");
    }
    return found;
}

const char *json_text_at(json_t *value, const char *path)
{
    return json_string_value(typed_at(value, path, JSON_STRING));
}

int64_t json_number_at(json_t *value, const char *path)
{
    return json_integer_value(typed_at(value, path, JSON_INTEGER));
}
