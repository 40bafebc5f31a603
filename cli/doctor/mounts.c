/* Why a mount fails, here or at the client that --client names. */
#include "cli/doctor/doctor.h"
#include "cli/source.h"
#include "nfsd/exports.h"

#include <mntent.h>
#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

#define NFS_PORT 2049

static bool kernel_has_nfs(void)
{
    struct utsname kernel;
    uname(&kernel);
    g_autofree char *modules = g_strdup_printf("/lib/modules/%s/kernel/fs/nfs", kernel.release);
    g_autofree char *types = NULL;
    return access(modules, F_OK) == 0 ||
           !g_file_get_contents("/proc/filesystems", &types, NULL, NULL) ||
           strstr(types, "\tnfs\n") != NULL;
}

static void check_kernel(struct checkup *checkup)
{
    if (!kernel_has_nfs()) {
        doctor_report(checkup, FINDING_NOTE, "mount",
                      "this kernel has no NFS client; mount from another machine, or use libnfs "
                      "or `banyan export`");
    } else if (access("/sbin/mount.nfs", X_OK) != 0) {
        doctor_report(checkup, FINDING_NOTE, "mount",
                      "mount(8) and fstab need mount.nfs; install nfs-common, or use `banyan mount "
                      "VOL DIR`");
    }
}

/* A mount that outlived a change of port hangs. Only the table is read, never the mount. */
static void check_mount_table(struct checkup *checkup, const char *subject, const char *source,
                              unsigned port)
{
    FILE *table = setmntent("/proc/self/mounts", "r");
    if (table == NULL) {
        return;
    }
    for (const struct mntent *entry = NULL; (entry = getmntent(table)) != NULL;) {
        const char *option = strstr(entry->mnt_opts, ",port=");
        guint64 used = option ? g_ascii_strtoull(option + strlen(",port="), NULL, 10) : NFS_PORT;
        if (strcmp(entry->mnt_fsname, source) == 0 && used != port) {
            doctor_report(checkup, FINDING_NOTE, subject,
                          "%s is mounted from port %u, and this site is on %u; unless that is "
                          "another site's, `umount -f` it and mount again",
                          entry->mnt_dir, (unsigned)used, port);
        }
    }
    endmntent(table);
}

static bool check_export(const json_t *volume, const struct address *client, bool *is_read_only,
                         GError **error)
{
    const char *list = wire_text(volume, "exports");
    g_autoptr(GArray) rules = export_rules_parse(list != NULL ? list : "", error);
    struct in6_addr host = address_host(client);
    const struct export_terms *terms = rules != NULL ? export_rules_match(rules, &host) : NULL;
    g_autofree char *name = address_format_host(client);
    *is_read_only = wire_flag(volume, "read_only") || (terms != NULL && terms->read_only);
    return terms != NULL ||
           error_set(error, EACCES,
                     "the export list does not admit %s; add it, as in `banyan volume set %s "
                     "--exports '%s %s(rw)'`",
                     name, wire_text(volume, "name"), list != NULL && *list ? list : "loopback(rw)",
                     name);
}

/* A replica has none until its first copy is here. */
static bool check_root(const struct checkup *checkup, const char *volume, GError **error)
{
    json_t *place = api_with(api_with(NULL, "volume", volume), "path", "/");
    json_auto_t *root = api_get(checkup->invocation, "files/lookup", place, error);
    return root != NULL;
}

static bool try_mount(const char *url, GError **error)
{
    struct source *mounted = source_open_nfs(url, error);
    if (mounted != NULL) {
        mounted->operations->free(mounted);
    }
    return mounted != NULL;
}

/* `server` is how this machine reaches the daemon. */
static void check_volume(struct checkup *checkup, const json_t *volume,
                         const struct address *server, const struct address *client)
{
    const char *name = wire_text(volume, "name");
    g_autofree char *subject = g_strconcat("mount ", name, NULL);
    if (wire_flag(volume, "on_demand")) {
        doctor_report(checkup, FINDING_NOTE, subject,
                      "it is reached only through its graft point; see `banyan grafts`");
        return;
    }
    g_autofree char *host = address_format_host(server);
    g_autofree char *source = g_strdup_printf("%s:/%s", host, name);
    g_autofree char *url = g_strdup_printf("nfs://%s/%s?nfsport=%u&mountport=%u", host, name,
                                           address_port(server), address_port(server));
    g_autofree char *who = address_format_host(client);
    g_autoptr(GError) error = NULL;
    bool is_read_only = false;
    if (!check_export(volume, client, &is_read_only, &error) ||
        !check_root(checkup, name, &error) || (client == server && !try_mount(url, &error))) {
        doctor_report(checkup, FINDING_PROBLEM, subject, "%s", error->message);
    } else {
        doctor_report(checkup, FINDING_OK, subject,
                      "%s may mount it%s, with NFS version 3 and the options that `banyan mount "
                      "%s` prints",
                      who, is_read_only ? " read-only" : "", name);
    }
    check_mount_table(checkup, subject, source, address_port(server));
}

static void check_reach(struct checkup *checkup, const struct address *bound,
                        const struct address *client)
{
    if (address_is_loopback(bound) && !address_is_loopback(client)) {
        doctor_report(checkup, FINDING_PROBLEM, "mount",
                      "NFS is served on loopback only; set nfs.listen = [::]:%u, and restart",
                      address_port(bound));
    } else if (bound->any.sa_family == AF_INET && client->any.sa_family == AF_INET6) {
        doctor_report(checkup, FINDING_PROBLEM, "mount",
                      "NFS is served on IPv4 only; set nfs.listen = [::]:%u, and restart",
                      address_port(bound));
    }
}

static bool parse_host(const char *host, unsigned port, struct address *address, GError **error)
{
    g_autofree char *text = g_strdup_printf(strchr(host, ':') ? "[%s]:%u" : "%s:%u", host, port);
    return address_parse(text, address, error);
}

void doctor_check_mounts(struct checkup *checkup)
{
    const char *given = invocation_option(checkup->invocation, OPTION_CLIENT);
    const char *listen = wire_text(json_object_get(checkup->status, "addresses"), "nfs");
    g_autoptr(GError) error = NULL;
    struct address server;
    struct address client;
    if (!address_parse(listen, &server, &error) ||
        (given != NULL && !parse_host(given, 0, &client, &error))) {
        doctor_report(checkup, FINDING_PROBLEM, "mount", "%s", error->message);
        return;
    }
    if (given != NULL) {
        check_reach(checkup, &server, &client);
    } else {
        check_kernel(checkup);
    }
    if (address_is_wildcard(&server)) {
        parse_host("127.0.0.1", address_port(&server), &server, NULL);
    }
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (json_object_get(checkup->status, "volumes"), index, volume) {
        check_volume(checkup, volume, &server, given != NULL ? &client : &server);
    }
    if (index == 0) {
        doctor_report(checkup, FINDING_NOTE, "mount",
                      "there is no volume yet; run `banyan volume create VOL` or `banyan join`");
    }
}
