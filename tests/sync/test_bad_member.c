/* A member that sends what no site would: it is refused and reported, and nothing changes. */
#include "replica/admin.h"
#include "replica/store/blocks.h"
#include "replica/sync/token.h"
#include "replica/vetting.h"
#include "tests/sync/rogue.h"

#include <zstd.h>

#define FILE_ID (UINT64_C(1) << 33)
#define BOMB_BYTES ((size_t)64 << 20)

static struct rogue *start(void)
{
    struct bench *bench = bench_start((struct engine_options){0});
    end_write(&bench->a, "kept", "text", 4);
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    end_write(&bench->b, "unsent", "genuine", 7);
    struct rogue *rogue = rogue_new(bench);
    rogue_serve(rogue);
    return rogue;
}

static const char *digest_of(struct end *end)
{
    json_auto_t *digest = admin_digest(end->site, "home", NULL);
    return scratch_keep(json_dumps(digest, 0), free);
}

static struct content content_of(const char *text)
{
    struct block block = {.bytes = (const uint8_t *)text, .length = strlen(text)};
    block_identify(&block);
    return (struct content){block.length, block.hash};
}

static struct record *new_file(struct rogue *rogue, const char *name)
{
    struct record *record = record_new(FILE_ID + rogue->counter, RECORD_FILE);
    rogue_add_fact(rogue, record,
                   (struct fact){.kind = FACT_VERSION, .content = content_of("genuine")});
    rogue_add_fact(rogue, record,
                   (struct fact){.kind = FACT_NAME, .place = {ROOT_ID, (char *)name}});
    return record;
}

static void assert_is_sound(struct end *end)
{
    json_auto_t *report = admin_fsck(end->site, false, NULL);
    assert_int_equal(json_array_size(json_object_get(report, "problems")), 0);
}

/* A good record goes with the bad ones, and must not be merged either. Then it links up again. */
static void assert_is_refused(struct rogue *rogue, const char *fault)
{
    struct end *a = &rogue->bench->a;
    const char *before = digest_of(a);
    rogue_list(rogue, new_file(rogue, "good"));
    rogue_offer(rogue);
    assert_true(rogue->is_cut_off);
    assert_contains(end_alerts(a),
                    scratch_printf("site b was refused: it broke the protocol with %s", fault));
    assert_string_equal(digest_of(a), before);
    assert_is_sound(a);
    rogue->spoil = NULL;
    rogue_connect(rogue, engine_public_key(rogue->bench->b.engine));
    rogue_greet(rogue);
    rogue_serve(rogue);
    assert_false(rogue->is_cut_off);
}

static void bad_names_are_refused(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    const char *const names[] = {"..", ".", "", "a/b", "/", "../x", scratch_printf("%256s", "")};
    for (size_t index = 0; index < G_N_ELEMENTS(names); index++) {
        rogue_list(rogue, new_file(rogue, names[index]));
        assert_is_refused(rogue, "a malformed record or name");
    }
    rogue_list(rogue, new_file(rogue, "..."));
    rogue_offer(rogue);
    assert_true(end_has(&rogue->bench->a, "..."));
}

static void the_alert_ends_when_the_member_behaves(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    rogue_list(rogue, new_file(rogue, ".."));
    assert_is_refused(rogue, "a malformed record or name");
    for (int step = 0; step < 6; step++) {
        rogue->bench->now += 30 * SECOND;
        rogue_serve(rogue);
    }
    assert_string_equal(end_alerts(&rogue->bench->a), "[]");
}

static void the_alert_ends_when_the_member_is_forgotten(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    rogue_list(rogue, new_file(rogue, ".."));
    assert_is_refused(rogue, "a malformed record or name");
    assert_true(engine_forget(rogue->bench->a.engine, "b", NULL));
    assert_string_equal(end_alerts(&rogue->bench->a), "[]");
}

static void spoil_block(struct rogue *rogue G_GNUC_UNUSED, uint32_t procedure,
                        union wire_value *result)
{
    if (procedure == WIRE_BLOCKS) {
        result->blocks.bytes.bytes.bytes_val[0]++;
    }
}

static void a_wrong_hash_is_refused(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    rogue->spoil = spoil_block;
    assert_is_refused(rogue, "blocks that do not match their hashes");
}

