#include "engine/settings.h"
#include "query/algebra/bind.h"
#include "query/functions/library.h"

#include <stdlib.h>

Settings *settings_retain(Settings *settings) {
    atomic_fetch_add(&settings->references, 1);
    return settings;
}

void settings_release(Settings *settings) {
    if (!settings || atomic_fetch_sub(&settings->references, 1) > 1)
        return;
    cJSON_Delete(settings->json);
    free(settings->text);
    free(settings);
}

static void release(void *settings) {
    settings_release(settings);
}

Settings *settings_parse(Task *task, Text text) {
    Settings *settings = task_require(task, calloc(1, sizeof *settings));
    atomic_init(&settings->references, 1);
    task_defer(task, release, settings);
    settings->text = task_require(task, strndup(text.bytes, text.length));
    settings->json = task_require(task, cJSON_Parse(settings->text));
    settings->namespaces = fields_get(settings->json, "namespaces");
    settings->rules = fields_get(settings->json, "references");
    return settings;
}

static void check_path(Task *task, const cJSON *rule, const char *end, const Graph *graph,
                       cJSON *namespaces) {
    Buffer shape = buffer_in(&task->arena);
    Scanner scanner =
        scanner_begin(&task->arena, text_of(fields_required_string(task, rule, end)), &shape);
    Names names = {.graph = graph,
                   .range = graph_all(graph),
                   .functions = &function_library,
                   .namespaces = {namespaces}};
    const Expression *path = bind_xpath(&scanner, &names, xpath_parse(&scanner));
    bool plain = path->kind == EXPRESSION_PATH && !path->operands.count &&
                 !memchr(scanner.text.bytes, '[', scanner.text.length);
    for (size_t i = 0; plain && i < path->steps.count; i++)
        plain = path->steps.items[i].axis != AXIS_REFERENCE &&
                path->steps.items[i].axis != AXIS_NAMESPACE;
    if (!plain)
        task_fail(task, ERROR_BAD_REQUEST,
                  "a rule's \"%s\" must be a location path without predicates or =>, not %.*s", end,
                  TEXT_BRIEF(scanner.text));
    names_add_borrowed(&names, task, namespaces);
}

/* `resolved` and `dangling` are accepted and ignored, so the answer of GET can be sent back with
 * PUT. */
static void check_rule(Task *task, cJSON *rule, const Graph *graph, cJSON *namespaces) {
    static const char *const FIELDS[] = {"from",  "to",       "scope",    "split",
                                         "strip", "resolved", "dangling", NULL};
    static const char *const SCOPES[] = {"collection", "document", NULL};
    fields_check(task, rule, "a reference rule", FIELDS);
    check_path(task, rule, "from", graph, namespaces);
    check_path(task, rule, "to", graph, namespaces);
    fields_choice(task, "scope", fields_string(task, rule, "scope"), SCOPES);
    fields_boolean(task, rule, "split", false);
    fields_string(task, rule, "strip");
    cJSON_DeleteItemFromObjectCaseSensitive(rule, "resolved");
    cJSON_DeleteItemFromObjectCaseSensitive(rule, "dangling");
}

static cJSON *copy_member(Task *task, cJSON *into, const char *name, const cJSON *given,
                          const cJSON *current, cJSON *(*create)(void)) {
    cJSON *copy = task_require(
        task, given || current ? cJSON_Duplicate(given ? given : current, true) : create());
    cJSON_AddItemToObjectCS(into, name, copy);
    return copy;
}

Text settings_change(Task *task, const Settings *current, const cJSON *changes,
                     const Graph *graph) {
    /* Every write evaluates every rule, so this bounds what a write costs. */
    enum { MOST_RULES = 1000 };
    cJSON *changed = fields_adopt(task, cJSON_CreateObject());
    cJSON *namespaces =
        copy_member(task, changed, "namespaces", fields_string_map(task, changes, "namespaces"),
                    current->namespaces, cJSON_CreateObject);
    cJSON *rules =
        copy_member(task, changed, "references", fields_array(task, changes, "references"),
                    current->rules, cJSON_CreateArray);
    if (cJSON_GetArraySize(rules) > MOST_RULES)
        task_fail(task, ERROR_TOO_MUCH_WORK, "a collection has at most %d reference rules",
                  MOST_RULES);
    cJSON *rule;
    cJSON_ArrayForEach (rule, rules)
        check_rule(task, rule, graph, namespaces);
    return fields_print(task, changed);
}
