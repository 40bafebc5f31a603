/* The site's status in the text format of Prometheus. */
#ifndef BANYAN_CONSOLE_METRICS_H
#define BANYAN_CONSOLE_METRICS_H

#include "console/request.h"

void metrics_send(struct request *request);

#endif
