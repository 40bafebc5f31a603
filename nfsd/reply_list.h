/*
 * A list that is a whole reply: each entry after a TRUE, and then a FALSE. Entries that do not fit
 * one record are left out.
 */
#ifndef BANYAN_NFSD_REPLY_LIST_H
#define BANYAN_NFSD_REPLY_LIST_H

#include "nfsd/request.h"

struct reply_list {
    struct request *request;
    char *bytes;
    XDR stream;
    size_t length; /* of the whole entries */
    bool full;
};

void reply_list_begin(struct reply_list *list, struct request *request);

/* The parts of an entry, and its end. */
void reply_list_flag(struct reply_list *list, bool_t entry_follows);
void reply_list_text(struct reply_list *list, char *text, u_int limit);
void reply_list_end_entry(struct reply_list *list);

/* A whole entry, with its flag. */
void reply_list_add(struct reply_list *list, xdrproc_t codec, void *entry);

nfs3_status reply_list_end(struct reply_list *list);

#endif
