/* The daemon's life: from its configuration to a clean stop on a signal. */
#pragma once

#include "daemon/api.h"

/* Runs on the open store before any request is answered. */
typedef struct {
    void (*run)(Api *api, void *context);
    void *context;
} Preparation;

/* Returns after SIGTERM or SIGINT; SIGHUP reloads. False if it could not start. The caller
 * ignores SIGPIPE. */
bool daemon_run(const ConfigSource *source, Preparation preparation, Error *error);
