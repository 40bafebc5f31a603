/* Mounting a volume of the local daemon, or saying how. */
#include "base/address.h"
#include "cli/api.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "console/presence.h"

#include <sys/mount.h>

struct share {
    const char *volume;
    char *address; /* of the host, as the kernel's addr= option wants it */
    char *host;    /* as it stands before a colon */
    unsigned port;
    bool is_v6;
    char *outer_host; /* for other machines; NULL unless they can find it by a portmapper */
    bool has_locks;
};

static void find_portmapper(const struct invocation *invocation, const struct address *address,
                            struct share *share)
{
    json_auto_t *daemon = presence_find(invocation->directory, NULL);
    if (json_is_true(json_object_get(daemon, "portmapper")) && !address_is_loopback(address)) {
        share->outer_host =
            g_strdup(address_is_wildcard(address) ? g_get_host_name() : share->host);
        share->has_locks = json_is_true(json_object_get(daemon, "locks"));
    }
}

static bool check_mountable(const json_t *status, const char *name, GError **error)
{
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (json_object_get(status, "volumes"), index, volume) {
        if (wire_flag(volume, "on_demand") && g_strcmp0(wire_text(volume, "name"), name) == 0) {
            return error_set(error, ENOTSUP,
                             "%s is reached only through its graft point; mount the volume that "
                             "`banyan grafts` shows it in",
                             name);
        }
    }
    return true;
}

static bool find_share(const struct invocation *invocation, struct share *share, GError **error)
{
    json_t *root = api_with(api_with(NULL, "volume", share->volume), "path", "/");
    json_auto_t *found = api_get(invocation, "files/lookup", root, error);
    json_auto_t *status = found != NULL ? api_get(invocation, "status", NULL, error) : NULL;
    struct address address;
    if (status == NULL || !check_mountable(status, share->volume, error) ||
        !address_parse(wire_text(json_object_get(status, "addresses"), "nfs"), &address, error)) {
        return false;
    }
    bool is_wildcard = address_is_wildcard(&address);
    share->port = address_port(&address);
    share->is_v6 = !is_wildcard && address.any.sa_family == AF_INET6;
    share->address = is_wildcard ? g_strdup("127.0.0.1") : address_format_host(&address);
    share->host = g_strdup_printf(share->is_v6 ? "[%s]" : "%s", share->address);
    find_portmapper(invocation, &address, share);
    return true;
}

/* Locks stay in this machine's client, whose own lock manager would displace the daemon's. */
static char *linux_options(const struct share *share)
{
    const char *protocol = share->is_v6 ? "tcp6" : "tcp";
    return g_strdup_printf("vers=3,%s,port=%u,mountport=%u,mountproto=%s,nolock",
                           share->is_v6 ? "proto=tcp6" : "tcp", share->port, share->port, protocol);
}

static char *quote_for_shell(const char *word)
{
    static const char plain[] = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_./:";
    return word[strspn(word, plain)] == '\0' ? g_strdup(word) : g_shell_quote(word);
}

static json_t *with_remote_command(json_t *commands, const struct share *share,
                                   const char *directory)
{
    if (share->outer_host == NULL) {
        return commands;
    }
    g_autofree char *source = g_strdup_printf("%s:/%s", share->outer_host, share->volume);
    g_autofree char *from = quote_for_shell(source);
    g_autofree char *command = g_strdup_printf("sudo mount -t nfs -o vers=3,%snosuid,nodev %s %s",
                                               share->has_locks ? "" : "nolock,", from, directory);
    return api_with(commands, "remote", command);
}

static json_t *describe_commands(const struct share *share, const char *source,
                                 const char *directory)
{
    g_autofree char *options = linux_options(share);
    g_autofree char *from = quote_for_shell(source);
    g_autofree char *to = quote_for_shell(directory);
    g_autofree char *on_linux =
        g_strdup_printf("sudo mount -t nfs -o %s,nosuid,nodev %s %s", options, from, to);
    g_autofree char *on_macos = g_strdup_printf(
        "sudo mount_nfs -o vers=3,tcp,port=%u,mountport=%u,locallocks,noquota %s %s", share->port,
        share->port, from, to);
    g_autofree char *url = g_strdup_printf("nfs://%s/%s?nfsport=%u&mountport=%u", share->host,
                                           share->volume, share->port, share->port);
    json_t *commands = api_with(api_with(NULL, "linux", on_linux), "macos", on_macos);
    return with_remote_command(api_with(commands, "libnfs", url), share, to);
}

static void present_commands(json_t *commands)
{
    static const char *const systems[][2] = {
        {"linux", "Linux"}, {"macos", "macOS"}, {"libnfs", "libnfs"}};
    for (size_t index = 0; index < G_N_ELEMENTS(systems); index++) {
        g_autofree char *command = wire_to_name(json_object_get(commands, systems[index][0]));
        output_line("%-9s %s", systems[index][1], command);
    }
    if (json_object_get(commands, "remote") != NULL) {
        g_autofree char *command = wire_to_name(json_object_get(commands, "remote"));
        output_line("From another machine, if the export list has it:");
        output_line("%-9s %s", "Linux", command);
    }
}

static const char *advice_for(int code)
{
    switch (code) {
    case EPERM:
        return "only root may mount, so run the command that is printed";
    case ENODEV:
        return "this kernel has no NFS client, so use libnfs or `banyan export`";
    case ENOENT:
    case ENOTDIR:
        return "make the directory first";
    case EBUSY:
        return "it is mounted there already";
    case EACCES:
        return "check the export list with `banyan volume list`";
    default:
        return "try the command that is printed, and see `dmesg`";
    }
}

/* The kernel speaks MOUNT itself, so this needs no mount.nfs. */
static bool mount_share(const struct share *share, const char *source, const char *directory,
                        GError **error)
{
    g_autofree char *options = linux_options(share);
    g_autofree char *data = g_strdup_printf("%s,addr=%s", options, share->address);
    /* Modes and owners come from every member of the volume. */
    if (mount(source, directory, "nfs", MS_NOSUID | MS_NODEV, data) == 0) {
        return true;
    }
    int code = errno;
    return error_set(error, code, "cannot mount %s on %s: %s; %s", share->volume, directory,
                     g_strerror(code), advice_for(code));
}

bool command_mount(const struct invocation *invocation, GError **error)
{
    struct share share = {.volume = invocation_word(invocation, 0)};
    const char *directory = invocation_word(invocation, 1);
    if (!find_share(invocation, &share, error)) {
        return false;
    }
    g_autofree char *source = g_strdup_printf("%s:/%s", share.host, share.volume);
    g_autofree char *example = g_strconcat("/mnt/", share.volume, NULL);
    bool mounted = directory != NULL && mount_share(&share, source, directory, error);
    json_t *commands = describe_commands(&share, source, directory != NULL ? directory : example);
    if (mounted) {
        api_confirm(invocation, commands, "Mounted %s on %s.", share.volume, directory);
    } else {
        api_present(invocation, commands, present_commands);
    }
    g_free(share.address);
    g_free(share.host);
    g_free(share.outer_host);
    return mounted || directory == NULL;
}
