#include "tests/sandbox/jobs.h"

#include "base/environment.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct place *place_new(void)
{
    struct place *place = scratch_keep(g_new0(struct place, 1), g_free);
    place->trusted = scratch_directory();
    place->data = scratch_printf("%s/data", place->trusted);
    assert_int_equal(chmod(place->trusted, 0755), 0);
    assert_int_equal(mkdir(place->data, 0755), 0);
    place->sandbox = scratch_keep(sandbox_new(place->data), (GDestroyNotify)sandbox_free);
    place->terms = (struct sandbox_terms){.uid = OWNER, .gid = OWNER + 1, .timeout = 2 * MINUTE};
    return place;
}

const char *place_install(const struct place *place, const char *name, const char *script)
{
    const char *text = scratch_printf("#!/bin/bash\n%s\n", script);
    assert_int_equal(chmod(scratch_write(place->trusted, name, text, -1), 0755), 0);
    return name;
}

struct ending place_run(const struct place *place, struct sandbox_job job)
{
    g_autoptr(GString) output = g_string_new(NULL);
    g_autoptr(GError) error = NULL;
    job.trusted_directories = job.trusted_directories ?: place->trusted;
    GPtrArray *results = sandbox_run(place->sandbox, &place->terms, &job, output, &error);
    assert_true((results == NULL) == (error != NULL));
    return (struct ending){
        .code = error == NULL ? 0 : error->code,
        .message = error == NULL ? "" : scratch_printf("%s", error->message),
        .output = scratch_printf("%s", output->str),
        .results = results ? scratch_keep(results, (GDestroyNotify)g_ptr_array_unref) : NULL,
    };
}

struct ending place_run_script(const struct place *place, const char *script)
{
    const char *const words[] = {script == NULL ? "script" : place_install(place, "script", script),
                                 NULL};
    const char *const results[] = {"out", NULL};
    const struct sandbox_step step = {.words = words};
    return place_run(place,
                     (struct sandbox_job){.steps = &step, .step_count = 1, .results = results});
}

const char *ending_result(struct ending ending, guint index)
{
    if (ending.results == NULL) {
        test_fail("the job failed: %s\n%s", ending.message, ending.output);
    }
    GBytes *bytes = ending.results->pdata[index];
    size_t length = 0;
    const char *text = bytes == NULL ? NULL : g_bytes_get_data(bytes, &length);
    return bytes == NULL ? NULL : scratch_printf("%.*s", (int)length, length > 0 ? text : "");
}

const char *unique_duration(void)
{
    return scratch_printf("300.%d%u", getpid(), g_random_int());
}

bool is_sleeping(const char *duration)
{
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    for (const char *name; (name = g_dir_read_name(processes)) != NULL;) {
        g_autofree char *path = g_strdup_printf("/proc/%s/cmdline", name);
        g_autofree char *words = NULL;
        size_t length = 0;
        if (g_ascii_isdigit(*name) && g_file_get_contents(path, &words, &length, NULL) &&
            memmem(words, length, duration, strlen(duration)) != NULL) {
            return true;
        }
    }
    return false;
}
