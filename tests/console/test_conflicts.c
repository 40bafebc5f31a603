/* The conflict log and the orphanage through the API. The cases share two sites, and run in order.
 */
#include "tests/console/http.h"

#define MANY 300
#define PNG "\x89PNG\r\n\x1a\nnot much of one"
#define SVG "<svg xmlns='http://www.w3.org/2000/svg'><script>document.title='ran'</script></svg>"

static struct daemon *a;
static struct daemon *b;
static struct nfs_context *at_a;
static struct nfs_context *at_b;

static void meet(void)
{
    api_post(a, "online", "{}");
    api_post(a, "sync", "{}");
}

static void write_both(const char *path)
{
    client_write(at_a, path, scratch_printf("a wrote %s", path));
    client_write(at_b, path, scratch_printf("b wrote %s", path));
}

static void make_common_past(void)
{
    static const char *const directories[] = {"/many", "/old", "/p", "/q", "/m", "/x", "/y"};
    static const char *const files[] = {"/one.dat", "/old/first.dat", "/old/second.dat",
                                        "/old/third.dat"};
    for (size_t index = 0; index < G_N_ELEMENTS(directories); index++) {
        client_mkdir(at_a, directories[index]);
    }
    for (size_t index = 0; index < G_N_ELEMENTS(files); index++) {
        client_write(at_a, files[index], "ancestor");
    }
    meet();
}

static int stage_conflicts(void **state G_GNUC_UNUSED)
{
    a = daemon_new("a");
    b = daemon_new("b");
    daemon_add_arguments(a, "--set", "store.durability=relaxed");
    daemon_add_arguments(b, "--set", "store.durability=relaxed");
    daemon_up(a);
    daemon_up(b);
    daemon_link("home", a, b);
    at_a = client_mount(a, "home");
    at_b = client_mount(b, "home");
    make_common_past();
    api_post(a, "offline", "{}");
    write_both("/one.dat");
    write_both("/U\xcc\x88"
               "BER.dat");
    for (unsigned index = 0; index < MANY; index++) {
        client_symlink(at_a, "from-a", scratch_printf("/many/%03u", index));
        client_symlink(at_b, "from-b", scratch_printf("/many/%03u", index));
    }
    client_remove(at_a, "/old");
    client_write(at_b, "/old/first.dat", "orphan 1");
    client_write(at_b, "/old/second.dat", "orphan 2");
    client_write(at_b, "/old/third.dat", "orphan 3");
    client_rename(at_a, "/m", "/p/m");
    client_rename(at_b, "/m", "/q/m");
    client_rename(at_a, "/x", "/y/x");
    client_rename(at_b, "/y", "/x/y");
    meet();
    return 0;
}

static int64_t total(const char *query)
{
    return json_number_at(api_get(a, "conflicts/search?limit=0&%s", query), "total");
}

static json_t *show(const char *query)
{
    json_t *found = api_get(a, "conflicts/search?%s", query);
    return api_get(a, "conflicts/show?id=%s", json_text_at(found, "conflicts.0.id"));
}

static json_t *side_of(json_t *conflict, const char *site)
{
    json_t *first = json_at(conflict, "versions.0");
    return strcmp(json_text_at(first, "site"), site) == 0 ? first : json_at(conflict, "versions.1");
}

static const char *bytes_of(json_t *version)
{
    const char *route =
        scratch_printf("content?volume=home&hash=%s&size=%d", json_text_at(version, "hash"),
                       (int)json_number_at(version, "size"));
    return api_expect(200, a, route, NULL).body;
}

static struct response settle(int status, json_t *conflict, const char *how)
{
    return api_expect(status, a, "conflicts/resolve",
                      scratch_printf("{'id': '%s', 'revision': '%s', %s}",
                                     json_text_at(conflict, "id"),
                                     json_text_at(conflict, "revision"), how));
}

