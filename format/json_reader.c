#include "format/json_reader.h"

#include "format/encoding.h"
#include "format/json_hints.h"

#include <ctype.h>
#include <inttypes.h>
#include <yajl/yajl_parse.h>

typedef struct {
    BuilderName names[JSON_NULL + 1]; /* by type; 0 until one is needed */
    uint32_t depth;                   /* of the innermost open object that has the key, or 0 */
    uint32_t member;                  /* that has it there */
} MemberKey;

/* A key's `depth` and `member` from before an open object used the key, to restore when it
 * closes. */
typedef struct {
    uint32_t key;
    uint32_t depth;
    uint32_t member;
} Shadowed;

/* How far the check of escapes has come. */
typedef struct {
    enum { ESCAPE_NONE, ESCAPE_BEGUN, ESCAPE_DIGITS } state;
    unsigned digits;
    unsigned unit;
    bool after_high; /* the second half of a surrogate pair must come next */
} Escapes;

typedef struct {
    Task *task;
    Region *region;
    Input *input;
    Builder *builder;
    yajl_handle parser;
    Dictionary spellings;
    VECTOR(MemberKey) keys;
    VECTOR(Shadowed) shadowed;
    uint32_t item_key;
    uint32_t next_key; /* of the value that comes next */
    uint32_t depth;
    uint32_t members;
    bool lines;
    NodeSet skipped;
    size_t skipped_at;
    uint32_t skipping; /* the depth of the object whose member is being left out, or 0 */
    JsonRepeats repeats;
    Escapes escapes;
    Text piece;
    size_t fault_at;  /* in the piece, if yajl's own place is not the one */
    size_t record_at; /* in the piece, where a line's object or array began */
    uint64_t record_line;
    Place place; /* of the piece */
    uint64_t events;
} JsonReader;

#define NOWHERE SIZE_MAX

static void require_utf8(JsonReader *reader, Text text) {
    if (text_valid_length(text) != text.length)
        task_fail(reader->task, ERROR_BAD_DOCUMENT, ENCODING_ADVICE);
}

static uint32_t intern_key(JsonReader *reader, Text spelling) {
    uint32_t key = dictionary_intern(reader->region, &reader->spellings, spelling);
    if (key == reader->keys.count) {
        require_utf8(reader, spelling);
        VECTOR_PUSH(&reader->task->arena, &reader->keys, (MemberKey){0});
    }
    return key;
}

static void open_value(JsonReader *reader, JsonType type) {
    BuilderName *name = &reader->keys.items[reader->next_key].names[type];
    reader->events++;
    if (!reader->skipping) {
        if (!*name)
            *name = builder_name(reader->builder, NODE_ELEMENT, type, TEXT(""),
                                 dictionary_text(&reader->spellings, reader->next_key));
        builder_open(reader->builder, *name);
    }
    reader->next_key = reader->item_key;
    reader->depth++;
}

static int close_value(void *context) {
    JsonReader *reader = context;
    while (reader->shadowed.count) {
        const Shadowed *last = &reader->shadowed.items[reader->shadowed.count - 1];
        MemberKey *key = &reader->keys.items[last->key];
        if (key->depth != reader->depth)
            break;
        key->depth = last->depth;
        key->member = last->member;
        reader->shadowed.count--;
    }
    if (!reader->skipping)
        builder_close(reader->builder);
    if (--reader->depth == reader->skipping)
        reader->skipping = 0;
    return true;
}

static int add_scalar(JsonReader *reader, JsonType type, Text text) {
    open_value(reader, type);
    if (!reader->skipping)
        builder_text(reader->builder, text);
    return close_value(reader);
}

static int on_null(void *reader) {
    return add_scalar(reader, JSON_NULL, TEXT(""));
}

static int on_boolean(void *reader, int value) {
    return add_scalar(reader, value ? JSON_TRUE : JSON_FALSE, value ? TEXT("true") : TEXT("false"));
}

static int on_number(void *reader, const char *bytes, size_t length) {
    return add_scalar(reader, JSON_NUMBER, (Text){bytes, length});
}

static int on_string(void *reader, const unsigned char *bytes, size_t length) {
    Text text = {(const char *)bytes, length};
    require_utf8(reader, text);
    return add_scalar(reader, JSON_STRING, text);
}

static int open_container(JsonReader *reader, JsonType type) {
    if (reader->lines && reader->depth == 1)
        reader->record_at = yajl_get_bytes_consumed(reader->parser);
    open_value(reader, type);
    return true;
}

