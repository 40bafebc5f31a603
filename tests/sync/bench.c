#include "tests/sync/bench.h"

#include "base/log.h"
#include "replica/admin.h"
#include "replica/volume.h"

#include <string.h>

#define STEPS_MAX 100000

static int64_t read_clock(void *context)
{
    return ((struct bench *)context)->now;
}

static void on_dial(void *context, uint64_t link, const char *address G_GNUC_UNUSED,
                    const struct key *expected G_GNUC_UNUSED)
{
    struct end *end = context;
    end->bench->dialled = link;
}

static void on_send(void *context, uint64_t link, GBytes *message)
{
    struct end *end = context;
    struct wire_header header;
    assert_true(
        wire_read_header(g_bytes_get_data(message, NULL), g_bytes_get_size(message), &header));
    if (header.is_call) {
        end->bench->calls[header.procedure]++;
    }
    if (link == end->link) {
        g_queue_push_tail(&end->other->inbox, g_bytes_ref(message));
    } else {
        g_ptr_array_add(end->aside, g_bytes_ref(message));
    }
}

static void on_close(void *context, uint64_t link)
{
    struct end *end = context;
    if (link == end->link) {
        end->link = 0;
    } else {
        g_ptr_array_add(end->aside, g_bytes_new(NULL, 0));
    }
}

static void empty_inbox(struct end *end)
{
    g_queue_clear_full(&end->inbox, (GDestroyNotify)g_bytes_unref);
}

bool end_open(struct end *end, GError **error)
{
    struct transport transport = {on_dial, on_send, on_close, end};
    end->site = site_open(end->directory, end->name, NULL, &end->bench->environment, error);
    end->engine = end->site ? engine_new(end->site, &end->options, &transport, error) : NULL;
    if (end->engine == NULL) {
        g_clear_pointer(&end->site, site_abandon);
    }
    return end->engine != NULL;
}

void end_close(struct end *end, bool cleanly)
{
    g_clear_pointer(&end->engine, engine_free);
    if (cleanly) {
        g_clear_pointer(&end->site, site_close);
    }
    g_clear_pointer(&end->site, site_abandon);
    end->link = 0;
    end->bench->dialled = 0;
}

static void release_end(void *value)
{
    struct end *end = value;
    end_close(end, true);
    empty_inbox(end);
    g_ptr_array_unref(end->aside);
}

static void prepare_end(struct end *end, const char *name, const struct engine_options *options)
{
    end->name = name;
    end->directory = scratch_directory();
    end->options = *options;
    end->aside = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);
    scratch_keep(end, release_end);
}

static struct handle root_of(struct end *end)
{
    struct found root;
    assert_int_equal(volume_walk(&(struct volume_call){.site = end->site}, "home", "/", &root), 0);
    return root.handle;
}

struct bench *bench_new(struct engine_options options)
{
    struct bench *bench = scratch_keep(g_new0(struct bench, 1), g_free);
    log_set_level(g_getenv("BANYAN_TEST_LOGS") ? LOG_LEVEL_DEBUG : LOG_LEVEL_SILENT);
    bench->environment =
        (struct environment){read_clock, read_clock, environment_system.random, bench};
    bench->now = 1000 * DAY;
    bench->a = (struct end){.bench = bench, .other = &bench->b};
    bench->b = (struct end){.bench = bench, .other = &bench->a};
    options.interval = BENCH_INTERVAL;
    options.addresses = "";
    prepare_end(&bench->b, "b", &options);
    options.addresses = "a.invalid:1";
    prepare_end(&bench->a, "a", &options);
    assert_true(end_open(&bench->a, NULL));
    assert_true(site_create_volume(bench->a.site, "home", 0, 0, &(struct volume_options){0}, NULL));
    bench->volume = root_of(&bench->a).volume;
    return bench;
}

