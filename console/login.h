/* Access as HTTP shows it: the Authorization header, the login link and the cookie. */
#ifndef BANYAN_CONSOLE_LOGIN_H
#define BANYAN_CONSOLE_LOGIN_H

#include "console/request.h"

/* The name of the link's page, and of the one route that is open to all. */
#define LOGIN_NAME "login"

/*
 * Whether the request shows the token or a session, which it notes in request->session. If not,
 * it has replied: with the login page if `wants_page`.
 */
bool login_admit(struct request *request, bool wants_page);

/* Answers a login link: with the cookie and the way to the console, or with the login page. */
void login_follow_link(struct request *request);

#endif