static void the_log_is_filtered_and_searched(void **state G_GNUC_UNUSED)
{
    assert_int_equal(total("state=open"), MANY + 7);
    assert_int_equal(total("state=resolved"), 0);
    assert_int_equal(total("kind=name&site=b&volume=home&automatic=false"), MANY + 1);
    assert_int_equal(total("kind=remove"), 3);
    assert_int_equal(total("site=c"), 0);
    assert_int_equal(total("automatic=true"), 0);
    assert_int_equal(total("text=MANY/01"), 10);
    assert_int_equal(total("text=%C3%BCber"), 1);
    assert_int_equal(total(scratch_printf("text=%s", json_text_at(show("kind=move"), "id"))), 1);
    api_expect(400, a, "conflicts/search?kind=other", NULL);
    api_expect(400, a, "conflicts/search?state=other", NULL);
    api_expect(400, a, "conflicts/search?limit=501", NULL);
    api_expect(404, a, "conflicts/search?volume=other", NULL);
    api_expect(404, a, "conflicts/show?id=1", NULL);

    client_rename(at_a, "/many", "/plenty");
    assert_int_equal(total("text=plenty/01"), 10);
    client_rename(at_a, "/plenty", "/many");
    assert_int_equal(total("text=plenty"), 0);
}

static void the_pages_are_the_plain_array_backwards(void **state G_GNUC_UNUSED)
{
    json_t *all = api_get(a, "conflicts");
    size_t count = json_array_size(all);
    size_t seen = 0;
    for (size_t offset = 0; offset < count + 128; offset += 128) {
        json_t *page =
            json_at(api_get(a, "conflicts/search?limit=128&offset=%zu", offset), "conflicts");
        for (size_t index = 0; index < json_array_size(page); index++, seen++) {
            assert_string_equal(json_text_at(json_array_get(page, index), "id"),
                                json_text_at(json_array_get(all, count - 1 - seen), "id"));
        }
    }
    assert_int_equal(seen, MANY + 7);
    assert_true(strcmp(json_text_at(all, "0.detected"),
                       json_text_at(json_array_get(all, count - 1), "detected")) <= 0);
}

static void a_conflict_shows_its_versions_and_their_bytes(void **state G_GNUC_UNUSED)
{
    json_t *conflict = show("text=one.dat");
    assert_string_equal(bytes_of(side_of(conflict, "a")), "a wrote /one.dat");
    assert_string_equal(bytes_of(side_of(conflict, "b")), "b wrote /one.dat");
    assert_string_equal(bytes_of(json_at(conflict, "ancestor")), "ancestor");
    assert_true(json_is_true(json_at(side_of(conflict, "a"), "shown")));
    assert_true(json_is_false(json_at(side_of(conflict, "b"), "shown")));
    assert_string_equal(json_text_at(side_of(conflict, "a"), "user"), g_get_user_name());
    assert_string_equal(json_text_at(side_of(show("text=many/"), "b"), "target"), "from-b");
    assert_string_equal(
        bytes_of(json_at(api_get(a, "history?volume=home&path=/old/first.dat"), "0")), "ancestor");
}

static void moves_show_where_from_and_which_holds(void **state G_GNUC_UNUSED)
{
    json_t *move = show("kind=move");
    assert_string_equal(json_text_at(side_of(move, "a"), "from"), "/m");
    assert_string_equal(json_text_at(side_of(move, "b"), "path"), "/q/m");
    assert_int_equal(json_is_true(json_at(side_of(move, "a"), "holds")),
                     client_exists(at_a, "/p/m"));
    assert_int_equal(json_is_true(json_at(side_of(move, "b"), "holds")),
                     client_exists(at_a, "/q/m"));
    json_t *cycle = show("kind=cycle");
    assert_string_equal(json_text_at(side_of(cycle, "a"), "from"), "/x");
    assert_string_equal(json_text_at(side_of(cycle, "b"), "from"), "/y");
    assert_int_equal(json_is_true(json_at(side_of(cycle, "a"), "holds")),
                     client_exists(at_a, "/y/x"));
    assert_int_equal(json_is_true(json_at(side_of(cycle, "b"), "holds")),
                     client_exists(at_a, "/x/y"));
}

