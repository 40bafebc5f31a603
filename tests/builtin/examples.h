#ifndef BANYAN_TESTS_BUILTIN_EXAMPLES_H
#define BANYAN_TESTS_BUILTIN_EXAMPLES_H

struct example {
    const char *rule;
    const char *base;
    const char *ours;
    const char *theirs;
    const char *result; /* the merge, or part of the reason for declining */
};

/* Each ends with a row of NULLs. The first two are UTF-8, and each of their lines ends in LF. */
extern const struct example examples_merged[];
extern const struct example examples_declined[];
extern const struct example examples_of_forms_merged[];
extern const struct example examples_of_forms_declined[];

#endif
