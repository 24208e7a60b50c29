/* libFuzzer's way into our parsers. TRODDEN_FUZZ names the target. A query is also run, on every
 * access path, and must give the same answer on each. */
#include "daemon/api.h"
#include "daemon/http/message.h"
#include "engine/answer.h"
#include "engine/images.h"
#include "storage/block.h"

#include <stdlib.h>

static Config config;
static Api *api;

static void send_request(Task *task, void *context) {
    const char *const *request = context;
    Exchange exchange = {api,
                         task,
                         request[0],
                         text_format(&task->arena, "/v1/collections/c%s", request[1]).bytes,
                         source_of(text_of(request[2])),
                         .out = buffer_in(&task->arena)};
    api_route(&exchange);
    api_handle(&exchange);
}

static void set_up(void) {
    static const char *const REQUESTS[][3] = {
        {"PUT", "/documents/x",
         "<!DOCTYPE l [<!ATTLIST b id ID #IMPLIED see IDREFS #IMPLIED>]><l xmlns:p='urn:p'><b "
         "id='x' see='y x'><t>One</t><n>1</n></b><!--c-->"
         "<b id='y' see='x'><t>Two<p:q k='2'/></t><n>2.5</n><b><t/></b></b><?i d?></l>"},
        {"PUT", "/documents/j",
         "{\"a\":[{\"b\":\"x\",\"c\":[1,2,{\"c\":null}]},{\"b\":2,\"item\":true},[]]}"},
        {"POST", "/query",
         "{\"query\":\"//b[t = 'One' or n > 1 or contains(t, 'Two') or starts-with(t, "
         "'T')]/@see=>b/t | //b[@see and not(b)]/t\"}"},
        {"POST", "/query", "{\"query\":\"^l.b.t\",\"language\":\"rpe\",\"using\":\"signature\"}"},
        {"POST", "/tune", ""},
    };
    Error error;
    if (!config_load(&(ConfigSource){0}, &config, &error) ||
        !(api = api_open(&config, true, &error)))
        abort();
    log_set_level(LOG_ERROR);
    for (size_t i = 0; i < COUNT_OF(REQUESTS); i++)
        if (!task_run(send_request, (void *)(uintptr_t)REQUESTS[i], &error))
            abort();
}

typedef struct {
    Text input;
    QueryRequest request;
    uint64_t answer; /* a hash */
} Trial;

static void ask(Task *task, void *context) {
    Trial *trial = context;
    Buffer out = buffer_in(&task->arena);
    trial->request.variables = fields_parse(task, TEXT("{\"n\":2,\"s\":\"T\"}"));
    answer_query(engine_collection(api->engine, task, TEXT("c"), false), task,
                 &(QueryCall){.request = &trial->request}, &out);
    trial->answer = text_hash(buffer_text(&out));
}

/* XQuery has a clock, and may catch an error that an index would skip. */
static bool may_vary(Text query) {
    Text words = TEXT("current- random- catch generate-id");
    for (Text word; text_next_word(&words, &word);)
        if (memmem(query.bytes, query.length, word.bytes, word.length))
            return true;
    return false;
}

static void fuzz_query(Text input, Language language) {
    Trial trial = {.request = {.query = input,
                               .language = language,
                               .limit = SIZE_MAX,
                               .fields = {FIELD_PATH, FIELD_MARKUP},
                               .field_count = 2,
                               .output = OUTPUT_JSON_LINES,
                               .timeout = 200 * MILLISECOND}};
    Error error;
    if (language == LANGUAGE_XQUERY) {
        trial.request.fields[1] = FIELD_VALUE;
        trial.request.only = access_path_named(TEXT("scan"));
    }
    if (!task_run(ask, &trial, &error) || may_vary(input))
        return;
    uint64_t first = trial.answer;
    for (const AccessPath *const *path = access_paths; *path; path++) {
        trial.request.only = *path;
        if (task_run(ask, &trial, &error) && trial.answer != first)
            abort();
    }
}

