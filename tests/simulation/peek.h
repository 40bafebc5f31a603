/* Looks into a site from outside its network, as no client can. */
#ifndef BANYAN_TESTS_SIMULATION_PEEK_H
#define BANYAN_TESTS_SIMULATION_PEEK_H

#include "replica/model/content.h"
#include "replica/volume.h"

/* Sets the content under a file's unsaved writes. Returns whether reading it takes no fetch. */
bool peek_file(struct site *site, struct handle file, struct content *content);

/* Whether the site has the content for good, and not only in its cache. */
bool peek_is_kept(struct site *site, uint64_t volume, const struct content *content);

/* NULL unless every block is stored there. */
GBytes *peek_bytes(struct site *site, uint64_t volume, const struct content *content);

#endif
