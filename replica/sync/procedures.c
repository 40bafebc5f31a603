#include "replica/sync/procedures.h"

static const struct peer_procedure procedures[] = {
    [WIRE_PING] = {NULL, NULL, NULL, false},
    [WIRE_HELLO] = {CODEC(wire_hello), CODEC(wire_hello), greeting_serve_hello, false},
    [WIRE_JOIN] = {CODEC(wire_join), CODEC(wire_joined), invite_serve_join, false},
    [WIRE_VISIT] = {CODEC(wire_visit), CODEC(wire_joined), invite_serve_visit, false},
    [WIRE_LIST] = {CODEC(wire_list), CODEC(wire_page), source_serve_list, true},
    [WIRE_BLOCKS] = {CODEC(wire_wanted), CODEC(wire_blocks), source_serve_blocks, true},
    [WIRE_NUDGE] = {CODEC(wire_volume), NULL, share_serve_nudge, false},
    [WIRE_PULLED] = {CODEC(wire_pulled), NULL, source_serve_pulled, false},
    [WIRE_SETTLE] = {CODEC(wire_settle), CODEC(wire_settling), wave_serve_settle, false},
    [WIRE_SETTLED] = {CODEC(wire_settled), NULL, wave_serve_settled, false},
    [WIRE_AUDIT] = {CODEC(wire_audit), CODEC(wire_verdict), audit_serve, false},
    [WIRE_LEAVE] = {CODEC(wire_leave), NULL, leave_serve, false},
    [WIRE_TWIN] = {NULL, NULL, greeting_serve_twin, false},
    [WIRE_BORROW] = {CODEC(wire_list), CODEC(wire_page), source_serve_borrow, true},
    [WIRE_ASK] = {CODEC(wire_ask), NULL, inquiry_serve_ask, true},
    [WIRE_ANSWER] = {CODEC(wire_answer), NULL, inquiry_serve_answer, false},
    [WIRE_TERMS] = {CODEC(wire_terms), NULL, terms_serve, false},
};

const struct peer_procedure *procedure_find(uint32_t number)
{
    bool exists =
        number < G_N_ELEMENTS(procedures) && (number == WIRE_PING || procedures[number].serve);
    return exists ? &procedures[number] : NULL;
}
