/* The state of a site, for people. */
#ifndef BANYAN_CLI_STATUS_H
#define BANYAN_CLI_STATUS_H

#include "cli/api.h"

/* Prints the array of peers that the API reports. */
api_presenter status_present_peers;

#endif
