#include "tests/kernel/guest.h"

#include "base/address.h"
#include "tests/nfs/network.h"

#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define SKIPPED 77
#define PATIENCE (240 * G_TIME_SPAN_SECOND)

#define GUESTS_MAX 2

/* Of guest 0. init.sh has these too. */
#define HOST_ADDRESS "10.77.0.1"
#define GUEST_ADDRESS "10.77.0.2"
#define HOST_IPV6_ADDRESS "fd77::1"
#define GUEST_IPV6_ADDRESS "fd77::2"

/* Scripts go to the guest, and their output and then their status come back, each ended by a NUL.
 */
struct guest {
    struct command *kernel;
    const char *console;
    int channel;
    const char *script;
};

G_NORETURN static void give_up(const char *reason, const char *detail)
{
    printf("*** SKIPPED: nothing was tested with the kernel's NFS client. %s: %s\n", reason,
           detail);
    exit(g_getenv("CI") != NULL ? EXIT_FAILURE : SKIPPED);
}

/* A veth pair, unlike a tap device, needs no access to /dev/net/tun. */
static void lay_cable(int number)
{
    network_configure(scratch_printf("link add host%1$d type veth peer name guest%1$d", number));
    network_configure(scratch_printf("address add 10.77.%1$d.1/24 dev host%1$d", number));
    network_configure(scratch_printf("address add fd77:%1$d::1/64 dev host%1$d nodad", number));
    network_configure(scratch_printf("link set host%d up", number));
    network_configure(scratch_printf("link set guest%d arp off addrgenmode none", number));
    network_configure(scratch_printf("link set guest%d up", number));
}

void guest_prepare(void)
{
    static const char *const programs[] = {"linux.uml", "ip",  "busybox", "modprobe", "mount.nfs",
                                           "git",       "vim", "rsync",   "sqlite3",  "fio"};
    g_autofree char *path = g_strconcat(g_getenv("PATH"), ":/usr/sbin:/sbin", NULL);
    g_setenv("PATH", path, TRUE);
    for (size_t index = 0; index < G_N_ELEMENTS(programs); index++) {
        g_autofree char *found = g_find_program_in_path(programs[index]);
        if (found == NULL) {
            give_up("`./run test` installs this missing program", programs[index]);
        }
    }
    if (!network_enter()) {
        give_up("Cannot make a network namespace", g_strerror(errno));
    }
    for (int number = 0; number < GUESTS_MAX; number++) {
        lay_cable(number);
    }
    scratch_teardown(NULL);
}

static void await_input(struct guest *guest, int socket)
{
    int64_t deadline = g_get_monotonic_time() + PATIENCE;
    while (poll(&(struct pollfd){.fd = socket, .events = POLLIN}, 1, 100) <= 0) {
        if (!command_is_running(guest->kernel) || g_get_monotonic_time() > deadline) {
            test_fail("the guest does not answer to:\n%s\nIts console:\n%s%s", guest->script,
                      scratch_read(guest->console, NULL), command_errors(guest->kernel));
        }
    }
}

static void close_socket(void *value)
{
    close(GPOINTER_TO_INT(value));
}

/*
 * The kernel leaves helper processes behind when it is killed, unless their namespace goes too.
 * It hands every system call between two processes, which is far quicker on one processor.
 */
static void start_kernel(struct guest *guest, int number, int port)
{
    const char *source = g_getenv("BANYAN_SOURCE");
    g_autofree char *init = g_canonicalize_filename(
        scratch_printf("%s/tests/kernel/init.sh", source != NULL ? source : ".."), NULL);
    const char *directory = scratch_directory();
    guest->console = scratch_write(directory, "console", "", 0);
    guest->kernel = command_start(WORDS(
        "taskset", "--cpu-list", scratch_printf("%d", sched_getcpu()), "unshare", "--pid", "--fork",
        "--kill-child", "sh", "-c", "TMPDIR=/dev/shm setsid --wait \"$@\" >\"$0\"; exit",
        guest->console, "linux.uml", "mem=512M", "root=/dev/root", "rootfstype=hostfs",
        "rootflags=/", "ro", "quiet", scratch_printf("init=%s", init),
        scratch_printf("uml_dir=%s", directory),
        scratch_printf("vec0:transport=raw,ifname=guest%d,depth=128,gro=1,mac=02:00:00:00:00:02",
                       number),
        "con=null", "con0=null,fd:1", scratch_printf("NUMBER=%d", number),
        scratch_printf("CHANNEL_PORT=%d", port)));
}

