/* READDIR and READDIRPLUS: size limits, and cookies that outlast every change. */
#include "tests/nfs/steps.h"

#define FILES 600
#define REPLY_HEADER_SIZE 24

struct reader {
    struct raw *raw;
    nfs_fh3 directory;
    cookie3 cookie;
    bool eof;
    GHashTable *seen;
    GPtrArray *page; /* the names of the latest reply */
};

static struct reader new_reader(struct raw *raw, nfs_fh3 directory)
{
    return (struct reader){
        .raw = raw,
        .directory = directory,
        .seen = scratch_keep(g_hash_table_new(g_str_hash, g_str_equal),
                             (GDestroyNotify)g_hash_table_unref),
        .page = scratch_keep(g_ptr_array_new(), (GDestroyNotify)g_ptr_array_unref),
    };
}

static void note_entry(struct reader *reader, char *name, cookie3 cookie)
{
    if (!g_hash_table_add(reader->seen, name)) {
        test_fail("%s was listed twice", name);
    }
    assert_in_range(cookie, 1, INT32_MAX);
    reader->cookie = cookie;
    g_ptr_array_add(reader->page, name);
}

/* Entries are copied out because libnfs does not align them. The verifier is a made-up one. */
static void read_page(struct reader *reader, uint32_t limit)
{
    GByteArray *reply = raw_exchange(reader->raw, PACK(reader->raw, READDIR, reader->directory,
                                                       reader->cookie, "unknown", limit));
    assert_in_range(reply->len - REPLY_HEADER_SIZE, 1, limit);
    const READDIR3res *result = raw_succeeded(DECODE(READDIR, reply), G_STRLOC);
    g_ptr_array_set_size(reader->page, 0);
    entry3 entry;
    for (const void *next = result->READDIR3res_u.resok.reply.entries; next != NULL;
         next = entry.nextentry) {
        memcpy(&entry, next, sizeof entry);
        note_entry(reader, entry.name, entry.cookie);
    }
    reader->eof = result->READDIR3res_u.resok.reply.eof;
}

static void read_page_with_details(struct reader *reader, uint32_t names_limit, uint32_t limit)
{
    struct raw *raw = reader->raw;
    GByteArray *reply = raw_exchange(
        raw, PACK(raw, READDIRPLUS, reader->directory, reader->cookie, "", names_limit, limit));
    assert_in_range(reply->len - REPLY_HEADER_SIZE, 1, limit);
    const READDIRPLUS3res *result = raw_succeeded(DECODE(READDIRPLUS, reply), G_STRLOC);
    g_ptr_array_set_size(reader->page, 0);
    size_t names_size = 0;
    entryplus3 entry;
    for (const void *next = result->READDIRPLUS3res_u.resok.reply.entries; next != NULL;
         next = entry.nextentry) {
        memcpy(&entry, next, sizeof entry);
        note_entry(reader, entry.name, entry.cookie);
        names_size += 20 + strlen(entry.name);
        assert_int_equal(after(entry.name_attributes).fileid, entry.fileid);
        assert_true(
            same_handle(handle_of(entry.name_handle), look_up(raw, reader->directory, entry.name)));
    }
    assert_in_range(names_size, 0, names_limit);
    reader->eof = result->READDIRPLUS3res_u.resok.reply.eof;
}

static void assert_saw_all_files(const struct reader *reader)
{
    for (unsigned index = 0; index < FILES; index++) {
        assert_true(g_hash_table_contains(reader->seen, scratch_printf("f%u", index)));
    }
}

static void both_procedures_share_cookies_and_respect_limits(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    make_files(home.raw, home.root, "f", FILES);
    struct reader reader = new_reader(home.raw, home.root);
    for (uint32_t round = 0; !reader.eof; round++) {
        if (round % 3 == 0) {
            read_page(&reader, 200 + 7 * round);
        } else if (round % 3 == 1) {
            read_page_with_details(&reader, 100 + round, 65536);
        } else {
            read_page_with_details(&reader, 65536, 500 + 7 * round);
        }
    }
    assert_saw_all_files(&reader);
    assert_true(g_hash_table_contains(reader.seen, ".") &&
                g_hash_table_contains(reader.seen, ".."));
    assert_int_equal(g_hash_table_size(reader.seen), FILES + 2);

    read_page(&reader, 4096);
    assert_true(reader.eof && reader.page->len == 0);
    reader.cookie = UINT64_MAX;
    read_page(&reader, 4096);
    assert_true(reader.eof && reader.page->len == 0);

    struct reader greedy = new_reader(home.raw, home.root);
    read_page(&greedy, UINT32_MAX);
    assert_true(greedy.eof);

    assert_status(NFS3ERR_TOOSMALL, home.raw, READDIR, home.root, .count = 0);
    assert_status(NFS3ERR_TOOSMALL, home.raw, READDIR, home.root, .count = 120);
    assert_status(NFS3ERR_TOOSMALL, home.raw, READDIRPLUS, home.root, .dircount = 8,
                  .maxcount = 4096);
    assert_status(NFS3ERR_NOTDIR, home.raw, READDIR, look_up(home.raw, home.root, "f0"),
                  .count = 4096);
}

