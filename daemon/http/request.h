/* Between libevent's requests and the API's exchanges. A cheap request is answered on the loop
 * where it arrived, because a hop between threads costs more than it does. */
#pragma once

#include "daemon/http/loop.h"

/* libevent's callback for a whole request; `context` is the loop. */
void request_serve(struct evhttp_request *request, void *context);

/* Gives the request the exchange's headers, and counts its status. */
void request_add_headers(struct evhttp_request *request, const Exchange *exchange);

/* Sends the exchange's response in one piece; if it `failed`, the problem of its task. */
void request_reply(struct evhttp_request *request, Exchange *exchange, bool failed);
