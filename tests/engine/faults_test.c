#include "engine/images.h"
#include "storage/keys.h"
#include "tests/support/fixture.h"

static const char BOOKS[] = "<!DOCTYPE l [<!ATTLIST b id ID #IMPLIED see IDREF #IMPLIED>]><l><b "
                            "id='x' see='y'><t>One</t></b><b id='y'><t>Two</t></b></l>";

static Fixture *open_tuned(Task *task, Fixture *(*open)(Task *, const char *)) {
    Fixture *fixture = open(task, "");
    fixture_call(fixture, task, "PUT", "",
                 "{\"references\":[{\"from\":\"//by\",\"to\":\"//b/t\"}]}");
    fixture_put(fixture, task, "books", BOOKS);
    fixture_expect(fixture, task, "//b[t = 'One']/@see=>b/t", "", "Two");
    fixture_expect(fixture, task, "//b[@see]/t", "", "One");
    return fixture;
}

typedef struct {
    const Fixture *fixture;
    const char *const *request;
    size_t nth;
    bool failed;
} Attempt;

static void attempt_request(Task *task, void *context) {
    Attempt *attempt = context;
    const char *target = FORMAT("/v1/collections/default%s", attempt->request[1]);
    Exchange exchange = {attempt->fixture->api,
                         task,
                         attempt->request[0],
                         target,
                         source_of(text_of(attempt->request[2])),
                         .out = buffer_in(&task->arena)};
    test_fail_allocation(attempt->nth);
    api_route(&exchange);
    api_handle(&exchange);
}

static void attempt_and_check(Task *task, void *context) {
    Attempt *attempt = context;
    Error error = {0};
    task_run(attempt_request, attempt, &error);
    attempt->failed = test_fail_allocation(0);
    EXPECT_THAT(error.code == ERROR_NONE || (attempt->failed && (error.code == ERROR_NO_MEMORY ||
                                                                 error.code == ERROR_NOT_FOUND)),
                "%s %s: %s", attempt->request[0], attempt->request[1], error.message);
    EXPECT_TEXT(
        fixture_texts(attempt->fixture, task, "//b[t = 'One']/@see=>b/t", ",\"record\":false"),
        "Two");
    if (attempt->nth % 8 == 0)
        fixture_check(attempt->fixture, task);
}

TEST(a_failed_allocation_fails_only_its_request) {
    static const char *const REQUESTS[][3] = {
        {"PUT", "/documents/more",
         "<!DOCTYPE m [<!ENTITY e 'Two'>]><m xmlns:p='urn:p'><by "
         "p:k='1'>&e;</by><b><t>Three</t></b></m>"},
        {"PUT", "/documents/json", "{\"by\":\"One\",\"a\":[1,{\"b\":null}],\"a\":2}"},
        {"POST", "/query",
         "{\"query\":\"//b[matches(t, 'O.e')]/t | "
         "//by=>b\",\"explain\":true,\"fields\":[\"path\",\"markup\"]}"},
        {"POST", "/links", "{\"from\":\"//m\",\"to\":\"/l\"}"},
        {"PUT", "", "{\"references\":[{\"from\":\"//t\",\"to\":\"//m/by\"}]}"},
        {"POST", "/tune", ""},
        {"GET", "/workload", ""},
        {"GET", "/profile?technique=fb", ""},
    };
    Fixture *fixture = open_tuned(task, fixture_open);
    for (size_t i = 0; i < COUNT_OF(REQUESTS); i++) {
        Attempt attempt = {fixture, REQUESTS[i], 1, true};
        for (; attempt.failed; attempt.nth++)
            if (!task_run(attempt_and_check, &attempt, &task->error))
                task_raise(task);
        EXPECT(attempt.nth > 3);
    }
}

typedef struct {
    Fixture *fixture;
    KeyKind kind;
    Batch batch;
    Key prefix;
} Damage;

static bool spoil_value(void *context, Text rest, Text value) {
    Damage *damage = context;
    batch_put(&damage->batch, key_with_text(damage->batch.arena, damage->prefix, rest),
              text_copy(damage->batch.arena, text_slice(value, 0, value.length / 2)));
    return true;
}

