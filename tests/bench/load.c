#include "tests/bench/load.h"

#include "tests/bench/figures.h"

#include <poll.h>
#include <sys/socket.h>

#define INPUT_SIZE (4 * MEBIBYTE)
#define STATUS_WORD 6
#define STREAM_DEPTH 8
#define PAGE 4096

struct run {
    const struct load *load;
    uint32_t base_xid; /* a job's calls are base_xid + 2 * job, and the next */
    unsigned started;
    unsigned finished;
    GByteArray *output;
    size_t sent;
    uint8_t *input;
    size_t received;
};

static void queue_call(struct run *run, const GByteArray *call, uint32_t xid)
{
    raw_put_word(run->output, LAST_FRAGMENT | call->len);
    raw_put_word(run->output, xid);
    g_byte_array_append(run->output, call->data + sizeof xid, call->len - sizeof xid);
}

static void take_reply(struct run *run, const GByteArray *reply)
{
    const struct load *load = run->load;
    uint32_t number = raw_word(reply, 0) - run->base_xid;
    if (raw_word(reply, STATUS_WORD) != NFS3_OK) {
        test_fail("call %u of job %u failed with status %u", number % 2 + 1, number / 2,
                  raw_word(reply, STATUS_WORD));
    }
    const GByteArray *next = number % 2 == 0 && load->second != NULL
                                 ? load->second(load->context, number / 2, reply)
                                 : NULL;
    if (next != NULL) {
        queue_call(run, next, run->base_xid + number + 1);
    } else {
        run->finished++;
    }
}

/* A server may cut a reply into fragments. Joins them in place, and returns the bytes used. */
static size_t find_reply(uint8_t *input, size_t length, GByteArray *reply)
{
    uint32_t mark = 0;
    size_t end = 0;
    while (!(mark & LAST_FRAGMENT)) {
        if (end + sizeof mark > length) {
            return 0;
        }
        mark = raw_word(&(GByteArray){input + end, sizeof mark}, 0);
        end += sizeof mark + (mark & ~LAST_FRAGMENT);
    }
    *reply = (GByteArray){input + sizeof mark, 0};
    for (size_t at = 0; end <= length && at < end; at += sizeof mark + mark) {
        mark = raw_word(&(GByteArray){input + at, sizeof mark}, 0) & ~LAST_FRAGMENT;
        if (at > 0) {
            memmove(reply->data + reply->len, input + at + sizeof mark, mark);
        }
        reply->len += mark;
    }
    return end <= length ? end : 0;
}

static void receive_replies(struct run *run, int flags)
{
    ssize_t count =
        recv(run->load->raw->socket, run->input + run->received, INPUT_SIZE - run->received, flags);
    if (count < 0 && errno == EAGAIN && flags != 0) {
        return;
    }
    assert_true(count > 0);
    run->received += (size_t)count;
    size_t used = 0;
    GByteArray reply;
    for (size_t length; (length = find_reply(run->input + used, run->received - used, &reply));) {
        take_reply(run, &reply);
        used += length;
    }
    run->received -= used;
    memmove(run->input, run->input + used, used > 0 ? run->received : 0);
}

/* Returns whether all is sent. */
static bool send_calls(struct run *run)
{
    ssize_t count = send(run->load->raw->socket, run->output->data + run->sent,
                         run->output->len - run->sent, MSG_NOSIGNAL | MSG_DONTWAIT);
    assert_true(count >= 0 || errno == EAGAIN);
    run->sent += (size_t)MAX(count, 0);
    if (run->sent < run->output->len) {
        return false;
    }
    g_byte_array_set_size(run->output, 0);
    run->sent = 0;
    return true;
}

static void start_jobs(struct run *run)
{
    const struct load *load = run->load;
    while (run->started < load->count && run->started - run->finished < load->depth &&
           run->output->len < MEBIBYTE) {
        queue_call(run, load->first(load->context, run->started), run->base_xid + 2 * run->started);
        run->started++;
    }
}

double load_run(const struct load *load)
{
    g_autoptr(GByteArray) output = g_byte_array_new();
    static uint8_t input[INPUT_SIZE];
    struct run run = {load, g_random_int(), .output = output, .input = input};
    const void *mark = scratch_mark();
    double start = figures_now();
    while (run.finished < load->count) {
        start_jobs(&run);
        bool has_room = run.started < load->count && run.started - run.finished < load->depth;
        if (output->len > 0 && !send_calls(&run)) {
            poll(&(struct pollfd){.fd = load->raw->socket, .events = POLLIN | POLLOUT}, 1, -1);
            receive_replies(&run, MSG_DONTWAIT);
        } else if (!has_room) {
            receive_replies(&run, 0);
        }
        scratch_release(mark);
    }
    return load->count / (figures_now() - start);
}

