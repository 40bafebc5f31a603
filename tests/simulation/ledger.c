#include "tests/simulation/failure.h"
#include "tests/simulation/items.h"

static GPtrArray *list_new(GDestroyNotify release)
{
    return g_ptr_array_new_null_terminated(2, release, TRUE);
}

static void item_free(void *pointer)
{
    struct item *item = pointer;
    g_bytes_unref(item->bytes);
    g_ptr_array_unref(item->births);
    g_ptr_array_unref(item->ends);
    g_ptr_array_unref(item->keeps);
    g_ptr_array_unref(item->overwrites);
    g_ptr_array_unref(item->objects);
    g_free(item);
}

/* Reads only the start, because large files are looked up after every step. */
static guint hash_bytes(const void *bytes)
{
    size_t size;
    const uint8_t *data = g_bytes_get_data((GBytes *)bytes, &size);
    guint hash = (guint)size;
    for (size_t i = 0; i < MIN(size, 64); i++)
        hash = hash * 33 + data[i];
    return hash;
}

struct ledger *ledger_new(bool whole_pulls)
{
    struct ledger *ledger = g_new0(struct ledger, 1);
    ledger->whole_pulls = whole_pulls;
    ledger->acts = list_new(g_free);
    ledger->items = list_new(item_free);
    ledger->by_bytes = g_hash_table_new(hash_bytes, g_bytes_equal);
    ledger->object_keeps = g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free,
                                                 (GDestroyNotify)g_ptr_array_unref);
    ledger->revivals = list_new(NULL);
    return ledger;
}

void ledger_free(struct ledger *ledger)
{
    g_ptr_array_unref(ledger->revivals);
    g_hash_table_unref(ledger->object_keeps);
    g_hash_table_unref(ledger->by_bytes);
    g_ptr_array_unref(ledger->items);
    g_ptr_array_unref(ledger->acts);
    g_free(ledger);
}

unsigned ledger_lives_left(const struct ledger *ledger)
{
    return LIVES_MAX - ledger->lives;
}

void witness_clear(struct witness *witness)
{
    g_clear_pointer(&witness->drafts, g_ptr_array_unref);
}

void ledger_begin_life(struct ledger *ledger, struct witness *witness,
                       const struct knowledge *knowledge)
{
    g_assert(ledger->lives < LIVES_MAX);
    witness_clear(witness);
    witness->drafts = list_new(g_free);
    witness->life = ledger->lives++;
    witness->knowledge = knowledge != NULL ? *knowledge : (struct knowledge){{0}};
}

void knowledge_merge(struct knowledge *knowledge, const struct knowledge *source)
{
    for (unsigned life = 0; life < LIVES_MAX; life++)
        knowledge->of[life] = MAX(knowledge->of[life], source->of[life]);
}

static uint32_t advance(struct ledger *ledger, struct witness *witness)
{
    witness->knowledge.of[witness->life] = ++ledger->time;
    return ledger->time;
}

static struct act *act_new(struct ledger *ledger, struct witness *witness)
{
    struct act *act = g_new(struct act, 1);
    act->life = witness->life;
    act->time = advance(ledger, witness);
    act->context = witness->knowledge;
    g_ptr_array_add(ledger->acts, act);
    return act;
}

static GPtrArray *keeps_of_object(struct ledger *ledger, uint64_t id)
{
    GPtrArray *keeps = g_hash_table_lookup(ledger->object_keeps, &id);
    if (keeps == NULL) {
        keeps = list_new(NULL);
        g_hash_table_insert(ledger->object_keeps, g_memdup2(&id, sizeof id), keeps);
    }
    return keeps;
}

static void item_add_object(struct item *item, GPtrArray *keeps)
{
    if (!g_ptr_array_find(item->objects, keeps, NULL))
        g_ptr_array_add(item->objects, keeps);
}

struct item *item_of(struct ledger *ledger, const struct entry *entry)
{
    g_autoptr(GBytes) bytes = entry->bytes != NULL
                                  ? g_bytes_ref(entry->bytes)
                                  : g_bytes_new(&entry->identity.id, sizeof entry->identity.id);
    struct item *item = g_hash_table_lookup(ledger->by_bytes, bytes);
    if (item == NULL) {
        item = g_new(struct item, 1);
        *item = (struct item){.bytes = g_bytes_ref(bytes),
                              .directory = entry->bytes == NULL,
                              .births = list_new(NULL),
                              .ends = list_new(NULL),
                              .keeps = list_new(NULL),
                              .overwrites = list_new(NULL),
                              .objects = list_new(NULL)};
        g_ptr_array_add(ledger->items, item);
        g_hash_table_insert(ledger->by_bytes, item->bytes, item);
    }
    if (item->directory)
        item->spellings |= UINT64_C(1) << g_str_hash(path_name(entry->path)) % 64;
    item_add_object(item, keeps_of_object(ledger, entry->identity.id));
    return item;
}

void count_names(struct ledger *ledger, const struct tree *tree, unsigned side)
{
    EACH (struct item, item, ledger->items)
        item->names[side] = 0;
    TREE_EACH (entry, tree) {
        struct item *item = item_of(ledger, entry);
        if (!path_is_hidden(entry->path) && !(item->directory && path_is_orphan(entry->path)))
            item->names[side]++;
    }
}

static void note_replacements(struct ledger *ledger, const struct tree *before,
                              const struct tree *after, const struct act *act)
{
    TREE_EACH (entry, after) {
        struct item *item = item_of(ledger, entry);
        if (path_is_hidden(entry->path) || item->births->pdata[0] != act)
            continue;
        const struct entry *old = tree_find(before, entry->path);
        if (old == NULL)
            continue;
        item->replaced = item_of(ledger, old);

        /* Written in place, it is the same file, whatever handle that has at another site. */
        if (identity_equal(old->identity, entry->identity))
            EACH (GPtrArray, object, item->replaced->objects)
                item_add_object(item, object);
    }
}

