#include "query/output/explain.h"

void explain_write(const Executor *executor, Json *json) {
    json_open_object(json, "plan");
    json_open_array(json, "used");
    for (size_t i = 0; access_paths[i]; i++)
        if (executor->used >> i & 1)
            json_string(json, NULL, access_paths[i]->name);
    json_close_array(json);
    json_integer(json, "visited", executor->walk.visited);
    json_integer(json, "validated", executor->walk.validated);
    json_open_array(json, "steps");
    for (size_t i = 0; i < executor->plan.count; i++) {
        json_open_object(json, NULL);
        json_string(json, "using", executor->plan.items[i].access);
        json_text(json, "step", executor->plan.items[i].piece);
        json_integer(json, "nodes", executor->plan.items[i].nodes);
        json_close_object(json);
    }
    json_close_array(json);
    json_close_object(json);
}
