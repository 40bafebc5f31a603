#include "replica/survey/index.h"

#include "replica/conflict/report.h"
#include "replica/store/conflicts.h"
#include "replica/tree/paths.h"
#include "replica/volume.h"

#define RECORDS_AT_ONCE 256
#define ROWS_AT_ONCE 1024
#define ATTEMPTS_MAX 3
#define PAUSE_MICROSECONDS 20

struct log_index {
    struct site *site;
    GMutex lock;         /* taken before the site's */
    GHashTable *volumes; /* by id */
    GPtrArray *lines;
    bool is_sorted;
};

/* One volume on its way to being up to date. */
struct refresh {
    struct log_index *index;
    struct indexed_volume *volume;
    struct replica *replica; /* during a batch */
    uint64_t opened;         /* what the volume's fields become */
    uint64_t located;
    bool with_paths;
    unsigned records;   /* in this batch */
    uint64_t last_open; /* the id up to which this scan has come */
};

static void line_free(void *pointer)
{
    struct log_line *line = pointer;
    g_free((void *)line->sites);
    g_free(line->path);
    g_free(line->present_path);
    g_free(line);
}

static void volume_free(void *pointer)
{
    struct indexed_volume *volume = pointer;
    g_hash_table_unref(volume->lines);
    g_hash_table_unref(volume->site_names);
    g_free(volume->name);
    g_free(volume);
}

struct log_index *log_index_new(struct site *site)
{
    struct log_index *index = g_new0(struct log_index, 1);
    index->site = site;
    index->volumes = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, volume_free);
    index->lines = g_ptr_array_new_with_free_func(line_free);
    g_mutex_init(&index->lock);
    return index;
}

void log_index_free(struct log_index *index)
{
    if (index != NULL) {
        g_ptr_array_unref(index->lines);
        g_hash_table_unref(index->volumes);
        g_mutex_clear(&index->lock);
        g_free(index);
    }
}

struct site *log_index_site(const struct log_index *index)
{
    return index->site;
}

void log_index_give_way(void)
{
    g_usleep(PAUSE_MICROSECONDS);
}

char *log_index_fold(const char *path)
{
    if (g_str_is_ascii(path) || !g_utf8_validate(path, -1, NULL)) {
        return g_ascii_strdown(path, -1);
    }
    g_autofree char *folded = g_utf8_casefold(path, -1);
    return g_utf8_normalize(folded, -1, G_NORMALIZE_NFC);
}

static const char *name_site(const struct refresh *refresh, uint64_t site)
{
    char *name = g_hash_table_lookup(refresh->volume->site_names, &site);
    if (name == NULL) {
        name = replica_site_name(refresh->replica, site);
        g_hash_table_insert(refresh->volume->site_names, g_memdup2(&site, sizeof site), name);
    }
    return name;
}

static const char **name_sites(const struct refresh *refresh, const struct record *entry)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new();
    RECORD_EACH (party, entry, FACT_PARTY) {
        g_ptr_array_add(names, (void *)name_site(refresh, party->author.site));
    }
    g_ptr_array_add(names, NULL);
    return g_memdup2(names->pdata, names->len * sizeof(char *));
}

static struct log_line *obtain_line(const struct refresh *refresh, uint64_t id)
{
    struct log_line *line = g_hash_table_lookup(refresh->volume->lines, &id);
    if (line == NULL) {
        line = g_new(struct log_line, 1);
        *line = (struct log_line){.id = id, .volume = refresh->volume};
        g_hash_table_insert(refresh->volume->lines, &line->id, line);
        g_ptr_array_add(refresh->index->lines, line);
    }
    return line;
}

static void take_entry(const struct refresh *refresh, const struct record *entry)
{
    const struct fact *detected = record_latest(entry, FACT_DETECTED);
    const struct fact *ended = record_latest(entry, FACT_ENDED);
    struct log_line *line = obtain_line(refresh, entry->id);
    refresh->index->is_sorted &= line->detected == report_detection_time(entry);
    line->detected = report_detection_time(entry);
    line->ended = ended != NULL ? ended->author.time : 0;
    line->kind = report_kind_name(detected->flags);
    line->outcome = report_outcome_name(entry);
    line->by_resolver = ended != NULL && ended->place.name != NULL;
    g_free((void *)line->sites);
    line->sites = name_sites(refresh, entry);
    g_free(line->path);
    line->path = log_index_fold(detected->place.name != NULL ? detected->place.name : "");
}

static bool take_row(void *context, const struct record_row *row)
{
    struct refresh *refresh = context;
    struct record *entry = record_decode(row->encoded, row->encoded_length);
    if (entry != NULL && report_is_entry(entry)) {
        take_entry(refresh, entry);
    }
    record_free(entry);
    refresh->volume->logged = row->sequence;
    return ++refresh->records < RECORDS_AT_ONCE;
}

/* A batch returns whether another must follow. */
static bool read_log(struct refresh *refresh)
{
    refresh->records = 0;
    records_each_in_state(&refresh->replica->shelf, RECORD_CONFLICT, refresh->volume->logged,
                          take_row, refresh);
    return refresh->records == RECORDS_AT_ONCE;
}

static void locate(const struct refresh *refresh, struct log_line *line, const struct place *place)
{
    g_autofree char *path = paths_of(refresh->replica, place);
    g_autofree char *folded = log_index_fold(path);
    g_clear_pointer(&line->present_path, g_free);
    if (strcmp(folded, line->path) != 0) {
        line->present_path = g_steal_pointer(&folded);
    }
}

