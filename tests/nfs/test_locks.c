/* The lock manager, through raw calls. tests/kernel/test_locks.c has it with real clients. */
#include "tests/nfs/locking.h"
#include "tests/nfs/network.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#define SHARE 20
#define UNSHARE 21
#define FREE_ALL 23
#define READING 1
#define WRITING 2
#define LOCKS_PER_FILE 2048
#define CALLS_TO_CLIENTS 4096

#define assert_answer(status, call) assert_int_equal((call), NLM4_##status)

struct stage {
    struct served home;
    struct locker *a;
    struct locker *b;
    struct locker *c;
};

static struct stage set_stage(void)
{
    struct served home = serve_locks();
    nfs_fh3 file = make_file(home.raw, home.root, "f", 0644);
    return (struct stage){home, locker_new(&home, "127.0.0.2", file),
                          locker_new(&home, "127.0.0.3", file),
                          locker_new(&home, "127.0.0.4", file)};
}

static void take_random_step(GRand *random, struct locker *locker, int local_file)
{
    static const short types[] = {F_RDLCK, F_WRLCK, F_UNLCK, F_UNLCK};
    struct flock range = {.l_type = types[g_rand_int_range(random, 0, G_N_ELEMENTS(types))]};
    range.l_start = g_rand_int_range(random, 0, 24);
    range.l_len = g_rand_int_range(random, 0, 8);
    unsigned how = range.l_type == F_WRLCK ? EXCLUSIVE_LOCK : SHARED;
    nlmstat4 expected = fcntl(local_file, F_OFD_SETLK, &range) == 0 ? NLM4_GRANTED : NLM4_DENIED;
    if (range.l_type == F_UNLCK) {
        assert_answer(GRANTED, unlock(locker, how, range.l_start, range.l_len));
    } else {
        assert_int_equal(probe(locker, how, range.l_start, range.l_len).status, expected);
        assert_int_equal(lock(locker, how, range.l_start, range.l_len), expected);
    }
}

/* The owners differ in their process, their machine's name, or one address alone. */
static void ranges_behave_as_this_kernels_own(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    struct locker owners[] = {*stage.a, *stage.a, *stage.a, *stage.a, *stage.b};
    owners[1].process = 2;
    owners[2].name = "neighbour";
    owners[3].raw = raw_connect_between(stage.a->host, "127.0.0.9", stage.home.daemon->nfs_port);
    const char *path = scratch_write(scratch_directory(), "f", "", 0);
    int files[G_N_ELEMENTS(owners)];
    for (size_t index = 0; index < G_N_ELEMENTS(owners); index++) {
        files[index] = open(path, O_RDWR | O_CLOEXEC);
    }
    GRand *random = scratch_keep(g_rand_new_with_seed(1), (GDestroyNotify)g_rand_free);
    for (int step = 0; step < 2000; step++) {
        int index = g_rand_int_range(random, 0, G_N_ELEMENTS(owners));
        take_random_step(random, &owners[index], files[index]);
    }
    for (size_t index = 0; index < G_N_ELEMENTS(owners); index++) {
        close(files[index]);
    }
}

static void a_test_names_the_holder_and_its_whole_range(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    stage.a->process = 77;
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 10, 5));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 15, 5));
    nlm4_holder holder = probe(stage.b, BY_MESSAGE, 12, 1).nlm4_testreply_u.lock.holder;
    assert_true(holder.exclusive && holder.svid == 77);
    assert_true(holder.l_offset == 10 && holder.l_len == 10);
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, UINT64_MAX - 1, 100));
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 0, 10));
    assert_answer(DENIED, lock(stage.b, SHARED, UINT64_MAX, 1));
}

