/* Replacing a site's key. A backup stands for a thief: it has the key, and all else. */
#include "replica/sync/keychain.h"
#include "tests/sync/sites.h"

#include <string.h>

static struct key private_key(unsigned number)
{
    return (struct key){{(uint8_t)number, 1}};
}

static struct key public_key(unsigned number)
{
    struct key secret = private_key(number);
    struct key key;
    assert_true(key_derive_public(&secret, &key));
    return key;
}

static GBytes *extend(GBytes *chain, unsigned signer, unsigned next)
{
    struct key secret = private_key(signer);
    struct key key = public_key(next);
    GBytes *longer = keychain_extend(chain, &secret, &key);
    return longer ? scratch_keep(longer, (GDestroyNotify)g_bytes_unref) : NULL;
}

static bool parses(const void *bytes, size_t length)
{
    g_autoptr(GBytes) chain = keychain_parse(bytes, length);
    return chain != NULL;
}

static void only_the_last_key_can_add_to_a_chain(void **state G_GNUC_UNUSED)
{
    struct key first = public_key(1);
    g_autoptr(GBytes) start = keychain_new(&first);
    GBytes *chain = extend(extend(start, 1, 2), 2, 3);
    size_t length = 0;
    g_autofree uint8_t *bytes = g_bytes_unref_to_data(g_bytes_ref(chain), &length);
    assert_true(parses(bytes, length));
    assert_false(parses(bytes, length - 1) || parses(bytes, 0));
    for (size_t i = 0; i < length; i += 5) {
        bytes[i] ^= 1;
        assert_false(parses(bytes, length));
        bytes[i] ^= 1;
    }
    GBytes *forged = extend(chain, 2, 4);
    assert_false(parses(g_bytes_get_data(forged, NULL), g_bytes_get_size(forged)));

    for (unsigned last = 3; last < KEYCHAIN_KEYS_MAX; last++) {
        chain = extend(chain, last, last + 1);
    }
    assert_true(parses(g_bytes_get_data(chain, NULL), g_bytes_get_size(chain)));
    assert_null(extend(chain, KEYCHAIN_KEYS_MAX, 1));
}

static struct daemon *copy_of(struct daemon *original)
{
    struct daemon *copy = daemon_new(original->name);
    banyan_ok(original, "backup", copy->directory);
    return copy;
}

static const char *key_of(struct daemon *daemon)
{
    return json_text_at(banyan_json(daemon, "key", "show"), "key");
}

static bool knows_key(struct daemon *daemon, const char *name, const char *key)
{
    json_t *peer = peer_at(daemon, name);
    return peer && strcmp(json_text_at(peer, "key"), key) == 0;
}

static void assert_refused(struct daemon *copy, struct daemon *peer)
{
    client_write(home(copy), "/planted", "by the old key");
    WAIT_UNTIL(strstr(problem_with(copy, peer->name), "refuses this site's key"));
    banyan(copy, "sync");
    assert_false(client_exists(home(peer), "/planted"));
}

static void a_peer_that_was_away_takes_the_new_key_and_refuses_the_old(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct daemon *thief = copy_of(a);
    const char *first = key_of(a);
    daemon_stop(b);
    banyan_ok(a, "key", "rotate");
    const char *last = json_text_at(banyan_json(a, "key", "rotate"), "key");
    daemon_kill(a);
    daemon_up(a);
    assert_string_equal(key_of(a), last);
    assert_string_not_equal(first, last);

    client_write(home(a), "/f", "new key");
    daemon_up(b);
    banyan_ok(b, "sync");
    assert_string_equal(client_read(home(b), "/f"), "new key");
    assert_int_equal(json_number_at(peer_at(b, "a"), "key_number"), 3);
    assert_converged(a, b);
    assert_string_equal(alerts_at(b), "");

    daemon_stop(a);
    daemon_kill(b);
    daemon_up(b);
    thief->peer_port = a->peer_port;
    daemon_up(thief);
    assert_refused(thief, b);
    WAIT_UNTIL(strstr(problem_with(b, "a"), "a key that has been replaced"));
    WAIT_UNTIL(strstr(banyan(thief, "doctor").out, "banyan key reset"));
}

/* No peer takes a read-only member's records, so its neighbour has to tell the others. */
static void a_relay_carries_the_news_and_ends_the_thiefs_link(void **state G_GNUC_UNUSED)
{
    struct daemon *b = start_founder("b");
    struct daemon *c = start_member("c", b);
    struct daemon *a = daemon_start("a");
    banyan_ok(a, "join", g_strchomp(banyan_ok(b, "invite", "home", "--read-only")));
    banyan_ok(a, "sync");
    struct daemon *thief = copy_of(a);
    banyan_ok(a, "peer", "pause", "c");
    daemon_up(thief);
    banyan_ok(thief, "peer", "pause", "b");
    WAIT_UNTIL(is_connected(thief, "c"));

    const char *key = json_text_at(banyan_json(a, "key", "rotate"), "key");
    WAIT_UNTIL(knows_key(c, "a", key));
    WAIT_UNTIL(strstr(problem_with(thief, "c"), "refuses this site's key"));
    client_write(home(c), "/secret", "later");
    banyan_ok(a, "peer", "resume", "c");
    banyan_ok(a, "sync");
    assert_string_equal(client_read(home(a), "/secret"), "later");
    assert_false(client_exists(home(thief), "/secret"));
}

