#include "xquery/xquery.h"

#include "base/number.h"
#include "base/xml_characters.h"
#include "query/advice/names.h"
#include "query/execute/evaluate.h"
#include "query/execute/fetch.h"
#include "query/execute/nodes.h"
#include "xquery/compile/bind.h"
#include "xquery/compile/builtin.h"
#include "xquery/compile/keys.h"
#include "xquery/compile/projection.h"
#include "xquery/compile/rewrite.h"
#include "xquery/demand.h"
#include "xquery/functions/library.h"
#include "xquery/output/result.h"
#include "xquery/phases.h"
#include "xquery/run/variables.h"
#include "xquery/syntax/grammar.h"
#include "xquery/types/atomize.h"

#include <cjson/cJSON.h>

struct XQuery {
    Query common;
    Run *run;
    Parser parser;
    Buffer shape;
    const char *static_code; /* for an error that the shared scanner or names raise */
    Routines columns;
    Serialization serialization;
};

/* Line ends become line feeds, as in XML. */
static Text with_line_feeds(Arena *arena, Text text) {
    if (!memchr(text.bytes, '\r', text.length))
        return text;
    Buffer out = buffer_in(arena);
    for (size_t i = 0; i < text.length; i++)
        if (text.bytes[i] != '\n' || !i || text.bytes[i - 1] != '\r')
            buffer_add_byte(&out, (char)(text.bytes[i] == '\r' ? '\n' : text.bytes[i]));
    return buffer_text(&out);
}

static void begin_text(XQuery *query, Text text) {
    Run *run = query->run;
    Scanner *scanner = &query->parser.scanner;
    query->static_code = "XPST0003";
    run->source = with_line_feeds(run->arena, text);
    *scanner = scanner_begin(run->arena, run->source, &query->shape);
    for (Text rest = run->source; rest.length;) {
        size_t at = run->source.length - rest.length;
        int32_t character = text_next_character(&rest);
        if (!xml_is_character(character))
            scanner_fail(scanner, at, "a query cannot have the character U+%04X",
                         (unsigned)character);
    }
}

static const Binding *add_given_prefixes(Run *run, const Binding *scope, const cJSON *namespaces) {
    const cJSON *binding;
    cJSON_ArrayForEach (binding, namespaces)
        scope =
            binding_add(run->arena, scope, text_of(binding->string), text_of(binding->valuestring));
    return scope;
}

static void parse_program(XQuery *query, Text text) {
    Run *run = query->run;
    Names *names = &query->common.names;
    Program *program = run->program = ARENA_NEW(run->arena, Program);
    const Binding *given = add_given_prefixes(
        run, add_given_prefixes(run, NULL, names->namespaces[1]), names->namespaces[0]);
    *program = (Program){.scope = program_predeclared(run->arena, given),
                         .function_namespace = TEXT(FN_NAMESPACE),
                         .focus = ARENA_NEW(run->arena, Variable),
                         .library = builtin_library,
                         .names = names};
    program->focus->is_external = true;
    environment_add_global(run, program->focus);
    query->parser = (Parser){.run = run, .arena = run->arena, .program = program};
    begin_text(query, text);
    parse_module(&query->parser);
}

static void compile_column(XQuery *query, const cJSON *given) {
    Run *run = query->run;
    Routine *column = ARENA_NEW(run->arena, Routine);
    VECTOR_PUSH(run->arena, &query->columns, column);
    VECTOR_PUSH(run->arena, &query->common.columns, (QueryColumn){.name = text_of(given->string)});
    column->name.local = text_of(given->string);
    buffer_format(&query->shape, " | column %s: ", given->string);
    begin_text(query, text_of(given->valuestring));
    column->source = run->source;
    column->body = parse_expression(&query->parser);
    token_start(&query->parser);
    scanner_end(&query->parser.scanner, "an operator or the end of the column");
    query->static_code = "XPST0081";
    bind_column(run, column);
}

static void compile(Task *task, void *context) {
    (void)task;
    XQuery *query = context;
    Run *run = query->run;
    const QueryRequest *request = query->common.request;
    parse_program(query, request->query);
    query->static_code = "XPST0081";
    bind_program(run);
    serialization_read_options(run, &query->serialization);
    Text source = run->source;
    query->common.names.in_column = true;
    const cJSON *column;
    cJSON_ArrayForEach (column, request->columns)
        compile_column(query, column);
    query->common.names.in_column = false;
    run->source = source;
}

