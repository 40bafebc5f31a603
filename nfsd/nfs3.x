/*
 * NFS version 3 on the wire (RFC 1813, sections 2.5, 2.6 and 3.3).
 *
 * A reply is a status and then a result, of which a failure carries only a part; the table in
 * nfs3_program.c says which. Bulk data and directory entries follow the structure that announces
 * them, and are coded in place.
 */

const NFS3_PROGRAM = 100003;
const NFS3_VERSION = 3;

const NFS3_HANDLE_MAX = 64;
const NFS3_TRANSFER_MAX = 1048576;

/* Above what a volume takes, so that a name or target that is too long gets its own error. */
const NFS3_TEXT_MAX = 8192;

enum nfs3_status {
    NFS3_OK = 0,
    NFS3ERR_PERM = 1,
    NFS3ERR_NOENT = 2,
    NFS3ERR_IO = 5,
    NFS3ERR_NXIO = 6,
    NFS3ERR_ACCES = 13,
    NFS3ERR_EXIST = 17,
    NFS3ERR_XDEV = 18,
    NFS3ERR_NODEV = 19,
    NFS3ERR_NOTDIR = 20,
    NFS3ERR_ISDIR = 21,
    NFS3ERR_INVAL = 22,
    NFS3ERR_FBIG = 27,
    NFS3ERR_NOSPC = 28,
    NFS3ERR_ROFS = 30,
    NFS3ERR_MLINK = 31,
    NFS3ERR_NAMETOOLONG = 63,
    NFS3ERR_NOTEMPTY = 66,
    NFS3ERR_DQUOT = 69,
    NFS3ERR_STALE = 70,
    NFS3ERR_BADHANDLE = 10001,
    NFS3ERR_NOT_SYNC = 10002,
    NFS3ERR_BAD_COOKIE = 10003,
    NFS3ERR_NOTSUPP = 10004,
    NFS3ERR_TOOSMALL = 10005,
    NFS3ERR_BADTYPE = 10007,
    NFS3ERR_JUKEBOX = 10008
};

enum nfs3_type {
    NF3REG = 1,
    NF3DIR = 2,
    NF3BLK = 3,
    NF3CHR = 4,
    NF3LNK = 5,
    NF3SOCK = 6,
    NF3FIFO = 7
};

struct nfs3_handle {
    opaque bytes<NFS3_HANDLE_MAX>;
};

/* Opaque rather than a string, which would hide what follows a NUL. */
struct nfs3_text {
    opaque bytes<NFS3_TEXT_MAX>;
};

struct nfs3_time {
    unsigned seconds;
    unsigned nanoseconds;
};

/* fattr3 */
struct nfs3_attributes {
    nfs3_type type;
    unsigned mode;
    unsigned links;
    unsigned uid;
    unsigned gid;
    unsigned hyper size;
    unsigned hyper used;
    unsigned hyper device; /* specdata3: the major number, then the minor */
    unsigned hyper fsid;
    unsigned hyper fileid;
    nfs3_time atime;
    nfs3_time mtime;
    nfs3_time ctime;
};

/* post_op_attr */
union nfs3_after switch (bool known) {
case TRUE:
    nfs3_attributes value;
case FALSE:
    void;
};

/* wcc_attr */
struct nfs3_summary {
    unsigned hyper size;
    nfs3_time mtime;
    nfs3_time ctime;
};

/* pre_op_attr */
union nfs3_before switch (bool known) {
case TRUE:
    nfs3_summary value;
case FALSE:
    void;
};

/* wcc_data */
struct nfs3_change {
    nfs3_before before;
    nfs3_after after;
};

/* post_op_fh3 */
union nfs3_maybe_handle switch (bool known) {
case TRUE:
    nfs3_handle value;
case FALSE:
    void;
};

union nfs3_set_number switch (bool set) {
case TRUE:
    unsigned value;
case FALSE:
    void;
};

union nfs3_set_size switch (bool set) {
case TRUE:
    unsigned hyper value;
case FALSE:
    void;
};

enum nfs3_time_how {
    NFS3_DONT_CHANGE = 0,
    NFS3_SET_TO_SERVER_TIME = 1,
    NFS3_SET_TO_CLIENT_TIME = 2
};

union nfs3_set_time switch (nfs3_time_how how) {
case NFS3_SET_TO_CLIENT_TIME:
    nfs3_time value;
case NFS3_DONT_CHANGE:
case NFS3_SET_TO_SERVER_TIME:
    void;
};

/* sattr3 */
struct nfs3_settings {
    nfs3_set_number mode;
    nfs3_set_number uid;
    nfs3_set_number gid;
    nfs3_set_size size;
    nfs3_set_time atime;
    nfs3_set_time mtime;
};

/* diropargs3 */
struct nfs3_place {
    nfs3_handle directory;
    nfs3_text name;
};

union nfs3_guard switch (bool check) {
case TRUE:
    nfs3_time ctime;
case FALSE:
    void;
};

struct nfs3_setattr_arguments {
    nfs3_handle file;
    nfs3_settings settings;
    nfs3_guard guard;
};

struct nfs3_lookup_result {
    nfs3_handle file;
    nfs3_after attributes;
    nfs3_after directory;
};