struct guest *guest_boot(int number)
{
    struct address address;
    assert_true(address_parse(scratch_printf("10.77.%d.1:0", number), &address, NULL));
    int listener = address_listen(&address, "the guest", NULL);
    assert_true(listener >= 0);
    scratch_keep(GINT_TO_POINTER(listener), close_socket);

    struct guest *guest = scratch_keep(g_new0(struct guest, 1), g_free);
    guest->script = "(boot)";
    start_kernel(guest, number, address_port(&address));
    await_input(guest, listener);
    guest->channel = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    assert_true(guest->channel >= 0);
    scratch_keep(GINT_TO_POINTER(guest->channel), close_socket);
    return guest;
}

void guest_crash(struct guest *guest)
{
    kill(command_pid(guest->kernel), SIGKILL);
    command_finish(guest->kernel);
}

void guest_begin(struct guest *guest, const char *script)
{
    guest->script = script;
    size_t length = strlen(script) + 1;
    assert_int_equal(send(guest->channel, script, length, MSG_NOSIGNAL), length);
}

static char *receive_text(struct guest *guest)
{
    GString *text = g_string_new(NULL);
    for (;;) {
        char byte = 0;
        await_input(guest, guest->channel);
        assert_int_equal(recv(guest->channel, &byte, 1, 0), 1);
        if (byte == '\0') {
            return scratch_keep(g_string_free(text, FALSE), g_free);
        }
        g_string_append_c(text, byte);
    }
}

char *guest_finish(struct guest *guest)
{
    char *output = receive_text(guest);
    const char *status = receive_text(guest);
    if (strcmp(status, "0") != 0) {
        test_fail("status %s in the guest from:\n%s\nIt printed:\n%s\nThe console:\n%s", status,
                  guest->script, output, scratch_read(guest->console, NULL));
    }
    return output;
}

char *guest_run(struct guest *guest, const char *script)
{
    guest_begin(guest, script);
    return guest_finish(guest);
}

/* One site is mounted over IPv4 and the other over IPv6. */
struct pair guest_mount_pair(const char *options)
{
    static const char exports[] =
        "loopback " GUEST_ADDRESS "(no_root_squash) " GUEST_IPV6_ADDRESS "(no_root_squash)";
    struct pair pair = {network_daemon("a"), network_daemon("b"), NULL};
    daemon_up(pair.a);
    daemon_up(pair.b);
    daemon_link("home", pair.a, pair.b);
    banyan_ok(pair.a, "volume", "set", "home", "--exports", exports);
    banyan_ok(pair.b, "volume", "set", "home", "--exports", exports);
    pair.guest = guest_boot(0);
    guest_run(
        pair.guest,
        scratch_printf("mkdir a b\n"
                       "mount.nfs " HOST_ADDRESS ":/home a"
                       " -o vers=3,tcp,port=%d,mountport=%d,mountproto=tcp,nolock%s\n"
                       "mount.nfs [" HOST_IPV6_ADDRESS "]:/home b"
                       " -o vers=3,proto=tcp6,port=%d,mountport=%d,mountproto=tcp6,nolock%s\n",
                       pair.a->nfs_port, pair.a->nfs_port, options, pair.b->nfs_port,
                       pair.b->nfs_port, options));
    return pair;
}

/* The times of a directory are each site's own. */
void guest_assert_same_trees(const struct pair *pair)
{
    guest_run(pair->guest, "sync; echo 3 >/proc/sys/vm/drop_caches");
    banyan_ok(pair->a, "sync");
    assert_string_equal(daemon_digest(pair->a, "home"), daemon_digest(pair->b, "home"));
    assert_int_equal(json_array_size(banyan_json(pair->b, "conflicts", "--all")), 0);
    guest_run(
        pair->guest,
        "for site in a b; do\n"
        "    (cd $site\n"
        "     find -printf '%p %M %U %G %n' ! -type d -printf ' %s %T@ %l' , -printf '\\n' |\n"
        "         sort >../$site.list\n"
        "     find -type f -size -200M -size +0 -exec cksum {} + | sort >../$site.sums)\n"
        "done\n"
        "diff a.list b.list\n"
        "diff a.sums b.sums\n");
}
