#include "replica/model/slot.h"

#define NAME_LENGTH_MAX 255
#define EXTENSION_LENGTH_MAX 32

const struct author *claim_author(const struct claim *claim)
{
    return claim->version != NULL ? &claim->version->author : &claim->name->author;
}

static bool descends_from(const struct claim *claim, const struct vector *ancestor)
{
    struct vector vector = object_effective_vector(claim->name, claim->version);
    bool descends = vector_includes(&vector, ancestor);
    vector_clear(&vector);
    return descends;
}

/* Higher is better. The bits stand in the order of docs/merge-rules.md. */
static unsigned standing(const struct claim *claim, const struct holder *holder, uint64_t site)
{
    const bool merits[] = {
        claim->version == NULL, holder != NULL && claim->handle == holder->handle,
        !claim->is_copy,        holder != NULL && descends_from(claim, holder->vector),
        !claim->is_new,         claim_author(claim)->site == site,
    };
    unsigned score = 0;
    for (size_t index = 0; index < G_N_ELEMENTS(merits); index++) {
        score = score << 1 | merits[index];
    }
    return score;
}

static struct dot claim_dot(const struct claim *claim)
{
    return claim->version != NULL ? claim->version->dot : claim->name->dot;
}

int slot_choose_holder(const GArray *claims, const struct holder *holder, uint64_t site)
{
    int best = -1;
    unsigned best_score = 0;
    for (guint index = 0; index < claims->len; index++) {
        const struct claim *claim = &g_array_index(claims, struct claim, index);
        if (claim->is_copy && (claim->name->flags & NAME_ASIDE)) {
            continue;
        }
        unsigned score = claims->len == 1 ? 0 : standing(claim, holder, site);
        if (best < 0 || score > best_score ||
            (score == best_score &&
             dot_compare(claim_dot(claim), claim_dot(&g_array_index(claims, struct claim, best))) >
                 0)) {
            best = (int)index;
            best_score = score;
        }
    }
    return best;
}

struct conflict_key slot_conflict(const GArray *claims)
{
    if (claims->len == 0) {
        return (struct conflict_key){CONFLICT_NONE, 0};
    }
    const struct claim *first = &g_array_index(claims, struct claim, 0);
    if (claims->len == 1 && !(first->name->flags & NAME_ASIDE)) {
        return (struct conflict_key){CONFLICT_NONE, 0};
    }
    const struct place *place = &first->name->place;
    struct conflict_key by_name = {CONFLICT_NAME, record_derive_id(place->parent, 0, place->name)};
    uint64_t lineage = object_lineage(first->record, first->name);
    for (guint index = 0; index < claims->len; index++) {
        const struct claim *claim = &g_array_index(claims, struct claim, index);
        if (claim->version == NULL || object_lineage(claim->record, claim->name) != lineage ||
            ((claim->name->flags & NAME_ASIDE) && claim->name->value == by_name.key)) {
            return by_name;
        }
    }
    return (struct conflict_key){CONFLICT_UPDATE, lineage};
}

bool slot_descends_from(const GArray *claims, const struct vector *vector)
{
    for (guint index = 0; index < claims->len; index++) {
        if (!descends_from(&g_array_index(claims, struct claim, index), vector)) {
            return false;
        }
    }
    return true;
}

char *slot_label_name(const char *name, const char *label, unsigned attempt)
{
    const char *extension = strrchr(name, '.');
    if (extension == NULL || extension == name || strlen(extension) > EXTENSION_LENGTH_MAX) {
        extension = name + strlen(name);
    }
    g_autofree char *tail = attempt > 1 ? g_strdup_printf(".%s-%u%s", label, attempt, extension)
                                        : g_strdup_printf(".%s%s", label, extension);
    size_t stem = (size_t)(extension - name);
    if (stem + strlen(tail) > NAME_LENGTH_MAX) {
        stem = NAME_LENGTH_MAX - strlen(tail);
        /* Do not cut through a UTF-8 sequence. */
        for (int step = 0; step < 3 && ((unsigned char)name[stem] & 0xc0) == 0x80; step++) {
            stem--;
        }
    }
    return g_strdup_printf("%.*s%s", (int)stem, name, tail);
}
