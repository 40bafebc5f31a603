#include "resolvers/sandbox/sandbox.h"

#include "base/log.h"
#include "resolvers/sandbox/exchange.h"

#include <sys/eventfd.h>
#include <unistd.h>

#define DEFAULT_MEMORY (UINT64_C(1) << 30)
#define MAX_TYPE 255

struct sandbox {
    char *data_directory;
    struct spawner spawner;
    int stop; /* an eventfd, readable once `stopped` is set */
    gint stopped;
};

struct sandbox *sandbox_new(const char *data_directory)
{
    struct sandbox *sandbox = g_new0(struct sandbox, 1);
    g_autofree char *here = g_get_current_dir();
    sandbox->data_directory = g_path_is_absolute(data_directory)
                                  ? g_strdup(data_directory)
                                  : g_build_filename(here, data_directory, NULL);
    g_mutex_init(&sandbox->spawner.lock);
    sandbox->stop = eventfd(0, EFD_CLOEXEC);
    return sandbox;
}

void sandbox_stop(struct sandbox *sandbox)
{
    g_atomic_int_set(&sandbox->stopped, TRUE);
    eventfd_write(sandbox->stop, 1);
}

void sandbox_free(struct sandbox *sandbox)
{
    if (sandbox != NULL) {
        spawner_clear(&sandbox->spawner);
        close(sandbox->stop);
        g_free(sandbox->data_directory);
        g_free(sandbox);
    }
}

static size_t size_of(GBytes *bytes)
{
    return bytes == NULL ? 0 : g_bytes_get_size(bytes);
}

static size_t input_size(const struct work_request *request)
{
    const struct builtin_input *input = &request->input;
    size_t size = size_of(input->base) + size_of(input->ours) + size_of(input->theirs);
    for (size_t i = 0; i < request->job.file_count; i++) {
        size += size_of(request->job.files[i].bytes);
    }
    return size;
}

static GPtrArray *submit(struct sandbox *sandbox, struct work_request *request, size_t result_count,
                         GString *output, GError **error)
{
    if (g_atomic_int_get(&sandbox->stopped)) {
        error_set(error, ECANCELED, "not run, because the daemon is stopping");
        return NULL;
    }
    if (input_size(request) > SANDBOX_MAX_BYTES) {
        error_set(error, EFBIG, "not run, because the versions are above %zu MiB together",
                  SANDBOX_MAX_BYTES >> 20);
        return NULL;
    }
    request->data_directory = sandbox->data_directory;
    if (request->order.terms.memory == 0) {
        request->order.terms.memory = DEFAULT_MEMORY;
    }
    g_autoptr(GBytes) reply =
        exchange_with_worker(&sandbox->spawner, request, sandbox->stop, output, error);
    return reply == NULL ? NULL : message_decode_reply(reply, result_count, error);
}

/* Gives the step the full path of its program, in words that `kept` owns. */
static bool locate(struct sandbox_step *step, const char *trusted, GPtrArray *kept, GError **error)
{
    char *path = sandbox_find_program(trusted, step->words[0], error);
    if (path == NULL) {
        return false;
    }
    char **words = g_strdupv((char **)step->words);
    g_free(words[0]);
    words[0] = path;
    g_ptr_array_add(kept, words);
    step->words = (const char *const *)words;
    return true;
}

GPtrArray *sandbox_run(struct sandbox *sandbox, const struct sandbox_terms *terms,
                       const struct sandbox_job *job, GString *output, GError **error)
{
    g_autoptr(GPtrArray) kept = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev);
    g_autofree struct sandbox_step *steps = g_memdup2(job->steps, job->step_count * sizeof *steps);
    for (size_t i = 0; i < job->step_count; i++) {
        if (steps[i].words != NULL && !locate(&steps[i], job->trusted_directories, kept, error)) {
            return NULL;
        }
    }
    struct work_request request = {.order = {WORK_PROGRAMS, *terms}, .job = *job};
    request.job.steps = steps;
    size_t count = job->results == NULL ? 0 : g_strv_length((char **)job->results);
    return submit(sandbox, &request, count, output, error);
}

static GBytes *compute(struct sandbox *sandbox, struct work_request *request, GError **error)
{
    g_autoptr(GString) output = g_string_new(NULL);
    g_autoptr(GPtrArray) results = submit(sandbox, request, 1, output, error);
    if (output->len > 0) {
        log_warning("the built-in resolver %s printed: %s", request->name, output->str);
    }
    if (results == NULL || results->pdata[0] == NULL) {
        error_set(error, EIO, "it gave no result");
        return NULL;
    }
    return g_bytes_ref(results->pdata[0]);
}

GBytes *sandbox_merge(struct sandbox *sandbox, const struct sandbox_terms *terms, const char *name,
                      const struct builtin_input *input, GError **error)
{
    struct work_request request = {.order = {WORK_MERGE, *terms}, .name = name, .input = *input};
    return compute(sandbox, &request, error);
}

char *sandbox_content_type(struct sandbox *sandbox, const struct sandbox_terms *terms,
                           GBytes *bytes, GError **error)
{
    size_t length = MIN(g_bytes_get_size(bytes), SANDBOX_TYPE_BYTES);
    if (length == 0) {
        return g_strdup("application/x-empty");
    }
    g_autoptr(GBytes) start = g_bytes_new_from_bytes(bytes, 0, length);
    struct work_request request = {
        .order = {WORK_CONTENT_TYPE, *terms}, .name = "for types", .input.ours = start};
    g_autoptr(GBytes) type = compute(sandbox, &request, error);
    return type == NULL ? NULL
                        : g_utf8_make_valid(g_bytes_get_data(type, NULL),
                                            (gssize)MIN(g_bytes_get_size(type), MAX_TYPE));
}
