/* Ends connections whose descriptors a library keeps to itself. */
#ifndef BANYAN_CONSOLE_HANG_UP_H
#define BANYAN_CONSOLE_HANG_UP_H

#include "base/address.h"

/* Shuts down, but does not close, every connection that this process accepted at `address`. */
void hang_up_all(const struct address *address);

/* Lends each of those sockets to `visit`, which decides. */
typedef void hang_up_visitor(int socket, void *context);
void hang_up_each(const struct address *address, hang_up_visitor *visit, void *context);

#endif
