/* Loads files through a client: small ones in batches, large ones in parts, each after its DTDs. */
#pragma once

#include "cli/client.h"

typedef struct {
    const char *format; /* these three may be NULL */
    const char *encoding;
    const char *name; /* for the one file */
    bool only_changed;
    Json *outcomes; /* an open array that gets each document's answer; may be NULL */
} LoadOptions;

typedef struct {
    size_t documents;
    size_t unchanged;
    size_t faults; /* each was reported */
    size_t strays;
    double nodes;
    double bytes;
} LoadTotals;

LoadTotals loader_load(Client *client, Task *task, const TextList *paths,
                       const LoadOptions *options);

/* A line on standard error. */
void loader_report(Arena *arena, const LoadTotals *totals, Micros took);
