#include "cli/client.h"

#include "cli/terminal.h"

#include <ctype.h>
#include <curl/curl.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

struct Client {
    const char *collection;
    const char *url;
    Api *api;
    CURL *curl;
    struct curl_slist *headers;
    char fault[CURL_ERROR_SIZE];
};

Api *client_api(const Client *client) {
    return client->api;
}

const char *client_escape(Arena *arena, Text text) {
    Buffer out = buffer_in(arena);
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.bytes[i];
        if (isalnum(byte) || byte == '-' || byte == '_' || (byte == '.' && text.length > 2))
            buffer_add_byte(&out, (char)byte);
        else
            buffer_format(&out, "%%%02X", byte);
    }
    return buffer_string(&out);
}

Client *client_in_process(Task *task, Api *api, const char *collection) {
    Client *client = ARENA_NEW(&task->arena, Client);
    *client = (Client){.collection = collection, .api = api};
    return client;
}

static void close_connection(void *resource) {
    Client *client = resource;
    curl_easy_cleanup(client->curl);
    curl_slist_free_all(client->headers);
}

static Client *connect_to(Task *task, const char *url, const char *collection) {
    Client *client = ARENA_NEW(&task->arena, Client);
    *client = (Client){
        .collection = collection, .url = url, .curl = task_require(task, curl_easy_init())};
    task_defer(task, close_connection, client);
    client->headers = task_require(task, curl_slist_append(NULL, "Expect:"));
    Text token = text_trim(text_of(getenv("TRODDEN_TOKEN")));
    if (memchr(token.bytes, '\n', token.length))
        task_fail(task, ERROR_USAGE, "TRODDEN_TOKEN must be one line");
    if (token.length)
        task_require(task, curl_slist_append(client->headers,
                                             text_format(&task->arena, "Authorization: Bearer %.*s",
                                                         TEXT_ARGUMENTS(token))
                                                 .bytes));
    curl_easy_setopt(client->curl, CURLOPT_HTTPHEADER, client->headers);
    curl_easy_setopt(client->curl, CURLOPT_ERRORBUFFER, client->fault);
    curl_easy_setopt(client->curl, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(client->curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(client->curl, CURLOPT_USERAGENT, API_COMMAND_LINE PACKAGE_VERSION);
    curl_easy_setopt(client->curl, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(client->curl, CURLOPT_CONNECTTIMEOUT, 10L);
    curl_easy_setopt(client->curl, CURLOPT_UPLOAD_BUFFERSIZE, (long)MIB);
    if (strstr(url, "127.0.0.1") || strstr(url, "localhost") || strstr(url, "[::1]"))
        curl_easy_setopt(client->curl, CURLOPT_NOPROXY, "127.0.0.1,localhost,::1");
    return client;
}

Client *client_duplicate(Task *task, const Client *model) {
    return model->api ? client_in_process(task, model->api, model->collection)
                      : connect_to(task, model->url, model->collection);
}

static void close_api(void *api) {
    api_close(api);
}

static Api *open_store(const Invocation *invocation, const char *folder, StoreChoice choice) {
    Task *task = invocation->task;
    Config *config = ARENA_NEW(&task->arena, Config);
    ConfigSource source = {NULL, arguments_values(invocation, "set")};
    if (folder)
        VECTOR_PUSH(&task->arena, &source.overrides,
                    text_format(&task->arena, "storage.data=%s", folder));
    if (!config_load(&source, config, &task->error))
        task_raise(task);
    config->slow_query = INT64_MAX;
    if (!folder && !source.overrides.count) {
        config->engine.cache = 16 * MIB;            /* one query reads most text once */
        config->engine.query_time = 86400 * SECOND; /* and its user can interrupt it */
    }
    if (choice == STORE_EXISTING &&
        access(text_format(&task->arena, "%s/CURRENT", folder).bytes, F_OK) != 0)
        task_fail(task, ERROR_NOT_FOUND, "there is no store in %s: %s", folder, strerror(errno));
    Api *api = api_open(config, !folder, &task->error);
    if (!api)
        task_raise(task);
    task_defer(task, close_api, api);
    if (!api_stay_single(api, &task->error))
        task_raise(task);
    return api;
}

Client *client_open(const Invocation *invocation, StoreChoice choice) {
    Task *task = invocation->task;
    const char *collection = arguments_value(invocation, "collection")
                                 ? arguments_value(invocation, "collection")
                                 : "default";
    const char *folder = arguments_value(invocation, "data");
    const char *url = arguments_value(invocation, "url");
    if ((folder != NULL) + (url != NULL) + (choice == STORE_IN_MEMORY) > 1)
        task_fail(task, ERROR_USAGE, "give one of --url, --data and files to work on");
    if (folder || choice == STORE_IN_MEMORY)
        return client_in_process(task, open_store(invocation, folder, choice), collection);
    if (arguments_value(invocation, "set"))
        task_fail(task, ERROR_USAGE,
                  "--set cannot configure a running daemon; it goes with --data");
    if (!url)
        url = getenv("TRODDEN_URL");
    Text base = text_of(url && *url ? url : "http://127.0.0.1:7878");
    while (text_ends_with(base, TEXT("/")))
        base.length--;
    curl_global_init(CURL_GLOBAL_DEFAULT);
    return connect_to(task, text_copy(&task->arena, base).bytes, collection);
}

typedef struct {
    const ClientRequest *request;
    Reply reply;
    Buffer body;
    Text piece;
    CURL *curl;
} Receiving;

/* A reader that has closed its pipe has all that it wants. A store is as safe as after a crash. */
static void write_out(void *out, Text bytes) {
    if (fwrite(bytes.bytes, 1, bytes.length, out) < bytes.length && terminal_reader_is_gone())
        _exit(EXIT_SUCCESS);
}

static void add_warning(Receiving *receiving, Text quoted) {
    Arena *arena = receiving->body.arena;
    const char *warning = cJSON_GetStringValue(
        fields_adopt(arena->task, cJSON_ParseWithLength(quoted.bytes, quoted.length)));
    VECTOR_PUSH(arena, &receiving->reply.warnings, text_of(warning));
}

static void handle(Task *task, void *exchange) {
    (void)task;
    api_route(exchange);
    api_handle(exchange);
}

static void call_in_process(Client *client, const char *target, Receiving *receiving) {
    const ClientRequest *request = receiving->request;
    Task *outer = receiving->body.arena->task;
    Task *task = task_new_inner(outer);
    task->for_command_line = true;
    Exchange exchange = {client->api,
                         task,
                         request->method,
                         target,
                         request->body,
                         .out = {.arena = &task->arena,
                                 .sink = request->out ? write_out : NULL,
                                 .sink_context = request->out}};
    char room[API_PROBLEM_SIZE];
    bool handled = task_try(task, handle, &exchange);
    Text body = handled ? buffer_text(&exchange.out) : api_problem(&exchange, room);
    receiving->reply.status = exchange.status;
    if (handled && request->out)
        write_out(request->out, body);
    else
        buffer_add(&receiving->body, body);
    for (size_t i = 0; i < exchange.headers.count; i++)
        if (strcmp(exchange.headers.items[i].name, "Trodden-Warning") == 0)
            add_warning(receiving, text_of(exchange.headers.items[i].value));
    task_end_inner(outer, task);
}

static void keep_piece(Task *task, void *context) {
    (void)task;
    Receiving *receiving = context;
    buffer_add(&receiving->body, receiving->piece);
}

/* A failure must not jump through libcurl. */
static size_t on_body(char *bytes, size_t size, size_t count, void *context) {
    Receiving *receiving = context;
    long status = 0;
    curl_easy_getinfo(receiving->curl, CURLINFO_RESPONSE_CODE, &status);
    receiving->piece = (Text){bytes, size * count};
    if (receiving->request->out && status < 300) {
        write_out(receiving->request->out, receiving->piece);
        return ferror(receiving->request->out) ? 0 : size * count;
    }
    return task_try(receiving->body.arena->task, keep_piece, receiving) ? size * count : 0;
}

static void call_over_http(Client *client, const char *target, Receiving *receiving) {
    const ClientRequest *request = receiving->request;
    Arena *arena = receiving->body.arena;
    CURL *curl = receiving->curl = client->curl;
    curl_easy_setopt(curl, CURLOPT_URL, text_format(arena, "%s%s", client->url, target).bytes);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)request->body.bytes.length);
    curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body.bytes.bytes);
    if (strcmp(request->method, "GET") == 0)
        curl_easy_setopt(curl, CURLOPT_HTTPGET, 1L);
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, receiving);
    CURLcode result = curl_easy_perform(curl);
    if (result == CURLE_COULDNT_CONNECT)
        task_fail(arena->task, ERROR_SYSTEM,
                  "no daemon answers at %s; start one with `trodden serve`, name it with --url, or "
                  "work on a store with --data",
                  client->url);
    if (result == CURLE_PARTIAL_FILE)
        task_fail(arena->task, ERROR_SYSTEM,
                  "the answer was cut off: the query met a limit, or the daemon stopped");
    if (result == CURLE_WRITE_ERROR)
        task_fail(arena->task, ERROR_SYSTEM, "cannot write the answer: %s", strerror(errno));
    if (result != CURLE_OK)
        task_fail(arena->task, ERROR_SYSTEM, "%s: %s", client->url,
                  *client->fault ? client->fault : curl_easy_strerror(result));
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    receiving->reply.status = (int)status;
    struct curl_header *header;
    for (size_t i = 0; curl_easy_header(curl, "Trodden-Warning", i, CURLH_HEADER | CURLH_TRAILER,
                                        -1, &header) == CURLHE_OK;
         i++)
        add_warning(receiving, text_of(header->value));
}

