#include "resolvers/sandbox/confine.h"

#include "base/file.h"

#include <linux/filter.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define SOCKET_TYPE_MASK 0xf

/* With no way to open, close or change a descriptor, a worker cannot let go of its lifeline. */
static const char *const computation_calls[] = {
    "brk",    "clock_gettime", "clock_gettime64", "exit",        "exit_group", "futex",
    "getpid", "getrandom",     "gettid",          "madvise",     "mmap",       "mmap2",
    "mremap", "munmap",        "rt_sigreturn",    "sigaltstack", "sysinfo",    "write",
};

static const char *const calls_denied_to_programs[] = {
    /* The network, and local services. */
    "socket", "socketcall", "bind", "connect",
    /* Other processes, and the keys that they share. */
    "ptrace", "process_vm_readv", "process_vm_writev", "pidfd_getfd", "add_key", "keyctl",
    "request_key",
    /* Other views of the system. */
    "unshare", "setns", "mount", "fsopen", "open_tree", "open_by_handle_at",
    /* Parts of the kernel that no resolver needs and that attacks favour. */
    "bpf", "perf_event_open", "userfaultfd", "fanotify_init", "syslog"};

/* Programs have a fallback for a kernel that lacks these. */
static const char *const calls_hidden_from_programs[] = {
    /* A filter cannot see what these are asked to do. */
    "clone3", "io_uring_setup",
    /* These hold memory that no limit counts. */
    "memfd_create", "memfd_secret", "shmget", "msgget", "semget", "mq_open", "ipc"};

/* These return 0 or a negative errno, as libseccomp does. */
static int add_calls(scmp_filter_ctx filter, uint32_t action, const char *const *names,
                     size_t count)
{
    int code = 0;
    for (size_t i = 0; i < count && code == 0; i++) {
        code = seccomp_rule_add(filter, action, seccomp_syscall_resolve_name(names[i]), 0);
    }
    return code;
}

static int add_computation_rules(scmp_filter_ctx filter)
{
    return add_calls(filter, SCMP_ACT_ALLOW, computation_calls, G_N_ELEMENTS(computation_calls));
}

static int add_program_rules(scmp_filter_ctx filter)
{
    /*
     * Lower limits would blind the process that watches the programs. A pair of stream sockets is
     * a pipe, but a datagram socket can send to any address.
     */
    const struct {
        int call;
        struct scmp_arg_cmp condition;
    } denied[] = {
        {SCMP_SYS(clone), SCMP_A0(SCMP_CMP_MASKED_EQ, CLONE_NEWUSER, CLONE_NEWUSER)},
        {SCMP_SYS(prlimit64), SCMP_A0(SCMP_CMP_NE, 0)},
        {SCMP_SYS(socketpair), SCMP_A0(SCMP_CMP_NE, AF_UNIX)},
        {SCMP_SYS(socketpair), SCMP_A1(SCMP_CMP_MASKED_EQ, SOCKET_TYPE_MASK, SOCK_DGRAM)},
        {SCMP_SYS(socketpair), SCMP_A1(SCMP_CMP_MASKED_EQ, SOCKET_TYPE_MASK, SOCK_RAW)},
    };
    int code = add_calls(filter, SCMP_ACT_ERRNO(EPERM), calls_denied_to_programs,
                         G_N_ELEMENTS(calls_denied_to_programs));
    for (size_t i = 0; i < G_N_ELEMENTS(denied) && code == 0; i++) {
        code = seccomp_rule_add_array(filter, SCMP_ACT_ERRNO(EPERM), denied[i].call, 1,
                                      &denied[i].condition);
    }
    return code != 0 ? code
                     : add_calls(filter, SCMP_ACT_ERRNO(ENOSYS), calls_hidden_from_programs,
                                 G_N_ELEMENTS(calls_hidden_from_programs));
}

/* Compiled once, in the spawner: that takes longer than most merges. */
static struct filter {
    uint32_t otherwise;
    int (*add_rules)(scmp_filter_ctx filter);
    struct sock_fprog program;
} computation = {.otherwise = SCMP_ACT_ERRNO(EPERM), .add_rules = add_computation_rules},
  programs = {.otherwise = SCMP_ACT_ALLOW, .add_rules = add_program_rules};

static void compile(struct filter *filter)
{
    if (filter->program.len > 0) {
        return;
    }
    scmp_filter_ctx rules = seccomp_init(filter->otherwise);
    int file = memfd_create("filter", MFD_CLOEXEC);
    if (rules != NULL && filter->add_rules(rules) == 0 && seccomp_export_bpf(rules, file) == 0) {
        size_t length = lseek(file, 0, SEEK_END);
        filter->program.filter = g_realloc(filter->program.filter, length);
        if (file_read_at(file, filter->program.filter, length, 0) == 0) {
            filter->program.len = length / sizeof(struct sock_filter);
        }
    }
    close(file);
    seccomp_release(rules);
}

void filter_prepare(void)
{
    compile(&computation);
    compile(&programs);
}

/* The kernel refuses a program that is empty because it did not compile. */
static bool load(const struct filter *filter, GError **error)
{
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter->program) == 0 ||
           confine_failed(error, "load a seccomp filter");
}

bool filter_computation(GError **error)
{
    return load(&computation, error);
}

bool filter_programs(GError **error)
{
    return load(&programs, error);
}
