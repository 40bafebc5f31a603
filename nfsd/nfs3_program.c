#include "nfsd/nfs3_handlers.h"

#define CODEC(type) RPC_CODEC(nfs3_##type)
#define FAILS_WITH(type, member) CODEC(type), offsetof(union result, member)
#define FAILS_BARE NULL, 0

#define READS ON_FILE
#define WRITES (ON_FILE | CHANGES)

/* In the order of their numbers. COMMIT may follow writes made before an export became "ro". */
static const struct procedure procedures[] = {
    {serve_null, 0, NULL, NULL, FAILS_BARE},
    {serve_getattr, READS, CODEC(handle), CODEC(attributes), FAILS_BARE},
    {serve_setattr, WRITES, CODEC(setattr_arguments), CODEC(change), FAILS_WITH(change, change)},
    {serve_lookup, READS, CODEC(place), CODEC(lookup_result), FAILS_WITH(after, lookup.directory)},
    {serve_access, READS, CODEC(access_arguments), CODEC(access_result),
     FAILS_WITH(after, access.attributes)},
    {serve_readlink, READS, CODEC(handle), CODEC(readlink_result),
     FAILS_WITH(after, readlink.attributes)},
    {serve_read, READS, CODEC(range), CODEC(read_result), FAILS_WITH(after, read.attributes)},
    {serve_write, WRITES | TAKES_DATA, CODEC(write_arguments), CODEC(write_result),
     FAILS_WITH(change, write.change)},
    {serve_create, WRITES, CODEC(create_arguments), CODEC(create_result),
     FAILS_WITH(change, create.directory)},
    {serve_mkdir, WRITES, CODEC(mkdir_arguments), CODEC(create_result),
     FAILS_WITH(change, create.directory)},
    {serve_symlink, WRITES, CODEC(symlink_arguments), CODEC(create_result),
     FAILS_WITH(change, create.directory)},
    {serve_mknod, WRITES, CODEC(mknod_arguments), CODEC(create_result),
     FAILS_WITH(change, create.directory)},
    {serve_remove, WRITES, CODEC(place), CODEC(change), FAILS_WITH(change, change)},
    {serve_rmdir, WRITES, CODEC(place), CODEC(change), FAILS_WITH(change, change)},
    {serve_rename, WRITES, CODEC(rename_arguments), CODEC(rename_result),
     FAILS_WITH(rename_result, rename)},
    {serve_link, WRITES, CODEC(link_arguments), CODEC(link_result), FAILS_WITH(link_result, link)},
    {serve_readdir, READS, CODEC(readdir_arguments), CODEC(listing_result),
     FAILS_WITH(after, listing.attributes)},
    {serve_readdirplus, READS, CODEC(readdirplus_arguments), CODEC(listing_result),
     FAILS_WITH(after, listing.attributes)},
    {serve_fsstat, READS, CODEC(handle), CODEC(fsstat_result),
     FAILS_WITH(after, fsstat.attributes)},
    {serve_fsinfo, READS, CODEC(handle), CODEC(fsinfo_result),
     FAILS_WITH(after, fsinfo.attributes)},
    {serve_pathconf, READS, CODEC(handle), CODEC(pathconf_result),
     FAILS_WITH(after, pathconf.attributes)},
    {serve_commit, READS, CODEC(range), CODEC(commit_result), FAILS_WITH(change, commit.change)},
};

const struct program nfs3_program = {NFS3_PROGRAM, NFS3_VERSION, procedures,
                                     G_N_ELEMENTS(procedures)};
