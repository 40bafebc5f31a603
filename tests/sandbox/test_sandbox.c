/* Each guard is tried on files and listeners that the test itself made. */
#include "base/environment.h"
#include "resolvers/sandbox/confine.h"
#include "tests/sandbox/jobs.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <seccomp.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static GBytes *bytes_of(const char *text)
{
    return scratch_keep(g_bytes_new_static(text, strlen(text)), (GDestroyNotify)g_bytes_unref);
}

static void steps_work_on_copies_in_order(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    const struct sandbox_file files[] = {
        {"/scratch/d/cal/a", bytes_of("A")},
        {"/scratch/d/cal/b", bytes_of("B")},
        {"/scratch/d/key/a", bytes_of("")},
        {"/scratch/d/left/a", bytes_of("")},
    };
    const struct sandbox_step steps[] = {
        {.words = WORDS(place_install(place, "join", "cat cal/* >/tmp/new; echo hi >/dev/stderr"))},
        {.target = "cal", .source = "/tmp/new"},
        {.target = "/scratch/d/key"},
        {.words = WORDS(place_install(place, "note", "printf '[%s]' \"$@\" >>key"), "$(id) *", "")},
    };
    struct ending ending = place_run(
        place, (struct sandbox_job){NULL, "/scratch/d", files, G_N_ELEMENTS(files), steps,
                                    G_N_ELEMENTS(steps), WORDS("cal", "key", "left", "none")});
    assert_string_equal(ending_result(ending, 0), "AB");
    assert_string_equal(ending_result(ending, 1), "[$(id) *][]");
    assert_null(ending_result(ending, 2));
    assert_null(ending_result(ending, 3));
    assert_string_equal(ending.output, "hi\n");
    assert_string_equal(ending_result(place_run_script(place, "ls /tmp/new >out; true"), 0), "");
}

static void a_compiler_works(void **state G_GNUC_UNUSED)
{
    const struct sandbox_file source = {"/scratch/a.c", bytes_of("int answer = 42;\n")};
    const struct sandbox_step step = {.words = WORDS("cc", "-c", "a.c")};
    struct ending ending = place_run(
        place_new(), (struct sandbox_job){"/usr/bin", NULL, &source, 1, &step, 1, WORDS("a.o")});
    assert_contains(ending_result(ending, 0), "ELF");
}

static void failures_come_with_their_output(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    struct ending ending = place_run_script(place, "printf 'no \\xff'; echo x >out; exit 3");
    assert_int_equal(ending.code, ERROR_DECLINED);
    assert_contains(ending.message, "status 3");
    assert_string_equal(ending.output, "no \ufffd");
    assert_contains(place_run_script(place, "kill -SEGV $$").message, "signal 11");
    assert_null(ending_result(place_run_script(place, "ln -s /usr/bin/env out"), 0));
    assert_null(ending_result(place_run_script(place, "mkfifo out"), 0));
    assert_int_equal(chmod(scratch_write(place->trusted, "script", "echo no shebang", -1), 0755),
                     0);
    assert_int_equal(place_run_script(place, NULL).code, ENOEXEC);
}

static void programs_come_from_trusted_directories(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    const char *trusted = scratch_printf("relative:/nonexistent:/:%s/", place->data);
    const char *inside =
        scratch_printf("%s/%s", place->trusted, place_install(place, "data/in", ""));
    place_install(place, "outside", "");
    place_install(place, "data-too", "");
    scratch_write(place->data, "plain", "", -1);
    assert_string_equal(scratch_keep(sandbox_find_program(trusted, "in", NULL), g_free), inside);
    assert_string_equal(scratch_keep(sandbox_find_program(trusted, inside, NULL), g_free), inside);
    const char *const refused[] = {"",
                                   "sh",
                                   "bin/sh",
                                   "/bin/sh",
                                   "plain",
                                   "../outside",
                                   "./in",
                                   scratch_printf("%s/../outside", place->data),
                                   scratch_printf("%s-too", place->data)};
    for (size_t i = 0; i < G_N_ELEMENTS(refused); i++) {
        const struct sandbox_step step = {.words = WORDS(refused[i])};
        struct sandbox_job job = {.trusted_directories = trusted, .steps = &step, .step_count = 1};
        assert_int_equal(place_run(place, job).code, EACCES);
    }
    assert_contains(place_run_script(place, "cp /bin/true x; ./x").output, "Permission denied");
}

