/* Answering a neighbour's inquiry: from the store as far as that goes, and then by asking others.
 */
#include "replica/selective/pins.h"
#include "replica/store/cache.h"
#include "replica/sync/inquiry.h"
#include "replica/sync/parcel.h"
#include "replica/sync/procedures.h"
#include "replica/sync/share.h"
#include "replica/sync/supply.h"
#include "replica/sync/task.h"

#define RELAYS_PER_LINK 32

struct relay {
    uint64_t link;
    uint64_t ticket;
    struct inquiry *inquiry;
};

void relay_free(void *pointer)
{
    struct relay *relay = pointer;
    inquiry_free(relay->inquiry);
    g_free(relay);
}

static bool read_all_blocks(struct inquiry *inquiry, uint8_t *bytes, size_t room)
{
    guint count = inquiry->items->len;
    g_autofree struct block *blocks = g_new(struct block, count);
    for (guint i = 0; i < count; i++) {
        blocks[i] = inquiry_item(inquiry, i)->block;
    }
    bool has_all =
        blocks_read_all(inquiry->engine->store, inquiry->volume, blocks, count, bytes, room);
    for (guint i = 0; has_all && i < count; i++) {
        has_all = blocks[i].level == inquiry_item(inquiry, i)->block.level;
    }
    for (guint i = 0; has_all && i < count; i++) {
        inquiry_item(inquiry, i)->block = blocks[i];
        inquiry_item(inquiry, i)->is_answered = true;
    }
    return has_all;
}

static void read_blocks(struct inquiry *inquiry)
{
    size_t room = MIN(inquiry->items->len * BLOCK_SIZE, PARCEL_REPLY_BYTES_MAX);
    uint8_t *bytes = g_malloc(room);
    g_ptr_array_add(inquiry->buffers, g_bytes_new_take(bytes, room));
    if (read_all_blocks(inquiry, bytes, room)) {
        return;
    }
    size_t used = 0;
    for (guint i = 0; i < inquiry->items->len && used + BLOCK_SIZE <= room; i++) {
        struct inquiry_item *item = inquiry_item(inquiry, i);
        item->is_answered =
            cache_read_block(inquiry->engine->store, inquiry->volume, &item->block, bytes + used);
        used += item->block.length;
    }
}

/* The asker's copy may be the one that would mend ours. A visit can end without a word. */
static bool can_confirm(const struct membership *membership)
{
    struct engine *engine = membership->engine;
    g_autoptr(GArray) damaged = blocks_damaged_for(engine->store, membership->volume, 1);
    return damaged->len == 0 && !membership->role.is_read_only && membership->role.via == 0 &&
           !membership->has_damage && !tasks_are_leaving(engine, membership->volume);
}

static void confirm_contents(struct inquiry *inquiry, struct membership *membership)
{
    struct replica *replica = membership_enter(membership);
    if (!replica) {
        return;
    }
    bool confirms = !replica_sort_entries(replica) && can_confirm(membership);
    for (guint i = 0; confirms && i < inquiry->items->len; i++) {
        struct inquiry_item *item = inquiry_item(inquiry, i);
        item->is_answered =
            stock_confirm(replica_shelf(replica), &(struct content){item->size, item->block.hash});
    }
    replica_lend(replica);
    replica_tend_debts(replica);
    bool is_durable = engine_commit(membership->engine, NULL);
    for (guint i = 0; i < inquiry->items->len; i++) {
        inquiry_item(inquiry, i)->is_answered &= is_durable;
    }
}

