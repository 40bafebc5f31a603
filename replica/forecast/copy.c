#include "replica/forecast/copy.h"

#include "replica/model/reconcile.h"
#include "replica/model/slot.h"

#include <xxhash.h>

#define FILE_ID (SETTINGS_ID + 1)

static struct editor editor_of(struct copy *copy)
{
    return (struct editor){.author.site = copy->last.writer, .last = &copy->last};
}

static struct content content_of(const struct bytes *bytes)
{
    struct content content = {.size = sizeof *bytes};
    XXH128_hash_t hash = XXH3_128bits(bytes, sizeof *bytes);
    memcpy(content.root.bytes, &hash, sizeof hash);
    return content;
}

/* Makes the bytes a version that succeeds all others, as a seal or a resolution does. */
static void write_version(struct copy *copy)
{
    struct editor editor = editor_of(copy);
    struct fact model = {.author = editor.author, .content = content_of(&copy->bytes)};
    RECORD_EACH (version, copy->record, FACT_VERSION) {
        vector_merge(&model.vector, &version->vector);
    }
    record_drop_kind(copy->record, FACT_VERSION);
    edit_add_version(&editor, copy->record, &model);
    vector_clear(&model.vector);
}

static void pull(struct copy *copy, const struct copy *source)
{
    struct editor editor = editor_of(copy);
    struct record *merged = reconcile(&editor, (struct side){.record = copy->record},
                                      (struct side){.record = source->record});
    record_free(copy->record);
    copy->record = merged;
}

struct copy *copies_new(int count)
{
    g_assert(count >= 1 && count <= COPIES_MAX);
    struct copy *copies = g_new0(struct copy, count);
    for (int index = 0; index < count; index++) {
        copies[index].last.writer = index + 1;
    }
    struct editor editor = editor_of(copies);
    copies->record = record_new(FILE_ID, RECORD_FILE);
    edit_add_name(&editor, copies->record, &(struct fact){.place = {ROOT_ID, "file"}});
    write_version(copies);
    for (int index = 1; index < count; index++) {
        pull(&copies[index], copies);
    }
    return copies;
}

void copies_free(struct copy *copies, int count)
{
    for (int index = 0; index < count; index++) {
        record_free(copies[index].record);
    }
    g_free(copies);
}

void copy_update(struct copy *copy)
{
    copy->bytes.updates[copy->last.writer - 1]++;
    write_version(copy);
}

static GPtrArray *all_versions(const struct record *record)
{
    GPtrArray *versions = g_ptr_array_new();
    RECORD_EACH (version, record, FACT_VERSION) {
        g_ptr_array_add(versions, (void *)version);
    }
    return versions;
}

static bool is_in_conflict(const struct record *record, enum rule rule)
{
    g_autoptr(GPtrArray) versions =
        rule == RULE_CLASSIC ? all_versions(record) : object_distinct_versions(record);
    g_autoptr(GArray) claims = g_array_new(FALSE, FALSE, sizeof(struct claim));
    for (guint index = 0; index < versions->len; index++) {
        struct claim claim = {
            .record = record,
            .name = object_location(record),
            .version = versions->pdata[index],
        };
        g_array_append_val(claims, claim);
    }
    return slot_conflict(claims).kind != CONFLICT_NONE;
}

static bool shows(const struct record *record, const struct bytes *bytes)
{
    struct content content = content_of(bytes);
    return content_equal(&record_latest(record, FACT_VERSION)->content, &content);
}

static struct bytes merge_bytes(const struct bytes *left, const struct bytes *right)
{
    struct bytes merged;
    for (int index = 0; index < COPIES_MAX; index++) {
        merged.updates[index] = MAX(left->updates[index], right->updates[index]);
    }
    return merged;
}

enum meeting copy_reconcile(struct copy *first, struct copy *second, enum rule rule)
{
    /* From the bytes alone, so that the model has no say in what counts as identical. */
    bool are_identical = memcmp(&first->bytes, &second->bytes, sizeof first->bytes) == 0;
    first->bytes = merge_bytes(&first->bytes, &second->bytes);
    second->bytes = first->bytes;

    pull(first, second);
    bool conflicts = is_in_conflict(first->record, rule);
    if (conflicts) {
        write_version(first);
    }
    pull(second, first);

    /* A model that overlooked a conflict, or kept the wrong version, would have lost an update. */
    g_assert(shows(first->record, &first->bytes) && record_equal(first->record, second->record));
    if (!conflicts) {
        return MEETING_QUIET;
    }
    return are_identical ? MEETING_IDENTICAL_CONFLICT : MEETING_CONFLICT;
}
