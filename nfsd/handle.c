#include "nfsd/handle.h"

#include <openssl/evp.h>
#include <string.h>

/* "Bny" and a format number. Clients keep handles for ever, so these layouts may never change. */
#define FORMAT_PLAIN 0x426e7901
#define FORMAT_GRAFTED 0x426e7902

/* A tag follows it: the first half of the 128-bit SipHash-2-4 of all before. */
struct packed_handle {
    uint32_t format;
    uint32_t space;
    uint64_t volume;
    uint64_t id;
    uint64_t mount; /* these two only beyond a graft point */
    uint64_t route;
};

#define TAG_SIZE sizeof(uint64_t)

G_STATIC_ASSERT(sizeof(struct packed_handle) + TAG_SIZE == HANDLE_SIZE);

/* Without the tag. */
static size_t size_of(bool is_grafted)
{
    return is_grafted ? sizeof(struct packed_handle) : offsetof(struct packed_handle, mount);
}

static void free_hasher(void *hasher)
{
    EVP_MAC_CTX_free(hasher);
}

/* Setting one up costs more than a whole call, so each thread keeps its own. */
static EVP_MAC_CTX *own_hasher(void)
{
    static GPrivate kept = G_PRIVATE_INIT(free_hasher);
    EVP_MAC_CTX *hasher = g_private_get(&kept);
    if (hasher == NULL) {
        EVP_MAC *siphash = EVP_MAC_fetch(NULL, "SIPHASH", NULL);
        hasher = siphash == NULL ? NULL : EVP_MAC_CTX_new(siphash);
        EVP_MAC_free(siphash);
        g_private_set(&kept, hasher);
    }
    return hasher;
}

static uint64_t tag_of(const struct exported_volume *volume, const struct packed_handle *packed,
                       size_t size)
{
    EVP_MAC_CTX *hasher = own_hasher();
    uint64_t hash[2] = {0};
    size_t length = 0;
    if (hasher == NULL || !EVP_MAC_init(hasher, volume->secret, sizeof volume->secret, NULL) ||
        !EVP_MAC_update(hasher, (const uint8_t *)packed, size) ||
        !EVP_MAC_final(hasher, (uint8_t *)hash, &length, sizeof hash)) {
        g_error("OpenSSL has no SipHash; enable its default provider");
    }
    return hash[0];
}

nfs3_handle handle_to_wire(const struct exported_volume *volume, struct handle handle,
                           char storage[HANDLE_SIZE])
{
    struct packed_handle packed = {
        .format = GUINT32_TO_BE(handle.route != 0 ? FORMAT_GRAFTED : FORMAT_PLAIN),
        .space = GUINT32_TO_BE(handle.space),
        .volume = GUINT64_TO_BE(handle.volume),
        .id = GUINT64_TO_BE(handle.id),
        .mount = GUINT64_TO_BE(handle.mount),
        .route = GUINT64_TO_BE(handle.route),
    };
    size_t size = size_of(handle.route != 0);
    uint64_t tag = tag_of(volume, &packed, size);
    memcpy(storage, &packed, size);
    memcpy(storage + size, &tag, TAG_SIZE);
    return (nfs3_handle){{(u_int)(size + TAG_SIZE), storage}};
}

nfs3_status handle_from_wire(const struct catalog *catalog, const nfs3_handle *wire,
                             struct handle *handle, const struct exported_volume **volume)
{
    struct packed_handle packed = {0};
    uint64_t tag = 0;
    bool is_grafted = wire->bytes.bytes_len == HANDLE_SIZE;
    size_t size = size_of(is_grafted);
    if (wire->bytes.bytes_len != size + TAG_SIZE) {
        return NFS3ERR_BADHANDLE;
    }
    memcpy(&packed, wire->bytes.bytes_val, size);
    memcpy(&tag, wire->bytes.bytes_val + size, TAG_SIZE);
    /* Without a route, one volume's secret would vouch for the files of another. */
    if (GUINT32_FROM_BE(packed.format) != (is_grafted ? FORMAT_GRAFTED : FORMAT_PLAIN) ||
        is_grafted != (packed.route != 0)) {
        return NFS3ERR_BADHANDLE;
    }
    *handle = (struct handle){
        .volume = GUINT64_FROM_BE(packed.volume),
        .id = GUINT64_FROM_BE(packed.id),
        .space = GUINT32_FROM_BE(packed.space),
        .mount = GUINT64_FROM_BE(packed.mount),
        .route = GUINT64_FROM_BE(packed.route),
    };
    *volume = catalog_find_id(catalog, is_grafted ? handle->mount : handle->volume);
    return *volume != NULL && tag_of(*volume, &packed, size) == tag ? NFS3_OK : NFS3ERR_STALE;
}