static void huge_records_are_refused(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    struct record *record = new_file(rogue, "vector");
    record->known.dots = g_renew(struct dot, record->known.dots, RECORD_WRITERS_MAX + 1);
    for (uint32_t *count = &record->known.count; *count <= RECORD_WRITERS_MAX; ++*count) {
        record->known.dots[*count] = (struct dot){ROGUE_WRITER + *count, 1};
    }
    rogue_list(rogue, record);
    assert_is_refused(rogue, "a version vector that is too long");

    record = new_file(rogue, "versions");
    for (int count = 0; count < RECORD_VERSIONS_MAX; count++) {
        rogue_add_fact(rogue, record, (struct fact){.kind = FACT_VERSION});
    }
    rogue_list(rogue, record);
    assert_is_refused(rogue, "a file of too many versions");

    record = new_file(rogue, "bytes");
    g_autoptr(GBytes) data = g_bytes_new_take(g_malloc0(RECORD_BYTES_MAX), RECORD_BYTES_MAX);
    rogue_add_fact(rogue, record, (struct fact){.kind = FACT_MODE, .data = data});
    rogue_list(rogue, record);
    assert_is_refused(rogue, "a record that is too large");
}

static void reserved_ids_and_our_own_future_are_refused(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    for (uint64_t id = SETTINGS_ID; id <= LISTS_ID; id++) {
        struct record *record = new_file(rogue, "reserved");
        record->id = id;
        rogue_list(rogue, record);
        assert_is_refused(rogue, "a record under a reserved id");
    }
    struct site *site = rogue->bench->a.site;
    site_enter(site);
    struct dot next = vetting_last_dot(site_replica(site, rogue->bench->volume));
    site_leave(site, NULL);
    next.counter += 100;
    struct record *record = new_file(rogue, "future");
    vector_add(&record->known, next);
    rogue_list(rogue, record);
    assert_is_refused(rogue, "changes that this site never made");
    g_array_append_vals(rogue->writers, &(wire_writer){next.writer, 1, next.counter, 0}, 1);
    assert_is_refused(rogue, "changes that this site never made");
}

static u_int claimed_size;

static void plant_bomb(struct rogue *rogue G_GNUC_UNUSED, uint32_t procedure,
                       union wire_value *result)
{
    if (procedure != WIRE_LIST) {
        return;
    }
    g_autofree void *zeros = g_malloc0(BOMB_BYTES);
    wire_packed *packed = &result->page.records;
    packed->size = claimed_size;
    packed->bytes.bytes_val = g_realloc(packed->bytes.bytes_val, BLOCK_SIZE);
    packed->bytes.bytes_len =
        ZSTD_compress(packed->bytes.bytes_val, BLOCK_SIZE, zeros, BOMB_BYTES, 1);
    assert_in_range(packed->bytes.bytes_len, 1, BLOCK_SIZE);
    assert_null(packer_unpack(rogue->bench->a.engine->packer, packed));
}

static void a_decompression_bomb_is_refused(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    const u_int claims[] = {BOMB_BYTES, BLOCK_SIZE};
    for (size_t index = 0; index < G_N_ELEMENTS(claims); index++) {
        claimed_size = claims[index];
        rogue->spoil = plant_bomb;
        assert_is_refused(rogue, "a malformed page of records");
    }
}

static void the_lists_of_writers_and_members_are_bounded(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    for (uint64_t count = 0; count < VOLUME_WRITERS_MAX; count++) {
        g_array_append_vals(rogue->writers, &(wire_writer){ROGUE_WRITER + count, 1, 1, 0}, 1);
    }
    assert_is_refused(rogue, "too many writers");

    for (uint64_t count = 0; count < MEMBERS_MAX; count++) {
        struct record *record = record_new(FILE_ID + count, RECORD_MEMBER);
        rogue_add_fact(rogue, record, (struct fact){.kind = FACT_DEPARTED});
        rogue_list(rogue, record);
    }
    rogue_offer(rogue);
    struct end *a = &rogue->bench->a;
    assert_contains(end_alerts(a), "volume home has had 2048 members");
    site_enter(a->site);
    g_autoptr(GPtrArray) members =
        replica_read_records(site_replica(a->site, rogue->bench->volume), RECORD_MEMBER);
    site_leave(a->site, NULL);
    assert_int_equal(members->len, MEMBERS_MAX);
    assert_is_sound(a);
}