static void waiters_are_called_back_in_turn(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 0));
    assert_answer(BLOCKED, lock(stage.b, EXCLUSIVE_LOCK | BLOCKING, 5, 7));
    assert_answer(BLOCKED, lock(stage.c, EXCLUSIVE_LOCK | BLOCKING, 0, 0));
    assert_answer(BLOCKED, lock(stage.b, EXCLUSIVE_LOCK | BLOCKING, 5, 7));
    assert_answer(GRANTED, unlock(stage.a, 0, 0, 0));
    assert_answer(DENIED, lock(stage.a, SHARED, 5, 1));
    const NLM4_GRANTEDargs *offer = AWAIT(stage.b, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    assert_true(offer->exclusive && offer->lock.l_offset == 5 && offer->lock.l_len == 7);
    assert_memory_equal(offer->lock.fh.data.data_val, stage.b->file.data.data_val,
                        stage.b->file.data.data_len);

    /* Its unlock overtakes its answer. */
    assert_answer(GRANTED, unlock(stage.b, 0, 5, 7));
    answer_offer(stage.b, NLM4_GRANTED);
    AWAIT(stage.c, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    assert_answer(BLOCKED, lock(stage.a, SHARED | BLOCKING, 0, 0));
    answer_offer(stage.c, NLM4_DENIED);
    AWAIT(stage.a, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    answer_offer(stage.a, NLM4_GRANTED);
    assert_answer(DENIED, lock(stage.b, EXCLUSIVE_LOCK, 0, 1));
}

/* The server's thread for callbacks has then dealt with all that this client sent it before. */
static void outwait_callbacks(struct locker *locker)
{
    probe(locker, BY_MESSAGE, 0, 0);
}

static void a_refusal_does_not_undo_a_lock_that_was_taken(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 0));
    assert_answer(BLOCKED, lock(stage.b, EXCLUSIVE_LOCK | BLOCKING, 0, 0));
    assert_answer(GRANTED, unlock(stage.a, 0, 0, 0));
    AWAIT(stage.b, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK | BLOCKING, 0, 0));
    answer_offer(stage.b, NLM4_DENIED);
    outwait_callbacks(stage.b);
    assert_answer(BLOCKED, lock(stage.a, EXCLUSIVE_LOCK | BLOCKING, 0, 0));

    /* The first answer is lost, and the client no longer waits when the offer comes again. */
    assert_answer(GRANTED, unlock(stage.b, 0, 0, 0));
    AWAIT(stage.a, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    g_hash_table_remove_all(stage.a->asked);
    AWAIT(stage.a, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    answer_offer(stage.a, NLM4_DENIED);
    outwait_callbacks(stage.a);
    assert_answer(DENIED, lock(stage.c, SHARED, 0, 0));
}

static void messages_get_their_results_as_calls(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    unsigned how = EXCLUSIVE_LOCK | BLOCKING | BY_MESSAGE;
    assert_answer(GRANTED, lock(stage.a, how, 0, 0));
    assert_answer(BLOCKED, lock(stage.c, how, 0, 0));
    assert_answer(BLOCKED, lock(stage.b, how, 0, 0));
    assert_answer(GRANTED, cancel(stage.c, how, 0, 0));
    assert_answer(DENIED, cancel(stage.c, how, 0, 0));
    assert_answer(GRANTED, unlock(stage.a, how, 0, 0));
    const NLM4_GRANTEDargs *offer = AWAIT(stage.b, NLM_PROGRAM, NLM4_GRANT_MSG, NLM4_GRANTEDargs);
    assert_answer(DENIED, lock(stage.c, SHARED, 0, 0));
    struct raw *raw = stage.b->raw;
    raw_exchange(raw, raw_pack(raw, NLM_PROGRAM, NLM_V4, NLM4_GRANT_RES, ZDR_CODEC(NLM4_GRANTEDres),
                               &(NLM4_GRANTEDres){offer->cookie, NLM4_DENIED}));
    assert_answer(GRANTED, lock(stage.c, SHARED, 0, 0));
}

/* A machine's first lock waits for a flush, on another thread. */
static void an_unlock_that_overtakes_its_lock_leaves_nothing_held(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    lock_and_unlock_at_once(stage.a);
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 0, 0));
}

static void a_client_that_takes_no_calls_leaves_room_for_others(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    NLM4_TESTargs arguments = {.lock = {.caller_name = "", .oh = ""}};
    struct raw *raw = stage.a->raw;
    for (int count = 0; count < CALLS_TO_CLIENTS; count++) {
        raw_exchange(raw, raw_pack(raw, NLM_PROGRAM, NLM_V4, NLM4_TEST_MSG,
                                   ZDR_CODEC(NLM4_TESTargs), &arguments));
    }
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK | BY_MESSAGE, 0, 0));
}

static void shares_deny_what_they_say(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, share(stage.a, SHARE, READING, WRITING));
    assert_answer(DENIED, share(stage.b, SHARE, WRITING, 0));
    assert_answer(DENIED, share(stage.b, SHARE, READING, READING));
    assert_answer(GRANTED, share(stage.b, SHARE, READING, WRITING));
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 0, 0));
    assert_answer(GRANTED, share(stage.a, UNSHARE, 0, 0));
    assert_answer(DENIED, share(stage.c, SHARE, WRITING, 0));
    tell_restart(stage.b, NLM_PROGRAM, NLM_V4, FREE_ALL);
    assert_answer(GRANTED, share(stage.c, SHARE, WRITING, READING | WRITING));
    assert_answer(GRANTED, lock(stage.c, EXCLUSIVE_LOCK, 0, 0));
}