static void a_listing_goes_on_while_its_entries_are_removed(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 directory = make_directory(home.raw, home.root, "d", 0755);
    make_files(home.raw, directory, "f", FILES);
    struct reader reader = new_reader(home.raw, directory);
    while (!reader.eof) {
        read_page(&reader, 2048);
        for (guint index = 0; index < reader.page->len; index++) {
            raw_send(home.raw, PACK(home.raw, REMOVE, {directory, reader.page->pdata[index]}));
        }
        for (guint index = 0; index < reader.page->len; index++) {
            raw_receive(home.raw);
        }
    }
    assert_saw_all_files(&reader);
    assert_done(home.raw, RMDIR, {home.root, "d"});
}

static void cookies_outlast_new_names_and_a_crash(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    make_files(home.raw, home.root, "f", FILES);
    struct reader reader = new_reader(home.raw, home.root);
    for (unsigned round = 0; !reader.eof; round++) {
        read_page(&reader, 2048);
        make_files(home.raw, home.root, scratch_printf("%c%u-", "az"[round % 2], round), 5);
        /* A save by rename must not bring a name that was listed round again. */
        const char *listed = reader.page->pdata[reader.page->len - 1];
        make_file(home.raw, home.root, "saved", 0644);
        assert_done(home.raw, RENAME, {home.root, "saved"}, {home.root, (char *)listed});
        if (round == 3) {
            daemon_kill(home.daemon);
            serve_again(&home);
            reader.raw = home.raw;
        }
    }
    assert_saw_all_files(&reader);
}

static void a_directory_that_cannot_be_searched_gives_names_alone(void **state G_GNUC_UNUSED)
{
    struct served home = serve_home(NULL);
    nfs_fh3 directory = make_directory(home.raw, home.root, "d", 0744);
    make_file(home.raw, directory, "secret", 0644);
    act_as(home.raw, 7, 7);
    const READDIRPLUS3resok *result =
        OK(home.raw, READDIRPLUS, directory, .dircount = 4096, .maxcount = 4096);
    entryplus3 entry = {0};
    for (const void *next = result->reply.entries; next != NULL; next = entry.nextentry) {
        memcpy(&entry, next, sizeof entry);
    }
    assert_string_equal(entry.name, "secret");
    assert_false(entry.name_attributes.attributes_follow || entry.name_handle.handle_follows);
}

static void history_has_small_cookies_where_fileids_are_small(void **state G_GNUC_UNUSED)
{
    enum {
        NAMES = 12
    };
    struct served home = serve_home(NULL);
    struct raw *raw = home.raw;
    for (int index = 0; index < NAMES; index++) {
        char *name = scratch_printf("gone%d", index);
        write_text(raw, make_file(raw, home.root, name, 0644), 0, name);
    }
    banyan_ok(home.daemon, "sync");
    for (int index = 0; index < NAMES; index++) {
        assert_done(raw, REMOVE, {home.root, scratch_printf("gone%d", index)});
    }
    banyan_ok(home.daemon, "volume", "set", "home", "--exports", "loopback(small_fileids)");
    nfs_fh3 history = look_up(raw, look_up(raw, home.root, ".banyan"), "history");
    struct reader names = new_reader(raw, history);
    while (!names.eof) {
        read_page(&names, 200);
    }
    assert_int_equal(g_hash_table_size(names.seen), NAMES + 2);
    struct reader again = new_reader(raw, history);
    read_page(&again, 4096);
    assert_int_equal(again.cookie, names.cookie);
    struct reader versions = new_reader(raw, look_up(raw, history, "gone0"));
    read_page(&versions, 4096);
    assert_int_equal(g_hash_table_size(versions.seen), 3);
    assert_status(NFS3ERR_BAD_COOKIE, raw, READDIR, history, INT32_MAX, "", 4096);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        harness_test(both_procedures_share_cookies_and_respect_limits),
        harness_test(a_listing_goes_on_while_its_entries_are_removed),
        harness_test(cookies_outlast_new_names_and_a_crash),
        harness_test(a_directory_that_cannot_be_searched_gives_names_alone),
        harness_test(history_has_small_cookies_where_fileids_are_small),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
