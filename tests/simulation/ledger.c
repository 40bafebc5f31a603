#include "tests/simulation/ledger.h"

#include "tests/simulation/failure.h"

#include <string.h>

#define UNCOMMITTED UINT32_MAX

/* Something that a user did, and what their site knew then. */
struct act {
    unsigned life;
    uint32_t time; /* from when peers must get it; UNCOMMITTED until then */
    struct knowledge context;
};

/* The bytes of a file or symlink, wherever they are; or one directory. */
struct item {
    GBytes *bytes;
    bool directory;
    bool excused;
    GPtrArray *births;     /* acts that made it appear at their site */
    GPtrArray *ends;       /* acts that made it vanish from their site */
    GPtrArray *keeps;      /* acts that renamed, linked or chose it */
    GPtrArray *overwrites; /* acts that wrote over it without committing */
    GPtrArray *objects;    /* for each handle that has shown it, the keeps of that handle */
    uint32_t thinned_by;   /* lives that took one of its several names away */
    uint32_t seen_by;      /* lives that have shown it */
    uint64_t spellings;    /* of a directory: one bit for each name that it has had */
    struct item *replaced; /* what its first birth replaced */
    unsigned names[2];     /* scratch: how many names it has in two trees */
};

/* An uncommitted write. */
struct draft {
    struct identity file;
    struct item *before;
    struct item *after;
    struct act *act;
    bool durable;
};

struct ledger {
    bool whole_pulls;
    unsigned lives;
    uint32_t time;
    GPtrArray *acts;
    GPtrArray *items;
    GHashTable *by_bytes;
    GHashTable *object_keeps; /* handle id to array of acts */
    GPtrArray *revivals;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): `type` is a type. */
#define EACH(type, name, array)                                                                    \
    for (type **name##_at = (type **)(array)->pdata, *(name); ((name) = *name##_at) != NULL;       \
         name##_at++)
/* NOLINTEND(bugprone-macro-parentheses) */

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

static uint32_t life_bit(const struct witness *witness)
{
    return UINT32_C(1) << witness->life;
}

static bool knows(const struct knowledge *knowledge, const struct act *act)
{
    return knowledge->of[act->life] >= act->time;
}

static bool knows_all(const struct knowledge *knowledge, const GPtrArray *acts)
{
    EACH (struct act, act, acts)
        if (!knows(knowledge, act))
            return false;
    return true;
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

static struct item *item_of(struct ledger *ledger, const struct entry *entry)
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
    GPtrArray *object = keeps_of_object(ledger, entry->identity.id);
    if (!g_ptr_array_find(item->objects, object, NULL))
        g_ptr_array_add(item->objects, object);
    return item;
}

static void count_names(struct ledger *ledger, const struct tree *tree, unsigned side)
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
        if (item->births->pdata[0] != act)
            continue;
        const struct entry *old = tree_find(before, entry->path);
        if (old != NULL)
            item->replaced = item_of(ledger, old);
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

void ledger_note_revival(struct ledger *ledger, struct witness *witness)
{
    g_ptr_array_add(ledger->revivals, act_new(ledger, witness));
}

bool ledger_knows(const struct ledger *ledger, GBytes *bytes)
{
    return g_hash_table_contains(ledger->by_bytes, bytes);
}

void ledger_excuse(struct ledger *ledger, GBytes *bytes)
{
    struct item *item = g_hash_table_lookup(ledger->by_bytes, bytes);
    item->excused = true;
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
        g_ptr_array_remove(state->ends, draft->act);
        g_ptr_array_remove_index(witness->drafts, i);
    }
    if (state != goal)
        fail_check("promise 2: a crash lost stable bytes", "at %s, %s became %s", witness->name,
                   entry_describe(before), entry_describe(after));
    /* The same bytes may have been removed from another file since. */
    if (state->ends->len > 0)
        g_ptr_array_add(state->births, act_new(ledger, witness));
}

/* Two sites that each remove one of two hard links have removed the file between them. */
static bool may_be_gone(const struct item *item)
{
    return item->directory || item->excused || item->ends->len > 0 ||
           __builtin_popcount(item->thinned_by) > 1;
}

static bool must_be_shown(const struct item *item, const struct witness *witness)
{
    if (may_be_gone(item))
        return false;
    EACH (struct act, birth, item->births)
        if (knows(&witness->knowledge, birth))
            return true;
    return (item->seen_by & life_bit(witness)) != 0;
}

/* Directories of one name merge, and then the handle of a removed one leads to the other. */
static bool may_have_merged(const struct ledger *ledger, const struct item *item,
                            const struct act *end)
{
    EACH (struct item, other, ledger->items)
        if (other != item && (other->spellings & item->spellings) != 0 &&
            (other->ends->len == 0 || !knows_all(&end->context, other->ends)))
            return true;
    return false;
}

static bool knows_keeps(const struct item *item, const struct act *act)
{
    EACH (GPtrArray, keeps, item->objects)
        if (!knows_all(&act->context, keeps))
            return false;
    return knows_all(&act->context, item->keeps);
}

