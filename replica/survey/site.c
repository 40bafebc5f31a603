#include "replica/survey/site.h"

#include "replica/selective/demand.h"
#include "replica/state.h"
#include "replica/store/content.h"

json_t *survey_disk(struct site *site)
{
    site_begin(site, STORE_READ);
    struct store_space space = store_space(site->store);
    site_leave(site, NULL);
    return json_pack("{sI sI sI}", "total_bytes", (json_int_t)space.total_bytes, "free_bytes",
                     (json_int_t)space.free_bytes, "used_bytes", (json_int_t)space.used_bytes);
}

uint64_t survey_position(struct site *site)
{
    site_begin(site, STORE_READ);
    uint64_t sum = 0;
    for (guint index = 0; index < site->replicas->len; index++) {
        sum += ((const struct replica *)site->replicas->pdata[index])->totals.sequence;
    }
    uint64_t position =
        record_derive_id(site->run + site->list_generation, sum << 1 | site->is_resolving, NULL);
    site_leave(site, NULL);
    return position;
}

bool survey_read(struct site *site, const char *volume, const struct content *content,
                 uint64_t offset, void *buffer, size_t count, GError **error)
{
    site_begin(site, STORE_READ);
    const struct replica *replica = site_find_volume(site, volume, error);
    uint64_t id = replica != NULL ? replica->id : 0;
    bool is_stored = content_is_stored_for(site->store, id, content);
    site_leave(site, NULL);
    if (id == 0) {
        return false;
    }
    int code = site_read_content(site, id, content, offset, buffer, count);
    if (code != 0 && !is_stored) {
        return error_set(error, ENOENT, "no site in reach keeps that version; try another site");
    }
    return code == 0 ||
           error_set(error, code, "cannot read that version: %s; run `banyan fsck --repair`",
                     g_strerror(code));
}