static void locks_follow_exports_and_permissions(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.c, SHARED, 0, 0));
    banyan_ok(stage.home.daemon, "volume", "set", "home", "--exports",
              "127.0.0.1 127.0.0.2 127.0.0.3(ro)");
    assert_answer(FAILED, lock(stage.c, SHARED, 0, 0));
    assert_answer(FAILED, probe(stage.c, SHARED, 0, 0).status);
    assert_answer(GRANTED, unlock(stage.c, 0, 0, 0));
    assert_answer(ROFS, lock(stage.b, EXCLUSIVE_LOCK, 0, 0));
    assert_answer(ROFS, share(stage.b, SHARE, WRITING, 0));
    assert_answer(GRANTED, lock(stage.b, SHARED, 0, 1));

    act_as(stage.a->raw, 4001, 4001);
    assert_answer(FAILED, lock(stage.a, EXCLUSIVE_LOCK, 1, 1));
    assert_answer(GRANTED, lock(stage.a, SHARED, 1, 1));
    assert_done(stage.home.raw, SETATTR, stage.a->file, .new_attributes = {WITH_MODE(0)});
    assert_answer(FAILED, lock(stage.a, SHARED, 2, 1));
    assert_done(stage.home.raw, SETATTR, stage.a->file, .new_attributes = {WITH_UID(4001)});
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 1, 1));
    assert_done(stage.home.raw, REMOVE, {stage.home.root, "f"});
    assert_answer(STALE_FH, lock(stage.a, SHARED, 0, 0));
    assert_answer(GRANTED, unlock(stage.a, 0, 0, 0));
    stage.a->file.data.data_val[20] ^= 1;
    assert_answer(STALE_FH, lock(stage.a, SHARED, 0, 0));
}

static void a_restarted_client_loses_its_old_locks_only(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 1));
    stage.a->state = 3;
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 1, 1));
    stage.b->state = 3;
    tell_restart(stage.b, NSM_PROGRAM, NSM_V1, NSM1_NOTIFY);
    stage.a->name = "client2";
    tell_restart(stage.a, NSM_PROGRAM, NSM_V1, NSM1_NOTIFY);
    assert_answer(BLOCKED, lock(stage.b, BLOCKING, 0, 1));
    stage.a->name = "CLIENT.example.org";
    tell_restart(stage.a, NSM_PROGRAM, NSM_V1, NSM1_NOTIFY);
    AWAIT(stage.b, NLM_PROGRAM, NLM4_GRANT, NLM4_GRANTEDargs);
    assert_answer(DENIED, lock(stage.c, SHARED, 1, 1));
}

static void crash(struct stage *stage)
{
    daemon_kill(stage->home.daemon);
    serve_again(&stage->home);
    locker_reconnect(stage->a, &stage->home);
    locker_reconnect(stage->b, &stage->home);
    locker_reconnect(stage->c, &stage->home);
}

static void only_earlier_holders_lock_during_the_grace_period(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 1));
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 1, 1));
    crash(&stage);
    const NSM1_NOTIFYargs *first = AWAIT(stage.a, NSM_PROGRAM, NSM1_NOTIFY, NSM1_NOTIFYargs);
    assert_string_equal(first->mon_name, "127.0.0.1");
    crash(&stage);
    int next_state = AWAIT(stage.a, NSM_PROGRAM, NSM1_NOTIFY, NSM1_NOTIFYargs)->state;
    assert_true(next_state > first->state && next_state % 2 == 1);
    assert_answer(DENIED_GRACE_PERIOD, lock(stage.c, SHARED, 0, 0));
    assert_answer(DENIED_GRACE_PERIOD, probe(stage.c, SHARED, 0, 0).status);
    assert_answer(DENIED_GRACE_PERIOD, share(stage.c, SHARE, READING, 0));
    assert_answer(DENIED, lock(stage.c, RECLAIMING, 0, 0));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK | RECLAIMING, 0, 1));
    end_grace(stage.home.daemon);
    assert_answer(DENIED, lock(stage.b, EXCLUSIVE_LOCK | RECLAIMING, 1, 1));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 1, 1));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK | RECLAIMING, 1, 1));
    assert_answer(DENIED, lock(stage.a, EXCLUSIVE_LOCK | RECLAIMING, 1, 2));
    assert_answer(GRANTED, unlock(stage.a, 0, 1, 1));

    /* Another has had its range meanwhile, so it may not go on as if nothing had happened. */
    crash(&stage);
    assert_answer(DENIED, lock(stage.b, EXCLUSIVE_LOCK | RECLAIMING, 1, 1));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK | RECLAIMING, 0, 1));
}

