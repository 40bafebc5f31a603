/*
 * MOUNT version 3 on the wire (RFC 1813, appendix I). Its statuses have the numbers of NFS's.
 * A list is its entries, each after a TRUE, and then a FALSE.
 */

const MOUNT3_PROGRAM = 100005;
const MOUNT3_VERSION = 3;

const MOUNT3_PATH_MAX = 1024;
const MOUNT3_NAME_MAX = 255;
const MOUNT3_HANDLE_MAX = 64;
const MOUNT3_FLAVORS_MAX = 8;

struct mount3_path {
    opaque bytes<MOUNT3_PATH_MAX>;
};

struct mount3_result {
    opaque handle<MOUNT3_HANDLE_MAX>;
    int flavors<MOUNT3_FLAVORS_MAX>;
};
