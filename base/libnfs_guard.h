/*
 * When the connection fails or a signal comes, a synchronous call of libnfs can return with its
 * request still queued. That request points into the finished call's stack frame, and any further
 * use of the context, destroying it included, may write there.
 */
#ifndef BANYAN_BASE_LIBNFS_GUARD_H
#define BANYAN_BASE_LIBNFS_GUARD_H

#include <stdbool.h>
#include <sys/time.h>

#include <nfsc/libnfs.h>

/* Whether that has happened. Only the functions below may then be used. */
bool libnfs_is_stranded(struct nfs_context *nfs);

/* As nfs_close and nfs_destroy_context. A stranded context loses its socket and keeps its memory.
 */
void libnfs_close(struct nfs_context *nfs, struct nfsfh *file);
void libnfs_destroy(struct nfs_context *nfs);

#endif
