#include "tests/fuzz/peer_seeds.h"

#include "replica/admin.h"
#include "replica/store/blocks.h"
#include "tests/fuzz/peer_records.h"
#include "tests/fuzz/stage.h"
#include "tests/fuzz/target.h"

static void add_call(GByteArray *script, uint8_t procedure, const void *arguments)
{
    g_autoptr(GByteArray) call =
        g_bytes_unref_to_array(wire_encode(procedure_find(procedure)->arguments, arguments));
    g_byte_array_prepend(call, &procedure, 1);
    script_add(script, STEP_CALL, call->data, call->len);
}

static void add_reply(GByteArray *script, xdrproc_t codec, const void *result)
{
    g_autoptr(GBytes) reply = wire_encode(codec, result);
    script_add_bytes(script, STEP_REPLY, reply);
}

/* As a member and as a stranger. */
static void sow_call(GPtrArray *seeds, uint8_t procedure, const void *arguments)
{
    GByteArray *script = g_byte_array_new();
    add_call(script, procedure, arguments);
    script_add(script, STEP_OFFER, "", 0);
    script_add(script, STEP_RELINK, procedure == WIRE_HELLO ? "\1" : "\3", 1);
    add_call(script, procedure, arguments);
    seed_take_script(seeds, script);
}

static void sow_requests(GPtrArray *seeds, uint64_t volume, const char *text)
{
    struct block block = {.bytes = (const uint8_t *)text, .length = strlen(text)};
    block_identify(&block);
    wire_item item = {.measure = 0};
    memcpy(item.hash, &block.hash, HASH_SIZE);
    sow_call(seeds, WIRE_LIST, &(wire_list){.volume = volume});
    sow_call(seeds, WIRE_BLOCKS, &(wire_wanted){volume, {1, &item.hash}});
    sow_call(seeds, WIRE_ASK, &(wire_ask){volume, 1, WIRE_HAS, .items = {1, &item}});
    item.measure = block.length;
    sow_call(seeds, WIRE_ASK, &(wire_ask){volume, 1, WIRE_KEEPS, .items = {1, &item}});
}

static void sow_calls(GPtrArray *seeds, struct bench *bench)
{
    uint64_t volume = bench->volume;
    sow_requests(seeds, volume, "from a");
    sow_requests(seeds, volume, STAGE_SECRET);
    sow_requests(seeds, stage_find(&bench->a, "private", "/").handle.volume, STAGE_SECRET);
    sow_call(seeds, WIRE_HELLO, &(wire_hello){ROGUE_WRITER, 1, 1, "c", "zstd,audit"});
    sow_call(seeds, WIRE_JOIN, &(wire_join){.volume = volume, .addresses = "c.invalid:1"});
    sow_call(seeds, WIRE_VISIT, &(wire_visit){volume, volume, 1, "c.invalid:1"});
    sow_call(seeds, WIRE_BORROW, &(wire_list){volume, 1, 1, {1, 1}, {1, 1}});
    sow_call(seeds, WIRE_PULLED, &(wire_pulled){.volume = volume});
    sow_call(seeds, WIRE_SETTLE, &(wire_settle){volume, 1, true});
    sow_call(seeds, WIRE_SETTLED, &(wire_settled){1, 1, "problem"});
    sow_call(seeds, WIRE_AUDIT, &(wire_audit){.volume = volume});
    sow_call(seeds, WIRE_LEAVE, &(wire_leave){volume, 9});
    sow_call(seeds, WIRE_TERMS, &(wire_terms){1000, 1000, 60});
    sow_call(seeds, WIRE_TWIN, NULL);
    sow_call(seeds, WIRE_ANSWER, &(wire_answer){.ticket = 1});
}

static void sow_replies(GPtrArray *seeds, const GPtrArray *encoded)
{
    struct packer *packer = scratch_keep(packer_new(), (GDestroyNotify)packer_free);
    wire_writer writer = {ROGUE_WRITER, ROGUE_WRITER, 2, 1};
    for (wire_status status = WIRE_OK; status <= WIRE_NEW_EPOCH; status++) {
        GByteArray *script = g_byte_array_new();
        wire_page page = {status, "why", .reached = {1, 5000}, .writers = {1, &writer}};
        if (status == WIRE_OK) {
            page.records = packer_pack_records(packer, encoded);
        }
        add_reply(script, CODEC(wire_page), &page);
        add_reply(script, NULL, NULL);
        add_reply(script, CODEC(wire_blocks),
                  &(wire_blocks){{2, (int[]){4, WIRE_BLOCK_ELSEWHERE}}, {4, {4, "news"}}});
        script_add(script, STEP_WAIT, "\x30", 1);
        wire_free(CODEC(wire_packed), &page.records);
        seed_take_script(seeds, script);
    }
}

/* Each record as it is, and with each of its facts stated anew, before a user acts on it. */
static void sow_records(GPtrArray *seeds, const GPtrArray *encoded, const GPtrArray *records)
{
    uint8_t model = 0;
    const uint8_t count = MIN(records->len, UINT8_MAX);
    for (uint8_t index = 0; index < count; index++) {
        GByteArray *script = g_byte_array_new();
        script_add_bytes(script, STEP_RECORD, encoded->pdata[index]);
        seed_take_script(seeds, script);
        script = g_byte_array_new();
        EACH (fact, fact, ((const struct record *)records->pdata[index])->facts) {
            struct forgery forgery = {index, .drop = (uint8_t)fact->kind, .model = model++};
            script_add(script, STEP_FORGE, &forgery, sizeof forgery);
        }
        script_add(script, STEP_OFFER, "", 0);
        script_add(script, STEP_WORK, (uint8_t[]){index, index}, 2);
        script_add(script, STEP_WAIT, "\x10", 1);
        seed_take_script(seeds, script);
    }
}

void peer_sow(GPtrArray *seeds, struct bench *bench)
{
    static const uint8_t ping[44] = {0x80, 0,        0,   40,  0,   0,   0,
                                     2,    [15] = 2, ' ', 'B', 'A', 'N', [23] = 1};
    const GPtrArray *encoded = records_encoded_at(&bench->b);
    sow_calls(seeds, bench);
    sow_replies(seeds, encoded);
    sow_records(seeds, encoded, records_at(&bench->b));
    GByteArray *script = g_byte_array_new();
    script_add(script, STEP_STREAM, ping, sizeof ping);
    seed_take_script(seeds, script);
}
