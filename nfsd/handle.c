#include "nfsd/handle.h"

#include <openssl/evp.h>
#include <string.h>

/* "Bny" and a format number. Clients keep handles for ever, so this layout may never change. */
#define HANDLE_FORMAT 0x426e7901

struct packed_handle {
    uint32_t format;
    uint32_t space;
    uint64_t volume;
    uint64_t id;
    uint64_t tag; /* the first half of the 128-bit SipHash-2-4 of the rest */
};

G_STATIC_ASSERT(sizeof(struct packed_handle) == HANDLE_SIZE);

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

static uint64_t tag_of(const struct exported_volume *volume, const struct packed_handle *packed)
{
    EVP_MAC_CTX *hasher = own_hasher();
    uint64_t hash[2] = {0};
    size_t length = 0;
    if (hasher == NULL || !EVP_MAC_init(hasher, volume->secret, sizeof volume->secret, NULL) ||
        !EVP_MAC_update(hasher, (const uint8_t *)packed, offsetof(struct packed_handle, tag)) ||
        !EVP_MAC_final(hasher, (uint8_t *)hash, &length, sizeof hash)) {
        g_error("OpenSSL has no SipHash; enable its default provider");
    }
    return hash[0];
}

nfs3_handle handle_to_wire(const struct exported_volume *volume, struct handle handle,
                           char storage[HANDLE_SIZE])
{
    struct packed_handle packed = {
        .format = GUINT32_TO_BE(HANDLE_FORMAT),
        .space = GUINT32_TO_BE(handle.space),
        .volume = GUINT64_TO_BE(handle.volume),
        .id = GUINT64_TO_BE(handle.id),
    };
    packed.tag = tag_of(volume, &packed);
    memcpy(storage, &packed, sizeof packed);
    return (nfs3_handle){{HANDLE_SIZE, storage}};
}

nfs3_status handle_from_wire(const struct catalog *catalog, const nfs3_handle *wire,
                             struct handle *handle, const struct exported_volume **volume)
{
    struct packed_handle packed;
    if (wire->bytes.bytes_len != sizeof packed) {
        return NFS3ERR_BADHANDLE;
    }
    memcpy(&packed, wire->bytes.bytes_val, sizeof packed);
    if (GUINT32_FROM_BE(packed.format) != HANDLE_FORMAT) {
        return NFS3ERR_BADHANDLE;
    }
    handle->space = GUINT32_FROM_BE(packed.space);
    handle->volume = GUINT64_FROM_BE(packed.volume);
    handle->id = GUINT64_FROM_BE(packed.id);
    *volume = catalog_find_id(catalog, handle->volume);
    return *volume != NULL && tag_of(*volume, &packed) == packed.tag ? NFS3_OK : NFS3ERR_STALE;
}
