#include "nfsd/monitor.h"

#include "base/environment.h"
#include "base/file.h"
#include "base/log.h"

#include <string.h>

/* The state number, and then a line for each holder: its address, and the one that it dialled. */
#define FILE_NAME "lock-holders"
#define HOLDERS_MAX 1024

/* Far longer than from being noted to being in the table. */
#define LINGER MINUTE

struct holder {
    struct rpc_ends ends;
    int64_t keep_until;
};

struct monitor {
    char *path;
    struct lock_table *table;
    int32_t state;
    int64_t started;
    GMutex saving; /* held while the file is written; taken before `mutex` */
    GMutex mutex;
    GArray *noted; /* all of these are in the file */
    int64_t grace;
    bool grace_is_over;
    /* One that missed the grace period must leave the file before others can get its locks. */
    bool has_old_entries;
};

static int64_t now(void)
{
    return environment_steady_time(&environment_system);
}

static bool same_host(const struct address *left, const struct address *right)
{
    struct in6_addr hosts[] = {address_host(left), address_host(right)};
    return IN6_ARE_ADDR_EQUAL(&hosts[0], &hosts[1]);
}

static struct holder *find(const struct monitor *monitor, const struct rpc_ends *ends)
{
    for (guint index = 0; index < monitor->noted->len; index++) {
        struct holder *holder = &g_array_index(monitor->noted, struct holder, index);
        if (same_host(&holder->ends.far, &ends->far) &&
            same_host(&holder->ends.near, &ends->near)) {
            return holder;
        }
    }
    return NULL;
}

static void append_line(GString *text, const struct rpc_ends *ends)
{
    g_autofree char *far = address_format(&ends->far);
    g_autofree char *near = address_format(&ends->near);
    g_string_append_printf(text, "%s %s\n", far, near);
}

/* Only one who holds `saving` changes which are noted, so this needs no mutex. */
static bool save(const struct monitor *monitor, const struct rpc_ends *newcomer, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_string_printf(text, "%d\n", monitor->state);
    for (guint index = 0; index < monitor->noted->len; index++) {
        append_line(text, &g_array_index(monitor->noted, struct holder, index).ends);
    }
    if (newcomer != NULL) {
        append_line(text, newcomer);
    }
    return file_write_durably(monitor->path, text->str, text->len, 0600, error);
}

static void read_line(struct monitor *monitor, const char *line)
{
    g_auto(GStrv) words = g_strsplit(line, " ", -1);
    struct holder holder = {0};
    if (g_strv_length(words) == 2 && monitor->noted->len < HOLDERS_MAX &&
        address_parse(words[0], &holder.ends.far, NULL) &&
        address_parse(words[1], &holder.ends.near, NULL)) {
        g_array_append_val(monitor->noted, holder);
    }
}

/* The clock keeps the state number rising when the file is lost, as it is in a backup. */
static bool load(struct monitor *monitor, GError **error)
{
    g_autofree char *text = NULL;
    g_autoptr(GError) cause = NULL;
    if (!g_file_get_contents(monitor->path, &text, NULL, &cause) &&
        cause->code != G_FILE_ERROR_NOENT) {
        return error_set(error, EIO, "%s; mend or remove it", cause->message);
    }
    g_auto(GStrv) lines = g_strsplit(text != NULL && *text != '\0' ? text : "0", "\n", -1);
    guint64 earlier = 0;
    g_ascii_string_to_unsigned(lines[0], 10, 0, INT32_MAX - 2, &earlier, NULL);
    int64_t minutes = environment_wall_time(&environment_system) / MINUTE;
    monitor->state = (int32_t)MAX((int64_t)earlier + 1, minutes) | 1;
    for (char **line = lines + 1; *line != NULL; line++) {
        read_line(monitor, *line);
    }
    return true;
}

static void release(struct monitor *monitor)
{
    g_array_unref(monitor->noted);
    g_mutex_clear(&monitor->mutex);
    g_mutex_clear(&monitor->saving);
    g_free(monitor->path);
    g_free(monitor);
}

struct monitor *monitor_open(const char *directory, struct lock_table *table, int64_t grace,
                             GError **error)
{
    struct monitor *monitor = g_new(struct monitor, 1);
    *monitor = (struct monitor){
        .path = g_build_filename(directory, FILE_NAME, NULL),
        .table = table,
        .started = now(),
        .noted = g_array_new(FALSE, FALSE, sizeof(struct holder)),
        .grace = grace,
    };
    g_mutex_init(&monitor->saving);
    g_mutex_init(&monitor->mutex);
    if (!load(monitor, error) || !save(monitor, NULL, error)) {
        release(monitor);
        return NULL;
    }
    monitor->has_old_entries = monitor->noted->len > 0;
    monitor->grace_is_over = !monitor->has_old_entries;
    return monitor;
}

