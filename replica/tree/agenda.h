/* What is left to do between the change of records and the end of the lock: see settle.h. */
#ifndef BANYAN_REPLICA_TREE_AGENDA_H
#define BANYAN_REPLICA_TREE_AGENDA_H

#include "replica/tree/objects.h"

/* A slot whose entries may be out of date. */
struct pending {
    struct place place;
    GArray *candidates; /* ids of objects that may claim it, beside those that its entries show */
    uint64_t preferred; /* the handle that a local change put under the plain name, or 0 */
    uint64_t inherited; /* the handle that had the name in a directory merged into this, or 0 */
    bool awaits_repair;
};

/* The last state of a view whose object was merged into another. */
struct bequest {
    uint64_t object;
    struct view view;
};

/* A directory as it was before the changes on the agenda. */
struct former_directory {
    uint64_t id;
    uint64_t parent;
    struct ownership ownership;
};

/* How a conflict ended. The numbers are stored. */
enum outcome {
    OUTCOME_SUPERSEDED, /* by later changes, without anyone choosing */
    OUTCOME_KEPT,
    OUTCOME_KEPT_BOTH,
    OUTCOME_REPLACED,
    OUTCOME_RESTORED,
    OUTCOME_DISCARDED,
    OUTCOMES,
};

/* A person's or a resolver's choice, to be logged for each conflict that these changes end. */
struct choice {
    enum outcome outcome;
    uint32_t uid;
    uint64_t kept_site;
    GHashTable *before;   /* each changed record as it was, by id; NULL if there is no choice */
    const char *resolver; /* its name, or NULL for a person; set it before agenda_choose */
    uint64_t inputs;      /* how many versions by people went into a resolver's result */
};

struct agenda {
    bool is_open;      /* it may have work or flags that only settle clears */
    bool *any_is_open; /* the site's */
    GHashTable *slots; /* struct pending by place */
    GQueue to_arrange; /* the same, in order */
    GQueue to_repair;  /* those that await repair */
    GArray *touched;   /* ids of changed objects that await repair */
    GArray *bequests;
    GHashTable *former; /* struct former_directory by id, where parent or ownership has changed */
    GArray *stamped;    /* ids of directories whose mtime was set at another site */
    bool repairs;       /* a client's own change must have no further effect, and gets none */
    bool from_peer;
    bool prunes; /* empty directories of the orphanage go */
    struct choice choice;
};

struct agenda *agenda_new(bool *any_is_open);
void agenda_free(struct agenda *agenda);

/* Whoever sets a field calls this, so that site_leave need not look at a thousand idle replicas. */
struct agenda *agenda_open(struct agenda *agenda);

/* `candidate` may be 0. */
struct pending *agenda_add_slot(struct agenda *agenda, const struct place *place,
                                uint64_t candidate);

/* NULL if the slot is up to date. */
struct pending *agenda_find_slot(const struct agenda *agenda, const struct place *place);

/* The oldest slot, which is pending no more; or NULL. Free it with pending_free. */
struct pending *agenda_take_slot(struct agenda *agenda);
void pending_free(struct pending *pending);

void agenda_add_bequest(struct agenda *agenda, uint64_t object, const struct view *view);

/* A second call for one directory keeps what the first said. */
void agenda_add_former(struct agenda *agenda, const struct former_directory *former);

/* Call it before the changes that carry the choice out. A second call keeps what the first began.
 */
void agenda_choose(struct agenda *agenda, enum outcome outcome, uint32_t uid, uint64_t kept_site);
void agenda_end_choice(struct agenda *agenda);

#endif