static void it_runs_as_the_owner_and_never_as_root(void **state G_GNUC_UNUSED)
{
    if (geteuid() != 0) {
        skip();
    }
    struct place *place = place_new();
    const char *script = "echo $(id -u) $(id -G) $(grep CapEff /proc/self/status) >out";
    assert_string_equal(ending_result(place_run_script(place, script), 0),
                        "4711 4712 CapEff: 0000000000000000\n");
    place->terms.uid = 0;
    place->terms.gid = 0;
    assert_contains(ending_result(place_run_script(place, script), 0), "65534 65534 ");
    place->terms.uid = UINT32_MAX;
    assert_contains(ending_result(place_run_script(place, script), 0), "65534 65534 ");
}

static void other_files_are_out_of_reach(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    const char *home = scratch_directory();
    const char *const directories[] = {home, place->data, place->trusted};
    for (size_t i = 0; i < G_N_ELEMENTS(directories); i++) {
        assert_int_equal(chmod(directories[i], 0777), 0);
        assert_int_equal(
            chmod(scratch_write(directories[i], "f", i < 2 ? "secret" : "shown", -1), 0666), 0);
    }
    const char *script = scratch_printf(
        "for d in %s %s %s; do cat $d/f >>out; echo x >$d/f; echo x >$d/new; done; true", home,
        place->data, place->trusted);
    assert_string_equal(ending_result(place_run_script(place, script), 0), "shown");
    for (size_t i = 0; i < G_N_ELEMENTS(directories); i++) {
        assert_string_not_equal(scratch_read(scratch_printf("%s/f", directories[i]), NULL), "x\n");
        assert_int_equal(access(scratch_printf("%s/new", directories[i]), F_OK), -1);
    }
}

static int listen_at(void *address, socklen_t length, int type)
{
    int listener = socket(((struct sockaddr *)address)->sa_family, type | SOCK_NONBLOCK, 0);
    assert_int_equal(bind(listener, address, length), 0);
    assert_true(type == SOCK_DGRAM || listen(listener, 1) == 0);
    assert_int_equal(getsockname(listener, address, &length), 0);
    return listener;
}

static void there_is_no_network(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    struct sockaddr_in tcp = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct sockaddr_in udp = tcp;
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    g_snprintf(local.sun_path, sizeof local.sun_path, "%s/socket", place->trusted);
    const int listeners[] = {listen_at(&tcp, sizeof tcp, SOCK_STREAM),
                             listen_at(&local, sizeof local, SOCK_STREAM),
                             listen_at(&udp, sizeof udp, SOCK_DGRAM)};
    assert_int_equal(chmod(local.sun_path, 0777), 0);
    struct ending ending = place_run_script(
        place, scratch_printf("echo >/dev/tcp/127.0.0.1/%d; echo >/dev/udp/127.0.0.1/%d;"
                              "curl -m 5 --unix-socket %s http://localhost/; echo $? >out",
                              ntohs(tcp.sin_port), ntohs(udp.sin_port), local.sun_path));
    assert_contains(ending.output, "socket: Operation not permitted");
    assert_string_equal(ending_result(ending, 0), "7\n");
    char byte = 0;
    assert_true(accept(listeners[0], NULL, NULL) < 0 && accept(listeners[1], NULL, NULL) < 0 &&
                recv(listeners[2], &byte, 1, 0) < 0);
    for (size_t i = 0; i < G_N_ELEMENTS(listeners); i++) {
        close(listeners[i]);
    }
}

