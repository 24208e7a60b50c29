#include "daemon/api.h"

#include "base/number.h"
#include "daemon/data.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

Api *api_open(const Config *config, bool in_memory, Error *error) {
    Api *api = calloc(1, sizeof *api);
    if (!api) {
        error_set(error, ERROR_NO_MEMORY, "out of memory");
        return NULL;
    }
    api->config = config;
    api->folder = in_memory ? NULL : config->data;
    atomic_init(&api->body_limit, config->body);
    uploads_init(&api->uploads);
    api->engine = engine_open(api->folder, &config->engine, error);
    if (api->engine)
        return api;
    api_close(api);
    return NULL;
}

void api_close(Api *api) {
    if (!api)
        return;
    cluster_close(api->cluster);
    free(api->own_url);
    engine_close(api->engine);
    uploads_destroy(&api->uploads);
    free(api);
}

static Text decode(Task *task, Text text, bool plus_is_space) {
    char *out = arena_allocate(&task->arena, text.length + 1, 1);
    size_t length = 0;
    for (size_t i = 0; i < text.length; i++) {
        out[length] = (char)(plus_is_space && text.bytes[i] == '+' ? ' ' : text.bytes[i]);
        if (text.bytes[i] == '%') {
            if (i + 2 >= text.length || !isxdigit((unsigned char)text.bytes[i + 1]) ||
                !isxdigit((unsigned char)text.bytes[i + 2]))
                task_fail(task, ERROR_BAD_REQUEST,
                          "in a URL, %% must be followed by two hexadecimal digits; write %%25 for "
                          "the sign itself");
            out[length] =
                (char)strtol((char[]){text.bytes[i + 1], text.bytes[i + 2], '\0'}, NULL, 16);
            i += 2;
        }
        length++;
    }
    out[length] = '\0';
    if (strlen(out) < length || text_valid_length((Text){out, length}) < length)
        task_fail(task, ERROR_BAD_REQUEST, "the URL must be UTF-8 without NUL");
    return (Text){out, length};
}

static bool fits(const char *pattern, Text path, Exchange *exchange) {
    for (; *pattern; pattern++) {
        size_t length = 1;
        if (*pattern == '{') {
            const char *slash = pattern[1] == 'n' ? NULL : memchr(path.bytes, '/', path.length);
            length = slash ? (size_t)(slash - path.bytes) : path.length;
            *(pattern[1] == 'c' ? &exchange->collection : &exchange->name) =
                text_slice(path, 0, length);
            pattern = strchr(pattern, '}');
        } else if (!path.length || path.bytes[0] != *pattern) {
            return false;
        }
        if (!length)
            return false;
        path = text_from(path, length);
    }
    return !path.length;
}

static void read_parameters(Exchange *exchange, Text rest) {
    Task *task = exchange->task;
    while (rest.length) {
        Text value = text_next_field(&rest, '&');
        Text name = decode(task, text_next_field(&value, '='), true);
        Text known = text_of(exchange->route->parameters);
        bool taken = !name.length || !exchange->route->parameters;
        for (Text word; !taken && text_next_word(&known, &word);)
            taken = text_equal(word, name);
        if (!taken)
            task_fail(task, ERROR_BAD_REQUEST, "unknown parameter \"%.*s\"; this route takes %s",
                      TEXT_BRIEF(name),
                      *exchange->route->parameters ? exchange->route->parameters : "none");
        if (name.length)
            VECTOR_PUSH(&task->arena, &exchange->parameters,
                        (Header){name.bytes, decode(task, value, true).bytes});
    }
}

