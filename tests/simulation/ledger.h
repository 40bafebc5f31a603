/*
 * The ledger of who has seen which bytes, and what they did to them. It knows nothing of records
 * or vectors: it learns only from the trees that sites show, and shares no code with the product.
 * A check that does not hold calls fail_check. docs/testing.md lists all that it excuses.
 */
#ifndef BANYAN_TESTS_SIMULATION_LEDGER_H
#define BANYAN_TESTS_SIMULATION_LEDGER_H

#include "tests/simulation/tree.h"

/* A life is one data directory, from its first copy or its restore until it is thrown away. */
#define LIVES_MAX 32

/* For each life, the time up to which its acts are certain to be known. */
struct knowledge {
    uint32_t of[LIVES_MAX];
};

/* One site as the ledger sees it. */
struct witness {
    const char *name;
    unsigned life;
    struct knowledge knowledge;
    bool copying;      /* its first copy is still arriving */
    GPtrArray *drafts; /* files with writes that are not committed */
};

struct ledger;

/* Without `whole_pulls`, a slow file may follow the rest of its pull. */
struct ledger *ledger_new(bool whole_pulls);
void ledger_free(struct ledger *ledger);

unsigned ledger_lives_left(const struct ledger *ledger);

/* Starts a life that knows `knowledge`, or nothing if that is NULL. */
void ledger_begin_life(struct ledger *ledger, struct witness *witness,
                       const struct knowledge *knowledge);
void witness_clear(struct witness *witness);

/* Adds what `source` knows to `knowledge`. */
void knowledge_merge(struct knowledge *knowledge, const struct knowledge *source);

/*
 * A user at this site turned `before` into `after`, and the caller has found that in order.
 * `uncommitted` is the file in `after` if the change was a write that a crash may take back.
 */
void ledger_note_change(struct ledger *ledger, struct witness *witness, const struct tree *before,
                        const struct tree *after, const struct entry *uncommitted);
void ledger_note_commit(struct ledger *ledger, struct witness *witness, struct identity file);

/* No crash may take the file's writes back, but peers need not have them yet: a truncation. */
void witness_note_durable(struct witness *witness, struct identity file);

/* The user renamed, linked or chose `entry`, which so outlives a removal made elsewhere. */
void ledger_note_kept(struct ledger *ledger, struct witness *witness, const struct entry *entry);

/* These bytes may have become two versions, of which a removal need not see both. */
void ledger_note_rewritten(struct ledger *ledger, struct witness *witness,
                           const struct entry *entry);

/* The user brought something back, which may bring back the directories above it. */
void ledger_note_revival(struct ledger *ledger, struct witness *witness);

/* Whether these bytes were ever in a file. */
bool ledger_knows(const struct ledger *ledger, GBytes *bytes);

/* Whether a seal may make `entry` one with a rival that has, or just had, the same bytes. */
bool ledger_may_merge(struct ledger *ledger, const struct tree *tree, const struct entry *entry);

/* The last directory that held these bytes was thrown away. */
void ledger_excuse(struct ledger *ledger, GBytes *bytes);

/* A resolver made these bytes, so another site's result for the same sides may replace them. */
void ledger_note_result(struct ledger *ledger, GBytes *bytes);
bool ledger_is_result(struct ledger *ledger, const struct entry *entry);

/* A crash took the file from `before` to `after`: that may only take back uncommitted writes. */
void ledger_check_crash(struct ledger *ledger, struct witness *witness, const struct entry *before,
                        const struct entry *after);

/* After a crash, all that is left is on disk. */
void ledger_commit_all(struct ledger *ledger, struct witness *witness);

/* Promises 2 and 6, and that nothing removed returns, for a tree that a pull has left. */
void ledger_check_tree(struct ledger *ledger, struct witness *witness, const struct tree *tree);

/* Promise 4: a pull put `after` under the name, or the handle, that `before` had. */
void ledger_check_name(struct ledger *ledger, const struct witness *witness,
                       const struct entry *before, const struct entry *after,
                       const struct tree *tree);
void ledger_check_handle(struct ledger *ledger, const struct witness *witness,
                         const struct entry *before, const struct entry *after);

#endif
