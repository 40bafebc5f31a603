/*
 * The file-system interface of a site: all that the layers above know about files.
 *
 * Every function is safe from any thread and returns 0 or an errno value. Unix permissions are
 * checked here, as Linux nfsd does. A change is visible at once, and durable when volume_flush
 * has returned 0 for the call's ticket.
 */
#ifndef BANYAN_REPLICA_VOLUME_H
#define BANYAN_REPLICA_VOLUME_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

#define VOLUME_NAME_MAX 255
#define VOLUME_TARGET_MAX 4095
#define VOLUME_LINK_MAX 1000
#define VOLUME_FILE_SIZE_MAX (UINT64_C(1) << 58)
#define VOLUME_SECRET_SIZE 16

struct site;
struct wait;

/* Names a file across renames and restarts. Any bit pattern is safe to pass: ESTALE. */
struct handle {
    uint64_t volume;
    uint64_t id;
    uint32_t space; /* 0 for ordinary files */
    /* Beyond a graft point: the volume that the way began in, and which way it was. Else 0. */
    uint64_t mount;
    uint64_t route;
};

/* Whether it is the root of a volume, as reached through a graft point. */
bool volume_is_graft(struct handle handle);

/* The values are those of ftype3 in RFC 1813. */
enum file_type {
    FILE_REGULAR = 1,
    FILE_DIRECTORY,
    FILE_BLOCK_DEVICE,
    FILE_CHARACTER_DEVICE,
    FILE_SYMLINK,
    FILE_SOCKET,
    FILE_FIFO,
};

struct attributes {
    enum file_type type; /* 0 where a call could not supply the attributes */
    uint32_t mode;       /* the low 12 bits */
    uint32_t links;
    uint32_t uid;
    uint32_t gid;
    uint64_t size;
    uint64_t used;   /* bytes stored, holes left out */
    uint64_t device; /* major << 32 | minor */
    uint64_t fileid;
    int64_t atime;
    int64_t mtime;
    int64_t ctime;
};

/* Attributes on either side of one change, captured atomically. Filled on failure too. */
struct transition {
    struct attributes before;
    struct attributes after;
};

enum {
    SET_MODE = 1 << 0,
    SET_UID = 1 << 1,
    SET_GID = 1 << 2,
    SET_SIZE = 1 << 3,
    SET_ATIME = 1 << 4,
    SET_MTIME = 1 << 5,
    SET_ATIME_NOW = 1 << 6,
    SET_MTIME_NOW = 1 << 7,
};

struct new_attributes {
    unsigned fields; /* SET_ bits */
    uint32_t mode;
    uint32_t uid;
    uint32_t gid;
    uint64_t size;
    int64_t atime;
    int64_t mtime;
};

/* Uid 0 passes every permission check. */
struct caller {
    uint32_t uid;
    uint32_t gid;
    uint32_t group_count;
    uint32_t *groups; /* lent by whoever makes the call */
};

struct volume_call {
    struct site *site;
    struct caller caller;
    /* Rather than wait for a flush or for bulk data, change nothing and return EWOULDBLOCK. */
    bool no_wait;
    /* Set by a call whose reply must wait for volume_flush; otherwise left as it was. */
    uint64_t ticket;
    /* Rather than block for another site, change nothing, set `wait` and return EINPROGRESS. */
    bool can_park;
    struct wait *wait;
    int wait_failure; /* these three are for the call's own use */
    unsigned room_tries;
    uint64_t verifier;
};

/*
 * For a call that has a wait. `resume` runs once, on any thread, when that ends, and only wakes a
 * thread. Then call volume_resume, and make the call again. After volume_abandon it does not run.
 */
void volume_park(struct volume_call *call, void (*resume)(void *context), void *context);
void volume_resume(struct volume_call *call);
void volume_abandon(struct volume_call *call);

struct found {
    struct handle handle;
    struct attributes attributes;
};

/* Waits until the change with this ticket is durable. Waiting threads share one flush. */
int volume_flush(struct site *site, uint64_t ticket);

/* Changes whenever uncommitted writes may have been lost. Read it before a write and after a
 * commit. */
uint64_t volume_write_verifier(struct site *site);

struct volume_summary {
    struct handle root;
    char *name;
    uint8_t secret[VOLUME_SECRET_SIZE]; /* the same at all sites; for handles that none can guess */
    char *exports; /* this site's export list as it was set; empty for the default */
};

