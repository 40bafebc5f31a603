/*
 * Writing many files with one flush. A file that replaces another, or spans requests, is built
 * under a staging name and then renamed, so a failure leaves neither a stump nor a gap.
 */
#include "console/files.h"
#include "console/routes.h"
#include "replica/ids.h"
#include "replica/site.h"

#define WRITE_SIZE ((size_t)1 << 20)
#define SET_OWNERSHIP (SET_MODE | SET_UID | SET_GID)

struct writer {
    struct volume_call call;
    const char *volume;
    struct handle root;
    char *staging_name;
    const uint8_t *payload; /* what no entry has taken yet */
    size_t payload_length;
    char *parent_path; /* of the latest entry, since the next mostly shares it */
    struct handle parent;
};

struct entry {
    json_t *json;
    char *path; /* from the root of the volume */
    const char *name;
    struct attributes attributes;
    struct new_attributes set;
};

static int find_directory(struct writer *writer, struct handle parent, const char *name,
                          const struct new_attributes *set, struct handle *directory)
{
    struct found found;
    struct transition change;
    int code = volume_lookup(&writer->call, parent, name, &found, &change.after);
    if (code == ENOENT) {
        struct new_file file = {.type = FILE_DIRECTORY, .attributes = *set};
        code = volume_create(&writer->call, parent, name, &file, &found, &change);
    }
    if (code != 0) {
        return code;
    }
    *directory = found.handle;
    return found.attributes.type == FILE_DIRECTORY ? 0 : ENOTDIR;
}

/* Directories that are missing on the way are made, for the entry's owner. */
static int find_parent(struct writer *writer, const struct entry *entry)
{
    g_autofree char *path = g_path_get_dirname(entry->path);
    if (g_strcmp0(path, writer->parent_path) == 0) {
        return 0;
    }
    struct new_attributes set = {SET_OWNERSHIP, .mode = 0755, .uid = entry->set.uid,
                                 .gid = entry->set.gid};
    g_auto(GStrv) names = g_strsplit(path, "/", -1);
    int code = 0;
    writer->parent = writer->root;
    for (char **name = names; *name != NULL && code == 0; name++) {
        if (**name != '\0') {
            code = find_directory(writer, writer->parent, *name, &set, &writer->parent);
        }
    }
    g_free(writer->parent_path);
    writer->parent_path = code == 0 ? g_steal_pointer(&path) : NULL;
    return code;
}

static int put_directory(struct writer *writer, const struct entry *entry)
{
    struct handle directory = writer->root;
    struct transition change;
    int code = *entry->name == '\0'
                   ? 0
                   : find_directory(writer, writer->parent, entry->name, &entry->set, &directory);
    return code != 0 ? code : volume_setattr(&writer->call, directory, &entry->set, NULL, &change);
}

/* The path that `relative` has below `base`, or NULL if it does not stay below. */
static char *path_below(const char *base, const json_t *relative)
{
    g_autofree char *name = wire_to_name(relative);
    g_auto(GStrv) steps = g_strsplit(name != NULL ? name : "..", "/", -1);
    if (g_strv_contains((const char *const *)steps, "..")) {
        return NULL;
    }
    g_autofree char *joined = g_build_filename("/", base, name, NULL);
    return g_canonicalize_filename(joined, "/");
}

static int create_as(struct writer *writer, const struct entry *entry, const char *linked,
                     const char *name, struct found *found)
{
    struct transition change;
    if (linked != NULL) {
        int code = volume_walk(&writer->call, writer->volume, linked, found);
        return code != 0 ? code
                         : volume_link(&writer->call, found->handle, writer->parent, name,
                                       &found->attributes, &change);
    }
    g_autofree char *target = wire_to_name(json_object_get(entry->json, "target"));
    struct new_file file = {
        .type = entry->attributes.type,
        .attributes = entry->set,
        .target = target,
        .device = entry->attributes.device,
    };
    file.attributes.fields = SET_OWNERSHIP;
    if (file.type == FILE_SYMLINK && target == NULL) {
        return EINVAL;
    }
    return volume_create(&writer->call, writer->parent, name, &file, found, &change);
}

static int write_extents(struct writer *writer, const struct entry *entry, struct handle file)
{
    size_t index = 0;
    json_t *extent = NULL;
    json_array_foreach (json_object_get(entry->json, "extents"), index, extent) {
        json_int_t offset = 0;
        json_int_t length = 0;
        if (json_unpack(extent, "[II!]", &offset, &length) != 0 || offset < 0 ||
            (uint64_t)length > writer->payload_length) {
            return EINVAL;
        }
        for (size_t done = 0; done < (size_t)length; done += WRITE_SIZE) {
            struct transition change;
            int code = volume_write(&writer->call, file, offset + done, writer->payload + done,
                                    MIN(length - done, WRITE_SIZE), false, &change);
            if (code != 0) {
                return code;
            }
        }
        writer->payload += length;
        writer->payload_length -= length;
    }
    return 0;
}