/* Equal sides of a conflict count as one, so to give up either is to give up both. */
static void note_twins(struct ledger *ledger, const struct tree *before)
{
    TREE_EACH (entry, before) {
        struct item *item = item_of(ledger, entry);
        item->had_twin |= item->names[1] < item->names[0] && tree_has_twin(before, entry);
    }
}

void ledger_note_change(struct ledger *ledger, struct witness *witness, const struct tree *before,
                        const struct tree *after, const struct entry *uncommitted)
{
    struct act *act = act_new(ledger, witness);
    count_names(ledger, before, 0);
    count_names(ledger, after, 1);
    EACH (struct item, item, ledger->items) {
        if (item->names[1] > 0)
            item->seen_by |= life_bit(witness);
        if (item->names[0] == 0 && item->names[1] > 0)
            g_ptr_array_add(item->births, act);
        else if (item->names[0] > 0 && item->names[1] == 0)
            g_ptr_array_add(item->ends, act);
        else if (item->names[1] < item->names[0])
            item->thinned_by |= life_bit(witness);
        else if (item->names[1] > item->names[0])
            g_ptr_array_add(item->keeps, act);
    }
    note_twins(ledger, before);
    note_replacements(ledger, before, after, act);
    if (uncommitted == NULL)
        return;
    act->time = UNCOMMITTED;
    struct draft draft = {.file = uncommitted->identity,
                          .before = item_of(ledger, tree_find(before, uncommitted->path)),
                          .after = item_of(ledger, uncommitted),
                          .act = act};
    g_ptr_array_add(draft.before->overwrites, act);
    g_ptr_array_add(witness->drafts, g_memdup2(&draft, sizeof draft));
}

void ledger_note_commit(struct ledger *ledger, struct witness *witness, struct identity file)
{
    for (guint i = witness->drafts->len; i-- > 0;) {
        struct draft *draft = witness->drafts->pdata[i];
        if (identity_equal(draft->file, file)) {
            draft->act->time = advance(ledger, witness);
            g_ptr_array_remove_index(witness->drafts, i);
        }
    }
}

void witness_note_durable(struct witness *witness, struct identity file)
{
    EACH (struct draft, draft, witness->drafts)
        draft->durable |= identity_equal(draft->file, file);
}

void ledger_commit_all(struct ledger *ledger, struct witness *witness)
{
    EACH (struct draft, draft, witness->drafts)
        draft->act->time = advance(ledger, witness);
    g_ptr_array_set_size(witness->drafts, 0);
}

void ledger_note_kept(struct ledger *ledger, struct witness *witness, const struct entry *entry)
{
    struct act *act = act_new(ledger, witness);
    struct item *item = item_of(ledger, entry);
    g_ptr_array_add(item->keeps, act);
    g_ptr_array_add(keeps_of_object(ledger, entry->identity.id), act);

    /* A conflict copy has a handle of its own, but stands for the file that was written. */
    if (path_is_copy(entry->path) || path_is_orphan(entry->path))
        EACH (GPtrArray, object, item->objects)
            g_ptr_array_add(object, act);
}

void ledger_note_rewritten(struct ledger *ledger, struct witness *witness,
                           const struct entry *entry)
{
    struct act *act = act_new(ledger, witness);
    act->time = UNCOMMITTED;
    g_ptr_array_add(item_of(ledger, entry)->births, act);
}

bool ledger_is_result(struct ledger *ledger, const struct entry *entry)
{
    return item_of(ledger, entry)->is_result;
}

void ledger_note_revival(struct ledger *ledger, struct witness *witness)
{
    g_ptr_array_add(ledger->revivals, act_new(ledger, witness));
}

bool ledger_knows(const struct ledger *ledger, GBytes *bytes)
{
    return g_hash_table_contains(ledger->by_bytes, bytes);
}

bool ledger_may_merge(struct ledger *ledger, const struct tree *tree, const struct entry *entry)
{
    return tree_has_twin(tree, entry) ||
           (path_is_copy(entry->path) && item_of(ledger, entry)->had_twin);
}

void ledger_excuse(struct ledger *ledger, GBytes *bytes)
{
    struct item *item = g_hash_table_lookup(ledger->by_bytes, bytes);
    item->excused = true;
}

void ledger_note_result(struct ledger *ledger, GBytes *bytes)
{
    struct item *item = g_hash_table_lookup(ledger->by_bytes, bytes);
    if (item != NULL)
        item->is_result = true;
}

void ledger_check_crash(struct ledger *ledger, struct witness *witness, const struct entry *before,
                        const struct entry *after)
{
    struct item *state = item_of(ledger, before);
    const struct item *goal = item_of(ledger, after);
    for (guint i = witness->drafts->len; i-- > 0 && state != goal;) {
        struct draft *draft = witness->drafts->pdata[i];
        if (!identity_equal(draft->file, before->identity) || draft->after != state ||
            draft->durable)
            continue;
        state->excused = true;
        state = draft->before;
        if (!path_is_hidden(after->path))
            g_ptr_array_remove(state->ends, draft->act);
        g_ptr_array_remove_index(witness->drafts, i);
    }
    if (state != goal)
        fail_check("promise 2: a crash lost stable bytes", "at %s, %s became %s", witness->name,
                   entry_describe(before), entry_describe(after));
    /* The same bytes may have been removed from another file since. */
    if (state->ends->len > 0 && !path_is_hidden(after->path))
        g_ptr_array_add(state->births, act_new(ledger, witness));
}
