/*
 * What automatic resolvers need of a site: news of conflicts, their inputs as of one moment, and
 * a commit that holds only if those are unchanged. Safe from any thread, without the site's lock.
 */
#ifndef BANYAN_REPLICA_RESOLVING_H
#define BANYAN_REPLICA_RESOLVING_H

#include "replica/model/slot.h"
#include "replica/site.h"
#include "replica/volume.h"

#include <jansson.h>

/* The directory of the users' resolver lists, in every volume. */
#define LISTS_PATH "/.banyan/resolvers"

struct conflict_ref {
    uint64_t volume;
    uint64_t id;
};

guint conflict_ref_hash(const void *conflict);
gboolean conflict_ref_equal(const void *left, const void *right);

/*
 * From now until docket_close, the site notes each conflict that opens, changes or ends, and
 * counts as busy until docket_rest. `wake` runs under the site's lock, and may be NULL.
 */
void docket_open(struct site *site, void (*wake)(void *context), void *context);
void docket_close(struct site *site);

/* Notes every open conflict. */
void docket_note_all(struct site *site);

struct docket_note {
    struct conflict_ref conflict;
    enum conflict_kind kind;
};

/* Empties the notes into an array of struct docket_note, by path. The caller unrefs it. */
GArray *docket_take(struct site *site);

/* All that was taken is dealt with, so `sync` need not wait, unless there are new notes. */
void docket_rest(struct site *site);

/* The member of an attempt that reports leave out. */
#define ATTEMPT_MEMO "memo"

/* Keeps what was tried with the conflict. With `waits`, it is now a person's to settle. */
void docket_keep(struct site *site, struct conflict_ref conflict, const json_t *attempts,
                 bool waits);

/* Forgets what was tried, and that the conflict was undone, and notes it. Sets *conflict. */
bool docket_retry(struct site *site, const char *id, struct conflict_ref *conflict, GError **error);

/* One version, or one site's removal or move. */
struct version_side {
    char *site;
    uint32_t writer; /* uids: who wrote it, */
    uint32_t namer;  /* and who gave it this name */
    int64_t time;    /* the mtime, or when it was removed or moved */
    bool is_ours;    /* it has the plain name here, or this site made it and none has */
    uint64_t handle;
    uint64_t object;
    struct attributes file;   /* type, mode, uid and gid; type 0 for a removal */
    struct attributes parent; /* likewise, of the directory in which this side has it */
    struct content content;
};

/* A conflict, or what a path leads to, as of one moment. */
struct snapshot {
    struct conflict_ref conflict; /* the id is 0 where the path has no conflict */
    enum conflict_kind kind;
    char *volume;
    enum volume_policy policy;
    char *path;    /* for an orphan, the one that it had */
    GArray *way;   /* struct attributes of the directories above it */
    GArray *sides; /* struct version_side, by site; none if there is no such file */
    struct version_side *ancestor;
    bool lacks_ancestor; /* the sides have a later one in common than any that is here */
    bool is_local;       /* there is a file, but at this site alone, so it has no sides */
    bool is_being_written;
    bool is_set_aside; /* some site has removed its own version, perhaps to save it anew */
    bool is_undone;
    bool is_waiting;
    json_t *attempts; /* as last kept; an array */
    uint64_t state;   /* a hash of the path and the sides */
};

/* NULL unless the conflict is open, in a volume that this site may change. */
struct snapshot *snapshot_of_conflict(struct site *site, struct conflict_ref conflict);

/* Follows no symlink, and does not enter the orphanage. NULL if there is no such volume. */
struct snapshot *snapshot_of_path(struct site *site, uint64_t volume, const char *path);

/* An open conflict of any kind with that path, or else the above. Reads all open conflicts. */
struct snapshot *snapshot_of_any(struct site *site, uint64_t volume, const char *path);

void snapshot_free(struct snapshot *snapshot);
typedef struct snapshot snapshot_t;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(snapshot_t, snapshot_free)

static inline const struct version_side *snapshot_side(const struct snapshot *snapshot, guint index)
{
    return &g_array_index(snapshot->sides, struct version_side, index);
}

/* The first `limit` bytes of a side, or all if it has fewer. */
GBytes *snapshot_read(struct site *site, const struct snapshot *snapshot,
                      const struct version_side *side, size_t limit, GError **error);

/* The names in a directory, sorted, without conflict copies. Free them with g_strfreev. */
char **snapshot_list(struct site *site, uint64_t volume, const char *directory);

/* The paths in the tree that end in `name`, sorted. Reads every name. Free with g_strfreev. */
char **snapshot_find(struct site *site, uint64_t volume, const char *name);

enum ruling_kind {
    RULING_NONE,      /* it was only read */
    RULING_REPLACE,   /* with `bytes`; this one also applies to a file without a conflict */
    RULING_KEEP,      /* `side` */
    RULING_KEEP_BOTH, /* which restores an orphan */
    RULING_DISCARD,   /* every side */
    RULING_RENUMBER,  /* the first side stays, and the others take the directory's next numbers */
};

struct ruling {
    const struct snapshot *snapshot;
    enum ruling_kind kind;
    const struct version_side *side;
    GBytes *bytes;
};

/*
 * Carries out all of an array of struct ruling, which are of one volume, or none. Fails with
 * ESTALE if a snapshot is out of date. As any change, it is durable within a second. `authors` are
 * the uids of the rule's.
 */
bool rulings_commit(struct site *site, const GArray *rulings, const char *resolver,
                    const GArray *authors, GError **error);

const char *report_kind_name(enum conflict_kind kind);

#endif
