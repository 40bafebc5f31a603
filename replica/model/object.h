/* What the facts of an object's record mean. */
#ifndef BANYAN_REPLICA_MODEL_OBJECT_H
#define BANYAN_REPLICA_MODEL_OBJECT_H

#include "replica/model/record.h"

/* The flags of names and removals. */
enum {
    NAME_HELD = 1 << 0,         /* a client's .nfs name for an open file that it removed */
    NAME_ASIDE = 1 << 1,        /* its rival is gone, but the conflict, keyed by `value`, is open */
    NAME_UNDONE = 1 << 2,       /* the move to `origin` would have made a cycle */
    REMOVAL_LAST = 1 << 3,      /* the remover knew of no other name */
    REMOVAL_SUCCEEDED = 1 << 4, /* another object took the name, vacated at counter `value` */
    REMOVAL_MERGED = 1 << 5,    /* the object `value` stands for this one */
    REMOVAL_SPLIT = 1 << 6,     /* each version went on under a name with its site's in it */
    NAME_RECLAIMED = 1 << 7,    /* a repair gave the name back; on a removal, took it again */
};

/* The flags of versions. */
enum {
    VERSION_STAND_IN = 1 << 0,  /* a copy of an overwritten one, for a name that would have none */
    VERSION_AUTOMATIC = 1 << 1, /* a resolver made it of the inputs that its data lists */
};

struct ownership {
    uint32_t mode;
    uint32_t uid;
    uint32_t gid;
    uint64_t device;
};

static inline bool ownership_equal(const struct ownership *left, const struct ownership *right)
{
    return left->mode == right->mode && left->uid == right->uid && left->gid == right->gid;
}

static inline bool object_is_directory(const struct record *record)
{
    return record->kind == RECORD_DIRECTORY;
}

/* Whether it has a name that is not held. The root always counts as named. */
bool object_is_named(const struct record *record);
bool object_is_tombstone(const struct record *record);
bool object_version_is_live(const struct record *record, const struct fact *version);

/* One version for each live content: of equal ones, that with the highest dot. Unref the array. */
GPtrArray *object_distinct_versions(const struct record *record);

/* A name, not held, at this place; or NULL. */
const struct fact *object_name_at(const struct record *record, const struct place *place);

/* The name with the highest dot or, without one, the highest removal. NULL for the root. */
const struct fact *object_location(const struct record *record);

/* The facts under which `site` shows the object, one per place. The caller unrefs the array. */
GPtrArray *object_claims(const struct record *record, uint64_t site);

/* The one of them at `place`, or NULL. */
const struct fact *object_claim_at(const struct record *record, uint64_t site,
                                   const struct place *place);

/* The object that stands for this tombstone, or 0. */
uint64_t object_merged_into(const struct record *record);

/* Whether a directory has names in different places. */
bool object_has_rival_moves(const struct record *record);

uint64_t object_lineage(const struct record *record, const struct fact *name);

/* The vector of `version` (NULL for a directory) under `name`. The caller clears it. */
struct vector object_effective_vector(const struct fact *name, const struct fact *version);

struct ownership object_ownership(const struct record *record);
int64_t object_mtime(const struct record *record, const struct fact *version);

#endif
