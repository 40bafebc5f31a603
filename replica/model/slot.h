/* The claims on one name in one directory: which is shown under it, and what they conflict in. */
#ifndef BANYAN_REPLICA_MODEL_SLOT_H
#define BANYAN_REPLICA_MODEL_SLOT_H

#include "replica/model/object.h"

/* The numbers are stored. */
enum conflict_kind {
    CONFLICT_NONE,
    CONFLICT_UPDATE,
    CONFLICT_NAME,
    CONFLICT_REMOVE,
    CONFLICT_MOVE,
    CONFLICT_CYCLE,
    CONFLICT_KINDS,
};

struct conflict_key {
    enum conflict_kind kind;
    uint64_t key;
};

/* Its pointers last until the object's record is next replaced. */
struct claim {
    const struct record *record;
    const struct fact *name;    /* a removal, for an orphan */
    const struct fact *version; /* NULL for a directory */
    uint64_t handle;
    bool is_new;  /* never shown at this site */
    bool is_copy; /* last shown as a conflict copy */
};

/* The claim that last had the plain name. */
struct holder {
    uint64_t handle;
    const struct vector *vector;
};

/* Who wrote the version, or named the directory. */
const struct author *claim_author(const struct claim *claim);

/* The index of the claim that gets the plain name, or -1. `holder` may be NULL. */
int slot_choose_holder(const GArray *claims, const struct holder *holder, uint64_t site);

/* The update or name conflict among the claims of a slot in the tree, or CONFLICT_NONE. */
struct conflict_key slot_conflict(const GArray *claims);

/* Whether every claim descends from `vector`. */
bool slot_descends_from(const GArray *claims, const struct vector *vector);

/* STEM.LABEL.EXT, with "-ATTEMPT" after the label from 2 on, in 255 bytes. Free with g_free. */
char *slot_label_name(const char *name, const char *label, unsigned attempt);

#endif