static int on_object(void *reader) {
    return open_container(reader, JSON_OBJECT);
}

static int on_array(void *reader) {
    return open_container(reader, JSON_ARRAY);
}

static int on_key(void *context, const unsigned char *bytes, size_t length) {
    JsonReader *reader = context;
    Arena *arena = &reader->task->arena;
    Text spelling = {(const char *)bytes, length};
    uint32_t member = reader->members++;
    reader->next_key = intern_key(reader, spelling);
    MemberKey *key = &reader->keys.items[reader->next_key];
    if (key->depth == reader->depth) {
        if (!reader->repeats.members.count)
            reader->repeats.first_key = text_copy(arena, spelling);
        VECTOR_PUSH(arena, &reader->repeats.members, key->member);
    } else {
        VECTOR_PUSH(arena, &reader->shadowed,
                    (Shadowed){reader->next_key, key->depth, key->member});
    }
    key->depth = reader->depth;
    key->member = member;
    if (reader->skipped_at < reader->skipped.count &&
        reader->skipped.ids[reader->skipped_at] == member) {
        reader->skipped_at++;
        if (!reader->skipping)
            reader->skipping = reader->depth;
    }
    return true;
}

/* False at half a surrogate pair. */
static bool advance_escape(Escapes *escapes, char byte) {
    if (escapes->state == ESCAPE_NONE && byte == '\\') {
        escapes->state = ESCAPE_BEGUN;
    } else if (escapes->state == ESCAPE_BEGUN && byte == 'u') {
        *escapes = (Escapes){ESCAPE_DIGITS, 0, 0, escapes->after_high};
    } else if (escapes->state != ESCAPE_DIGITS || !isxdigit((unsigned char)byte)) {
        escapes->state = ESCAPE_NONE;
        return !escapes->after_high;
    } else {
        escapes->unit = escapes->unit * 16 +
                        (unsigned)(text_is_digit(byte) ? byte - '0' : tolower(byte) - 'a' + 10);
        if (++escapes->digits < 4)
            return true;
        if (((escapes->unit & 0xFC00) == 0xDC00) != escapes->after_high)
            return false;
        *escapes = (Escapes){.after_high = (escapes->unit & 0xFC00) == 0xD800};
    }
    return true;
}

/* yajl turns half a surrogate pair into a question mark, and takes two controls for spaces. */
static void check_what_yajl_lets_pass(JsonReader *reader) {
    Text piece = reader->piece;
    for (const char *control = "\v\f"; *control; control++) {
        const char *found = memchr(piece.bytes, *control, piece.length);
        if (!found)
            continue;
        reader->fault_at = (size_t)(found - piece.bytes);
        task_fail(reader->task, ERROR_BAD_DOCUMENT, "JSON does not allow this control character");
    }
    for (size_t at = 0; at < piece.length; at++) {
        if (reader->escapes.state == ESCAPE_NONE && !reader->escapes.after_high) {
            const char *next = memchr(piece.bytes + at, '\\', piece.length - at);
            if (!next)
                return;
            at = (size_t)(next - piece.bytes);
        }
        if (advance_escape(&reader->escapes, piece.bytes[at]))
            continue;
        reader->fault_at = at;
        task_fail(reader->task, ERROR_BAD_DOCUMENT,
                  "this \\u escape is half a surrogate pair, which is no character");
    }
}

static void advance_place(JsonReader *reader, size_t length) {
    size_t before_record = reader->record_at <= length ? reader->record_at : 0;
    place_advance(&reader->place, text_slice(reader->piece, 0, before_record));
    if (reader->record_at <= length)
        reader->record_line = reader->place.line;
    place_advance(&reader->place, text_slice(reader->piece, before_record, length));
    reader->record_at = NOWHERE;
}

static size_t where_yajl_stopped(const JsonReader *reader) {
    return MAX(yajl_get_bytes_consumed(reader->parser), 1) - 1;
}

