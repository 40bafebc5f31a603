#include "tests/sync/sites.h"

#include <string.h>

struct nfs_context *home(const struct daemon *daemon)
{
    return client_mount(daemon, "home");
}

struct daemon *start_member(const char *name, struct daemon *host)
{
    struct daemon *daemon = daemon_start(name);
    daemon_join("home", host, daemon);
    return daemon;
}

struct daemon *start_founder(const char *name)
{
    struct daemon *daemon = daemon_start(name);
    banyan_ok(daemon, "volume", "create", "home");
    return daemon;
}

char *invitation(struct daemon *host)
{
    return g_strchomp(banyan_ok(host, "invite", "home"));
}

json_t *peer_at(struct daemon *daemon, const char *name)
{
    json_t *peers = json_at(banyan_json(daemon, "status"), "peers");
    for (size_t i = 0; i < json_array_size(peers); i++) {
        if (strcmp(json_text_at(json_array_get(peers, i), "name"), name) == 0) {
            return json_array_get(peers, i);
        }
    }
    return NULL;
}

bool is_connected(struct daemon *daemon, const char *name)
{
    return json_is_true(json_object_get(peer_at(daemon, name), "connected"));
}

const char *problem_with(struct daemon *daemon, const char *name)
{
    const char *problem = json_string_value(json_object_get(peer_at(daemon, name), "problem"));
    return problem ? problem : "";
}

const char *join_names(json_t *names)
{
    const char *text = "";
    assert_true(json_is_array(names));
    for (size_t i = 0; i < json_array_size(names); i++) {
        text = scratch_printf("%s%s%s", text, i > 0 ? " " : "",
                              json_string_value(json_array_get(names, i)));
    }
    return text;
}

const char *alerts_at(struct daemon *daemon)
{
    return join_names(json_at(banyan_json(daemon, "status"), "alerts"));
}

const char *names_at(struct daemon *daemon, const char *key)
{
    return join_names(json_at(banyan_json(daemon, "status"), scratch_printf("volumes.0.%s", key)));
}

int64_t tombstones_at(struct daemon *daemon)
{
    return json_number_at(banyan_json(daemon, "status"), "volumes.0.tombstones");
}

void assert_converged(struct daemon *one, struct daemon *other)
{
    assert_string_equal(daemon_digest(one, "home"), daemon_digest(other, "home"));
}

void assert_file_holds(struct daemon *daemon, const char *path, const void *bytes, size_t length)
{
    size_t found_length = 0;
    const char *found = client_read_bytes(home(daemon), path, &found_length);
    assert_int_equal(found_length, length);
    assert_true(memcmp(found, bytes, length) == 0);
}