static void tokens_outlast_a_rotation_and_name_the_latest_key(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    char *earlier = invitation(a);
    struct daemon *thief = copy_of(a);
    banyan_ok(a, "key", "rotate");
    char *later = invitation(a);
    struct daemon *b = daemon_start("b");
    daemon_stop(a);
    thief->peer_port = a->peer_port;
    daemon_up(thief);
    assert_contains(banyan_fails(b, "join", later), "has replaced");

    daemon_stop(thief);
    daemon_up(a);
    banyan_ok(b, "key", "rotate");
    banyan_ok(b, "join", later);
    banyan_ok(daemon_start("c"), "join", earlier);
    assert_string_equal(names_at(a, "members"), "a b c");
    assert_true(knows_key(a, "b", key_of(b)));
}

static void a_thief_who_rotates_first_is_noticed_and_shut_out(void **state G_GNUC_UNUSED)
{
    struct daemon *b = start_founder("b");
    struct daemon *c = start_member("c", b);
    struct daemon *a = start_member("a", b);
    banyan_ok(a, "sync");
    struct daemon *thief = copy_of(a);
    banyan_ok(b, "peer", "pause", "c");
    banyan_ok(a, "peer", "pause", "c");
    banyan_ok(a, "offline");
    banyan_ok(b, "offline");
    daemon_up(thief);
    const char *stolen = json_text_at(banyan_json(thief, "key", "rotate"), "key");
    WAIT_UNTIL(knows_key(c, "a", stolen));
    banyan_ok(thief, "offline");
    const char *true_key = json_text_at(banyan_json(a, "key", "rotate"), "key");
    banyan_ok(b, "online");
    banyan_ok(a, "online");
    WAIT_UNTIL(knows_key(b, "a", true_key));
    banyan_ok(b, "peer", "resume", "c");
    WAIT_UNTIL(strstr(alerts_at(b), "stolen") && strstr(alerts_at(c), "stolen"));
    assert_true(knows_key(b, "a", true_key));

    client_write(home(a), "/unsent", "precious");
    command_expect(2, command_words(a, WORDS("key", "reset")));
    banyan_ok(a, "key", "reset", "--force");
    assert_contains(banyan_fails(a, "join", invitation(b)), "forgotten there first");
    banyan_ok(b, "peer", "forget", "a");
    daemon_join("home", b, a);
    banyan_ok(a, "peer", "resume", "c");
    WAIT_UNTIL(knows_key(c, "a", key_of(a)) && is_connected(c, "a"));
    struct nfs_context *at_c = home(c);
    WAIT_UNTIL(client_holds(at_c, "/unsent", "precious"));
    assert_null(strstr(alerts_at(c), "stolen"));
    client_write(home(thief), "/planted", "by the old key");
    banyan_ok(thief, "online");
    banyan(thief, "sync");
    assert_false(client_exists(at_c, "/planted"));
}

static void a_site_with_two_keys_can_be_forgotten(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct daemon *c = start_member("c", a);
    daemon_link("work", b, a);
    banyan_ok(a, "sync");
    banyan_ok(c, "sync");
    banyan_ok(a, "key", "reset", "--force");
    banyan_ok(c, "peer", "forget", "a");
    daemon_join("home", c, a);
    banyan_ok(c, "sync");
    banyan_ok(b, "peer", "forget", "a");
    daemon_join("work", b, a);
}

static void a_visitor_knows_its_hosts_new_key_from_the_graft(void **state G_GNUC_UNUSED)
{
    struct daemon *a = start_founder("a");
    struct daemon *b = start_member("b", a);
    struct daemon *host = daemon_start("host");
    daemon_link("work", host, a);
    client_write(client_mount(host, "work"), "/f", "grafted");
    banyan_ok(a, "graft", "home:/work", "work");
    banyan_ok(a, "sync");
    struct daemon *thief = copy_of(host);
    const char *key = json_text_at(banyan_json(host, "key", "rotate"), "key");
    banyan_ok(b, "key", "rotate");
    WAIT_UNTIL(knows_key(a, "host", key) && is_connected(a, "host") && is_connected(a, "b"));
    banyan_ok(a, "sync");
    daemon_stop(a);
    daemon_stop(host);

    thief->peer_port = host->peer_port;
    daemon_up(thief);
    assert_false(client_holds(home(b), "/work/f", "grafted"));
    daemon_stop(thief);
    daemon_up(host);
    struct nfs_context *at_b = home(b);
    WAIT_UNTIL(client_holds(at_b, "/work/f", "grafted"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(only_the_last_key_can_add_to_a_chain),
        harness_test(a_peer_that_was_away_takes_the_new_key_and_refuses_the_old),
        harness_test(a_relay_carries_the_news_and_ends_the_thiefs_link),
        harness_test(tokens_outlast_a_rotation_and_name_the_latest_key),
        harness_test(a_thief_who_rotates_first_is_noticed_and_shut_out),
        harness_test(a_site_with_two_keys_can_be_forgotten),
        harness_test(a_visitor_knows_its_hosts_new_key_from_the_graft),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
