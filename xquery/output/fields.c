#include "xquery/output/fields.h"

#include "xquery/run/variables.h"
#include "xquery/serialize/json.h"
#include "xquery/serialize/xml.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

static Text json_text_of(Run *run, const Sequence *value) {
    Buffer out = run_buffer(run);
    json_value_write(run, value, &out);
    return buffer_text(&out);
}

static Text markup_of(Run *run, Item node) {
    Serialization settings = serialization_default();
    Buffer out = run_buffer(run);
    xml_write_node(run, &settings, node, &out);
    return buffer_text(&out);
}

/* The string value; for a map, an array or a JSON container, its JSON. */
static Text text_of_item(const FieldWriter *writer, Item item) {
    Run *run = writer->run;
    Sequence one = sequence_of(item);
    if (item_is_stored(item))
        return items_field_text(writer->stored, item.id, FIELD_TEXT);
    if (item.type == ITEM_NODE)
        return node_string(run, item);
    return type_is_atomic(item.type) ? atomic_text(run, item) : json_text_of(run, &one);
}

/* As the command line prints it: the text, but a constructed element as XML. */
static Text preview_of(const FieldWriter *writer, Item item) {
    bool is_markup = item.type == ITEM_NODE && item.tree && item.tree->kind != NODE_TEXT;
    return is_markup ? markup_of(writer->run, item) : text_of_item(writer, item);
}

bool fields_text(const FieldWriter *writer, Item item, ItemField field, Text *text) {
    Run *run = writer->run;
    bool is_node = item.type == ITEM_NODE;
    if (item.type == ITEM_FUNCTION && field != FIELD_TYPE && field != FIELD_PREVIEW)
        return false;
    if (field == FIELD_TYPE)
        *text = text_of(item_type_name(run, item));
    else if (field == FIELD_MARKUP && is_node)
        *text = markup_of(run, item);
    else if (field == FIELD_VALUE)
        *text = is_node && item_kind(run, item) <= NODE_ELEMENT &&
                        node_json_type(run, item) == JSON_NONE
                    ? markup_of(run, item)
                    : text_of_item(writer, item);
    else if (item_is_stored(item))
        *text = items_field_text(writer->stored, item.id, field);
    else if (field == FIELD_TEXT || field == FIELD_PREVIEW)
        *text = field == FIELD_TEXT ? text_of_item(writer, item) : preview_of(writer, item);
    else if (is_node && (field == FIELD_KIND || field == FIELD_NAME))
        *text = field == FIELD_KIND ? text_of(items_kind_names[item.tree->kind])
                                    : qname_text(run->arena, &item.tree->name);
    else
        return false;
    return true;
}

Text fields_cell(const FieldWriter *writer, const Sequence *value) {
    const char *separator = writer->request->join;
    if (value->count == 1)
        return preview_of(writer, sequence_at(value, 0));
    if (value->count && !separator)
        return json_text_of(writer->run, value);
    Buffer out = run_buffer(writer->run);
    for (size_t i = 0; i < value->count; i++, run_step(writer->run)) {
        buffer_add_string(&out, i ? separator : "");
        buffer_add(&out, preview_of(writer, sequence_at(value, i)));
    }
    return buffer_text(&out);
}

Sequence fields_column(const FieldWriter *writer, size_t column, Item item, size_t position) {
    Run *run = writer->run;
    const Routine *routine = writer->columns->items[column];
    Slot *frame = run->frame;
    Text source = run->source;
    run->frame = variables_new_frame(run, routine);
    run->source = routine->source;
    variable_focus(run, routine->parameters.items[0], item, position, writer->size);
    run->executor->planner.loops++;
    Sequence value = evaluate_term(run, routine->body);
    run->executor->planner.loops--;
    run->frame = frame;
    run->source = source;
    if (value.count > 1 && writer->request->join)
        return sequence_of_string(fields_cell(writer, &value));
    if (value.count > 1)
        items_warn_of_several(writer->stored, column);
    return sequence_slice(value, 0, MIN(value.count, 1));
}

void fields_write_object(const FieldWriter *writer, Item item, size_t position, Json *json) {
    Run *run = writer->run;
    const QueryRequest *request = writer->request;
    json_open_object(json, NULL);
    for (size_t i = 0; i < request->field_count; i++) {
        const char *key = request_field_names[request->fields[i]];
        Sequence one = sequence_of(item);
        Text text;
        if (request->fields[i] == FIELD_VALUE && item.type != ITEM_FUNCTION) {
            json_raw(json, key, TEXT(""));
            json_value_write(run, &one, json->out);
        } else if (fields_text(writer, item, request->fields[i], &text)) {
            json_text(json, key, text);
        }
    }
    for (size_t i = 0; i < writer->columns->count; i++) {
        const char *key = writer->columns->items[i]->name.local.bytes;
        Sequence value = fields_column(writer, i, item, position);
        if (value.count && value.one.type == ITEM_NODE) {
            json_text(json, key, fields_cell(writer, &value));
        } else {
            json_raw(json, key, TEXT(""));
            json_value_write(run, &value, json->out);
        }
    }
    json_close_object(json);
}
