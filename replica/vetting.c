#include "replica/vetting.h"

#include "replica/model/object.h"
#include "replica/state.h"
#include "replica/volume.h"

#include <inttypes.h>

/* Leaves room for amendments, below what the encoding can hold. */
#define REVISION_MAX (1U << 30)

#define UNMADE_CHANGES                                                                             \
    "changes that this site never made (if this machine was rolled back with its memory, "         \
    "restart this daemon before any write)"

struct dot vetting_last_dot(const struct replica *replica)
{
    return replica->last;
}

/* Changes that the replica goes on to make would be taken for ones that were seen and replaced. */
static bool is_ahead(const struct vector *vector, struct dot last)
{
    return vector_counter(vector, last.writer) > last.counter;
}

static const char *vector_fault(const struct vector *vector, struct dot last)
{
    if (vector->count > RECORD_WRITERS_MAX) {
        return "a version vector that is too long";
    }
    return is_ahead(vector, last) ? UNMADE_CHANGES : NULL;
}

static bool has_fitting_id(const struct record *record)
{
    if (record->id > UINT32_MAX || record->id == ROOT_ID) {
        return record->kind != RECORD_SETTINGS;
    }
    return !record_is_object(record) && record->kind != RECORD_MEMBER && record->id != LISTS_ID &&
           (record->id == SETTINGS_ID) == (record->kind == RECORD_SETTINGS);
}

static const char *fact_fault(const struct record *record, const struct fact *fact, struct dot last)
{
    if (fact->revision > REVISION_MAX) {
        return "a fact that is amended too often";
    }
    if (record->kind == RECORD_SYMLINK && fact->content.size > VOLUME_TARGET_MAX) {
        return "a symlink that is too long";
    }
    const char *fault = vector_fault(&fact->vector, last);
    return fault != NULL ? fault : vector_fault(&fact->seen, last);
}

const char *vetting_record_fault(const struct record *record, struct dot last)
{
    /* An empty record stands for one that is damaged at the source, whatever its kind. */
    if (record->known.count > 0 && !has_fitting_id(record)) {
        return "a record under a reserved id";
    }
    const char *fault = vector_fault(&record->known, last);
    unsigned versions = 0;
    for (guint index = 0; fault == NULL && index < record->facts->len; index++) {
        const struct fact *fact = record->facts->pdata[index];
        versions += fact->kind == FACT_VERSION;
        fault = fact_fault(record, fact, last);
    }
    bool is_crowded = versions > RECORD_VERSIONS_MAX ||
                      (record_is_object(record) && record->facts->len > OBJECT_FACTS_MAX);
    return is_crowded ? "a file of too many versions or names" : fault;
}

const char *vetting_writers_fault(struct replica *replica, const GArray *writers)
{
    const struct vector *knowledge = replica_knowledge(replica);
    uint64_t count = knowledge->count;
    uint64_t previous = 0;
    for (guint index = 0; index < writers->len; index++) {
        const struct writer *writer = &g_array_index(writers, struct writer, index);
        if (writer->id <= previous || writer->counter == 0) {
            return "a malformed list of writers";
        }
        if (writer->id == replica->last.writer && writer->counter > replica->last.counter) {
            return UNMADE_CHANGES;
        }
        count += vector_counter(knowledge, writer->id) == 0;
        previous = writer->id;
    }
    return count > MAX(knowledge->count, VOLUME_WRITERS_MAX) ? "too many writers" : NULL;
}

bool vetting_takes_member(struct replica *replica, unsigned *count)
{
    if (*count == 0) {
        g_autoptr(GPtrArray) members = replica_read_records(replica, RECORD_MEMBER);
        *count = members->len;
    }
    if (*count < MEMBERS_MAX) {
        ++*count;
        return true;
    }
    g_autofree char *key = g_strdup_printf("crowd %" PRIx64, replica->id);
    g_autofree char *message = g_strdup_printf(
        "volume %s has had %d members, and a peer sent more, which were refused; move its files "
        "to a new volume",
        replica->name, MEMBERS_MAX);
    site_alert(replica->site, key, message);
    return false;
}
