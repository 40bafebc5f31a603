/*
 * The peer protocol, in the language of RFC 4506. Both ends of a link make calls, numbered from
 * 1, and each call is answered at once and in order. docs/replication.md tells how they are used.
 */

const WIRE_PROGRAM = 0x2042414e;
const WIRE_VERSION = 1;

const WIRE_NAME_MAX = 63;
const WIRE_TEXT_MAX = 1024;
const WIRE_PAYLOAD_MAX = 16777216;
const WIRE_LIST_MAX = 262144;
const WIRE_BLOCKS_MAX = 1024;
const WIRE_SITES_MAX = 1024;
const WIRE_HOPS_MAX = 8;
const WIRE_MARKS_MAX = 8192;
const WIRE_OWN_MARKS_MAX = 4;

enum wire_procedure {
    WIRE_PING = 0,    /* void -> void */
    WIRE_HELLO = 1,   /* wire_hello -> wire_hello; the dialler's first call */
    WIRE_JOIN = 2,    /* wire_join -> wire_joined */
    WIRE_LIST = 3,    /* wire_list -> wire_page */
    WIRE_BLOCKS = 4,  /* wire_wanted -> wire_blocks */
    WIRE_NUDGE = 5,   /* wire_volume -> void; there is something to pull */
    WIRE_PULLED = 6,  /* wire_pulled -> void; a pull is merged and durable */
    WIRE_SETTLE = 7,  /* wire_settle -> wire_settling */
    WIRE_SETTLED = 8, /* wire_settled -> void */
    WIRE_AUDIT = 9,   /* wire_audit -> wire_verdict */
    WIRE_LEAVE = 10,  /* wire_leave -> void */
    WIRE_VISIT = 20,  /* wire_visit -> wire_joined; with the feature "graft" */
    WIRE_TWIN = 11,   /* void -> void; another daemon is using your key */

    /* The feature "selective". */
    WIRE_BORROW = 12, /* as WIRE_LIST, by a site that may merge records without their contents */
    WIRE_ASK = 13,    /* wire_ask -> void; a WIRE_ANSWER follows */
    WIRE_ANSWER = 14, /* wire_answer -> void */

    WIRE_TERMS = 15 /* wire_terms -> void; with the feature "limits" */
};

enum wire_status {
    WIRE_OK = 0,
    WIRE_FAILED = 1,         /* the store failed; see the reason */
    WIRE_NOT_MEMBER = 2,     /* or there is no such volume here */
    WIRE_DEPARTED = 3,       /* the caller was forgotten, or left */
    WIRE_GONE = 4,           /* the callee has left the volume */
    WIRE_UNKNOWN_CURSOR = 5, /* the callee's data directory never was there */
    WIRE_NEW_EPOCH = 6,      /* the callee's replica was made afresh */
    WIRE_BAD_TOKEN = 7,
    WIRE_SPENT_TOKEN = 8,
    WIRE_EXPIRED_TOKEN = 9,
    WIRE_NAME_TAKEN = 10,
    WIRE_OTHER_KEY = 11      /* the volume knows the caller's id under another key */
};

typedef opaque wire_hash[32];
typedef opaque wire_key[32];
typedef string wire_name<WIRE_NAME_MAX>;
typedef string wire_text<WIRE_TEXT_MAX>;
typedef unsigned hyper wire_volume;

struct wire_packed {
    unsigned size; /* unpacked; the bytes are zstd unless they are this many */
    opaque bytes<WIRE_PAYLOAD_MAX>;
};

typedef opaque wire_record<WIRE_PAYLOAD_MAX>;
typedef wire_record wire_records<WIRE_LIST_MAX>;

struct wire_cursor {
    unsigned hyper run;
    unsigned hyper sequence;
};

struct wire_hello {
    unsigned hyper site;
    unsigned hyper run;
    unsigned hyper instance;
    wire_name name;
    wire_text features; /* comma-separated; unknown ones are passed over */
};

/* The caller's limits, in bytes a second; 0 is none. */
struct wire_terms {
    unsigned hyper send;
    unsigned hyper receive;
    unsigned rest; /* seconds until its schedule allows a link, if it is closing this one */
};

struct wire_join {
    wire_volume volume;
    wire_hash secret;
    unsigned admission; /* the caller's last one, or 0 */
    wire_text addresses;
};

