/* Copying a tree into a volume. */
#include "cli/batch.h"
#include "cli/commands.h"
#include "cli/reader.h"
#include "cli/source.h"
#include "cli/transfer.h"

#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#define READ_SIZE ((size_t)1 << 20)

struct importer {
    const char *source_name;
    struct source *source;
    struct transfer transfer;
    struct batch batch;
    GString *path;           /* of the entry at hand, from the top of the source */
    GHashTable *first_paths; /* of files with several names, by identity */
    uint8_t *buffer;
    struct stat data_directory;
    uint64_t destination_fileid;
};

static atomic_bool interrupted;

/* The first signal lets the import take back a half-sent file. The second kills. */
static void *await_interruption(void *signals)
{
    int received = 0;
    interrupted = sigwait(signals, &received) == 0;
    pthread_sigmask(SIG_UNBLOCK, signals, NULL);
    pause();
    return NULL;
}

/* A handler would break the waits of civetweb and libnfs, so a thread takes the signals. */
static void catch_interruptions(void)
{
    static sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    g_thread_unref(g_thread_new("signals", await_interruption, &signals));
}

static bool goes_on(GError **error)
{
    return !interrupted ||
           error_set(error, EINTR, "interrupted; run the import again to complete it");
}

static bool leave_out(struct importer *importer, const char *reason)
{
    const GString *path = importer->path;
    transfer_skip(&importer->transfer, path->len > 0 ? path->str + 1 : importer->source_name,
                  reason);
    return true;
}

/* A fault of one name leaves that name out. Any other ends the import. */
static bool cannot_read(struct importer *importer, int code, GError **error)
{
    if (code == ECONNRESET || code == ENOMEM || code == EMFILE) {
        return error_set(error, code, "cannot read from %s: %s; run the import again",
                         importer->source_name, g_strerror(code));
    }
    return leave_out(importer, g_strerror(code));
}

static json_t *describe(const struct importer *importer, const struct source_entry *entry)
{
    return api_with(wire_from_attributes(&entry->attributes), "path", importer->path->str);
}

static bool add_data(struct importer *importer, uint64_t offset, size_t length, GError **error)
{
    for (size_t start = 0, run; (run = transfer_next_data(importer->buffer, length, &start)) > 0;
         start += run) {
        if (!batch_add_bytes(&importer->batch, offset + start, importer->buffer + start, run,
                             error)) {
            return false;
        }
        importer->transfer.bytes += (int64_t)run;
    }
    return goes_on(error);
}

/* Sets *failure if the source cannot be read. A file that grows is cut where it was listed. */
static bool copy_file(struct importer *importer, const struct source_entry *entry, int *failure,
                      GError **error)
{
    struct source *source = importer->source;
    uint64_t size = entry->attributes.size;
    if (size > 0 && (*failure = source->operations->open_file(source, importer->path->str)) != 0) {
        return true;
    }
    batch_open_file(&importer->batch, describe(importer, entry));
    bool sent = true;
    uint64_t offset = 0;
    for (size_t count = 1; sent && *failure == 0 && count > 0 && offset < size; offset += count) {
        count = MIN(size - offset, READ_SIZE);
        *failure = source->operations->read_file(source, &offset, importer->buffer, &count);
        sent = add_data(importer, offset, count, error);
    }
    if (size > 0) {
        source->operations->close_file(source);
    }
    if (!sent || *failure != 0) {
        batch_abandon_file(&importer->batch);
        return sent;
    }
    return batch_close_file(&importer->batch, MIN(offset, size), error);
}

static bool copy_special(struct importer *importer, const struct source_entry *entry, int *failure,
                         GError **error)
{
    struct source *source = importer->source;
    g_autofree char *target = NULL;
    if (entry->attributes.type == FILE_SYMLINK) {
        *failure = source->operations->read_link(source, importer->path->str, &target);
    }
    return *failure != 0 || batch_add(&importer->batch,
                                      api_with(describe(importer, entry), "target", target), error);
}

static bool import_leaf(struct importer *importer, const struct source_entry *entry, GError **error)
{
    g_autofree char *identity =
        g_strdup_printf("%" PRIx64 ":%" PRIx64, entry->file_system, entry->attributes.fileid);
    const char *first_path =
        entry->attributes.links > 1 ? g_hash_table_lookup(importer->first_paths, identity) : NULL;
    int failure = 0;
    bool sent = false;
    if (first_path != NULL) {
        sent = batch_add(&importer->batch, api_with(describe(importer, entry), "link", first_path),
                         error);
    } else if (entry->attributes.type == FILE_REGULAR) {
        sent = copy_file(importer, entry, &failure, error);
    } else {
        sent = copy_special(importer, entry, &failure, error);
    }
    if (failure != 0) {
        return cannot_read(importer, failure, error);
    }
    if (first_path == NULL && entry->attributes.links > 1) {
        g_hash_table_insert(importer->first_paths, g_steal_pointer(&identity),
                            g_strdup(importer->path->str));
    }
    importer->transfer.files++;
    return sent;
}

