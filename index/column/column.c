#include "index/column/column.h"

#include "base/number.h"
#include <math.h>

const Index *column_find(const IndexSet *indexes, const ColumnPlan *plan) {
    for (const Index *index = indexes->items; index < indexes->items + indexes->count; index++) {
        const Column *column = index->state;
        if (index->path == &column_path && column_plans_equal(&column->plan, plan))
            return column->types >> CELL_OPAQUE & 1 ? NULL : index;
    }
    return NULL;
}

/* A column answers no Question. The executor reads it directly; see query/execute/columns.h. */
static bool declines(const void *state, Walk *walk, const Question *question, Estimate *estimate) {
    (void)state, (void)walk, (void)question, (void)estimate;
    return false;
}

/* XPath writes an infinite number in a way that it does not read. */
static double number_of(Text cell) {
    if (cell.bytes[0] == CELL_DOUBLE && text_ends_with(cell, TEXT("Infinity")))
        return cell.bytes[1] == '-' ? -INFINITY : INFINITY;
    return number_parse(text_from(cell, 1));
}

static uint32_t code_of(Column *column, Region *region, Text cell) {
    uint32_t code = dictionary_intern(region, &column->values, cell);
    if (code == column->numbers.count) {
        COLUMN_PUSH(region, &column->numbers, number_of(cell));
        column->types |= 1U << cell.bytes[0];
    }
    return code;
}

static void add_entry(Column *column, const IndexEdit *edit, NodeId owner, uint32_t code) {
    NodeId last = column->owners.count ? column->owners.items[column->owners.count - 1] : owner;
    column->has_several |= column->owners.count && last == owner;
    column->is_nested |= last != owner && owner < edit->graph->ends[last];
    COLUMN_PUSH(edit->region, &column->owners, owner);
    COLUMN_PUSH(edit->region, &column->codes, code);
}

typedef struct {
    Column *column;
    const IndexEdit *edit;
} Filling;

static void add_key(void *context, NodeId owner, CellType type, Text value) {
    const Filling *filling = context;
    char room[LONGEST_CELL + 1] = {(char)(value.length > LONGEST_CELL ? CELL_UNSURE : type)};
    size_t length = room[0] == CELL_UNSURE ? 0 : value.length;
    memcpy(room + 1, value.bytes, length);
    add_entry(filling->column, filling->edit, owner,
              code_of(filling->column, filling->edit->region, (Text){room, length + 1}));
}

static void update_column(void *state, IndexEdit *edit, const GraphChange *change) {
    Column *column = state;
    const Graph *graph = edit->graph;
    LabelTest test = label_test_of(&graph->labels, column->plan.owner);
    NodeSet owners = axis_scan(&(Walk){.graph = graph, .arena = edit->arena},
                               (NodeRange){change->first_new, graph->count}, &test);
    if (!owners.count)
        return;
    if (column->plan.key.length) {
        column_evaluate_key(edit->arena->task, graph, &column->plan, owners, add_key,
                            &(Filling){column, edit});
        return;
    }
    TextReader *reader = text_reader_create(edit->arena->task, graph);
    NodeList reached = {0};
    char room[LONGEST_CELL + 1];
    for (size_t i = 0; i < owners.count; i++, reached.count = 0) {
        task_tick(edit->arena->task,
                  column_plan_reach(&column->plan, graph, owners.ids[i], edit->arena, &reached));
        for (size_t j = 0; j < reached.count; j++)
            add_entry(
                column, edit, owners.ids[i],
                code_of(column, edit->region, cell_read(graph, reader, reached.items[j], room)));
    }
}

static void keep_key(Column *column, Region *region) {
    Text key = column->plan.key;
    if (key.length)
        column->plan.key.bytes = memcpy(region_allocate(region, key.length), key.bytes, key.length);
}

static bool build_column(void *state, IndexEdit *edit, const void *plan, const void *previous) {
    (void)previous;
    Column *column = state;
    column->plan = *(const ColumnPlan *)plan;
    keep_key(column, edit->region);
    update_column(column, edit, &(GraphChange){0});
    return !(column->types >> CELL_OPAQUE & 1);
}

static Text target_of(Arena *arena, const Labels *labels, const ColumnPlan *plan) {
    Buffer out = buffer_in(arena);
    for (uint32_t i = 0; i <= plan->length; i++) {
        Label label = i ? plan->steps[i - 1] : plan->owner;
        buffer_add_string(&out, i ? "/" : "//");
        buffer_add(&out,
                   label == LABEL_TEXT ? TEXT("text()") : label_display(arena, labels, label));
    }
    if (plan->key.length)
        buffer_format(&out, "/(%.*s)", TEXT_ARGUMENTS(plan->key));
    return buffer_text(&out);
}

static void note_demand(const TuningInput *input, ProposalList *found, const Demand *demand,
                        const ColumnDemand *wanted) {
    /* An owner and a code, and a guess at the share of distinct values. Building tells the truth.
     */
    enum { BYTES_PER_ENTRY = 12 };
    /* An expression is evaluated for each node in about the time of that many visits. */
    enum { COST_OF_A_KEY = 40 };
    Walk walk = {.graph = input->graph, .arena = input->arena};
    Text target = target_of(input->arena, &input->graph->labels, &wanted->plan);
    size_t rows = index_set_cardinality(input->indexes, &walk, wanted->rows, graph_all(walk.graph));
    const char *type = !wanted->plan.key.length ? "" : wanted->plan.is_xquery ? "xquery" : "xpath";
    size_t i = 0;
    while (i < found->count && !column_plans_equal(found->items[i].plan, &wanted->plan))
        i++;
    if (i == found->count)
        VECTOR_PUSH(input->arena, found,
                    (Proposal){.path = &column_path,
                               .target = target,
                               .type = type,
                               .plan = &wanted->plan,
                               .bytes = BYTES_PER_ENTRY * rows});
    proposal_serve(input, &found->items[i], demand,
                   (double)((wanted->plan.key.length ? COST_OF_A_KEY : VALUE_TEST_COST) * rows));
}

