#include "format/json/json_parser.h"
#include "format/json/json_scanner.h"

#include <inttypes.h>

typedef enum {
    BEFORE_TOP, /* before the document's value, or that of a line */
    AFTER_OPEN, /* after { or [ */
    AFTER_KEY,
    AFTER_VALUE,
} State;

struct JsonParser {
    JsonScanner scanner;
    bool lines;
    State state;
    VECTOR(char) closers; /* the } or ] of each open value */
    uint64_t top_line;    /* where the outermost value started */
    uint64_t last_line;   /* where the one before ended; 0 if there was none */
    bool top_is_scalar;
    bool line_is_checked; /* so it is known to be good */
    JsonParser *checker;  /* tries each line, in lenient reading */
};

JsonParser *json_parser_create(Task *task, Input *input, JsonSyntax syntax) {
    JsonParser *parser = ARENA_NEW(&task->arena, JsonParser);
    parser->scanner = json_scanner_begin(task, input, syntax.mends);
    parser->scanner.line = syntax.first_line ? syntax.first_line : 1;
    parser->lines = syntax.lines;
    return parser;
}

uint64_t json_parser_line(const JsonParser *parser) {
    return parser->scanner.line;
}

/* Has a parser without an input start again, on `text`. */
static void read_text(JsonParser *parser, Text text) {
    json_scanner_read_text(&parser->scanner, text);
    parser->state = BEFORE_TOP;
    parser->closers.count = 0;
    parser->last_line = 0;
}

bool json_parser_reach_line(JsonParser *parser) {
    assert(parser->lines && !parser->closers.count);
    if (parser->state == AFTER_VALUE)
        parser->last_line = parser->scanner.line;
    parser->state = BEFORE_TOP;
    json_scanner_peek(&parser->scanner);
    return parser->scanner.line != parser->last_line;
}

Text json_parser_ahead(JsonParser *parser, size_t wanted) {
    return json_scanner_read_ahead(&parser->scanner, wanted);
}

void json_parser_skip(JsonParser *parser, JsonProgress progress) {
    JsonScanner *scanner = &parser->scanner;
    if (!progress.lines)
        return;
    scanner->line_start = scanner->at += progress.bytes;
    scanner->line += progress.lines;
    scanner->columns_before = 0;
}

static inline JsonEvent take_value(JsonParser *parser, int first) {
    JsonScanner *scanner = &parser->scanner;
    JsonEvent event = {JSON_EVENT_VALUE, JSON_STRING, TEXT("")};
    parser->state = AFTER_VALUE;
    if (first == '"') {
        event.text = json_scanner_string(scanner);
    } else if (first == '{' || first == '[') {
        scanner->at++;
        VECTOR_PUSH(&scanner->task->arena, &parser->closers, first == '{' ? '}' : ']');
        event.type = first == '{' ? JSON_OBJECT : JSON_ARRAY;
        parser->state = AFTER_OPEN;
    } else {
        event.type = json_scanner_word(scanner, &event.text);
    }
    return event;
}

static void read_to_end(Task *task, void *checker) {
    (void)task;
    while (json_parser_next(checker).kind != JSON_EVENT_END)
        continue;
}

static bool is_good_line(JsonParser *parser, Text line) {
    Task *task = parser->scanner.task;
    Mends ignored = {0};
    if (!parser->checker)
        parser->checker = json_parser_create(task, NULL, (JsonSyntax){.lines = true});
    JsonParser *checker = parser->checker;
    read_text(checker, line);
    checker->scanner.mends = &ignored;
    checker->line_is_checked = true;
    bool good = task_try(task, read_to_end, checker);
    checker->scanner.mends = NULL;
    if (!good && task->error.code != ERROR_BAD_DOCUMENT)
        task_raise(task);
    return good;
}

/* Whether the line is a lone bracket and the next is indented, as when jq prints a value. */
static bool starts_long_value(JsonScanner *scanner, Text line) {
    if (!text_is(text_trim(line), "{") && !text_is(text_trim(line), "["))
        return false;
    size_t next = line.length;
    while (json_scanner_need(scanner, next + 1) &&
           (scanner->at[next] == '\r' || scanner->at[next] == '\n'))
        next++;
    return json_scanner_need(scanner, next + 1) && scanner->at[next] != '{' &&
           scanner->at[next] != '[';
}

/* Events cannot be taken back, so a line is tried first. A value of many lines is not: skipping a
 * line of it would leave a different value. Returns the next byte. */