static bool import_entry(struct importer *importer, const struct source_entry *entry,
                         GError **error);

static bool import_children(struct importer *importer, GError **error)
{
    g_autoptr(GArray) children = g_array_new(FALSE, FALSE, sizeof(struct source_entry));
    int code = importer->source->operations->list(importer->source, importer->path->str, children);
    bool going = code == 0 || cannot_read(importer, code, error);
    size_t length = importer->path->len;
    for (guint index = 0; index < children->len; index++) {
        struct source_entry *child = &g_array_index(children, struct source_entry, index);
        g_string_append_printf(importer->path, "/%s", child->name);
        going = going && goes_on(error) && import_entry(importer, child, error);
        g_string_truncate(importer->path, length);
        g_free(child->name);
    }
    return going;
}

/* It is sent before its children to guard them, and after them to set its times. */
static bool import_directory(struct importer *importer, const struct source_entry *entry,
                             GError **error)
{
    importer->transfer.directories++;
    return batch_add(&importer->batch, describe(importer, entry), error) &&
           import_children(importer, error) &&
           batch_add(&importer->batch, describe(importer, entry), error);
}

static const char *reason_to_leave_out(const struct importer *importer,
                                       const struct source_entry *entry)
{
    uint64_t fileid = entry->attributes.fileid;
    if (entry->failure != 0) {
        return g_strerror(entry->failure);
    }
    if (entry->name != NULL && (strlen(entry->name) > VOLUME_NAME_MAX || *entry->name == '\0' ||
                                strchr(entry->name, '/') != NULL)) {
        return "a volume cannot hold that name";
    }
    if (strcmp(importer->path->str, "/.banyan") == 0 &&
        strcmp(wire_text(importer->batch.parameters, "path"), "/") == 0) {
        return "that name is reserved at the root of a volume";
    }
    if (fileid == importer->data_directory.st_ino &&
        entry->file_system == importer->data_directory.st_dev) {
        return "it is the data directory, with this site's keys";
    }
    /* The source may be a mount of the same volume. Ids other than the root's are random. */
    if (fileid == importer->destination_fileid && fileid > UINT32_MAX) {
        return "it is the destination";
    }
    return NULL;
}

static bool import_entry(struct importer *importer, const struct source_entry *entry,
                         GError **error)
{
    const char *reason = reason_to_leave_out(importer, entry);
    if (reason != NULL) {
        return leave_out(importer, reason);
    }
    return entry->attributes.type == FILE_DIRECTORY ? import_directory(importer, entry, error)
                                                    : import_leaf(importer, entry, error);
}

/* Makes a tree's destination first, so that a wrong place fails early and a loop is noticed. */
static bool prepare_destination(struct importer *importer, const struct invocation *invocation,
                                GError **error)
{
    const struct source_entry *top = &importer->source->top;
    if (top->attributes.type != FILE_DIRECTORY || reason_to_leave_out(importer, top) != NULL) {
        return true;
    }
    if (!batch_add(&importer->batch, describe(importer, top), error) ||
        !batch_send(&importer->batch, error)) {
        return false;
    }
    json_auto_t *found = reader_find(invocation, invocation_word(invocation, 1), error);
    importer->destination_fileid = wire_number(found, "fileid");
    return found != NULL;
}

static bool run_import(struct importer *importer, const struct invocation *invocation,
                       GError **error)
{
    stat(invocation->directory, &importer->data_directory);
    catch_interruptions();
    transfer_start(&importer->transfer, "Importing");
    bool ended = prepare_destination(importer, invocation, error) &&
                 import_entry(importer, &importer->source->top, error);
    /* After a failure too: what is gathered is whole, or takes back a file that is not. */
    ended = batch_send(&importer->batch, error) && ended;
    return transfer_finish(&importer->transfer, invocation, ended, "Imported", error);
}

bool command_import(const struct invocation *invocation, GError **error)
{
    const char *name = invocation_word(invocation, 0);
    json_auto_t *place = api_place(invocation_word(invocation, 1), error);
    if (place == NULL) {
        return false;
    }
    struct source *source = g_str_has_prefix(name, "nfs://") ? source_open_nfs(name, error)
                                                             : source_open_local(name, error);
    if (source == NULL) {
        return false;
    }
    g_autoptr(GString) path = g_string_new(NULL);
    g_autoptr(GHashTable) first_paths =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_autofree uint8_t *buffer = g_malloc(READ_SIZE);
    struct importer importer = {
        .source_name = name,
        .source = source,
        .path = path,
        .first_paths = first_paths,
        .buffer = buffer,
    };
    batch_init(&importer.batch, invocation->directory, json_incref(place));
    bool complete = run_import(&importer, invocation, error);
    batch_clear(&importer.batch);
    source->operations->free(source);
    return complete;
}
