#include "cli/status.h"

#include "cli/commands.h"
#include "cli/output.h"

/* A daemon that is stopped or stuck does not count as serving. */
#define PATIENCE_SECONDS 60

static const char *state_of(const json_t *peer)
{
    if (wire_flag(peer, "paused")) {
        return "paused";
    }
    if (wire_flag(peer, "off_schedule")) {
        return "outside schedule";
    }
    return wire_flag(peer, "connected") ? "connected" : "not connected";
}

static void add_limit(GString *terms, const char *verb, int64_t rate)
{
    g_autofree char *size = spell_size(rate);
    if (rate > 0) {
        g_string_append_printf(terms, "; this site %s at most %s/s", verb, size);
    }
}

static void present_peer_notes(const json_t *peer)
{
    g_autoptr(GString) terms = g_string_new(NULL);
    add_limit(terms, "sends", wire_number(peer, "send_limit"));
    add_limit(terms, "receives", wire_number(peer, "receive_limit"));
    if (wire_text(peer, "schedule") != NULL) {
        g_string_append_printf(terms, "; the schedule is %s", wire_text(peer, "schedule"));
    }
    if (terms->len > 0) {
        output_line("%s:%s", wire_text(peer, "name"), terms->str + 1);
    }
    if (json_string_length(json_object_get(peer, "problem")) > 0) {
        output_line("%s: %s", wire_text(peer, "name"), wire_text(peer, "problem"));
    }
}

void status_present_peers(json_t *peers)
{
    if (json_array_size(peers) == 0) {
        output_line("No peers. `banyan invite VOL` makes a token for another site to join with.");
        return;
    }
    struct table *table = table_new("", "PEER\tSTATE\tBACKLOG\tVOLUMES\tADDRESSES");
    size_t index = 0;
    json_t *peer = NULL;
    json_array_foreach (peers, index, peer) {
        table_row(table);
        table_text(table, wire_text(peer, "name"));
        table_text(table, state_of(peer));
        table_number(table, wire_number(peer, "backlog"));
        table_take(table, spell_list(json_object_get(peer, "volumes")));
        table_take(table, spell_list(json_object_get(peer, "addresses")));
    }
    table_print(table);
    json_array_foreach (peers, index, peer) {
        present_peer_notes(peer);
    }
}

static void present_volume_notes(const json_t *volume)
{
    const char *name = wire_text(volume, "name");
    const json_t *awaited = json_object_get(volume, "collection_waits_for");
    if (wire_number(volume, "open_conflicts") > 0) {
        output_line("%s: `banyan conflicts %s` lists what waits for a decision", name, name);
    }
    if (json_array_size(awaited) > 0) {
        g_autofree char *sites = spell_list(awaited);
        output_line("%s: the collection of tombstones waits for %s", name, sites);
    }
}

static void present_volumes(json_t *volumes)
{
    if (json_array_size(volumes) == 0) {
        output_line(
            "No volumes. Make one with `banyan volume create VOL`, or `banyan join TOKEN`.");
        return;
    }
    struct table *table =
        table_new("", "VOLUME\tOBJECTS\tSTORED\tHISTORY\tTOMBSTONES\tCONFLICTS\tMEMBERS");
    size_t index = 0;
    json_t *volume = NULL;
    json_array_foreach (volumes, index, volume) {
        table_row(table);
        table_text(table, wire_text(volume, "name"));
        table_number(table, wire_number(volume, "objects"));
        table_take(table, spell_size(wire_number(volume, "stored_bytes")));
        table_take(table, spell_size(wire_number(volume, "history_bytes")));
        table_number(table, wire_number(volume, "tombstones"));
        table_number(table, wire_number(volume, "open_conflicts"));
        table_take(table, spell_list(json_object_get(volume, "members")));
    }
    table_print(table);
    json_array_foreach (volumes, index, volume) {
        present_volume_notes(volume);
    }
}

static void present_status(json_t *status)
{
    const json_t *addresses = json_object_get(status, "addresses");
    output_line("Site %s is %s. NFS is on %s, and peers connect to %s.", wire_text(status, "site"),
                wire_flag(status, "online") ? "online" : "offline until `banyan online`",
                wire_text(addresses, "nfs"), wire_text(addresses, "peer"));
    size_t index = 0;
    json_t *alert = NULL;
    json_array_foreach (json_object_get(status, "alerts"), index, alert) {
        output_line("Attention: %s", json_string_value(alert));
    }
    putchar('\n');
    present_volumes(json_object_get(status, "volumes"));
    putchar('\n');
    status_present_peers(json_object_get(status, "peers"));
}

bool command_status(const struct invocation *invocation, GError **error)
{
    struct api_request request = {.route = "status", .patience = PATIENCE_SECONDS};
    return api_present(invocation, api_call(invocation->directory, &request, error),
                       present_status);
}
