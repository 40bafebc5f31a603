#include "replica/model/object.h"

static const struct fact *latest_name(const struct record *record)
{
    const struct fact *latest = NULL;
    RECORD_EACH (name, record, FACT_NAME) {
        if (!(name->flags & NAME_HELD)) {
            latest = name;
        }
    }
    return latest;
}

bool object_is_named(const struct record *record)
{
    return record->id == ROOT_ID || latest_name(record) != NULL;
}

bool object_version_is_live(const struct record *record, const struct fact *version)
{
    if (object_is_named(record)) {
        return true;
    }
    bool unseen_by_one = false;
    RECORD_EACH (removal, record, FACT_REMOVAL) {
        bool seen = vector_covers(&removal->seen, version->dot);
        if (seen && (removal->flags & REMOVAL_LAST)) {
            return false;
        }
        unseen_by_one |= !seen;
    }
    return unseen_by_one;
}

GPtrArray *object_distinct_versions(const struct record *record)
{
    GPtrArray *versions = g_ptr_array_new();
    RECORD_EACH (version, record, FACT_VERSION) {
        if (!object_version_is_live(record, version)) {
            continue;
        }
        for (guint index = versions->len; index-- > 0;) {
            const struct fact *earlier = versions->pdata[index];
            if (content_equal(&earlier->content, &version->content)) {
                g_ptr_array_remove_index(versions, index);
            }
        }
        g_ptr_array_add(versions, (void *)version);
    }
    return versions;
}

bool object_is_tombstone(const struct record *record)
{
    if (!record_is_object(record) || object_is_named(record)) {
        return false;
    }
    RECORD_EACH (version, record, FACT_VERSION) {
        if (!object_is_directory(record) && object_version_is_live(record, version)) {
            return false;
        }
    }
    return true;
}

const struct fact *object_name_at(const struct record *record, const struct place *place)
{
    const struct fact *found = NULL;
    RECORD_EACH (name, record, FACT_NAME) {
        if (!(name->flags & NAME_HELD) && place_equal(&name->place, place)) {
            found = name;
        }
    }
    return found;
}

const struct fact *object_location(const struct record *record)
{
    const struct fact *name = latest_name(record);
    return name != NULL ? name : record_latest(record, FACT_REMOVAL);
}

static bool shows_at(const struct fact *name, uint64_t site)
{
    return !(name->flags & NAME_HELD) || name->author.site == site;
}

/* The one claim of a directory or an orphan. False for a file with names, which may have many. */
static bool find_sole_claim(const struct record *record, const struct fact **claim)
{
    if (record->id == ROOT_ID || !record_is_object(record) || object_is_tombstone(record)) {
        *claim = NULL;
        return true;
    }
    *claim = object_location(record);
    return object_is_directory(record) || (*claim)->kind == FACT_REMOVAL;
}

const struct fact *object_claim_at(const struct record *record, uint64_t site,
                                   const struct place *place)
{
    const struct fact *claim = NULL;
    if (find_sole_claim(record, &claim)) {
        return claim != NULL && place_equal(&claim->place, place) ? claim : NULL;
    }
    claim = NULL;
    RECORD_EACH (name, record, FACT_NAME) {
        if (shows_at(name, site) && place_equal(&name->place, place)) {
            claim = name;
        }
    }
    return claim;
}

GPtrArray *object_claims(const struct record *record, uint64_t site)
{
    GPtrArray *claims = g_ptr_array_new();
    const struct fact *sole = NULL;
    if (find_sole_claim(record, &sole)) {
        if (sole != NULL) {
            g_ptr_array_add(claims, (void *)sole);
        }
        return claims;
    }
    RECORD_EACH (name, record, FACT_NAME) {
        if (shows_at(name, site)) {
            g_ptr_array_add(claims, (void *)name);
        }
    }
    g_autoptr(GHashTable) places =
        claims->len > 1 ? g_hash_table_new(place_hash, place_matches) : NULL;
    for (guint index = claims->len; places != NULL && index-- > 0;) {
        if (!g_hash_table_add(places, &((struct fact *)claims->pdata[index])->place)) {
            g_ptr_array_remove_index(claims, index);
        }
    }
    return claims;
}

uint64_t object_merged_into(const struct record *record)
{
    uint64_t target = 0;
    RECORD_EACH (removal, record, FACT_REMOVAL) {
        /* Merges lead to lower ids only, so following them ends. */
        if ((removal->flags & REMOVAL_MERGED) && removal->value < record->id) {
            target = removal->value;
        }
    }
    return target != 0 && object_is_tombstone(record) ? target : 0;
}

bool object_has_rival_moves(const struct record *record)
{
    const struct fact *shown = latest_name(record);
    if (!object_is_directory(record) || shown == NULL) {
        return false;
    }
    RECORD_EACH (name, record, FACT_NAME) {
        if (!place_equal(&name->place, &shown->place)) {
            return true;
        }
    }
    return false;
}

uint64_t object_lineage(const struct record *record, const struct fact *name)
{
    return name->lineage != 0 ? name->lineage : record->id;
}

struct vector object_effective_vector(const struct fact *name, const struct fact *version)
{
    struct vector vector = vector_copy(&name->vector);
    if (version != NULL) {
        vector_merge(&vector, &version->vector);
    }
    return vector;
}

static uint64_t latest_value(const struct record *record, enum fact_kind kind)
{
    const struct fact *fact = record_latest(record, kind);
    return fact == NULL ? 0 : fact->value;
}

struct ownership object_ownership(const struct record *record)
{
    return (struct ownership){
        .mode = (uint32_t)latest_value(record, FACT_MODE) & 07777,
        .uid = (uint32_t)latest_value(record, FACT_OWNER),
        .gid = (uint32_t)latest_value(record, FACT_GROUP),
        .device = latest_value(record, FACT_DEVICE),
    };
}

int64_t object_mtime(const struct record *record, const struct fact *version)
{
    uint64_t mtime = version->value;
    RECORD_EACH (stamp, record, FACT_MTIME) {
        if (vector_covers(&stamp->seen, version->dot)) {
            mtime = stamp->value;
        }
    }
    return (int64_t)mtime;
}
