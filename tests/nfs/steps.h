/* Common steps over a raw connection. Unless they return a status, they must succeed. */
#ifndef BANYAN_TESTS_NFS_STEPS_H
#define BANYAN_TESTS_NFS_STEPS_H

#include "tests/nfs/raw.h"

#define NOBODY_ID 65534

/* Parts of an sattr3's initializer. */
#define WITH_MODE(bits) .mode = {TRUE, {(bits)}}
#define WITH_UID(id) .uid = {TRUE, {(id)}}
#define WITH_GID(id) .gid = {TRUE, {(id)}}
#define WITH_SIZE(bytes) .size = {TRUE, {(bytes)}}

/* The initializer of a CREATE3args. */
#define NEW_FILE(directory, name, bits)                                                            \
    .where = {(directory), (char *)(name)}, .how = {GUARDED, {.obj_attributes = {WITH_MODE(bits)}}}

/* The initializer of a WRITE3args. */
#define BYTES_AT(handle, at, bytes, length, how)                                                   \
    (handle), (at), (length), (how), .data = {(length), (char *)(bytes)}

/* A daemon with a volume "home" whose root anyone may write, and a connection to it. */
struct served {
    struct daemon *daemon;
    struct raw *raw;
    nfs_fh3 root;
};

/* Starts `daemon`, or a new one if that is NULL. */
struct served serve_home(struct daemon *daemon);

/* Starts the daemon if it is down, and connects anew. */
void serve_again(struct served *served);

void act_as(struct raw *raw, uint32_t uid, uint32_t gid);

mountres3 *try_mount(struct raw *raw, const char *path);
nfs_fh3 mount_path(struct raw *raw, const char *path);

nfs_fh3 look_up(struct raw *raw, nfs_fh3 directory, const char *name);
fattr3 attributes_of(struct raw *raw, nfs_fh3 file);
nfs_fh3 make_file(struct raw *raw, nfs_fh3 directory, const char *name, uint32_t mode);
nfs_fh3 make_directory(struct raw *raw, nfs_fh3 directory, const char *name, uint32_t mode);

/* Makes PREFIX0, PREFIX1 and so on, with many calls in flight. */
void make_files(struct raw *raw, nfs_fh3 directory, const char *prefix, unsigned count);

/* A stable write. */
nfsstat3 try_write(struct raw *raw, nfs_fh3 file, uint64_t offset, const char *text);
void write_text(struct raw *raw, nfs_fh3 file, uint64_t offset, const char *text);

/* The first 4 KiB, as a string. */
char *read_text(struct raw *raw, nfs_fh3 file);

/* The file must hold these bytes from `offset` on. */
void assert_bytes_at(struct raw *raw, nfs_fh3 file, uint64_t offset, const void *bytes,
                     size_t length);

/* Makes a file, whose owner shows whom the call ran as. */
void assert_runs_as(struct raw *raw, nfs_fh3 directory, uint32_t uid, uint32_t gid);

/* These must be present. */
fattr3 after(post_op_attr attributes);
wcc_attr before(pre_op_attr attributes);
nfs_fh3 handle_of(post_op_fh3 handle);

int64_t nanoseconds(nfstime3 time);
bool same_handle(nfs_fh3 left, nfs_fh3 right);

#endif
