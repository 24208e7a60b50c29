/* The configuration: defaults, then an INI file, then overrides. conf/trodden.conf has all keys. */
#pragma once

#include "base/log.h"
#include "cluster/cluster.h"
#include "daemon/schedule.h"
#include "engine/options.h"

#include <limits.h>

typedef struct {
    char listen[PATH_MAX];
    size_t threads;
    char token_file[PATH_MAX];
    char read_token_file[PATH_MAX];
    LogLevel log_level;
    Micros slow_query;
    char data[PATH_MAX];
    char backups[PATH_MAX];
    Schedule schedule;
    size_t body;
    size_t connections;
    Micros client_time;
    EngineOptions engine;
    struct {
        char database[PATH_MAX]; /* empty for a single daemon */
        char name[256];
        char url[1024];
        char ca_file[PATH_MAX];
        Micros timeout;
        Micros grace;
        Routing routing;
    } cluster;
} Config;

typedef struct {
    const char *file;   /* may be NULL */
    TextList overrides; /* each SECTION.KEY=VALUE */
} ConfigSource;

bool config_load(const ConfigSource *source, Config *config, Error *error);

/* Takes from `fresh` what may change while the daemon runs: [tuning] and [limits]. */
void config_reload(Config *config, const Config *fresh);
