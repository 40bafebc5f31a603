#include "replica/sync/link.h"

#include "base/log.h"
#include "replica/sync/peer.h"
#include "replica/sync/procedures.h"

#define GREETING_TIME (10 * SECOND)
#define STRANGER_TIME (10 * SECOND)
#define REPLY_PATIENCE (5 * SECOND)
#define KEEP_ALIVE (25 * SECOND)
#define SILENCE_LIMIT (60 * SECOND)
#define GOOD_CONDUCT (2 * MINUTE) /* ends the alert about a member that was refused */
#define UNANSWERED_MAX 16384
#define STRANGER_CALLS_MAX 4096
#define STRANGER_MESSAGE_MAX ((size_t)64 << 10)

static const char *const state_names[] = {"dialling", "greeting", "open", "closed"};

struct pending_call {
    uint32_t xid;
    const struct peer_procedure *procedure;
    reply_handler *handler;
    struct subject subject;
    int64_t timed_from; /* 0 if other messages may hold it up */
};

struct link *link_new(struct engine *engine, const struct key *key, bool dialled)
{
    struct link *link = g_new0(struct link, 1);
    link->engine = engine;
    link->id = ++engine->last_serial;
    link->state = dialled ? LINK_DIALLING : LINK_GREETING;
    link->dialled = dialled;
    link->key = *key;
    link->keychain = keychain_new(key);
    link->deadline = engine_now(engine) + GREETING_TIME;
    g_ptr_array_add(engine->links, link);
    return link;
}

void link_free(struct link *link)
{
    g_queue_clear_full(&link->pending, g_free);
    g_bytes_unref(link->keychain);
    g_free(link->name);
    g_free(link);
}

struct link *link_find(const struct engine *engine, uint64_t id)
{
    EACH (link, link, engine->links) {
        if (link->id == id && link->state != LINK_CLOSED) {
            return link;
        }
    }
    return NULL;
}

struct link *link_to(const struct engine *engine, const struct key *key)
{
    struct link *newest = NULL;
    EACH (link, link, engine->links) {
        if (link->state == LINK_OPEN && key_equal(&link->key, key)) {
            newest = link;
        }
    }
    return newest;
}

static void send_message(struct link *link, GBytes *message)
{
    const struct transport *transport = &link->engine->transport;
    if (link->state != LINK_CLOSED) {
        transport->send(transport->context, link->id, message);
    }
    g_bytes_unref(message);
}

void link_call(struct link *link, enum wire_procedure procedure, const void *arguments,
               reply_handler *handler, struct subject subject)
{
    struct pending_call *call = g_new(struct pending_call, 1);
    *call =
        (struct pending_call){++link->calls_made, procedure_find(procedure), handler, subject, 0};
    bool is_alone = g_queue_is_empty(&link->pending);
    if (is_alone) {
        link->awaiting_since = engine_now(link->engine);
    }
    if ((is_alone || link->round_trip == 0) && !call->procedure->is_bulk &&
        procedure != WIRE_ANSWER) {
        call->timed_from = engine_now(link->engine);
    }
    g_queue_push_tail(&link->pending, call);
    link->bulk_calls += call->procedure->is_bulk;
    link->last_call = engine_now(link->engine);
    send_message(link, wire_call(call->xid, procedure, call->procedure->arguments, arguments));
}

static void forget_link(struct link *link, const char *reason)
{
    if (link->shared) {
        log_info("the link to %s is down: %s", link->name, reason);
    } else {
        log_debug("link %" PRIu64 " ended while %s: %s", link->id, state_names[link->state],
                  reason);
    }
    bool was_open = link->state == LINK_OPEN;
    link->state = LINK_CLOSED;
    peer_note_closed(link, was_open, reason);
    link->engine->stale = true;
    engine_continue(link->engine);
}

void link_close(struct link *link, const char *reason)
{
    if (link->state == LINK_CLOSED) {
        return;
    }
    forget_link(link, reason);
    link->engine->transport.close(link->engine->transport.context, link->id);
}

void link_reject(struct link *link, const char *fault)
{
    g_autofree char *reason = g_strdup_printf("it broke the protocol with %s", fault);
    const struct peer *peer = peer_find(link->engine, &link->key);
    if (link->shared && link->state != LINK_CLOSED && peer && peer->is_member) {
        g_autofree char *message = g_strdup_printf(
            "site %s was refused: %s; run 'banyan fsck' there and upgrade it, or forget it",
            peer->name, reason);
        engine_alert(link->engine, "refused", link->site, message);
    }
    link_close(link, reason);
}

void link_set_shared(struct link *link, bool shared)
{
    if (shared && !link->shared) {
        log_info("the link to %s is up", link->name);
        link->deadline = 0;
        link->stranger_calls = 0;
        link->engine->mending.forced = true;
    } else if (!shared && link->deadline == 0) {
        link->deadline = engine_now(link->engine) + STRANGER_TIME;
    }
    link->shared = shared;
}

struct packer *link_packer(const struct link *link)
{
    return link->features & FEATURE_ZSTD ? link->engine->packer : NULL;
}

/* A further call shows up a lost message, as a gap in the numbers. */
static void keep_alive(struct link *link)
{
    int64_t patience = g_queue_is_empty(&link->pending) ? KEEP_ALIVE : REPLY_PATIENCE;
    if (engine_is_due(link->engine, link->last_call + patience)) {
        link_call(link, WIRE_PING, NULL, NULL, (struct subject){0});
        engine_is_due(link->engine, link->last_call + REPLY_PATIENCE);
    }
}