static _Noreturn void refuse_route(Exchange *exchange, Text path) {
    Buffer allowed = buffer_in(&exchange->task->arena);
    for (const Route *route = api_routes; route->method; route++)
        if (fits(route->pattern, path, exchange))
            buffer_format(&allowed, "%s%s", allowed.length ? ", " : "", route->method);
    if (!allowed.length)
        task_fail(exchange->task, ERROR_NOT_FOUND,
                  "there is no route %.*s; /openapi.json lists them", TEXT_BRIEF(path));
    api_add_header(exchange, "Allow", buffer_string(&allowed));
    task_fail(exchange->task, ERROR_BAD_METHOD, "%.*s takes %s, not %s", TEXT_BRIEF(path),
              buffer_string(&allowed), exchange->method);
}

void api_route(Exchange *exchange) {
    Text rest = text_of(exchange->target);
    Text path = text_next_field(&rest, '?');
    const char *method = strcmp(exchange->method, "HEAD") == 0 ? "GET" : exchange->method;
    const Route *route = api_routes;
    while (route->method &&
           (strcmp(route->method, method) != 0 || !fits(route->pattern, path, exchange)))
        route++;
    if (!route->method)
        refuse_route(exchange, path);
    exchange->route = route;
    exchange->collection = decode(exchange->task, exchange->collection, false);
    exchange->name = decode(exchange->task, exchange->name, false);
    read_parameters(exchange, rest);
    if (route->access == ACCESS_WRITE && api_header(exchange, "Content-Range"))
        task_fail(exchange->task, ERROR_BAD_REQUEST,
                  "a write cannot have a Content-Range; send the whole body, or send a document "
                  "in parts with POST …/uploads");
}

void api_handle(Exchange *exchange) {
    exchange->status = 200;
    exchange->content_type = "application/json";
    exchange->task->for_command_line |=
        text_starts_with(text_of(api_header(exchange, "User-Agent")), TEXT(API_COMMAND_LINE));
    if (exchange->api->cluster)
        data_handle(exchange);
    else
        exchange->route->handle(exchange);
}

typedef struct {
    int status;
    const char *code;
    const char *title;
} Problem;

static const Problem PROBLEMS[] = {
    [ERROR_NONE] = {500, "internal", "Internal error"},
    [ERROR_BAD_QUERY] = {400, "bad_query", "Bad query"},
    [ERROR_BAD_DOCUMENT] = {400, "bad_document", "Bad document"},
    [ERROR_BAD_REQUEST] = {400, "bad_request", "Bad request"},
    [ERROR_BAD_CONFIGURATION] = {400, "not_configured", "Not configured"},
    [ERROR_USAGE] = {400, "bad_request", "Bad request"},
    [ERROR_UNAUTHORIZED] = {401, "unauthorized", "Unauthorized"},
    [ERROR_FORBIDDEN] = {403, "forbidden", "Forbidden"},
    [ERROR_NOT_FOUND] = {404, "not_found", "Not found"},
    [ERROR_BAD_METHOD] = {405, "bad_method", "Method not allowed"},
    [ERROR_PRECONDITION] = {412, "precondition_failed", "Precondition failed"},
    [ERROR_TOO_LARGE] = {413, "too_large", "Too large"},
    [ERROR_UNSUPPORTED_ENCODING] = {415, "unsupported_encoding", "Unsupported encoding"},
    [ERROR_TOO_MUCH_WORK] = {422, "too_much_work", "Too much work"},
    [ERROR_TIMEOUT] = {503, "timeout", "Timed out"},
    [ERROR_NEEDS_WORKER] = {500, "internal", "Internal error"},
    [ERROR_NOT_LOCAL] = {500, "internal", "Internal error"},
    [ERROR_UNAVAILABLE] = {503, "unavailable", "Unavailable"},
    [ERROR_CANCELLED] = {503, "cancelled", "Cancelled"},
    [ERROR_OVERLOADED] = {503, "overloaded", "Overloaded"},
    [ERROR_NO_MEMORY] = {503, "no_memory", "Out of memory"},
    [ERROR_DISK_FULL] = {507, "disk_full", "Disk full"},
    [ERROR_STORAGE] = {500, "storage", "Storage failure"},
    [ERROR_DAMAGED] = {500, "damaged", "Damaged data"},
    [ERROR_SYSTEM] = {500, "system", "System failure"},
};

