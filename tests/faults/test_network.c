/*
 * Three daemons under partitions, loss and kills, with a client writing at each throughout.
 * BANYAN_ROUNDS=N sets how many troubles they meet, and BANYAN_SEED=N whom those strike.
 */
#include "tests/faults/hosts.h"
#include "tests/faults/scribe.h"

#define HOSTS 3
#define STEPS_PER_ROUND 6
#define PAUSE_MICROSECONDS 30000

/* In each, $1 is the victim's address and $2 another's. NULL stands for a kill. */
static const char *const troubles[] = {
    "ip saddr $1 counter drop; ip daddr $1 counter drop",
    "numgen random mod 100 < 15 counter drop",
    NULL,
    "ip saddr { $1, $2 } ip daddr { $1, $2 } meta l4proto tcp counter reject with tcp reset",
    "",
    NULL,
    "ip saddr $1 counter drop",
    NULL,
};

struct cluster {
    struct host hosts[HOSTS];
    struct scribe *scribes[HOSTS];
    unsigned struck_packets;
};

static unsigned number_from(const char *variable, unsigned otherwise)
{
    const char *text = g_getenv(variable);
    return text != NULL ? (unsigned)g_ascii_strtoull(text, NULL, 10) : otherwise;
}

static void start(struct cluster *cluster)
{
    static const char *const names[HOSTS] = {"a", "b", "c"};
    struct host *hosts = cluster->hosts;
    router_start();
    for (int index = 0; index < HOSTS; index++) {
        hosts[index] = host_new(names[index], index + 1);
        daemon_add_arguments(hosts[index].daemon, "--set", "resolvers.enabled=no");
        daemon_up(host_visit(&hosts[index]));
    }
    banyan_ok(host_visit(&hosts[0]), "volume", "create", "home");
    for (int index = 1; index < HOSTS; index++) {
        char *token = g_strchomp(banyan_ok(host_visit(&hosts[0]), "invite", "home"));
        banyan_ok(host_visit(&hosts[index]), "join", token);
    }
    for (int index = 0; index < HOSTS; index++) {
        cluster->scribes[index] = scribe_start(host_visit(&hosts[index]), PAUSE_MICROSECONDS);
    }
    router_set("");
}

/* No site that is up may stop taking writes, whatever the network does. */
static void let_clients_write(const struct cluster *cluster)
{
    unsigned before[HOSTS];
    for (int index = 0; index < HOSTS; index++) {
        before[index] = scribe_count(cluster->scribes[index]);
    }
    for (int index = 0; index < HOSTS; index++) {
        WAIT_UNTIL(!cluster->hosts[index].daemon->up ||
                   scribe_count(cluster->scribes[index]) >= before[index] + STEPS_PER_ROUND);
    }
}

/* A kill leaves the network as it was. */
static void cause(struct cluster *cluster, const char *trouble, int victim)
{
    const struct host *host = &cluster->hosts[victim];
    if (trouble == NULL) {
        daemon_kill(host->daemon);
        let_clients_write(cluster);
        daemon_up(host_visit(host));
    } else {
        g_autoptr(GString) rules = g_string_new(trouble);
        g_string_replace(rules, "$1", host->address, 0);
        g_string_replace(rules, "$2", cluster->hosts[(victim + 1) % HOSTS].address, 0);
        cluster->struck_packets += router_count();
        router_set(rules->str);
    }
    let_clients_write(cluster);
}

static bool agree_after_sync(const struct cluster *cluster)
{
    const char *digests[HOSTS];
    for (int index = 0; index < HOSTS; index++) {
        banyan(host_visit(&cluster->hosts[index]), "sync");
    }
    for (int index = 0; index < HOSTS; index++) {
        digests[index] = daemon_digest(host_visit(&cluster->hosts[index]), "home");
    }
    return strcmp(digests[0], digests[1]) == 0 && strcmp(digests[1], digests[2]) == 0;
}

/* Only one client writes each file of its own, so a conflict there is a false one. */
static size_t count_conflicts(struct daemon *daemon)
{
    json_t *conflicts = banyan_json(daemon, "conflicts");
    for (size_t index = 0; index < json_array_size(conflicts); index++) {
        assert_contains(json_text_at(json_array_get(conflicts, index), "path"), "/common-");
    }
    return json_array_size(conflicts);
}

static void verify(const struct cluster *cluster, struct daemon *daemon)
{
    struct nfs_context *nfs = client_mount(daemon, "home");
    for (int index = 0; index < HOSTS; index++) {
        scribe_verify(cluster->scribes[index], nfs);
    }
    assert_int_equal(json_array_size(json_at(banyan_json(daemon, "fsck"), "problems")), 0);
    print_message("site %s: %zu conflicts\n", daemon->name, count_conflicts(daemon));
}

static void nothing_acknowledged_is_lost_and_all_converge(void **state G_GNUC_UNUSED)
{
    struct cluster cluster = {0};
    g_autoptr(GRand) random = g_rand_new_with_seed(number_from("BANYAN_SEED", 1));
    start(&cluster);
    for (unsigned round = 0; round < number_from("BANYAN_ROUNDS", G_N_ELEMENTS(troubles));
         round++) {
        cause(&cluster, troubles[round % G_N_ELEMENTS(troubles)],
              g_rand_int_range(random, 0, HOSTS));
    }
    cause(&cluster, "", 0);
    unsigned steps = 0;
    for (int index = 0; index < HOSTS; index++) {
        scribe_stop(cluster.scribes[index]);
        steps += scribe_count(cluster.scribes[index]);
    }
    print_message("%u writes, %u packets dropped or refused\n", steps, cluster.struck_packets);
    assert_true(cluster.struck_packets > 0);
    WAIT_UNTIL(agree_after_sync(&cluster));
    for (int index = 0; index < HOSTS; index++) {
        verify(&cluster, host_visit(&cluster.hosts[index]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(nothing_acknowledged_is_lost_and_all_converge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
