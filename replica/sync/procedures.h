/* The procedures of protocol.x, and who serves each. */
#ifndef BANYAN_REPLICA_SYNC_PROCEDURES_H
#define BANYAN_REPLICA_SYNC_PROCEDURES_H

#include "replica/sync/link.h"

/* Room for the arguments or the result of any procedure. */
union wire_value {
    wire_hello hello;
    wire_join join;
    wire_visit visit;
    wire_joined joined;
    wire_list list;
    wire_page page;
    wire_wanted wanted;
    wire_blocks blocks;
    wire_volume volume;
    wire_pulled pulled;
    wire_settle settle;
    wire_settling settling;
    wire_settled settled;
    wire_audit audit;
    wire_verdict verdict;
    wire_leave leave;
    wire_ask ask;
    wire_answer answer;
    wire_terms terms;
};

/* The result starts as zeros and goes to wire_free, so all that it points to is allocated. */
typedef void procedure_server(struct link *link, const union wire_value *arguments,
                              union wire_value *result);

struct peer_procedure {
    xdrproc_t arguments;
    xdrproc_t result;
    procedure_server *serve;
    bool is_bulk; /* its reply can run to megabytes */
};

/* NULL if there is no such procedure. */
const struct peer_procedure *procedure_find(uint32_t number);

procedure_server greeting_serve_hello;
procedure_server greeting_serve_twin;
procedure_server invite_serve_join;
procedure_server invite_serve_visit;
procedure_server source_serve_list;
procedure_server source_serve_borrow;
procedure_server source_serve_blocks;
procedure_server source_serve_pulled;
procedure_server share_serve_nudge;
procedure_server wave_serve_settle;
procedure_server wave_serve_settled;
procedure_server audit_serve;
procedure_server leave_serve;
procedure_server inquiry_serve_ask;
procedure_server inquiry_serve_answer;
procedure_server terms_serve;

#endif
