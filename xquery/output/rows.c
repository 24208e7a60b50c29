#include "xquery/output/rows.h"

#include "xquery/types/containers.h"
#include "xquery/types/spelling.h"

bool rows_is_own_row(const FieldWriter *writer, Item item) {
    return !writer->request->names_fields && (item.type == ITEM_MAP || item.type == ITEM_ARRAY);
}

const ItemMap *rows_find_header(const FieldWriter *writer, const Sequence *items) {
    Run *run = writer->run;
    ItemMap *header = item_map_new(run);
    bool has_own_rows = false;
    bool has_others = false;
    bool is_new;
    for (size_t i = 0; i < items->count && items->form <= SEQUENCE_ONE; i++, run_step(run)) {
        Item item = sequence_at(items, i);
        *(rows_is_own_row(writer, item) ? &has_own_rows : &has_others) = true;
        const MapEntry *const *entries =
            item.type == ITEM_MAP ? item_map_entries(run, item.map) : NULL;
        for (size_t j = 0; entries && j < item.map->count; j++)
            item_map_open(run, header, entries[j]->key, &is_new);
    }
    if (has_others && header->count)
        item_map_open(run, header, item_of_string(TEXT("value")), &is_new);
    return has_own_rows ? header : NULL;
}

void rows_write_header(const FieldWriter *writer, const ItemMap *header, Buffer *out) {
    const QueryRequest *request = writer->request;
    const MapEntry *const *keys = header ? item_map_entries(writer->run, header) : NULL;
    size_t count = header ? header->count : request->field_count + writer->columns->count;
    for (size_t i = 0; i < count; i++) {
        Text name = header ? atomic_text(writer->run, keys[i]->key)
                    : i < request->field_count
                        ? text_of(request_field_names[request->fields[i]])
                        : writer->columns->items[i - request->field_count]->name.local;
        items_write_cell(request, name, i, count, out);
    }
}

static void write_by_header(const FieldWriter *writer, const ItemMap *header, Item item,
                            Buffer *out) {
    Run *run = writer->run;
    const MapEntry *const *keys = item_map_entries(run, header);
    for (size_t i = 0; i < header->count; i++) {
        Item key = keys[i]->key;
        const MapEntry *entry = item.type == ITEM_MAP ? item_map_find(run, item.map, key) : NULL;
        Sequence value = entry ? entry->value : EMPTY_SEQUENCE;
        if (item.type != ITEM_MAP && type_is_text(key.type) && text_is(item_text(key), "value"))
            value = sequence_of(item);
        items_write_cell(writer->request, fields_cell(writer, &value), i, header->count, out);
    }
}

static void write_fields(const FieldWriter *writer, Item item, size_t position, Buffer *out) {
    const QueryRequest *request = writer->request;
    size_t count = request->field_count + writer->columns->count;
    for (size_t i = 0; i < count; i++) {
        Text cell = TEXT("");
        if (i < request->field_count) {
            fields_text(writer, item, request->fields[i], &cell);
        } else {
            Sequence value = fields_column(writer, i - request->field_count, item, position);
            cell = fields_cell(writer, &value);
        }
        items_write_cell(request, cell, i, count, out);
    }
}

void rows_write(const FieldWriter *writer, const ItemMap *header, Item item, size_t position,
                Buffer *out) {
    const QueryRequest *request = writer->request;
    Sequence one = sequence_of(item);
    if (header && item.type == ITEM_ARRAY && item.array->count) {
        for (size_t i = 0; i < item.array->count; i++)
            items_write_cell(request, fields_cell(writer, &item.array->members[i]), i,
                             item.array->count, out);
    } else if (header && header->count && item.type != ITEM_ARRAY) {
        write_by_header(writer, header, item, out);
    } else if (header || (request->output == OUTPUT_TEXT && !request->names_fields)) {
        items_write_cell(
            request, header && rows_is_own_row(writer, item) ? TEXT("") : fields_cell(writer, &one),
            0, 1, out);
    } else {
        write_fields(writer, item, position, out);
    }
}
