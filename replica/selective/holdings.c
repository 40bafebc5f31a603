#include "replica/selective/holdings.h"

#include "replica/selective/pins.h"
#include "replica/sync/member.h"
#include "replica/tree/change.h"

/* A bucket is the sorted starts of hashes. A false match only misleads a report. */
#define PREFIX_SIZE 8

#define SUMMARY_IS_SELECTIVE 1

/* Two running copies of a site would otherwise correct each other for ever. */
#define CORRECTIONS_MAX 4

static uint64_t record_id(uint64_t site, uint64_t bucket)
{
    return record_derive_id(site, bucket, "holdings");
}

static GBytes *encode_bucket(struct replica *replica, unsigned bucket)
{
    g_autoptr(GArray) roots = stock_list_bucket(&replica->shelf, bucket);
    GByteArray *prefixes = g_byte_array_sized_new(roots->len * PREFIX_SIZE);
    for (guint index = 0; index < roots->len; index++) {
        g_byte_array_append(prefixes, g_array_index(roots, struct hash, index).bytes, PREFIX_SIZE);
    }
    return g_byte_array_free_to_bytes(prefixes);
}

/* A record without facts says that the site is a full replica, and makes no exception. */
static bool says(const struct record *record, const struct fact *model)
{
    const struct fact *fact = record_latest(record, FACT_HOLDINGS);
    if (fact == NULL) {
        return model->flags == 0 && model->vector.count == 0 && g_bytes_get_size(model->data) == 0;
    }
    return fact->flags == model->flags && vector_equal(&fact->vector, &model->vector) &&
           fact->data != NULL && g_bytes_equal(fact->data, model->data);
}

static void publish_bucket(struct replica *replica, unsigned bucket)
{
    struct editor editor = replica_editor(replica, 0);
    g_autoptr(GBytes) data =
        bucket < STOCK_BUCKETS ? encode_bucket(replica, bucket) : g_bytes_new(NULL, 0);
    struct fact fact = {
        .kind = FACT_HOLDINGS, .author.site = editor.author.site, .value = bucket, .data = data};
    if (bucket == STOCK_SUMMARY && replica->shelf.is_selective) {
        fact.flags = SUMMARY_IS_SELECTIVE;
    } else if (bucket == STOCK_SUMMARY) {
        fact.vector = *replica_knowledge(replica);
    }
    uint64_t id = record_id(editor.author.site, bucket);
    if (!says(objects_load(replica, id)->record, &fact)) {
        struct record *record = tree_edit(replica, id, RECORD_HOLDINGS);
        record_drop_kind(record, FACT_HOLDINGS);
        edit_add(&editor, record, &fact);
        tree_put(replica, record);
    }
}

void holdings_publish(struct replica *replica)
{
    g_autoptr(GArray) buckets = stock_take_marked_buckets(&replica->shelf);
    for (guint index = 0; index < buckets->len; index++) {
        publish_bucket(replica, (unsigned)g_array_index(buckets, uint64_t, index));
    }
}

/* A site that was restored, or that joined anew, gets back what it said in another life. */
static void correct_own(struct replica *replica, const struct record *record)
{
    struct selection *selection = replica->selection;
    const struct fact *fact = record_latest(record, FACT_HOLDINGS);
    if (fact == NULL || fact->author.site != replica->site->id || fact->value > STOCK_SUMMARY) {
        return;
    }
    if (selection->corrections == NULL) {
        selection->corrections = g_malloc0(STOCK_SUMMARY + 1);
    }
    if (selection->corrections[fact->value] < CORRECTIONS_MAX) {
        selection->corrections[fact->value]++;
        stock_mark_bucket(&replica->shelf, (unsigned)fact->value);
    }
}

void holdings_note_merged(struct replica *replica, const struct record *record)
{
    correct_own(replica, record);
    RECORD_EACH (version, record, FACT_VERSION) {
        replica->selection->has_news |= !hash_is_hole(&version->content.root) &&
                                        !vector_covers(replica_knowledge(replica), version->dot);
    }
}

void holdings_note_complete(struct replica *replica)
{
    if (replica->selection->has_news && !replica->shelf.is_selective) {
        stock_mark_bucket(&replica->shelf, STOCK_SUMMARY);
    }
    replica->selection->has_news = false;
}

static const struct fact *read_fact(struct replica *replica, uint64_t site, unsigned bucket)
{
    return record_latest(objects_load(replica, record_id(site, bucket))->record, FACT_HOLDINGS);
}

static int compare_prefixes(const void *left, const void *right)
{
    return memcmp(left, right, PREFIX_SIZE);
}

static bool is_listed(struct replica *replica, uint64_t site, const struct hash *root)
{
    const struct fact *bucket = read_fact(replica, site, stock_bucket_of(root));
    size_t length = 0;
    const void *prefixes =
        bucket != NULL && bucket->data != NULL ? g_bytes_get_data(bucket->data, &length) : NULL;
    return length > 0 &&
           bsearch(root, prefixes, length / PREFIX_SIZE, PREFIX_SIZE, compare_prefixes) != NULL;
}

static bool is_selective(struct replica *replica, uint64_t site)
{
    const struct fact *summary = read_fact(replica, site, STOCK_SUMMARY);
    return summary != NULL && (summary->flags & SUMMARY_IS_SELECTIVE);
}

static bool is_other_member(const struct replica *replica, const struct member *member)
{
    return member->departure == DEPARTURE_NONE && member->site != replica->site->id &&
           !member->is_read_only;
}

static bool holds(struct replica *replica, uint64_t site, const struct stock_item *item)
{
    if (is_selective(replica, site)) {
        return is_listed(replica, site, &item->content.root);
    }
    const struct fact *summary = read_fact(replica, site, STOCK_SUMMARY);
    bool has_version = (summary != NULL && vector_covers(&summary->vector, item->version)) ||
                       item->version.writer == 0 ||
                       writers_site(&replica->shelf, item->version.writer) == site;
    return has_version && !is_listed(replica, site, &item->content.root);
}

GPtrArray *holdings_find(struct replica *replica, const GPtrArray *members,
                         const struct stock_item *item)
{
    GPtrArray *holders = g_ptr_array_new();
    EACH (member, member, members) {
        if (is_other_member(replica, member) &&
            (hash_is_hole(&item->content.root) || holds(replica, member->site, item))) {
            g_ptr_array_add(holders, member);
        }
    }
    return holders;
}

bool holdings_has_selective(struct replica *replica, const GPtrArray *members)
{
    EACH (member, member, members) {
        if (is_other_member(replica, member) && is_selective(replica, member->site)) {
            return true;
        }
    }
    return false;
}

GPtrArray *holdings_find_full(struct replica *replica, const GPtrArray *members)
{
    GPtrArray *full = g_ptr_array_new();
    EACH (member, member, members) {
        if (is_other_member(replica, member) && !member->is_visitor &&
            !is_selective(replica, member->site)) {
            g_ptr_array_add(full, member);
        }
    }
    return full;
}
