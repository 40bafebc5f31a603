#include "nfsd/locks.h"

#include "base/log.h"

#include <string.h>

/* A Linux client that cannot be reached asks again by itself within 30 seconds. */
#define OFFER_PATIENCE (45 * G_TIME_SPAN_SECOND)
#define RESTART_PATIENCE (15 * G_TIME_SPAN_MINUTE)

static enum offer_outcome outcome_of(const nlm4_result *answer)
{
    return answer->status == NLM4_GRANTED ? OFFER_TAKEN : OFFER_REFUSED;
}

void locks_take_answer(struct locks *locks, const nlm4_result *answer)
{
    uint64_t ticket = 0;
    if (answer->cookie.bytes.bytes_len == sizeof ticket) {
        memcpy(&ticket, answer->cookie.bytes.bytes_val, sizeof ticket);
        lock_table_settle(locks->table, ticket, outcome_of(answer));
    }
}

static bool may_tell(void *locks, uint64_t ticket)
{
    return lock_table_will_tell(((struct locks *)locks)->table, ticket);
}

/* The reply to GRANTED_MSG is empty. Its answer is a call of its own. */
static void told(void *locks, uint64_t ticket, XDR *results)
{
    char cookie[NLM4_COOKIE_MAX];
    nlm4_result answer = {.cookie.bytes.bytes_val = cookie};
    bool is_answered = results != NULL && xdr_nlm4_result(results, &answer);
    log_debug("a client has %s the offer of a lock", results != NULL ? "answered" : "not answered");
    lock_table_settle(((struct locks *)locks)->table, ticket,
                      is_answered ? outcome_of(&answer) : OFFER_UNANSWERED);
}

static nlm4_text text_to_wire(const struct lock_text *text)
{
    return (nlm4_text){{text->length, (char *)text->bytes}};
}

static bool offer(void *locks, const struct lock *lock)
{
    nlm4_test_arguments arguments = {
        .cookie.bytes = {sizeof lock->ticket, (char *)&lock->ticket},
        .exclusive = lock->exclusive,
        .lock.subject.client = text_to_wire(&lock->client.name),
        .lock.subject.file = {lock->wire_file_length, (char *)lock->wire_file},
        .lock.subject.owner = text_to_wire(&lock->owner),
        .lock.process = lock->process,
        .lock.offset = lock->first,
        .lock.length = lock_length(lock),
    };
    struct errand errand = {
        .ends = lock->ends,
        .program = NLM4_PROGRAM,
        .version = NLM4_VERSION,
        .procedure = lock->by_message ? NLM4_GRANT_MSG : NLM4_GRANT,
        .patience = OFFER_PATIENCE,
        .may_send = may_tell,
        .ended = told,
        .context = locks,
        .ticket = lock->ticket,
    };
    return messenger_send(((struct locks *)locks)->messenger, &errand,
                          RPC_CODEC(nlm4_test_arguments), &arguments);
}

struct locks *locks_open(const char *directory, const struct address *address, int64_t grace,
                         GError **error)
{
    struct locks *locks = g_new0(struct locks, 1);
    locks->table = lock_table_new(offer, locks);
    locks->messenger = messenger_start(address, error);
    if (locks->messenger != NULL) {
        locks->monitor = monitor_open(directory, locks->table, grace, error);
    }
    if (locks->monitor == NULL) {
        locks_close(locks);
        return NULL;
    }
    return locks;
}

/* The server goes by the address that the client dialled, which needs no name service. */
static void announce_to(struct locks *locks, const struct rpc_ends *ends)
{
    g_autofree char *name = address_format_host(&ends->near);
    nsm_change change = {{{(u_int)strlen(name), name}}, monitor_state(locks->monitor)};
    struct errand errand = {
        .ends = *ends,
        .program = NSM_PROGRAM,
        .version = NSM_VERSION,
        .procedure = NSM_NOTIFY,
        .patience = RESTART_PATIENCE,
    };
    messenger_send(locks->messenger, &errand, RPC_CODEC(nsm_change), &change);
}

void locks_announce_restart(struct locks *locks)
{
    g_autoptr(GArray) holders = monitor_list(locks->monitor);
    for (guint index = 0; index < holders->len; index++) {
        announce_to(locks, &g_array_index(holders, struct rpc_ends, index));
    }
    if (holders->len > 0) {
        log_info("new locks wait for nfs.grace, while earlier holders take theirs again: %u",
                 holders->len);
    }
}

void locks_close(struct locks *locks)
{
    if (locks != NULL) {
        g_clear_pointer(&locks->messenger, messenger_stop);
        g_clear_pointer(&locks->monitor, monitor_close);
        lock_table_free(locks->table);
        g_free(locks);
    }
}
