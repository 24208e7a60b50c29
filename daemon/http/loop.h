/* An event loop with its connections. All that is not atomic is for the loop's own thread. */
#pragma once

#include "daemon/access.h"

#include <event2/event.h>
#include <event2/http.h>

/* What the loops share. */
typedef struct {
    Api *api;
    Tokens tokens;
    Pool *readers;
    Pool *writers;
    atomic_size_t most_connections;
    _Atomic Micros client_time;
    _Atomic Micros draining_since; /* 0 while serving */
} Service;

typedef struct Loop Loop;

typedef struct {
    Loop *loop;
    struct bufferevent *events;
    struct evhttp_connection *http;
    int socket;
    bool surplus;    /* it came past the limit, and gets a refusal at most */
    bool busy;       /* a request of it is being answered */
    struct Job *job; /* doing so on a worker, or NULL */
    Micros idle_since;
    size_t received; /* since then */
} Connection;

struct Loop {
    Service *service;
    int socket; /* listening; the server opens it, or sets it to -1, before loop_start */
    struct event_base *base;
    struct evhttp *http;
    struct evconnlistener *listener;
    struct event *sweeper;
    Connection **connections; /* by socket */
    size_t capacity;
    size_t jobs;
    pthread_t thread;
    bool started;
};

/* On a thread of its own. False without resources; loop_finish is due either way. */
bool loop_start(Loop *loop, Service *service);

/* From another thread, once the service is draining: waits for the loop to end, and frees it. */
void loop_finish(Loop *loop);

/* NULL if the request's connection is not known. */
Connection *loop_connection_of(const Loop *loop, struct evhttp_request *request);