/* A message may quote bytes that are not UTF-8, or end within a character. */
void api_write_error(const Error *error, Json *json) {
    const Problem *problem = &PROBLEMS[error->code];
    char detail[sizeof error->message];
    size_t length = strlen(memcpy(detail, error->message, sizeof detail));
    for (size_t at = 0; (at += text_valid_length((Text){detail + at, length - at})) < length;)
        detail[at] = '?';
    json_integer(json, "status", (uint64_t)problem->status);
    json_string(json, "title", problem->title);
    json_string(json, "detail", detail);
    json_string(json, "code", problem->code);
    Text name = text_of(error->name);
    if (name.length)
        json_text(json, "error", text_slice(name, 0, text_valid_length(name)));
    if (!error->line)
        return;
    json_integer(json, "line", error->line);
    json_integer(json, "column", error->column);
}

Text api_problem(Exchange *exchange, char room[API_PROBLEM_SIZE]) {
    const Error *error = &exchange->task->error;
    Buffer out = {.bytes = room, .capacity = API_PROBLEM_SIZE};
    Json json = json_into(&out);
    json_open_object(&json, NULL);
    api_write_error(error, &json);
    json_close_object(&json);
    exchange->status = PROBLEMS[error->code].status;
    exchange->content_type = "application/problem+json";
    if (error->code != ERROR_BAD_METHOD)
        exchange->headers.count = 0;
    if (error->code >= ERROR_DISK_FULL)
        log_event(LOG_ERROR, "%s %.200s: %s", exchange->method,
                  exchange->route ? exchange->route->pattern : "", error->message);
    return buffer_text(&out);
}

const char *api_parameter(const Exchange *exchange, const char *name) {
    for (size_t i = 0; i < exchange->parameters.count; i++)
        if (strcmp(exchange->parameters.items[i].name, name) == 0)
            return exchange->parameters.items[i].value;
    return NULL;
}

uint64_t api_number(const Exchange *exchange, const char *name, uint64_t fallback) {
    const char *value = api_parameter(exchange, name);
    if (!value)
        return fallback;
    if (strcmp(name, "limit") == 0 && strcmp(value, "-1") == 0)
        return UINT64_MAX;
    double number = number_parse(text_of(value));
    if (!(number >= 0 && number == floor(number) && number < 0x1p53))
        task_fail(exchange->task, ERROR_BAD_REQUEST,
                  "the parameter \"%s\" must be a whole number, not \"%.100s\"", name, value);
    return (uint64_t)number;
}

bool api_switch(const Exchange *exchange, const char *name) {
    return fields_choice(exchange->task, name, api_parameter(exchange, name),
                         (const char *const[]){"false", "true", NULL});
}

const char *api_header(const Exchange *exchange, const char *name) {
    return headers_get(&exchange->task->arena, &exchange->request_headers, name);
}

Precondition api_precondition(const Exchange *exchange) {
    return (Precondition){api_header(exchange, "If-Match"), api_header(exchange, "If-None-Match")};
}

bool api_needs_body(Exchange *exchange, const char *what, Etag etag) {
    api_add_header(exchange, "ETag", etag.text);
    if (precondition_is_cached(exchange->task, api_precondition(exchange), what, etag))
        exchange->status = 304;
    return exchange->status != 304;
}

void api_add_header(Exchange *exchange, const char *name, const char *value) {
    Arena *arena = &exchange->task->arena;
    Headers *list = exchange->streams ? &exchange->trailers : &exchange->headers;
    VECTOR_PUSH(arena, list, (Header){name, text_copy(arena, text_of(value)).bytes});
}

Json api_object(Exchange *exchange) {
    Json json = json_into(&exchange->out);
    json_open_object(&json, NULL);
    return json;
}
