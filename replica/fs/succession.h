/*
 * The names that clients here have lately vacated, so that a file which takes one becomes the
 * successor of the file that had it. Forgetting one loses nothing: a concurrent edit then shows
 * as an orphan, not as a conflicting version. Under the store's lock.
 */
#ifndef BANYAN_REPLICA_FS_SUCCESSION_H
#define BANYAN_REPLICA_FS_SUCCESSION_H

#include "replica/tree/naming.h"

struct vacancy;

struct vacancies *vacancies_new(struct site *site);
void vacancies_free(struct vacancies *vacancies);

/* Call it just before the claim leaves its place. NULL for a directory or a held name. */
struct vacancy *succession_vacate(const struct change *change, const struct place *place,
                                  uint64_t handle);

/* Then name the object that left, which isolation may have changed. `vacancy` may be NULL. */
void succession_left_by(struct vacancy *vacancy, uint64_t object);

/* naming_put, as the successor of the place's last holder if it has one. */
struct object *succession_put(const struct change *change, struct record *record,
                              const struct fact *model, const struct place *place);

/* Forgets the vacancy if the name is taken. */
void succession_check_vacancy(struct replica *replica, const struct place *place);

#endif
