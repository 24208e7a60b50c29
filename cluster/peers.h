/* Requests to the other nodes, over HTTP with the full token. Safe on any thread. */
#pragma once

#include "base/buffer.h"
#include "base/task.h"

typedef struct Peers Peers;

/* `token` and `ca_file` may be empty, and must outlive it. */
Peers *peers_open(Task *task, const char *token, const char *ca_file);
void peers_close(Peers *peers);

typedef struct PeerRequest {
    const char *url;
    TextList headers; /* whole lines, each also a C string */
    Text body;
    Buffer reply; /* drains as it comes, if it has a sink */

    int status;      /* 0 until the head has come */
    bool is_done;    /* the reply is whole */
    char fault[256]; /* otherwise, why not */
    struct Transfer *transfer;
} PeerRequest;

/* Some requests on their way. They end with peers_finish, or with the task. */
typedef struct Trip Trip;

/* Sends the requests, and returns as soon as they are out or would have to wait. */
Trip *peers_start(Peers *peers, Task *task, PeerRequest *requests, size_t count);

/* Waits for the replies. Now and then it asks whether a request is still worth waiting for. */
typedef bool PeerIsAlive(void *context, size_t request);
void peers_wait(Trip *trip, PeerIsAlive *is_alive, void *context);

/* The value of the `index`th header or trailer of that name in a reply, or NULL. */
const char *peers_header(const PeerRequest *request, const char *name, size_t index);

void peers_finish(Trip *trip);
