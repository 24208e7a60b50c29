#include "daemon/config.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/threads/pool.h"
#include "base/units.h"
#include "daemon/ini.h"

#include <math.h>

typedef enum { A_PATH, A_COUNT, A_SIZE, A_DURATION, A_SHARE, A_SCHEDULE, A_LEVEL, A_ROUTING } Sort;

typedef struct {
    const char *name;
    const char *fallback;
    Sort sort;
    size_t offset;
    size_t size;
    double least;
    double most;
} ConfigKey;

/* That many take 4 GB while they are added. A rule that makes more joins on a key that nearly all
 * nodes share, which is a mistake. */
enum { REFERENCES_PER_WRITE = 100000000 };

#define AT(member) offsetof(Config, member), sizeof((Config *)0)->member

static const ConfigKey KEYS[] = {
    {"server.listen", "127.0.0.1:7878", A_PATH, AT(listen), 1, 0},
    {"server.threads", "0", A_COUNT, AT(threads), 0, 1024},
    {"server.token_file", "", A_PATH, AT(token_file), 0, 0},
    {"server.read_token_file", "", A_PATH, AT(read_token_file), 0, 0},
    {"server.log_level", "info", A_LEVEL, AT(log_level), 0, 0},
    {"server.slow_query", "1s", A_DURATION, AT(slow_query), 0, 0},
    {"storage.data", "./trodden-data", A_PATH, AT(data), 1, 0},
    {"storage.cache", "25%", A_SIZE, AT(engine.cache), 0, 0},
    {"storage.backups", "", A_PATH, AT(backups), 0, 0},
    {"tuning.schedule", "every 5s", A_SCHEDULE, AT(schedule), 0, 0},
    {"tuning.min_support", "0.005", A_SHARE, AT(engine.min_support), 0, 1},
    {"tuning.window", "10000", A_COUNT, AT(engine.window), 1, 1e8},
    {"tuning.idle", "24h", A_DURATION, AT(engine.idle), 0, 0},
    {"tuning.memory", "25%", A_SIZE, AT(engine.budget), 0, 0},
    {"workload.retain", "1000000", A_COUNT, AT(engine.retain), 0, 1e12},
    {"limits.query_time", "30s", A_DURATION, AT(engine.query_time), 1, 0},
    {"limits.query_memory", "2G", A_SIZE, AT(engine.query_memory), 1, 0},
    {"limits.query_length", "256K", A_SIZE, AT(engine.query_length), 1, 0},
    {"limits.body", "256M", A_SIZE, AT(body), 1, 0},
    {"limits.decompressed", "64G", A_SIZE, AT(engine.decompressed), 1, 0},
    {"limits.depth", "10000", A_COUNT, AT(engine.depth), 1, 1e9},
    {"limits.connections", "4096", A_COUNT, AT(connections), 1, 1e7},
    {"limits.client_time", "60s", A_DURATION, AT(client_time), 1, 0},
    {"cluster.database", "", A_PATH, AT(cluster.database), 0, 0},
    {"cluster.name", "", A_PATH, AT(cluster.name), 0, 0},
    {"cluster.url", "", A_PATH, AT(cluster.url), 0, 0},
    {"cluster.ca_file", "", A_PATH, AT(cluster.ca_file), 0, 0},
    {"cluster.timeout", "5s", A_DURATION, AT(cluster.timeout), 100 * MILLISECOND, 0},
    {"cluster.grace", "20s", A_DURATION, AT(cluster.grace), 0, 0},
    {"cluster.routing", "auto", A_ROUTING, AT(cluster.routing), 0, 0},
};

