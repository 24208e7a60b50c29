#include "format/json/json_splitter.h"
#include "base/json.h"
#include "format/json/json_parser.h"

typedef struct {
    Splitter *splitter;
    JsonParser *parser;
    bool lines;
    bool has_more;
    Buffer record;
    VECTOR(JsonType) open; /* within the record */
} JsonSplit;

static bool is_record(const JsonSplit *split, Text name) {
    const TextList *names = &split->splitter->records;
    for (size_t i = 0; i < names->count; i++)
        if (text_equal(names->items[i], name))
            return true;
    return false;
}

static void copy_value(JsonSplit *split, JsonEvent event, Json *json) {
    if (event.type == JSON_OBJECT || event.type == JSON_ARRAY) {
        (event.type == JSON_OBJECT ? json_open_object : json_open_array)(json, NULL);
        VECTOR_PUSH(split->record.arena, &split->open, event.type);
    } else if (event.type == JSON_STRING) {
        json_text(json, NULL, event.text);
    } else {
        json_raw(json, NULL, event.type == JSON_NULL ? TEXT("null") : event.text);
    }
}

/* `first` is the event that starts the record. */
static void take_record(JsonSplit *split, JsonEvent first) {
    uint64_t line = json_parser_line(split->parser);
    split->record.length = 0;
    Json json = json_into(&split->record);
    copy_value(split, first, &json);
    while (split->open.count) {
        JsonEvent event = json_parser_next(split->parser);
        if (event.kind == JSON_EVENT_VALUE)
            copy_value(split, event, &json);
        else if (event.kind == JSON_EVENT_KEY)
            json_key(&json, event.text);
        else if (split->open.items[--split->open.count] == JSON_OBJECT)
            json_close_object(&json);
        else
            json_close_array(&json);
    }
    split->splitter->parts++;
    split->splitter->take(split->splitter->context,
                          &(Part){buffer_text(&split->record), FORMAT_JSON, line, 0});
}

static void take_records(Task *task, void *context) {
    JsonSplit *split = context;
    bool items_are_records = is_record(split, TEXT("item"));
    bool next_is_record = split->lines ? items_are_records : is_record(split, TEXT("json"));
    for (JsonEvent event; (event = json_parser_next(split->parser)).kind != JSON_EVENT_END;) {
        if (event.kind == JSON_EVENT_VALUE && next_is_record)
            take_record(split, event);
        else if (event.kind == JSON_EVENT_VALUE)
            split->splitter->left_out += event.type != JSON_OBJECT && event.type != JSON_ARRAY;
        next_is_record =
            event.kind == JSON_EVENT_KEY ? is_record(split, event.text) : items_are_records;
    }
    if (!split->lines && json_parser_has_more(split->parser, true))
        task_fail(task, ERROR_BAD_DOCUMENT,
                  "bad JSON: a second value follows; its format is jsonl");
}

static void look_past_first_value(Task *task, void *context) {
    (void)task;
    JsonSplit *split = context;
    while (json_parser_next(split->parser).kind != JSON_EVENT_END)
        continue;
    split->has_more = json_parser_has_more(split->parser, true);
}

static void parse(Task *task, const DocumentInput *document, JsonSplit *split, TaskBody *body) {
    split->splitter->mends = (Mends){0};
    JsonSyntax syntax = {split->lines, document->options.lenient ? &split->splitter->mends : NULL,
                         1};
    split->parser = json_parser_create(task, document_open_text(task, document), syntax);
    if (task_try(task, body, split))
        return;
    json_parser_locate_error(split->parser);
    task_raise(task);
}

void json_split(Task *task, const DocumentInput *document, bool lines, Splitter *splitter) {
    JsonSplit split = {splitter, .lines = lines, .record = buffer_in(task_new_arena(task))};
    if (!lines && !document->options.format)
        parse(task, document, &split, look_past_first_value);
    split.lines |= split.has_more;
    parse(task, document, &split, take_records);
}