/* Bytes that neither compress nor repeat, made cheaply: noise, with a new stamp on each page. */
static char *fresh_bytes(size_t length)
{
    static uint64_t noise[MEBIBYTE / sizeof(uint64_t)];
    static uint64_t stamp;
    for (size_t index = 0; stamp == 0 && index < G_N_ELEMENTS(noise); index++) {
        noise[index] = (uint64_t)g_random_int() << 32 | g_random_int();
    }
    size_t start = stamp % ((sizeof noise - length) / PAGE + 1) * PAGE / sizeof(uint64_t);
    for (size_t offset = 0; offset < length; offset += PAGE) {
        noise[start + offset / sizeof(uint64_t)] += ++stamp;
    }
    return (char *)&noise[start];
}

static char *name_of(const struct batch *batch, unsigned job)
{
    return scratch_printf("f%u", batch->first + job);
}

static const GByteArray *create_call(void *context, unsigned job)
{
    const struct batch *batch = context;
    return PACK(batch->raw, CREATE, NEW_FILE(batch->directory, name_of(batch, job), 0644));
}

static const GByteArray *fill_call(void *context, unsigned job G_GNUC_UNUSED,
                                   const GByteArray *reply)
{
    const struct batch *batch = context;
    nfs_fh3 file = handle_of(DECODE(CREATE, reply)->CREATE3res_u.resok.obj);
    return PACK(batch->raw, WRITE,
                BYTES_AT(file, 0, fresh_bytes(batch->size), batch->size, FILE_SYNC));
}

double load_create(const struct batch *batch)
{
    return load_run(&(struct load){batch->raw, batch->count, batch->depth, create_call,
                                   batch->size > 0 ? fill_call : NULL, (void *)batch});
}

static const GByteArray *remove_call(void *context, unsigned job)
{
    const struct batch *batch = context;
    return PACK(batch->raw, REMOVE, {batch->directory, name_of(batch, job)});
}

double load_remove(const struct batch *batch)
{
    return load_run(
        &(struct load){batch->raw, batch->count, batch->depth, remove_call, NULL, (void *)batch});
}

struct stream {
    struct raw *raw;
    nfs_fh3 file;
    GByteArray *write; /* packed once, since packing copies the data twice */
};

static const GByteArray *write_call(void *context, unsigned job)
{
    const struct stream *stream = context;
    /* RFC 1813 3.3.7: the offset is followed by count, stable, and the data's length. */
    size_t data = (stream->write->len - MEBIBYTE) / sizeof(uint32_t);
    uint64_t offset = (uint64_t)job * MEBIBYTE;
    raw_set_word(stream->write, data - 5, offset >> 32);
    raw_set_word(stream->write, data - 4, (uint32_t)offset);
    uint32_t stamp = g_random_int();
    for (size_t word = 0; word < MEBIBYTE / sizeof(uint32_t); word += PAGE / sizeof(uint32_t)) {
        raw_set_word(stream->write, data + word, stamp);
    }
    return stream->write;
}

double load_write_stream(struct raw *raw, nfs_fh3 file, unsigned mebibytes)
{
    struct stream stream = {
        .write = PACK(raw, WRITE, BYTES_AT(file, 0, fresh_bytes(MEBIBYTE), MEBIBYTE, UNSTABLE))};
    double start = figures_now();
    load_run(&(struct load){raw, mebibytes, STREAM_DEPTH, write_call, NULL, &stream});
    assert_done(raw, COMMIT, file, 0, 0);
    double rate = mebibytes / (figures_now() - start);
    assert_int_equal(attributes_of(raw, file).size, (uint64_t)mebibytes * MEBIBYTE);
    return rate;
}

static const GByteArray *read_call(void *context, unsigned job)
{
    const struct stream *stream = context;
    return PACK(stream->raw, READ, stream->file, (uint64_t)job * MEBIBYTE, MEBIBYTE);
}

static const GByteArray *check_length(void *context G_GNUC_UNUSED, unsigned job G_GNUC_UNUSED,
                                      const GByteArray *reply)
{
    assert_true(reply->len > MEBIBYTE);
    return NULL;
}

double load_read_stream(struct raw *raw, nfs_fh3 file, unsigned mebibytes)
{
    struct stream stream = {.raw = raw, .file = file};
    return load_run(&(struct load){raw, mebibytes, STREAM_DEPTH, read_call, check_length, &stream});
}
