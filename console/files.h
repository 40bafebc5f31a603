/* What the file routes share. They act as root: the token gives every right. */
#ifndef BANYAN_CONSOLE_FILES_H
#define BANYAN_CONSOLE_FILES_H

#include "console/request.h"

/* Finds the root of the volume that the request names. */
bool files_find_root(const struct request *request, struct found *root, GError **error);

/* Sets *error from the errno of a volume call, as "PLACE: cause; next step". PLACE may be NULL. */
bool files_fail(GError **error, int code, const char *place);

#endif
