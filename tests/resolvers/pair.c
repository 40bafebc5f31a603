#include "tests/resolvers/pair.h"

#include <signal.h>
#include <sys/stat.h>

struct end ash;
struct end elm;
const char *programs;

static void write_settings(const struct daemon *daemon, const char *lines)
{
    scratch_write(daemon->directory, "banyan.conf",
                  scratch_printf("[resolvers]\ntrusted_dirs = %s\n%s\n", programs, lines), -1);
}

struct daemon *pair_another(const char *name)
{
    struct daemon *daemon = daemon_new(name);
    assert_int_equal(g_mkdir_with_parents(daemon->directory, 0700), 0);
    write_settings(daemon, "");
    daemon_up(daemon);
    return daemon;
}

void pair_start(void)
{
    programs = scratch_directory();
    assert_int_equal(chmod(programs, 0755), 0);
    ash.daemon = pair_another("ash");
    elm.daemon = pair_another("elm");
    daemon_link("home", ash.daemon, elm.daemon);
    ash.nfs = client_mount_as(ash.daemon, "home", 0, 0);
    elm.nfs = client_mount_as(elm.daemon, "home", 0, 0);
}

void pair_program(const char *name, const char *script)
{
    char *path = scratch_write(programs, name, scratch_printf("#!/bin/sh\n%s\n", script), -1);
    assert_int_equal(chmod(path, 0755), 0);
}

void pair_list(const struct end *end, const char *text)
{
    scratch_write(end->daemon->directory, "resolvers", text, -1);
}

static unsigned count_reloads(const struct daemon *daemon)
{
    unsigned count = 0;
    for (const char *at = daemon_log(daemon); (at = strstr(at, "reloaded the")) != NULL; at++) {
        count++;
    }
    return count;
}

void pair_configure(const struct end *end, const char *lines)
{
    unsigned before = count_reloads(end->daemon);
    write_settings(end->daemon, lines);
    daemon_signal(end->daemon, SIGHUP);
    WAIT_UNTIL(count_reloads(end->daemon) > before);
}

void pair_part(void)
{
    banyan_ok(ash.daemon, "sync");
    banyan_ok(ash.daemon, "offline");
}

void pair_meet(void)
{
    banyan_ok(ash.daemon, "online");
    banyan_ok(ash.daemon, "sync");
}

static void make_parents(const char *path)
{
    g_autofree char *parent = g_path_get_dirname(path);
    if (!client_exists(ash.nfs, parent)) {
        make_parents(parent);
        client_mkdir(ash.nfs, parent);
        client_chmod(ash.nfs, parent, 0777);
    }
}

void pair_put(const char *path, const char *text, int uid, int mode)
{
    make_parents(path);
    client_write(ash.nfs, path, text);
    assert_int_equal(nfs_chown(ash.nfs, path, uid, uid), 0);
    client_chmod(ash.nfs, path, mode);
}

void pair_edit(const char *path, const char *at_ash, const char *at_elm)
{
    client_write(ash.nfs, path, at_ash);
    client_write(elm.nfs, path, at_elm);
}

void pair_expect(const char *path, const char *text)
{
    assert_string_equal(client_read(ash.nfs, path), text);
    assert_string_equal(client_read(elm.nfs, path), text);
}

void pair_expect_sides(const char *stem, const char *extension, const char *of_ash,
                       const char *of_elm)
{
    for (const struct end *end = &ash; end != NULL; end = end == &ash ? &elm : NULL) {
        const char *plain = scratch_printf("%s%s", stem, extension);
        const char *ashs = scratch_printf("%s.conflict-ash%s", stem, extension);
        const char *elms = scratch_printf("%s.conflict-elm%s", stem, extension);
        assert_string_equal(client_read(end->nfs, client_exists(end->nfs, ashs) ? ashs : plain),
                            of_ash);
        assert_string_equal(client_read(end->nfs, client_exists(end->nfs, elms) ? elms : plain),
                            of_elm);
    }
}

json_t *pair_log(const struct end *end)
{
    return banyan_json(end->daemon, "conflicts", "--all");
}

json_t *conflict_at(json_t *log, const char *path)
{
    for (size_t index = json_array_size(log); index-- > 0;) {
        if (strcmp(json_text_at(json_array_get(log, index), "path"), path) == 0) {
            return json_array_get(log, index);
        }
    }
    test_fail("the log has no conflict at %s", path);
}

char *conflict_attempts(json_t *conflict)
{
    char *text = "";
    json_t *attempts = json_at(conflict, "resolvers");
    for (size_t index = 0; index < json_array_size(attempts); index++) {
        json_t *attempt = json_array_get(attempts, index);
        const char *resolver = json_string_value(json_at(attempt, "resolver"));
        text = scratch_printf("%s%s%s:%s", text, index > 0 ? " " : "",
                              resolver != NULL ? resolver : "-", json_text_at(attempt, "outcome"));
    }
    return text;
}
