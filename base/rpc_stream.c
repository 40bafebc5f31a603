#include "base/rpc_stream.h"

#include <errno.h>
#include <glib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define RECORDS_PER_SEND 128

static void note_failure(struct rpc_stream *stream)
{
    if (errno != EAGAIN && errno != EINTR) {
        stream->broken = true;
    }
}

/* The rest of a long fragment goes straight to its place, and only what follows to the scratch. */
bool rpc_stream_receive(struct rpc_stream *stream, char *scratch, size_t room)
{
    struct rpc_buffer *partial = stream->partial;
    struct iovec parts[] = {{NULL, 0}, {scratch, room}};
    if (partial != NULL) {
        parts[0] = (struct iovec){partial->bytes + partial->end, stream->fragment_left};
    }
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = G_N_ELEMENTS(parts)};
    ssize_t count = recvmsg(stream->socket, &message, 0);
    if (count < 0) {
        note_failure(stream);
        return false;
    }
    size_t placed = MIN((size_t)count, parts[0].iov_len);
    if (partial != NULL) {
        partial->end += placed;
        stream->fragment_left -= placed;
    }
    stream->input = scratch;
    stream->input_length = (size_t)count - placed;
    stream->ended = count == 0;
    return count > 0;
}

static const char *take_input(struct rpc_stream *stream, size_t length)
{
    const char *bytes = stream->input;
    stream->input += length;
    stream->input_length -= length;
    return bytes;
}

static size_t gathered(const struct rpc_stream *stream)
{
    return stream->partial == NULL ? 0 : stream->partial->end;
}

/* Returns whether the stream is inside a fragment. */
static bool read_mark(struct rpc_stream *stream)
{
    if (stream->mark_length == RPC_MARK_SIZE) {
        return true;
    }
    while (stream->mark_length < RPC_MARK_SIZE && stream->input_length > 0) {
        stream->mark = stream->mark << 8 | (uint8_t)*take_input(stream, 1);
        stream->mark_length++;
    }
    if (stream->mark_length < RPC_MARK_SIZE) {
        return false;
    }
    stream->fragment_left = stream->mark & ~RPC_LAST_FRAGMENT;
    if (stream->fragment_left > RPC_RECORD_MAX - gathered(stream)) {
        stream->broken = true;
    }
    return !stream->broken;
}

/* Doubling keeps a record of many small fragments from being copied once for each. */
static void make_room_for_fragment(struct rpc_stream *stream)
{
    struct rpc_buffer *old = stream->partial;
    size_t needed = gathered(stream) + stream->fragment_left;
    if (old == NULL) {
        stream->partial = rpc_buffer_new(needed);
    } else if (old->room < needed) {
        stream->partial = rpc_buffer_new(MIN(2 * needed, RPC_RECORD_MAX));
        memcpy(stream->partial->bytes, old->bytes, old->end);
        stream->partial->end = old->end;
        rpc_buffer_free(old);
    }
}

/* Returns whether the fragment is complete. */
static bool gather_fragment(struct rpc_stream *stream)
{
    make_room_for_fragment(stream);
    size_t length = MIN(stream->fragment_left, stream->input_length);
    if (length > 0) {
        memcpy(stream->partial->bytes + stream->partial->end, take_input(stream, length), length);
        stream->partial->end += length;
        stream->fragment_left -= length;
    }
    return stream->fragment_left == 0;
}

bool rpc_stream_next(struct rpc_stream *stream, struct rpc_record *record)
{
    while (!stream->broken && read_mark(stream)) {
        bool last = (stream->mark & RPC_LAST_FRAGMENT) != 0;
        if (last && stream->partial == NULL && stream->fragment_left <= stream->input_length) {
            size_t length = stream->fragment_left;
            *record = (struct rpc_record){take_input(stream, length), length, NULL};
            stream->fragment_left = 0;
            stream->mark_length = 0;
            return true;
        }
        if (!gather_fragment(stream)) {
            return false;
        }
        stream->mark_length = 0;
        if (last) {
            struct rpc_buffer *whole = g_steal_pointer(&stream->partial);
            *record = (struct rpc_record){whole->bytes, whole->end, whole};
            return true;
        }
    }
    return false;
}

void rpc_stream_keep_input(struct rpc_stream *stream)
{
    if (stream->input_length == 0) {
        g_clear_pointer(&stream->backlog, rpc_buffer_free);
        stream->input = NULL;
    } else if (stream->backlog == NULL) {
        stream->backlog = rpc_buffer_copy(stream->input, stream->input_length);
        stream->input = stream->backlog->bytes;
    }
}

void rpc_stream_queue(struct rpc_stream *stream, struct rpc_buffer *buffer)
{
    buffer->next = NULL;
    if (stream->first_unsent == NULL) {
        stream->first_unsent = buffer;
    } else {
        stream->last_unsent->next = buffer;
    }
    stream->last_unsent = buffer;
    stream->unsent_cost += rpc_buffer_cost(buffer);
}

static void drop_output(struct rpc_stream *stream, size_t length)
{
    while (length > 0 && stream->first_unsent != NULL) {
        struct rpc_buffer *buffer = stream->first_unsent;
        size_t part = MIN(length, buffer->end - buffer->start);
        buffer->start += part;
        length -= part;
        if (buffer->start == buffer->end) {
            stream->first_unsent = buffer->next;
            stream->unsent_cost -= rpc_buffer_cost(buffer);
            rpc_buffer_free(buffer);
        }
    }
}

/* Returns whether the socket took all that it was offered. */
static bool send_some(struct rpc_stream *stream, bool *took_any)
{
    struct iovec parts[RECORDS_PER_SEND];
    struct msghdr message = {.msg_iov = parts};
    size_t offered = 0;
    for (struct rpc_buffer *buffer = stream->first_unsent;
         buffer != NULL && message.msg_iovlen < RECORDS_PER_SEND; buffer = buffer->next) {
        size_t length = buffer->end - buffer->start;
        parts[message.msg_iovlen++] = (struct iovec){buffer->bytes + buffer->start, length};
        offered += length;
    }
    ssize_t count = sendmsg(stream->socket, &message, MSG_NOSIGNAL);
    if (count < 0) {
        note_failure(stream);
        return false;
    }
    *took_any = true;
    drop_output(stream, (size_t)count);
    return (size_t)count == offered;
}

bool rpc_stream_send(struct rpc_stream *stream)
{
    bool took_any = false;
    bool has_room = true;
    while (has_room && stream->first_unsent != NULL) {
        has_room = send_some(stream, &took_any);
    }
    return took_any;
}

size_t rpc_stream_cost(const struct rpc_stream *stream)
{
    return rpc_buffer_cost(stream->backlog) + rpc_buffer_cost(stream->partial) +
           stream->unsent_cost;
}

void rpc_stream_close(struct rpc_stream *stream)
{
    drop_output(stream, SIZE_MAX);
    rpc_buffer_free(stream->backlog);
    rpc_buffer_free(stream->partial);
    close(stream->socket);
    *stream = (struct rpc_stream){.socket = -1, .broken = true};
}