static bool scan_open(struct refresh *refresh)
{
    unsigned limit = refresh->with_paths ? RECORDS_AT_ONCE : ROWS_AT_ONCE;
    g_autoptr(GArray) rows = conflicts_after(&refresh->replica->shelf, refresh->last_open, limit);
    for (guint at = 0; at < rows->len; at++) {
        const struct open_conflict *row = &g_array_index(rows, struct open_conflict, at);
        struct log_line *line = g_hash_table_lookup(refresh->volume->lines, &row->id);
        refresh->last_open = row->id;
        if (line != NULL) {
            line->open_in = refresh->volume->scan;
        }
        if (line != NULL && refresh->with_paths) {
            locate(refresh, line, &row->place);
        }
    }
    return rows->len == limit;
}

/* False if the volume went or the store failed, both of which change the generation. */
static bool run_batches(struct refresh *refresh, bool (*batch)(struct refresh *refresh))
{
    struct site *site = refresh->index->site;
    for (;; log_index_give_way()) {
        site_begin(site, STORE_READ);
        refresh->replica = site_replica(site, refresh->volume->id);
        bool more = refresh->replica != NULL && batch(refresh);
        bool worked = site_leave(site, NULL) == 0 && refresh->replica != NULL;
        if (!more || !worked) {
            return worked;
        }
    }
}

static void refresh_volume(struct refresh *refresh)
{
    struct indexed_volume *volume = refresh->volume;
    volume->scan++;
    if (run_batches(refresh, read_log) && run_batches(refresh, scan_open)) {
        volume->opened = refresh->opened;
        volume->located = refresh->with_paths ? refresh->located : volume->located;
    }
}

static struct indexed_volume *obtain_volume(struct log_index *index, const struct replica *replica)
{
    struct indexed_volume *volume = g_hash_table_lookup(index->volumes, &replica->id);
    if (volume == NULL) {
        volume = g_new(struct indexed_volume, 1);
        *volume = (struct indexed_volume){
            .id = replica->id,
            .name = g_strdup(replica->name),
            .loading = replica->last.writer,
            .opened = UINT64_MAX,
            .located = UINT64_MAX,
            .lines = g_hash_table_new(g_int64_hash, g_int64_equal),
            .site_names = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, g_free),
        };
        g_hash_table_insert(index->volumes, &volume->id, volume);
    }
    return volume;
}

static gboolean is_gone(void *id G_GNUC_UNUSED, void *value, void *context)
{
    const struct indexed_volume *volume = value;
    struct log_index *index = context;
    const struct replica *replica = site_replica(index->site, volume->id);
    if (replica != NULL && replica->last.writer == volume->loading) {
        return false;
    }
    for (guint at = g_hash_table_size(volume->lines) > 0 ? index->lines->len : 0; at-- > 0;) {
        if (((const struct log_line *)index->lines->pdata[at])->volume == volume) {
            g_ptr_array_remove_index_fast(index->lines, at);
            index->is_sorted = false;
        }
    }
    return true;
}

/* A struct refresh for each volume that has changed. */
static GArray *plan(struct log_index *index, bool with_paths)
{
    GArray *refreshes = g_array_new(FALSE, FALSE, sizeof(struct refresh));
    site_begin(index->site, STORE_READ);
    g_hash_table_foreach_remove(index->volumes, is_gone, index);
    for (guint at = 0; at < index->site->replicas->len; at++) {
        const struct replica *replica = index->site->replicas->pdata[at];
        struct refresh refresh = {index, obtain_volume(index, replica),
                                  .opened = replica->conflict_changes,
                                  .located = replica->conflict_changes + replica->directory_changes,
                                  .with_paths = with_paths};
        if (with_paths ? refresh.located != refresh.volume->located
                       : refresh.opened != refresh.volume->opened) {
            g_array_append_val(refreshes, refresh);
        }
    }
    site_leave(index->site, NULL);
    return refreshes;
}

static int compare_lines(const void *left_pointer, const void *right_pointer)
{
    const struct log_line *left = *(const struct log_line *const *)left_pointer;
    const struct log_line *right = *(const struct log_line *const *)right_pointer;
    if (left->detected != right->detected) {
        return left->detected < right->detected ? -1 : 1;
    }
    return (left->id > right->id) - (left->id < right->id);
}

/* False if a volume came or went meanwhile, or the store rolled back. */
static bool catch_up(struct log_index *index, bool with_paths)
{
    uint64_t generation = volume_list_generation(index->site);
    g_autoptr(GArray) refreshes = plan(index, with_paths);
    for (guint at = 0; at < refreshes->len; at++) {
        refresh_volume(&g_array_index(refreshes, struct refresh, at));
    }
    return volume_list_generation(index->site) == generation;
}

const GPtrArray *log_index_open(struct log_index *index, bool with_paths)
{
    g_mutex_lock(&index->lock);
    for (unsigned attempt = 1; !catch_up(index, with_paths) && attempt < ATTEMPTS_MAX;) {
        attempt++;
    }
    if (!index->is_sorted) {
        g_ptr_array_sort(index->lines, compare_lines);
        index->is_sorted = true;
    }
    return index->lines;
}

void log_index_close(struct log_index *index)
{
    g_mutex_unlock(&index->lock);
}

void log_index_forget(struct log_index *index)
{
    g_mutex_lock(&index->lock);
    g_ptr_array_set_size(index->lines, 0);
    g_hash_table_remove_all(index->volumes);
    g_mutex_unlock(&index->lock);
}
