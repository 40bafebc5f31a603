#include "replica/conflict/revision.h"

#include "replica/conflict/parties.h"
#include "replica/store/conflicts.h"

#include <inttypes.h>
#include <xxhash.h>

static uint64_t hash_party(const struct party *party)
{
    const uint64_t fields[] = {party->author.site, party->kind, party->place.parent,
                               party->content.size};
    uint64_t hash = XXH3_64bits(fields, sizeof fields);
    hash = XXH3_64bits_withSeed(&party->content.root, sizeof party->content.root, hash);
    return record_derive_id(hash, 0, party->place.name);
}

/* A sum, because the order of the sides means nothing. */
char *revision_of(struct replica *replica, uint64_t conflict)
{
    g_autoptr(GArray) slots = conflicts_with_id(&replica->shelf, conflict);
    g_autoptr(GArray) parties = parties_of_all(replica, slots);
    uint64_t sum = 0;
    for (guint index = 0; index < parties->len; index++) {
        sum += hash_party(&g_array_index(parties, struct party, index));
    }
    const struct fact *ended = record_latest(objects_load(replica, conflict)->record, FACT_ENDED);
    if (slots->len == 0 && ended != NULL) {
        sum = record_derive_id(ended->dot.writer, ended->dot.counter, "ended");
    }
    return g_strdup_printf("%016" PRIx64, sum);
}

bool revision_check(struct replica *replica, uint64_t conflict, const char *seen, GError **error)
{
    g_autofree char *present = seen != NULL ? revision_of(replica, conflict) : NULL;
    return g_strcmp0(seen, present) == 0 ||
           error_set(error, ECANCELED,
                     "the conflict has changed since it was shown, so nothing was done; look at "
                     "it again");
}
