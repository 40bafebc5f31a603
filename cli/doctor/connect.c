#include "base/address.h"
#include "cli/doctor/doctor.h"

#include <unistd.h>

#define PATIENCE_SECONDS 5

static const char *explain(int code)
{
    switch (code) {
    case ECONNREFUSED:
        return "refuses the connection; start the server there, or check the port";
    case EINPROGRESS:
    case ETIMEDOUT:
        return "does not answer; check that the machine is on, and that no firewall drops the port";
    default:
        return "cannot be reached from here; check this machine's network, routes and firewall";
    }
}

int doctor_connect(const char *target, GError **error)
{
    struct address address;
    if (!address_parse(target, &address, error)) {
        return -1;
    }
    const struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    int connection = socket(address.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connection >= 0 &&
        setsockopt(connection, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience) == 0 &&
        setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience) == 0 &&
        connect(connection, &address.any, address_length(&address)) == 0) {
        return connection;
    }
    error_set(error, errno, "%s %s", target, explain(errno));
    if (connection >= 0) {
        close(connection);
    }
    return -1;
}
