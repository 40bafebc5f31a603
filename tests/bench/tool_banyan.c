#include "tests/bench/load.h"
#include "tests/bench/tool.h"
#include "tests/sync/tap.h"

#include <fcntl.h>

struct banyan {
    struct tool tool;
    struct served first;
    struct daemon *second;
    struct nfs_context *mounts[2];
    struct tap *tap;
    bool is_held;
};

static struct banyan *banyan_of(struct tool *tool)
{
    return (struct banyan *)tool;
}

static void put_tree(struct tool *tool, const char *path, unsigned count)
{
    struct served *first = &banyan_of(tool)->first;
    nfs_fh3 directory = make_directory(first->raw, first->root, path + 1, 0755);
    load_create(&(struct batch){first->raw, directory, 0, count, 32, 4096});
}

static void rename_path(struct tool *tool, const char *from, const char *to)
{
    client_rename(banyan_of(tool)->mounts[0], from, to);
}

static void save(struct tool *tool, const char *path, const void *bytes, size_t length)
{
    client_write_bytes(banyan_of(tool)->mounts[0], "/saving", bytes, length);
    rename_path(tool, "/saving", path);
}

static void patch(struct tool *tool, const char *path, uint64_t offset, const char *text)
{
    client_write_at(banyan_of(tool)->mounts[0], path, offset, text, strlen(text));
}

static void hold(struct tool *tool)
{
    banyan_of(tool)->is_held = true;
    banyan_ok(banyan_of(tool)->second, "offline");
}

static void send_held(struct tool *tool)
{
    if (banyan_of(tool)->is_held) {
        banyan_of(tool)->is_held = false;
        banyan_ok(banyan_of(tool)->second, "online");
    }
}

static bool shows(struct tool *tool, const char *path, uint64_t offset, const char *text)
{
    struct nfs_context *nfs = banyan_of(tool)->mounts[1];
    struct nfsfh *file = NULL;
    if (nfs_open(nfs, path, O_RDONLY, &file) != 0) {
        return false;
    }
    char found[TOOL_TEXT_MAX + 1] = "";
    if (*text != '\0') {
        nfs_pread(nfs, file, offset, strlen(text), found);
    }
    nfs_close(nfs, file);
    return strcmp(found, text) == 0;
}

/* The reply to a change waits for everything that the site has done before it. */
static void flush(struct tool *tool)
{
    struct nfs_context *nfs = banyan_of(tool)->mounts[1];
    client_chmod(nfs, "/", (int)(client_stat(nfs, "/").nfs_mode & 0777) ^ 1);
}

static double traffic(struct tool *tool)
{
    return (double)tap_bytes(banyan_of(tool)->tap);
}

struct tool *tool_banyan(int64_t round_trip)
{
    struct banyan *banyan = scratch_keep(g_new0(struct banyan, 1), g_free);
    banyan->tool =
        (struct tool){put_tree, save, patch, rename_path, hold, send_held, shows, flush, NULL};
    struct daemon *first = daemon_new("a");
    struct daemon *second = daemon_new("b");
    if (round_trip >= 0) {
        banyan->tap = tap_between(first, second);
        banyan->tool.traffic = traffic;
        tap_delay(banyan->tap, round_trip / 2);
    }
    banyan->first = serve_home(first);
    banyan->second = second;
    daemon_up(second);
    daemon_join("home", first, second);
    banyan->mounts[0] = client_mount(first, "home");
    banyan->mounts[1] = client_mount(second, "home");
    return &banyan->tool;
}
