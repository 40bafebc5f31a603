#include "nfsd/nlm4_handlers.h"

#include "base/log.h"
#include "nfsd/locks.h"
#include "nfsd/server.h"
#include "nfsd/translate.h"

#include <string.h>
#include <unistd.h>

#define SHARE_BITS (NLM4_SHARE_READ | NLM4_SHARE_WRITE)

static struct lock_text text_from_wire(const nlm4_text *wire)
{
    struct lock_text text = {.length = wire->bytes.bytes_len};
    if (text.length > 0) {
        memcpy(text.bytes, wire->bytes.bytes_val, text.length);
    }
    return text;
}

static struct lock_client client_of(const struct request *request, const nlm4_text *name)
{
    const struct identity *identity = request->identity;
    return (struct lock_client){identity->host, identity->confined ? identity->uid : 0,
                                text_from_wire(name)};
}

static struct lock_table *table_of(const struct request *request)
{
    return request->nfsd->locks->table;
}

/* Fills in a lock of the whole file. Giving one up needs no more than this. */
static nfs3_status identify(const struct request *request, const nlm4_subject *subject,
                            struct lock *lock, const struct exported_volume **volume)
{
    *lock = (struct lock){
        .last = UINT64_MAX,
        .client = client_of(request, &subject->client),
        .owner = text_from_wire(&subject->owner),
        .ends = {request->identity->server, request->identity->address},
        .by_message = request->procedure->result == NULL,
        .wire_file_length = subject->file.file_len,
    };
    nfs3_handle wire = {{subject->file.file_len, subject->file.file_val}};
    nfs3_status status = handle_from_wire(request->catalog, &wire, &lock->file, volume);
    if (status == NFS3_OK) {
        memcpy(lock->wire_file, subject->file.file_val, subject->file.file_len);
    }
    return status;
}

static void set_range(struct lock *lock, const nlm4_range_lock *wire, bool exclusive)
{
    bool is_open_ended = wire->length == 0 || wire->length - 1 > UINT64_MAX - wire->offset;
    lock->first = wire->offset;
    lock->last = is_open_ended ? UINT64_MAX : wire->offset + (wire->length - 1);
    lock->process = wire->process;
    lock->exclusive = exclusive;
}

/* As for READ and WRITE, the owner passes whatever the mode. */
static nfs3_status authorize(struct request *request, const nlm4_subject *subject, bool for_writing,
                             struct lock *lock)
{
    const struct exported_volume *volume = NULL;
    nfs3_status status = identify(request, subject, lock, &volume);
    status = status == NFS3_OK ? request_enter_volume(request, volume) : status;
    if (status != NFS3_OK) {
        return status;
    }
    if (for_writing && request->terms->read_only) {
        return NFS3ERR_ROFS;
    }
    struct attributes attributes = {0};
    int allowed = 0;
    int code = volume_access(&request->call, lock->file, &allowed, &attributes);
    bool is_permitted = (allowed & (for_writing ? W_OK : R_OK | W_OK | X_OK)) != 0 ||
                        request->call.caller.uid == attributes.uid;
    return status_from_errno(code == 0 && !is_permitted ? EACCES : code);
}

/* Every call starts with a cookie, and every result with that and a status. */
static nfs3_status answer(struct request *request, nlm4_status status)
{
    request->result.lock.plain.cookie = request->arguments.test.cookie;
    request->result.lock.plain.status = status;
    return NFS3_OK;
}

static nfs3_status refuse(struct request *request, nfs3_status cause)
{
    if (cause == NFS3ERR_JUKEBOX || request->call.wait != NULL) {
        return NFS3ERR_JUKEBOX;
    }
    if (cause == NFS3ERR_STALE || cause == NFS3ERR_BADHANDLE) {
        return answer(request, NLM4_STALE_FH);
    }
    return answer(request, cause == NFS3ERR_ROFS ? NLM4_ROFS : NLM4_FAILED);
}

static nlm4_holder holder_to_wire(const struct lock *lock, char storage[NLM4_TEXT_MAX])
{
    memcpy(storage, lock->owner.bytes, lock->owner.length);
    return (nlm4_holder){
        .exclusive = lock->exclusive,
        .process = lock->process,
        .owner.bytes = {lock->owner.length, storage},
        .offset = lock->first,
        .length = lock_length(lock),
    };
}

nfs3_status serve_test(struct request *request)
{
    const nlm4_test_arguments *arguments = &request->arguments.test;
    struct lock lock;
    nfs3_status status = authorize(request, &arguments->lock.subject, false, &lock);
    if (status != NFS3_OK) {
        return refuse(request, status);
    }
    if (monitor_in_grace(request->nfsd->locks->monitor)) {
        return answer(request, NLM4_DENIED_GRACE_PERIOD);
    }
    set_range(&lock, &arguments->lock, arguments->exclusive);
    struct lock holder = {0};
    nlm4_status verdict = lock_table_test(table_of(request), &lock, &holder);
    request->result.lock.test.verdict.nlm4_verdict_u.holder =
        holder_to_wire(&holder, request->result.lock.storage);
    return answer(request, verdict);
}

