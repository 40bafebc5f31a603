#include "nfsd/socket_owner.h"

#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

struct question {
    struct nlmsghdr header;
    struct inet_diag_req_v2 body;
};

struct answer {
    struct nlmsghdr header;
    union {
        struct inet_diag_msg socket;
        struct nlmsgerr failure;
    };
};

/* An IPv4 connection is looked up as one, even where either end uses an IPv6 socket for it. */
static struct question ask_about(const struct address *client, const struct address *server)
{
    struct in6_addr source = address_host(client);
    struct in6_addr destination = address_host(server);
    bool ipv4 = IN6_IS_ADDR_V4MAPPED(&source);
    size_t length = ipv4 ? sizeof(struct in_addr) : sizeof source;
    struct question question = {
        .header = {.nlmsg_len = sizeof question,
                   .nlmsg_type = SOCK_DIAG_BY_FAMILY,
                   .nlmsg_flags = NLM_F_REQUEST},
        .body = {.sdiag_family = ipv4 ? AF_INET : AF_INET6,
                 .sdiag_protocol = IPPROTO_TCP,
                 .idiag_states = UINT32_MAX,
                 .id = {.idiag_sport = htons(address_port(client)),
                        .idiag_dport = htons(address_port(server)),
                        .idiag_if = ipv4 ? 0 : client->v6.sin6_scope_id,
                        .idiag_cookie = {INET_DIAG_NOCOOKIE, INET_DIAG_NOCOOKIE}}},
    };
    memcpy(question.body.id.idiag_src, source.s6_addr + sizeof source - length, length);
    memcpy(question.body.id.idiag_dst, destination.s6_addr + sizeof source - length, length);
    return question;
}

static int exchange(const struct question *question, struct answer *answer)
{
    int kernel = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG);
    if (kernel < 0) {
        return errno;
    }
    struct sockaddr_nl sender = {0};
    socklen_t sender_length = sizeof sender;
    int code = 0;
    /* The kernel has answered by the time that send returns. */
    if (send(kernel, question, sizeof *question, 0) < 0 ||
        recvfrom(kernel, answer, sizeof *answer, MSG_DONTWAIT, (struct sockaddr *)&sender,
                 &sender_length) < 0) {
        code = errno;
    } else if (sender.nl_pid != 0) {
        code = EPROTO;
    }
    close(kernel);
    return code;
}

int socket_owner(const struct address *client, const struct address *server, uint32_t *uid)
{
    struct question question = ask_about(client, server);
    struct answer answer = {0};
    int code = exchange(&question, &answer);
    if (code != 0) {
        return code;
    }
    if (answer.header.nlmsg_type != SOCK_DIAG_BY_FAMILY) {
        bool explained = answer.header.nlmsg_type == NLMSG_ERROR && answer.failure.error < 0;
        return explained ? -answer.failure.error : EPROTO;
    }
    /*
     * A socket that its owner has closed has no inode, and reads as root's. And for want of a
     * connection, the kernel reports whatever listens on the client's port.
     */
    if (answer.socket.idiag_inode == 0 || answer.socket.idiag_state == TCP_LISTEN) {
        return ENOENT;
    }
    *uid = answer.socket.idiag_uid;
    return 0;
}
