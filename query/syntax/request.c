#include "query/syntax/request.h"

const char *const request_language_names[] = {"xpath", "rpe", "jsonpath", "xquery", NULL};
const char *const request_field_names[] = {"document", "kind",   "name",  "text", "path",
                                           "preview",  "markup", "value", "type", NULL};
const char *const request_output_names[] = {"json", "jsonl", "csv", "text", "serialized", NULL};
const char *const request_members[] = {
    "query",   "language", "variables",  "namespaces",  "document", "context",   "limit",
    "offset",  "fields",   "columns",    "join",        "format",   "csv_guard", "using",
    "explain", "record",   "timeout_ms", "consistency", NULL};

enum { ITEMS_PER_PAGE = 100 };

static void add_default_fields(QueryRequest *request) {
    if (request->output == OUTPUT_TEXT) {
        request->fields[request->field_count++] = FIELD_TEXT;
    } else if (request->language == LANGUAGE_XQUERY) {
        request->fields[request->field_count++] = FIELD_TYPE;
        request->fields[request->field_count++] = FIELD_VALUE;
    } else {
        for (ItemField field = 0; field <= FIELD_TEXT; field++)
            request->fields[request->field_count++] = field;
    }
}

/* Refuses what only XQuery has. */
static void check_for_path_language(Task *task, const QueryRequest *request) {
    bool has_type = false;
    for (size_t i = 0; i < request->field_count; i++)
        has_type |= request->fields[i] == FIELD_TYPE;
    if (has_type || request->output == OUTPUT_SERIALIZED)
        task_fail(task, ERROR_BAD_REQUEST, "%s is for the language xquery only",
                  has_type ? "the field \"type\"" : "the format \"serialized\"");
    const cJSON *variable;
    cJSON_ArrayForEach (variable, request->variables)
        if (!cJSON_IsString(variable) && !cJSON_IsNumber(variable) && !cJSON_IsBool(variable))
            task_fail(task, ERROR_BAD_REQUEST,
                      "the variable \"%.100s\" must be a string, a number or a boolean",
                      variable->string);
}

static void read_fields(Task *task, const cJSON *object, QueryRequest *request) {
    const cJSON *list = fields_array(task, object, "fields");
    request->names_fields = list || request->columns;
    if (!request->names_fields)
        add_default_fields(request);
    unsigned seen = 0;
    const cJSON *name;
    cJSON_ArrayForEach (name, list) {
        if (!cJSON_IsString(name))
            task_fail(task, ERROR_BAD_REQUEST, "the field \"fields\" must be an array of strings");
        ItemField field =
            (ItemField)fields_choice(task, "fields", name->valuestring, request_field_names);
        if (!(seen >> field & 1))
            request->fields[request->field_count++] = field;
        seen |= 1U << field;
    }
}

static const AccessPath *read_using(Task *task, const cJSON *object) {
    const char *name = fields_string(task, object, "using");
    if (!name || strcmp(name, "auto") == 0)
        return NULL;
    const AccessPath *path = access_path_named(text_of(name));
    if (path)
        return path;
    Buffer choices = buffer_in(&task->arena);
    for (size_t i = 0; access_paths[i]; i++)
        buffer_format(&choices, ", %s", access_paths[i]->name);
    task_fail(task, ERROR_BAD_REQUEST, "the field \"using\" must be one of auto%s, not \"%.100s\"",
              buffer_string(&choices), name);
}

QueryRequest request_read(Task *task, const cJSON *object) {
    fields_check(task, object, "a query", request_members);
    QueryRequest request = {.query = text_of(fields_required_string(task, object, "query"))};
    request.language = (Language)fields_choice(
        task, "language", fields_string(task, object, "language"), request_language_names);
    request.variables = fields_object(task, object, "variables");
    request.namespaces = fields_string_map(task, object, "namespaces");
    request.columns = fields_string_map(task, object, "columns");
    request.document = fields_string(task, object, "document");
    request.context = fields_string(task, object, "context");
    request.join = fields_string(task, object, "join");
    request.limit = (size_t)fields_integer(task, object, "limit", -1, ITEMS_PER_PAGE);
    request.offset = (size_t)fields_integer(task, object, "offset", 0, 0);
    request.output = (Output)fields_choice(task, "format", fields_string(task, object, "format"),
                                           request_output_names);
    request.guards_cells = fields_boolean(task, object, "csv_guard", true);
    request.only = read_using(task, object);
    request.explain = fields_boolean(task, object, "explain", false);
    request.record = fields_boolean(task, object, "record", true);
    request.timeout =
        MIN(fields_integer(task, object, "timeout_ms", 1, 0), INT32_MAX) * MILLISECOND;
    request.is_local =
        fields_choice(task, "consistency", fields_string(task, object, "consistency"),
                      (const char *const[]){"strong", "local", NULL});
    read_fields(task, object, &request);
    if (request.language != LANGUAGE_XQUERY)
        check_for_path_language(task, &request);
    if (request.columns && !request.columns->child)
        task_fail(task, ERROR_BAD_REQUEST,
                  "the field \"columns\" needs at least one name and XPath");
    for (size_t i = 0; i < request.field_count; i++)
        if (fields_get(request.columns, request_field_names[request.fields[i]]))
            task_fail(task, ERROR_BAD_REQUEST, "%s is both a field and a column; rename the column",
                      request_field_names[request.fields[i]]);
    return request;
}