static int fill(struct writer *writer, const struct entry *entry, struct handle file)
{
    struct transition change;
    struct new_attributes set = entry->set;
    if (entry->attributes.type != FILE_REGULAR) {
        return volume_setattr(&writer->call, file, &set, NULL, &change);
    }
    int code = write_extents(writer, entry, file);
    if (code == 0 && !wire_flag(entry->json, "more")) {
        set.fields |= SET_SIZE;
        code = volume_setattr(&writer->call, file, &set, NULL, &change);
    }
    return code != 0 ? code : volume_commit(&writer->call, file, &change);
}

static int put_file(struct writer *writer, const struct entry *entry, const char *linked)
{
    bool more = wire_flag(entry->json, "more");
    const char *name = entry->name;
    struct found found;
    struct transition change;
    struct transition other_change;
    int code = EEXIST;
    if (wire_flag(entry->json, "continued")) {
        name = writer->staging_name;
        code = volume_lookup(&writer->call, writer->parent, name, &found, &change.after);
    } else if (!more) {
        code = create_as(writer, entry, linked, name, &found);
    }
    if (code == EEXIST) {
        name = writer->staging_name;
        code = create_as(writer, entry, linked, name, &found);
    }
    if (code != 0) {
        return code;
    }

    code = linked != NULL ? 0 : fill(writer, entry, found.handle);
    bool renames = code == 0 && !more && name != entry->name;
    if (renames) {
        code = volume_rename(&writer->call, writer->parent, name, writer->parent, entry->name,
                             &change, &other_change);
    }
    /* Renaming one link of a file over another leaves both. */
    if (code != 0 || (renames && linked != NULL)) {
        volume_remove(&writer->call, writer->parent, name, &change);
    }
    return code;
}

static int put_entry(struct writer *writer, const struct entry *entry, const char *linked)
{
    struct transition change;
    int code = find_parent(writer, entry);
    if (code != 0) {
        return code;
    }
    if (wire_flag(entry->json, "abandon")) {
        return volume_remove(&writer->call, writer->parent, writer->staging_name, &change);
    }
    if (entry->attributes.type == FILE_DIRECTORY) {
        return put_directory(writer, entry);
    }
    return *entry->name == '\0' ? EISDIR : put_file(writer, entry, linked);
}

static bool take_entry(struct writer *writer, const char *base, json_t *json, GError **error)
{
    json_t *link = json_object_get(json, "link");
    g_autofree char *path = path_below(base, json_object_get(json, "path"));
    g_autofree char *linked = link != NULL ? path_below(base, link) : NULL;
    struct entry entry = {.json = json, .path = path};
    if (path == NULL || (link != NULL && linked == NULL) ||
        !wire_to_attributes(json, &entry.attributes)) {
        return error_set(error, EINVAL, "an entry is malformed; send its path and attributes");
    }
    entry.name = strrchr(path, '/') + 1;
    entry.set = (struct new_attributes){
        .fields = SET_OWNERSHIP | SET_ATIME | SET_MTIME,
        .mode = entry.attributes.mode,
        .uid = entry.attributes.uid,
        .gid = entry.attributes.gid,
        .size = entry.attributes.size,
        .atime = entry.attributes.atime,
        .mtime = entry.attributes.mtime,
    };
    ids_settings_to_volume(writer->call.site, &entry.set);
    int code = put_entry(writer, &entry, linked);
    if (code != 0) {
        g_autofree char *place = g_strdup_printf("cannot write %s:%s", writer->volume, path);
        return files_fail(error, code, place);
    }
    return true;
}

static bool take_entries(struct writer *writer, const struct request *request, GError **error)
{
    struct site *site = writer->call.site;
    uint64_t verifier = volume_write_verifier(site);
    json_t *entries = json_object_get(request->parameters, "entries");
    bool taken = true;
    for (size_t index = 0; taken && index < json_array_size(entries); index++) {
        taken = take_entry(writer, request->path, json_array_get(entries, index), error);
    }
    int code = writer->call.ticket != 0 ? volume_flush(site, writer->call.ticket) : 0;
    if (code == 0 && volume_write_verifier(site) != verifier) {
        code = EIO;
    }
    /* With relaxed durability, changes of names and attributes carry no ticket. */
    return (code == 0 || files_fail(error, code, "cannot save the files")) && taken &&
           site_seal(site, error);
}

json_t *route_file_write(struct request *request, GError **error)
{
    const char *transfer = wire_text(request->parameters, "transfer");
    struct found root;
    if (!site_name_is_valid(transfer)) {
        error_set(error, EINVAL, "'transfer' is not valid; send 1 to 63 random letters and digits");
        return NULL;
    }
    if (!files_find_root(request, &root, error)) {
        return NULL;
    }
    struct writer writer = {
        .call.site = request->services->site,
        .volume = wire_text(request->parameters, "volume"),
        .root = root.handle,
        .staging_name = g_strconcat(".banyan-import-", transfer, NULL),
    };
    writer.payload = g_bytes_get_data(request->payload, &writer.payload_length);
    bool written = take_entries(&writer, request, error);
    g_free(writer.staging_name);
    g_free(writer.parent_path);
    return route_done(written);
}
