/* Writes an exchange's response to its connection, in one piece or as a stream. For the thread of
 * the connection's event loop. */
#pragma once

#include "daemon/http/connection.h"

/* The whole response; if the exchange `failed`, the problem that its task's error describes. */
void reply_whole(Connection *connection, Exchange *exchange, bool failed);

/* Takes all of `piece` as the next part of the body. The first piece brings the headers with it. */
void reply_stream(Connection *connection, const Exchange *exchange, struct evbuffer *piece);
/* Ends a stream. If it `failed`, it ends so that no client can take the body for whole. */
void reply_end_stream(Connection *connection, const Exchange *exchange, bool failed);
