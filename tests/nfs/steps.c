#include "tests/nfs/steps.h"

#define CALLS_IN_FLIGHT 200

struct served serve_home(struct daemon *daemon)
{
    struct served served = {.daemon = daemon != NULL ? daemon : daemon_new("a")};
    serve_again(&served);
    banyan_ok(served.daemon, "volume", "create", "home");
    served.root = mount_path(served.raw, "/home");
    assert_done(served.raw, SETATTR, served.root, .new_attributes = {WITH_MODE(0777)});
    return served;
}

void serve_again(struct served *served)
{
    if (!served->daemon->up) {
        daemon_up(served->daemon);
    }
    served->raw = raw_connect(served->daemon->nfs_port);
}

void act_as(struct raw *raw, uint32_t uid, uint32_t gid)
{
    raw->uid = uid;
    raw->gid = gid;
    raw->group_count = 0;
}

mountres3 *try_mount(struct raw *raw, const char *path)
{
    GByteArray *call =
        raw_pack(raw, MOUNT_PROGRAM, MOUNT_V3, MOUNT3_MNT, ZDR_CODEC(dirpath), (void *)&path);
    return raw_decode(raw_exchange(raw, call), ZDR_CODEC(mountres3), sizeof(mountres3));
}

nfs_fh3 mount_path(struct raw *raw, const char *path)
{
    const mountres3 *result = try_mount(raw, path);
    assert_int_equal(result->fhs_status, MNT3_OK);
    const fhandle3 *handle = &result->mountres3_u.mountinfo.fhandle;
    return (nfs_fh3){{handle->fhandle3_len, handle->fhandle3_val}};
}

nfs_fh3 look_up(struct raw *raw, nfs_fh3 directory, const char *name)
{
    return OK(raw, LOOKUP, {directory, (char *)name})->object;
}

fattr3 attributes_of(struct raw *raw, nfs_fh3 file)
{
    return OK(raw, GETATTR, file)->obj_attributes;
}

nfs_fh3 make_file(struct raw *raw, nfs_fh3 directory, const char *name, uint32_t mode)
{
    return handle_of(OK(raw, CREATE, NEW_FILE(directory, name, mode))->obj);
}

nfs_fh3 make_directory(struct raw *raw, nfs_fh3 directory, const char *name, uint32_t mode)
{
    return handle_of(OK(raw, MKDIR, {directory, (char *)name}, {WITH_MODE(mode)})->obj);
}

void make_files(struct raw *raw, nfs_fh3 directory, const char *prefix, unsigned count)
{
    for (unsigned first = 0; first < count; first += CALLS_IN_FLIGHT) {
        unsigned end = MIN(count, first + CALLS_IN_FLIGHT);
        for (unsigned index = first; index < end; index++) {
            char *name = scratch_printf("%s%u", prefix, index);
            raw_send(raw, PACK(raw, CREATE, NEW_FILE(directory, name, 0644)));
        }
        for (unsigned index = first; index < end; index++) {
            assert_int_equal(DECODE(CREATE, raw_receive(raw))->status, NFS3_OK);
        }
    }
}

nfsstat3 try_write(struct raw *raw, nfs_fh3 file, uint64_t offset, const char *text)
{
    return STATUS(raw, WRITE, BYTES_AT(file, offset, text, strlen(text), FILE_SYNC));
}

void write_text(struct raw *raw, nfs_fh3 file, uint64_t offset, const char *text)
{
    assert_int_equal(try_write(raw, file, offset, text), NFS3_OK);
}

char *read_text(struct raw *raw, nfs_fh3 file)
{
    const READ3resok *result = OK(raw, READ, file, 0, 4096);
    return scratch_printf("%.*s", (int)result->count,
                          result->count > 0 ? result->data.data_val : "");
}

void assert_bytes_at(struct raw *raw, nfs_fh3 file, uint64_t offset, const void *bytes,
                     size_t length)
{
    for (size_t done = 0; done < length; done += MEBIBYTE) {
        uint32_t count = MIN(length - done, MEBIBYTE);
        const READ3resok *result = OK(raw, READ, file, offset + done, count);
        assert_int_equal(result->count, count);
        assert_int_equal(result->data.data_len, count);
        assert_true(memcmp(result->data.data_val, (const char *)bytes + done, count) == 0);
    }
}

void assert_runs_as(struct raw *raw, nfs_fh3 directory, uint32_t uid, uint32_t gid)
{
    fattr3 made =
        attributes_of(raw, make_file(raw, directory, scratch_printf("%u", raw->xid), 0644));
    assert_int_equal(made.uid, uid);
    assert_int_equal(made.gid, gid);
}

fattr3 after(post_op_attr attributes)
{
    assert_true(attributes.attributes_follow);
    return attributes.post_op_attr_u.attributes;
}

wcc_attr before(pre_op_attr attributes)
{
    assert_true(attributes.attributes_follow);
    return attributes.pre_op_attr_u.attributes;
}

nfs_fh3 handle_of(post_op_fh3 handle)
{
    assert_true(handle.handle_follows);
    return handle.post_op_fh3_u.handle;
}

int64_t nanoseconds(nfstime3 time)
{
    return time.seconds * INT64_C(1000000000) + time.nseconds;
}

bool same_handle(nfs_fh3 left, nfs_fh3 right)
{
    return left.data.data_len == right.data.data_len &&
           memcmp(left.data.data_val, right.data.data_val, left.data.data_len) == 0;
}
