/* A collection's settings: its namespaces and its reference rules. Immutable and counted. */
#pragma once

#include "base/fields.h"
#include "graph/graph.h"

typedef struct {
    atomic_size_t references;
    cJSON *json;
    char *text;
    const cJSON *namespaces;
    const cJSON *rules;
} Settings;

#define SETTINGS_OF_NOTHING "{\"namespaces\":{},\"references\":[]}"

/* From their stored text. The task holds a reference. */
Settings *settings_parse(Task *task, Text text);

/* `current` with the members of `changes` in place of its own. A prefix in a rule that only the
 * documents declare is added to the namespaces, so that the rule means the same whatever is stored
 * later. Fails if anything is wrong. */
Text settings_change(Task *task, const Settings *current, const cJSON *changes, const Graph *graph);

Settings *settings_retain(Settings *settings);
void settings_release(Settings *settings);