static int skip_bad_lines(JsonParser *parser, int next) {
    JsonScanner *scanner = &parser->scanner;
    for (; next != JSON_NO_BYTE; next = json_scanner_peek(scanner)) {
        if (starts_long_value(scanner, json_scanner_line(scanner)))
            break;
        Text line = json_scanner_line(scanner);
        if (is_good_line(parser, line))
            break;
        mends_note(scanner->mends, MEND_LINE, scanner->line);
        scanner->at += line.length;
    }
    return next;
}

static JsonEvent take_top(JsonParser *parser) {
    JsonScanner *scanner = &parser->scanner;
    if (parser->state == AFTER_VALUE) {
        parser->last_line = scanner->line;
        if (!parser->lines)
            return (JsonEvent){.kind = JSON_EVENT_END};
    }
    parser->state = BEFORE_TOP;
    int next = parser->lines ? json_scanner_skip_separators(scanner) : json_scanner_peek(scanner);
    if (parser->lines && scanner->mends && !parser->line_is_checked &&
        scanner->line != parser->last_line)
        next = skip_bad_lines(parser, next);
    if (parser->lines && next == JSON_NO_BYTE)
        return (JsonEvent){.kind = JSON_EVENT_END};
    bool is_scalar = next != '{' && next != '[';
    if (scanner->line == parser->last_line && (is_scalar || parser->top_is_scalar))
        json_scanner_fail_expecting(scanner, "the end of the line");
    parser->top_line = scanner->line;
    parser->top_is_scalar = is_scalar;
    return take_value(parser, next);
}

JsonEvent json_parser_next(JsonParser *parser) {
    JsonScanner *scanner = &parser->scanner;
    if (!parser->closers.count)
        return take_top(parser);
    char closer = parser->closers.items[parser->closers.count - 1];
    int next = json_scanner_peek(scanner);
    if (parser->state == AFTER_KEY) {
        if (next != ':')
            json_scanner_fail_expecting(scanner, "a colon");
        scanner->at++;
        return take_value(parser, json_scanner_peek(scanner));
    }
    if (parser->state == AFTER_VALUE && next != closer) {
        if (next != ',')
            json_scanner_fail_expecting(scanner, closer == '}' ? "a comma or }" : "a comma or ]");
        scanner->at++;
        next = json_scanner_peek(scanner);
        if (next == closer)
            json_scanner_mend(scanner, MEND_COMMA, "a comma may not follow the last item");
    }
    if (next == closer) {
        scanner->at++;
        parser->closers.count--;
        parser->state = AFTER_VALUE;
        return (JsonEvent){.kind = JSON_EVENT_CLOSE};
    }
    if (closer == ']')
        return take_value(parser, next);
    if (next != '"')
        json_scanner_fail_expecting(scanner, "a key");
    parser->state = AFTER_KEY;
    return (JsonEvent){JSON_EVENT_KEY, JSON_NONE, json_scanner_string(scanner)};
}

bool json_parser_has_more(JsonParser *parser, bool on_any_line) {
    JsonScanner *scanner = &parser->scanner;
    int next = json_scanner_peek(scanner);
    if (next == JSON_NO_BYTE)
        return false;
    next = json_scanner_skip_separators(scanner);
    if (!parser->top_is_scalar && (next == '{' || next == '[') &&
        (on_any_line || scanner->line > parser->last_line))
        return true;
    task_fail(scanner->task, ERROR_BAD_DOCUMENT,
              "bad JSON: more follows the value; if this is JSON Lines, name it .jsonl or give %s",
              task_hint(scanner->task, "?format=jsonl", "--input jsonl"));
}

void json_parser_locate_error(const JsonParser *parser) {
    const JsonScanner *scanner = &parser->scanner;
    Error *error = &scanner->task->error;
    if (error->line || (error->code != ERROR_BAD_DOCUMENT && error->code != ERROR_TOO_MUCH_WORK))
        return;
    bool would_skip = parser->lines && !scanner->mends && strstr(error->message, "bad JSON");
    if (would_skip && !strstr(error->message, mends_advice(scanner->task)))
        error_append(error, "%s", mends_advice(scanner->task));
    if (parser->lines && parser->closers.count && parser->top_line < scanner->line)
        error_prefix(error, "in the value that starts in line %" PRIu64 ": ", parser->top_line);
    error_locate(error, scanner->line, json_scanner_column(scanner));
}
