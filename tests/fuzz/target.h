/* Fuzz targets. fuzzer.c runs one under libFuzzer; test_replay.c runs all on the kept inputs. */
#ifndef BANYAN_TESTS_FUZZ_TARGET_H
#define BANYAN_TESTS_FUZZ_TARGET_H

#include "tests/support/scratch.h"

struct target {
    const char *name;
    /* Appends good inputs, as GBytes. They are made afresh, so that they follow the formats. */
    void (*sow)(GPtrArray *seeds);
    /* Fails the test if an invariant breaks. What it keeps as scratch ends with the input. */
    void (*run)(const uint8_t *bytes, size_t length);
    /* May be NULL. Runs before both, and its scratch lasts for all inputs. */
    void (*set_up)(void);
    bool takes_scripts;
};

extern const struct target target_config;
extern const struct target target_invitation;
extern const struct target target_peer;
extern const struct target target_resolvers;
extern const struct target target_rpc;
extern const struct target target_rules;

/* Ends with NULL. */
extern const struct target *const targets[];

const struct target *target_find(const char *name);
void target_run(const struct target *target, GBytes *input);

/* Sets the target up. Returns its seeds, and then the lines of tests/fuzz/corpus/NAME.txt, as
 * GBytes. */
GPtrArray *target_inputs(const struct target *target);

/* Appends a seed whose first byte chooses what the target does with the rest. */
void seed_add(GPtrArray *seeds, uint8_t choice, const void *bytes, size_t length);
void seed_add_text(GPtrArray *seeds, uint8_t choice, const char *text);
void seed_add_source(GPtrArray *seeds, uint8_t choice, const char *path);

/* A script is a seed made of steps: a kind, two bytes of length, and an operand. */
void script_add(GByteArray *script, uint8_t kind, const void *operand, size_t length);
void script_add_bytes(GByteArray *script, uint8_t kind, GBytes *operand);
void seed_take_script(GPtrArray *seeds, GByteArray *script);

/* Moves past a step, and returns its operand as scratch; NULL at the end. */
GBytes *script_next(const uint8_t **bytes, size_t *length, uint8_t *kind);

/* Scratch: the bytes up to the first NUL, as a string. */
char *input_text(const uint8_t *bytes, size_t length);

#endif
