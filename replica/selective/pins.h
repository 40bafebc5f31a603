/* What a replica has chosen to store, and keeping its stock in step. Under the store's lock. */
#ifndef BANYAN_REPLICA_SELECTIVE_PINS_H
#define BANYAN_REPLICA_SELECTIVE_PINS_H

#include "replica/exchange.h"
#include "replica/store/entries.h"
#include "replica/store/stock.h"

struct selection {
    GPtrArray *rules;     /* see rules.h */
    bool has_gaps;        /* it may name contents that are not stored */
    bool has_news;        /* versions have come that its published holdings may not cover */
    uint8_t *corrections; /* for each bucket: how often its own record came back different */
    bool has_new_rules;   /* that the engine has not seen */
    uint64_t load_bytes;  /* that have arrived of missing contents */
    const char *problem;  /* why the last try left contents missing, or NULL */
};

/* Sets replica->selection, and the terms of its shelf. */
void selection_load(struct replica *replica);
void selection_free(struct selection *selection);

/* For a replica that is being deleted, after its entries and its history. */
void selection_delete(struct replica *replica);

struct selection *replica_selection(struct replica *replica);
const struct shelf *replica_shelf(const struct replica *replica);

/* Adds a rule. `pattern` is as in struct pin_rule. */
void replica_pin(struct replica *replica, const char *pattern, bool pins);

/* Sets or ends the alert. `problem` is a constant. */
void replica_set_problem(struct replica *replica, const char *problem);

/* Whether the user has asked it to store anything. */
bool replica_has_pins(const struct replica *replica);

bool replica_pins_entry(struct replica *replica, const struct entry *entry);

/* A bounded step of finding out which entries are pinned. Returns true while more are left. */
bool replica_sort_entries(struct replica *replica);

/* Call it when the stock may have gained contents that are not kept, or lost the last of them. */
void replica_count_gaps(struct replica *replica);

/* A site that may not store the contents is about to see the records as they stand. */
void replica_lend(struct replica *replica);

/* Has new debts wait for a round of collection, and ends some. True while more can be ended. */
bool replica_tend_debts(struct replica *replica);

/* Whether a file with unsealed writes stands on this content. */
bool replica_is_writing_over(const struct replica *replica, const struct content *content);

/* The bytes of the current versions that are on this disk, the cache left out. */
uint64_t replica_stored_bytes(const struct replica *replica);

#endif
