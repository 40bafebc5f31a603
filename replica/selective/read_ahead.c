#include "replica/selective/read_ahead.h"

#define WINDOW_MAX (UINT64_C(16) << 20)
#define STEP_MAX (UINT64_C(2) << 20)

/* A client's parallel reads overtake each other, by up to this many. */
#define DISORDER 16

void read_ahead_note(struct read_ahead *ahead, const struct cache_range *read)
{
    size_t index = 0;
    while (index < READ_STREAMS - 1 &&
           !hash_equal(&ahead->streams[index].root, &read->content.root)) {
        index++;
    }
    struct read_stream stream = ahead->streams[index];
    uint64_t distance = MAX(read->offset, stream.next) - MIN(read->offset, stream.next);
    if (!hash_equal(&stream.root, &read->content.root) || distance > DISORDER * read->length) {
        stream = (struct read_stream){.root = read->content.root};
    }
    stream.run += stream.last_read;
    stream.last_read = read->length;
    stream.next = MAX(stream.next, read->offset + read->length);
    memmove(ahead->streams + 1, ahead->streams, index * sizeof stream);
    ahead->streams[0] = stream;
}

bool read_ahead_next(struct read_ahead *ahead, struct cache_range *range, uint64_t limit)
{
    struct read_stream *stream = &ahead->streams[0];
    uint64_t window = MIN(4 * stream->run, MIN(limit, WINDOW_MAX));
    range->offset = MAX(stream->fetched, stream->next);
    range->length = CLAMP(window / 2 / BLOCK_SIZE * BLOCK_SIZE, BLOCK_SIZE, STEP_MAX);
    if (range->offset >= range->content.size ||
        range->offset + range->length > stream->next + window) {
        return false;
    }
    range->length -= range->offset % BLOCK_SIZE;
    stream->fetched = range->offset + range->length;
    return true;
}
