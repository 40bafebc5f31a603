/* What must hold at a site, whatever it was sent. */
#ifndef BANYAN_TESTS_FUZZ_INSPECTION_H
#define BANYAN_TESTS_FUZZ_INSPECTION_H

#include "tests/fuzz/stage.h"

/* Lists and reads the volume "home" as a client would, and asks for every report on it. */
void inspect_tree(const struct end *end);

/* The volume "private" is as it was, and fsck finds nothing. */
void inspect_store(const struct end *end);

#endif
