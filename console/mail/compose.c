#include "console/mail/compose.h"

#include "console/mail/wording.h"
#include "replica/mail/told.h"

#define IN_FULL_MAX 5

/* Servers limit the size of a message. */
#define LISTED_MAX 1000

struct digest {
    GPtrArray *accounts;
    guint count;         /* with those that are not listed */
    GHashTable *readers; /* uids */
    GPtrArray *letters;  /* that the message stands for */
};

/* `letters` are those of one conflict. */
static void add_conflict(struct digest *digest, struct site *site, struct letter **letters,
                         guint count)
{
    bool is_listed = digest->count < LISTED_MAX;
    g_autoptr(GArray) readers = g_array_new(FALSE, FALSE, sizeof(uint32_t));
    for (guint index = 0; index < count; index++) {
        if (is_listed && told_already(site, letters[index])) {
            return;
        }
        g_array_append_val(readers, letters[index]->uid);
    }
    if (is_listed) {
        struct case_account *account =
            cases_account(site, letters[0]->volume, letters[0]->topic, readers);
        if (account == NULL) {
            return;
        }
        g_ptr_array_add(digest->accounts, account);
    }
    digest->count++;
    for (guint index = 0; index < count; index++) {
        g_ptr_array_add(digest->letters, letters[index]);
        g_hash_table_add(digest->readers, GUINT_TO_POINTER(letters[index]->uid));
    }
}

static void add_conflicts(struct digest *digest, struct site *site, struct batch *batch)
{
    batch_sort(batch);
    struct letter **letters = (struct letter **)batch->letters->pdata;
    for (guint start = 0, end = 1; start < batch->letters->len; end++) {
        if (end == batch->letters->len || letters[end]->topic != letters[start]->topic ||
            letters[end]->volume != letters[start]->volume) {
            add_conflict(digest, site, letters + start, end - start);
            start = end;
        }
    }
}

static int compare_places(const void *left_pointer, const void *right_pointer)
{
    const struct case_account *left = *(struct case_account *const *)left_pointer;
    const struct case_account *right = *(struct case_account *const *)right_pointer;
    int order = strcmp(left->volume, right->volume);
    return order != 0 ? order : strcmp(left->path, right->path);
}

static char *make_subject(const struct digest *digest)
{
    const struct case_account *first = digest->accounts->pdata[0];
    const struct case_account *last = digest->accounts->pdata[digest->accounts->len - 1];
    if (digest->count == 1) {
        g_autofree char *place = wording_place(first);
        return g_strconcat("Conflict in ", place, NULL);
    }
    bool has_one_volume = strcmp(first->volume, last->volume) == 0 && digest->count <= LISTED_MAX;
    return g_strdup_printf("%u conflicts%s%s", digest->count, has_one_volume ? " in " : "",
                           has_one_volume ? first->volume : "");
}

static void add_accounts(const struct wording *wording, const struct digest *digest)
{
    if (digest->count > 1) {
        g_string_append_printf(wording->text,
                               "%u conflicts wait for your decision. Nothing is lost, and work can "
                               "go on.\nSettle each with one of its commands, at any site, or "
                               "many at once in the\nconsole:\n\n  %s#/conflicts\n",
                               digest->count, wording->console_url);
    }
    for (guint index = 0; index < digest->accounts->len; index++) {
        if (digest->count > IN_FULL_MAX) {
            g_string_append_c(wording->text, '\n');
            wording_in_brief(wording, digest->accounts->pdata[index]);
        } else {
            g_string_append(wording->text, digest->count > 1 ? "\n----------\n\n" : "");
            wording_in_full(wording, digest->accounts->pdata[index]);
        }
    }
    if (digest->count > LISTED_MAX) {
        g_string_append_printf(wording->text, "\n`banyan conflicts` lists the other %u.\n",
                               digest->count - LISTED_MAX);
    }
}

static void add_reason(const struct composer *composer, GString *text, GHashTable *readers)
{
    g_string_append_printf(text, "\n-- \nBanyan at site %s. You are told of each conflict once.\n",
                           site_name(composer->site));
    g_autoptr(GList) uids = g_hash_table_get_keys(readers);
    for (const GList *link = uids; link != NULL; link = link->next) {
        uint32_t uid = GPOINTER_TO_UINT(link->data);
        g_autofree char *user = wording_user(composer->site, uid);
        g_autofree char *own = mail_settings_address(composer->settings, composer->site, uid);
        g_string_append_printf(text, "This is for %s, as an owner or writer%s.\n", user,
                               own != NULL ? "" : ", who has no address");
    }
}

static bool compose_conflicts(const struct composer *composer, struct batch *batch,
                              struct message *message)
{
    g_autoptr(GPtrArray) accounts =
        g_ptr_array_new_with_free_func((GDestroyNotify)case_account_free);
    g_autoptr(GHashTable) readers = g_hash_table_new(NULL, NULL);
    struct digest digest = {accounts, 0, readers, g_ptr_array_new()};
    add_conflicts(&digest, composer->site, batch);
    g_ptr_array_unref(batch->letters);
    batch->letters = digest.letters;
    if (digest.count == 0) {
        return false;
    }
    g_ptr_array_sort(accounts, compare_places);
    struct wording wording = {g_string_new(NULL), composer->site, composer->console_url};
    add_accounts(&wording, &digest);
    add_reason(composer, wording.text, readers);
    message->subject = make_subject(&digest);
    message->body = g_string_free(wording.text, FALSE);
    for (guint index = 0; index < batch->letters->len; index++) {
        message->id += ((const struct letter *)batch->letters->pdata[index])->id;
    }
    return true;
}

bool compose_batch(const struct composer *composer, struct batch *batch, struct message *message)
{
    const struct letter *first = batch->first;
    *message = (struct message){first->address, record_derive_id(0, 0, first->address), NULL, NULL};
    if (first->kind == LETTER_CONFLICT) {
        return compose_conflicts(composer, batch, message);
    }
    message->id += first->id + (uint64_t)first->since;
    message->subject = g_strdup(first->title);
    message->body =
        g_strdup_printf("%s\n`banyan status` and the console show how things stand now:\n\n  %s\n\n"
                        "-- \nBanyan at site %s. You are told of this once, as mail.admin.\n",
                        first->text, composer->console_url, site_name(composer->site));
    return true;
}

struct message compose_test(const struct composer *composer, const char *address)
{
    const char *name = site_name(composer->site);
    return (struct message){
        address, environment_random_id(&environment_system),
        g_strdup_printf("Test message from site %s", name),
        g_strdup_printf("Banyan at site %s can send mail to this address.\n\n"
                        "Messages about conflicts will link to its console:\n\n  %s\n",
                        name, composer->console_url)};
}
