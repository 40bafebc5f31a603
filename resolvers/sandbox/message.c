#include "resolvers/sandbox/message.h"

#include "base/pack.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define MAX_MESSAGE 1000
#define MAX_ERRNO 4095

static void pack_optional(GByteArray *out, GBytes *bytes)
{
    pack_number(out, bytes != NULL);
    if (bytes != NULL) {
        pack_bytes(out, g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes));
    }
}

static GBytes *unpack_optional(struct unpacker *in, GBytes *whole)
{
    if (unpack_number(in) == 0) {
        return NULL;
    }
    size_t length = 0;
    const char *start = unpack_bytes(in, &length);
    return g_bytes_new_from_bytes(whole, start - (const char *)g_bytes_get_data(whole, NULL),
                                  length);
}

static void pack_string(GByteArray *out, const char *text)
{
    pack_bytes(out, text, text == NULL ? 0 : strlen(text) + 1);
}

static const char *unpack_string(struct unpacker *in)
{
    size_t length = 0;
    const char *text = unpack_bytes(in, &length);
    return length > 0 && text[length - 1] == '\0' ? text : NULL;
}

static void pack_words(GByteArray *out, const char *const *words)
{
    size_t count = words == NULL ? 0 : g_strv_length((char **)words);
    pack_number(out, count);
    for (size_t i = 0; i < count; i++) {
        pack_string(out, words[i]);
    }
}

static const char *const *unpack_words(struct unpacker *in)
{
    size_t count = unpack_bounded(in, in->left);
    const char **words = count == 0 ? NULL : g_new0(const char *, count + 1);
    for (size_t i = 0; i < count; i++) {
        words[i] = unpack_string(in);
    }
    return words;
}

static void pack_job(GByteArray *out, const struct sandbox_job *job)
{
    pack_string(out, job->trusted_directories);
    pack_string(out, job->directory);
    pack_number(out, job->file_count);
    for (size_t i = 0; i < job->file_count; i++) {
        pack_string(out, job->files[i].path);
        pack_optional(out, job->files[i].bytes);
    }
    pack_number(out, job->step_count);
    for (size_t i = 0; i < job->step_count; i++) {
        pack_words(out, job->steps[i].words);
        pack_string(out, job->steps[i].target);
        pack_string(out, job->steps[i].source);
    }
    pack_words(out, job->results);
}

static void unpack_job(struct unpacker *in, GBytes *whole, struct sandbox_job *job)
{
    job->trusted_directories = unpack_string(in);
    job->directory = unpack_string(in);
    job->file_count = unpack_bounded(in, in->left);
    struct sandbox_file *files = g_new0(struct sandbox_file, job->file_count);
    for (size_t i = 0; i < job->file_count; i++) {
        files[i].path = unpack_string(in);
        files[i].bytes = unpack_optional(in, whole);
    }
    job->files = files;
    job->step_count = unpack_bounded(in, in->left);
    struct sandbox_step *steps = g_new0(struct sandbox_step, job->step_count);
    for (size_t i = 0; i < job->step_count; i++) {
        steps[i].words = unpack_words(in);
        steps[i].target = unpack_string(in);
        steps[i].source = unpack_string(in);
    }
    job->steps = steps;
    job->results = unpack_words(in);
}

GBytes *message_encode_request(const struct work_request *request)
{
    GByteArray *out = g_byte_array_new();
    pack_string(out, request->data_directory);
    pack_job(out, &request->job);
    pack_string(out, request->name);
    pack_optional(out, request->input.base);
    pack_optional(out, request->input.ours);
    pack_optional(out, request->input.theirs);
    pack_words(out, request->input.arguments);
    return g_byte_array_free_to_bytes(out);
}

bool message_read_request(int descriptor, struct work_request *request, GError **error)
{
    size_t length = lseek(descriptor, 0, SEEK_END);
    const void *bytes = mmap(NULL, length, PROT_READ, MAP_PRIVATE | MAP_POPULATE, descriptor, 0);
    close(descriptor);
    if (bytes == MAP_FAILED) {
        return error_set(error, ENOMEM, "the sandbox has no room for its job");
    }
    g_autoptr(GBytes) whole = g_bytes_new_static(bytes, length);
    struct unpacker in = {.next = bytes, .left = length};
    request->data_directory = unpack_string(&in);
    unpack_job(&in, whole, &request->job);
    request->name = unpack_string(&in);
    request->input.base = unpack_optional(&in, whole);
    request->input.ours = unpack_optional(&in, whole);
    request->input.theirs = unpack_optional(&in, whole);
    request->input.arguments = unpack_words(&in);
    return !in.failed || error_set(error, EIO, "the sandbox cannot read its job");
}

GPtrArray *message_results_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
}

void message_write_reply(int descriptor, const GPtrArray *results, const GError *error)
{
    g_autoptr(GByteArray) out = g_byte_array_new();
    if (results == NULL) {
        pack_number(out, error->code);
        pack_string(out, error->message);
    } else {
        pack_number(out, 0);
        for (guint i = 0; i < results->len; i++) {
            pack_optional(out, results->pdata[i]);
        }
    }
    for (size_t done = 0; done < out->len;) {
        ssize_t count = write(descriptor, out->data + done, out->len - done);
        if (count < 0 && errno != EINTR) {
            return;
        }
        done += MAX(count, 0);
    }
}

static void set_reported_error(GError **error, int code, const char *message)
{
    g_autofree char *line = g_utf8_make_valid(message, (gssize)strnlen(message, MAX_MESSAGE));
    for (char *next = line; *next != '\0'; next++) {
        if (g_ascii_iscntrl(*next)) {
            *next = ' ';
        }
    }
    error_set(error, code, "%s", line);
}

GPtrArray *message_decode_reply(GBytes *reply, size_t count, GError **error)
{
    struct unpacker in = {.next = g_bytes_get_data(reply, NULL), .left = g_bytes_get_size(reply)};
    int code = (int)unpack_bounded(&in, MAX_ERRNO);
    const char *message = code == 0 ? NULL : unpack_string(&in);
    if (message != NULL) {
        set_reported_error(error, code, message);
        return NULL;
    }
    g_autoptr(GPtrArray) results = message_results_new();
    for (size_t i = 0; i < count; i++) {
        g_ptr_array_add(results, unpack_optional(&in, reply));
    }
    if (code != 0 || in.failed || in.left > 0) {
        error_set(error, EIO, "it ended without an answer: it crashed or ran out of memory");
        return NULL;
    }
    return g_steal_pointer(&results);
}
