/*
 * civetweb gives each connection a worker before it has sent a byte. So while no worker is free,
 * the connections that have been slow to show a token or a session are closed.
 */
#ifndef BANYAN_CONSOLE_LOBBY_H
#define BANYAN_CONSOLE_LOBBY_H

struct address;
struct lobby;
struct mg_connection;

/* Starts a thread. Free it after the workers have ended. */
struct lobby *lobby_new(unsigned workers);
void lobby_free(struct lobby *lobby);

void lobby_set_address(struct lobby *lobby, const struct address *address);

/* A connection's worker calls these, the last after it has closed the socket. */
void lobby_enter(struct lobby *lobby, const struct mg_connection *connection);
void lobby_admit(struct lobby *lobby, const struct mg_connection *connection);
void lobby_leave(struct lobby *lobby, const struct mg_connection *connection);

#endif