struct bench *bench_start(struct engine_options options)
{
    struct bench *bench = bench_new(options);
    assert_true(end_open(&bench->b, NULL));
    g_autofree char *token = engine_invite(bench->a.engine, "home", HOUR, false, NULL);
    bench_finish(bench, engine_join(bench->b.engine, token));
    bench_finish(bench, engine_sync_now(bench->b.engine, NULL));
    return bench;
}

static void deliver(struct end *end, guint count)
{
    for (guint i = 0; i < count; i++) {
        g_autoptr(GByteArray) message = g_bytes_unref_to_array(g_queue_pop_head(&end->inbox));
        if (end->bench->tamper) {
            end->bench->tamper(end->bench, end, message);
        }
        engine_receive(end->engine, end->link, message->data, message->len);
    }
}

static void mend_link(struct bench *bench)
{
    if (bench->a.link == 0 || bench->b.link == 0) {
        /* As over TCP, what was sent before the close still arrives. */
        struct end *open = bench->a.link != 0 ? &bench->a : &bench->b;
        deliver(open, open->link != 0 ? open->inbox.length : 0);
        engine_link_down(bench->a.engine, bench->a.link, "closed");
        engine_link_down(bench->b.engine, bench->b.link, "closed");
        bench->a.link = 0;
        bench->b.link = 0;
        empty_inbox(&bench->a);
        empty_inbox(&bench->b);
    }
    if (bench->dialled != 0) {
        bench->links++;
        bench->b.link = bench->dialled;
        bench->dialled = 0;
        bench->a.link = engine_accept(bench->a.engine, engine_public_key(bench->b.engine));
        engine_link_up(bench->b.engine, bench->b.link, engine_public_key(bench->a.engine));
    }
}

static int64_t tick(struct end *end)
{
    int64_t maintenance = site_maintain(end->site);
    int64_t wait = engine_tick(end->engine);
    return wait == 0 ? 0 : MIN(wait, MAX(maintenance, SECOND));
}

void bench_step(struct bench *bench)
{
    mend_link(bench);
    int64_t wait_at_a = tick(&bench->a);
    int64_t wait_at_b = tick(&bench->b);
    guint to_a = bench->a.inbox.length;
    guint to_b = bench->b.inbox.length;
    bool link_changes = bench->dialled != 0 || (bench->a.link == 0) != (bench->b.link == 0);
    if (wait_at_a == 0 || wait_at_b == 0 || link_changes) {
        return;
    }
    bench->now += to_a + to_b > 0 ? BENCH_LATENCY : MIN(wait_at_a, wait_at_b);
    deliver(&bench->a, to_a);
    deliver(&bench->b, to_b);
}

void bench_run(struct bench *bench, int64_t duration)
{
    int64_t end = bench->now + duration;
    for (unsigned steps = 0; bench->now < end; steps++) {
        assert_true(steps < STEPS_MAX);
        bench_step(bench);
    }
}

void bench_finish(struct bench *bench, struct task *task)
{
    for (unsigned steps = 0; steps < STEPS_MAX && !task_is_done(task); steps++) {
        bench_step(bench);
    }
    g_autoptr(GError) error = NULL;
    json_decref(task_finish(task, &error));
    if (error) {
        test_fail("%s", error->message);
    }
}

void end_write(struct end *end, const char *name, const void *bytes, size_t length)
{
    struct volume_call call = {.site = end->site};
    struct new_file file = {.type = FILE_REGULAR, .mode = CREATE_UNCHECKED};
    struct found found;
    struct transition change;
    assert_int_equal(volume_create(&call, root_of(end), name, &file, &found, &change), 0);
    assert_int_equal(volume_write(&call, found.handle, 0, bytes, length, true, &change), 0);
    assert_true(site_seal(end->site, NULL));
}

bool end_has(struct end *end, const char *name)
{
    struct found found;
    return volume_walk(&(struct volume_call){.site = end->site}, "home", name, &found) == 0;
}

const char *end_alerts(struct end *end)
{
    json_auto_t *alerts = admin_alerts(end->site);
    return scratch_keep(json_dumps(alerts, 0), free);
}
