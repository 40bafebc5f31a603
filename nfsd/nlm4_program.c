/* The tables of NLM and NSM, and the asynchronous procedures, whose results are calls. */
#include "nfsd/locks.h"
#include "nfsd/nlm4_handlers.h"
#include "nfsd/server.h"

/* A client that hears nothing sends its message again. */
#define RESULT_PATIENCE (15 * G_TIME_SPAN_SECOND)

static nfs3_status serve_message(struct request *request)
{
    uint32_t number = (uint32_t)(request->procedure - nlm4_program.procedures);
    const struct procedure *twin = request->procedure - (NLM4_TEST_MSG - NLM4_TEST);
    nfs3_status status = twin->handler(request);
    struct errand errand = {
        .ends = {request->identity->server, request->identity->address},
        .program = NLM4_PROGRAM,
        .version = NLM4_VERSION,
        .procedure = number + (NLM4_TEST_RES - NLM4_TEST_MSG),
        .patience = RESULT_PATIENCE,
        .is_one_way = true,
    };
    if (status == NFS3_OK && catalog_admits(request->catalog, &request->identity->host)) {
        messenger_send(request->nfsd->locks->messenger, &errand, twin->result, &request->result);
    }
    return status;
}

#define TAKES(type) .flags = NO_STATUS, .arguments = RPC_CODEC(type)
#define GIVES(type) .result = RPC_CODEC(type)

static const struct procedure lock_procedures[] = {
    {.handler = serve_null},
    [NLM4_TEST] = {serve_test, TAKES(nlm4_test_arguments), GIVES(nlm4_test_result)},
    [NLM4_LOCK] = {serve_lock, TAKES(nlm4_lock_arguments), GIVES(nlm4_result)},
    [NLM4_CANCEL] = {serve_cancel, TAKES(nlm4_cancel_arguments), GIVES(nlm4_result)},
    [NLM4_UNLOCK] = {serve_unlock, TAKES(nlm4_unlock_arguments), GIVES(nlm4_result)},
    [NLM4_TEST_MSG] = {serve_message, TAKES(nlm4_test_arguments)},
    [NLM4_LOCK_MSG] = {serve_message, TAKES(nlm4_lock_arguments)},
    [NLM4_CANCEL_MSG] = {serve_message, TAKES(nlm4_cancel_arguments)},
    [NLM4_UNLOCK_MSG] = {serve_message, TAKES(nlm4_unlock_arguments)},
    [NLM4_GRANT_RES] = {serve_granted_result, TAKES(nlm4_result)},
    [NLM4_SHARE] = {serve_share, TAKES(nlm4_share_arguments), GIVES(nlm4_share_result)},
    [NLM4_UNSHARE] = {serve_unshare, TAKES(nlm4_share_arguments), GIVES(nlm4_share_result)},
    [NLM4_NM_LOCK] = {serve_lock, TAKES(nlm4_lock_arguments), GIVES(nlm4_result)},
    [NLM4_FREE_ALL] = {serve_free_all, TAKES(nsm_change)},
};

/* The others are for a lock manager on the same machine, and this one needs no calls for them. */
static const struct procedure monitor_procedures[] = {
    {.handler = serve_null},
    [NSM_STAT] = {serve_monitor_status, TAKES(nlm4_text), GIVES(nsm_status)},
    [NSM_NOTIFY] = {serve_notify, TAKES(nsm_change)},
};

const struct program nlm4_program = {NLM4_PROGRAM, NLM4_VERSION, lock_procedures,
                                     G_N_ELEMENTS(lock_procedures)};
const struct program nsm_program = {NSM_PROGRAM, NSM_VERSION, monitor_procedures,
                                    G_N_ELEMENTS(monitor_procedures)};
