#include "nfsd/reply_list.h"

#include <string.h>

void reply_list_begin(struct reply_list *list, struct request *request)
{
    *list = (struct reply_list){
        .request = request,
        .bytes = request_begin_tail(request, NFS3_TRANSFER_MAX + BYTES_PER_XDR_UNIT),
    };
    xdrmem_create(&list->stream, list->bytes, NFS3_TRANSFER_MAX, XDR_ENCODE);
}

void reply_list_flag(struct reply_list *list, bool_t entry_follows)
{
    list->full = list->full || !xdr_bool(&list->stream, &entry_follows);
}

void reply_list_text(struct reply_list *list, char *text, u_int limit)
{
    list->full = list->full || !xdr_string(&list->stream, &text, limit);
}

void reply_list_end_entry(struct reply_list *list)
{
    if (!list->full) {
        list->length = xdr_getpos(&list->stream);
    }
}

void reply_list_add(struct reply_list *list, xdrproc_t codec, void *entry)
{
    reply_list_flag(list, TRUE);
    list->full = list->full || !codec(&list->stream, entry);
    reply_list_end_entry(list);
}

nfs3_status reply_list_end(struct reply_list *list)
{
    memset(list->bytes + list->length, 0, BYTES_PER_XDR_UNIT);
    request_end_tail(list->request, list->length + BYTES_PER_XDR_UNIT);
    return NFS3_OK;
}
