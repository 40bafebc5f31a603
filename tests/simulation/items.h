/* What the ledger holds: ledger.c writes it, and verdicts.c judges by it. */
#ifndef BANYAN_TESTS_SIMULATION_ITEMS_H
#define BANYAN_TESTS_SIMULATION_ITEMS_H

#include "tests/simulation/ledger.h"

#define UNCOMMITTED UINT32_MAX

/* Something that a user did, and what their site knew then. */
struct act {
    unsigned life;
    uint32_t time; /* from when peers must get it; UNCOMMITTED until then */
    struct knowledge context;
};

/* The bytes of a file or symlink, wherever they are; or one directory. */
struct item {
    GBytes *bytes;
    bool directory;
    bool excused;
    bool is_result;        /* of a resolver; resolving.c sees to what went into it */
    bool had_twin;         /* a user gave up one of two sides of a conflict that both were this */
    GPtrArray *births;     /* acts that made it appear at their site */
    GPtrArray *ends;       /* acts that made it vanish from their site */
    GPtrArray *keeps;      /* acts that renamed, linked or chose it */
    GPtrArray *overwrites; /* acts that wrote over it without committing */
    GPtrArray *objects;    /* for each handle that has shown it, the keeps of that handle */
    uint32_t thinned_by;   /* lives that took one of its several names away */
    uint32_t seen_by;      /* lives that have shown it */
    uint64_t spellings;    /* of a directory: one bit for each name that it has had */
    struct item *replaced; /* what its first birth replaced */
    unsigned names[2];     /* scratch: how many names it has in two trees */
};

/* An uncommitted write. */
struct draft {
    struct identity file;
    struct item *before;
    struct item *after;
    struct act *act;
    bool durable;
};

struct ledger {
    bool whole_pulls;
    unsigned lives;
    uint32_t time;
    GPtrArray *acts;
    GPtrArray *items;
    GHashTable *by_bytes;
    GHashTable *object_keeps; /* handle id to array of acts */
    GPtrArray *revivals;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `type` is a type. */
#define EACH(type, name, array)                                                                    \
    for (type **name##_at = (type **)(array)->pdata, *(name); ((name) = *name##_at) != NULL;       \
         name##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline uint32_t life_bit(const struct witness *witness)
{
    return UINT32_C(1) << witness->life;
}

static inline bool knows(const struct knowledge *knowledge, const struct act *act)
{
    return knowledge->of[act->life] >= act->time;
}

static inline bool knows_all(const struct knowledge *knowledge, const GPtrArray *acts)
{
    EACH (struct act, act, acts)
        if (!knows(knowledge, act))
            return false;
    return true;
}

/* Adds the item if it is new. */
struct item *item_of(struct ledger *ledger, const struct entry *entry);

/* Sets names[side] of every item. */
void count_names(struct ledger *ledger, const struct tree *tree, unsigned side);

#endif
