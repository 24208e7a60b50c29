/* The HTTP server: one thread accepts clients and deals them out to the event loops, and pools of
 * workers answer what takes long. */
#pragma once

#include "daemon/access.h"

typedef struct Server Server;

/* Takes the address, but answers nothing yet. Any but loopback is refused without a token. */
Server *server_create(const Config *config, Error *error);

/* The address as a URL, with the port that was picked. */
const char *server_url(const Server *server);

/* The full one; empty if there is none. */
Text server_token(const Server *server);

bool server_start(Server *server, Api *api, Error *error);

/* Takes over the limits that it enforces. */
void server_set_limits(Server *server, const Config *config);

/* Accepts no more, lets the requests in hand finish for a while, cancels the rest, and frees it. */
void server_destroy(Server *server);
