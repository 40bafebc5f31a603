/* Using the page as a person does: by the words on it, with real clicks and keys. */
#ifndef BANYAN_TESTS_BROWSER_PAGE_H
#define BANYAN_TESTS_BROWSER_PAGE_H

#include "tests/browser/driver.h"

#define KEY_TAB "\uE004"
#define KEY_ENTER "\uE007"
#define KEY_END_OF_TEXT "\uE009\uE010\uE000"
#define KEY_SELECT_ALL "\uE009a\uE000"

void page_open(const char *url);

/* Goes to a view of the console that is open, such as "/conflicts", and waits for its data. */
void page_go(const char *address);

/* Runs the body of a function, which sees `argument` as arguments[0], and awaits its result. */
json_t *page_run(const char *script, const char *argument);

/* Waits until such a script returns true. */
void page_wait(const char *script, const char *argument);

/* These wait until the visible text does, or does not, contain `text`. */
void page_shows(const char *text);
void page_lacks(const char *text);

/* Waits until `count` elements match a CSS selector. */
void page_has(const char *selector, int count);

/*
 * Each waits for a usable control with that text or label, in the dialog if one is open.
 * `within` is a CSS selector for the part of the page to look in.
 */
void page_click(const char *label);
void page_click_in(const char *within, const char *label);
void page_type(const char *label, const char *keys);

/* Selects the field's text first. */
void page_fill(const char *label, const char *text);

/* Sends keys to whatever has the focus. */
void page_press(const char *keys);

/* Makes the window so many pixels wide, and prefers the "light" or the "dark" scheme. */
void page_emulate(int width, const char *scheme);

/* If BANYAN_SCREENSHOTS names a directory, saves NAME-wide.png and NAME-narrow.png there. */
void page_capture(const char *name);

/* What the browser has logged since the last call, errors and warnings, a line for each. */
const char *page_log(void);

#endif
