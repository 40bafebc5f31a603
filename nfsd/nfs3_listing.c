/*
 * READDIR and READDIRPLUS. Cookies stay valid through any change, so the cookie verifier is
 * always 0 and is never checked.
 */
#include "nfsd/nfs3_handlers.h"
#include "nfsd/server.h"
#include "nfsd/small_cookies.h"
#include "nfsd/translate.h"

#include <string.h>

/* Encoded sizes: the status with an nfs3_listing_result, and an nfs3_listing_end. */
#define START_SIZE (4 + 88 + 8)
#define END_SIZE 8

struct listing {
    const struct request *request;
    XDR stream; /* has room for the entries that the client's limit allows, and no more */
    bool with_details;
    size_t names_room;
    size_t length; /* of the entries that fit */
};

static bool encode_details(struct listing *listing, const struct found *found)
{
    char storage[HANDLE_SIZE];
    nfs3_entry_details details = {0};
    if (found != NULL) {
        details.attributes = after_to_wire(listing->request, &found->attributes);
        details.file = (nfs3_maybe_handle){
            TRUE, {handle_to_wire(listing->request->volume, found->handle, storage)}};
    }
    return xdr_nfs3_entry_details(&listing->stream, &details);
}

static uint64_t cookie_to_wire(const struct request *request, uint64_t cookie)
{
    return request->terms->small_fileids ? small_cookies_shorten(request->nfsd->cookies, cookie)
                                         : cookie;
}

static bool add_entry(void *context, const struct directory_entry *entry)
{
    struct listing *listing = context;
    nfs3_entry wire = {
        .fileid = fileid_to_wire(listing->request, entry->fileid),
        .name = {{(u_int)strlen(entry->name), (char *)entry->name}},
        .cookie = cookie_to_wire(listing->request, entry->cookie),
    };
    if (!xdr_bool(&listing->stream, &(bool_t){TRUE}) || !xdr_nfs3_entry(&listing->stream, &wire)) {
        return false;
    }
    size_t name_cost = xdr_getpos(&listing->stream) - listing->length;
    if (name_cost > listing->names_room ||
        (listing->with_details && !encode_details(listing, entry->found))) {
        return false;
    }
    listing->names_room -= name_cost;
    listing->length = xdr_getpos(&listing->stream);
    return true;
}

static nfs3_status list(struct request *request, struct listing *listing, uint64_t cookie,
                        size_t reply_limit)
{
    if (reply_limit < START_SIZE + END_SIZE) {
        return NFS3ERR_TOOSMALL;
    }
    if (request->terms->small_fileids && !small_cookies_restore(request->nfsd->cookies, &cookie)) {
        return NFS3ERR_BAD_COOKIE;
    }
    size_t room = MIN(reply_limit, LISTING_MAX) - START_SIZE - END_SIZE;
    char *bytes = request_begin_tail(request, room + END_SIZE);
    listing->request = request;
    xdrmem_create(&listing->stream, bytes, (u_int)room, XDR_ENCODE);

    struct attributes attributes = {0};
    bool end = false;
    int code = volume_readdir(&request->call, request->file, cookie, listing->with_details,
                              add_entry, listing, &end, &attributes);
    request->result.listing.attributes = after_to_wire(request, &attributes);
    if (code != 0) {
        return status_from_errno(code);
    }
    xdrmem_create(&listing->stream, bytes + listing->length, END_SIZE, XDR_ENCODE);
    xdr_nfs3_listing_end(&listing->stream, &(nfs3_listing_end){.eof = end});
    request_end_tail(request, listing->length + END_SIZE);
    return listing->length == 0 && !end ? NFS3ERR_TOOSMALL : NFS3_OK;
}

nfs3_status serve_readdir(struct request *request)
{
    const nfs3_readdir_arguments *arguments = &request->arguments.readdir;
    struct listing listing = {.names_room = SIZE_MAX};
    return list(request, &listing, arguments->cookie, arguments->reply_limit);
}

/* A names limit of 0 could never be met, so it is taken as none. */
nfs3_status serve_readdirplus(struct request *request)
{
    const nfs3_readdirplus_arguments *arguments = &request->arguments.readdirplus;
    struct listing listing = {
        .with_details = true,
        .names_room = arguments->names_limit == 0 ? SIZE_MAX : arguments->names_limit,
    };
    return list(request, &listing, arguments->cookie, arguments->reply_limit);
}
