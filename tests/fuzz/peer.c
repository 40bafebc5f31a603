/* The peer protocol and its records. An input is a script of steps for a member gone bad. */
#include "replica/admin.h"
#include "replica/sync/framing.h"
#include "tests/fuzz/inspection.h"
#include "tests/fuzz/peer_records.h"
#include "tests/fuzz/peer_seeds.h"
#include "tests/fuzz/target.h"

#define STEPS_MAX 48

static struct bench *bench;
static GPtrArray *honest_records;

static void offer(struct rogue *rogue, const uint8_t *bytes, size_t length)
{
    g_array_append_vals(rogue->writers, bytes, length / sizeof(wire_writer));
    rogue_offer(rogue);
}

static void stream(struct rogue *rogue, const uint8_t *bytes, size_t length)
{
    struct inbox inbox = {0};
    for (bool is_sound = true; is_sound && length > 0;) {
        size_t room = 0;
        void *space = inbox_space(&inbox, &room);
        room = MIN(room, length);
        memcpy(space, bytes, room);
        g_autoptr(GByteArray) message = NULL;
        is_sound = inbox_filled(&inbox, room, UINT16_MAX, &message);
        if (message != NULL) {
            rogue_send(rogue, message->data, message->len);
        }
        bytes += room;
        length -= room;
    }
    inbox_clear(&inbox);
}

static void relink(struct rogue *rogue, uint8_t how)
{
    rogue_connect(rogue, how & 1 ? &(struct key){{how}} : engine_public_key(bench->b.engine));
    if (how & 2) {
        rogue_greet(rogue);
    }
}

static void resolve(struct site *site, enum resolution_kind kind, uint8_t which)
{
    json_auto_t *conflicts = admin_conflicts(site, NULL, true, NULL);
    const json_t *conflict = json_array_get(conflicts, which % MAX(json_array_size(conflicts), 1));
    if (conflict != NULL && kind != RESOLVE_WITH) {
        admin_resolve(site, json_string_value(json_object_get(conflict, "id")),
                      &(struct resolution){.kind = kind, .site = which < 128 ? "a" : "b"}, NULL);
    }
}

static void work(uint8_t what, uint8_t which)
{
    static const char *const names[] = {"f", "d", "g", "e", "o", "l", "n", "f.conflict-b"};
    struct volume_call call = {.site = bench->a.site, .no_wait = true};
    struct transition change;
    const char *name = names[which % G_N_ELEMENTS(names)];
    struct handle root = stage_find(&bench->a, "home", "/").handle;
    what %= RESOLVE_UNDO + 4;
    if (what <= RESOLVE_UNDO) {
        resolve(call.site, what, which);
    } else if (what == RESOLVE_UNDO + 1) {
        volume_write(&call, stage_find(&bench->a, "home", name).handle, 1, "x", 1, false, &change);
    } else if (what == RESOLVE_UNDO + 2) {
        volume_remove(&call, root, name, &change);
    } else {
        volume_rename(&call, root, name, root, names[which / 32], &change, &(struct transition){0});
    }
}

static void take_step(struct rogue *rogue, GPtrArray *records, enum step step, GBytes *operand)
{
    size_t length = 0;
    const uint8_t *bytes = g_bytes_get_data(operand, &length);
    struct forgery forgery = {0};
    uint8_t *first = (uint8_t *)&forgery;
    memcpy(first, length > 0 ? bytes : (const uint8_t *)"", MIN(length, sizeof forgery));
    g_autoptr(GBytes) rest = g_bytes_new_from_bytes(operand, length > 0, length - (length > 0));
    switch (step) {
    case STEP_FORGE:
        records_forge(rogue, records, &forgery);
        break;
    case STEP_RECORD:
        records_check_laws(operand, records);
        g_ptr_array_add(rogue->records, g_bytes_ref(operand));
        break;
    case STEP_OFFER:
        offer(rogue, bytes, length);
        break;
    case STEP_CALL:
        rogue_call_raw(rogue, first[0], rest);
        break;
    case STEP_REPLY:
        rogue_wait(rogue);
        rogue_reply_raw(rogue, operand);
        break;
    case STEP_STREAM:
        stream(rogue, bytes, length);
        break;
    case STEP_WAIT:
        bench->now += first[0] * SECOND / 4;
        site_maintain(bench->a.site);
        break;
    case STEP_RELINK:
        relink(rogue, first[0]);
        break;
    default:
        work(first[0], first[1]);
    }
}

static void assert_secret_is_kept(void)
{
    for (guint index = 0; index < bench->a.aside->len; index++) {
        size_t length = 0;
        const void *bytes = g_bytes_get_data(bench->a.aside->pdata[index], &length);
        assert_true(length == 0 || !memmem(bytes, length, STAGE_SECRET, strlen(STAGE_SECRET)));
    }
}

static void run(const uint8_t *bytes, size_t length)
{
    if (memmem(bytes, length, STAGE_SECRET, strlen(STAGE_SECRET)) != NULL) {
        return;
    }
    stage_reset();
    struct rogue *rogue = rogue_new(bench);
    g_autoptr(GPtrArray) records = g_ptr_array_copy(honest_records, NULL, NULL);
    uint8_t step = 0;
    GBytes *operand = NULL;
    for (int left = STEPS_MAX; left > 0 && (operand = script_next(&bytes, &length, &step));
         left--) {
        take_step(rogue, records, step % STEP_KINDS, operand);
    }
    rogue_offer(rogue);
    assert_secret_is_kept();
    inspect_tree(&bench->a);
    records_at(&bench->a);
    inspect_store(&bench->a);
}

static void set_up(void)
{
    bench = stage_set_up();
    honest_records = records_at(&bench->b);
}

static void sow(GPtrArray *seeds)
{
    peer_sow(seeds, bench);
}

const struct target target_peer = {"peer", sow, run, set_up, true};
