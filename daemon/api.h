/* The API, apart from any transport: the HTTP server and the command line both call this. */
#pragma once

#include "cluster/view.h"
#include "daemon/config.h"
#include "daemon/headers.h"
#include "daemon/metrics.h"
#include "daemon/uploads.h"
#include "engine/precondition.h"
#include "format/input.h"
#include "graph/projection.h"

/* Shapes that share a slot are at worst sent to a worker needlessly, so a small table will do. */
enum { API_SLOW_SHAPES = 4096 };

/* How long a request may hold up an event loop. */
#define API_TIME_SLICE (2 * MILLISECOND)

/* Safe on any thread. */
typedef struct {
    Engine *engine;
    Cluster *cluster;             /* NULL for a single daemon */
    const Config *config;         /* what is read here does not change */
    const char *folder;           /* of the store; NULL if it is in memory */
    const Projection *projection; /* of a store that is loaded for one query; otherwise NULL */
    char *own_url;
    atomic_size_t body_limit;
    Metrics metrics;
    Uploads uploads;
    atomic_bool slow_shapes[API_SLOW_SHAPES]; /* by hash: not worth trying on an event loop */
} Api;

/* `config` must outlive it. */
Api *api_open(const Config *config, bool in_memory, Error *error);
void api_close(Api *api);

/* One of these two follows. The first makes this a node of the
 * configuration's cluster, by default under the address that it listens on. The second fails for
 * the store of a node, which is no use without its cluster. */
bool api_join_cluster(Api *api, const char *listening_url, const char *token, Error *error);
bool api_stay_single(Api *api, Error *error);

typedef struct Exchange Exchange;

typedef enum { ACCESS_OPEN, ACCESS_READ, ACCESS_WRITE } Access;

typedef enum {
    PACE_QUICK,   /* never waits or takes long */
    PACE_UNKNOWN, /* tried on an event loop, within a time slice, and else on a worker */
    PACE_SLOW,
    PACE_PEER, /* for another node, which must never wait behind requests that wait for it */
} Pace;

typedef struct {
    const char *method;
    const char *pattern; /* {collection} and {id} take a segment, and {name} all the rest */
    void (*handle)(Exchange *exchange);
    Access access;
    Pace pace;
    const char *parameters; /* those of the URL that it takes, with spaces between */
    bool is_report;         /* for a sharded collection, each shard answers it; see reports.h */
} Route;

/* All of them, then one with no method. */
extern const Route api_routes[];

/* A request and its response. The caller fills the first group and zeros the rest. */
struct Exchange {
    Api *api;
    Task *task;
    const char *method;
    const char *target; /* the path and the query string, as sent */
    Source body;
    Headers request_headers;
    Buffer out; /* if it drains, the status and headers are final by then */

    const Route *route;
    Text collection;
    Text name;
    Headers parameters;
    View *view;       /* in a cluster, once the collection has been looked at */
    Collection *copy; /* these two are what a report is about */
    const Snapshot *copy_snapshot;
    int status;
    const char *content_type;
    Headers headers;
    bool streams;     /* `out` has drained into a connection, so it is too late for headers */
    Headers trailers; /* which follow such a body */
};

/* The User-Agent of trodden's own command line, whose users get hints that name flags. */
#define API_COMMAND_LINE "trodden/"

/* Finds the route and reads the target, or fails the task. */
void api_route(Exchange *exchange);

/* Runs the route, or fails the task. */
void api_handle(Exchange *exchange);

/* Makes the response the problem that the task's error describes. Needs no memory but `room`. */
enum { API_PROBLEM_SIZE = 8192 };
Text api_problem(Exchange *exchange, char room[API_PROBLEM_SIZE]);

/* For routes. */

/* NULL if the URL has none such. */
const char *api_parameter(const Exchange *exchange, const char *name);
uint64_t api_number(const Exchange *exchange, const char *name, uint64_t fallback);
bool api_switch(const Exchange *exchange, const char *name);
/* A header of the request, or NULL. */
const char *api_header(const Exchange *exchange, const char *name);
Precondition api_precondition(const Exchange *exchange);
/* Gives the response its ETag and evaluates the preconditions of a GET. False, with the status 304,
 * if the client has this version already. */
bool api_needs_body(Exchange *exchange, const char *what, Etag etag);
/* Adds a header to the response, or a trailer if it streams already. */
void api_add_header(Exchange *exchange, const char *name, const char *value);

/* A writer within the object that is the response; the caller closes it. */
Json api_object(Exchange *exchange);

/* The members of a problem, for an open object. */
void api_write_error(const Error *error, Json *json);
