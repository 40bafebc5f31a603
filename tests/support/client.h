/*
 * An NFS client, through libnfs, that caches nothing. Paths start at the root of the volume.
 * These calls must succeed; to see an error, call libnfs itself with the same context.
 */
#ifndef BANYAN_TESTS_SUPPORT_CLIENT_H
#define BANYAN_TESTS_SUPPORT_CLIENT_H

#include "tests/support/daemon.h"

#include <sys/time.h>

#include <nfsc/libnfs.h>

/* A mount does not outlive its daemon: mount again after a restart. */
struct nfs_context *client_mount(const struct daemon *daemon, const char *volume);
struct nfs_context *client_mount_as(const struct daemon *daemon, const char *volume, int uid,
                                    int gid);

/* NULL if the server refuses. */
struct nfs_context *client_try_mount(const struct daemon *daemon, const char *volume);

/* The nfs:// URL of a volume, or of "VOLUME/DIRECTORY". */
char *client_url(const struct daemon *daemon, const char *volume);

/* Creates the file or overwrites it in place, and commits. */
void client_write(struct nfs_context *nfs, const char *path, const char *text);
void client_write_bytes(struct nfs_context *nfs, const char *path, const void *bytes,
                        size_t length);

/* Changes part of a file that exists, and commits. */
void client_write_at(struct nfs_context *nfs, const char *path, uint64_t offset, const void *bytes,
                     size_t length);

/* The whole file, with a NUL after it. */
char *client_read(struct nfs_context *nfs, const char *path);
char *client_read_bytes(struct nfs_context *nfs, const char *path, size_t *length);

/* Whether the file can be read and holds `text`: a condition for WAIT_UNTIL. */
bool client_holds(struct nfs_context *nfs, const char *path, const char *text);

/* The names in byte order with a space between them, without "." and "..". */
char *client_list(struct nfs_context *nfs, const char *path);

/* Neither follows a symlink at the end of the path. */
bool client_exists(struct nfs_context *nfs, const char *path);
struct nfs_stat_64 client_stat(struct nfs_context *nfs, const char *path);

void client_mkdir(struct nfs_context *nfs, const char *path);
void client_rename(struct nfs_context *nfs, const char *from, const char *to);
void client_link(struct nfs_context *nfs, const char *existing, const char *path);
void client_symlink(struct nfs_context *nfs, const char *target, const char *path);
void client_chmod(struct nfs_context *nfs, const char *path, int mode);

/* As rm -r. */
void client_remove(struct nfs_context *nfs, const char *path);

/* For harness_teardown. */
void client_unmount_all(void);

#endif