struct wire_visit {
    wire_volume volume;
    wire_volume via; /* has the graft point, and the caller as a member */
    unsigned admission;
    wire_text addresses;
};

struct wire_joined {
    wire_status status;
    wire_text reason;
    wire_packed members; /* wire_records */
};

struct wire_list {
    wire_volume volume;
    unsigned hyper caller_epoch;
    unsigned hyper epoch; /* the callee's, when it gave out the cursors */
    wire_cursor merged;   /* all zeros in a full pull */
    wire_cursor after;
};

struct wire_writer {
    unsigned hyper id;
    unsigned hyper site;
    unsigned hyper counter;
    unsigned hyper collected;
};

struct wire_page {
    wire_status status;
    wire_text reason;
    unsigned admission; /* with WIRE_GONE: the one that has ended */
    unsigned hyper epoch;
    unsigned hyper collections; /* in a full pull: changes when tombstones are collected */
    wire_cursor reached;
    bool more;
    bool incomplete;                    /* records are damaged, and so left out */
    wire_packed records;                /* wire_records */
    wire_writer writers<WIRE_LIST_MAX>; /* on the last page */
};

struct wire_wanted {
    wire_volume volume;
    wire_hash hashes<WIRE_BLOCKS_MAX>;
};

const WIRE_BLOCK_ABSENT = -1;
const WIRE_BLOCK_DAMAGED = -2;
const WIRE_BLOCK_ELSEWHERE = -3; /* the root of a content that the callee names, but does not store */
const WIRE_CONTENT_KEPT = -4;

struct wire_blocks {
    int lengths<WIRE_BLOCKS_MAX>; /* one for each hash */
    wire_packed bytes;
};

enum wire_question {
    WIRE_HAS = 0,  /* send these blocks */
    WIRE_KEEPS = 1 /* confirm these contents, so that the caller can drop them */
};

struct wire_item {
    wire_hash hash;
    unsigned hyper measure; /* the level of a block, or the size of a content */
};

struct wire_ask {
    wire_volume volume;
    unsigned hyper ticket;
    wire_question question;
    wire_item about; /* a content whose holders are worth asking first */
    unsigned hops;
    unsigned hyper covered<WIRE_SITES_MAX>; /* sites that need not be asked */
    wire_item items<WIRE_BLOCKS_MAX>;
};

struct wire_answer {
    unsigned hyper ticket;
    unsigned hyper searched<WIRE_SITES_MAX>; /* sites that have looked */
    wire_blocks blocks;                      /* a length for each item */
};

struct wire_pulled {
    wire_volume volume;
    wire_cursor merged;
};

struct wire_leave {
    wire_volume volume;
    unsigned admission;
};

struct wire_settle {
    wire_volume volume;
    unsigned hyper wave;
    bool dial;
};

struct wire_settling {
    bool accepted; /* a WIRE_SETTLED will follow */
    bool staying;  /* the callee is a member, and is not about to leave */
};

struct wire_settled {
    unsigned hyper wave;
    unsigned hyper sum; /* changes when a site that the wave reached through the caller does */
    wire_text problem;
};

struct wire_audit {
    wire_volume volume;
    wire_cursor merged;
    wire_hash digest;
};

enum wire_verdict {
    WIRE_EQUAL = 0,
    WIRE_DIFFERENT = 1,
    WIRE_IN_MOTION = 2
};

/*
 * The text of an invitation is this, then the inviter's last key unless that is its first, and a
 * checksum, in base64url.
 */
struct wire_token {
    wire_volume volume;
    wire_name volume_name;
    wire_key key;
    wire_hash secret;
    wire_text addresses;
};

/* The data of FACT_MEMBER and FACT_DEPARTED. */
struct wire_member {
    wire_key key;
    unsigned admission; /* raised by each invitation */
    wire_text addresses;
};

struct wire_mark {
    unsigned hyper writer;
    unsigned hyper counter;
};

/* The data of FACT_PROGRESS. */
struct wire_progress {
    wire_mark marks<WIRE_OWN_MARKS_MAX>; /* several only after a restore or a copy */
    wire_mark heard<WIRE_MARKS_MAX>;
    wire_mark confirmed<WIRE_MARKS_MAX>;
};
