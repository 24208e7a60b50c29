#include "cli/commands/commands.h"

#include "base/files.h"
#include "base/number.h"
#include "base/units.h"
#include "cli/terminal.h"
#include "xquery/xquery.h"

#include <math.h>
#include <stdlib.h>

/* Adds the NAME=VALUE pairs of an option to an open object. */
static void write_pairs(const Invocation *invocation, const char *option, bool numbers,
                        Json *json) {
    TextList pairs = arguments_values(invocation, option);
    for (size_t i = 0; i < pairs.count; i++) {
        Text value = pairs.items[i];
        if (!memchr(value.bytes, '=', value.length))
            task_fail(invocation->task, ERROR_USAGE, "--%s takes NAME=VALUE, not \"%.*s\"", option,
                      TEXT_BRIEF(value));
        json_key(json, text_next_field(&value, '='));
        if (numbers && !isfinite(number_parse(value)))
            task_fail(invocation->task, ERROR_USAGE, "--%s needs a number, not \"%.*s\"", option,
                      TEXT_BRIEF(value));
        if (numbers)
            json_number(json, NULL, number_parse(value));
        else
            json_text(json, NULL, value);
    }
}

static void write_bindings(const Invocation *invocation, Json *json) {
    static const char *const OBJECTS[][3] = {
        {"variables", "var", "number"}, {"namespaces", "ns", ""}, {"columns", "column", ""}};
    for (size_t i = 0; i < COUNT_OF(OBJECTS); i++) {
        if (!arguments_value(invocation, OBJECTS[i][1]) &&
            !arguments_value(invocation, OBJECTS[i][2]))
            continue;
        json_open_object(json, OBJECTS[i][0]);
        write_pairs(invocation, OBJECTS[i][1], false, json);
        write_pairs(invocation, OBJECTS[i][2], true, json);
        json_close_object(json);
    }
}

typedef struct {
    const Invocation *invocation;
    Text text;
    const char *language; /* NULL until it is known */
    const char *format;   /* NULL for the whole answer as JSON */
    bool with_items;
    bool records;
} QueryCall;

static Text write_request(const QueryCall *call) {
    static const char *const AS_THEY_ARE[] = {"document", "context", "using", "join"};
    const Invocation *invocation = call->invocation;
    const char *format = call->format;
    Buffer out = buffer_in(&invocation->task->arena);
    Json json = json_into(&out);
    json_open_object(&json, NULL);
    json_text(&json, "query", call->text);
    if (call->language)
        json_string(&json, "language", call->language);
    for (size_t i = 0; i < COUNT_OF(AS_THEY_ARE); i++)
        if (arguments_value(invocation, AS_THEY_ARE[i]))
            json_string(&json, AS_THEY_ARE[i], arguments_value(invocation, AS_THEY_ARE[i]));
    write_bindings(invocation, &json);
    json_number(&json, "limit",
                call->with_items ? arguments_number(invocation, "limit", -1, -1) : 0);
    if (arguments_value(invocation, "offset"))
        json_number(&json, "offset", arguments_number(invocation, "offset", 0, 0));
    if (format)
        json_string(&json, "format", format);
    if (arguments_value(invocation, "fields")) {
        json_open_array(&json, "fields");
        for (Text rest = text_of(arguments_value(invocation, "fields")); rest.length;)
            json_text(&json, NULL, text_trim(text_next_field(&rest, ',')));
        json_close_array(&json);
    }
    if (arguments_value(invocation, "no-csv-guard"))
        json_boolean(&json, "csv_guard", false);
    if (!format && arguments_value(invocation, "explain"))
        json_boolean(&json, "explain", true);
    if (!call->records || arguments_value(invocation, "no-record"))
        json_boolean(&json, "record", false);
    json_close_object(&json);
    return buffer_text(&out);
}

