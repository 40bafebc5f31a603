/* Invitations: their text, what they hold, and what the inviter answers to a join. */
#include "base/address.h"
#include "replica/admin.h"
#include "replica/sync/token.h"
#include "tests/fuzz/inspection.h"
#include "tests/fuzz/peer_records.h"
#include "tests/fuzz/target.h"

#include <openssl/sha.h>

#define CHECKSUM_SIZE 4

enum choice {
    TEXT,
    CONTENTS, /* which get a true checksum */
    ANSWER,   /* a script: the contents, and then the inviter's results */
    KEYCHAIN,
    CHOICES,
};

static const struct key next_key = {{7}};
static struct bench *bench;

static char *spell(GBytes *contents)
{
    size_t length = 0;
    const uint8_t *start = g_bytes_get_data(contents, &length);
    uint8_t checksum[SHA256_DIGEST_LENGTH];
    g_autoptr(GByteArray) bytes = g_byte_array_append(g_byte_array_new(), start, length);
    g_byte_array_append(bytes, SHA256(start, length, checksum), CHECKSUM_SIZE);
    g_autofree char *text = g_base64_encode(bytes->data, bytes->len);
    text[strcspn(text, "=")] = '\0';
    return scratch_printf("banyan1-%s", g_strdelimit(g_strdelimit(text, "+", '-'), "/", '_'));
}

static void check_token(const wire_token *token)
{
    g_autofree char *text = token_format(token);
    wire_token again = {0};
    assert_true(token_parse(text, &again, NULL));
    assert_true(site_name_is_valid(again.volume_name) && again.volume == token->volume);
    assert_memory_equal(again.secret, token->secret, sizeof again.secret);
    assert_string_equal(again.addresses, token->addresses);
    wire_free(CODEC(wire_token), &again);
    g_auto(GStrv) addresses = g_strsplit(token->addresses, ",", -1);
    for (char **address = addresses; *address != NULL; address++) {
        g_autofree char *host = NULL;
        address_split(*address, &host, &(uint16_t){0}, NULL);
    }
}

/* Returns whether it is a token, and sets the inviter's key. */
static bool parse(const char *text, struct key *key)
{
    wire_token token = {0};
    g_autoptr(GError) error = NULL;
    bool is_token = token_parse(text, &token, &error);
    assert_true(is_token == (error == NULL));
    if (is_token) {
        check_token(&token);
    }
    memcpy(key, token.key, sizeof *key);
    wire_free(CODEC(wire_token), &token);
    return is_token;
}

/* Site a takes the token, and the inviter turns up with the rest of the script. */
static void join(const uint8_t *bytes, size_t length)
{
    struct key key;
    GBytes *contents = script_next(&bytes, &length, &(uint8_t){0});
    if (contents == NULL || !parse(spell(contents), &key)) {
        return;
    }
    stage_reset();
    struct task *task = engine_join(bench->a.engine, spell(contents));
    struct rogue *inviter = rogue_new(bench);
    rogue_connect(inviter, &key);
    rogue_call(inviter, WIRE_HELLO, &(wire_hello){ROGUE_WRITER, 1, 1, "c", ""});
    for (GBytes *result; (result = script_next(&bytes, &length, &(uint8_t){0})) != NULL;) {
        rogue_wait(inviter);
        rogue_reply_raw(inviter, result);
    }
    rogue_serve(inviter);
    g_autoptr(GError) error = NULL;
    json_auto_t *report = task_finish(task, &error);
    assert_true((report == NULL) == (error != NULL));
    json_decref(admin_volumes(bench->a.site));
    inspect_store(&bench->a);
}

/* Anyone can show one in a handshake. No change to a signed key may pass. */
static void read_keychain(const uint8_t *bytes, size_t length)
{
    g_autoptr(GBytes) chain = keychain_parse(bytes, length);
    if (chain != NULL) {
        assert_in_range(keychain_length(chain), 1, KEYCHAIN_KEYS_MAX);
        assert_true(keychain_continues(chain, chain) &&
                    keychain_contains(chain, keychain_last(chain)));
        assert_true(keychain_length(chain) == 1 ||
                    !key_equal(keychain_first(chain), engine_public_key(bench->b.engine)) ||
                    keychain_contains(chain, &next_key));
    }
}