static void nothing_is_resolved_blind(void **state G_GNUC_UNUSED)
{
    json_t *seen = show("text=one.dat");
    client_write(at_b, "/one.dat", "b again");
    meet();
    const char *keep = "'action': 'keep', 'site': 'a'";
    assert_string_equal(json_text_at(settle(409, seen, keep).json, "code"), "ECANCELED");

    seen = show("text=one.dat");
    client_write(at_a, "/one.dat", "a again");
    const char *upload =
        scratch_printf("conflicts/resolve-with?id=%s&revision=", json_text_at(seen, "id"));
    api_expect(409, a, scratch_printf("%s%s", upload, json_text_at(seen, "revision")), "merged");
    assert_string_equal(client_read(at_a, "/one.dat"), "a again");
    assert_string_equal(client_read(at_a, "/one.conflict-b.dat"), "b again");

    seen = show("text=one.dat");
    api_expect(200, a, scratch_printf("%s%s", upload, json_text_at(seen, "revision")), "merged");
    WAIT_UNTIL(client_holds(at_b, "/one.dat", "merged"));
    assert_int_equal(total("state=resolved"), 1);
    settle(409, seen, "'action': 'undo'");
    settle(200, show("text=one.dat"), "'action': 'undo'");
    assert_int_equal(total("state=resolved"), 0);
}

static void many_are_resolved_at_once_and_each_stands_alone(void **state G_GNUC_UNUSED)
{
    json_t *rows = json_at(api_get(a, "conflicts/search?text=many/00"), "conflicts");
    g_autoptr(GString) list = g_string_new("{'id': '1'}");
    for (size_t index = 0; index < json_array_size(rows); index++) {
        json_t *row = json_array_get(rows, index);
        g_string_append_printf(list, ", {'id': '%s', 'revision': '%s'}", json_text_at(row, "id"),
                               index == 0 ? "old" : json_text_at(row, "revision"));
    }
    const char *route = "conflicts/resolve-many";
    api_expect(400, a, route,
               scratch_printf("{'action': 'keep-both', 'conflicts': [%s, 7]}", list->str));
    json_t *results =
        api_post(a, route, "{'action': 'keep', 'site': 'b', 'conflicts': [%s]}", list->str);
    assert_string_equal(json_text_at(results, "0.code"), "ENOENT");
    assert_string_equal(json_text_at(results, "1.code"), "ECANCELED");
    assert_null(json_at(results, "10.error"));
    assert_int_equal(total("text=many/00&state=resolved"), 9);
    assert_contains(daemon_log(a), json_text_at(results, "10.id"));
    meet();
    json_t *counts = json_at(api_get(b, "status"), "volumes.0.counts.conflicts.name");
    assert_int_equal(json_number_at(counts, "kept"), 9);
    assert_int_equal(json_number_at(counts, "open"), MANY + 1 - 9);
}

static void orphans_are_read_restored_and_discarded(void **state G_GNUC_UNUSED)
{
    json_t *first = show("text=first.dat");
    assert_true(json_is_true(json_at(side_of(first, "a"), "removed")));
    const char *preview = scratch_printf("content?volume=home&limit=6&path=%s",
                                         json_text_at(side_of(first, "b"), "path"));
    assert_string_equal(api_expect(200, a, preview, NULL).body, "orphan");

    settle(409, first, "'action': 'restore', 'path': '/one.dat'");
    settle(409, first, "'action': 'restore', 'path': '/one.conflict-b.dat'");
    settle(404, first, "'action': 'restore', 'path': '/nowhere/f'");
    settle(404, first, "'action': 'restore', 'path': '/one.dat/f'");
    settle(404, first, "'action': 'restore', 'path': '/.banyan/orphanage/f'");
    settle(400, first, "'action': 'restore', 'path': '/.banyan'");
    settle(400, first, "'action': 'restore', 'path': '/p/..'");
    settle(400, first, "'action': 'restore', 'path': '/p/'");
    settle(400, first, "'action': 'discard', 'path': '/p/f'");
    settle(200, first, "'action': 'restore', 'path': '/p/saved.dat'");
    assert_false(client_exists(at_a, "/old"));
    settle(200, show("text=second.dat"), "'action': 'restore'");
    settle(200, show("text=third.dat"), "'action': 'discard'");
    meet();
    assert_string_equal(client_read(at_b, "/p/saved.dat"), "orphan 1");
    assert_string_equal(client_list(at_b, "/old"), "second.dat");
    assert_string_equal(client_list(at_b, "/.banyan/orphanage"), "");
    assert_string_equal(json_text_at(show("text=first.dat"), "outcome"), "restored");
}