/* Whether `end` was made in sight of every act that could keep the item. */
static bool is_final(const struct ledger *ledger, const struct item *item, const struct act *end)
{
    if (item->births->len > 1 && !knows_all(&end->context, item->births))
        return false;
    if (item->directory &&
        (!knows_all(&end->context, ledger->revivals) || may_have_merged(ledger, item, end)))
        return false;
    /* Where a rename meets a removal, the bytes are stated anew, which `end` cannot cover. */
    bool was_rescued = false;
    EACH (struct act, other, item->ends)
        was_rescued |= !knows(&end->context, other) && !knows_keeps(item, other);
    return knows_keeps(item, end) && !was_rescued;
}

static bool must_be_gone(const struct ledger *ledger, const struct item *item,
                         const struct witness *witness)
{
    if (!knows_all(&witness->knowledge, item->overwrites))
        return false;
    EACH (struct act, end, item->ends)
        if (knows(&witness->knowledge, end) && is_final(ledger, item, end))
            return true;
    return false;
}

/* By promise 6, whoever shows bytes that were written once knows all that their writer knew. */
static void learn(struct ledger *ledger, struct witness *witness)
{
    EACH (struct item, item, ledger->items) {
        if (item->names[0] == 0)
            continue;
        item->seen_by |= life_bit(witness);
        if (ledger->whole_pulls && !witness->copying && item->births->len == 1) {
            const struct act *birth = item->births->pdata[0];
            knowledge_merge(&witness->knowledge, &birth->context);
        }
    }
}

static const struct entry *find_item(struct ledger *ledger, const struct tree *tree,
                                     const struct item *item)
{
    TREE_EACH (entry, tree)
        if (item_of(ledger, entry) == item)
            return entry;
    return NULL;
}

void ledger_check_tree(struct ledger *ledger, struct witness *witness, const struct tree *tree)
{
    TREE_EACH (entry, tree)
        if (entry->bytes != NULL && !ledger_knows(ledger, entry->bytes))
            fail_check("promise 6: bytes that no file ever held", "%s shows %s", witness->name,
                       entry_describe(entry));
    count_names(ledger, tree, 0);
    learn(ledger, witness);
    EACH (struct item, item, ledger->items) {
        if (item->names[0] == 0 && must_be_shown(item, witness))
            fail_check((item->seen_by & life_bit(witness)) != 0
                           ? "promise 2: bytes were lost"
                           : "promises 2 and 6: bytes did not arrive",
                       "%s lacks %s, which nobody overwrote or removed", witness->name,
                       bytes_describe(item->bytes));
        if (item->names[0] > 0 && must_be_gone(ledger, item, witness))
            fail_check("something removed is shown", "%s shows %s", witness->name,
                       entry_describe(find_item(ledger, tree, item)));
    }
}

static bool was_given_up(const struct item *item)
{
    return item->ends->len > 0 || item->thinned_by != 0;
}

static bool any_by_another(const GPtrArray *acts, const struct witness *witness)
{
    EACH (struct act, act, acts)
        if (act->life != witness->life)
            return true;
    return false;
}

static bool was_moved_elsewhere(const struct item *item, const struct witness *witness)
{
    EACH (GPtrArray, keeps, item->objects)
        if (any_by_another(keeps, witness))
            return true;
    return any_by_another(item->keeps, witness);
}

/* Follows plain edits only: bytes that were written once, and that nobody moved. */
static bool is_edit_of(const struct item *item, const struct item *ancestor,
                       const struct witness *witness)
{
    for (; item != NULL && item->births->len == 1; item = item->replaced) {
        if (was_moved_elsewhere(item, witness))
            return false;
        if (item == ancestor)
            return true;
    }
    return false;
}

static bool descends(const struct item *item, const struct item *ancestor)
{
    for (; item != NULL; item = item->replaced)
        if (item == ancestor || item->births->len != 1)
            return true;
    return false;
}

void ledger_check_name(struct ledger *ledger, const struct witness *witness,
                       const struct entry *before, const struct entry *after,
                       const struct tree *tree)
{
    const struct item *old = item_of(ledger, before);
    const struct item *new = item_of(ledger, after);
    if (!was_given_up(old) && !was_moved_elsewhere(old, witness))
        fail_check("promise 4: a name was taken over", "at %s, %s became %s", witness->name,
                   entry_describe(before), entry_describe(after));
    if (descends(new, old) || was_moved_elsewhere(new, witness))
        return;
    TREE_EACH (entry, tree)
        if (entry != after && paths_are_rivals(entry->path, after->path) &&
            is_edit_of(item_of(ledger, entry), old, witness))
            fail_check("promise 4: the wrong side got the name", "at %s, %s became %s, not %s",
                       witness->name, entry_describe(before), entry_describe(after),
                       entry_describe(entry));
}

void ledger_check_handle(struct ledger *ledger, const struct witness *witness,
                         const struct entry *before, const struct entry *after)
{
    const struct item *old = item_of(ledger, before);
    if (!was_given_up(old) && !any_by_another(old->keeps, witness))
        fail_check("promise 4: the bytes under a handle were swapped", "at %s, %s became %s",
                   witness->name, entry_describe(before), entry_describe(after));
}
