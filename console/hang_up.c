#include "console/hang_up.h"

#include <fcntl.h>
#include <unistd.h>

static bool was_accepted_at(int descriptor, const struct address *address)
{
    struct address local = {0};
    struct address remote = {0};
    return address_of_socket(descriptor, &local) && address_of_peer(descriptor, &remote) &&
           memcmp(&local, address, address_length(address)) == 0;
}

/* Another thread may close the descriptor at any moment, and a third may get its number. */
static void visit_copy(int descriptor, const struct address *address, hang_up_visitor *visit,
                       void *context)
{
    int copy = was_accepted_at(descriptor, address) ? fcntl(descriptor, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy < 0) {
        return;
    }
    if (was_accepted_at(copy, address)) {
        visit(copy, context);
    }
    close(copy);
}

void hang_up_each(const struct address *address, hang_up_visitor *visit, void *context)
{
    g_autoptr(GDir) listing = g_dir_open("/proc/self/fd", 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        visit_copy((int)g_ascii_strtoll(name, NULL, 10), address, visit, context);
    }
}

static void shut_down(int socket, void *context G_GNUC_UNUSED)
{
    shutdown(socket, SHUT_RDWR);
}

void hang_up_all(const struct address *address)
{
    hang_up_each(address, shut_down, NULL);
}
