#include "replica/sync/inquiry.h"

#include "replica/sync/parcel.h"
#include "replica/sync/procedures.h"
#include "replica/sync/share.h"
#include "replica/sync/supply.h"
#include "replica/sync/terms.h"

#define QUESTIONS_PER_LINK 8
#define QUESTIONS_ON_A_SLOW_LINK 2

/* While a neighbour asks others, only a call of ours shows that it is still there. */
#define PROBE_GAP (500 * MILLISECOND)

struct attempt {
    uint64_t ticket;
    uint64_t link;
    GArray *indexes; /* of the items that it asks about, as guint */
};

bool sites_contain(const GArray *sites, uint64_t site)
{
    for (guint i = 0; i < sites->len; i++) {
        if (g_array_index(sites, uint64_t, i) == site) {
            return true;
        }
    }
    return false;
}

void sites_add(GArray *sites, uint64_t site)
{
    if (sites->len < WIRE_SITES_MAX && !sites_contain(sites, site)) {
        g_array_append_val(sites, site);
    }
}

static void attempt_free(void *pointer)
{
    struct attempt *attempt = pointer;
    g_array_unref(attempt->indexes);
    g_free(attempt);
}

struct inquiry *inquiry_new(struct engine *engine, uint64_t volume, wire_question question,
                            const struct content *about)
{
    struct inquiry *inquiry = g_new(struct inquiry, 1);
    *inquiry = (struct inquiry){
        .engine = engine,
        .volume = volume,
        .question = question,
        .about = *about,
        .items = g_array_new(FALSE, FALSE, sizeof(struct inquiry_item)),
        .avoided = g_array_new(FALSE, FALSE, sizeof(uint64_t)),
        .searched = g_array_new(FALSE, FALSE, sizeof(uint64_t)),
        .tried = g_array_new(FALSE, FALSE, sizeof(uint64_t)),
        .attempts = g_ptr_array_new_with_free_func(attempt_free),
        .buffers = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref),
    };
    g_ptr_array_add(engine->supply->inquiries, inquiry);
    return inquiry;
}

void inquiry_free(struct inquiry *inquiry)
{
    g_ptr_array_remove(inquiry->engine->supply->inquiries, inquiry);
    g_ptr_array_unref(inquiry->buffers);
    g_ptr_array_unref(inquiry->attempts);
    g_array_unref(inquiry->tried);
    g_clear_pointer(&inquiry->holders, g_array_unref);
    g_array_unref(inquiry->searched);
    g_array_unref(inquiry->avoided);
    g_array_unref(inquiry->items);
    g_free(inquiry);
}

void inquiry_add_block(struct inquiry *inquiry, const struct hash *hash, unsigned level)
{
    struct inquiry_item item = {.block = {.hash = *hash, .level = level}};
    g_array_append_val(inquiry->items, item);
}

void inquiry_add_content(struct inquiry *inquiry, const struct content *content)
{
    struct inquiry_item item = {.block.hash = content->root, .size = content->size};
    g_array_append_val(inquiry->items, item);
}

bool inquiry_is_answered(const struct inquiry *inquiry)
{
    for (guint i = 0; i < inquiry->items->len; i++) {
        if (!inquiry_item(inquiry, i)->is_answered) {
            return false;
        }
    }
    return true;
}

static void ask(struct inquiry *inquiry, struct link *link)
{
    struct attempt *attempt = g_new(struct attempt, 1);
    *attempt = (struct attempt){++inquiry->engine->last_serial, link->id,
                                g_array_new(FALSE, FALSE, sizeof(guint))};
    g_autofree wire_item *items = g_new(wire_item, inquiry->items->len);
    for (guint i = 0; i < inquiry->items->len; i++) {
        const struct inquiry_item *item = inquiry_item(inquiry, i);
        if (!item->is_answered) {
            wire_item *asked = &items[attempt->indexes->len];
            memcpy(asked->hash, &item->block.hash, HASH_SIZE);
            asked->measure = inquiry->question == WIRE_KEEPS ? item->size : item->block.level;
            g_array_append_val(attempt->indexes, i);
        }
    }
    g_autoptr(GArray) covered = inquiry_sites_covered(inquiry);
    wire_ask call = {
        .volume = inquiry->volume,
        .ticket = attempt->ticket,
        .question = inquiry->question,
        .about.measure = inquiry->about.size,
        .hops = inquiry->hops,
        .covered = {covered->len, (void *)covered->data},
        .items = {attempt->indexes->len, items},
    };
    memcpy(call.about.hash, &inquiry->about.root, HASH_SIZE);
    g_array_append_val(inquiry->tried, link->id);
    g_ptr_array_add(inquiry->attempts, attempt);
    link_call(link, WIRE_ASK, &call, NULL, (struct subject){0});
    inquiry_link_health(link);
}

