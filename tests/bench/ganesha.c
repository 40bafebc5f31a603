#include "tests/bench/ganesha.h"

#include <sys/stat.h>
#include <unistd.h>

#define CONFIGURATION                                                                              \
    "NFS_CORE_PARAM { Protocols = 3; NFS_Port = %d; MNT_Port = %d;\n"                              \
    "                 Enable_NLM = false; Enable_RQUOTA = false; }\n"                              \
    "NFSV4 { Graceless = true; RecoveryRoot = %s; }\n"                                             \
    "NFS_KRB5 { Active_krb5 = false; }\n"                                                          \
    "EXPORT { Export_Id = 1; Path = %s; Protocols = 3; Transports = TCP; Access_Type = RW;\n"      \
    "         Squash = No_Root_Squash; SecType = sys; FSAL { Name = VFS; } }\n"

/* Both get a /run of their own, and end with the namespace of their processes. */
#define SCRIPT                                                                                     \
    "mount -t tmpfs tmpfs /run && mkdir /run/rpcbind /run/ganesha && rpcbind && "                  \
    "exec ganesha.nfsd -F -L STDERR -f \"$0\""

static bool is_serving(struct command *command)
{
    if (!command_is_running(command)) {
        test_fail("NFS-Ganesha did not start:\n%s", command_errors(command));
    }
    return strstr(command_errors(command), "NFS SERVER INITIALIZED") != NULL;
}

struct ganesha ganesha_start(void)
{
    struct ganesha ganesha = {scratch_directory(), 20490, 20491};
    assert_int_equal(chmod(ganesha.export, 0777), 0);
    const char *home = scratch_directory();
    char *text =
        scratch_printf(CONFIGURATION, ganesha.nfs_port, ganesha.mount_port, home, ganesha.export);
    const char *script = SCRIPT;
    struct command *command =
        command_start(WORDS("unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc",
                            "sh", "-c", script, scratch_write(home, "ganesha.conf", text, -1)));
    WAIT_UNTIL(is_serving(command));
    return ganesha;
}