/* The input is pairs of a place and a byte to put there; the last may cut the value short. */
static Text spoil(Arena *arena, Text value, Text input) {
    char *bytes = arena_copy(arena, value.bytes, value.length, 1);
    for (; input.length >= 3 && value.length; input = text_from(input, 3))
        bytes[((size_t)(uint8_t)input.bytes[0] << 8 | (uint8_t)input.bytes[1]) % value.length] =
            input.bytes[2];
    return (Text){bytes,
                  input.length == 2 ? MIN(value.length, (uint8_t)input.bytes[0]) : value.length};
}

static void read_spoiled_nodes(Task *task, const Snapshot *snapshot, Text input) {
    const Graph *graph = &snapshot->graph;
    Store *store = text_cache_store(graph->text);
    DocumentInfo info = graph->documents.items[0].info;
    Text events = block_get(
        store, &task->arena,
        key_with_number(&task->arena,
                        key_numbered(&task->arena, KEY_NODES, graph->collection, info.serial), 0));
    info.serial = 0;
    Batch batch = batch_in(&task->arena);
    block_put(&batch,
              key_with_number(&task->arena,
                              key_numbered(&task->arena, KEY_NODES, graph->collection, 0), 0),
              spoil(&task->arena, events, input));
    store_write(store, &batch);
    Draft *draft =
        draft_begin(task, draft_empty_snapshot(task, graph->text, graph->collection, NULL));
    draft_add_document(draft, TEXT("x"), &info);
    draft_finish(draft);
    draft_commit(draft);
    images_attach(task, draft->next, &(Images){0}, NULL, &(bool){0});
}

/* The first byte picks an index's image, or a document's nodes. */
static void fuzz_stored(Task *task, void *context) {
    Text input = ((const Trial *)context)->input;
    const Snapshot *snapshot =
        collection_snapshot(engine_collection(api->engine, task, TEXT("c"), false), task);
    const Index *index =
        &snapshot->indexes.items[(uint8_t)input.bytes[0] % snapshot->indexes.count];
    task->memory_limit = 256 * MIB;
    if (!index->path->save) {
        read_spoiled_nodes(task, snapshot, text_from(input, 1));
        return;
    }
    Image image = images_of_index(&task->arena, snapshot, index);
    image.bytes = spoil(&task->arena, image.bytes, text_from(input, 1));
    Index read;
    if (images_read_index(task, snapshot, &image, &read))
        read.path->verify(read.state, &(Walk){.graph = &snapshot->graph, .arena = &task->arena});
}

/* A head, and then a body that arrives a byte at a time. */
static void fuzz_http(Task *task, void *context) {
    Text input = ((const Trial *)context)->input;
    size_t length = message_head_length(input, 0);
    if (!length)
        return;
    RequestHead head = message_parse_head(&task->arena, text_slice(input, 0, length));
    headers_parameter(&task->arena, headers_get(&task->arena, &head.headers, "Content-Type"),
                      "charset");
    BodyDecoder decoder = message_begin_body(&head);
    for (Text arrived = {input.bytes + length, 0}; length++ < input.length;) {
        arrived.length++;
        while (message_next_piece(task, &decoder, &arrived).length)
            continue;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!api)
        set_up();
    Text target = text_of(getenv("TRODDEN_FUZZ"));
    Text input = size ? (Text){(const char *)data, size} : TEXT(" ");
    Schedule schedule;
    for (Language language = 0; request_language_names[language]; language++)
        if (text_is(target, request_language_names[language]))
            fuzz_query(input, language);
    if (text_is(target, "http"))
        task_run(fuzz_http, &(Trial){.input = input}, &(Error){0});
    if (text_is(target, "stored"))
        task_run(fuzz_stored, &(Trial){.input = input}, &(Error){0});
    if (text_is(target, "schedule") && schedule_parse(input, &schedule, &(Error){0}) &&
        schedule_next(&schedule, 1800000000 * SECOND) <= 1800000000 * SECOND)
        abort();
    return 0;
}
