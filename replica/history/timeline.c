#include "replica/history/timeline.h"

#include "replica/model/slot.h"

#include <inttypes.h>
#include <time.h>

#define VERSION_ID_MASK ((UINT64_C(1) << 48) - 1)

GPtrArray *timeline_of_place(struct replica *replica, const struct place *place)
{
    g_autoptr(GPtrArray) rows = history_of_place(&replica->shelf, place);
    g_autoptr(GHashTable) listed = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    GPtrArray *distinct = g_ptr_array_new_with_free_func((GDestroyNotify)past_free);
    for (guint index = 0; index < rows->len; index++) {
        const struct past *row = rows->pdata[index];
        struct dot dot = row->version->dot;
        if (row->type == RECORD_DIRECTORY ||
            g_hash_table_add(listed,
                             g_strdup_printf("%" PRIx64 ":%" PRIx64, dot.writer, dot.counter))) {
            g_ptr_array_add(distinct, g_steal_pointer(&rows->pdata[index]));
        }
    }
    return distinct;
}

/* Takes from `rows` a better ancestor than *best, if there is one. */
static void consider(GPtrArray *rows, const GArray *claims, uint64_t lineage, struct past **best)
{
    for (guint index = 0; index < rows->len; index++) {
        const struct fact *version = ((const struct past *)rows->pdata[index])->version;
        bool fits = version->vector.count > 0 && (lineage == 0 || version->lineage == lineage) &&
                    slot_descends_from(claims, &version->vector);
        if (fits &&
            (*best == NULL || (vector_includes(&version->vector, &(*best)->version->vector) &&
                               !vector_equal(&version->vector, &(*best)->version->vector)))) {
            past_free(*best);
            *best = g_steal_pointer(&rows->pdata[index]);
        }
    }
    g_ptr_array_unref(rows);
}

struct past *timeline_ancestor(struct replica *replica, const GArray *claims)
{
    struct past *best = NULL;
    const struct claim *first = &g_array_index(claims, struct claim, 0);
    consider(history_of_place(&replica->shelf, &first->name->place), claims,
             object_lineage(first->record, first->name), &best);
    /* The file may have been renamed since. */
    for (guint index = 0; index < claims->len; index++) {
        uint64_t object = g_array_index(claims, struct claim, index).record->id;
        consider(history_of_object(&replica->shelf, object), claims, 0, &best);
    }
    return best;
}

char *timeline_version_id(struct dot dot)
{
    return g_strdup_printf("%012" PRIx64,
                           record_derive_id(dot.writer, dot.counter, "version") & VERSION_ID_MASK);
}

char *timeline_file_name(struct replica *replica, const struct past *past)
{
    char time_text[32] = "";
    struct tm parts;
    time_t seconds = (time_t)(past->from / SECOND);
    if (gmtime_r(&seconds, &parts) == NULL ||
        strftime(time_text, sizeof time_text, "%Y-%m-%dT%H%M%SZ", &parts) == 0) {
        time_text[0] = '\0';
    }
    struct dot dot =
        past->type == RECORD_DIRECTORY ? (struct dot){past->object, 0} : past->version->dot;
    g_autofree char *site = replica_site_name(replica, past->version->author.site);
    g_autofree char *id = timeline_version_id(dot);
    g_autofree char *label = g_strjoin("-", time_text, site, id, NULL);
    return slot_label_name(past->place.name, label, 1);
}
