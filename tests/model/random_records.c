#include "tests/model/random_records.h"

#define SITES 4
#define STEPS 40
#define OBJECT_ID 1000

struct content content_numbered(unsigned number)
{
    return (struct content){.size = number + 1, .root.bytes = {1, (uint8_t)number}};
}

static struct place random_place(GRand *random)
{
    static char *const names[] = {"a", "b", "c"};
    return (struct place){g_rand_int_range(random, 1, 3), names[g_rand_int_range(random, 0, 3)]};
}

static void write_version(GRand *random, const struct editor *editor, struct record *record)
{
    const struct fact *old = record_latest(record, FACT_VERSION);
    struct fact version = {
        .author = editor->author,
        .content = content_numbered(g_rand_int_range(random, 0, 4)),
    };
    if (old != NULL) {
        version.vector = vector_copy(&old->vector);
        record_drop(record, old->dot);
    }
    edit_add_version(editor, record, &version);
    vector_clear(&version.vector);
}

static void edit_at_random(GRand *random, const struct editor *editor, struct record *record)
{
    const struct fact *name = object_is_named(record) ? object_location(record) : NULL;
    struct place place = random_place(random);
    switch (name == NULL ? g_rand_int_range(random, 0, 2) : g_rand_int_range(random, 0, 8)) {
    case 0:
        write_version(random, editor, record);
        break;
    case 1:
        edit_add_name(editor, record, &(struct fact){.place = place});
        break;
    case 2:
        edit_drop_name(record, &name->place);
        edit_add_name(editor, record, &(struct fact){.place = place});
        break;
    case 3:
        edit_remove_name(editor, record, name, g_rand_boolean(random) ? REMOVAL_SUCCEEDED : 0);
        break;
    case 4:
        edit_set(editor, record, FACT_MODE, g_rand_int_range(random, 0, 010000));
        break;
    case 5:
        repair_merge(record, &place, g_rand_int_range(random, 10, 13));
        break;
    case 6:
        repair_set_aside(record, &place, g_rand_int_range(random, 0, 3));
        break;
    default:
        edit_set_mtime(editor, record, record_latest(record, FACT_VERSION), g_rand_int(random));
    }
}

GPtrArray *random_records(uint32_t seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    GPtrArray *states = g_ptr_array_new_with_free_func((GDestroyNotify)record_free);
    g_ptr_array_add(states, record_new(OBJECT_ID, RECORD_FILE));
    const struct record *current[SITES];
    struct dot last[SITES];
    for (unsigned site = 0; site < SITES; site++) {
        current[site] = states->pdata[0];
        last[site] = (struct dot){.writer = 100 + site};
    }
    for (unsigned step = 0; step < STEPS; step++) {
        int site = g_rand_int_range(random, 0, SITES);
        struct record *next = NULL;
        if (g_rand_int_range(random, 0, 3) == 0) {
            const struct record *heard =
                states->pdata[g_rand_int_range(random, 0, (int)states->len)];
            next = record_join(current[site], heard);
        } else {
            next = record_copy(current[site]);
            edit_at_random(random, &(struct editor){{.site = site + 1}, &last[site]}, next);
        }
        g_ptr_array_add(states, next);
        current[site] = next;
    }
    return states;
}