static void a_full_volume_admits_nobody_new(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    struct bench *bench = rogue->bench;
    g_autoptr(GBytes) data = wire_encode(CODEC(wire_member), &(wire_member){.addresses = ""});
    for (uint64_t count = 2; count < MEMBERS_ADMITTED_MAX; count++) {
        struct record *record = record_new(FILE_ID + count, RECORD_MEMBER);
        rogue_add_fact(rogue, record,
                       (struct fact){.kind = FACT_DEPARTED, .place.name = "gone", .data = data});
        rogue_list(rogue, record);
    }
    rogue_offer(rogue);
    g_autofree char *text = engine_invite(bench->a.engine, "home", HOUR, false, NULL);
    wire_token token = {0};
    wire_join join = {.volume = bench->volume, .addresses = ""};
    assert_true(token_parse(text, &token, NULL));
    memcpy(join.secret, token.secret, sizeof join.secret);
    wire_free(CODEC(wire_token), &token);
    rogue_connect(rogue, &(struct key){{1}});
    rogue_call(rogue, WIRE_HELLO, &(wire_hello){ROGUE_WRITER, 1, 1, "c", ""});
    struct wire_header reply = rogue_call(rogue, WIRE_JOIN, &join);
    wire_joined joined = {0};
    assert_true(wire_decode(CODEC(wire_joined), &joined, reply.body, reply.body_length));
    assert_int_equal(joined.status, WIRE_FAILED);
    assert_contains(joined.reason, "has had 1024 members");
    wire_free(CODEC(wire_joined), &joined);
}

static int length_served(struct rogue *rogue, uint64_t volume, const char *text)
{
    struct content content = content_of(text);
    struct wire_header reply =
        rogue_call(rogue, WIRE_BLOCKS, &(wire_wanted){volume, {1, (wire_hash *)&content.root}});
    wire_blocks blocks = {0};
    assert_true(wire_decode(CODEC(wire_blocks), &blocks, reply.body, reply.body_length));
    int length = blocks.lengths.lengths_val[0];
    wire_free(CODEC(wire_blocks), &blocks);
    return length;
}

static void a_hash_does_not_open_another_volume(void **state G_GNUC_UNUSED)
{
    struct rogue *rogue = start();
    struct end *a = &rogue->bench->a;
    struct volume_call call = {.site = a->site};
    struct found root;
    struct found file;
    struct transition change;
    assert_true(site_create_volume(a->site, "private", 0, 0, &(struct volume_options){0}, NULL));
    assert_int_equal(volume_walk(&call, "private", "/", &root), 0);
    assert_int_equal(volume_create(&call, root.handle, "f",
                                   &(struct new_file){.type = FILE_REGULAR}, &file, &change),
                     0);
    assert_int_equal(volume_write(&call, file.handle, 0, "secret", 6, true, &change), 0);
    assert_true(site_seal(a->site, NULL));

    /* Nor by naming it as the content of a file in the volume that it has. */
    struct record *record = new_file(rogue, "bait");
    record_drop_kind(record, FACT_VERSION);
    rogue_add_fact(rogue, record,
                   (struct fact){.kind = FACT_VERSION, .content = content_of("secret")});
    rogue_list(rogue, record);
    rogue_offer(rogue);
    assert_false(end_has(a, "bait"));
    assert_int_equal(length_served(rogue, rogue->bench->volume, "text"), 4);
    assert_int_equal(length_served(rogue, rogue->bench->volume, "secret"), WIRE_BLOCK_ABSENT);
    assert_int_equal(length_served(rogue, root.handle.volume, "secret"), WIRE_BLOCK_ABSENT);
}

#define bench_test(test) cmocka_unit_test_teardown(test, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(bad_names_are_refused),
        bench_test(the_alert_ends_when_the_member_behaves),
        bench_test(the_alert_ends_when_the_member_is_forgotten),
        bench_test(a_wrong_hash_is_refused),
        bench_test(huge_records_are_refused),
        bench_test(reserved_ids_and_our_own_future_are_refused),
        bench_test(a_decompression_bomb_is_refused),
        bench_test(the_lists_of_writers_and_members_are_bounded),
        bench_test(a_full_volume_admits_nobody_new),
        bench_test(a_hash_does_not_open_another_volume),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
