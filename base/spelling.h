/* Finding what someone meant to type. */
#ifndef BANYAN_BASE_SPELLING_H
#define BANYAN_BASE_SPELLING_H

#include <stddef.h>

/* Start with {.typed = WORD}, offer every known word, then read `nearest`. */
struct spelling {
    const char *typed;
    const char *nearest; /* NULL until a word is offered */
    size_t distance;
};

/* `known` must outlive the search. The first of equally near words wins. */
void spelling_offer(struct spelling *spelling, const char *known);

/* The index of `word` in a list that ends with NULL, whatever its case; or -1. */
int spelling_find(const char *const *words, const char *word);

#endif
