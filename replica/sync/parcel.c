#include "replica/sync/parcel.h"

void parcel_request(struct link *link, const struct block *blocks, size_t count,
                    reply_handler *handler, struct subject subject)
{
    g_autofree wire_hash *hashes = g_new(wire_hash, count);
    for (size_t i = 0; i < count; i++) {
        memcpy(hashes[i], &blocks[i].hash, HASH_SIZE);
    }
    wire_wanted wanted = {subject.volume, {(u_int)count, hashes}};
    link_call(link, WIRE_BLOCKS, &wanted, handler, subject);
}

static bool take_block(struct block *wanted, const uint8_t *bytes, size_t length)
{
    struct block block = {.level = wanted->level, .bytes = bytes, .length = length};
    if (length > (block.level == 0 ? BLOCK_SIZE : BLOCK_FANOUT * HASH_SIZE)) {
        return false;
    }
    block_identify(&block);
    if (!hash_equal(&block.hash, &wanted->hash)) {
        return false;
    }
    *wanted = block;
    return true;
}

static bool take_blocks(GBytes *plain, const int *lengths, struct block *blocks, size_t count)
{
    size_t left = 0;
    const uint8_t *next = g_bytes_get_data(plain, &left);
    for (size_t i = 0; i < count; i++) {
        if (lengths[i] <= 0) {
            continue;
        }
        size_t length = (size_t)lengths[i];
        if (length > left || !take_block(&blocks[i], next, length)) {
            return false;
        }
        next += length;
        left -= length;
    }
    return left == 0;
}

GBytes *parcel_open(struct link *link, const wire_blocks *reply, struct block *blocks, size_t count)
{
    g_autoptr(GBytes) plain = packer_unpack(link->engine->packer, &reply->bytes);
    if (plain && reply->lengths.lengths_len == count &&
        take_blocks(plain, reply->lengths.lengths_val, blocks, count)) {
        return g_steal_pointer(&plain);
    }
    link_reject(link, "blocks that do not match their hashes");
    return NULL;
}