/* The news of a restart can reach a client after it has taken new locks. It reclaims those too. */
static nfs3_status reclaim(struct request *request, const struct lock *lock)
{
    bool may = monitor_may_reclaim(request->nfsd->locks->monitor, &lock->ends);
    nlm4_status status = may ? lock_table_take(table_of(request), lock, false, NULL)
                             : lock_table_confirm(table_of(request), lock);
    g_autofree char *client = address_format_host(&lock->ends.far);
    if (status == NLM4_GRANTED) {
        log_debug("%s has taken a lock again", client);
    } else {
        log_warning("%s has lost a lock in a restart; if it came late, raise nfs.grace", client);
    }
    return answer(request, status);
}

static nfs3_status take(struct request *request, const struct lock *lock, bool may_block)
{
    struct monitor *monitor = request->nfsd->locks->monitor;
    if (monitor_in_grace(monitor)) {
        return answer(request, NLM4_DENIED_GRACE_PERIOD);
    }
    int code = monitor_note(monitor, &lock->ends, !request->call.no_wait);
    if (code != 0) {
        return code == EWOULDBLOCK ? NFS3ERR_JUKEBOX : answer(request, NLM4_DENIED_NOLOCKS);
    }
    nlm4_status status = lock_table_take(table_of(request), lock, may_block, &request->give_ups);
    if (status == NLM4_BLOCKED) {
        g_autofree char *client = address_format_host(&lock->ends.far);
        log_debug("a lock is awaited by process %u of %s", lock->process, client);
    }
    return answer(request, status);
}

static void note_arrival(struct request *request, uint32_t process)
{
    if (!request->has_give_ups) {
        request->has_give_ups = true;
        request->give_ups =
            lock_table_give_ups(table_of(request), &request->identity->host, process);
    }
}

nfs3_status serve_lock(struct request *request)
{
    const nlm4_lock_arguments *arguments = &request->arguments.lock;
    note_arrival(request, arguments->lock.process);
    struct lock lock;
    nfs3_status status = authorize(request, &arguments->lock.subject, arguments->exclusive, &lock);
    if (status != NFS3_OK) {
        return refuse(request, status);
    }
    set_range(&lock, &arguments->lock, arguments->exclusive);
    lock.state = arguments->state;
    return arguments->reclaim ? reclaim(request, &lock) : take(request, &lock, arguments->block);
}

nfs3_status serve_share(struct request *request)
{
    const nlm4_share_arguments *arguments = &request->arguments.share;
    note_arrival(request, 0);
    struct lock lock;
    nfs3_status status =
        authorize(request, &arguments->subject, (arguments->access & NLM4_SHARE_WRITE) != 0, &lock);
    if (status != NFS3_OK) {
        return refuse(request, status);
    }
    lock.kind = LOCK_SHARE;
    lock.deny = arguments->deny & SHARE_BITS;
    lock.access = arguments->access & SHARE_BITS;
    return arguments->reclaim ? reclaim(request, &lock) : take(request, &lock, false);
}

/* `range` is NULL for a share. */
static nfs3_status give_up(struct request *request, const nlm4_subject *subject,
                           const nlm4_range_lock *range, bool exclusive,
                           nlm4_status (*change)(struct lock_table *table, const struct lock *lock))
{
    const struct exported_volume *volume = NULL;
    struct lock lock;
    nfs3_status status = identify(request, subject, &lock, &volume);
    if (range != NULL) {
        set_range(&lock, range, exclusive);
    } else {
        lock.kind = LOCK_SHARE;
    }
    return status != NFS3_OK ? refuse(request, status)
                             : answer(request, change(table_of(request), &lock));
}

nfs3_status serve_cancel(struct request *request)
{
    const nlm4_cancel_arguments *arguments = &request->arguments.cancel;
    return give_up(request, &arguments->lock.subject, &arguments->lock, arguments->exclusive,
                   lock_table_cancel);
}

nfs3_status serve_unlock(struct request *request)
{
    const nlm4_range_lock *range = &request->arguments.unlock.lock;
    return give_up(request, &range->subject, range, false, lock_table_release);
}

nfs3_status serve_unshare(struct request *request)
{
    return give_up(request, &request->arguments.share.subject, NULL, false, lock_table_release);
}

nfs3_status serve_granted_result(struct request *request)
{
    locks_take_answer(request->nfsd->locks, &request->arguments.granted);
    return NFS3_OK;
}

nfs3_status serve_free_all(struct request *request)
{
    struct lock_client client = client_of(request, &request->arguments.restart.client);
    lock_table_forget(table_of(request), &client, NULL);
    return NFS3_OK;
}

nfs3_status serve_monitor_status(struct request *request)
{
    request->result.monitor.state = monitor_state(request->nfsd->locks->monitor);
    return NFS3_OK;
}

/* The news can come late or twice, when the client already holds new locks. */
nfs3_status serve_notify(struct request *request)
{
    struct lock_client client = client_of(request, &request->arguments.restart.client);
    lock_table_forget(table_of(request), &client, &request->arguments.restart.state);
    return NFS3_OK;
}
