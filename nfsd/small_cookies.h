/*
 * Directory cookies of 31 bits. Most have no more. The others, which are those of /.banyan/history,
 * get stand-ins, of which the latest 65,536 are remembered. Safe from any thread.
 */
#ifndef BANYAN_NFSD_SMALL_COOKIES_H
#define BANYAN_NFSD_SMALL_COOKIES_H

#include <stdbool.h>
#include <stdint.h>

struct small_cookies;

struct small_cookies *small_cookies_new(void);
void small_cookies_free(struct small_cookies *cookies);

uint64_t small_cookies_shorten(struct small_cookies *cookies, uint64_t cookie);

/* The inverse, in place. False if the stand-in is forgotten. */
bool small_cookies_restore(struct small_cookies *cookies, uint64_t *cookie);

#endif
