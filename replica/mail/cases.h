/* Open conflicts, as mail needs them. Every function takes the lock, and only briefly. */
#ifndef BANYAN_REPLICA_MAIL_CASES_H
#define BANYAN_REPLICA_MAIL_CASES_H

#include "replica/model/slot.h"
#include "replica/site.h"

/* survey.c */

/* The number of the replica's last change. */
uint64_t cases_position(struct site *site, uint64_t volume);

/* The ids of the next few open conflicts above `after`, in order. The caller unrefs. */
GArray *cases_open_after(struct site *site, uint64_t volume, uint64_t after);

/*
 * The ids of the next few conflicts whose log entry (RECORD_CONFLICT) or marks (RECORD_TOLD)
 * changed after *position, which moves past them. The caller unrefs.
 */
GArray *cases_changed_after(struct site *site, uint64_t volume, enum record_kind kind,
                            uint64_t *position);

struct case_people {
    bool is_with_resolvers; /* it may yet be settled without anyone; the rest is then empty */
    bool lacks_side;        /* the log names a site whose side is not here, or not yet */
    GArray *uids;           /* of owners and writers, as uint32_t, each once */
    struct record *marks;   /* for told_includes */
};

struct case_people cases_people(struct site *site, uint64_t volume, uint64_t conflict);
void case_people_clear(struct case_people *people);

/* account.c */

#define CASE_HIDDEN "(private)"

struct case_side {
    char *site;
    struct author author;
    bool is_removal;
    bool is_directory;
    bool has_size;
    uint64_t size;
    char *path;  /* where this side put it; NULL if that is hidden from the readers */
    char *shown; /* where this site shows it; NULL likewise, and for a removal or a move */
    char *copy;  /* where the other sides' sites show it; only if `is_side_by_side` */
};

struct case_account {
    uint64_t id;
    enum conflict_kind kind;
    char *volume;
    char *path;           /* CASE_HIDDEN and the name alone, if every path is hidden */
    bool is_side_by_side; /* each site has its own file under the name, and the others as copies */
    GArray *sides;        /* of struct case_side */
};

/*
 * What the users `readers` (of uint32_t) may be told of a conflict; NULL if it is not open. They
 * get the paths that one of them could list, and those of what one of them wrote or owns, unless
 * that user is shut out of a directory on it.
 */
struct case_account *cases_account(struct site *site, uint64_t volume, uint64_t conflict,
                                   const GArray *readers);
void case_account_free(struct case_account *account);

#endif
