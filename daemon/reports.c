#include "daemon/reports.h"

#include "base/fields.h"
#include "base/sort.h"
#include "cluster/calls.h"
#include "cluster/routing.h"
#include "daemon/body.h"
#include "daemon/data.h"
#include "scatter/messages.h"

static bool is_route(const Exchange *exchange, const char *ending) {
    return text_ends_with(text_of(exchange->route->pattern), text_of(ending));
}

bool reports_are_needed(Exchange *exchange) {
    return data_shards(exchange) ||
           (is_route(exchange, "/tune") && routing_applies(exchange->view));
}

/* The answering side. A reply is an error, whose code may be ERROR_NONE, and then the answer. */

static void run_route(Task *task, void *context) {
    Exchange *exchange = context;
    Decoder in = {task, exchange->body.bytes};
    exchange->method = text_copy(&task->arena, decode_text(&in)).bytes;
    exchange->target = text_copy(&task->arena, decode_text(&in)).bytes;
    exchange->body = source_of(in.rest);
    api_route(exchange);
    if (!exchange->route->is_report)
        decode_fail(&in);
    api_handle(exchange);
}

void reports_answer(void *api, Collection *copy, const Snapshot *snapshot, Text request,
                    Buffer *out) {
    Task *outer = out->arena->task;
    Task *task = task_new_inner(outer);
    Exchange exchange = {api,
                         task,
                         .body = source_of(request),
                         .out = buffer_in(&task->arena),
                         .copy = copy,
                         .copy_snapshot = snapshot};
    bool is_answered = task_try(task, run_route, &exchange);
    messages_write_error(out, is_answered ? &(Error){0} : &task->error);
    buffer_add(out, buffer_text(&exchange.out));
    task_end_inner(outer, task);
}

/* Merging. */

static bool is_among(const char *name, const char *words) {
    for (Text rest = text_of(words), word; text_next_word(&rest, &word);)
        if (text_is(word, name))
            return true;
    return false;
}

static void merge_objects(cJSON *into, cJSON *from);

/* The reference rules are the same in each shard, and so are in the same places. */
static void merge_lists(cJSON *into, cJSON *from) {
    if (strcmp(into->string, "references") == 0)
        for (cJSON *rule = into->child, *other = from->child; rule && other;
             rule = rule->next, other = other->next)
            merge_objects(rule, other);
    else if (!is_among(into->string, "samples"))
        while (from->child)
            cJSON_AddItemToArray(into, cJSON_DetachItemViaPointer(from, from->child));
}

static void merge_objects(cJSON *into, cJSON *from) {
    cJSON *member;
    cJSON_ArrayForEach (member, into) {
        cJSON *other = cJSON_GetObjectItemCaseSensitive(from, member->string);
        if (cJSON_IsNumber(member) && cJSON_IsNumber(other))
            cJSON_SetNumberValue(member,
                                 is_among(member->string, "budget id version depth queries took_us")
                                     ? MAX(member->valuedouble, other->valuedouble)
                                     : member->valuedouble + other->valuedouble);
        else if (cJSON_IsTrue(member) && cJSON_IsFalse(other))
            member->type ^= cJSON_True | cJSON_False;
        else if (cJSON_IsArray(member) && cJSON_IsArray(other))
            merge_lists(member, other);
    }
}

static void mark_entries(Task *task, const cJSON *report, uint32_t shard) {
    const cJSON *list;
    cJSON_ArrayForEach (list, report)
        for (cJSON *entry = is_among(list->string, "indexes changes tunings checks") ? list->child
                                                                                     : NULL;
             entry; entry = entry->next)
            task_require(task, cJSON_AddNumberToObject(entry, "shard", shard));
}

/* What changes a copy is done by every replica, and those that learn apart each tell what. */
static bool asks_every_replica(const Exchange *exchange, const char *method) {
    return strcmp(method, "GET") != 0 ||
           ((is_route(exchange, "/indexes") || is_route(exchange, "/tunings")) &&
            routing_applies(exchange->view));
}
static cJSON *collect(Exchange *exchange, const char *method, Text target, Text body) {
    Task *task = exchange->task;
    Buffer request = buffer_in(&task->arena);
    encode_text(&request, text_of(method));
    encode_text(&request, target);
    buffer_add(&request, body);
    ShardCalls calls =
        calls_report(exchange->view, buffer_text(&request), !asks_every_replica(exchange, method));
    cJSON *merged = NULL;
    for (size_t i = 0; i < calls.count; i++) {
        Decoder in = {task, calls.items[i].reply};
        task->error = messages_read_error(&in);
        if (task->error.code)
            task_raise(task);
        cJSON *report = fields_adopt(task, cJSON_ParseWithLength(in.rest.bytes, in.rest.length));
        if (exchange->view->shards.count)
            mark_entries(task, report, calls.items[i].shard);
        if (merged)
            merge_objects(merged, report);
        merged = merged ? merged : report;
    }
    return merged;
}

