/* Why a link is down. */
#include "cli/doctor/doctor.h"

#include <unistd.h>

/* What to do about the daemon's last trouble with a link, by a part of its text. */
struct remedy {
    const char *trouble;
    const char *step;
};

static const struct remedy remedies[] = {
    {"refuses this site's key",
     "this data directory is older than a key rotation, or someone else has used its key. Have a "
     "peer forget this site, run `banyan key reset --force` here, and join again"},
    {"key that has been replaced", "run `banyan doctor` there"},
    {"another site answers", "check peer.advertise there; if it was set up afresh or has reset its "
                             "key, forget it here and invite it again"},
    {"another version", "`banyan --version` shows which that is"},
    {"cannot accept this site's new key", "the link then returns by itself"},
    {"no answer while", "something else may listen at that port; check peer.advertise there"},
    {"share no volume", "run `banyan doctor` there"},
    {"", "it may be offline, or have paused this site; run `banyan doctor` there"},
};

static const char *remedy_for(const char *trouble)
{
    const struct remedy *remedy = remedies;
    while (strstr(trouble, remedy->trouble) == NULL) {
        remedy++;
    }
    return remedy->step;
}

/* Returns NULL if it takes a connection, and otherwise why not. */
static void *probe(void *address)
{
    g_autoptr(GError) error = NULL;
    int connection = doctor_connect(address, &error);
    if (connection < 0) {
        return g_strdup(error->message);
    }
    close(connection);
    return NULL;
}

/* All at once, since each may take seconds. Returns whether any takes a connection. */
static bool probe_all(const json_t *addresses, GString *failures)
{
    size_t count = json_array_size(addresses);
    g_autoptr(GPtrArray) threads = g_ptr_array_new();
    for (size_t index = 0; index < count; index++) {
        const char *address = json_string_value(json_array_get(addresses, index));
        g_ptr_array_add(threads, g_thread_new("probe", probe, (void *)address));
    }
    bool answers = false;
    for (size_t index = 0; index < count; index++) {
        g_autofree char *failure = g_thread_join(threads->pdata[index]);
        answers |= failure == NULL;
        if (failure != NULL) {
            g_string_append_printf(failures, "%s. ", failure);
        }
    }
    return answers;
}

static void explain_absence(struct checkup *checkup, const char *subject, const json_t *peer)
{
    const char *trouble = wire_text(peer, "problem");
    g_autoptr(GString) failures = g_string_new(NULL);
    if (trouble != NULL && strstr(trouble, "its schedule") != NULL) {
        doctor_report(checkup, FINDING_NOTE, subject, "%s; `banyan peer list` there shows it",
                      trouble);
    } else if (!probe_all(json_object_get(peer, "addresses"), failures)) {
        const json_t *addresses = json_object_get(checkup->status, "addresses");
        doctor_report(checkup, FINDING_PROBLEM, subject,
                      "%sIf it is behind NAT it must dial this site, which listens on %s; run "
                      "`banyan doctor` there",
                      failures->str, wire_text(addresses, "peer"));
    } else if (trouble == NULL || strstr(trouble, g_strerror(ECONNREFUSED)) != NULL) {
        doctor_report(checkup, FINDING_PROBLEM, subject,
                      "it answers now, but has no link yet; `banyan sync` dials it at once");
    } else {
        doctor_report(checkup, FINDING_PROBLEM, subject, "its port answers, but %s; %s", trouble,
                      remedy_for(trouble));
    }
}

static void check_peer(struct checkup *checkup, const json_t *peer)
{
    const char *name = wire_text(peer, "name");
    const char *trouble = wire_text(peer, "problem");
    g_autofree char *subject = g_strconcat("peer ", name, NULL);
    if (wire_flag(peer, "paused")) {
        doctor_report(checkup, FINDING_NOTE, subject, "it is paused until `banyan peer resume %s`",
                      name);
    } else if (wire_flag(peer, "off_schedule")) {
        doctor_report(checkup, FINDING_NOTE, subject,
                      "it is outside its schedule, %s; `banyan peer set %s --schedule always` "
                      "lifts that",
                      wire_text(peer, "schedule"), name);
    } else if (trouble != NULL && (wire_flag(peer, "connected") || strstr(trouble, "invit"))) {
        doctor_report(checkup, FINDING_PROBLEM, subject, "%s", trouble);
    } else if (wire_flag(peer, "connected")) {
        doctor_report(checkup, FINDING_OK, subject, "linked, with a backlog of %" G_GINT64_FORMAT,
                      wire_number(peer, "backlog"));
    } else {
        explain_absence(checkup, subject, peer);
    }
}

void doctor_check_peers(struct checkup *checkup)
{
    if (!wire_flag(checkup->status, "online")) {
        doctor_report(checkup, FINDING_NOTE, "peers", "this site is offline until `banyan online`");
        return;
    }
    size_t index = 0;
    json_t *peer = NULL;
    json_array_foreach (json_object_get(checkup->status, "peers"), index, peer) {
        check_peer(checkup, peer);
    }
}
