#include "replica/mail/told.h"

#include "replica/tree/change.h"

static uint64_t record_id(uint64_t topic)
{
    return record_derive_id(topic, RECORD_TOLD, "told");
}

/* Members learn that an address was told, but not the address. */
static uint64_t hash_address(const char *address)
{
    g_autofree char *folded = g_ascii_strdown(address, -1);
    return record_derive_id(0, 0, folded);
}

struct record *told_read(struct replica *replica, uint64_t topic)
{
    return replica_read_record(replica, record_id(topic));
}

static bool names_user(const struct fact *mark, uint32_t uid)
{
    return uid != TOLD_NO_USER && mark->author.uid == uid;
}

bool told_includes(const struct record *marks, uint32_t uid, const char *address)
{
    if (marks == NULL) {
        return false;
    }
    uint64_t hash = hash_address(address != NULL ? address : "");
    RECORD_EACH (mark, marks, FACT_TOLD) {
        if (names_user(mark, uid) || (address != NULL && mark->lineage == hash)) {
            return true;
        }
    }
    return false;
}

bool told_already(struct site *site, const struct letter *letter)
{
    site_begin(site, STORE_READ);
    struct replica *replica = site_replica(site, letter->volume);
    struct record *marks = replica != NULL ? told_read(replica, letter->topic) : NULL;
    site_leave(site, NULL);
    bool is_told = told_includes(marks, letter->uid, letter->address);
    record_free(marks);
    return is_told;
}

GPtrArray *told_load_letters(struct site *site)
{
    site_begin(site, STORE_READ);
    GPtrArray *letters = outbox_list(site->store);
    site_leave(site, NULL);
    return letters;
}

static void update_marks(struct replica *replica, const struct letter *letter)
{
    struct editor editor = replica_editor(replica, letter->uid);
    struct record *marks = tree_edit(replica, record_id(letter->topic), RECORD_TOLD);
    guint before = marks->facts->len;
    bool is_notice = letter->kind != LETTER_CONFLICT;
    if (is_notice && letter->is_obsolete) {
        record_drop_kind(marks, FACT_TOLD);
    } else if (!told_includes(marks, letter->uid, is_notice ? letter->address : NULL)) {
        edit_add(&editor, marks,
                 &(struct fact){
                     .kind = FACT_TOLD,
                     .author = editor.author,
                     .value = letter->topic,
                     .lineage = hash_address(letter->address != NULL ? letter->address : ""),
                 });
    }
    if (marks->facts->len != before) {
        tree_put(replica, marks);
    } else {
        record_free(marks);
    }
}

bool told_save_letters(struct site *site, struct letter *const *letters, size_t count,
                       GError **error)
{
    site_enter(site);
    for (size_t index = 0; index < count; index++) {
        const struct letter *letter = letters[index];
        struct replica *replica = site_replica(site, letter->volume);
        if (replica != NULL && letter->state == LETTER_DONE) {
            update_marks(replica, letter);
        }
        if (letter->is_obsolete) {
            outbox_delete(site->store, letter->id);
        } else {
            outbox_put(site->store, letter);
        }
    }
    return site_leave_durably(site, true, error);
}