static void propose_columns(const void *current, const TuningInput *input,
                            ProposalList *proposals) {
    (void)current;
    const Workload *workload = input->workload;
    ProposalList found = {0};
    for (const Demand *demand = workload->demands.items;
         demand < workload->demands.items + workload->demands.count; demand++)
        for (size_t i = 0; i < demand->columns.count; i++)
            note_demand(input, &found, demand, &demand->columns.items[i]);
    proposal_keep_worthwhile(input, &found, "compute with these values", proposals);
}

static void save_column(const void *state, ImageWriter *writer) {
    const Column *column = state;
    encode_text(&writer->out, column->plan.key.length ? column->plan.key : TEXT(""));
    encode_number(&writer->out, column->plan.is_xquery);
    encode_number(&writer->out, column->plan.length);
    for (uint32_t i = 0; i <= column->plan.length; i++)
        image_put_label(writer, i ? column->plan.steps[i - 1] : column->plan.owner);
    dictionary_encode(&column->values, &writer->out);
    encode_number(&writer->out, column->owners.count);
    for (size_t i = 0; i < column->owners.count; i++) {
        encode_number(&writer->out,
                      column->owners.items[i] - (i ? column->owners.items[i - 1] : 0));
        encode_number(&writer->out, column->codes.items[i]);
        buffer_drain(&writer->out);
    }
}

/* The values get new codes, so that those which no live node has are left out. */
static void load_entries(Column *column, ImageReader *reader) {
    const IndexEdit *edit = reader->edit;
    Dictionary stored = dictionary_decode(region_create(edit->arena->task), &reader->in);
    uint32_t *codes = ARENA_ZEROED(edit->arena, uint32_t, dictionary_count(&stored)); /* from 1 */
    size_t count = decode_below(&reader->in, reader->in.rest.length + 1);
    COLUMN_RESERVE(edit->region, &column->owners, count);
    COLUMN_RESERVE(edit->region, &column->codes, count);
    for (NodeId then = 0; count; count--) {
        then += decode_below(&reader->in, NO_NODE - then);
        uint32_t code = decode_below(&reader->in, dictionary_count(&stored));
        NodeId owner = image_translate(reader, then);
        Text cell = dictionary_text(&stored, code);
        if (!cell.length || (uint8_t)cell.bytes[0] >= CELL_TYPES)
            decode_fail(&reader->in);
        if (owner == NO_NODE)
            continue;
        codes[code] = codes[code] ? codes[code] : code_of(column, edit->region, cell) + 1;
        add_entry(column, edit, owner, codes[code] - 1);
    }
}

static bool load_column(void *state, ImageReader *reader) {
    Column *column = state;
    column->plan.key = decode_text(&reader->in);
    keep_key(column, reader->edit->region);
    column->plan.is_xquery = decode_below(&reader->in, 2);
    column->plan.length = decode_below(&reader->in, COLUMN_LONGEST_PATH + 1);
    for (uint32_t i = 0; i <= column->plan.length; i++) {
        Label label = image_get_label(reader);
        if (label == NO_LABEL)
            return false;
        *(i ? &column->plan.steps[i - 1] : &column->plan.owner) = label;
    }
    load_entries(column, reader);
    return true;
}

static void verify_column(const void *state, Walk *walk) {
    const Column *column = state;
    Column fresh = {0};
    build_column(&fresh,
                 &(IndexEdit){.region = region_create(walk->arena->task),
                              .graph = walk->graph,
                              .arena = walk->arena},
                 &column->plan, NULL);
    size_t next = 0;
    for (size_t i = 0; i < column->owners.count; i++) {
        if (!graph_is_live(walk->graph, column->owners.items[i]))
            continue;
        access_path_require(
            walk,
            next < fresh.owners.count && fresh.owners.items[next] == column->owners.items[i] &&
                text_equal(dictionary_text(&fresh.values, fresh.codes.items[next]),
                           dictionary_text(&column->values, column->codes.items[i])),
            "each entry has the value of its node");
        next++;
    }
    access_path_require(walk, next == fresh.owners.count && column->is_nested >= fresh.is_nested,
                        "each value has an entry");
}

static void describe_column(const void *state, const Graph *graph, const IndexSet *indexes,
                            Json *json) {
    (void)graph, (void)indexes;
    const Column *column = state;
    json_integer(json, "entries", column->owners.count);
    json_integer(json, "distinct", dictionary_count(&column->values));
}

const AccessPath column_path = {
    .name = "column",
    .state_size = sizeof(Column),
    .traits = PATH_LINGERS,
    .estimate = declines,
    .build = build_column,
    .update = update_column,
    .propose = propose_columns,
    .save = save_column,
    .load = load_column,
    .verify = verify_column,
    .describe = describe_column,
};