static void send_answer(struct link *link, const struct relay *relay)
{
    const struct inquiry *inquiry = relay->inquiry;
    g_autofree int *lengths = g_new(int, inquiry->items->len);
    g_autoptr(GByteArray) bytes =
        g_byte_array_sized_new(MIN(inquiry->items->len * BLOCK_SIZE, PARCEL_BYTES));
    for (guint i = 0; i < inquiry->items->len; i++) {
        const struct inquiry_item *item = inquiry_item(inquiry, i);
        lengths[i] = WIRE_BLOCK_ABSENT;
        if (item->is_answered && inquiry->question == WIRE_KEEPS) {
            lengths[i] = WIRE_CONTENT_KEPT;
        } else if (item->is_answered && bytes->len + item->block.length <= PARCEL_REPLY_BYTES_MAX) {
            lengths[i] = (int)item->block.length;
            g_byte_array_append(bytes, item->block.bytes, item->block.length);
        }
    }
    wire_answer answer = {
        .ticket = relay->ticket,
        .searched = {inquiry->searched->len, (void *)inquiry->searched->data},
        .blocks = {{inquiry->items->len, lengths},
                   packer_pack(link_packer(link), bytes->data, bytes->len)},
    };
    link_call(link, WIRE_ANSWER, &answer, NULL, (struct subject){0});
    wire_free(CODEC(wire_packed), &answer.blocks.bytes);
}

static struct content content_from_wire(const wire_item *item)
{
    struct content content = {.size = item->measure};
    memcpy(&content.root, item->hash, HASH_SIZE);
    return content;
}

static struct inquiry *inquiry_from_wire(struct link *link, const wire_ask *ask)
{
    struct content about = content_from_wire(&ask->about);
    wire_question question = ask->question == WIRE_KEEPS ? WIRE_KEEPS : WIRE_HAS;
    struct inquiry *inquiry = inquiry_new(link->engine, ask->volume, question, &about);
    inquiry->hops = MIN(ask->hops, WIRE_HOPS_MAX) + 1;
    sites_add(inquiry->avoided, link->site);
    for (u_int i = 0; i < ask->covered.covered_len; i++) {
        sites_add(inquiry->avoided, ask->covered.covered_val[i]);
    }
    for (u_int i = 0; i < ask->items.items_len; i++) {
        struct content item = content_from_wire(&ask->items.items_val[i]);
        if (question == WIRE_KEEPS) {
            inquiry_add_content(inquiry, &item);
        } else {
            inquiry_add_block(inquiry, &item.root, (unsigned)MIN(item.size, BLOCK_LEVELS - 1));
        }
    }
    return inquiry;
}

static bool can_relay(const struct link *link)
{
    unsigned count = 0;
    EACH (relay, relay, link->engine->supply->relays) {
        count += relay->link == link->id;
    }
    return count < RELAYS_PER_LINK;
}

void inquiry_serve_ask(struct link *link, const union wire_value *arguments,
                       union wire_value *result G_GNUC_UNUSED)
{
    struct share *share = share_find(link, arguments->ask.volume);
    struct inquiry *inquiry = inquiry_from_wire(link, &arguments->ask);
    struct relay *relay = g_new(struct relay, 1);
    *relay = (struct relay){link->id, arguments->ask.ticket, inquiry};
    if (share) {
        sites_add(inquiry->searched, site_id(link->engine->site));
        if (inquiry->question == WIRE_KEEPS) {
            confirm_contents(inquiry, share->membership);
        } else {
            read_blocks(inquiry);
        }
    }
    if (share && !inquiry_is_answered(inquiry) && can_relay(link)) {
        g_ptr_array_add(link->engine->supply->relays, relay);
    } else {
        send_answer(link, relay);
        relay_free(relay);
    }
}

void relays_advance(struct engine *engine)
{
    GPtrArray *relays = engine->supply->relays;
    for (guint i = 0; i < relays->len;) {
        const struct relay *relay = relays->pdata[i];
        struct link *link = link_find(engine, relay->link);
        if (link && relay->inquiry->is_done) {
            send_answer(link, relay);
        }
        if (!link || relay->inquiry->is_done) {
            g_ptr_array_remove_index(relays, i);
        } else {
            i++;
        }
    }
}
