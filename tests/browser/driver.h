/* One headless Chromium, driven by chromedriver through the W3C WebDriver protocol. */
#ifndef BANYAN_TESTS_BROWSER_DRIVER_H
#define BANYAN_TESTS_BROWSER_DRIVER_H

#include "tests/support/harness.h"

void driver_start(void);
void driver_stop(void);

/*
 * A POST to a route of the session. Takes the reference to `body`, and returns the reply's value,
 * which lasts until the tests end. The first fails the test on an error; the second returns NULL.
 */
json_t *driver_post(const char *route, json_t *body);
json_t *driver_try(const char *route, json_t *body);

/* A command of Chromium's DevTools protocol. Takes the reference to `parameters`. */
json_t *driver_devtools(const char *command, json_t *parameters);

#endif
