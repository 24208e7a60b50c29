/* An event loop on a thread of its own, with its connections. It closes those that time out and,
 * when the daemon stops, lets the requests in hand finish first. */
#pragma once

#include "daemon/http/dispatch.h"

#include <pthread.h>

typedef struct {
    Service *service;
    ConnectionList connections;
    struct event *sweeper;
    pthread_t thread;
    bool started;
} Loop;

/* False without resources. loop_finish is due either way. */
bool loop_start(Loop *loop, Service *service);
/* Hands the loop a socket that was just accepted. Safe on any thread. */
void loop_add_client(Loop *loop, int socket);
/* Once the service is draining and no client will be added: waits for the loop to end, and frees
 * it. A loop of all zeros needs nothing. */
void loop_finish(Loop *loop);
