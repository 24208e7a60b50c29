#include "query/execute/columns.h"

#include "base/number.h"
#include "query/plan/costs.h"

#include <math.h>

static bool are_all_owners(const Column *column, NodeSet rows, size_t first) {
    return first + rows.count <= column->owners.count &&
           memcmp(column->owners.items + first, rows.ids, rows.count * sizeof *rows.ids) == 0 &&
           (first + rows.count == column->owners.count ||
            column->owners.items[first + rows.count] != rows.ids[rows.count - 1]);
}

static Gathered read_column(Walk *walk, const Column *column, NodeSet rows) {
    NodeSet owners = {column->owners.items, column->owners.count};
    Gathered gathered = {
        .cells = column_cells(column), .types = column->types, .is_nested = column->is_nested};
    walk_visit(walk, rows.count / CELLS_READ_PER_VISIT);
    size_t next = node_set_seek(owners, 0, rows.ids[0]);
    if (!column->has_several && are_all_owners(column, rows, next)) {
        gathered.count = rows.count;
        gathered.codes = column->codes.items + next;
        return gathered;
    }
    NodeList codes = {0};
    NodeList places = {0};
    VECTOR_RESERVE(walk->arena, &codes, rows.count);
    VECTOR_RESERVE(walk->arena, &places, rows.count);
    for (uint32_t row = 0; row < rows.count; row++) {
        NodeId owner = rows.ids[row];
        /* Most often the owner is a few entries on. Counting those before it has no branch. */
        enum { NEAR = 8 };
        size_t before = 0;
        for (size_t i = 0; i < NEAR && next + NEAR <= owners.count; i++)
            before += owners.ids[next + i] < owner;
        next = node_set_seek(owners, next + before, owner);
        for (size_t at = next; at < owners.count && owners.ids[at] == owner; at++) {
            gathered.has_several |= at > next;
            VECTOR_PUSH(walk->arena, &codes, column->codes.items[at]);
            VECTOR_PUSH(walk->arena, &places, row);
        }
    }
    gathered.count = codes.count;
    gathered.codes = codes.items;
    gathered.rows = codes.count == rows.count && !gathered.has_several ? NULL : places.items;
    return gathered;
}

/* A dictionary in an arena, for one batch. */
typedef struct {
    Arena *arena;
    Buffer bytes;
    VECTOR(uint64_t) ends;
    VECTOR(double) numbers;
    Map codes; /* by their hash; from 1 */
    unsigned types;
} Coder;

static Cells cells_of(const Coder *coder) {
    return (Cells){coder->bytes.bytes, coder->ends.items, coder->numbers.items,
                   (uint32_t)coder->ends.count};
}

/* Two values whose hashes collide just get codes of their own, which is never wrong. */
static uint32_t code_of(Coder *coder, Text cell, bool shares) {
    uint64_t *known = shares ? map_at(&coder->codes, text_hash(cell) >> 1) : NULL;
    Cells cells = cells_of(coder);
    if (known && *known && text_equal(cells_typed_text(&cells, (uint32_t)*known - 1), cell))
        return (uint32_t)*known - 1;
    if (known)
        *known = cells.count + 1;
    buffer_add(&coder->bytes, cell);
    VECTOR_PUSH(coder->arena, &coder->ends, coder->bytes.length);
    VECTOR_PUSH(coder->arena, &coder->numbers, number_parse(text_from(cell, 1)));
    coder->types |= 1U << cell.bytes[0];
    return cells.count;
}

