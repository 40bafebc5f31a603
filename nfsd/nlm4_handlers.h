/* The procedures of NLM and NSM. Each is a `handler` of struct procedure. */
#ifndef BANYAN_NFSD_NLM4_HANDLERS_H
#define BANYAN_NFSD_NLM4_HANDLERS_H

#include "nfsd/request.h"

/* These give NFS3_OK once request->result.lock holds the answer, whatever that is. */
nfs3_status serve_test(struct request *request);
nfs3_status serve_lock(struct request *request);
nfs3_status serve_cancel(struct request *request);
nfs3_status serve_unlock(struct request *request);
nfs3_status serve_share(struct request *request);
nfs3_status serve_unshare(struct request *request);

nfs3_status serve_granted_result(struct request *request);
nfs3_status serve_free_all(struct request *request);
nfs3_status serve_monitor_status(struct request *request);
nfs3_status serve_notify(struct request *request);

#endif
