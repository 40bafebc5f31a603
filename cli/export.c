/*
 * Copying a tree out of a volume. Everything is made anew, in directories that stay private until
 * the end, so no existing file is replaced and no symlink is followed.
 */
#include "base/file.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "cli/reader.h"
#include "cli/transfer.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

struct made_directory {
    char *path;
    struct attributes attributes;
};

struct exporter {
    const struct invocation *invocation;
    const char *destination;
    struct transfer transfer;
    int root;
    GString *path;           /* of the entry at hand, from the root */
    int file;                /* being written */
    GHashTable *first_paths; /* of files with several names, by handle */
    GArray *directories;     /* of struct made_directory, children first */
    int64_t owners_lost;
};

static bool cannot_write(const struct exporter *exporter, int code, GError **error)
{
    g_autofree char *path = g_canonicalize_filename(exporter->path->str, exporter->destination);
    return error_set(error, code, "cannot write %s: %s; make room there, or choose another place",
                     path, g_strerror(code));
}

static struct timespec to_timespec(int64_t time)
{
    int64_t fraction = (time % SECOND + SECOND) % SECOND;
    return (struct timespec){time / SECOND - (time % SECOND < 0), fraction};
}

static bool apply_attributes(struct exporter *exporter, const struct attributes *attributes,
                             GError **error)
{
    const char *path = exporter->path->str;
    mode_t mode = attributes->mode;
    if (fchownat(exporter->root, path, attributes->uid, attributes->gid, AT_SYMLINK_NOFOLLOW) !=
        0) {
        /* These bits would lend the rights of the wrong user. */
        mode &= attributes->type == FILE_DIRECTORY ? 07777 : ~(S_ISUID | S_ISGID);
        exporter->owners_lost++;
    }
    struct timespec times[] = {to_timespec(attributes->atime), to_timespec(attributes->mtime)};
    bool applied =
        utimensat(exporter->root, path, times, AT_SYMLINK_NOFOLLOW) == 0 &&
        (attributes->type == FILE_SYMLINK || fchmodat(exporter->root, path, mode, 0) == 0);
    return applied || cannot_write(exporter, errno, error);
}

static bool write_piece(void *context, uint64_t offset, const uint8_t *bytes, size_t length,
                        GError **error)
{
    struct exporter *exporter = context;
    if (length == 0 && ftruncate(exporter->file, (off_t)offset) != 0) {
        return cannot_write(exporter, errno, error);
    }
    for (size_t start = 0, run; (run = transfer_next_data(bytes, length, &start)) > 0;
         start += run) {
        int code = file_write_at(exporter->file, bytes + start, run, offset + start);
        if (code != 0) {
            return cannot_write(exporter, code, error);
        }
        exporter->transfer.bytes += (int64_t)run;
    }
    return true;
}

static bool write_content(struct exporter *exporter, GBytes *content, GError **error)
{
    size_t length = 0;
    const uint8_t *bytes = g_bytes_get_data(content, &length);
    return write_piece(exporter, 0, bytes, length, error) &&
           write_piece(exporter, length, NULL, 0, error);
}

