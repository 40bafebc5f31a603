#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#define NOBODY 65534

bool confine_failed(GError **error, const char *step)
{
    return error_set(error, ENOTSUP, "not run, because it cannot be confined here: cannot %s: %s",
                     step, strerror(errno));
}

bool confine_set_property(pid_t process, const char *name, const char *text)
{
    g_autofree char *path = g_strdup_printf("/proc/%d/%s", process, name);
    int descriptor = open(path, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    bool done = write(descriptor, text, strlen(text)) >= 0;
    close(descriptor);
    return done;
}

struct capabilities {
    struct __user_cap_header_struct header;
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
};

static bool may_switch_user(void)
{
    const uint32_t needed = CAP_TO_MASK(CAP_SETUID) | CAP_TO_MASK(CAP_SETGID);
    struct capabilities held = {.header.version = _LINUX_CAPABILITY_VERSION_3};
    return syscall(SYS_capget, &held.header, held.sets) == 0 &&
           (held.sets[0].effective & needed) == needed;
}

/* To setresuid(2), the highest id means "stay as you are". */
static uint32_t harmless(uint32_t id)
{
    return id == 0 || id == UINT32_MAX ? NOBODY : id;
}

bool identity_choose(const struct sandbox_terms *terms, struct identity *identity, GError **error)
{
    identity->switches = may_switch_user();
    identity->uid = identity->switches ? harmless(terms->uid) : geteuid();
    identity->gid = identity->switches ? harmless(terms->gid) : getegid();
    return identity->uid != 0 ||
           error_set(error, ENOTSUP,
                     "not run, because it would run as root: give the daemon CAP_SETUID and "
                     "CAP_SETGID, or start it as another user");
}

bool identity_assume(const struct identity *identity, GError **error)
{
    if ((identity->switches && setgroups(0, NULL) != 0) ||
        setresgid(identity->gid, identity->gid, identity->gid) != 0 ||
        setresuid(identity->uid, identity->uid, identity->uid) != 0) {
        return confine_failed(error, "become the file's owner");
    }
    struct capabilities none = {.header.version = _LINUX_CAPABILITY_VERSION_3};
    if (syscall(SYS_capset, &none.header, none.sets) != 0 ||
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 || prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) != 0) {
        return confine_failed(error, "give up privileges");
    }
    return confine_limit(RLIMIT_CORE, 0, error);
}

bool confine_limit(int resource, uint64_t limit, GError **error)
{
    struct rlimit limits = {0};
    if (getrlimit(resource, &limits) == 0) {
        limits.rlim_max = MIN(limits.rlim_max, limit);
        limits.rlim_cur = limits.rlim_max;
        if (setrlimit(resource, &limits) == 0) {
            return true;
        }
    }
    return confine_failed(error, "set a limit");
}

bool confine_memory_of(const char *process, uint64_t *mapped, uint64_t *resident)
{
    g_autofree char *path = g_strconcat("/proc/", process, "/statm", NULL);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        return false;
    }
    char pages[128] = "";
    ssize_t length = read(descriptor, pages, sizeof pages - 1);
    close(descriptor);
    char *rest = NULL;
    *mapped = g_ascii_strtoull(pages, &rest, 10) * getpagesize();
    *resident = g_ascii_strtoull(rest, NULL, 10) * getpagesize();
    return length > 0;
}

bool confine_computation(const struct identity *identity, uint64_t memory, GError **error)
{
    uint64_t mapped = 0;
    uint64_t resident = 0;
    if (!confine_memory_of("self", &mapped, &resident)) {
        return confine_failed(error, "read /proc/self/statm");
    }
    return identity_assume(identity, error) && confine_limit(RLIMIT_AS, mapped + memory, error) &&
           filter_computation(error);
}
