#include "query/execute/columns.h"

#include "query/execute/text_cells.h"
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
           text_cells_gather(executor, &plan, rows, how == GATHER_CODED, gathered);
}

typedef enum { UNTESTED, FAILS, PASSES } Verdict;

static inline Verdict verdict_on(const Cells *cells, uint32_t code, const ValueTest *test) {
    if (test->type == VALUE_RANGE && !test->also && !isnan(cells->numbers[code]))
        return comparison_holds(test->comparison, cells->numbers[code], test->number) ? PASSES
                                                                                      : FAILS;
    return cells_type(cells, code) == CELL_UNSURE ||
                   value_test_accepts(test, cells_text(cells, code))
               ? PASSES
               : FAILS;
}

static void pass_if_known(const Column *column, CellType type, Text text, uint8_t *verdicts) {
    char room[LONGEST_CELL + 1] = {(char)type};
    if (text.length > LONGEST_CELL)
        return;
    memcpy(room + 1, text.bytes, text.length);
    uint32_t code = dictionary_find(&column->values, (Text){room, text.length + 1});
    if (code != NO_ENTRY)
        verdicts[code] = PASSES;
}

/* An equality is found by hashing, and a substring by one search over all the values, if that many
 * are likely to be asked about. Other verdicts are left until they are needed. */
static uint8_t *first_verdicts(Arena *arena, const Column *column, const ValueTest *test,
                               size_t rows) {
    Cells cells = column_cells(column);
    bool is_equality = test->type == VALUE_EQUALITY && test->comparison == COMPARE_EQUAL;
    bool is_part =
        (test->type == VALUE_SUBSTRING || test->type == VALUE_SUFFIX) && test->texts[0].length;
    bool searches = cells.count > MOST_UNPLANNED_NODES &&
                    (is_equality || (is_part && rows > cells.count / CELLS_READ_PER_VISIT));
    uint8_t *verdicts =
        memset(ARENA_ARRAY(arena, uint8_t, cells.count), searches ? FAILS : UNTESTED, cells.count);
    if (!searches)
        return verdicts;
    pass_if_known(column, CELL_UNSURE, TEXT(""), verdicts);
    for (CellType type = 0; is_equality && type < CELL_TYPES; type++)
        for (size_t i = 0; column->types >> type & 1 && i < test->text_count; i++)
            pass_if_known(column, type, test->texts[i], verdicts);
    DictionaryEntries found = is_part
                                  ? dictionary_containing(arena, &column->values, test->texts[0])
                                  : (DictionaryEntries){0};
    for (size_t i = 0; i < found.count; i++)
        verdicts[found.items[i]] = UNTESTED;
    return verdicts;
}

static NodeSet keep_passing(Walk *walk, const Column *column, const NodeId *rows,
                            const Gathered *values, const ValueTest *test) {
    uint8_t *verdicts = first_verdicts(walk->arena, column, test, values->count);
    NodeId *out = ARENA_ARRAY(walk->arena, NodeId, values->count + 1);
    const uint32_t *codes = values->codes;
    const uint32_t *places = values->rows;
    size_t count = 0;
    for (size_t i = 0, end = values->count; i < end; i++) {
        uint8_t verdict = verdicts[codes[i]];
        if (verdict == UNTESTED)
            verdict = verdicts[codes[i]] = (uint8_t)verdict_on(&values->cells, codes[i], test);
        out[count] = rows[places ? places[i] : i];
        count += verdict == PASSES;
    }
    if (!values->has_several)
        return (NodeSet){out, count};
    return node_set_sort(walk->arena, &(NodeList){out, count, count});
}

/* All that a pattern matches need not be listed: the column's own owners are tested instead. */
static NodeSet filter_owners(Executor *executor, Selection *from, const Column *column,
                             const ValueTest *test) {
    Walk *walk = &executor->walk;
    NodeSet all = {column->owners.items, column->owners.count};
    size_t first = node_set_seek(all, 0, from->range.first);
    Gathered values = {node_set_seek(all, first, from->range.end) - first,
                       column->codes.items + first, .cells = column_cells(column),
                       .has_several = column->has_several};
    walk_visit(walk, values.count / CELLS_READ_PER_VISIT);
    NodeSet passed = graph_live(walk->arena, walk->graph,
                                keep_passing(walk, column, all.ids + first, &values, test));
    if (passed.count < values.count / COST_OF_A_CHILD_STEP ||
        (!from->pattern->previous && from->pattern->axis == AXIS_DESCENDANT))
        return fetch_confirm(executor, from, passed);
    return node_set_intersect(walk->arena, passed, fetch_nodes(executor, from));
}

NodeSet columns_filter(Executor *executor, Selection *from, const Index *index,
                       const ValueTest *test) {
    const Column *column = index->state;
    NodeSet passed = NO_NODES;
    if (column->owners.count && from->whole && from->state == SELECTION_PENDING) {
        passed = filter_owners(executor, from, column, test);
    } else if (column->owners.count && fetch_nodes(executor, from).count) {
        Gathered values = read_column(&executor->walk, column, from->nodes);
        passed = keep_passing(&executor->walk, column, from->nodes.ids, &values, test);
    }
    executor_note_index(executor, index, passed.count);
    return passed;
}

/* Whether the graph knows, with no look at any node, that each step leads to one node at most. */
static bool never_branches(const Graph *graph, const ColumnPlan *plan) {
    for (uint32_t i = 0; i < plan->length; i++)
        if (plan->steps[i] == LABEL_TEXT ||
            pair_set_contains(&graph->repeating, pair_of(plan->steps[i], 0)))
            return false;
    return true;
}

bool columns_reach_one(Executor *executor, NodeSet nodes, const Steps *steps) {
    Walk *walk = &executor->walk;
    ColumnPlan plan;
    if (!nodes.count || !plan_column_for(NO_LABEL, steps->items, steps->count, &plan))
        return !nodes.count;
    if (never_branches(walk->graph, &plan))
        return true;
    NodeList reached = {0};
    for (size_t i = 0; i < nodes.count && reached.count <= 1; i++) {
        reached.count = 0;
        task_tick(walk->arena->task,
                  column_plan_reach(&plan, walk->graph, nodes.ids[i], walk->arena, &reached));
    }
    return reached.count <= 1;
}