const ACCESS3_READ = 0x01;
const ACCESS3_LOOKUP = 0x02;
const ACCESS3_MODIFY = 0x04;
const ACCESS3_EXTEND = 0x08;
const ACCESS3_DELETE = 0x10;
const ACCESS3_EXECUTE = 0x20;

struct nfs3_access_arguments {
    nfs3_handle file;
    unsigned wanted;
};

struct nfs3_access_result {
    nfs3_after attributes;
    unsigned granted;
};

struct nfs3_readlink_result {
    nfs3_after attributes;
    unsigned length; /* of the target that follows */
};

/* For READ and COMMIT. */
struct nfs3_range {
    nfs3_handle file;
    unsigned hyper offset;
    unsigned count;
};

struct nfs3_read_result {
    nfs3_after attributes;
    unsigned count;
    bool eof;
    unsigned length; /* of the data that follows */
};

enum nfs3_stability {
    NFS3_UNSTABLE = 0,
    NFS3_DATA_SYNC = 1,
    NFS3_FILE_SYNC = 2
};

struct nfs3_write_arguments {
    nfs3_handle file;
    unsigned hyper offset;
    unsigned count;
    nfs3_stability stability;
    unsigned length; /* of the data that follows */
};

struct nfs3_write_result {
    nfs3_change change;
    unsigned count;
    nfs3_stability stability;
    unsigned hyper verifier;
};

enum nfs3_create_mode {
    NFS3_UNCHECKED = 0,
    NFS3_GUARDED = 1,
    NFS3_EXCLUSIVE = 2
};

union nfs3_create_how switch (nfs3_create_mode mode) {
case NFS3_UNCHECKED:
case NFS3_GUARDED:
    nfs3_settings settings;
case NFS3_EXCLUSIVE:
    unsigned hyper verifier;
};

struct nfs3_create_arguments {
    nfs3_place place;
    nfs3_create_how how;
};

/* For CREATE, MKDIR, SYMLINK and MKNOD. */
struct nfs3_create_result {
    nfs3_maybe_handle file;
    nfs3_after attributes;
    nfs3_change directory;
};

struct nfs3_mkdir_arguments {
    nfs3_place place;
    nfs3_settings settings;
};

struct nfs3_symlink_arguments {
    nfs3_place place;
    nfs3_settings settings;
    nfs3_text target;
};

struct nfs3_device {
    nfs3_settings settings;
    unsigned hyper number;
};

union nfs3_node switch (nfs3_type type) {
case NF3CHR:
case NF3BLK:
    nfs3_device device;
case NF3SOCK:
case NF3FIFO:
    nfs3_settings settings;
default:
    void;
};

struct nfs3_mknod_arguments {
    nfs3_place place;
    nfs3_node node;
};

struct nfs3_rename_arguments {
    nfs3_place from;
    nfs3_place to;
};

struct nfs3_rename_result {
    nfs3_change from;
    nfs3_change to;
};

struct nfs3_link_arguments {
    nfs3_handle file;
    nfs3_place place;
};

struct nfs3_link_result {
    nfs3_after attributes;
    nfs3_change directory;
};

struct nfs3_readdir_arguments {
    nfs3_handle directory;
    unsigned hyper cookie;
    unsigned hyper verifier;
    unsigned reply_limit;
};

struct nfs3_readdirplus_arguments {
    nfs3_handle directory;
    unsigned hyper cookie;
    unsigned hyper verifier;
    unsigned names_limit;
    unsigned reply_limit;
};

/* Then come the entries, each after a TRUE, and then an nfs3_listing_end. */
struct nfs3_listing_result {
    nfs3_after attributes;
    unsigned hyper verifier;
};

struct nfs3_entry {
    unsigned hyper fileid;
    nfs3_text name;
    unsigned hyper cookie;
};

/* What READDIRPLUS adds to an entry. */
struct nfs3_entry_details {
    nfs3_after attributes;
    nfs3_maybe_handle file;
};

struct nfs3_listing_end {
    bool entry_follows;
    bool eof;
};

struct nfs3_fsstat_result {
    nfs3_after attributes;
    unsigned hyper total_bytes;
    unsigned hyper free_bytes;
    unsigned hyper available_bytes;
    unsigned hyper total_files;
    unsigned hyper free_files;
    unsigned hyper available_files;
    unsigned steady_seconds;
};

const FSF3_LINK = 0x01;
const FSF3_SYMLINK = 0x02;
const FSF3_HOMOGENEOUS = 0x08;
const FSF3_CANSETTIME = 0x10;

struct nfs3_transfer_sizes {
    unsigned maximum;
    unsigned preferred;
    unsigned multiple;
};

struct nfs3_fsinfo_result {
    nfs3_after attributes;
    nfs3_transfer_sizes read;
    nfs3_transfer_sizes write;
    unsigned preferred_listing;
    unsigned hyper file_size_max;
    nfs3_time time_step;
    unsigned properties;
};

struct nfs3_pathconf_result {
    nfs3_after attributes;
    unsigned link_max;
    unsigned name_max;
    bool refuses_long_names;
    bool chown_restricted;
    bool case_insensitive;
    bool case_preserving;
};

struct nfs3_commit_result {
    nfs3_change change;
    unsigned hyper verifier;
};
