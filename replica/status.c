/* Reports on a site, its volumes and single files. */
#include "base/text.h"
#include "replica/admin.h"
#include "replica/conflict/counts.h"
#include "replica/describe.h"
#include "replica/fs/node.h"
#include "replica/selective/pins.h"
#include "replica/selective/report.h"
#include "replica/store/blocks.h"
#include "replica/store/conflicts.h"
#include "replica/tree/claims.h"
#include "replica/tree/writing.h"

#define DAMAGED_COUNTED_MAX 1000

static json_t *describe_volume(struct replica *replica)
{
    const struct replica_totals *totals = &replica->totals;
    g_autofree char *local_names =
        replica->local_names != NULL ? g_strjoinv(" ", replica->local_names) : NULL;
    return json_pack("{so so ss sb so sI sI sI sI sI so so}", "name", describe_bytes(replica->name),
                     "local_names", describe_bytes(local_names), "policy",
                     replica->policy == POLICY_KEEP_BOTH ? "keep-both" : "review",
                     "block_conflicts", replica->block_conflicts, "exports",
                     describe_bytes(replica->exports), "objects", (json_int_t)totals->objects,
                     "tombstones", (json_int_t)totals->tombstones, "stored_bytes",
                     (json_int_t)replica_stored_bytes(replica), "history_bytes",
                     (json_int_t)totals->history_bytes, "open_conflicts",
                     (json_int_t)conflicts_count(&replica->shelf), "counts", counts_report(replica),
                     "storing_members", report_storing_members(replica));
}

static int compare_names(const void *left, const void *right)
{
    return g_strcmp0((*(const struct replica *const *)left)->name,
                     (*(const struct replica *const *)right)->name);
}

json_t *admin_volumes(struct site *site)
{
    json_t *volumes = json_array();
    site_begin(site, STORE_READ);
    g_autoptr(GPtrArray) replicas = g_ptr_array_new();
    g_ptr_array_extend(replicas, site->replicas, NULL, NULL);
    g_ptr_array_sort(replicas, compare_names);
    for (guint index = 0; index < replicas->len; index++) {
        json_array_append_new(volumes, describe_volume(replicas->pdata[index]));
    }
    site_leave(site, NULL);
    return volumes;
}

json_t *admin_volumes_named(struct site *site, const char *name)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica_named(site, name);
    json_t *volumes = json_pack("[o*]", replica != NULL ? describe_volume(replica) : NULL);
    site_leave(site, NULL);
    return volumes;
}

G_GNUC_PRINTF(2, 3) static void add_alert(json_t *alerts, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    json_array_append_new(alerts, describe_bytes(text));
}

json_t *admin_alerts(struct site *site)
{
    json_t *alerts = json_array();
    site_begin(site, STORE_READ);
    if (store_trouble(site->store) != NULL) {
        add_alert(alerts, "%s", store_trouble(site->store));
    } else if (store_space(site->store).free_bytes < 4 * BLOCK_SIZE) {
        add_alert(alerts, "the disk is full; remove files, or give the data directory more room");
    }
    g_autoptr(GArray) damaged = blocks_damaged(site->store, DAMAGED_COUNTED_MAX);
    if (damaged->len > 0) {
        add_alert(alerts, "%u%s damaged blocks wait for a peer that has them; see `banyan fsck`",
                  damaged->len, damaged->len == DAMAGED_COUNTED_MAX ? " or more" : "");
    }
    for (guint index = 0; index < site->replicas->len; index++) {
        const struct replica *replica = site->replicas->pdata[index];
        if (replica->has_damage) {
            add_alert(alerts, "the volume %s has damaged records; run `banyan fsck --repair`",
                      replica->name);
        }
    }
    g_autoptr(GList) messages =
        g_list_sort(g_hash_table_get_values(site->alerts), (GCompareFunc)strcmp);
    for (const GList *link = messages; link != NULL; link = link->next) {
        add_alert(alerts, "%s", (const char *)link->data);
    }
    site_leave(site, NULL);
    return alerts;
}

json_t *admin_digest(struct site *site, const char *volume, GError **error)
{
    site_enter_at_length(site);
    struct replica *replica = site_find_volume(site, volume, error);
    json_t *report = NULL;
    if (replica != NULL) {
        writings_seal_promised(replica);
        struct hash digest = replica_digest(replica);
        report = json_pack("{ss so}", "volume", volume, "digest", describe_hash(&digest));
    }
    return describe_finish(site, report, error);
}

