/*
 * Records, the unit of replication, and the join that merges them.
 *
 * A record is a set of facts, each named by a dot, and the vector of all dots that it has ever
 * held. A change drops the facts that it replaces and adds its own. docs/merge-rules.md gives
 * the rules; the numbers below are part of the store format and of the peer protocol.
 */
#ifndef BANYAN_REPLICA_MODEL_RECORD_H
#define BANYAN_REPLICA_MODEL_RECORD_H

#include "replica/model/content.h"
#include "replica/model/vector.h"

#include <glib.h>

#define ROOT_ID UINT64_C(1)
#define SETTINGS_ID UINT64_C(2)
#define LISTS_ID UINT64_C(3) /* the directory of personal resolver lists, which has no record */
#define ID_LIMIT (UINT64_C(1) << 62)

enum record_kind {
    /* Objects, numbered as enum file_type. */
    RECORD_FILE = 1,
    RECORD_DIRECTORY = 2,
    RECORD_SYMLINK = 5,
    RECORD_GRAFT_POINT = 8, /* a directory to clients. It is empty, and its device is a volume */
    RECORD_LAST_OBJECT = 8,

    RECORD_SETTINGS = 16,
    RECORD_MEMBER = 17,   /* its id is the site's */
    RECORD_PROGRESS = 18, /* a member's part in tombstone collection; left out of the digest */
    RECORD_CONFLICT = 19, /* its id is the conflict's */
    RECORD_COUNTS = 20,   /* what a member has done; left out of the digest */
    RECORD_MAILERS = 24,  /* the members that can send mail; left out of the digest */
    RECORD_TOLD = 25,     /* who got mail about one conflict or trouble; likewise */
    RECORD_HOLDINGS = 27, /* part of what a member stores; left out of the digest */

    RECORD_LOCATIONS = 30, /* the members of a volume that is grafted into this one */
    RECORD_OPENING = 31,   /* the members of a volume that this one is grafted into */
};

/* Beside each kind, the fields of struct fact that it uses. Any may use `author`. */
enum fact_kind {
    FACT_VERSION = 1,   /* content, value (mtime), vector, seen (`known` then), data (inputs) */
    FACT_NAME = 2,      /* place, origin, flags, lineage, vector (base), value (see flags), data */
    FACT_REMOVAL = 3,   /* as the name that it ended, and seen (versions) */
    FACT_MODE = 4,      /* value */
    FACT_OWNER = 5,     /* value */
    FACT_GROUP = 6,     /* value */
    FACT_DEVICE = 7,    /* value */
    FACT_MTIME = 8,     /* value, seen (the versions that it applies to) */
    FACT_SETTING = 9,   /* place.name (which), value or data */
    FACT_MEMBER = 10,   /* place.name (the site's name), data, value (its role) */
    FACT_DEPARTED = 11, /* place.name, flags, data */
    FACT_PROGRESS = 12, /* data */
    FACT_DETECTED = 13, /* flags (kind), place (parent, path), lineage (key), value (private) */
    FACT_PARTY = 14,    /* one side: content, place.name (its path) */
    FACT_ANCESTOR = 15, /* content */
    FACT_ENDED = 16,    /* as struct choice, and vector (of the result), place.name (resolver) */
    FACT_UNDO = 17,     /* data (an object before the resolution), seen (its `known` after) */
    FACT_COUNTS = 18,   /* value (updates), lineage (name creations) */
    FACT_MENDED = 19,   /* none. A site lost this record once, and knows more than it shows */
    FACT_UNDONE = 20,   /* none. A person took a resolution back, so resolvers keep away */
    FACT_MAILER = 24,   /* lineage (the data directory), value (its claim), flags (timeout in ms) */
    FACT_TOLD = 25,     /* author.uid (who), lineage (a hash of the address), value (the topic) */
    FACT_HOLDINGS = 27, /* value (bucket), data (its hashes); in the summary, flags and vector */

    FACT_ROSTER = 30, /* value (a site), data (its member record in the other volume) */
    FACT_GRAFT = 31, /* value (the other volume), place.name (its name), lineage (which grafting) */
    FACT_KEYS = 32,  /* data (the chain of keys of a member that has replaced its first) */
};

/* Who made a change. No rule reads the time. */
struct author {
    uint64_t site;
    uint32_t uid;
    int64_t time;
};

struct place {
    uint64_t parent;
    char *name;
};

bool place_equal(const struct place *left, const struct place *right);

/* For hash tables of places that have names. */
guint place_hash(const void *place);
gboolean place_matches(const void *left, const void *right);

/* Counted and shared between records, so never changed once it is in one. */
struct fact {
    struct dot dot;
    uint32_t revision; /* raised by each amendment */
    uint32_t kind;
    uint32_t flags;
    struct author author;
    struct place place;
    struct place origin;
    uint64_t lineage;
    uint64_t value;
    struct content content;
    struct vector vector;
    struct vector seen;
    GBytes *data;
};

struct record {
    uint64_t id;
    uint32_t kind;
    struct vector known;
    GPtrArray *facts; /* in dot order */
};

/* A deep copy of `model` with one reference. */
struct fact *fact_new(const struct fact *model);
struct fact *fact_ref(const struct fact *fact);
void fact_unref(struct fact *fact);

struct record *record_new(uint64_t id, uint32_t kind);
struct record *record_copy(const struct record *record);
void record_free(struct record *record);
bool record_equal(const struct record *left, const struct record *right);

static inline bool record_is_object(const struct record *record)
{
    return record->kind <= RECORD_LAST_OBJECT;
}

/* Idempotent, commutative and associative. Both must have the same id. */
struct record *record_join(const struct record *left, const struct record *right);

/* Adds a copy of `model`, whose dot must be fresh, and returns the copy. */
const struct fact *record_add(struct record *record, const struct fact *model);

/* Replaces the fact with the dot of `model` by a copy of `model` at the next revision. */
void record_amend(struct record *record, const struct fact *model);

void record_drop(struct record *record, struct dot dot);
void record_drop_kind(struct record *record, enum fact_kind kind);

/* Keeps the facts for which `keep` is true. */
void record_filter(struct record *record, bool (*keep)(const struct fact *, const void *context),
                   const void *context);

const struct fact *record_find(const struct record *record, struct dot dot);

/* The fact of this kind with the highest dot, or NULL. */
const struct fact *record_latest(const struct record *record, enum fact_kind kind);

/* The first fact of this kind at or after *index, which moves past it; NULL at the end. */
const struct fact *record_next(const struct record *record, enum fact_kind kind, guint *index);

/* Loops over the facts of one kind. The body must not change the record. */
#define RECORD_EACH(fact_name, record, kind)                                                       \
    for (guint fact_name##_index = 0, fact_name##_once = 1; fact_name##_once;                      \
         fact_name##_once = 0)                                                                     \
        for (const struct fact *(fact_name);                                                       \
             ((fact_name) = record_next((record), (kind), &fact_name##_index)) != NULL;)

/* Equal records have equal encodings. */
GBytes *record_encode(const struct record *record);

/* NULL unless the bytes are one well-formed record. Safe on any input. */
struct record *record_decode(const void *bytes, size_t length);

/* One fact by itself, likewise. */
GBytes *fact_encode(const struct fact *fact);
struct fact *fact_decode(const void *bytes, size_t length);

/* An id that every site derives alike from the same inputs. `text` may be NULL. */
uint64_t record_derive_id(uint64_t first, uint64_t second, const char *text);

#endif