static const char *string_of(const void *entry, const char *name) {
    return fields_get(*(cJSON *const *)entry, name)->valuestring;
}

static int newest_first(const void *a, const void *b) {
    return strcmp(string_of(b, "at"), string_of(a, "at"));
}

/* A path comes right before those below it, since / sorts before all else here. */
static int by_path(const void *a, const void *b) {
    const char *left = string_of(a, "path");
    const char *right = string_of(b, "path");
    for (; *left && *left == *right; left++)
        right++;
    return SORT_ORDER(*left == '/' ? 1 : 2 * (unsigned char)*left,
                      *right == '/' ? 1 : 2 * (unsigned char)*right);
}

/* With `merges`, entries that are equal in the order become one. */
static void sort_list(Task *task, cJSON *list, SortOrder *order, bool merges) {
    VECTOR(cJSON *) entries = {0};
    cJSON *entry;
    cJSON_ArrayForEach (entry, list)
        VECTOR_PUSH(&task->arena, &entries, entry);
    sort_items(&task->arena, entries.items, entries.count, sizeof(cJSON *), order);
    for (size_t i = 0, kept = 0; i < entries.count; i++) {
        cJSON_DetachItemViaPointer(list, entries.items[i]);
        if (merges && i && order(&entries.items[kept], &entries.items[i]) == 0) {
            merge_objects(entries.items[kept], entries.items[i]);
            cJSON_Delete(entries.items[i]);
        } else {
            cJSON_AddItemToArray(list, entries.items[kept = i]);
        }
    }
}

/* The shards list all their paths, since each would cut its list at another place. */
static void limit_paths(const Exchange *exchange, cJSON *report) {
    cJSON *paths = cJSON_GetObjectItemCaseSensitive(report, "paths");
    cJSON *unlisted = cJSON_GetObjectItemCaseSensitive(report, "unlisted");
    assert(paths && unlisted);
    sort_list(exchange->task, paths, by_path, true);
    cJSON *entry = paths->child;
    for (uint64_t left = api_number(exchange, "limit", UINT64_MAX); entry && left; left--)
        entry = entry->next;
    for (cJSON *next; entry; entry = next) {
        next = entry->next;
        cJSON_SetNumberValue(unlisted,
                             unlisted->valuedouble + fields_get(entry, "count")->valuedouble);
        cJSON_Delete(cJSON_DetachItemViaPointer(paths, entry));
    }
}

static Text path_of(const Exchange *exchange) {
    return text_next_field(&(Text){exchange->target, strlen(exchange->target)}, '?');
}

void reports_write_collection(Exchange *exchange) {
    Task *task = exchange->task;
    const View *view = exchange->view;
    cJSON *report = collect(exchange, "GET", path_of(exchange), TEXT(""));
    cJSON_SetNumberValue(cJSON_GetObjectItemCaseSensitive(report, "version"),
                         (double)view->shards.version);
    task_require(task, cJSON_SetValuestring(cJSON_GetObjectItemCaseSensitive(report, "name"),
                                            view->shards.home->name));
    task_require(task, cJSON_AddNumberToObject(report, "shards", view->shards.count));
    task_require(task, cJSON_AddNumberToObject(report, "replicas", view_replicas(view)));
    buffer_add(&exchange->out, fields_print(task, report));
}

void reports_handle(Exchange *exchange) {
    const View *view = exchange->view;
    if (is_route(exchange, "{collection}")) {
        if (api_needs_body(exchange, "collection",
                           etag_of_collection(view->id, view->shards.version)))
            reports_write_collection(exchange);
        return;
    }
    cJSON *report =
        collect(exchange, exchange->route->method, path_of(exchange), body_text(exchange));
    if (is_route(exchange, "/paths"))
        limit_paths(exchange, report);
    if (is_route(exchange, "/tunings"))
        sort_list(exchange->task, cJSON_GetObjectItemCaseSensitive(report, "tunings"), newest_first,
                  false);
    buffer_add(&exchange->out, fields_print(exchange->task, report));
}
