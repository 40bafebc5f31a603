/* SQLite's own file access, but with all the frames of a commit written to the log at once. */
#ifndef BANYAN_REPLICA_STORE_LOG_FILE_H
#define BANYAN_REPLICA_STORE_LOG_FILE_H

#define LOG_FILE_VFS "banyan"

/* Registers LOG_FILE_VFS on top of the default one. Call it once. */
void log_file_install(void);

#endif
