#include "console/mail/notices.h"

#include "base/quantity.h"
#include "console/wire.h"
#include "replica/mail/mishaps.h"
#include "replica/mail/told.h"
#include "replica/sync/sync.h"

/* A trouble that comes and goes, or that a restart makes the site forget, is still the same one. */
#define QUIET_TIME DAY
#define SEEN_PRECISION HOUR

/* In the texts, SITE stands for the name of the site that it is about. */
static const struct {
    const char *topic;
    enum letter_kind kind;
    bool has_marks; /* another site may give the same notice */
    const char *title;
    const char *text;
} notices[MISHAP_KINDS] = {
    [MISHAP_FULL_DISK] = {"disk", LETTER_OWN_NOTICE, false,
                          "The disk of site SITE is full or failing",
                          "Site SITE could not store a change: the disk of its data directory is\n"
                          "full, or cannot be written. What it has stored is safe, but clients\n"
                          "get errors and it falls behind its peers.\n\n"
                          "Remove files, lower history.max_size, or give the disk more room.\n"},
    [MISHAP_DAMAGE] = {"damage", LETTER_OWN_NOTICE, false, "Site SITE found corrupt data",
                       "Site SITE found stored data that is corrupt. It never serves or passes on\n"
                       "such data, and replaces it as soon as a peer has a good copy, which may\n"
                       "have happened already.\n\n"
                       "Check the disk, then run this there:\n\n"
                       "  banyan fsck --repair\n"},
    [MISHAP_COPY] = {"clone", LETTER_OWN_NOTICE, true,
                     "Site SITE runs from a clone of its data directory",
                     "The data directory of site SITE was copied or restored. No write is lost.\n"
                     "If you moved or restored it on purpose, there is nothing to do.\n\n"
                     "If the original runs as well, run `banyan sync` at both, stop one, and\n"
                     "join its machine as a new site.\n"},
    [MISHAP_TWIN] = {"clone", LETTER_SHARED_NOTICE, true, "Site SITE has a clone",
                     "Two daemons are running as site SITE. No write is lost.\n\n"
                     "Run `banyan sync` at both, stop one, and join its machine as a new site.\n"},
    [MISHAP_ABSENCE] =
        {"absence", LETTER_SHARED_NOTICE, true, "Site SITE has been away too long",
         "Site SITE has not been in touch for longer than mail.peer_away. Its\n"
         "changes are not here, and removed files cannot be collected without it.\n\n"
         "Bring it back online or, if it is gone for good, run:\n\n"
         "  banyan peer forget SITE\n"},
};

GArray *notices_look(struct site *site, struct sync *sync, const struct mail_settings *settings)
{
    GArray *mishaps = mishaps_collect(site);
    json_auto_t *peers = sync != NULL ? sync_peers(sync) : NULL;
    size_t index = 0;
    json_t *peer = NULL;
    json_array_foreach (peers, index, peer) {
        int64_t last_seen = 0;
        if (wire_text(peer, "last_seen") != NULL) {
            quantity_time(wire_text(peer, "last_seen"), &last_seen);
        }
        if (!wire_flag(peer, "connected")) {
            mishaps_check_absence(mishaps, site, g_ascii_strtoull(wire_text(peer, "id"), NULL, 16),
                                  last_seen, settings->peer_away);
        }
    }
    return mishaps;
}

static GString *fill_in(const char *pattern, const struct mishap *mishap)
{
    GString *text = g_string_new(pattern);
    g_string_replace(text, "SITE", mishap->name, 0);
    return text;
}

static struct letter *add_notice(struct mail_queue *queue, const struct mail_settings *settings,
                                 const struct mishap *mishap)
{
    g_autoptr(GString) title = fill_in(notices[mishap->kind].title, mishap);
    g_autoptr(GString) text = fill_in(notices[mishap->kind].text, mishap);
    if (mishap->detail != NULL) {
        g_autofree char *detail = message_spell(mishap->detail);
        g_string_append_printf(text, "\nSite %s reports: %s.\n", site_name(queue->site), detail);
    }
    uint64_t volume = notices[mishap->kind].has_marks ? mishap->volume : 0;
    return mail_queue_add(
        queue, &(struct letter){
                   .kind = volume != 0 ? notices[mishap->kind].kind : LETTER_OWN_NOTICE,
                   .volume = volume,
                   .topic = record_derive_id(mishap->site, 0, notices[mishap->kind].topic),
                   .uid = TOLD_NO_USER,
                   .address = settings->admin,
                   .title = title->str,
                   .text = text->str,
               });
}

/* A peer that has come back needs no notice any more, but a disk that was full does. */
static bool is_over(const struct letter *letter, int64_t now)
{
    return letter->state == LETTER_DONE ? now - letter->seen > QUIET_TIME
                                        : letter->kind == LETTER_SHARED_NOTICE;
}

void notices_update(struct mail_queue *queue, const struct mail_settings *settings,
                    const GArray *mishaps, bool is_whole)
{
    int64_t now = environment_wall_time(&environment_system);
    g_autoptr(GHashTable) present = g_hash_table_new(NULL, NULL);
    for (guint index = 0; index < mishaps->len; index++) {
        struct letter *letter =
            add_notice(queue, settings, &g_array_index(mishaps, struct mishap, index));
        g_hash_table_add(present, letter);
        if (now - letter->seen > SEEN_PRECISION) {
            letter->seen = now;
            letter->is_saved = false;
        }
    }
    QUEUE_EACH (letter, queue) {
        if (letter->kind == LETTER_CONFLICT || letter->is_obsolete) {
            continue;
        }
        mail_queue_readdress(letter, settings->admin);
        if (is_whole && !g_hash_table_contains(present, letter) && is_over(letter, now)) {
            mail_queue_discard(letter);
        } else if (letter->state != LETTER_DONE && told_already(queue->site, letter)) {
            mail_queue_finish(letter);
        }
    }
}