static void name_static_error(const XQuery *query, Error *error) {
    if (error->code == ERROR_BAD_QUERY && !error->name[0])
        error_name(error, "err:%s", query->static_code);
}

XQuery *xquery_compile(Executor *executor, QueryScope scope, const QueryRequest *request,
                       bool rewrites) {
    Task *task = executor->lasting->task;
    XQuery *query = ARENA_ARRAY(executor->lasting, XQuery, 1);
    *query = (XQuery){.common = query_begin(scope, request),
                      .run = run_create(executor, scope.range),
                      .shape = buffer_in(executor->lasting),
                      .serialization = serialization_default()};
    if (!task_try(task, compile, query)) {
        name_static_error(query, &task->error);
        if (query->columns.count)
            error_prefix(&task->error, "in the column %.*s: ",
                         TEXT_BRIEF(query->columns.items[query->columns.count - 1]->name.local));
        task_raise(task);
    }
    query_compile_context(&query->common, &query->shape);
    query_end(&query->common, &query->shape);
    if (rewrites)
        xquery_rewrite(query);
    return query;
}

void xquery_rewrite(XQuery *query) {
    Run *run = query->run;
    Text source = run->source;
    rewrite_program(run);
    query->common.names.in_column = true;
    for (size_t i = 0; i < query->columns.count; i++) {
        run->source = query->columns.items[i]->source;
        rewrite_column(run, query->columns.items[i]);
    }
    query->common.names.in_column = false;
    run->source = source;
}

Run *xquery_run(const XQuery *query) {
    return query->run;
}

const Routines *xquery_columns(const XQuery *query) {
    return &query->columns;
}

const Query *xquery_common(const XQuery *query) {
    return &query->common;
}

const char *xquery_media_type(const XQuery *query) {
    Method method = query->serialization.method;
    return method == METHOD_JSON  ? "application/json"
           : method == METHOD_XML ? "application/xml"
                                  : "text/plain; charset=utf-8";
}

static void begin_run(XQuery *query) {
    Run *run = query->run;
    Executor *executor = run->executor;
    Selection start = planner_select_all(&executor->planner, NULL, run->range);
    if (query->common.context) {
        start =
            evaluate_selection(executor, query->common.context, &(Focus){NO_NODE, 1, 1, &start});
        if (start.state == SELECTION_MERGED && nodes_have_namespaces(executor, start.nodes))
            task_fail(run->task, ERROR_BAD_QUERY,
                      "XQuery cannot start from nodes on the namespace axis");
    }
    variables_begin(run, graph_collection_documents(run->graph) ? &start : NULL);
}

ResultSink xquery_begin(XQuery *query, XQueryOutput output) {
    Run *run = query->run;
    const QueryRequest *request = query->common.request;
    const Serialization *serialization = &query->serialization;
    if (request->output == OUTPUT_SERIALIZED &&
        !text_is_any_case(serialization->encoding, "utf-8") &&
        !text_is_any_case(serialization->encoding, "us-ascii"))
        run_fail(run, "SESU0007", "an answer is UTF-8 or US-ASCII, not %.*s",
                 TEXT_BRIEF(serialization->encoding));
    if (request->output == OUTPUT_SERIALIZED && serialization->has_byte_order_mark)
        buffer_add_character(output.json->out, 0xFEFF);
    run->most_depth = output.most_depth;
    begin_run(query);
    return (ResultSink){
        {run, request, &query->columns, items_begin(run->executor, &query->common), 0},
        serialization,
        output.json,
        output.announces,
        output.context};
}

size_t xquery_answer(XQuery *query, XQueryOutput output) {
    Run *run = query->run;
    ResultSink sink = xquery_begin(query, output);
    size_t count = result_write(&sink);
    if (graph_collection_documents(run->graph) && !run->steps_into_trees)
        advise_on_names(run->executor, &query->common, !count);
    return count;
}

void xquery_demand(XQuery *query, const DemandReader *reader) {
    Selection start = {.described = true, .whole = true};
    if (query->common.context)
        start = demand_of_expression(reader, query->common.context, &start);
    demand_of_program(query->run, reader, &start, &query->columns);
}

typedef struct {
    Run *run;
    const Routine *key;
    KeyType type;
    CellType cell_type;
    Text cell; /* NULL `bytes` if there is no value */
    char room[NUMBER_TEXT_SIZE];
} KeyValue;