static void note_conduct(struct link *link)
{
    if (link->shared && !link->has_behaved &&
        engine_now(link->engine) - link->opened > GOOD_CONDUCT) {
        link->has_behaved = true;
        engine_alert(link->engine, "refused", link->site, NULL);
    }
}

void link_advance(struct link *link)
{
    struct engine *engine = link->engine;
    if (link->state == LINK_CLOSED) {
        return;
    }
    if (link->deadline != 0 && engine_is_due(engine, link->deadline)) {
        bool stranger = link->state == LINK_OPEN && !link->shared;
        g_autofree char *reason = g_strdup_printf("no answer while %s", state_names[link->state]);
        link_close(link, stranger ? "the two sites share no volume" : reason);
    } else if (link->state == LINK_OPEN) {
        if (engine_is_due(engine, link->last_heard + SILENCE_LIMIT)) {
            link_close(link, "it has been silent for a minute");
        } else if (link->pending.length > UNANSWERED_MAX) {
            link_reject(link, "too many unanswered calls");
        } else {
            keep_alive(link);
            note_conduct(link);
        }
    }
}

static void run_procedure(struct link *link, const struct peer_procedure *procedure,
                          const struct wire_header *header)
{
    union wire_value arguments;
    union wire_value result;
    memset(&arguments, 0, sizeof arguments);
    memset(&result, 0, sizeof result);
    if (wire_decode(procedure->arguments, &arguments, header->body, header->body_length)) {
        if (procedure->serve) {
            procedure->serve(link, &arguments, &result);
        }
        send_message(link, wire_reply(header->xid, SUCCESS, procedure->result, &result));
    } else {
        send_message(link, wire_reply(header->xid, GARBAGE_ARGS, NULL, NULL));
        link_reject(link, "a malformed call");
    }
    wire_free(procedure->arguments, &arguments);
    wire_free(procedure->result, &result);
}

static void receive_call(struct link *link, const struct wire_header *header)
{
    const struct peer_procedure *procedure = procedure_find(header->procedure);
    bool awaits_hello = link->state == LINK_GREETING && !link->dialled;
    if ((int32_t)(header->xid - link->calls_served) <= 0) {
        return;
    }
    if (header->xid != ++link->calls_served) {
        link_close(link, "a message was lost");
    } else if (header->status != SUCCESS) {
        send_message(link, wire_reply(header->xid, header->status, NULL, NULL));
        link_close(link, LINK_OTHER_VERSION);
    } else if (header->procedure == WIRE_HELLO ? !awaits_hello : link->state != LINK_OPEN) {
        link_reject(link, "a call out of turn");
    } else if (!link->shared && ++link->stranger_calls > STRANGER_CALLS_MAX) {
        link_reject(link, "too many calls");
    } else if (!procedure) {
        send_message(link, wire_reply(header->xid, PROC_UNAVAIL, NULL, NULL));
    } else {
        run_procedure(link, procedure, header);
    }
}

static void handle_reply(struct link *link, const struct pending_call *call,
                         const struct wire_header *header)
{
    union wire_value result;
    memset(&result, 0, sizeof result);
    if (header->status == PROG_MISMATCH || header->status == PROG_UNAVAIL) {
        link_close(link, LINK_OTHER_VERSION);
    } else if (header->status != SUCCESS) {
        link_close(link, "it did not understand a call");
    } else if (!wire_decode(call->procedure->result, &result, header->body, header->body_length)) {
        link_reject(link, "a malformed reply");
    } else if (call->handler) {
        call->handler(link, call->subject, &result);
    }
    wire_free(call->procedure->result, &result);
}

/* A slow answer mostly means a busy peer, and a quick one cannot mislead. */
static void note_round_trip(struct link *link, int64_t time)
{
    bool is_better = link->round_trip == 0 || time < link->round_trip;
    link->round_trip = is_better ? MAX(time, 1) : (7 * link->round_trip + time) / 8;
}

static void receive_reply(struct link *link, const struct wire_header *header)
{
    uint32_t expected = link->calls_made - link->pending.length + 1;
    if ((int32_t)(header->xid - expected) < 0) {
        return;
    }
    if (header->xid != expected || g_queue_is_empty(&link->pending)) {
        link_close(link, "a message was lost");
        return;
    }
    g_autofree struct pending_call *call = g_queue_pop_head(&link->pending);
    link->bulk_calls -= call->procedure->is_bulk;
    if (call->timed_from != 0) {
        note_round_trip(link, link->last_heard - call->timed_from);
    }
    handle_reply(link, call, header);
}

void engine_receive(struct engine *engine, uint64_t id, const void *message, size_t length)
{
    if (engine->stale) {
        engine_refresh(engine);
    }
    struct link *link = link_find(engine, id);
    struct wire_header header;
    if (!link) {
        return;
    }
    link->last_heard = engine_now(engine);
    if (!wire_read_header(message, length, &header)) {
        link_reject(link, "a malformed message");
    } else if (header.is_call) {
        receive_call(link, &header);
    } else {
        receive_reply(link, &header);
    }
}

void engine_link_alive(struct engine *engine, uint64_t id)
{
    struct link *link = link_find(engine, id);
    if (link) {
        link->last_heard = engine_now(engine);
    }
}

void engine_link_down(struct engine *engine, uint64_t id, const char *reason)
{
    struct link *link = link_find(engine, id);
    if (link) {
        forget_link(link, reason);
    }
}

size_t engine_message_limit(const struct engine *engine, uint64_t id)
{
    const struct link *link = link_find(engine, id);
    return link && peer_find(engine, &link->key) ? WIRE_MESSAGE_MAX : STRANGER_MESSAGE_MAX;
}