static void show_plan(Arena *arena, const cJSON *answer) {
    const cJSON *plan = fields_get(answer, "plan");
    TextTable table = terminal_table(arena, "lrl", "using\tnodes\tstep");
    const cJSON *step;
    cJSON_ArrayForEach (step, fields_get(plan, "steps")) {
        terminal_cell(&table, text_of(client_string(step, "using")));
        terminal_count(&table, client_number(step, "nodes"));
        terminal_cell(&table, text_of(client_string(step, "step")));
    }
    fflush(stdout);
    terminal_print(&table, stderr);
    fprintf(stderr, "visited %s, validated %s, in %s\n",
            units_count(arena, client_number(plan, "visited")).bytes,
            units_count(arena, client_number(plan, "validated")).bytes,
            units_duration(arena, client_number(answer, "took_us")).bytes);
}

static void show_count(const Invocation *invocation, const cJSON *answer) {
    if (!fields_get(answer, "count"))
        task_fail(invocation->task, ERROR_BAD_QUERY,
                  "--count needs a query that selects nodes, and this one gives a %s",
                  client_string(answer, "type"));
    printf("%.0f\n", client_number(answer, "count"));
    const cJSON *warning;
    cJSON_ArrayForEach (warning, fields_get(answer, "warnings"))
        terminal_note("warning", "%s", text_of(warning->valuestring).bytes);
}

static Reply send_query(Client *client, const QueryCall *call, FILE *out) {
    return client_send(client, &call->invocation->task->arena,
                       (ClientRequest){"POST", "/query", source_of(write_request(call)), out});
}

static bool lies_after(const Error *error, const cJSON *problem) {
    double line = client_number(problem, "line");
    return line > 0 && ((double)error->line > line ||
                        ((double)error->line == line &&
                         (double)error->column > client_number(problem, "column")));
}

/* Without a language, what XPath 1.0 refuses is tried as XQuery. If that refuses it too, the error
 * shown is that of the language which understood more of it. */
static Reply ask(Client *client, QueryCall *call, FILE *out) {
    Task *task = call->invocation->task;
    Reply as_xpath = send_query(client, call, out);
    if (call->language || as_xpath.status != 400)
        return as_xpath;
    const cJSON *problem = client_parse(&task->arena, &as_xpath);
    Error error = {0};
    if (!xquery_is_valid(call->text, &error)) {
        if (lies_after(&error, problem))
            task_fail(task, ERROR_BAD_QUERY, "as XQuery, %s", error.message);
        return as_xpath;
    }
    call->language = "xquery";
    Reply as_xquery = send_query(client, call, out);
    if (as_xquery.status != 400)
        return as_xquery;
    const cJSON *second = client_parse(&task->arena, &as_xquery);
    bool is_same_fault =
        client_number(second, "line") == client_number(problem, "line") &&
        client_number(second, "column") == client_number(problem, "column") &&
        text_starts_with(text_of(client_string(second, "error")), TEXT("err:XPST"));
    return is_same_fault ? as_xpath : as_xquery;
}

static Text text_of_query(const Invocation *invocation) {
    const char *path = arguments_value(invocation, "file");
    if (!path && !invocation->operands.count)
        task_fail(invocation->task, ERROR_USAGE, "query needs EXPR [PATH...], or --file");
    if (!path)
        return invocation->operands.items[0];
    Text text = files_read(&invocation->task->arena, strcmp(path, "-") == 0 ? "/dev/stdin" : path);
    if (text_starts_with(text, TEXT("\xEF\xBB\xBF")))
        text = text_from(text, 3);
    if (text_valid_length(text) < text.length || memchr(text.bytes, '\0', text.length))
        task_fail(invocation->task, ERROR_BAD_QUERY, "%s is not UTF-8 text; convert it with iconv",
                  path);
    return text;
}

static const char *format_of(const Invocation *invocation) {
    const char *format = arguments_value(invocation, "format");
    return format ? format : arguments_value(invocation, "column") ? "csv" : "text";
}