static bool make_file(struct exporter *exporter, const json_t *entry, GBytes *content,
                      GError **error)
{
    const char *path = exporter->path->str;
    exporter->file = openat(exporter->root, path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (exporter->file < 0) {
        return cannot_write(exporter, errno, error);
    }
    bool written = content != NULL
                       ? write_content(exporter, content, error)
                       : reader_read(exporter->invocation, entry, write_piece, exporter, error);
    if (close(exporter->file) != 0) {
        written = cannot_write(exporter, errno, error);
    }
    if (!written) {
        unlinkat(exporter->root, path, 0);
    }
    return written;
}

static bool make_special(struct exporter *exporter, const json_t *entry,
                         const struct attributes *attributes, GError **error)
{
    const char *path = exporter->path->str;
    g_autofree char *target = wire_to_name(json_object_get(entry, "target"));
    if (attributes->type == FILE_SYMLINK && target == NULL) {
        return error_set(error, EACCES, "its target cannot be read");
    }
    dev_t device = makedev(attributes->device >> 32, (uint32_t)attributes->device);
    int result = target != NULL ? symlinkat(target, exporter->root, path)
                                : mknodat(exporter->root, path,
                                          transfer_format_of(attributes->type) | 0600, device);
    if (result != 0 && errno == EPERM) {
        return error_set(error, EPERM, "you may not make a %s there", wire_text(entry, "type"));
    }
    return result == 0 || cannot_write(exporter, errno, error);
}

static bool export_leaf(struct exporter *exporter, const json_t *entry,
                        const struct attributes *attributes, GBytes *content, GError **error)
{
    const char *path = exporter->path->str;
    const char *handle = wire_text(entry, "handle");
    const char *first_path = g_hash_table_lookup(exporter->first_paths, handle);
    if (first_path != NULL) {
        return linkat(exporter->root, first_path, exporter->root, path, 0) == 0 ||
               cannot_write(exporter, errno, error);
    }
    bool made = attributes->type == FILE_REGULAR ? make_file(exporter, entry, content, error)
                                                 : make_special(exporter, entry, attributes, error);
    if (made && attributes->links > 1) {
        g_hash_table_insert(exporter->first_paths, g_strdup(handle), g_strdup(path));
    }
    return made && apply_attributes(exporter, attributes, error);
}

static reader_visitor export_entry;

static bool fill_directory(struct exporter *exporter, const json_t *entry,
                           const struct attributes *attributes, GError **error)
{
    bool filled = reader_list(exporter->invocation, entry, true, export_entry, exporter, error);
    struct made_directory made = {g_strdup(exporter->path->str), *attributes};
    g_array_append_val(exporter->directories, made);
    exporter->transfer.directories++;
    return filled;
}

/* Damage, a blocked conflict or a removal meanwhile concerns one name; a full disk concerns all. */
static bool concerns_one_name(int code)
{
    return code == EIO || code == EACCES || code == EPERM || code == ESTALE;
}

static bool export_entry(void *context, json_t *entry, GBytes *content, GError **error)
{
    struct exporter *exporter = context;
    struct attributes attributes;
    g_autofree char *name = wire_to_name(json_object_get(entry, "name"));
    if (!wire_to_attributes(entry, &attributes) || name == NULL || strchr(name, '/') != NULL) {
        return error_set(error, EPROTO, "the daemon listed a malformed entry; run `banyan fsck`");
    }
    size_t parent_length = exporter->path->len;
    g_string_append_printf(exporter->path, "/%s", name);

    g_autoptr(GError) failure = NULL;
    if (attributes.type != FILE_DIRECTORY) {
        exporter->transfer.files += export_leaf(exporter, entry, &attributes, content, &failure);
    } else if (mkdirat(exporter->root, exporter->path->str, 0700) != 0) {
        cannot_write(exporter, errno, &failure);
    } else {
        fill_directory(exporter, entry, &attributes, &failure);
    }
    if (failure != NULL && concerns_one_name(failure->code)) {
        transfer_skip(&exporter->transfer, exporter->path->str + strlen("./"), failure->message);
        g_clear_error(&failure);
    }
    g_string_truncate(exporter->path, parent_length);
    return failure == NULL || error_set(error, failure->code, "%s", failure->message);
}

static bool open_root(struct exporter *exporter, bool for_tree, GError **error)
{
    const char *destination = exporter->destination;
    g_autofree char *parent = g_path_get_dirname(destination);
    if (g_mkdir_with_parents(for_tree ? parent : destination, 0777) != 0 ||
        (mkdir(destination, 0700) != 0 && errno != EEXIST)) {
        return cannot_write(exporter, errno, error);
    }
    g_autoptr(GDir) listing = g_dir_open(destination, 0, NULL);
    if (for_tree && listing != NULL && g_dir_read_name(listing) != NULL) {
        return error_set(error, ENOTEMPTY, "%s is not empty; choose a new or empty directory",
                         destination);
    }
    exporter->root = open(destination, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (exporter->root < 0 || (for_tree && fchmod(exporter->root, 0700) != 0)) {
        return cannot_write(exporter, errno, error);
    }
    return true;
}

static bool export_all(struct exporter *exporter, json_t *found, GError **error)
{
    struct attributes attributes;
    bool is_tree = wire_to_attributes(found, &attributes) && attributes.type == FILE_DIRECTORY;
    bool copied = open_root(exporter, is_tree, error) &&
                  (is_tree ? fill_directory(exporter, found, &attributes, error)
                           : export_entry(exporter, found, NULL, error));
    for (guint index = 0; index < exporter->directories->len; index++) {
        struct made_directory *made =
            &g_array_index(exporter->directories, struct made_directory, index);
        g_string_assign(exporter->path, made->path);
        copied = copied && apply_attributes(exporter, &made->attributes, error);
        g_free(made->path);
    }
    return copied && (syncfs(exporter->root) == 0 || cannot_write(exporter, errno, error));
}

bool command_export(const struct invocation *invocation, GError **error)
{
    json_auto_t *found = reader_find(invocation, invocation_word(invocation, 0), error);
    if (found == NULL) {
        return false;
    }
    g_autofree char *destination = g_canonicalize_filename(invocation_word(invocation, 1), NULL);
    g_autoptr(GString) path = g_string_new(".");
    g_autoptr(GHashTable) first_paths =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autoptr(GArray) directories = g_array_new(FALSE, FALSE, sizeof(struct made_directory));
    struct exporter exporter = {
        .invocation = invocation,
        .destination = destination,
        .root = -1,
        .path = path,
        .first_paths = first_paths,
        .directories = directories,
    };
    transfer_start(&exporter.transfer, "Exporting");
    bool ended = export_all(&exporter, found, error);
    if (exporter.root >= 0) {
        close(exporter.root);
    }
    bool complete = transfer_finish(&exporter.transfer, invocation, ended, "Exported", error);
    if (complete && exporter.owners_lost > 0) {
        output_note("%" PRId64 " of them now belong to you; only root can keep other owners",
                    exporter.owners_lost);
    }
    return complete;
}
