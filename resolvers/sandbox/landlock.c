#include "resolvers/sandbox/confine.h"

#include <fcntl.h>
#include <linux/landlock.h>
#include <sys/syscall.h>
#include <unistd.h>

/* From later versions of Landlock than the kernel headers may know. */
#define ACCESS_REFER (UINT64_C(1) << 13)
#define ACCESS_TRUNCATE (UINT64_C(1) << 14)
#define ACCESS_DEVICE_IOCTL (UINT64_C(1) << 15)
#define ACCESS_TCP UINT64_C(3)
#define SCOPE_SOCKETS_AND_SIGNALS UINT64_C(3)

#define ACCESS_OF_VERSION_1 (ACCESS_REFER - 1)
#define ACCESS_RUN (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_EXECUTE)
#define ACCESS_DEVICES (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE)
#define ACCESS_SCRATCH                                                                             \
    ~(LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_MAKE_CHAR | LANDLOCK_ACCESS_FS_MAKE_BLOCK)

struct handled {
    uint64_t files;
    uint64_t network;
    uint64_t scopes;
};

static struct handled handled_by(long version)
{
    return (struct handled){
        .files = ACCESS_OF_VERSION_1 | (version >= 2 ? ACCESS_REFER : 0) |
                 (version >= 3 ? ACCESS_TRUNCATE : 0) | (version >= 5 ? ACCESS_DEVICE_IOCTL : 0),
        .network = version >= 4 ? ACCESS_TCP : 0,
        .scopes = version >= 6 ? SCOPE_SOCKETS_AND_SIGNALS : 0,
    };
}

/* What cannot be opened stays denied. */
static bool allow(int rules, const char *path, uint64_t access)
{
    struct landlock_path_beneath_attr rule = {.allowed_access = access,
                                              .parent_fd = open(path, O_PATH | O_CLOEXEC)};
    if (rule.parent_fd < 0) {
        return true;
    }
    long status = syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
    return status == 0;
}

bool landlock_confine(const char *const *shown, GError **error)
{
    long version = syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
    struct handled handled = handled_by(version);
    int rules = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    if (rules < 0) {
        return confine_failed(error, "use Landlock");
    }
    bool done = allow(rules, "/", LANDLOCK_ACCESS_FS_READ_DIR) &&
                allow(rules, "/proc", LANDLOCK_ACCESS_FS_READ_FILE) &&
                allow(rules, "/dev", ACCESS_DEVICES) &&
                allow(rules, "/tmp", ACCESS_SCRATCH & handled.files) &&
                allow(rules, SANDBOX_SCRATCH, ACCESS_SCRATCH & handled.files);
    for (; done && *shown != NULL; shown++) {
        done = allow(rules, *shown, ACCESS_RUN);
    }
    done = (done && syscall(SYS_landlock_restrict_self, rules, 0) == 0) ||
           confine_failed(error, "apply the Landlock rules");
    close(rules);
    return done;
}
