/* Two daemons that all cases share. Each case works in a directory of its own. */
#ifndef BANYAN_TESTS_RESOLVERS_PAIR_H
#define BANYAN_TESTS_RESOLVERS_PAIR_H

#include "tests/support/harness.h"

#define ALICE 50001
#define BOB 50002

struct end {
    struct daemon *daemon;
    struct nfs_context *nfs; /* as root */
};

/* The sites ash and elm, with the volume home. */
extern struct end ash;
extern struct end elm;

/* The trusted directory. */
extern const char *programs;

void pair_start(void);

/* Starts a further site with the same settings. */
struct daemon *pair_another(const char *name);

/* Puts a shell script among the programs. */
void pair_program(const char *name, const char *script);

/* Sets a site's list, or removes it with "". */
void pair_list(const struct end *end, const char *text);

/* Writes a site's banyan.conf, beyond the trusted directory, and waits for it to be loaded. */
void pair_configure(const struct end *end, const char *lines);

/* A sync, and then no link; and the link again, and a sync. */
void pair_part(void);
void pair_meet(void);

/* With ash's client: a file of that user's, and the directories above it, open to all. */
void pair_put(const char *path, const char *text, int uid, int mode);

/* Overwrites the file at each site. */
void pair_edit(const char *path, const char *at_ash, const char *at_elm);

/* Both sites show these bytes. */
void pair_expect(const char *path, const char *text);

/* Both sites show these two versions of STEM and EXTENSION, either of them under the name. */
void pair_expect_sides(const char *stem, const char *extension, const char *of_ash,
                       const char *of_elm);

/* The site's whole log, and the newest entry in it with that path. */
json_t *pair_log(const struct end *end);
json_t *conflict_at(json_t *log, const char *path);

/* "RESOLVER:OUTCOME ..." for what was tried. */
char *conflict_attempts(json_t *conflict);

/* Each ends with a row of zeros. */
extern const struct CMUnitTest list_cases[];
extern const struct CMUnitTest coda_cases[];
extern const struct CMUnitTest safety_cases[];

#endif