static void memory_processes_and_output_are_limited(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    assert_contains(place_run_script(place, "truncate -s 257M out").message, "too large");
    struct ending ending = place_run_script(place, "echo start; yes");
    assert_contains(ending.message, "printed more");
    assert_contains(ending.output, "start");
    assert_in_range(strlen(ending.output), 16000, 17000);
    ending = place_run_script(place, "exec sh -c 'for i in $(seq 100); do sleep 60 & done'");
    assert_contains(ending.output, "fork");

    assert_contains(place_run_script(place, "prlimit --pid 1 --nofile=0").output, "not permitted");

    place->terms.memory = 16 << 20;
    assert_contains(place_run_script(place, "head -c 17M /dev/zero >big").output, "No space");
    assert_contains(place_run_script(place, "dd if=/dev/zero of=/dev/null bs=40M count=1").output,
                    "memory exhausted");
    ending =
        place_run_script(place, "for i in 1 2 3; do dd if=/dev/zero bs=8M | sleep 60 & done; wait");
    assert_contains(ending.message, "more than 16 MiB of memory");
}

/* Leaves a process behind in a session of its own, and then does `rest`. */
static const char *straying(const char *duration, const char *rest)
{
    return scratch_printf("trap '' TERM HUP; setsid sleep %s &>/dev/null &\n"
                          "until grep -qs ^sleep /proc/$!/cmdline; do :; done; %s",
                          duration, rest);
}

static void the_whole_tree_ends_with_the_job(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    const char *duration = unique_duration();
    assert_int_equal(place_run_script(place, straying(duration, "true")).code, 0);
    assert_false(is_sleeping(duration));
    place->terms.timeout = 300 * MILLISECOND;
    assert_int_equal(place_run_script(place, straying(duration, "wait")).code, ETIMEDOUT);
    WAIT_UNTIL(!is_sleeping(duration));
}

struct stopper {
    struct sandbox *sandbox;
    const char *duration;
};

static void *stop_when_sleeping(void *context)
{
    struct stopper *stopper = context;
    while (!is_sleeping(stopper->duration)) {
        g_usleep(10000);
    }
    sandbox_stop(stopper->sandbox);
    return NULL;
}

static void stopping_ends_a_job(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    struct stopper stopper = {place->sandbox, unique_duration()};
    GThread *thread = g_thread_new("stopper", stop_when_sleeping, &stopper);
    assert_int_equal(place_run_script(place, straying(stopper.duration, "wait")).code, ECANCELED);
    g_thread_join(thread);
    WAIT_UNTIL(!is_sleeping(stopper.duration));
    assert_int_equal(place_run_script(place, "true").code, ECANCELED);
}

static void the_whole_tree_ends_with_the_daemon(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    const char *duration = unique_duration();
    place_install(place, "script", straying(duration, "wait"));
    pid_t daemon = fork();
    if (daemon == 0) {
        _exit(place_run_script(place, NULL).code);
    }
    WAIT_UNTIL(is_sleeping(duration));
    kill(daemon, SIGKILL);
    waitpid(daemon, NULL, 0);
    WAIT_UNTIL(!is_sleeping(duration));
}

static const char *merged_text(const struct place *place, const char *name)
{
    const struct builtin_input input = {.base = bytes_of("a\nb\nc\n"),
                                        .ours = bytes_of("x\nb\nc\n"),
                                        .theirs = bytes_of("a\nb\ny\n")};
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) merged = sandbox_merge(place->sandbox, &place->terms, name, &input, &error);
    return merged == NULL ? scratch_printf("%d %s", error->code, error->message)
                          : scratch_printf("%.*s", (int)g_bytes_get_size(merged),
                                           (const char *)g_bytes_get_data(merged, NULL));
}