static bool link_has_room(const struct link *link)
{
    unsigned questions = 0;
    EACH (inquiry, inquiry, link->engine->supply->inquiries) {
        EACH (attempt, attempt, inquiry->attempts) {
            questions += attempt->link == link->id;
        }
    }
    bool is_slow = terms_portion(terms_in_force(link).receive, PARCEL_BYTES) < PARCEL_BYTES;
    return questions < (is_slow ? QUESTIONS_ON_A_SLOW_LINK : QUESTIONS_PER_LINK);
}

/* Drops the attempts that are hopeless. Returns whether one is left that is not even doubtful. */
static bool review_attempts(struct inquiry *inquiry)
{
    bool is_hopeful = false;
    for (guint i = inquiry->attempts->len; i-- > 0;) {
        const struct attempt *attempt = inquiry->attempts->pdata[i];
        struct link *link = link_find(inquiry->engine, attempt->link);
        if (link && link->pending.length == 0 &&
            engine_is_due(inquiry->engine, link->last_heard + PROBE_GAP)) {
            link_call(link, WIRE_PING, NULL, NULL, (struct subject){0});
        }
        enum link_health health = link ? inquiry_link_health(link) : LINK_SILENT;
        is_hopeful |= health == LINK_RESPONSIVE;
        if (health == LINK_SILENT) {
            g_ptr_array_remove_index(inquiry->attempts, i);
        }
    }
    return is_hopeful;
}

static void finish(struct inquiry *inquiry)
{
    inquiry->is_done = true;
    g_ptr_array_set_size(inquiry->attempts, 0);
    engine_continue(inquiry->engine);
}

void inquiry_advance(struct inquiry *inquiry)
{
    if (inquiry->is_done) {
        return;
    }
    if (inquiry_is_answered(inquiry)) {
        finish(inquiry);
        return;
    }
    if (review_attempts(inquiry)) {
        return;
    }
    struct link *link = inquiry->hops < WIRE_HOPS_MAX ? inquiry_next_link(inquiry) : NULL;
    if (link && link_has_room(link)) {
        ask(inquiry, link);
    } else if (!link && inquiry->attempts->len == 0 && !inquiry_awaits_links(inquiry)) {
        finish(inquiry);
    }
}

static void take_blocks(struct inquiry *inquiry, const GArray *indexes, struct link *link,
                        const wire_blocks *reply)
{
    g_autofree struct block *blocks = g_new0(struct block, indexes->len);
    for (guint i = 0; i < indexes->len; i++) {
        const struct block *wanted =
            &inquiry_item(inquiry, g_array_index(indexes, guint, i))->block;
        blocks[i] = (struct block){.hash = wanted->hash, .level = wanted->level};
    }
    g_autoptr(GBytes) plain = parcel_open(link, reply, blocks, indexes->len);
    if (!plain) {
        return;
    }
    const uint8_t *start = g_bytes_get_data(plain, NULL);
    GBytes *kept = g_bytes_new(start, g_bytes_get_size(plain));
    g_ptr_array_add(inquiry->buffers, kept);
    for (guint i = 0; i < indexes->len; i++) {
        struct inquiry_item *item = inquiry_item(inquiry, g_array_index(indexes, guint, i));
        if (blocks[i].bytes) {
            item->block = blocks[i];
            item->block.bytes =
                (const uint8_t *)g_bytes_get_data(kept, NULL) + (blocks[i].bytes - start);
            item->is_answered = true;
        }
    }
}

static void take_answer(struct inquiry *inquiry, const GArray *indexes, struct link *link,
                        const wire_answer *answer)
{
    if (answer->blocks.lengths.lengths_len != indexes->len) {
        link_reject(link, "an answer to another question");
        return;
    }
    for (u_int i = 0; i < answer->searched.searched_len; i++) {
        sites_add(inquiry->searched, answer->searched.searched_val[i]);
    }
    if (inquiry->question == WIRE_HAS) {
        take_blocks(inquiry, indexes, link, &answer->blocks);
        return;
    }
    for (guint i = 0; i < indexes->len; i++) {
        inquiry_item(inquiry, g_array_index(indexes, guint, i))->is_answered |=
            answer->blocks.lengths.lengths_val[i] == WIRE_CONTENT_KEPT;
    }
}

void inquiry_serve_answer(struct link *link, const union wire_value *arguments,
                          union wire_value *result G_GNUC_UNUSED)
{
    EACH (inquiry, inquiry, link->engine->supply->inquiries) {
        EACH (attempt, attempt, inquiry->attempts) {
            if (attempt->ticket != arguments->answer.ticket || attempt->link != link->id) {
                continue;
            }
            /* A site that is no longer a member is not believed. */
            if (share_find(link, inquiry->volume)) {
                take_answer(inquiry, attempt->indexes, link, &arguments->answer);
            }
            g_ptr_array_remove(inquiry->attempts, attempt);
            return;
        }
    }
}
