/* Ends connections whose descriptors a library keeps to itself. */
#ifndef BANYAN_CONSOLE_HANG_UP_H
#define BANYAN_CONSOLE_HANG_UP_H

#include "base/address.h"

/* Shuts down, but does not close, every connection that this process accepted at `address`. */
void hang_up_all(const struct address *address);

#endif
