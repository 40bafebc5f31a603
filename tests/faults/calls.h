/*
 * Stands between the whole program and the system calls that reach the medium, and makes them
 * fail. A program that uses it is linked with --wrap=sqlite3_step.
 */
#ifndef BANYAN_TESTS_FAULTS_CALLS_H
#define BANYAN_TESTS_FAULTS_CALLS_H

#include <stdbool.h>

enum fault {
    FAULT_NONE,
    FAULT_WRITE,     /* a write fails with EIO, though half of it or all may have arrived */
    FAULT_READ,      /* a read fails with EIO */
    FAULT_SPACE,     /* from one write on, all fail with ENOSPC */
    FAULT_FLUSH,     /* a flush fails, and its pages are never written */
    FAULT_STATEMENT, /* a step of a statement fails, as when its page is not in SQLite's cache */
    FAULT_DEATH,     /* from one write or flush on, nothing reaches the medium */
};

/* The fault strikes at the call of its kind with this number, from 1, and at each multiple. */
void calls_arm(enum fault fault, unsigned number);

/* Returns whether it struck. */
bool calls_disarm(void);

#endif
