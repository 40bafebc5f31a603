/* The troubles that an administrator is told of. Safe from any thread. */
#ifndef BANYAN_REPLICA_MAIL_MISHAPS_H
#define BANYAN_REPLICA_MAIL_MISHAPS_H

#include "replica/site.h"

enum mishap_kind {
    MISHAP_FULL_DISK,
    MISHAP_DAMAGE,
    MISHAP_COPY, /* this data directory was copied or restored */
    MISHAP_TWIN, /* two daemons run as one site */
    MISHAP_ABSENCE,
    MISHAP_KINDS,
};

struct mishap {
    enum mishap_kind kind;
    uint64_t site;   /* that it is about */
    uint64_t volume; /* one that it is a member of, and that this site can write; or 0 */
    char *name;      /* of the site */
    char *detail;    /* a line, or NULL */
};

/* For trouble at this site that may be over before anyone looks. Takes no lock. */
void mishaps_note(struct site *site, enum mishap_kind kind);

/* What is amiss now or was noted since the last call, but for absences. The caller unrefs. */
GArray *mishaps_collect(struct site *site);

/*
 * Adds an absence to such an array if `peer`, which has no link and last had one at `last_seen`
 * (0 for never), has also sent no word by way of other members for longer than `limit`.
 */
void mishaps_check_absence(GArray *mishaps, struct site *site, uint64_t peer, int64_t last_seen,
                           int64_t limit);

#endif
