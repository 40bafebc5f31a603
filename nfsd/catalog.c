#include "nfsd/catalog.h"

#include "base/log.h"

#include <string.h>

static GArray *rules_of(const struct volume_summary *volume)
{
    g_autoptr(GError) error = NULL;
    GArray *rules = export_rules_parse(volume->exports, &error);
    if (rules == NULL) {
        log_error("volume %s is exported to nobody: %s", volume->name, error->message);
        rules = g_array_new(FALSE, FALSE, sizeof(struct export_rule));
    }
    return rules;
}

static struct catalog *read_catalog(struct site *site, uint64_t generation)
{
    g_autoptr(GArray) list = volume_list(site);
    struct catalog *catalog =
        g_rc_box_alloc0(sizeof *catalog + list->len * sizeof(struct exported_volume));
    catalog->generation = generation;
    catalog->count = list->len;
    for (guint index = 0; index < list->len; index++) {
        const struct volume_summary *volume = &g_array_index(list, struct volume_summary, index);
        catalog->volumes[index] = (struct exported_volume){
            .id = volume->root.volume,
            .name = g_strdup(volume->name),
            .rules = rules_of(volume),
        };
        memcpy(catalog->volumes[index].secret, volume->secret, sizeof volume->secret);
    }
    return catalog;
}

struct catalog *catalog_acquire(struct catalog **latest, struct site *site)
{
    uint64_t generation = volume_list_generation(site);
    if (*latest == NULL || (*latest)->generation != generation) {
        catalog_release(*latest);
        *latest = read_catalog(site, generation);
    }
    return g_rc_box_acquire(*latest);
}

static void clear_catalog(void *data)
{
    struct catalog *catalog = data;
    for (size_t index = 0; index < catalog->count; index++) {
        g_free(catalog->volumes[index].name);
        g_array_unref(catalog->volumes[index].rules);
    }
}

void catalog_release(struct catalog *catalog)
{
    if (catalog != NULL) {
        g_rc_box_release_full(catalog, clear_catalog);
    }
}

const struct exported_volume *catalog_find_id(const struct catalog *catalog, uint64_t id)
{
    for (size_t index = 0; index < catalog->count; index++) {
        if (catalog->volumes[index].id == id) {
            return &catalog->volumes[index];
        }
    }
    return NULL;
}

const struct exported_volume *catalog_find_name(const struct catalog *catalog, const char *name)
{
    for (size_t index = 0; index < catalog->count; index++) {
        if (strcmp(catalog->volumes[index].name, name) == 0) {
            return &catalog->volumes[index];
        }
    }
    return NULL;
}

bool catalog_admits(const struct catalog *catalog, const struct in6_addr *host)
{
    for (size_t index = 0; index < catalog->count; index++) {
        if (export_rules_match(catalog->volumes[index].rules, host) != NULL) {
            return true;
        }
    }
    return false;
}