/* An array of struct volume_summary, by name, without those joined on demand. The caller unrefs. */
GArray *volume_list(struct site *site);

/* Changes whenever volume_list would. Takes no lock. */
uint64_t volume_list_generation(struct site *site);

struct volume_space {
    uint64_t total_bytes;
    uint64_t free_bytes; /* what clients can still write */
    uint64_t total_files;
    uint64_t free_files;
};

int volume_space(struct volume_call *call, struct handle file, struct volume_space *space);

int volume_getattr(struct volume_call *call, struct handle file, struct attributes *attributes);

/* With `ctime_guard`, fails with ECANCELED unless the file's ctime equals it. */
int volume_setattr(struct volume_call *call, struct handle file, const struct new_attributes *set,
                   const int64_t *ctime_guard, struct transition *change);

/* Sets *allowed to the R_OK, W_OK and X_OK bits that the mode gives the caller. */
int volume_access(struct volume_call *call, struct handle file, int *allowed,
                  struct attributes *attributes);

/*
 * Takes "." and ".." too. The root is its own parent. A graft point leads to its volume's root,
 * which this site joins at the first call on it other than volume_getattr.
 */
int volume_lookup(struct volume_call *call, struct handle directory, const char *name,
                  struct found *found, struct attributes *directory_attributes);

/* The caller frees *target with g_free. */
int volume_readlink(struct volume_call *call, struct handle file, char **target,
                    struct attributes *attributes);

/*
 * *count is the room in `buffer` going in, and the bytes read coming out. What is not stored here
 * is fetched, as it is for a write or a truncation: EIO if no holder is in reach.
 */
int volume_read(struct volume_call *call, struct handle file, uint64_t offset, void *buffer,
                size_t *count, struct attributes *attributes);

/* Writes all the bytes or none. `stable` commits the file as well. */
int volume_write(struct volume_call *call, struct handle file, uint64_t offset, const void *bytes,
                 size_t count, bool stable, struct transition *change);

int volume_commit(struct volume_call *call, struct handle file, struct transition *change);

enum create_mode {
    CREATE_GUARDED,   /* EEXIST if the name is taken */
    CREATE_UNCHECKED, /* an existing regular file is kept, and only the size is applied */
    CREATE_EXCLUSIVE, /* as guarded, but a repeat with the same verifier succeeds */
};

struct new_file {
    enum file_type type;
    enum create_mode mode;
    uint64_t verifier;
    struct new_attributes attributes;
    const char *target; /* of a symlink */
    uint64_t device;
};

int volume_create(struct volume_call *call, struct handle directory, const char *name,
                  const struct new_file *file, struct found *found, struct transition *change);

int volume_remove(struct volume_call *call, struct handle directory, const char *name,
                  struct transition *change);

int volume_rmdir(struct volume_call *call, struct handle directory, const char *name,
                 struct transition *change);

int volume_rename(struct volume_call *call, struct handle from, const char *from_name,
                  struct handle to, const char *to_name, struct transition *from_change,
                  struct transition *to_change);

int volume_link(struct volume_call *call, struct handle file, struct handle directory,
                const char *name, struct attributes *attributes, struct transition *change);

struct directory_entry {
    const char *name;
    /* Stays valid through any change. Counts up per directory, so it normally fits 31 bits. */
    uint64_t cookie;
    uint64_t fileid;
    const struct found *found; /* NULL unless asked for and the caller may search the directory */
};

/* Runs under the site's lock: it must not call back. Returns false when the entry does not fit. */
typedef bool directory_visitor(void *context, const struct directory_entry *entry);

/* Lists from after `cookie`; 0 starts with "." and "..". */
int volume_readdir(struct volume_call *call, struct handle directory, uint64_t cookie,
                   bool with_attributes, directory_visitor *visit, void *context, bool *end,
                   struct attributes *attributes);

/* Sets *data to the first offset from `offset` on that is not in a hole, or to the size. */
int volume_seek_data(struct volume_call *call, struct handle file, uint64_t offset, uint64_t *data);

/* Looks up a slash-separated path from the root of the named volume. Follows no symlink. */
int volume_walk(struct volume_call *call, const char *volume, const char *path,
                struct found *found);

#endif