static void run(const uint8_t *bytes, size_t length)
{
    g_autoptr(GBytes) rest = g_bytes_new(bytes + 1, length - 1);
    if (bytes[0] % CHOICES == ANSWER) {
        join(bytes + 1, length - 1);
    } else if (bytes[0] % CHOICES == KEYCHAIN) {
        read_keychain(bytes + 1, length - 1);
    } else {
        parse(bytes[0] % CHOICES == TEXT ? input_text(bytes + 1, length - 1) : spell(rest),
              &(struct key){0});
    }
}

static void add_encoded(GByteArray *script, xdrproc_t codec, const void *value)
{
    g_autoptr(GBytes) encoded = wire_encode(codec, value);
    script_add_bytes(script, 0, encoded);
}

/* Those of "home", and one for the inviter. */
static wire_packed pack_members(const wire_token *token)
{
    g_autoptr(GPtrArray) members = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    const GPtrArray *records = records_at(&bench->a);
    EACH (record, record, records) {
        if (record->kind == RECORD_MEMBER) {
            g_ptr_array_add(members, record_encode(record));
        }
    }
    wire_member member = {.admission = 1, .addresses = token->addresses};
    memcpy(member.key, token->key, sizeof member.key);
    g_autoptr(GBytes) data = wire_encode(CODEC(wire_member), &member);
    struct record *inviter = record_new(ROGUE_WRITER, RECORD_MEMBER);
    record_add(
        inviter,
        &(struct fact){{ROGUE_WRITER, 1}, .kind = FACT_MEMBER, .place.name = "c", .data = data});
    g_ptr_array_add(members, record_encode(inviter));
    record_free(inviter);
    return packer_pack_records(NULL, members);
}

static void sow_token(GPtrArray *seeds, wire_token token, wire_status status)
{
    g_autofree char *text = token_format(&token);
    g_autoptr(GBytes) contents = wire_encode(CODEC(wire_token), &token);
    seed_add_text(seeds, TEXT, scratch_printf(" %.40s\r\n%s\n", text, text + 40));
    seed_add(seeds, CONTENTS, g_bytes_get_data(contents, NULL), g_bytes_get_size(contents));
    wire_joined joined = {status, "why", pack_members(&token)};
    g_autoptr(GByteArray) script = g_byte_array_new();
    script_add_bytes(script, 0, contents);
    add_encoded(script, CODEC(wire_joined), &joined);
    seed_add(seeds, ANSWER, script->data, script->len);
    wire_free(CODEC(wire_packed), &joined.members);
}

static void sow(GPtrArray *seeds)
{
    const struct engine *engine = bench->b.engine;
    g_autoptr(GBytes) chain =
        keychain_extend(engine_keychain(engine), engine_private_key(engine), &next_key);
    seed_add(seeds, KEYCHAIN, g_bytes_get_data(chain, NULL), g_bytes_get_size(chain));
    char *addresses = "c.invalid:1, [2001:db8::1]:7439";
    sow_token(seeds, (wire_token){ROGUE_WRITER, "new", {9}, {2}, addresses}, WIRE_OK);
    sow_token(seeds, (wire_token){ROGUE_WRITER, "new", {9}, {1}, addresses}, WIRE_OK);
    sow_token(seeds, (wire_token){bench->volume, "home", {9}, {2}, addresses}, WIRE_OK);
    sow_token(seeds, (wire_token){ROGUE_WRITER, "new", {9}, {2}, ""}, WIRE_FAILED);
    sow_token(seeds, (wire_token){bench->volume, "private", {9}, {2}, ""}, WIRE_SPENT_TOKEN);
}

static void set_up(void)
{
    bench = stage_set_up();
}

const struct target target_invitation = {"invitation", sow, run, set_up, false};
