#include "replica/sync/lookup.h"

#include <sys/eventfd.h>
#include <unistd.h>

/* Counted: the thread and the caller each hold one reference. */
struct lookup {
    char *text;
    int descriptor;
    int answered;
    struct address address;
    GError *error;
};

static void lookup_clear(void *pointer)
{
    struct lookup *lookup = pointer;
    close(lookup->descriptor);
    g_clear_error(&lookup->error);
    g_free(lookup->text);
}

void lookup_release(struct lookup *lookup)
{
    g_atomic_rc_box_release_full(lookup, lookup_clear);
}

static void *look_up(void *pointer)
{
    struct lookup *lookup = pointer;
    address_parse(lookup->text, &lookup->address, &lookup->error);
    g_atomic_int_set(&lookup->answered, true);
    eventfd_write(lookup->descriptor, 1);
    lookup_release(lookup);
    return NULL;
}

static bool is_numeric(const char *text)
{
    g_autofree char *host = NULL;
    uint16_t port = 0;
    return address_split(text, &host, &port, NULL) && g_hostname_is_ip_address(host);
}

struct lookup *lookup_start(const char *text, GError **error)
{
    int descriptor = eventfd(0, EFD_CLOEXEC);
    if (descriptor < 0) {
        error_set(error, errno, "%s", g_strerror(errno));
        return NULL;
    }
    struct lookup *lookup = g_atomic_rc_box_new0(struct lookup);
    lookup->text = g_strdup(text);
    lookup->descriptor = descriptor;
    g_atomic_rc_box_acquire(lookup);
    GThread *thread = is_numeric(text) ? NULL : g_thread_try_new("lookup", look_up, lookup, NULL);
    if (thread) {
        g_thread_unref(thread);
    } else {
        look_up(lookup);
    }
    return lookup;
}

int lookup_descriptor(const struct lookup *lookup)
{
    return lookup->descriptor;
}

bool lookup_answer(struct lookup *lookup, struct address *address, GError **error)
{
    if (!g_atomic_int_get(&lookup->answered)) {
        return error_set(error, EAGAIN, "the name is still being looked up");
    }
    if (lookup->error) {
        return error_set(error, lookup->error->code, "%s", lookup->error->message);
    }
    *address = lookup->address;
    return true;
}