static void strike_off_idle(struct monitor *monitor, int64_t time)
{
    for (guint index = monitor->noted->len; index-- > 0;) {
        const struct holder *holder = &g_array_index(monitor->noted, struct holder, index);
        struct in6_addr host = address_host(&holder->ends.far);
        if (holder->keep_until < time && !lock_table_knows(monitor->table, &host)) {
            g_array_remove_index_fast(monitor->noted, index);
        }
    }
}

void monitor_close(struct monitor *monitor)
{
    guint before = monitor->noted->len;
    if (!monitor_in_grace(monitor)) {
        strike_off_idle(monitor, INT64_MAX);
    }
    if (monitor->noted->len < before) {
        save(monitor, NULL, NULL);
    }
    release(monitor);
}

int32_t monitor_state(const struct monitor *monitor)
{
    return monitor->state;
}

GArray *monitor_list(struct monitor *monitor)
{
    GArray *list = g_array_new(FALSE, FALSE, sizeof(struct rpc_ends));
    g_mutex_lock(&monitor->mutex);
    for (guint index = 0; index < monitor->noted->len; index++) {
        g_array_append_val(list, g_array_index(monitor->noted, struct holder, index).ends);
    }
    g_mutex_unlock(&monitor->mutex);
    return list;
}

static bool is_in_grace(struct monitor *monitor)
{
    monitor->grace_is_over = monitor->grace_is_over || now() - monitor->started >= monitor->grace;
    return !monitor->grace_is_over;
}

void monitor_set_grace(struct monitor *monitor, int64_t grace)
{
    g_mutex_lock(&monitor->mutex);
    if (is_in_grace(monitor)) {
        monitor->grace = grace;
    }
    g_mutex_unlock(&monitor->mutex);
}

bool monitor_in_grace(struct monitor *monitor)
{
    g_mutex_lock(&monitor->mutex);
    bool in_grace = is_in_grace(monitor);
    g_mutex_unlock(&monitor->mutex);
    return in_grace;
}

/* Under the mutex. Whether it is noted; if so, it stays so for a while. */
static bool touch(struct monitor *monitor, const struct rpc_ends *ends)
{
    struct holder *holder = find(monitor, ends);
    if (holder != NULL) {
        holder->keep_until = now() + LINGER;
    }
    return holder != NULL;
}

bool monitor_may_reclaim(struct monitor *monitor, const struct rpc_ends *ends)
{
    g_mutex_lock(&monitor->mutex);
    bool may = is_in_grace(monitor) && touch(monitor, ends);
    g_mutex_unlock(&monitor->mutex);
    return may;
}

static int note_on_disk(struct monitor *monitor, const struct rpc_ends *ends)
{
    struct holder holder = {{rpc_plain_address(&ends->near), rpc_plain_address(&ends->far)}, 0};
    g_mutex_lock(&monitor->mutex);
    bool is_new = !touch(monitor, ends);
    strike_off_idle(monitor, now());
    g_mutex_unlock(&monitor->mutex);
    if (is_new && monitor->noted->len == HOLDERS_MAX) {
        return ENOLCK;
    }
    g_autoptr(GError) error = NULL;
    if (!save(monitor, is_new ? &holder.ends : NULL, &error)) {
        log_error("refusing a lock: %s", error->message);
        return EIO;
    }
    holder.keep_until = now() + LINGER;
    g_mutex_lock(&monitor->mutex);
    g_array_append_vals(monitor->noted, &holder, is_new ? 1 : 0);
    monitor->has_old_entries = false;
    g_mutex_unlock(&monitor->mutex);
    return 0;
}

int monitor_note(struct monitor *monitor, const struct rpc_ends *ends, bool may_wait)
{
    g_mutex_lock(&monitor->mutex);
    bool is_done = !monitor->has_old_entries && touch(monitor, ends);
    g_mutex_unlock(&monitor->mutex);
    if (is_done || !may_wait) {
        return is_done ? 0 : EWOULDBLOCK;
    }
    g_mutex_lock(&monitor->saving);
    int code = note_on_disk(monitor, ends);
    g_mutex_unlock(&monitor->saving);
    return code;
}
