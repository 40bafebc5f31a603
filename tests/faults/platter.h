/* One file, as the page cache has it and as the disk is sure to. */
#ifndef BANYAN_TESTS_FAULTS_PLATTER_H
#define BANYAN_TESTS_FAULTS_PLATTER_H

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

/* What becomes of changes that no flush has covered. */
enum fate {
    FATE_LOST,
    FATE_KEPT,
    FATE_MIXED, /* each is kept, lost, or torn between sectors */
};

bool fate_keeps(enum fate fate, GRand *random);

struct platter;

/* These bytes are on the disk already. */
struct platter *platter_new(const void *bytes, size_t length);
void platter_free(struct platter *platter);

void platter_write(struct platter *platter, const void *bytes, size_t length, uint64_t offset);
void platter_punch(struct platter *platter, size_t length, uint64_t offset);
void platter_resize(struct platter *platter, uint64_t size);

/*
 * FATE_KEPT is a flush that works. After any other, the cache still shows the pages that were
 * lost, and no later flush writes them unless they change again. That is what Linux does.
 */
void platter_flush(struct platter *platter, enum fate fate, GRand *random);

/* The file after a power cut. */
GBytes *platter_image(const struct platter *platter, enum fate fate, GRand *random);

#endif
