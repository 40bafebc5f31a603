/* The portmapper on the wire (RFC 1833). libtirpc's own codecs do not bound their strings. */

const PORTMAP_PROGRAM = 100000;
const PORTMAP_PORT = 111;
const PORTMAP_GET = 3; /* GETPORT in version 2, and GETADDR after it */
const PORTMAP_TEXT_MAX = 128;

typedef string portmap_text<PORTMAP_TEXT_MAX>;

/* Version 2. */
struct portmap_mapping {
    unsigned int number;
    unsigned int edition;
    unsigned int protocol;
    unsigned int port;
};

/* Versions 3 and 4. */
struct portmap_binding {
    unsigned int number;
    unsigned int edition;
    portmap_text network;
    portmap_text address;
    portmap_text owner;
};

struct portmap_transport {
    portmap_text address;
    portmap_text network;
    unsigned int semantics;
    portmap_text family;
    portmap_text protocol;
};