Reply client_send(Client *client, Arena *arena, ClientRequest request) {
    const char *target = request.target;
    if (strncmp(target, "/v1/", strlen("/v1/")) != 0)
        target = text_format(arena, "/v1/collections/%s%s",
                             client_escape(arena, text_of(client->collection)), target)
                     .bytes;
    if (!request.body.bytes.bytes && request.body.file <= 0 && !request.body.read)
        request.body.bytes = TEXT("");
    Receiving receiving = {.request = &request, .body = buffer_in(arena)};
    (client->api ? call_in_process : call_over_http)(client, target, &receiving);
    receiving.reply.body = buffer_text(&receiving.body);
    return receiving.reply;
}

const char *client_problem(Arena *arena, const Reply *reply) {
    cJSON *problem = cJSON_ParseWithLength(reply->body.bytes, reply->body.length);
    const char *detail = problem ? client_string(fields_adopt(arena->task, problem), "detail") : "";
    return *detail ? detail
                   : text_format(arena, "the server answered with status %d", reply->status).bytes;
}

void client_check(Arena *arena, const Reply *reply) {
    if (reply->status >= 300)
        task_fail(arena->task, reply->status == 404 ? ERROR_NOT_FOUND : ERROR_SYSTEM, "%s",
                  client_problem(arena, reply));
}