static bool read_text(Executor *executor, const ColumnPlan *plan, NodeSet rows, bool shares,
                      Gathered *gathered) {
    Walk *walk = &executor->walk;
    const Graph *graph = walk->graph;
    NodeList nodes = {0};
    NodeList places = {0};
    *gathered = (Gathered){0};
    VECTOR_RESERVE(walk->arena, &nodes, rows.count);
    VECTOR_RESERVE(walk->arena, &places, rows.count);
    for (uint32_t row = 0; row < rows.count; row++) {
        walk_visit(walk, column_plan_reach(plan, graph, rows.ids[row], walk->arena, &nodes));
        gathered->has_several |= nodes.count > places.count + 1;
        while (places.count < nodes.count)
            VECTOR_PUSH(walk->arena, &places, row);
    }
    Coder coder = {walk->arena, buffer_in(walk->arena), .codes = map_in(walk->arena)};
    uint32_t *codes = ARENA_ARRAY(walk->arena, uint32_t, nodes.count);
    char room[LONGEST_CELL + 1];
    for (size_t i = 0; i < nodes.count; i++) {
        text_reader_prefetch(executor->text, node_set_of(&nodes), i);
        Text cell = cell_read(graph, executor->text, nodes.items[i], room);
        if (cell.bytes[0] == CELL_OPAQUE)
            return false;
        codes[i] = code_of(&coder, cell, shares);
        gathered->is_nested |= i && nodes.items[i] <= nodes.items[i - 1];
    }
    gathered->count = nodes.count;
    gathered->codes = codes;
    gathered->rows = nodes.count == rows.count && !gathered->has_several ? NULL : places.items;
    gathered->cells = cells_of(&coder);
    gathered->types = coder.types;
    executor_note_scan(executor, "a batch of values", nodes.count);
    return true;
}

/* Rows that all own entries have the owners' label. Otherwise each has to be looked at. */
static bool have_label(const Graph *graph, NodeSet rows, const Gathered *gathered, Label label) {
    size_t at = 0;
    for (uint32_t row = 0; gathered->rows && row < rows.count; row++) {
        while (at < gathered->count && gathered->rows[at] < row)
            at++;
        if ((at == gathered->count || gathered->rows[at] != row) &&
            graph_label(graph, rows.ids[row]) != label)
            return false;
    }
    return true;
}

static bool are_values_themselves(const Graph *graph, NodeSet rows) {
    for (size_t i = 0; i < rows.count; i++)
        if (!graph_is(graph, rows.ids[i],
                      KIND_BIT(NODE_ELEMENT) | KIND_BIT(NODE_ATTRIBUTE) | KIND_BIT(NODE_TEXT)))
            return false;
    return true;
}

bool columns_gather(Executor *executor, NodeSet rows, const Step *steps, size_t count,
                    Gathering how, Gathered *gathered) {
    const Graph *graph = executor->walk.graph;
    ColumnPlan plan;
    if (!rows.count || rows.count >= UINT32_MAX || rows.ids[rows.count - 1] >= graph->count ||
        !plan_column_for(graph_label(graph, rows.ids[0]), steps, count, &plan))
        return false;
    const Index *index = plan_learned_column(&executor->planner, &plan);
    if (index) {
        *gathered = read_column(&executor->walk, index->state, rows);
        if (have_label(graph, rows, gathered, plan.owner)) {
            executor_note_index(executor, index, gathered->count);
            return true;
        }
    }
    return how != GATHER_LEARNED && (count || are_values_themselves(graph, rows)) &&
           read_text(executor, &plan, rows, how == GATHER_CODED, gathered);
}

typedef enum { UNTESTED, FAILS, PASSES } Verdict;

static bool cell_passes(const Cells *cells, uint32_t code, const ValueTest *test) {
    if (test->type == VALUE_RANGE && !isnan(cells->numbers[code]))
        return comparison_holds(test->comparison, cells->numbers[code], test->number);
    return value_test_accepts(test, cells_text(cells, code));
}

NodeSet columns_filter(Executor *executor, Selection *from, const Index *column,
                       const ValueTest *test) {
    Walk *walk = &executor->walk;
    NodeSet rows = fetch_nodes(executor, from);
    if (!rows.count)
        return rows;
    Gathered values = read_column(walk, column->state, rows);
    uint8_t *verdicts = ARENA_ZEROED(walk->arena, uint8_t, values.cells.count);
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, values.count + 1);
    size_t count = 0;
    for (size_t i = 0; i < values.count; i++) {
        uint8_t *verdict = &verdicts[values.codes[i]];
        if (*verdict == UNTESTED) {
            *verdict = cell_passes(&values.cells, values.codes[i], test) ? PASSES : FAILS;
            task_tick(walk->arena->task, 1);
        }
        NodeId row = rows.ids[gathered_row(&values, i)];
        bool is_new = !values.has_several || !count || out[count - 1] != row;
        out[count] = row;
        count += (*verdict == PASSES) & is_new;
    }
    executor_note_index(executor, column, count);
    return (NodeSet){out, count};
}
