#include "replica/describe.h"

#include "base/text.h"
#include "replica/history/timeline.h"
#include "replica/volume.h"

#include <inttypes.h>

static const char *const type_names[] = {
    [FILE_REGULAR] = "file",
    [FILE_DIRECTORY] = "directory",
    [FILE_BLOCK_DEVICE] = "block-device",
    [FILE_CHARACTER_DEVICE] = "character-device",
    [FILE_SYMLINK] = "symlink",
    [FILE_SOCKET] = "socket",
    [FILE_FIFO] = "fifo",
    [RECORD_GRAFT_POINT] = "directory",
};

const char *describe_type(uint32_t type)
{
    return type_names[type];
}

static json_t *take_string(char *text)
{
    json_t *string = json_string(text);
    g_free(text);
    return string;
}

json_t *describe_bytes(const char *bytes)
{
    return take_string(text_escape(bytes != NULL ? bytes : ""));
}

json_t *describe_time(int64_t time)
{
    return take_string(text_from_time(time));
}

json_t *describe_id(uint64_t id)
{
    return take_string(g_strdup_printf("%016" PRIx64, id));
}

json_t *describe_hash(const struct hash *hash)
{
    GString *text = g_string_sized_new(2 * HASH_SIZE);
    for (size_t index = 0; index < HASH_SIZE; index++) {
        g_string_append_printf(text, "%02x", hash->bytes[index]);
    }
    return take_string(g_string_free(text, FALSE));
}

json_t *describe_site(struct replica *replica, uint64_t site)
{
    return take_string(replica_site_name(replica, site));
}

json_t *describe_author(struct replica *replica, const struct author *author)
{
    return json_pack("{so sI so}", "site", describe_site(replica, author->site), "uid",
                     (json_int_t)author->uid, "time", describe_time(author->time));
}

json_t *describe_content(const struct content *content)
{
    return json_pack("{sI so}", "size", (json_int_t)content->size, "hash",
                     describe_hash(&content->root));
}

json_t *describe_version(struct replica *replica, const struct fact *version, int64_t mtime)
{
    return json_pack("{so so sI sI so so}", "version",
                     take_string(timeline_version_id(version->dot)), "site",
                     describe_site(replica, version->author.site), "uid",
                     (json_int_t)version->author.uid, "size", (json_int_t)version->content.size,
                     "mtime", describe_time(mtime), "hash", describe_hash(&version->content.root));
}

json_t *describe_finish(struct site *site, json_t *report, GError **error)
{
    int code = site_leave(site, NULL);
    if (code == 0) {
        return report;
    }
    json_decref(report);
    g_clear_error(error);
    if (store_check_running(site_store(site), error)) {
        error_set(error, code, "cannot use the data directory: %s; see the daemon's log",
                  g_strerror(code));
    }
    return NULL;
}
