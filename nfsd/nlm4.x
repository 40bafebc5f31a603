/*
 * NLM version 4 (RFC 1813, appendix II) and NSM (X/Open XNFS, chapter 11) on the wire. The
 * standards allow 1,024 bytes where these limits are lower; clients use a tenth of that.
 */

const NLM4_PROGRAM = 100021;
const NLM4_VERSION = 4;
const NSM_PROGRAM = 100024;
const NSM_VERSION = 1;

const NLM4_TEXT_MAX = 256;
const NLM4_COOKIE_MAX = 64;
const NLM4_HANDLE_MAX = 64;

enum nlm4_procedure {
    NLM4_TEST = 1,
    NLM4_LOCK = 2,
    NLM4_CANCEL = 3,
    NLM4_UNLOCK = 4,
    NLM4_GRANT = 5,
    NLM4_TEST_MSG = 6,
    NLM4_LOCK_MSG = 7,
    NLM4_CANCEL_MSG = 8,
    NLM4_UNLOCK_MSG = 9,
    NLM4_GRANT_MSG = 10,
    NLM4_TEST_RES = 11,
    NLM4_LOCK_RES = 12,
    NLM4_CANCEL_RES = 13,
    NLM4_UNLOCK_RES = 14,
    NLM4_GRANT_RES = 15,
    NLM4_SHARE = 20,
    NLM4_UNSHARE = 21,
    NLM4_NM_LOCK = 22,
    NLM4_FREE_ALL = 23
};

const NSM_STAT = 1;
const NSM_NOTIFY = 6;

enum nlm4_status {
    NLM4_GRANTED = 0,
    NLM4_DENIED = 1,
    NLM4_DENIED_NOLOCKS = 2,
    NLM4_BLOCKED = 3,
    NLM4_DENIED_GRACE_PERIOD = 4,
    NLM4_ROFS = 6,
    NLM4_STALE_FH = 7,
    NLM4_FAILED = 9
};

/* The bits of a share's `deny` and `access`. */
const NLM4_SHARE_READ = 1;
const NLM4_SHARE_WRITE = 2;

struct nlm4_cookie {
    opaque bytes<NLM4_COOKIE_MAX>;
};

struct nlm4_text {
    opaque bytes<NLM4_TEXT_MAX>;
};

/* How a lock and a share both begin. */
struct nlm4_subject {
    nlm4_text client;
    opaque file<NLM4_HANDLE_MAX>;
    nlm4_text owner;
};

struct nlm4_range_lock {
    nlm4_subject subject;
    unsigned int process;
    unsigned hyper offset;
    unsigned hyper length; /* 0 for all that follows */
};

/* Of GRANTED too. */
struct nlm4_test_arguments {
    nlm4_cookie cookie;
    bool exclusive;
    nlm4_range_lock lock;
};

struct nlm4_lock_arguments {
    nlm4_cookie cookie;
    bool block;
    bool exclusive;
    nlm4_range_lock lock;
    bool reclaim;
    int state;
};

struct nlm4_cancel_arguments {
    nlm4_cookie cookie;
    bool block;
    bool exclusive;
    nlm4_range_lock lock;
};

struct nlm4_unlock_arguments {
    nlm4_cookie cookie;
    nlm4_range_lock lock;
};

struct nlm4_share_arguments {
    nlm4_cookie cookie;
    nlm4_subject subject;
    unsigned int deny;
    unsigned int access;
    bool reclaim;
};

struct nlm4_result {
    nlm4_cookie cookie;
    nlm4_status status;
};

struct nlm4_holder {
    bool exclusive;
    unsigned int process;
    nlm4_text owner;
    unsigned hyper offset;
    unsigned hyper length;
};

union nlm4_verdict switch (nlm4_status status) {
case NLM4_DENIED:
    nlm4_holder holder;
default:
    void;
};

struct nlm4_test_result {
    nlm4_cookie cookie;
    nlm4_verdict verdict;
};

struct nlm4_share_result {
    nlm4_cookie cookie;
    nlm4_status status;
    int sequence;
};

/* The arguments of NSM's NOTIFY and of FREE_ALL. */
struct nsm_change {
    nlm4_text client;
    int state;
};

struct nsm_status {
    bool failed;
    int state;
};
