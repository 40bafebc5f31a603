/* `banyan doctor`. It contacts only this site's listeners, its members and its mail server. */
#ifndef BANYAN_CLI_DOCTOR_DOCTOR_H
#define BANYAN_CLI_DOCTOR_DOCTOR_H

#include "cli/api.h"

struct checkup {
    const struct invocation *invocation;
    json_t *status;   /* the daemon's, or NULL if it does not answer */
    json_t *findings; /* [{subject, state, text}] */
};

enum finding_state {
    FINDING_OK,
    FINDING_NOTE,    /* it is meant, or it need not matter */
    FINDING_PROBLEM, /* the text is the cause, then the next step */
};

void doctor_report(struct checkup *checkup, enum finding_state state, const char *subject,
                   const char *format, ...) G_GNUC_PRINTF(4, 5);

/* Says why there is no status. */
void doctor_check_absence(struct checkup *checkup, const GError *failure);

void doctor_check_settings(struct checkup *checkup);

/* These need a status. */
void doctor_check_mounts(struct checkup *checkup);
void doctor_check_peers(struct checkup *checkup);
void doctor_check_mail(struct checkup *checkup);

/*
 * Connects to HOST:PORT, and returns a socket whose reads time out; or -1, with the cause and
 * the next step in *error.
 */
int doctor_connect(const char *target, GError **error);

#endif