static void evaluate_key(Task *task, void *context) {
    (void)task;
    KeyValue *key = context;
    Sequence value = atomize(key->run, evaluate_term(key->run, key->key->body));
    Item item = value.count == 1 ? sequence_at(&value, 0) : item_of_boolean(false);
    double number;
    if (!value.count) {
        key->cell = (Text){0};
    } else if (key->type == KEY_IS_STRING && keys_type_of(item.type) == key->type) {
        key->cell_type = CELL_TEXT;
        key->cell = item_text(item);
    } else if (keys_type_of(item.type) == key->type && keys_number_of(item, &number)) {
        key->cell_type = CELL_DOUBLE;
        key->cell = number_format(number, key->room);
    }
}

void xquery_evaluate_key(Executor *executor, QueryScope scope, Text key, NodeSet owners,
                         KeyTaker *take, void *context) {
    Task *task = executor->lasting->task;
    cJSON *columns = fields_adopt(task, cJSON_CreateObject());
    task_require(task,
                 cJSON_AddStringToObject(columns, "key", text_copy(executor->lasting, key).bytes));
    QueryRequest request = {.query = TEXT("()"), .language = LANGUAGE_XQUERY, .columns = columns};
    XQuery *query = xquery_compile(executor, scope, &request, true);
    Run *run = query->run;
    const Routine *routine = query->columns.items[0];
    const Variable *focus = routine->parameters.items[0];
    KeyType type = keys_static_type(routine->body);
    run->source = routine->source;
    variables_begin(run, NULL);
    for (size_t i = 0; i < owners.count; i++) {
        ArenaMark mark = arena_mark(run->arena);
        memset(run->globals, 0,
               run->program->globals.count *
                   sizeof(Slot)); /* so that no memo outlives its memory */
        run->frame = variables_new_frame(run, routine);
        variable_focus(run, focus, item_of_stored(owners.ids[i]), 1, 1);
        KeyValue value = {run, routine, type, CELL_UNSURE, .cell = TEXT("")};
        if (!task_try(task, evaluate_key, &value) && task->error.code != ERROR_BAD_QUERY &&
            task->error.code != ERROR_TOO_MUCH_WORK)
            task_raise(task);
        if (value.cell.bytes)
            take(context, owners.ids[i], value.cell_type, value.cell);
        arena_rewind(run->arena, mark);
    }
}

/* Which prefixes and variables exist is not known here, so only plain names are looked at. */
static void check_calls(Run *run, const Term *term) {
    run_step(run);
    QName name = {run->program->function_namespace, TEXT(""), term->name.local};
    run->at = term->at;
    if (term->kind == TERM_CALL && !term->name.prefix.length && !term->name.uri.bytes &&
        !run->program->functions.count && !builtin_find(run, name, term->operands.count))
        bind_refuse_function(run, name, term->operands.count);
    for (size_t i = 0; i < term->operands.count; i++)
        check_calls(run, term_operand(term, i));
}

static void parse_alone(Task *task, XQuery *query) {
    query->run = run_create(executor_create(task, NULL, NULL), (NodeRange){0});
    query->shape = buffer_in(&task->arena);
    parse_program(query, query->common.shape);
}

static void check_text(Task *task, void *context) {
    XQuery *query = context;
    parse_alone(task, query);
    check_calls(query->run, query->run->program->body->body);
}

bool xquery_is_valid(Text text, Error *error) {
    XQuery query = {.common.shape = text};
    bool is_valid = task_run(check_text, &query, error);
    if (!is_valid)
        name_static_error(&query, error);
    return is_valid;
}

typedef struct {
    XQuery query;
    const Projection *projection;
} Projecting;

static void project_text(Task *task, void *context) {
    Projecting *work = context;
    parse_alone(task, &work->query);
    work->projection = projection_of_program(work->query.run, work->query.run->program);
}

const Projection *xquery_projection(Task *task, Text text) {
    Projecting work = {.query.common.shape = text};
    if (!task_try(task, project_text, &work))
        task->error = (Error){0};
    return work.projection;
}

void xquery_write_function_names(Json *json) {
    Arena *arena = json->out->arena;
    const Binding *prefixes = program_predeclared(arena, NULL);
    for (const BuiltinFamily *family = builtin_library; family->uri; family++) {
        const Binding *binding = prefixes;
        while (!text_is(binding->uri, family->uri))
            binding = binding->next;
        for (const Builtin *builtin = family->functions; builtin->name; builtin++) {
            QName name = {binding->uri, text_is(binding->prefix, "fn") ? TEXT("") : binding->prefix,
                          text_of(builtin->name)};
            json_text(json, NULL, qname_text(arena, &name));
        }
    }
}