static void spoil(Task *task, void *context) {
    Damage *damage = context;
    Store *store = engine_shared(damage->fixture->api->engine)->store;
    damage->batch = batch_in(&task->arena);
    damage->prefix =
        key_of(&task->arena, damage->kind, fixture_collection(damage->fixture, task)->serial);
    store_scan(store, task, damage->prefix, TEXT(""), spoil_value, damage);
    EXPECT(damage->batch.changes.count > 0);
    store_commit(store, &damage->batch);
}

static Fixture *open_spoiled(Task *task, KeyKind kind) {
    Fixture *fixture = open_tuned(task, fixture_open_on_disk);
    fixture->collection = "healthy";
    fixture_put(fixture, task, "books", BOOKS);
    fixture->collection = "default";
    fixture_call(fixture, task, "PUT", "",
                 "{\"references\":[]}"); /* or opening would read the text */
    if (!task_run(spoil, &(Damage){.fixture = fixture, .kind = kind}, &task->error))
        task_raise(task);
    fixture_restart(fixture, task);
    return fixture;
}

TEST(a_damaged_index_is_noticed_and_rebuilt) {
    static const KeyKind KINDS[] = {KEY_INDEX, KEY_INDEX_LIST};
    for (size_t i = 0; i < COUNT_OF(KINDS); i++) {
        Fixture *fixture = open_spoiled(task, KINDS[i]);
        EXPECT_TEXT(fixture_texts(fixture, task, "//b[t = 'One']/@see=>b/t", ",\"record\":false"),
                    "Two");
        engine_maintain(fixture->api->engine);
        EXPECT(fixture_index(fixture, task, "value") && fixture_index(fixture, task, "apex") &&
               fixture_index(fixture, task, "dk"));
        fixture_check(fixture, task);
    }
}

typedef struct {
    const Snapshot *snapshot;
    Image image;
} Spoiled;

static void read_and_verify(Task *task, void *context) {
    const Spoiled *spoiled = context;
    Index index;
    if (images_read_index(task, spoiled->snapshot, &spoiled->image, &index))
        index.path->verify(index.state,
                           &(Walk){.graph = &spoiled->snapshot->graph, .arena = &task->arena});
}

TEST(no_wrong_byte_in_an_image_does_worse_than_fail) {
    Fixture *fixture = open_tuned(task, fixture_open);
    const Snapshot *snapshot = collection_snapshot(fixture_collection(fixture, task), task);
    for (const Index *index = snapshot->indexes.items;
         index < snapshot->indexes.items + snapshot->indexes.count; index++) {
        if (!index->path->load)
            continue;
        Spoiled spoiled = {snapshot, images_of_index(&task->arena, snapshot, index)};
        Text whole = spoiled.image.bytes;

        for (size_t i = 0; i < whole.length * 8; i++) {
            char *bytes = arena_copy(&task->arena, whole.bytes, whole.length, 1);
            bytes[i / 8] = "\0\1\2\3\5\x10t\xFF"[i % 8];
            spoiled.image.bytes.bytes = bytes;
            Error error;
            EXPECT_THAT(task_run(read_and_verify, &spoiled, &error) || error.code == ERROR_DAMAGED,
                        "%s", error.message);
        }
    }
}

TEST(damaged_nodes_are_reported_and_the_collection_can_be_dropped) {
    Fixture *fixture = open_spoiled(task, KEY_NODES);
    EXPECT_PART(fixture_texts(fixture, task, "//t", ""), "damaged");
    EXPECT(fixture_send(fixture, task, "PUT", "/documents/more", TEXT("<a/>")).status == 500);
    fixture_call(fixture, task, "DELETE", "", "");
    fixture_put(fixture, task, "books", BOOKS);
    EXPECT_TEXT(fixture_texts(fixture, task, "//t", ""), "One|Two");
}

TEST(a_healthy_collection_is_served_beside_a_damaged_one) {
    Fixture *fixture = open_spoiled(task, KEY_NODES);
    EXPECT_PART(fixture_send(fixture, task, "POST", "/check", TEXT("")).body, "damaged");
    fixture->collection = "healthy";
    fixture_put(fixture, task, "more", BOOKS);
    fixture_expect(fixture, task, "//b[t = 'One']/@see=>b/t", "", "Two|Two");
    fixture_check(fixture, task);
}

