/* What a client's handle names, and the frame of every call in volume.h. */
#ifndef BANYAN_REPLICA_FS_NODE_H
#define BANYAN_REPLICA_FS_NODE_H

#include "replica/store/entries.h"
#include "replica/tree/objects.h"
#include "replica/volume.h"

/* Valid until the next settle, or the end of the lock. */
struct node {
    struct replica *replica;
    struct handle handle;
    struct attributes attributes;
    struct content content;
    uint64_t key;          /* in the table of entries; 0 for a directory that has none there */
    struct object *object; /* these two are NULL outside SPACE_FILE and SPACE_MIRROR */
    struct view *view;
};

/* One READDIR in progress. */
struct listing {
    const struct node *directory;
    bool with_attributes;
    directory_visitor *visit;
    void *context;
    bool is_full;
};

/* How one space of handles behaves. All but `open` are called for directories alone. */
struct space_methods {
    /* Fills in the node, whose replica and handle are set. Returns 0 or an errno. */
    int (*open)(struct node *node);
    /* These two return a handle with an id of 0 if there is none. */
    struct handle (*lookup)(const struct node *directory, const char *name);
    struct handle (*parent)(const struct node *directory);
    /* Emits the entries after `cookie` until the listing is full. Returns 0 or an errno. */
    int (*list)(struct listing *listing, uint64_t cookie);
};

extern const struct space_methods file_space;
extern const struct space_methods shadow_space;
extern const struct space_methods control_space;
extern const struct space_methods lists_space;
extern const struct space_methods history_space;
extern const struct space_methods past_name_space;
extern const struct space_methods past_version_space;

/* The ids in SPACE_CONTROL. */
enum {
    CONTROL_DIRECTORY = 1,
    CONTROL_LOG,
};

/* On failure the attributes have type 0. */
int node_open(struct site *site, struct handle handle, struct node *node);

/* The same for a call that wants attributes alone. It does not enter a grafted volume's root. */
int node_glance(struct site *site, struct handle handle, struct node *node);

const struct space_methods *node_methods(const struct node *node);
struct handle node_handle(const struct node *beside, enum space space, uint64_t id);
uint64_t node_fileid(struct handle handle);

/* The attributes as they are now, with type 0 if the handle has gone stale. */
struct attributes node_attributes(struct site *site, struct handle handle);

/* Makes the node a file or directory that the site makes up, and that changed at `time`. */
void node_make_up(struct node *node, enum file_type type, const struct ownership *ownership,
                  int64_t time);

/* Whether this site may not change its volume, or not by the way that the handle came. */
bool node_is_read_only(const struct node *node);

/* Whether --block-conflicts keeps clients from opening it. */
bool node_is_blocked(const struct node *node);

/* 0 if the caller may look for `name` in the node. */
int node_check_search(const struct volume_call *call, const struct node *directory,
                      const char *name);

/* Returns whether the listing has room for more. */
bool listing_emit(struct listing *listing, const char *name, uint64_t cookie, struct handle handle);

enum call_kind {
    CALL_READS,
    CALL_BUFFERS,       /* changes what no reply promises to be stable */
    CALL_CHANGES_NAMES, /* relaxed durability does not wait for these */
    CALL_COMMITS,
};

/* Before call_begin: blocks while the handle's volume is joined, unless the call can be parked. */
void call_reach(const struct volume_call *call, struct handle handle);

/* Takes the lock, or returns EWOULDBLOCK. */
int call_begin(struct volume_call *call, enum call_kind kind);

/* Lets the lock go. Returns `code`, or the store's failure. */
int call_end(struct volume_call *call, enum call_kind kind, int code);

/* Whether a call that lacked space should try again. Ask before call_has_waited. */
bool call_made_room(struct volume_call *call, int *code);

/* 0 if the disk can take this many more bytes, otherwise ENOSPC. */
int call_check_room(const struct volume_call *call, uint64_t bytes);

#endif
