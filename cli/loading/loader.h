/* Loads files, folders and archives: tells what each file is, and cuts it into documents. */
#pragma once

#include "cli/client.h"
#include "cli/loading/tally.h"
#include "format/document.h"

typedef struct {
    ReadOptions reading;
    TextList includes; /* globs of further files to take from folders and archives */
    TextList records;
    const char *key;  /* may be NULL */
    const char *name; /* for the one file; may be NULL */
    bool only_changed;
    bool is_new_store; /* so nothing is left from an earlier load */
    Json *outcomes;    /* an open array that gets each document's answer; may be NULL */
} LoadOptions;

/* A bad file is reported and counted, and the rest still load. */
Tally loader_load(Client *client, Task *task, const TextList *paths, const LoadOptions *options);
