#include "replica/sync/framing.h"

#define LAST_FRAGMENT UINT32_C(0x80000000)

/* Small messages share a TLS record and a packet. */
#define CHUNK_BYTES ((size_t)64 << 10)

void outbox_push(struct outbox *outbox, GBytes *message)
{
    g_queue_push_tail(&outbox->messages, g_bytes_ref(message));
    outbox->bytes += g_bytes_get_size(message);
}

static size_t chunk_bytes(const struct outbox *outbox)
{
    return outbox->chunk_limit != 0 ? MIN(outbox->chunk_limit, CHUNK_BYTES) : CHUNK_BYTES;
}

static void copy_from_head(struct outbox *outbox)
{
    size_t length = 0;
    const uint8_t *bytes = g_bytes_get_data(g_queue_peek_head(&outbox->messages), &length);
    uint32_t mark = GUINT32_TO_BE(LAST_FRAGMENT | (uint32_t)length);
    size_t room = chunk_bytes(outbox) - outbox->chunk->len;
    if (outbox->head_sent == 0) {
        g_byte_array_append(outbox->chunk, (const uint8_t *)&mark, sizeof mark);
        outbox->head_sent = sizeof mark;
    }
    size_t done = outbox->head_sent - sizeof mark;
    size_t part = MIN(length - done, room);
    if (part > 0) {
        g_byte_array_append(outbox->chunk, bytes + done, (guint)part);
    }
    outbox->head_sent += part;
    if (done + part == length) {
        g_bytes_unref(g_queue_pop_head(&outbox->messages));
        outbox->bytes -= length;
        outbox->head_sent = 0;
    }
}

const GByteArray *outbox_peek(struct outbox *outbox)
{
    if (!outbox->chunk) {
        outbox->chunk = g_byte_array_new();
    }
    if (outbox->chunk->len == 0) {
        while (outbox->chunk->len < chunk_bytes(outbox) && outbox->messages.length > 0) {
            copy_from_head(outbox);
        }
    }
    return outbox->chunk->len > 0 ? outbox->chunk : NULL;
}

void outbox_written(struct outbox *outbox)
{
    g_byte_array_set_size(outbox->chunk, 0);
}

void outbox_clear(struct outbox *outbox)
{
    g_queue_clear_full(&outbox->messages, (GDestroyNotify)g_bytes_unref);
    g_clear_pointer(&outbox->chunk, g_byte_array_unref);
}

void *inbox_space(struct inbox *inbox, size_t *room)
{
    if (inbox->mark_read < sizeof inbox->mark) {
        *room = sizeof inbox->mark - inbox->mark_read;
        return (uint8_t *)&inbox->mark + inbox->mark_read;
    }
    *room = inbox->fragment_left;
    return inbox->message->data + inbox->message->len - inbox->fragment_left;
}

static bool start_fragment(struct inbox *inbox, size_t limit)
{
    if (!inbox->message) {
        inbox->message = g_byte_array_new();
    }
    inbox->mark = GUINT32_FROM_BE(inbox->mark);
    inbox->fragment_left = inbox->mark & ~LAST_FRAGMENT;
    size_t total = inbox->message->len + inbox->fragment_left;
    if (total <= limit) {
        g_byte_array_set_size(inbox->message, (guint)total);
    }
    return total <= limit;
}

bool inbox_filled(struct inbox *inbox, size_t count, size_t limit, GByteArray **whole)
{
    if (inbox->mark_read == sizeof inbox->mark) {
        inbox->fragment_left -= count;
    } else {
        inbox->mark_read += count;
        if (inbox->mark_read < sizeof inbox->mark) {
            return true;
        }
        if (!start_fragment(inbox, limit)) {
            return false;
        }
    }
    if (inbox->fragment_left == 0) {
        inbox->mark_read = 0;
        if (inbox->mark & LAST_FRAGMENT) {
            *whole = g_steal_pointer(&inbox->message);
        }
    }
    return true;
}

void inbox_clear(struct inbox *inbox)
{
    g_clear_pointer(&inbox->message, g_byte_array_unref);
}