static _Noreturn void fail_as_yajl(JsonReader *reader) {
    unsigned char *message =
        task_require(reader->task, yajl_get_error(reader->parser, false, NULL, 0));
    const char *cause = (const char *)message + strcspn((const char *)message, ":");
    cause += strspn(cause, ": ");
    const char *slip = json_hint_for(cause, reader->piece, where_yajl_stopped(reader));
    cause = slip ? slip : cause;
    const char *advice = "";
    if (strstr(cause, "trailing"))
        advice = "; if this is JSON Lines, name it .jsonl or give format=jsonl";
    if (strstr(cause, "EOF"))
        advice = "; the document may be cut short";
    error_set(&reader->task->error, ERROR_BAD_DOCUMENT, "bad JSON: %.*s%s",
              (int)strcspn(cause, ".\n"), cause, advice);
    yajl_free_error(reader->parser, message);
    task_raise(reader->task);
}

/* yajl reads an unfinished token again with each piece, so pieces grow with such a token. */
static void parse(Task *task, void *context) {
    (void)task;
    JsonReader *reader = context;
    for (size_t wanted = 1; (reader->piece = input_next(reader->input, wanted)).length;) {
        uint64_t events = reader->events;
        check_what_yajl_lets_pass(reader);
        if (yajl_parse(reader->parser, (const unsigned char *)reader->piece.bytes,
                       reader->piece.length) != yajl_status_ok)
            fail_as_yajl(reader);
        advance_place(reader, reader->piece.length);
        wanted = events == reader->events ? MIN(2 * reader->piece.length, 256 * MIB) : 1;
        reader->piece = TEXT("");
    }
    /* yajl overlooks a string left open after the last value, until it meets a line end. */
    if (yajl_complete_parse(reader->parser) != yajl_status_ok)
        fail_as_yajl(reader);
    if (yajl_parse(reader->parser, (const unsigned char *)"\n", 1) != yajl_status_ok)
        fail_as_yajl(reader);
}

static void free_parser(void *parser) {
    yajl_free(parser);
}

static _Noreturn void fail_with_place(JsonReader *reader) {
    Error *error = &reader->task->error;
    if (error->line || (error->code != ERROR_BAD_DOCUMENT && error->code != ERROR_TOO_MUCH_WORK))
        task_raise(reader->task);
    size_t at = reader->fault_at != NOWHERE ? reader->fault_at : where_yajl_stopped(reader);
    advance_place(reader, MIN(at, reader->piece.length));
    if (reader->lines && reader->depth > 1 && reader->record_line < reader->place.line)
        error_prefix(error, "in the value that starts in line %" PRIu64 ": ", reader->record_line);
    error_locate(error, reader->place.line, reader->place.column);
    task_raise(reader->task);
}

JsonRepeats json_read(Task *task, Input *input, bool lines, NodeSet skipped, Builder *builder) {
    static const yajl_callbacks CALLBACKS = {.yajl_null = on_null,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_number,
                                             .yajl_string = on_string,
                                             .yajl_start_map = on_object,
                                             .yajl_map_key = on_key,
                                             .yajl_end_map = close_value,
                                             .yajl_start_array = on_array,
                                             .yajl_end_array = close_value};
    JsonReader *reader = ARENA_NEW(&task->arena, JsonReader);
    *reader = (JsonReader){.task = task,
                           .region = region_create(task),
                           .input = input,
                           .builder = builder,
                           .lines = lines,
                           .skipped = skipped,
                           .piece = TEXT(""),
                           .fault_at = NOWHERE,
                           .record_at = NOWHERE,
                           .place = FIRST_PLACE};
    reader->parser = task_require(task, yajl_alloc(&CALLBACKS, NULL, reader));
    task_defer(task, free_parser, reader->parser);
    yajl_config(reader->parser, yajl_dont_validate_strings, true);
    yajl_config(reader->parser, yajl_allow_multiple_values, lines);
    reader->item_key = intern_key(reader, TEXT("item"));
    reader->next_key = intern_key(reader, TEXT("json"));
    if (lines)
        open_value(reader, JSON_ARRAY);
    if (!task_try(task, parse, reader))
        fail_with_place(reader);
    if (lines)
        close_value(reader);
    return reader->repeats;
}

bool json_looks_like_lines(Text head) {
    head = text_trim(head);
    Text line = text_next_field(&head, '\n');
    head = text_trim(head);
    if (!head.length || !strchr("{[", line.bytes[0]) || !strchr("{[", head.bytes[0]))
        return false;
    long depth = 0;
    bool quoted = false;
    for (size_t i = 0; i < line.length; i++) {
        char byte = line.bytes[i];
        if (byte == '"')
            quoted = !quoted;
        else if (quoted)
            i += byte == '\\';
        else
            depth += (byte == '{' || byte == '[') - (byte == '}' || byte == ']');
    }
    return depth == 0;
}
