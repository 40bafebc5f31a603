/* Text that is safe on a terminal and in a log, whoever chose the names in it. */
#ifndef BANYAN_BASE_PRINTABLE_H
#define BANYAN_BASE_PRINTABLE_H

/*
 * One line of valid UTF-8. The bytes of C0 and C1 controls, of line separators, of controls that
 * reorder text, and of what is not UTF-8 become \xNN. Free it with g_free.
 */
char *printable_text(const char *bytes);

/* The same JSON, with \uNNNN for those of these characters that JSON leaves raw. For g_free. */
char *printable_json(const char *json);

#endif
