#include "replica/selective/wishes.h"

#include "replica/selective/demand.h"
#include "replica/selective/pins.h"
#include "replica/selective/rules.h"
#include "replica/store/peers.h"
#include "replica/tree/objects.h"

/* Before its repairs, a stage can hold a cycle. What lies deeper is fetched after the merge. */
#define DEPTH_MAX 256

static struct record *read_directory(struct replica *replica, uint64_t stage, uint64_t id)
{
    g_autoptr(GBytes) staged = stage_get(replica->site->store, stage, id);
    return staged != NULL ? record_decode(g_bytes_get_data(staged, NULL), g_bytes_get_size(staged))
                          : replica_read_record(replica, id);
}

static char *coming_path(struct replica *replica, uint64_t stage, const struct place *place)
{
    GString *path = g_string_new(place->name);
    uint64_t parent = place->parent;
    for (unsigned depth = 0; parent > ROOT_ID && depth < DEPTH_MAX; depth++) {
        struct record *directory = read_directory(replica, stage, parent);
        const struct fact *location = directory != NULL ? object_location(directory) : NULL;
        parent = location != NULL ? location->place.parent : 0;
        g_string_prepend_c(path, '/');
        g_string_prepend(path, location != NULL ? location->place.name : "");
        record_free(directory);
    }
    return g_string_free(g_string_prepend_c(path, '/'), FALSE);
}

bool replica_would_pin(struct replica *replica, const struct record *incoming, uint64_t stage)
{
    const GPtrArray *rules = replica->selection->rules;
    if (incoming->kind != RECORD_FILE || pin_rules_are_uniform(rules)) {
        return incoming->kind != RECORD_FILE || rules->len == 0;
    }
    g_autoptr(GPtrArray) claims = object_claims(incoming, replica->site->id);
    for (guint index = 0; index < claims->len; index++) {
        const struct fact *name = claims->pdata[index];
        g_autofree char *path = coming_path(replica, stage, &name->place);
        if (pin_rules_cover(rules, path)) {
            return true;
        }
    }
    return false;
}

static bool fits_cache(const struct replica *replica, const struct record *incoming)
{
    RECORD_EACH (version, incoming, FACT_VERSION) {
        if (!site_can_cache(replica->site, version->content.size)) {
            return false;
        }
    }
    return true;
}

static bool is_held(struct replica *replica, const struct content *content,
                    const struct record *incoming)
{
    struct stock_item item;
    if (!stock_get(&replica->shelf, content, &item)) {
        return false;
    }
    struct cache_range whole = {replica->id, *content, 0, content->size};
    return (item.pins > 0 || fits_cache(replica, incoming)) &&
           cache_has_range(replica->site->store, &whole);
}

/* An editor's save is a new object, whose name has the old version in its base vector. */
static bool succeeds_held(struct replica *replica, const struct record *incoming,
                          const struct fact *name)
{
    g_autoptr(GPtrArray) entries =
        entries_in_slot(&replica->shelf, name->place.parent, name->place.name);
    for (guint index = 0; index < entries->len; index++) {
        const struct entry *entry = entries->pdata[index];
        if (entry->object != incoming->id && vector_covers(&name->vector, entry->version->dot) &&
            is_held(replica, &entry->version->content, incoming)) {
            return true;
        }
    }
    return false;
}

bool replica_would_lose_version(struct replica *replica, const struct record *incoming)
{
    const struct record *ours = objects_load(replica, incoming->id)->record;
    RECORD_EACH (version, ours, FACT_VERSION) {
        if (vector_covers(&incoming->known, version->dot) &&
            record_find(incoming, version->dot) == NULL && object_version_is_live(ours, version) &&
            is_held(replica, &version->content, incoming)) {
            return true;
        }
    }
    RECORD_EACH (name, incoming, FACT_NAME) {
        if (name->vector.count > 0 && succeeds_held(replica, incoming, name)) {
            return true;
        }
    }
    return false;
}
