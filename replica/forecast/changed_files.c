#include "replica/forecast/changed_files.h"

#include "replica/exchange.h"
#include "replica/state.h"
#include "replica/store/entries.h"

/* Clients wait while these are read. They come by directory, and directories have random ids. */
#define SAMPLE_MAX 10000

static uint64_t count_since(const struct replica *replica, int64_t time)
{
    g_autoptr(GPtrArray) sample = entries_scan(&replica->shelf, NULL, SAMPLE_MAX);
    uint64_t count = 0;
    for (guint index = 0; index < sample->len; index++) {
        const struct entry *entry = sample->pdata[index];
        count += entry->type == RECORD_FILE && entry->slot == NULL &&
                 entry->version->author.time >= time;
    }
    return sample->len < SAMPLE_MAX ? count : count * replica->totals.objects / SAMPLE_MAX;
}

bool changed_files_count(struct site *site, const char *volume, int64_t span, uint64_t *count,
                         GError **error)
{
    site_enter(site);
    const struct replica *replica = site_find_volume(site, volume, error);
    if (replica != NULL) {
        *count = count_since(replica, site_time(site) - span);
    }
    site_leave(site, NULL);
    return replica != NULL;
}
