/* Changing single lines of files that people also edit, and leaving the rest as it reads. */
#ifndef BANYAN_CONSOLE_MAIL_EDIT_H
#define BANYAN_CONSOLE_MAIL_EDIT_H

#include "base/error.h"

/* The lines as decode_file gives them, and none if the file is absent. The caller unrefs. */
GPtrArray *edit_read_lines(const char *path, GError **error);

/* Atomic and durable. Follows a symlink, and keeps the mode; a new file gets 0600. */
bool edit_write_lines(const char *path, const GPtrArray *lines, GError **error);

/* Makes the lines of an INI file give `name` in `section` this value, or none if it is empty. */
void edit_set_key(GPtrArray *lines, const char *section, const char *name, const char *value);

#endif
