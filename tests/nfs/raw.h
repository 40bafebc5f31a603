/*
 * An RPC client that leaves every byte to the test. Arguments and results go through libnfs's
 * codecs, which share nothing with the server's. All that it returns lasts until the test ends.
 */
#ifndef BANYAN_TESTS_NFS_RAW_H
#define BANYAN_TESTS_NFS_RAW_H

#include "base/address.h"
#include "tests/support/harness.h"

#include <nfsc/libnfs-raw-mount.h>
#include <nfsc/libnfs-raw-nfs.h>

#define MEBIBYTE (UINT32_C(1) << 20)
#define LAST_FRAGMENT UINT32_C(0x80000000)

/* A test may change any field but the socket between calls. */
struct raw {
    int socket;
    uint32_t xid; /* of the latest call that was packed */
    uint32_t flavor;
    uint32_t uid;
    uint32_t gid;
    uint32_t group_count;
    uint32_t groups[32];
};

/* A connection to 127.0.0.1, whose calls claim to be root's. */
struct raw *raw_connect(int port);

/* From and to numeric addresses of this machine. `source` may be NULL. */
struct raw *raw_connect_between(const char *source, const char *host, int port);

void raw_close(struct raw *raw);

/* A call without its record mark. `codec` may be NULL for no arguments. */
GByteArray *raw_pack(struct raw *raw, uint32_t program, uint32_t version, uint32_t procedure,
                     zdrproc_t codec, void *arguments);

void raw_put_word(GByteArray *record, uint32_t word);
void raw_set_word(GByteArray *record, size_t index, uint32_t word);
uint32_t raw_word(const GByteArray *record, size_t index);

void raw_send_bytes(struct raw *raw, const void *bytes, size_t length);
void raw_send(struct raw *raw, const GByteArray *record);

/* The next reply, which must be one fragment; NULL if the server closes the connection. */
GByteArray *raw_try_receive(struct raw *raw);
GByteArray *raw_receive(struct raw *raw);

/* Sends the call, and returns the next reply, which must be the one to it. */
GByteArray *raw_exchange(struct raw *raw, const GByteArray *record);

/* Whether the server has sent anything that is not read yet. */
bool raw_has_input(const struct raw *raw);

/* The reply must be a successful RPC, and `codec` must use up exactly the rest of it. */
void *raw_decode(const GByteArray *reply, zdrproc_t codec, size_t size);

/* The same for what follows the first `words` of any record. */
void *raw_decode_from(const GByteArray *record, size_t words, zdrproc_t codec, size_t size);

/* A UDP socket that is bound to a numeric address, and the next datagram that reaches it. */
int raw_datagram_socket(const char *host, int port);
GByteArray *raw_receive_datagram(int socket, struct address *sender);

/* Returns `result` if the status that it starts with is 0, and fails the test otherwise. */
void *raw_succeeded(void *result, const char *where);

#define ZDR_CODEC(type) ((zdrproc_t)(void (*)(void))zdr_##type)

/* PACK(raw, LOOKUP, {directory, "name"}) takes the initializer of a LOOKUP3args. */
#define PACK(raw, NAME, ...)                                                                       \
    raw_pack((raw), NFS_PROGRAM, NFS_V3, NFS3_##NAME, ZDR_CODEC(NAME##3args),                      \
             &(NAME##3args){__VA_ARGS__})
#define DECODE(NAME, reply)                                                                        \
    ((NAME##3res *)raw_decode((reply), ZDR_CODEC(NAME##3res), sizeof(NAME##3res)))

/* These make the call and give its whole result; its status; or, as it must succeed, its resok. */
#define ASK(raw, NAME, ...) DECODE(NAME, raw_exchange((raw), PACK((raw), NAME, __VA_ARGS__)))
#define STATUS(raw, NAME, ...) (ASK((raw), NAME, __VA_ARGS__)->status)
#define OK(raw, NAME, ...)                                                                         \
    (&(((NAME##3res *)raw_succeeded(ASK((raw), NAME, __VA_ARGS__), G_STRLOC))->NAME##3res_u).resok)

#define assert_status(expected, raw, NAME, ...)                                                    \
    assert_int_equal(STATUS((raw), NAME, __VA_ARGS__), (expected))
#define assert_done(raw, NAME, ...) assert_status(NFS3_OK, (raw), NAME, __VA_ARGS__)

#endif
