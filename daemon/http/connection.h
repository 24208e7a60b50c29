/* A client's connection: reads its requests one at a time, and sends what is written in reply.
 *
 * Its memory is bounded whatever the client does. A body is kept only once the handler has admitted
 * the request's head, and the next request is not parsed until the last reply has been sent.
 *
 * All of this is for the thread of the connection's event loop. */
#pragma once

#include "daemon/http/message.h"

#include <event2/buffer.h>
#include <event2/event.h>

typedef struct Connection Connection;

/* What a connection calls for each request. `serve` and `refuse` write a reply into `output`, and
 * connection_end_reply ends it; `serve` may leave both for later. */
typedef struct {
    /* The head has arrived. Sets `body_limit` and `wants_body`, or fails the connection's task. */
    void (*admit)(Connection *connection);
    /* The body has arrived too. */
    void (*serve)(Connection *connection);
    /* The request is malformed or was not admitted, as the error of the connection's task says. */
    void (*refuse)(Connection *connection);
} ConnectionHandler;

/* The connections of one event loop. */
typedef struct {
    struct event_base *base;
    const ConnectionHandler *handler;
    void *context;             /* for the handler */
    atomic_size_t *open_count; /* of all loops; each connection takes one off as it closes */
    Connection *first;
} ConnectionList;

typedef enum {
    PHASE_HEAD,      /* waiting for a request's head */
    PHASE_BODY,      /* reading its body */
    PHASE_SERVING,   /* the handler has the request and the task; the connection is not freed */
    PHASE_SKIPPING,  /* dropping the body of a refused request */
    PHASE_SENDING,   /* the reply is complete, but not all sent */
    PHASE_LINGERING, /* dropping what the client still sends, before closing */
} ConnectionPhase;

/* The request in hand. */
typedef struct {
    RequestHead head;
    Buffer body;
    size_t body_limit;
    bool wants_body; /* if not, it is read and dropped */
    bool replying;   /* the status line has been written */
    bool probed;     /* the first byte of that line was sent ahead */
    void *context;   /* for the handler */
    /* While serving: called when output has been sent, or the client has gone. May be NULL. */
    void (*on_progress)(Connection *connection);
} Request;

struct Connection {
    ConnectionList *list;
    int socket;   /* -1 once the client has gone */
    bool surplus; /* it came past limits.connections */
    Task task;    /* holds the request's memory, and ends with the request */
    Request request;
    struct evbuffer *output;

    /* The rest is private. */
    Connection *next;
    Connection **link; /* what points to it in the list */
    ConnectionPhase phase;
    struct event *readable;
    struct event *writable;
    struct event *resume;
    bool reading; /* `readable` is watched */
    bool input_ended;
    char *input;
    size_t input_start; /* of what is not parsed yet */
    size_t input_end;
    size_t input_capacity;
    size_t searched; /* how much input is known not to hold the end of a head */
    BodyDecoder decoder;
    size_t body_length; /* so far, kept or not */
    Micros phase_since; /* when it began to wait for this request, or to linger */
    Micros active_at;   /* when the client last sent or took a byte */
    size_t received;    /* since `phase_since` */
    uint64_t written;   /* to the socket, ever */
    uint64_t delivered; /* how much of that the client was last seen to have taken */
};

/* Takes over the socket, which is counted in `open_count` already. */
void connection_open(ConnectionList *list, int socket, bool surplus);

/* The reply in `output` is complete. The connection goes on with the next connection_advance. */
void connection_end_reply(Connection *connection);
/* Sends what can be sent, and goes on to the next request if it is time. May free the connection,
 * unless it is serving. Not to be called from within a handler's function. */
void connection_advance(Connection *connection);
/* Closes the socket. connection_advance then frees the connection. */
void connection_close(Connection *connection);
/* While this is on, the socket closes with a reset, also if the process is killed. */
void connection_reset_on_close(const Connection *connection, bool resets);

/* Whether it is between requests. */
static inline bool connection_is_idle(const Connection *connection) {
    return connection->phase == PHASE_HEAD && !connection->received;
}

/* Whether the client has gone, or has kept the connection waiting for too long. Call it often. */
bool connection_has_expired(Connection *connection, Micros now, Micros client_time);
