#include "index/column/cells.h"

bool column_plans_equal(const ColumnPlan *a, const ColumnPlan *b) {
    return a->owner == b->owner && a->length == b->length && text_equal(a->key, b->key) &&
           a->is_xquery == b->is_xquery &&
           memcmp(a->steps, b->steps, a->length * sizeof *a->steps) == 0;
}

static size_t reach(const Graph *graph, NodeId node, const Label *steps, uint32_t left,
                    Arena *arena, NodeList *reached) {
    size_t seen = 0;
    for (NodeId child = node + 1, end = graph->ends[node]; child < end;
         child = graph->ends[child], seen++) {
        if (graph_label(graph, child) != *steps)
            continue;
        if (left > 1)
            seen += reach(graph, child, steps + 1, left - 1, arena, reached);
        else
            VECTOR_PUSH(arena, reached, child);
    }
    return seen;
}

size_t column_plan_reach(const ColumnPlan *plan, const Graph *graph, NodeId owner, Arena *arena,
                         NodeList *reached) {
    if (plan->length)
        return reach(graph, owner, plan->steps, plan->length, arena, reached);
    VECTOR_PUSH(arena, reached, owner);
    return 1;
}

static CellType type_of_number(Text spelled) {
    enum { EXACT_DIGITS = 15 };
    for (size_t i = spelled.bytes[0] == '-'; i < spelled.length; i++)
        if (!text_is_digit(spelled.bytes[i]))
            return CELL_DOUBLE;
    return spelled.length <= EXACT_DIGITS && !text_is(spelled, "-0") ? CELL_INTEGER : CELL_LONG;
}

Text cell_read(const Graph *graph, TextReader *reader, NodeId node, char room[LONGEST_CELL + 1]) {
    static const CellType TYPES[] = {
        [JSON_NONE] = CELL_TEXT,     [JSON_OBJECT] = CELL_OPAQUE, [JSON_ARRAY] = CELL_OPAQUE,
        [JSON_STRING] = CELL_TEXT,   [JSON_NUMBER] = CELL_DOUBLE, [JSON_TRUE] = CELL_BOOLEAN,
        [JSON_FALSE] = CELL_BOOLEAN, [JSON_NULL] = CELL_NULL};
    CellType type = graph_variant(graph, node) ? TYPES[graph_json_type(graph, node)] : CELL_TEXT;
    Text value = type == CELL_OPAQUE ? TEXT("") : text_reader_value(reader, node);
    if (value.length > LONGEST_CELL) {
        type = CELL_OPAQUE;
        value.length = 0;
    }
    room[0] = (char)(type == CELL_DOUBLE ? type_of_number(value) : type);
    memcpy(room + 1, value.bytes, value.length);
    return (Text){room, value.length + 1};
}
