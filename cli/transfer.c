#include "cli/transfer.h"

#include "cli/output.h"
#include "cli/progress.h"

#include <inttypes.h>
#include <sys/stat.h>

#define PAGE_BYTES 4096

static char *describe(const void *context)
{
    const struct transfer *transfer = context;
    int64_t directories = transfer->directories;
    g_autofree char *files = spell_count(transfer->files, "file");
    g_autofree char *size = spell_size(transfer->bytes);
    return g_strdup_printf("%s and %" PRId64 " %s, %s", files, directories,
                           directories == 1 ? "directory" : "directories", size);
}

void transfer_start(struct transfer *transfer, const char *activity)
{
    transfer->skipped = json_array();
    transfer->progress = progress_start(activity, describe, transfer);
}

void transfer_skip(struct transfer *transfer, const char *path, const char *reason)
{
    json_array_append_new(transfer->skipped,
                          api_with(api_with(NULL, "path", path), "reason", reason));
}

static void present_skipped(json_t *skipped)
{
    size_t index = 0;
    json_t *item = NULL;
    json_array_foreach (skipped, index, item) {
        output_line("Left out %s: %s", wire_text(item, "path"), wire_text(item, "reason"));
    }
}

bool transfer_finish(struct transfer *transfer, const struct invocation *invocation, bool ended,
                     const char *verb, GError **error)
{
    json_auto_t *skipped = transfer->skipped;
    progress_stop(transfer->progress);
    if (!ended) {
        return false;
    }
    if (!invocation->json) {
        present_skipped(skipped);
    }
    g_autofree char *summary = describe(transfer);
    json_t *report = json_pack("{s:I, s:I, s:I, s:O}", "files", (json_int_t)transfer->files,
                               "directories", (json_int_t)transfer->directories, "bytes",
                               (json_int_t)transfer->bytes, "skipped", skipped);
    api_confirm(invocation, report, "%s %s.", verb, summary);

    const json_t *first = json_array_get(skipped, 0);
    g_autofree char *count = spell_count((int64_t)json_array_size(skipped), "name");
    return first == NULL ||
           error_set(error, EIO, "left out %s, the first being %s: %s; all the rest is copied",
                     count, wire_text(first, "path"), wire_text(first, "reason"));
}

static bool page_is_zero(const uint8_t *bytes, size_t length, size_t start)
{
    static const uint8_t zeros[PAGE_BYTES];
    return memcmp(bytes + start, zeros, MIN(length - start, PAGE_BYTES)) == 0;
}

size_t transfer_next_data(const uint8_t *bytes, size_t length, size_t *start)
{
    while (*start < length && page_is_zero(bytes, length, *start)) {
        *start = MIN(*start + PAGE_BYTES, length);
    }
    size_t end = *start;
    while (end < length && !page_is_zero(bytes, length, end)) {
        end = MIN(end + PAGE_BYTES, length);
    }
    return end - *start;
}

static const mode_t formats[] = {
    [FILE_REGULAR] = S_IFREG,      [FILE_DIRECTORY] = S_IFDIR,
    [FILE_BLOCK_DEVICE] = S_IFBLK, [FILE_CHARACTER_DEVICE] = S_IFCHR,
    [FILE_SYMLINK] = S_IFLNK,      [FILE_SOCKET] = S_IFSOCK,
    [FILE_FIFO] = S_IFIFO,
};

enum file_type transfer_type_of(mode_t mode)
{
    for (enum file_type type = FILE_REGULAR; type <= FILE_FIFO; type++) {
        if (formats[type] == (mode & S_IFMT)) {
            return type;
        }
    }
    return 0;
}

mode_t transfer_format_of(enum file_type type)
{
    return formats[type];
}