TEST(check_finds_nodes_that_were_damaged_since_they_were_read) {
    Fixture *fixture = open_tuned(task, fixture_open);
    EXPECT(task_run(spoil, &(Damage){.fixture = fixture, .kind = KEY_NODES}, &task->error));
    const cJSON *report = fixture_call(fixture, task, "POST", "/check", "");
    EXPECT_TEXT(fixture_print(task, report, "ok"), "false");
    EXPECT_PART(fixture_print(task, report, "checks"),
                "\"subject\":\"nodes and references\",\"ok\":false");
}

static bool keep_key(void *kept, Text rest, Text value) {
    (void)value;
    ((Buffer *)kept)->length = 0;
    buffer_add(kept, rest);
    return true;
}

TEST(a_block_that_is_lost_far_into_a_document_is_reported) {
    Fixture *fixture = fixture_open_on_disk(task, "");
    fixture_put(fixture, task, "d", FORMAT("<r>%s</r>", fixture_repeat(task, "<a>x</a>", 600000)));
    fixture_restart(fixture, task);
    EXPECT_TEXT(fixture_texts(fixture, task, "count(/r/a[. = 'x'])", ""), "600000");
    Store *store = engine_shared(fixture->api->engine)->store;
    Buffer last = buffer_in(&task->arena);
    Key nodes = key_of_kind(&task->arena, KEY_NODES);
    store_scan(store, task, nodes, TEXT(""), keep_key, &last);
    Batch batch = batch_in(&task->arena);
    batch_delete(&batch, key_with_text(&task->arena, nodes, buffer_text(&last)));
    store_commit(store, &batch);
    fixture_restart(fixture, task);
    EXPECT_PART(fixture_texts(fixture, task, "/r", ""), "damaged");
}

TEST(damaged_text_is_never_served) {
    Fixture *fixture = open_spoiled(task, KEY_TEXT);
    EXPECT_PART(fixture_texts(fixture, task, "//t", ""), "damaged");
    EXPECT(fixture_send(fixture, task, "GET", "/documents/books", TEXT("")).status == 500);
    EXPECT_TEXT(fixture_print(task, fixture_call(fixture, task, "POST", "/check", ""), "ok"),
                "false");
}

TEST(a_newer_format_and_a_held_store_are_refused) {
    Fixture *fixture = fixture_open_on_disk(task, "");
    Error error;
    EXPECT(!store_open(fixture->folder, &error));
    EXPECT_PART(error.message, "another process");
    Batch batch = batch_in(&task->arena);
    batch_put(&batch, key_header(), (Text){(char[]){STORE_FORMAT + 1, 1}, 2});
    store_commit(engine_shared(fixture->api->engine)->store, &batch);
    api_close(fixture->api);
    fixture->api = api_open(&fixture->config, false, &error);
    EXPECT(!fixture->api);
    EXPECT_PART(error.message, "newer");
}

static bool count_key(void *count, Text rest, Text value) {
    (void)rest, (void)value;
    ++*(size_t *)count;
    return true;
}

TEST(refused_replaced_and_dropped_documents_leave_no_blocks) {
    Fixture *fixture = fixture_open(task, "");
    Store *store = engine_shared(fixture->api->engine)->store;
    const char *long_text = fixture_repeat(task, "<a n='#'>some text, number #</a>", 60000);
    fixture_put(fixture, task, "d", FORMAT("<r>%s</r>", long_text));
    EXPECT(fixture_send(fixture, task, "PUT", "/documents/d", text_of(FORMAT("<r>%s", long_text)))
               .status == 400);
    EXPECT_TEXT(fixture_texts(fixture, task, "contains(/r, '59999')", ""), "true");
    fixture_put(fixture, task, "d", "<r>short</r>");
    engine_maintain(fixture->api->engine);
    EXPECT(text_cache_use(engine_shared(fixture->api->engine)->text).bytes == 0);
    size_t blocks = 0;
    for (const char *kind = KEY_BLOCK_KINDS; *kind; kind++)
        store_scan(store, task, key_of_kind(&task->arena, (KeyKind)*kind), TEXT(""), count_key,
                   &blocks);
    EXPECT(blocks == 2); /* one of nodes and one of text */
    fixture_call(fixture, task, "DELETE", "", "");
    size_t keys = 0;
    for (const char *kind = KEY_KINDS; *kind; kind++)
        store_scan(store, task, key_of_kind(&task->arena, (KeyKind)*kind), TEXT(""), count_key,
                   &keys);
    EXPECT(keys == 0);
}
