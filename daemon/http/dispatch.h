/* Decides what becomes of a request: it is refused, answered on its event loop, or handed to a
 * worker. A cheap request stays on the loop, because a hop between threads costs more than it does.
 */
#pragma once

#include "base/threads/pool.h"
#include "daemon/access.h"
#include "daemon/http/connection.h"

/* What all event loops share. */
typedef struct {
    Api *api;
    Tokens tokens;
    Pool *readers;
    Pool *writers;
    Pool *for_peers;
    atomic_size_t most_connections;
    _Atomic Micros client_time;
    _Atomic Micros draining_since; /* when the daemon began to stop; 0 while it serves */
} Service;

/* For a list of connections whose `context` is a Service. */
extern const ConnectionHandler dispatch_handler;
