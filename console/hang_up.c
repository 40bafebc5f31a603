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
static void hang_up(int descriptor, const struct address *address)
{
    int copy = was_accepted_at(descriptor, address) ? fcntl(descriptor, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy < 0) {
        return;
    }
    if (was_accepted_at(copy, address)) {
        shutdown(copy, SHUT_RDWR);
    }
    close(copy);
}

void hang_up_all(const struct address *address)
{
    g_autoptr(GDir) listing = g_dir_open("/proc/self/fd", 0, NULL);
    for (const char *name; listing != NULL && (name = g_dir_read_name(listing)) != NULL;) {
        hang_up((int)g_ascii_strtoll(name, NULL, 10), address);
    }
}