Reply client_require(Client *client, Arena *arena, ClientRequest request) {
    Reply reply = client_send(client, arena, request);
    client_check(arena, &reply);
    return reply;
}

const cJSON *client_parse(Arena *arena, const Reply *reply) {
    cJSON *answer = cJSON_ParseWithLength(reply->body.bytes, reply->body.length);
    if (!answer)
        task_fail(arena->task, ERROR_SYSTEM, "the answer is not JSON; is that server trodden?");
    return fields_adopt(arena->task, answer);
}

const cJSON *client_ask(Client *client, const Invocation *invocation, const char *method,
                        const char *target, Text body) {
    bool as_it_is = arguments_value(invocation, "json");
    Reply reply =
        client_require(client, &invocation->task->arena,
                       (ClientRequest){method, target, source_of(body), as_it_is ? stdout : NULL});
    if (as_it_is)
        putchar('\n');
    return as_it_is ? NULL : client_parse(&invocation->task->arena, &reply);
}

double client_number(const cJSON *object, const char *name) {
    return cJSON_IsNumber(fields_get(object, name)) ? fields_get(object, name)->valuedouble : 0;
}

const char *client_string(const cJSON *object, const char *name) {
    return cJSON_IsString(fields_get(object, name)) ? fields_get(object, name)->valuestring : "";
}