/* NULL if the command could show or reach more than the query's own text does. */
static const Projection *projection_of(const QueryCall *call) {
    static const char *const WIDENING[] = {"column", "context", "fields", "key", "explain"};
    for (size_t i = 0; i < COUNT_OF(WIDENING); i++)
        if (arguments_value(call->invocation, WIDENING[i]))
            return NULL;
    bool is_xquery_syntax = !call->language || strcmp(call->language, "xquery") == 0 ||
                            strcmp(call->language, "xpath") == 0;
    bool shows_whole_answer = !call->format && call->with_items;
    return is_xquery_syntax && !shows_whole_answer
               ? xquery_projection(call->invocation->task, call->text)
               : NULL;
}

/* Results are streamed without an answer around them. So --explain runs the query a second time
 * for its plan, and that run is not logged. */
static int run_query_command(const Invocation *invocation) {
    Arena *arena = &invocation->task->arena;
    const char *format = format_of(invocation);
    bool counts = arguments_value(invocation, "count");
    bool whole = arguments_value(invocation, "json") || strcmp(format, "json") == 0;
    QueryCall call = {invocation,
                      text_of_query(invocation),
                      arguments_value(invocation, "language"),
                      whole || counts ? NULL : format,
                      !counts,
                      true};
    write_request(&call); /* wrong usage is to be found before any file is read */
    size_t faults;
    Client *client = commands_open_with_files(
        invocation, arguments_value(invocation, "file") ? 0 : 1, projection_of(&call), &faults);
    Reply reply = ask(client, &call, counts && !whole ? NULL : stdout);
    client_check(arena, &reply);
    if (whole || (!counts && strcmp(format, "serialized") == 0))
        putchar('\n');
    else if (counts)
        show_count(invocation, client_parse(arena, &reply));
    for (size_t i = 0; i < reply.warnings.count; i++)
        terminal_note("warning", "%s", reply.warnings.items[i].bytes);
    if (arguments_value(invocation, "explain") && !whole) {
        if (!counts)
            reply = send_query(
                client, &(QueryCall){invocation, call.text, call.language, NULL, false, false},
                NULL);
        client_check(arena, &reply);
        show_plan(arena, client_parse(arena, &reply));
    }
    return faults ? EXIT_FAILURE : EXIT_SUCCESS;
}

const CliCommand query_command = {
    "query",
    "EXPR [PATH...]",
    "Print every result's text, a line each; with files, it needs no daemon",
    0,
    SIZE_MAX,
    (const Option[]){
        {"language", 'l', "NAME",
         "xpath, xquery, rpe or jsonpath (default: XPath, or else XQuery)"},
        {"file", 0, "FILE", "read the query from this file, in place of EXPR"},
        {"var", 'v', "NAME=TEXT", "a variable that is a string"},
        {"number", 0, "NAME=NUMBER", "a variable that is a number"},
        {"ns", 'N', "PREFIX=URI", "a namespace; =URI is that of unprefixed elements"},
        {"document", 'd', "NAME", "only this document"},
        {"context", 0, "XPATH", "start from these nodes"},
        {"count", 0, NULL, "print only the number of results"},
        {"limit", 'n', "N", "at most N results"},
        {"offset", 0, "N", "skip the first N"},
        {"fields", 'f', "LIST", "of document, kind, name, text, path, markup, value, type"},
        {"column", 0, "NAME=XPATH", "a column, evaluated from each result"},
        {"join", 0, "TEXT", "in a column, all of several values, with this between"},
        {"format", 0, "NAME", "text (default), csv (default with columns), jsonl or serialized"},
        {"no-csv-guard", 0, NULL, "leave cells that look like formulas as they are"},
        {"using", 0, "PATH", "scan, signature, partition, apex, dk, fb, value, column or words"},
        {"explain", 0, NULL, "show the plan on standard error"},
        {"no-record", 0, NULL, "keep the query out of the log"},
        {0},
    },
    OPTIONS_OF_CLIENTS | OPTIONS_OF_READING,
    run_query_command,
};