/* Returns what was expected, or NULL if the value is good. */
static const char *parse_value(const ConfigKey *key, Text value, void *field) {
    double number = number_parse(value);
    switch (key->sort) {
    case A_PATH:
        if (value.length >= key->size || (double)value.length < key->least)
            return "a path or address";
        memcpy(memset(field, 0, key->size), value.bytes, value.length);
        return NULL;
    case A_COUNT:
        if (!(number >= key->least && number <= key->most && number == floor(number)))
            return key->least > 0 ? "a whole number above 0, within reason"
                                  : "a whole number, within reason";
        *(size_t *)field = (size_t)number;
        return NULL;
    case A_SHARE:
        *(double *)field = number;
        return number >= key->least && number <= key->most ? NULL : "a share from 0 to 1";
    case A_SIZE:
        return units_parse_size(value, memory_available(), field) &&
                       (double)*(size_t *)field >= key->least
                   ? NULL
                   : "a size such as 64M, or a share such as 25%";
    case A_DURATION:
        return units_parse_duration(value, field) && (double)*(Micros *)field >= key->least
                   ? NULL
                   : "a duration such as 500ms, 30s, 5m or 24h";
    case A_ROUTING:
        *(Routing *)field = text_is(value, "on")    ? ROUTING_ON
                            : text_is(value, "off") ? ROUTING_OFF
                                                    : ROUTING_AUTO;
        return *(Routing *)field != ROUTING_AUTO || text_is(value, "auto") ? NULL
                                                                           : "auto, on or off";
    default:
        for (LogLevel level = 0; log_level_names[level]; level++) {
            *(LogLevel *)field = level;
            if (text_is(value, log_level_names[level]))
                return NULL;
        }
        return "debug, info, warning or error";
    }
}

static const ConfigKey *nearest_key(Text name) {
    for (const ConfigKey *key = KEYS; key < KEYS + COUNT_OF(KEYS); key++)
        if (text_is(name, key->name))
            return key;
    const ConfigKey *nearest = KEYS;
    for (const ConfigKey *key = KEYS; key < KEYS + COUNT_OF(KEYS); key++)
        if (text_distance(name, text_of(key->name), 32) <
            text_distance(name, text_of(nearest->name), 32))
            nearest = key;
    return nearest;
}

static bool set(Config *config, Text name, Text value, Error *error) {
    const ConfigKey *nearest = nearest_key(name);
    if (!text_is(name, nearest->name))
        return error_set(error, ERROR_BAD_CONFIGURATION, "unknown key %.*s; did you mean %s?",
                         TEXT_BRIEF(name), nearest->name);
    void *field = (char *)config + nearest->offset;
    const char *expected = nearest->sort == A_SCHEDULE ? NULL : parse_value(nearest, value, field);
    if (expected)
        error_set(error, ERROR_BAD_CONFIGURATION, "expected %s", expected);
    else if (nearest->sort != A_SCHEDULE || schedule_parse(value, field, error))
        return true;
    if (field == config->cluster.database) /* it may hold a password */
        value = TEXT("that long");
    error_prefix(error, "%s cannot be \"%.*s\": ", nearest->name, TEXT_BRIEF(value));
    return false;
}

static void take_key(Task *task, void *config, Text name, Text value) {
    if (!set(config, name, value, &task->error))
        task_raise(task);
}

typedef struct {
    const char *path;
    Config *config;
} ConfigFile;

static void read_file(Task *task, void *context) {
    const ConfigFile *file = context;
    ini_read(task, file->path, take_key, file->config);
}

bool config_load(const ConfigSource *source, Config *config, Error *error) {
    for (size_t i = 0; i < COUNT_OF(KEYS); i++)
        set(config, text_of(KEYS[i].name), text_of(KEYS[i].fallback), error);
    config->engine.references_per_write = REFERENCES_PER_WRITE;
    if (source->file && !task_run(read_file, &(ConfigFile){source->file, config}, error))
        return false;
    for (size_t i = 0; i < source->overrides.count; i++) {
        Text value = source->overrides.items[i];
        if (!memchr(value.bytes, '=', value.length))
            return error_set(error, ERROR_BAD_CONFIGURATION,
                             "--set takes SECTION.KEY=VALUE, not \"%.*s\"", TEXT_BRIEF(value));
        Text name = text_trim(text_next_field(&value, '='));
        if (!set(config, name, text_trim(value), error))
            return false;
    }
    if (!config->threads)
        config->threads = pool_cores();
    return true;
}

void config_reload(Config *config, const Config *fresh) {
    for (const ConfigKey *key = KEYS; key < KEYS + COUNT_OF(KEYS); key++)
        if (text_starts_with(text_of(key->name), TEXT("tuning.")) ||
            text_starts_with(text_of(key->name), TEXT("limits.")))
            memcpy((char *)config + key->offset, (const char *)fresh + key->offset, key->size);
}
