/* What a site must show, and must not, by the ledger. */
#include "tests/simulation/failure.h"
#include "tests/simulation/items.h"

/* Two sites that each remove one of two hard links have removed the file between them. */
static bool may_be_gone(const struct item *item)
{
    return item->directory || item->excused || item->is_result || item->had_twin ||
           item->ends->len > 0 || __builtin_popcount(item->thinned_by) > 1;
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
    return item->ends->len > 0 || item->thinned_by != 0 || item->is_result;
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