static struct response store_and_fetch(const char *name, const void *bytes, size_t length)
{
    client_write_bytes(at_a, scratch_printf("/%s", name), bytes, length);
    g_autofree char *escaped = g_uri_escape_string(name, NULL, FALSE);
    struct response response =
        api_expect(200, a, scratch_printf("content?volume=home&path=/%s", escaped), NULL);
    assert_int_equal(response.length, length);
    assert_memory_equal(response.body, bytes, length);
    assert_string_equal(http_header(response, "Content-Disposition"),
                        scratch_printf("attachment; filename*=UTF-8''%s", escaped));
    assert_contains(http_header(response, "Content-Security-Policy"),
                    "sandbox; default-src 'none'");
    assert_string_equal(http_header(response, "X-Content-Type-Options"), "nosniff");
    return response;
}

static void stored_files_are_downloads_and_never_pages(void **state G_GNUC_UNUSED)
{
    static const char *const cases[][3] = {
        {"page.html", "<!doctype html><script>document.title='ran'</script>",
         "application/octet-stream"},
        {"drawing.svg", SVG, "application/octet-stream"},
        {"drawing.png", SVG, "application/octet-stream"},
        {"a\r\nX-Extra: 1", PNG, "image/png"},
        {"empty", "", "application/octet-stream"},
    };
    for (size_t index = 0; index < G_N_ELEMENTS(cases); index++) {
        struct response response =
            store_and_fetch(cases[index][0], cases[index][1], strlen(cases[index][1]));
        assert_string_equal(http_header(response, "Content-Type"), cases[index][2]);
    }
    store_and_fetch("large", scratch_noise(1, 600001), 600001);
    api_expect(409, a, "content?volume=home&path=/p", NULL);
    api_expect(400, a, "content?volume=home", NULL);
    api_expect(400, a, "content?volume=home&hash=zz&size=1", NULL);
    api_expect(404, a, scratch_printf("content?volume=home&hash=%064d&size=1", 1), NULL);
}

static void the_log_is_the_same_after_a_restart(void **state G_GNUC_UNUSED)
{
    json_t *before = api_get(a, "conflicts/search?limit=500");
    daemon_restart(a);
    json_t *after = api_get(a, "conflicts/search?limit=500");
    assert_int_equal(json_number_at(after, "total"), MANY + 7);
    static const char *const keys[] = {"id", "state", "revision"};
    for (size_t index = 0; index < (MANY + 7) * G_N_ELEMENTS(keys); index++) {
        const char *path = scratch_printf("conflicts.%zu.%s", index / G_N_ELEMENTS(keys),
                                          keys[index % G_N_ELEMENTS(keys)]);
        assert_string_equal(json_text_at(before, path), json_text_at(after, path));
    }
    api_post(a, "volumes/leave", "{'volume': 'home', 'force': true}");
    assert_int_equal(total("state=open"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_log_is_filtered_and_searched),
        cmocka_unit_test(the_pages_are_the_plain_array_backwards),
        cmocka_unit_test(a_conflict_shows_its_versions_and_their_bytes),
        cmocka_unit_test(moves_show_where_from_and_which_holds),
        cmocka_unit_test(nothing_is_resolved_blind),
        cmocka_unit_test(many_are_resolved_at_once_and_each_stands_alone),
        cmocka_unit_test(orphans_are_read_restored_and_discarded),
        cmocka_unit_test(stored_files_are_downloads_and_never_pages),
        harness_test(the_log_is_the_same_after_a_restart),
    };
    return cmocka_run_group_tests(tests, stage_conflicts, NULL);
}
