/* It is one datagram, where libsystemd would slow the start of every command. */
#include "cli/notify.h"

#include "base/log.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static struct sockaddr_un manager = {.sun_family = AF_UNIX};
static size_t name_length;

void notify_prepare(void)
{
    const char *name = g_getenv("NOTIFY_SOCKET");
    if (name != NULL && (*name == '/' || *name == '@') && strlen(name) < sizeof manager.sun_path) {
        name_length = g_strlcpy(manager.sun_path, name, sizeof manager.sun_path);
        manager.sun_path[0] = *name == '@' ? '\0' : '/';
    }
    g_unsetenv("NOTIFY_SOCKET");
}

void notify_send(const char *format, ...)
{
    if (name_length == 0) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *message = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (sender < 0 || sendto(sender, message, strlen(message), MSG_NOSIGNAL, (void *)&manager,
                             offsetof(struct sockaddr_un, sun_path) + name_length) < 0) {
        log_warning("cannot notify the service manager: %s", g_strerror(errno));
    }
    if (sender >= 0) {
        close(sender);
    }
}
