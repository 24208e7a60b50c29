/* A store with the API on it, in process. Whatever goes wrong fails the task that is passed. */
#pragma once

#include "daemon/api.h"
#include "tests/support/test.h"

typedef struct {
    Config config;
    Api *api;
    const char *collection; /* that the functions below work on; at first `default` */
    char folder[64];        /* empty if the store is in memory */
} Fixture;

/* `settings` are SECTION.KEY=VALUE, with spaces between. It ends with the task. */
Fixture *fixture_open(Task *task, const char *settings);
Fixture *fixture_open_on_disk(Task *task, const char *settings);
void fixture_restart(Fixture *fixture, Task *task);

Collection *fixture_collection(const Fixture *fixture, Task *task);

/* The values of `using`, from "auto" on, then NULL. */
extern const char *const fixture_usings[];

typedef struct {
    int status;
    const char *body;
} Response;

/* The target is below the collection. */
Response fixture_send(const Fixture *fixture, Task *task, const char *method, const char *target,
                      Text body);

/* A request that must succeed, and its answer. */
const cJSON *fixture_call(const Fixture *fixture, Task *task, const char *method,
                          const char *target, const char *body);

void fixture_put(const Fixture *fixture, Task *task, const char *name, const char *content);
const cJSON *fixture_tune(const Fixture *fixture, Task *task);

/* Fails unless `check` passes. */
void fixture_check(const Fixture *fixture, Task *task);

/* A request for the query, with `more` members, each after a comma. */
const char *fixture_request(Task *task, const char *query, const char *more);

const cJSON *fixture_query(const Fixture *fixture, Task *task, const char *query, const char *more);

/* The first field of each item, or the value, joined by "|"; or the problem's sentence. */
const char *fixture_texts(const Fixture *fixture, Task *task, const char *query, const char *more);

/* Fails unless every access path gives these texts, before and after tuning to the query. */
void fixture_expect(const Fixture *fixture, Task *task, const char *query, const char *more,
                    const char *texts);

typedef struct {
    double count;
    double visited;
    double validated;
    const char *used;
} Plan;

/* Not recorded. */
Plan fixture_plan(const Fixture *fixture, Task *task, const char *query, const char *language,
                  const char *path);

/* The first index of that kind, or NULL. */
const cJSON *fixture_index(const Fixture *fixture, Task *task, const char *kind);

const char *fixture_print(Task *task, const cJSON *object, const char *member);
double fixture_number(const cJSON *object, const char *member);

/* `text` that many times, where # stands for the count so far and % for that modulo 7. */
const char *fixture_repeat(Task *task, const char *text, size_t times);