/* A site has a writer for each run, and its entry is the sum of their counters. */
static json_t *describe_vector(struct replica *replica, const struct vector *vector)
{
    json_t *sites = json_object();
    for (uint32_t index = 0; index < vector->count; index++) {
        struct dot dot = vector->dots[index];
        uint64_t site = dot.writer == replica->last.writer
                            ? replica->site->id
                            : writers_site(&replica->shelf, dot.writer);
        g_autofree char *name = replica_site_name(replica, site != 0 ? site : dot.writer);
        json_int_t sum = json_integer_value(json_object_get(sites, name));
        json_object_set_new(sites, name, json_integer(sum + (json_int_t)dot.counter));
    }
    return sites;
}

static json_t *describe_claim(struct replica *replica, const struct claim *claim, bool is_shown)
{
    json_t *report =
        describe_version(replica, claim->version, object_mtime(claim->record, claim->version));
    struct vector vector = object_effective_vector(claim->name, claim->version);
    json_object_set_new(report, "shown", json_boolean(is_shown));
    json_object_set_new(report, "vector", describe_vector(replica, &vector));
    vector_clear(&vector);
    return report;
}

/* Adds the versions that stand with the file under this name, and their conflict. */
static void describe_slot(json_t *report, const struct node *node, const struct place *place)
{
    struct replica *replica = node->replica;
    AUTO_SLOT slot = slot_load(replica, place, NULL);
    for (enum face face = 0; face < FACES; face++) {
        for (guint index = 0; index < slot.claims[face]->len; index++) {
            const struct claim *claim = slot_claim(&slot, face, index);
            bool is_related = claim->record->id == node->object->id ||
                              (face == FACE_TREE && object_is_named(node->object->record));
            if (claim->version != NULL && is_related) {
                json_array_append_new(
                    json_object_get(report, "versions"),
                    describe_claim(replica, claim, claim->handle == node->view->handle));
            }
        }
    }
    g_autoptr(GArray) open = conflicts_at(&replica->shelf, place);
    for (guint index = 0; index < open->len; index++) {
        const struct open_conflict *conflict = &g_array_index(open, struct open_conflict, index);
        if (conflict->key.kind <= CONFLICT_NAME ? object_is_named(node->object->record)
                                                : conflict->key.key == node->object->id) {
            json_object_set_new(report, "conflict", describe_id(conflict->id));
        }
    }
}

static json_t *describe_file(const struct node *node, const struct node *directory,
                             const char *name)
{
    const struct attributes *file = &node->attributes;
    json_t *report = json_pack("{so ss sI sI sI sI sI so sn s[]}", "id",
                               describe_id(node->object != NULL ? node->object->id : file->fileid),
                               "type", describe_type(file->type), "mode", (json_int_t)file->mode,
                               "uid", (json_int_t)file->uid, "gid", (json_int_t)file->gid, "size",
                               (json_int_t)file->size, "links", (json_int_t)file->links, "mtime",
                               describe_time(file->mtime), "conflict", "versions");
    struct entry *entry = entries_get(&node->replica->shelf, directory->key, name);
    if (entry != NULL && node->object != NULL && node->replica == directory->replica) {
        struct place place = entry_place(entry);
        describe_slot(report, node, &place);
    }
    report_add_holders(report, node->replica, entry, &node->content);
    entry_free(entry);
    return report;
}

json_t *admin_stat(struct site *site, const char *volume, const char *path, GError **error)
{
    g_autofree char *plain = g_canonicalize_filename(path + strspn(path, "/"), "/");
    g_autofree char *above = g_path_get_dirname(plain);
    struct volume_call call = {.site = site};
    struct found directory;
    struct found file;
    int code = volume_walk(&call, volume, above, &directory);
    code = code != 0 ? code : volume_walk(&call, volume, plain, &file);

    site_enter(site);
    struct replica *replica = site_find_volume(site, volume, error);
    struct node nodes[2];
    if (replica != NULL && code == 0) {
        writings_seal_promised(replica);
        code = node_open(site, file.handle, &nodes[0]);
        code = code != 0 ? code : node_open(site, directory.handle, &nodes[1]);
    }
    if (replica == NULL || code != 0) {
        g_autofree char *spelled = text_escape(plain);
        error_set(error, code, "cannot find %s:%s: %s; check the path", volume, spelled,
                  g_strerror(code));
        return describe_finish(site, NULL, error);
    }
    return describe_finish(site, describe_file(&nodes[0], &nodes[1], strrchr(plain, '/') + 1),
                           error);
}