/* What a script and a built-in give in a daemon that `change` has altered. */
static const char *under(void (*change)(int), int argument)
{
    struct place *place = place_new();
    place_install(place, "script", scratch_printf("echo ran as $(id -u); ls %s", place->data));
    scratch_write(place->data, "secret", "", -1);
    const char *report = scratch_write(scratch_directory(), "report", "", -1);
    int descriptor = open(report, O_WRONLY | O_CLOEXEC);
    pid_t daemon = fork();
    if (daemon == 0) {
        change(argument);
        struct ending ending = place_run_script(place, NULL);
        dprintf(descriptor, "%s%s|%s", ending.output, ending.message, merged_text(place, "text"));
        _exit(EXIT_SUCCESS);
    }
    waitpid(daemon, NULL, 0);
    close(descriptor);
    return scratch_read(report, NULL);
}

static void become(int user)
{
    g_assert(setgroups(0, NULL) == 0 && setgid(user) == 0 && setuid(user) == 0);
}

static void lose_capability(int capability)
{
    g_assert(prctl(PR_CAPBSET_DROP, capability) == 0);
}

static void lose_call(int call)
{
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
    g_assert(seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), call, 0) == 0 &&
             seccomp_load(filter) == 0);
}

static void a_daemon_without_privileges_runs_it_as_itself(void **state G_GNUC_UNUSED)
{
    if (geteuid() != 0) {
        skip();
    }
    assert_string_equal(under(become, 4800), "ran as 4800\n|x\nb\ny\n");
    const char *report = under(lose_capability, CAP_SETUID);
    assert_true(g_str_has_prefix(report, "not run, because it would run as root"));
    assert_contains(strchr(report, '|'), "would run as root");
}

static void what_cannot_be_confined_is_not_run(void **state G_GNUC_UNUSED)
{
    const char *report = under(lose_call, SCMP_SYS(landlock_create_ruleset));
    assert_true(g_str_has_prefix(report, "not run"));
    assert_contains(report, "Landlock: Function not implemented|x\nb\ny\n");
    report = under(lose_call, SCMP_SYS(clone3));
    assert_true(g_str_has_prefix(report, "not run"));
    assert_contains(report, "user namespace: Function not implemented|x\nb\ny\n");
    report = under(lose_call, SCMP_SYS(capset));
    assert_true(g_str_has_prefix(report, "not run"));
    assert_contains(strchr(report, '|'), "cannot be confined");
}

static void a_computation_can_open_nothing(void **state G_GNUC_UNUSED)
{
    const char *directory = scratch_directory();
    const char *path = scratch_write(directory, "f", "", -1);
    assert_true(chmod(directory, 0755) == 0 && chmod(path, 0644) == 0);
    pid_t worker = fork();
    if (worker == 0) {
        filter_prepare();
        const struct identity self = {geteuid(), getegid(), false};
        _exit(!(confine_computation(&self, 64 << 20, NULL) && open(path, O_RDONLY) < 0 &&
                errno == EPERM && socket(AF_UNIX, SOCK_STREAM, 0) < 0 && close(STDIN_FILENO) < 0));
    }
    int status = -1;
    waitpid(worker, &status, 0);
    assert_int_equal(status, 0);
}

static GBytes *database_with(const char *row)
{
    sqlite3 *database = NULL;
    sqlite3_open(":memory:", &database);
    sqlite3_exec(database,
                 scratch_printf("CREATE TABLE t (k PRIMARY KEY); INSERT INTO t VALUES (%s)", row),
                 NULL, NULL, NULL);
    sqlite3_int64 length = 0;
    void *bytes = scratch_keep(sqlite3_serialize(database, "main", &length, 0), sqlite3_free);
    sqlite3_close(database);
    return scratch_keep(g_bytes_new_static(bytes, length), (GDestroyNotify)g_bytes_unref);
}

