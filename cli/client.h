/* A client of the API: over HTTP, or in process on a store of its own. For one thread. */
#pragma once

#include "cli/arguments.h"
#include "daemon/api.h"

typedef struct Client Client;

typedef enum {
    STORE_EXISTING,  /* --data must name a store */
    STORE_ANY,       /* --data may name a new one */
    STORE_IN_MEMORY, /* neither a daemon nor a folder */
} StoreChoice;

/* A client ends with its task. */
Client *client_open(const Invocation *invocation, StoreChoice choice);
Client *client_in_process(Task *task, Api *api, const char *collection);

/* One like `model` for another thread, which must end before `model` does. */
Client *client_duplicate(Task *task, const Client *model);

/* NULL over HTTP. */
Api *client_api(const Client *client);

typedef struct {
    const char *method;
    const char *target; /* below the collection, unless it starts with /v1/ */
    Source body;        /* a file only in process */
    FILE *out;          /* if not NULL, a good answer goes there as it comes */
} ClientRequest;

typedef struct {
    int status;
    Text body;
    TextList warnings; /* from its headers */
} Reply;

/* The reply is in the arena, whose task fails if there is none. */
Reply client_send(Client *client, Arena *arena, ClientRequest request);

/* The problem's sentence, for a reply with a status of 400 or more. */
const char *client_problem(Arena *arena, const Reply *reply);

/* Fails the arena's task if the reply is a problem. */
void client_check(Arena *arena, const Reply *reply);

/* As client_send, but a problem fails the task too. */
Reply client_require(Client *client, Arena *arena, ClientRequest request);

/* A good reply, parsed; it lives as long as the arena's task. */
const cJSON *client_parse(Arena *arena, const Reply *reply);

/* client_require and client_parse. With --json it prints the answer instead, and returns NULL. */
const cJSON *client_ask(Client *client, const Invocation *invocation, const char *method,
                        const char *target, Text body);

/* Percent-encoded. */
const char *client_escape(Arena *arena, Text text);

/* Members of an answer; 0 or "" if it has none such. */
double client_number(const cJSON *object, const char *name);
const char *client_string(const cJSON *object, const char *name);
