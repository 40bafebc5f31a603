#include "console/presence.h"

#include "base/file.h"

#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define TOKEN_FILE "admin.token"
#define SECRET_BYTES 32
#define TOKEN_LENGTH_MIN 16
#define ANNOUNCEMENT_FILE "daemon.json"
#define ANNOUNCEMENT_SIZE 512

char *presence_read_token(const char *directory, GError **error)
{
    g_autofree char *path = g_build_filename(directory, TOKEN_FILE, NULL);
    g_autofree char *token = NULL;
    g_autoptr(GError) failure = NULL;
    if (!g_file_get_contents(path, &token, NULL, &failure)) {
        bool absent = failure->code == G_FILE_ERROR_NOENT;
        error_set(error, absent ? ENOENT : EACCES, "%s; %s", failure->message,
                  absent ? "restart the daemon for a new token" : "run this as the daemon's user");
        return NULL;
    }
    if (strlen(g_strstrip(token)) < TOKEN_LENGTH_MIN || strpbrk(token, "\r\n") != NULL) {
        error_set(error, EINVAL, "%s holds no usable token; remove it and start the daemon again",
                  path);
        return NULL;
    }
    return g_steal_pointer(&token);
}

char *presence_new_secret(const struct environment *environment)
{
    uint8_t secret[SECRET_BYTES];
    environment->random(environment->context, secret, sizeof secret);
    GString *text = g_string_new(NULL);
    for (size_t index = 0; index < sizeof secret; index++) {
        g_string_append_printf(text, "%02x", secret[index]);
    }
    return g_string_free(text, FALSE);
}

static bool write_token(const char *path, GError **error)
{
    g_autofree char *token = presence_new_secret(&environment_system);
    g_autofree char *line = g_strconcat(token, "\n", NULL);
    return file_write_durably(path, line, strlen(line), 0600, error);
}

char *presence_make_token(const char *directory, GError **error)
{
    g_autofree char *path = g_build_filename(directory, TOKEN_FILE, NULL);
    /* A token that a careless copy has opened to others is closed again. */
    if (chmod(path, 0600) != 0 && errno == ENOENT && !write_token(path, error)) {
        return NULL;
    }
    return presence_read_token(directory, error);
}

/* The file keeps its place and size, so that a site can start again on a full disk. */
static bool overwrite(int descriptor, const char *text)
{
    g_autofree char *padded = g_strdup_printf("%-*s\n", ANNOUNCEMENT_SIZE - 1, text);
    errno = ENOSPC;
    return pwrite(descriptor, padded, strlen(padded), 0) == (ssize_t)strlen(padded);
}

int presence_announce(const char *directory, const json_t *announcement, GError **error)
{
    g_autofree char *path = g_build_filename(directory, ANNOUNCEMENT_FILE, NULL);
    char *text = json_dumps(announcement, 0);
    struct flock lock = {.l_type = F_WRLCK};
    int descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);

    /* Blank before it is locked: the lock must never vouch for a dead daemon's addresses. */
    if (descriptor < 0 || !overwrite(descriptor, "") ||
        fcntl(descriptor, F_OFD_SETLK, &lock) != 0 || !overwrite(descriptor, text)) {
        error_set(error, errno, "cannot write %s: %s; check the free space and permissions there",
                  path, g_strerror(errno));
        presence_withdraw(descriptor);
        descriptor = -1;
    }
    free(text);
    return descriptor;
}

void presence_withdraw(int descriptor)
{
    if (descriptor >= 0) {
        overwrite(descriptor, "");
        close(descriptor);
    }
}

json_t *presence_find(const char *directory, GError **error)
{
    g_autofree char *path = g_build_filename(directory, ANNOUNCEMENT_FILE, NULL);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0 && errno != ENOENT) {
        error_set(error, errno,
                  "cannot read %s: %s; check --data, and run this as the daemon's user", path,
                  g_strerror(errno));
        return NULL;
    }
    json_t *announcement = NULL;
    if (descriptor >= 0) {
        struct flock lock = {.l_type = F_RDLCK};
        if (fcntl(descriptor, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK) {
            announcement = json_loadfd(descriptor, 0, NULL);
        }
        close(descriptor);
    }
    if (announcement == NULL) {
        error_set(error, ENOTCONN,
                  "no daemon is serving %s; start one with `banyan serve`, or check --data",
                  directory);
    }
    return announcement;
}
