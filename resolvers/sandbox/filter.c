#include "resolvers/sandbox/confine.h"

#include <sched.h>
#include <seccomp.h>
#include <sys/socket.h>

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
    /* A pair of stream sockets is a pipe, but a datagram socket can send to any address. */
    const struct {
        int call;
        struct scmp_arg_cmp condition;
    } denied[] = {
        {SCMP_SYS(clone), SCMP_A0(SCMP_CMP_MASKED_EQ, CLONE_NEWUSER, CLONE_NEWUSER)},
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

static bool load(uint32_t otherwise, int (*add_rules)(scmp_filter_ctx), GError **error)
{
    scmp_filter_ctx filter = seccomp_init(otherwise);
    int code = filter == NULL ? -ENOSYS : seccomp_attr_set(filter, SCMP_FLTATR_API_SYSRAWRC, 1);
    if (code == 0) {
        code = add_rules(filter);
    }
    if (code == 0) {
        code = seccomp_load(filter);
    }
    seccomp_release(filter);
    errno = -code;
    return code == 0 || confine_failed(error, "load a seccomp filter");
}

bool filter_computation(GError **error)
{
    return load(SCMP_ACT_ERRNO(EPERM), add_computation_rules, error);
}

bool filter_programs(GError **error)
{
    return load(SCMP_ACT_ALLOW, add_program_rules, error);
}
