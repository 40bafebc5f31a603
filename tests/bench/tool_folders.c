/* The tools that keep two ordinary directories alike. */
#include "tests/bench/tool.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define SYNCTHING_DEVICE                                                                           \
    "<device id=\"%s\" compression=\"metadata\"><address>tcp://127.0.0.1:%d</address></device>\n"

/* Nothing here reaches out: no discovery, relays, NAT traversal, upgrades or reports. */
#define SYNCTHING_CONFIGURATION                                                                    \
    "<configuration version=\"36\">\n"                                                             \
    "<folder id=\"tree\" path=\"%s\" type=\"sendreceive\" rescanIntervalS=\"3600\"\n"              \
    "        fsWatcherEnabled=\"true\" fsWatcherDelayS=\"1\">\n"                                   \
    "  <device id=\"%s\"/><device id=\"%s\"/>\n"                                                   \
    "</folder>\n" SYNCTHING_DEVICE SYNCTHING_DEVICE "<gui enabled=\"false\"/>\n"                   \
    "<options>\n"                                                                                  \
    "  <listenAddress>tcp://127.0.0.1:%d</listenAddress>\n"                                        \
    "  <globalAnnounceEnabled>false</globalAnnounceEnabled>\n"                                     \
    "  <localAnnounceEnabled>false</localAnnounceEnabled>\n"                                       \
    "  <relaysEnabled>false</relaysEnabled><natEnabled>false</natEnabled>\n"                       \
    "  <stunKeepaliveStartS>0</stunKeepaliveStartS><urAccepted>-1</urAccepted>\n"                  \
    "  <autoUpgradeIntervalH>0</autoUpgradeIntervalH><startBrowser>false</startBrowser>\n"         \
    "  <crashReportingEnabled>false</crashReportingEnabled>\n"                                     \
    "  <reconnectionIntervalS>5</reconnectionIntervalS><setLowPriority>false</setLowPriority>\n"   \
    "</options>\n"                                                                                 \
    "</configuration>\n"

struct folders {
    struct tool tool;
    const char *copies[2];
    const char *outside; /* where things are made before they move into the first copy */
    const char *waiting; /* the path for what is outside, while the tool is held */
    bool is_held;
    const char *const *command; /* that a person would run after a change, or NULL */
};

static struct folders *folders_of(struct tool *tool)
{
    return (struct folders *)tool;
}

static char *path_in(struct tool *tool, int copy, const char *path)
{
    return scratch_printf("%s%s", folders_of(tool)->copies[copy], path);
}

static void move_in(struct folders *folders)
{
    if (folders->waiting != NULL && !folders->is_held) {
        char *made = scratch_printf("%s/new", folders->outside);
        assert_int_equal(rename(made, path_in(&folders->tool, 0, folders->waiting)), 0);
        folders->waiting = NULL;
    }
}

static void finish(struct tool *tool, const char *path)
{
    sync();
    folders_of(tool)->waiting = path;
    move_in(folders_of(tool));
}

static void put_tree(struct tool *tool, const char *path, unsigned count)
{
    char *made = scratch_printf("%s/new", folders_of(tool)->outside);
    assert_int_equal(mkdir(made, 0755), 0);
    const char *bytes = scratch_noise(g_random_int(), (size_t)count * 4096);
    for (size_t index = 0; index < count; index++) {
        scratch_write(made, scratch_printf("f%zu", index), bytes + index * 4096, 4096);
    }
    finish(tool, path);
}

static void save(struct tool *tool, const char *path, const void *bytes, size_t length)
{
    scratch_write(folders_of(tool)->outside, "new", bytes, (gssize)length);
    finish(tool, path);
}

static void patch(struct tool *tool, const char *path, uint64_t offset, const char *text)
{
    int file = open(path_in(tool, 0, path), O_WRONLY | O_CLOEXEC);
    assert_int_equal(pwrite(file, text, strlen(text), (off_t)offset), strlen(text));
    assert_int_equal(fsync(file), 0);
    close(file);
}

static void rename_path(struct tool *tool, const char *from, const char *to)
{
    assert_int_equal(rename(path_in(tool, 0, from), path_in(tool, 0, to)), 0);
}

static void hold(struct tool *tool)
{
    folders_of(tool)->is_held = true;
}

static void send_held(struct tool *tool)
{
    struct folders *folders = folders_of(tool);
    folders->is_held = false;
    move_in(folders);
    if (folders->command != NULL) {
        command_output(folders->command);
    }
}

static bool shows(struct tool *tool, const char *path, uint64_t offset, const char *text)
{
    int file = open(path_in(tool, 1, path), O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    char found[TOOL_TEXT_MAX + 1] = "";
    assert_true(pread(file, found, strlen(text), (off_t)offset) >= 0);
    close(file);
    return strcmp(found, text) == 0;
}

static void flush(struct tool *tool G_GNUC_UNUSED)
{
    sync();
}

static struct folders *folders_new(void)
{
    struct folders *folders = scratch_keep(g_new0(struct folders, 1), g_free);
    *folders = (struct folders){
        .tool = {put_tree, save, patch, rename_path, hold, send_held, shows, flush, NULL},
        .copies = {scratch_directory(), scratch_directory()},
        .outside = scratch_directory(),
    };
    return folders;
}

/* The program's own children end with the namespace. */
#define CONTAINED "unshare", "--pid", "--fork", "--kill-child"

struct tool *tool_syncthing(void)
{
    struct folders *folders = folders_new();
    const char *homes[2];
    const char *ids[2];
    const int ports[2] = {22001, 22002};
    for (int side = 0; side < 2; side++) {
        homes[side] = scratch_directory();
        command_output(WORDS("syncthing", "generate", "--home", homes[side], "--no-default-folder",
                             "--skip-port-probing"));
        ids[side] =
            g_strchomp(command_output(WORDS("syncthing", "--home", homes[side], "--device-id")));
    }
    for (int side = 0; side < 2; side++) {
        char *text = scratch_printf(SYNCTHING_CONFIGURATION, folders->copies[side], ids[0], ids[1],
                                    ids[0], ports[0], ids[1], ports[1], ports[side]);
        scratch_write(homes[side], "config.xml", text, -1);
        command_start(WORDS(CONTAINED, "syncthing", "serve", "--home", homes[side], "--no-browser",
                            "--no-restart", "--no-upgrade", "--no-default-folder"));
    }
    return &folders->tool;
}

struct tool *tool_unison(void)
{
    struct folders *folders = folders_new();
    char *home = scratch_printf("UNISON=%s", scratch_directory());
    struct command *server = command_start(
        WORDS(CONTAINED, "env", home, "unison", "-socket", "22003", "-listen", "127.0.0.1"));
    WAIT_UNTIL(strstr(command_errors(server), "server started") != NULL);
    char *remote = scratch_printf("socket://127.0.0.1:22003/%s", folders->copies[1]);
    const char *const *words =
        WORDS("env", home, "unison", folders->copies[0], remote, "-batch", "-silent");
    folders->command = scratch_keep(g_strdupv((char **)words), (GDestroyNotify)g_strfreev);
    return &folders->tool;
}
