#include "tests/sync/rogue.h"

#include "replica/store/blocks.h"

#define TICKS_MAX 1000
#define ANSWERS_MAX 64
#define RUN 7
#define SEQUENCE_START 1000000

static void release(void *value)
{
    struct rogue *rogue = value;
    g_queue_clear(&rogue->awaiting);
    g_ptr_array_unref(rogue->records);
    g_array_unref(rogue->writers);
    g_free(rogue);
}

struct rogue *rogue_new(struct bench *bench)
{
    struct rogue *rogue = scratch_keep(g_new0(struct rogue, 1), release);
    rogue->bench = bench;
    rogue->sequence = SEQUENCE_START;
    rogue->records = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    rogue->writers = g_array_new(FALSE, FALSE, sizeof(wire_writer));
    engine_link_down(bench->a.engine, bench->a.link, "closed");
    bench->a.link = 0;
    rogue_connect(rogue, engine_public_key(bench->b.engine));
    rogue_greet(rogue);
    return rogue;
}

void rogue_connect(struct rogue *rogue, const struct key *key)
{
    struct end *a = &rogue->bench->a;
    engine_link_down(a->engine, rogue->link, "closed");
    g_queue_clear(&rogue->awaiting);
    rogue->link = engine_accept(a->engine, key);
    rogue->heard = a->aside->len;
    rogue->calls = 0;
    rogue->is_cut_off = false;
}

void rogue_greet(struct rogue *rogue)
{
    const struct site *b = rogue->bench->b.site;
    rogue_call(rogue, WIRE_HELLO,
               &(wire_hello){site_id(b), site_run(b), site_instance(b), "b",
                             "audit-2,selective,graft,read-only,limits,rotation"});
}

static struct wire_header header_of(GBytes *message)
{
    struct wire_header header = {0};
    wire_read_header(g_bytes_get_data(message, NULL), g_bytes_get_size(message), &header);
    return header;
}

/* Returns the last reply among what a has sent since. */
static struct wire_header hear(struct rogue *rogue)
{
    struct end *a = &rogue->bench->a;
    struct wire_header reply = {0};
    for (; rogue->heard < a->aside->len; rogue->heard++) {
        GBytes *message = a->aside->pdata[rogue->heard];
        struct wire_header header = header_of(message);
        if (header.is_call) {
            g_queue_push_tail(&rogue->awaiting, message);
        } else if (header.body != NULL) {
            reply = header;
        }
    }
    rogue->is_cut_off = link_find(a->engine, rogue->link) == NULL;
    return reply;
}

static struct wire_header send_parts(struct rogue *rogue, GBytes *header, GBytes *body)
{
    g_autoptr(GByteArray) message = g_bytes_unref_to_array(header);
    g_byte_array_append(message, g_bytes_get_data(body, NULL), g_bytes_get_size(body));
    engine_receive(rogue->bench->a.engine, rogue->link, message->data, message->len);
    return hear(rogue);
}

void rogue_send(struct rogue *rogue, const void *message, size_t length)
{
    engine_receive(rogue->bench->a.engine, rogue->link, message, length);
    hear(rogue);
}

struct wire_header rogue_call_raw(struct rogue *rogue, uint32_t procedure, GBytes *arguments)
{
    return send_parts(rogue, wire_call(++rogue->calls, procedure, NULL, NULL), arguments);
}

struct wire_header rogue_call(struct rogue *rogue, uint32_t procedure, const void *arguments)
{
    g_autoptr(GBytes) encoded = wire_encode(procedure_find(procedure)->arguments, arguments);
    return rogue_call_raw(rogue, procedure, encoded);
}

void rogue_reply_raw(struct rogue *rogue, GBytes *result)
{
    GBytes *call = g_queue_pop_head(&rogue->awaiting);
    if (call != NULL) {
        send_parts(rogue, wire_reply(header_of(call).xid, SUCCESS, NULL, NULL), result);
    }
}

void rogue_wait(struct rogue *rogue)
{
    for (unsigned ticks = 0; engine_tick(rogue->bench->a.engine) == 0; ticks++) {
        assert_true(ticks < TICKS_MAX);
    }
    hear(rogue);
}

static void fill_page(struct rogue *rogue, const wire_list *list, wire_page *page)
{
    rogue->sequence += rogue->records->len;
    page->reason = wire_text_new(NULL);
    page->epoch = list->epoch;
    page->reached = (wire_cursor){RUN, rogue->sequence};
    page->records = packer_pack_records(NULL, rogue->records);
    page->writers.writers_len = rogue->writers->len;
    page->writers.writers_val = g_array_steal(rogue->writers, NULL);
    g_ptr_array_set_size(rogue->records, 0);
}

static void fill_blocks(const struct rogue *rogue, const wire_wanted *wanted, wire_blocks *blocks)
{
    static uint8_t block[BLOCK_SIZE];
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    blocks->lengths.lengths_len = wanted->hashes.hashes_len;
    blocks->lengths.lengths_val = g_new(int, wanted->hashes.hashes_len);
    for (u_int index = 0; index < wanted->hashes.hashes_len; index++) {
        size_t length = 0;
        int code =
            blocks_read(site_store(rogue->bench->b.site), wanted->volume,
                        (const struct hash *)wanted->hashes.hashes_val[index], block, &length);
        blocks->lengths.lengths_val[index] = code == 0 ? (int)length : WIRE_BLOCK_ABSENT;
        g_byte_array_append(bytes, block, code == 0 ? length : 0);
    }
    blocks->bytes = packer_pack(NULL, bytes->data, bytes->len);
}

static void answer(struct rogue *rogue, struct wire_header call)
{
    const struct peer_procedure *procedure = procedure_find(call.procedure);
    union wire_value arguments;
    union wire_value result;
    memset(&arguments, 0, sizeof arguments);
    memset(&result, 0, sizeof result);
    assert_true(wire_decode(procedure->arguments, &arguments, call.body, call.body_length));
    if (procedure->result == CODEC(wire_page)) {
        fill_page(rogue, &arguments.list, &result.page);
    } else if (call.procedure == WIRE_BLOCKS) {
        fill_blocks(rogue, &arguments.wanted, &result.blocks);
    } else if (procedure->result == CODEC(wire_joined)) {
        result.joined = (wire_joined){.status = WIRE_FAILED, .reason = wire_text_new("no")};
    }
    if (rogue->spoil != NULL) {
        rogue->spoil(rogue, call.procedure, &result);
    }
    g_autoptr(GBytes) encoded = wire_encode(procedure->result, &result);
    rogue_reply_raw(rogue, encoded);
    wire_free(procedure->arguments, &arguments);
    wire_free(procedure->result, &result);
}

void rogue_serve(struct rogue *rogue)
{
    rogue_wait(rogue);
    for (unsigned count = 0; count < ANSWERS_MAX && rogue->awaiting.length > 0; count++) {
        answer(rogue, header_of(rogue->awaiting.head->data));
        rogue_wait(rogue);
    }
}

const struct fact *rogue_add_fact(struct rogue *rogue, struct record *record, struct fact model)
{
    model.dot = (struct dot){ROGUE_WRITER, ++rogue->counter};
    return record_add(record, &model);
}

void rogue_list(struct rogue *rogue, struct record *record)
{
    g_ptr_array_add(rogue->records, record_encode(record));
    record_free(record);
}

void rogue_offer(struct rogue *rogue)
{
    rogue_call(rogue, WIRE_NUDGE, &rogue->bench->volume);
    rogue_serve(rogue);
}