static void a_clean_stop_with_no_locks_held_needs_no_grace_period(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 0));
    assert_answer(GRANTED, unlock(stage.a, 0, 0, 0));
    daemon_restart(stage.home.daemon);
    locker_reconnect(stage.b, &stage.home);
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 0, 0));
    daemon_restart(stage.home.daemon);
    locker_reconnect(stage.a, &stage.home);
    assert_answer(DENIED_GRACE_PERIOD, lock(stage.a, EXCLUSIVE_LOCK, 0, 0));
}

static void a_full_table_refuses_more_and_still_lets_go(void **state G_GNUC_UNUSED)
{
    struct stage stage = set_stage();
    for (uint64_t index = 0; index < LOCKS_PER_FILE; index++) {
        assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, index * 4, 3));
    }
    assert_answer(DENIED_NOLOCKS, lock(stage.b, SHARED, 3, 1));
    assert_answer(DENIED_NOLOCKS, lock(stage.b, BLOCKING, 0, 1));
    assert_answer(DENIED_NOLOCKS, unlock(stage.a, 0, 1, 1));
    assert_answer(GRANTED, lock(stage.a, EXCLUSIVE_LOCK, 0, 3));
    assert_answer(GRANTED, unlock(stage.a, 0, 0, 0));
    assert_answer(GRANTED, lock(stage.b, EXCLUSIVE_LOCK, 0, 0));
}

static void a_datagram_that_waits_for_a_graft_holds_up_no_other(void **state G_GNUC_UNUSED)
{
    struct served home = serve_locks();
    struct daemon *host = daemon_start("host");
    daemon_join("home", home.daemon, host);
    banyan_ok(host, "volume", "create", "work");
    banyan_ok(host, "graft", "home:/work", "work");
    banyan_ok(host, "sync");
    daemon_signal(host, SIGSTOP);
    int socket = raw_datagram_socket("127.0.0.1", 0);
    struct address server;
    assert_true(
        address_parse(scratch_printf("127.0.0.1:%d", home.daemon->nfs_port), &server, NULL));
    assert_int_equal(connect(socket, &server.any, address_length(&server)), 0);
    const GByteArray *calls[] = {
        raw_pack(home.raw, MOUNT_PROGRAM, MOUNT_V3, MOUNT3_MNT, ZDR_CODEC(dirpath),
                 &(char *){"/home/work/below"}),
        raw_pack(home.raw, MOUNT_PROGRAM, MOUNT_V3, MOUNT3_NULL, NULL, NULL),
    };
    for (size_t index = 0; index < G_N_ELEMENTS(calls); index++) {
        assert_int_equal(send(socket, calls[index]->data, calls[index]->len, 0), calls[index]->len);
    }
    uint32_t first_answered = raw_word(raw_receive_datagram(socket, &server), 0);
    daemon_signal(host, SIGCONT);
    assert_int_equal(first_answered, raw_word(calls[1], 0));
}

static int enter_network(void **state)
{
    if (!network_enter()) {
        test_fail("cannot make a network namespace: %s", g_strerror(errno));
    }
    return scratch_teardown(state);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(ranges_behave_as_this_kernels_own),
        harness_test(a_test_names_the_holder_and_its_whole_range),
        harness_test(waiters_are_called_back_in_turn),
        harness_test(a_refusal_does_not_undo_a_lock_that_was_taken),
        harness_test(messages_get_their_results_as_calls),
        harness_test(an_unlock_that_overtakes_its_lock_leaves_nothing_held),
        harness_test(a_client_that_takes_no_calls_leaves_room_for_others),
        harness_test(a_datagram_that_waits_for_a_graft_holds_up_no_other),
        harness_test(shares_deny_what_they_say),
        harness_test(locks_follow_exports_and_permissions),
        harness_test(a_restarted_client_loses_its_old_locks_only),
        harness_test(only_earlier_holders_lock_during_the_grace_period),
        harness_test(a_clean_stop_with_no_locks_held_needs_no_grace_period),
        harness_test(a_full_table_refuses_more_and_still_lets_go),
    };
    return cmocka_run_group_tests(tests, enter_network, NULL);
}
