/* Records as they come about: sites edit one object at random, and merge each other's copies. */
#ifndef BANYAN_TESTS_MODEL_RANDOM_RECORDS_H
#define BANYAN_TESTS_MODEL_RANDOM_RECORDS_H

#include "replica/model/reconcile.h"

/* A content that is told apart by `number` alone. */
struct content content_numbered(unsigned number);

/* Every state that any site was in, for this seed. The caller unrefs the array. */
GPtrArray *random_records(uint32_t seed);

#endif