static void built_ins_and_libmagic_run_confined(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    assert_string_equal(merged_text(place, "text"), "x\nb\ny\n");
    assert_contains(merged_text(place, "json"),
                    scratch_printf("%d a version is not", ERROR_DECLINED));

    struct builtin_input input = {.ours = database_with("1"), .theirs = database_with("2")};
    g_autoptr(GBytes) direct = builtin_merge("sqlite", &input, NULL);
    g_autoptr(GBytes) confined =
        sandbox_merge(place->sandbox, &place->terms, "sqlite", &input, NULL);
    assert_true(confined != NULL && g_bytes_equal(direct, confined));

    GBytes *const samples[] = {bytes_of("some words\n"), bytes_of("{\"a\": 1}\n"), direct,
                               bytes_of("")};
    const char *const types[] = {"text/plain", "application/json", "sqlite3", "empty"};
    for (size_t i = 0; i < G_N_ELEMENTS(samples); i++) {
        g_autofree char *type =
            sandbox_content_type(place->sandbox, &place->terms, samples[i], NULL);
        assert_contains(type, types[i]);
    }
}

#define JOBS_PER_THREAD 5

static void *merge_own_lines(void *context)
{
    const struct place *place = context;
    int right = 0;
    for (int i = 0; i < JOBS_PER_THREAD; i++) {
        /* Longer than a pipe holds. */
        g_autofree char *line = g_strdup_printf("%100000u\n", g_random_int());
        g_autoptr(GBytes) side = g_bytes_new_static(line, strlen(line));
        const struct builtin_input input = {.ours = side, .theirs = side};
        g_autoptr(GBytes) merged =
            sandbox_merge(place->sandbox, &place->terms, "lines", &input, NULL);
        right += merged != NULL && g_bytes_equal(merged, side);
    }
    return GINT_TO_POINTER(right);
}

static void threads_run_jobs_side_by_side(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    GThread *threads[4];
    for (size_t i = 0; i < G_N_ELEMENTS(threads); i++) {
        threads[i] = g_thread_new("jobs", merge_own_lines, place);
    }
    int right = 0;
    for (size_t i = 0; i < G_N_ELEMENTS(threads); i++) {
        right += GPOINTER_TO_INT(g_thread_join(threads[i]));
    }
    assert_int_equal(right, G_N_ELEMENTS(threads) * JOBS_PER_THREAD);
}

static void a_dead_spawner_is_replaced(void **state G_GNUC_UNUSED)
{
    struct place *place = place_new();
    assert_string_equal(merged_text(place, "lines"), "x\nb\ny\n");
    g_autoptr(GDir) processes = g_dir_open("/proc", 0, NULL);
    int killed = 0;
    for (const char *name; (name = g_dir_read_name(processes)) != NULL;) {
        pid_t process = (pid_t)g_ascii_strtoll(name, NULL, 10);
        siginfo_t status = {0};
        if (process > 0 && waitid(P_PID, process, &status, WEXITED | WNOHANG | WNOWAIT) == 0) {
            killed += kill(process, SIGKILL) == 0;
            waitid(P_PID, process, &status, WEXITED | WNOWAIT);
        }
    }
    assert_int_equal(killed, 1);
    assert_string_equal(merged_text(place, "lines"), "x\nb\ny\n");
}

#define sandbox_test(test) cmocka_unit_test_teardown(test, scratch_teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        sandbox_test(steps_work_on_copies_in_order),
        sandbox_test(a_compiler_works),
        sandbox_test(failures_come_with_their_output),
        sandbox_test(programs_come_from_trusted_directories),
        sandbox_test(it_runs_as_the_owner_and_never_as_root),
        sandbox_test(other_files_are_out_of_reach),
        sandbox_test(there_is_no_network),
        sandbox_test(memory_processes_and_output_are_limited),
        sandbox_test(the_whole_tree_ends_with_the_job),
        sandbox_test(stopping_ends_a_job),
        sandbox_test(the_whole_tree_ends_with_the_daemon),
        sandbox_test(a_daemon_without_privileges_runs_it_as_itself),
        sandbox_test(what_cannot_be_confined_is_not_run),
        sandbox_test(a_computation_can_open_nothing),
        sandbox_test(built_ins_and_libmagic_run_confined),
        sandbox_test(threads_run_jobs_side_by_side),
        sandbox_test(a_dead_spawner_is_replaced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
