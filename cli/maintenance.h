/* The thread that calls site_maintain, and sleeps while nothing is due. */
#ifndef BANYAN_CLI_MAINTENANCE_H
#define BANYAN_CLI_MAINTENANCE_H

#include "replica/site.h"

struct maintenance *maintenance_start(struct site *site);

/* Makes it look for work now. */
void maintenance_wake(struct maintenance *maintenance);

/* Waits for the step that is running, and frees. Takes NULL. */
void maintenance_stop(struct maintenance *maintenance);

#endif
