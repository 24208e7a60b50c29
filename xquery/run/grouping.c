#include "xquery/run/grouping.h"

#include "xquery/compile/builtin.h"
#include "xquery/run/totals.h"
#include "xquery/run/tuple_table.h"
#include "xquery/run/variables.h"

/* What the groups have for one of the variables that are not keys. */
typedef struct {
    VECTOR(Items) members; /* of each group; of a variable that is only counted, just the count */
    const Sequence *whole; /* from a batch, in place of `members` */
    const Item *totals;    /* or else just these, of each group in turn */
    const Item *singles;   /* or else each group's count or first member */
} Part;

struct Grouper {
    const Term *clause;
    KeySet groups;
    Item *key;   /* of the tuple at hand */
    Part *parts; /* for the operands after the keys */
    Tick born;
};

Grouper *grouper_create(Run *run, const Term *clause) {
    Grouper *grouper = ARENA_NEW(run->arena, Grouper);
    Collation *collations = ARENA_ARRAY(run->arena, Collation, clause->operands.count);
    size_t width = 0;
    for (; width < clause->operands.count && term_operand(clause, width)->kind == TERM_KEY; width++)
        collations[width] = term_operand(clause, width)->collation;
    *grouper = (Grouper){clause, .key = ARENA_ARRAY(run->arena, Item, width),
                         .parts = ARENA_ZEROED(run->arena, Part, clause->operands.count)};
    grouper->groups = key_set_begin(run, width, collations);
    grouper->born = grouper->groups.born;
    return grouper;
}

static void add_tuple(Run *run, Grouper *grouper) {
    const Term *clause = grouper->clause;
    for (size_t i = 0; i < grouper->groups.width; i++)
        if (!evaluate_atomic(run, term_operand(term_operand(clause, i), 0), "group by",
                             &grouper->key[i]))
            grouper->key[i] = NO_VALUE;
    size_t group = key_set_add(run, &grouper->groups, grouper->key);
    for (size_t i = grouper->groups.width; i < clause->operands.count; i++) {
        Part *part = &grouper->parts[i];
        if (group == part->members.count)
            VECTOR_PUSH(run->arena, &part->members, (Items){0});
        Sequence value = evaluate_term(run, term_operand(term_operand(clause, i), 0));
        if (term_operand(clause, i)->variable->is_count)
            part->members.items[group].count += value.count;
        else if (!term_operand(clause, i)->variable->is_first || !part->members.items[group].count)
            items_keep(run, &part->members.items[group], grouper->born, &value);
    }
}

/* Has `totals` hold one call's for each group, beside those of the variable's other calls. */
static void add_totals(const Terms *calls, size_t call, const Item *each, size_t groups,
                       Item *totals) {
    for (size_t group = 0; group < groups; group++)
        totals[group * calls->count + call] = each[group];
}

/* NULL unless totals of numbers are all that is asked of the variable. */
static const Item *totals_of_column(Run *run, const Variable *variable, const TableColumn *column,
                                    const uint32_t *of_row, size_t groups) {
    const Terms *calls = &variable->totals;
    Numbers numbers;
    if (calls->count != variable->uses ||
        !vectors_numbers_of_items(run, column->values.items, column->values.count, &numbers))
        return NULL;
    Item *totals = ARENA_ARRAY(run->arena, Item, groups * calls->count);
    for (size_t i = 0; i < calls->count; i++) {
        assert(!builtin_is_called(calls->items[i], "count"));
        const Item *each = totals_of(run, calls->items[i]->function->builtin->name, &numbers,
                                     column->values.count, column->rows.items, of_row, groups);
        if (!each)
            return NULL;
        add_totals(calls, i, each, groups, totals);
    }
    return totals;
}

/* A counting sort of the values by their groups. */
static const Sequence *members_of_column(Run *run, const TableColumn *column,
                                         const uint32_t *of_row, size_t groups) {
    Sequence *whole = ARENA_ZEROED(run->arena, Sequence, groups);
    for (size_t i = 0; i < column->rows.count; i++)
        whole[of_row[column->rows.items[i]]].count++;
    Item *sorted = ARENA_ARRAY(run->arena, Item, column->values.count);
    size_t *ends = ARENA_ARRAY(run->arena, size_t, groups);
    for (size_t group = 0, start = 0; group < groups; start += whole[group++].count)
        ends[group] = start;
    for (size_t i = 0; i < column->rows.count; i++)
        sorted[ends[of_row[column->rows.items[i]]]++] = column->values.items[i];
    for (size_t group = 0; group < groups; group++) {
        size_t count = whole[group].count;
        whole[group] = sequence_of_items(&(Items){sorted + ends[group] - count, count, count});
    }
    task_tick(run->task, column->values.count);
    return whole;
}

static void add_table(Run *run, Grouper *grouper, const TupleTable *table) {
    KeySet *groups = &grouper->groups;
    assert(!groups->count);
    uint32_t *of_row = ARENA_ARRAY(run->arena, uint32_t, table->rows);
    key_set_add_all(run, groups, table->keys.items, table->rows, of_row);
    for (size_t i = groups->width; i < grouper->clause->operands.count; i++) {
        Part *part = &grouper->parts[i];
        const TableColumn *column = &table->columns[i - groups->width];
        part->totals = totals_of_column(run, term_operand(grouper->clause, i)->variable, column,
                                        of_row, groups->count);
        if (!part->totals)
            part->whole = members_of_column(run, column, of_row, groups->count);
    }
    run_keep(run, grouper->born);
}

void grouper_add(Run *run, Grouper *grouper) {
    const Term *clause = grouper->clause;
    if (clause->detail)
        add_table(run, grouper,
                  tuple_table_of(evaluate_term(run, term_operand(term_operand(clause, 0), 0)).one));
    else
        add_tuple(run, grouper);
}

/* The group of each tuple, or NULL. */
static const uint32_t *assign_groups(Grouper *grouper, const Tuples *batch) {
    Run *run = batch->run;
    Values *keys = ARENA_ARRAY(run->arena, Values, grouper->groups.width);
    assert(grouper->groups.width > 0);
    Values classes = {0};
    bool are_apart = true;
    for (size_t i = 0; i < grouper->groups.width; i++) {
        if (!vectors_values(batch, term_operand(term_operand(grouper->clause, i), 0), &keys[i]))
            return NULL;
        are_apart &= keys[i].are_apart && grouper->groups.collations[i] == COLLATION_CODEPOINT;
        if (i)
            vectors_combine(run, batch->count, &classes, &keys[i]);
        else
            classes = keys[0];
    }
    size_t width = grouper->groups.width;
    uint32_t *of_class = ARENA_ZEROED(run->arena, uint32_t, classes.distinct); /* from 1 */
    uint32_t *groups = ARENA_ARRAY(run->arena, uint32_t, batch->count);
    Items found = {0};
    uint32_t count = 0;
    VECTOR_RESERVE(run->arena, &found, MIN(batch->count, classes.distinct) * width);
    for (size_t tuple = 0; tuple < batch->count; tuple++) {
        uint32_t *known = &of_class[classes.codes[tuple]];
        if (!*known) {
            *known = ++count;
            for (size_t i = 0; i < width; i++)
                found.items[found.count++] = keys[i].items[keys[i].codes[tuple]];
        }
        groups[tuple] = *known - 1;
    }
    task_tick(run->task, batch->count);
    if (are_apart) { /* each class is a group, and no more is added after a batch */
        grouper->groups.values = found;
        grouper->groups.count = count;
        return groups;
    }
    uint32_t *numbers = ARENA_ARRAY(run->arena, uint32_t, count);
    key_set_add_all(run, &grouper->groups, found.items, count, numbers);
    for (size_t tuple = 0; grouper->groups.count < count && tuple < batch->count; tuple++)
        groups[tuple] = numbers[groups[tuple]];
    return groups;
}

/* The groups of a batch's tuples. */
typedef struct {
    const Tuples *batch;
    const uint32_t *of_tuple;
    size_t count;
    const uint32_t *sizes;
} Groups;

static bool has_repeats(const Lane *lane, size_t count) {
    bool repeats = false;
    for (size_t i = 1; i < count; i++)
        repeats |= lane->nodes[i] == lane->nodes[i - 1];
    return repeats;
}

static const Item *counts_of(const Groups *groups, const Gathered *gathered) {
    Item *counts = ARENA_ARRAY(groups->batch->run->arena, Item, groups->count);
    for (size_t group = 0; group < groups->count; group++)
        counts[group] = item_of_integer(gathered ? 0 : groups->sizes[group]);
    for (size_t i = 0; gathered && i < gathered->count; i++)
        counts[groups->of_tuple[gathered_row(gathered, i)]].integer++;
    return counts;
}

/* `value` is what the variable has in each tuple. A path from the members drops repeated nodes and
 * has its own order, so it needs members that are apart. */
static const Item *total_of_each(const Groups *groups, const Term *call, const Term *value) {
    const Tuples *batch = groups->batch;
    Run *run = batch->run;
    const char *aggregate = call->function->builtin->name;
    bool counts = builtin_is_called(call, "count");
    const Lane *lane = value->kind == TERM_VARIABLE ? batch_lane(batch, value->variable) : NULL;
    Leaf leaf;
    Numbers numbers;
    Gathered gathered;
    leaf_of(term_operand(call, 0), 0, &leaf);
    if (!leaf.count && counts)
        return lane ? counts_of(groups, NULL) : NULL;
    if (!leaf.count)
        return vectors_numbers(batch, value, &numbers)
                   ? totals_of(run, aggregate, &numbers, batch->count, NULL, groups->of_tuple,
                               groups->count)
                   : NULL;
    leaf.variable = value->variable;
    if (!lane || has_repeats(lane, batch->count) ||
        !batch_gather(batch, &leaf, GATHER_PLAIN, &gathered) ||
        (gathered.is_nested && !totals_are_apart(run->graph, (NodeSet){lane->nodes, batch->count})))
        return NULL;
    if (counts)
        return counts_of(groups, &gathered);
    return vectors_numbers_of(run, &gathered, &numbers)
               ? totals_of(run, aggregate, &numbers, gathered.count, gathered.rows,
                           groups->of_tuple, groups->count)
               : NULL;
}

/* NULL unless the totals are all that is asked of the variable, and can be had. */
static const Item *totals_of_part(const Groups *groups, const Term *part) {
    const Terms *calls = &part->variable->totals;
    if (calls->count != part->variable->uses)
        return NULL;
    Item *totals = ARENA_ARRAY(groups->batch->run->arena, Item, groups->count * calls->count);
    for (size_t i = 0; i < calls->count; i++) {
        const Item *each = total_of_each(groups, calls->items[i], term_operand(part, 0));
        if (!each)
            return NULL;
        add_totals(calls, i, each, groups->count, totals);
    }
    return totals;
}

static const Sequence *members_of(const Groups *groups, const Lane *lane) {
    const Tuples *batch = groups->batch;
    Arena *arena = batch->run->arena;
    Sequence *whole = ARENA_ARRAY(arena, Sequence, groups->count);
    NodeId *nodes = ARENA_ARRAY(arena, NodeId, batch->count);
    size_t *ends = ARENA_ZEROED(arena, size_t, groups->count);
    for (size_t group = 1; group < groups->count; group++)
        ends[group] = ends[group - 1] + groups->sizes[group - 1];
    for (size_t tuple = 0; tuple < batch->count; tuple++)
        nodes[ends[groups->of_tuple[tuple]]++] = lane->nodes[tuple];
    bool is_set = !has_repeats(lane, batch->count);
    for (size_t group = 0; group < groups->count; group++) {
        NodeSet members = {nodes + ends[group] - groups->sizes[group], groups->sizes[group]};
        Items list = {0};
        for (size_t i = 0; !is_set && i < members.count; i++)
            VECTOR_PUSH(arena, &list, item_of_stored(members.ids[i]));
        whole[group] = is_set ? sequence_of_nodes(members) : sequence_of_items(&list);
    }
    return whole;
}

static const Item *first_members_of(const Groups *groups, const Lane *lane) {
    Item *firsts = ARENA_ARRAY(groups->batch->run->arena, Item, groups->count);
    for (size_t tuple = 0, next = 0; next < groups->count; tuple++) {
        firsts[next] = item_of_stored(lane->nodes[tuple]);
        next += groups->of_tuple[tuple] == next; /* groups are numbered as they appear */
    }
    return firsts;
}

/* False if the members would have to be evaluated tuple by tuple. */
static bool fill_part(const Groups *groups, const Term *operand, Part *part) {
    const Term *value = term_operand(operand, 0);
    const Lane *lane =
        value->kind == TERM_VARIABLE ? batch_lane(groups->batch, value->variable) : NULL;
    part->totals = totals_of_part(groups, operand);
    if (part->totals || !lane)
        return part->totals != NULL;
    if (operand->variable->is_count)
        part->singles = counts_of(groups, NULL);
    else if (operand->variable->is_first)
        part->singles = first_members_of(groups, lane);
    else
        part->whole = members_of(groups, lane);
    return true;
}

bool grouper_add_batch(Grouper *grouper, const Tuples *batch) {
    Run *run = batch->run;
    if (!batch->count)
        return true;
    Grouper *trial = grouper_create(run, grouper->clause);
    const uint32_t *of_tuple = assign_groups(trial, batch);
    if (!of_tuple)
        return false;
    uint32_t *sizes = ARENA_ZEROED(run->arena, uint32_t, trial->groups.count);
    for (size_t tuple = 0; tuple < batch->count; tuple++)
        sizes[of_tuple[tuple]]++;
    Groups groups = {batch, of_tuple, trial->groups.count, sizes};
    for (size_t i = trial->groups.width; i < trial->clause->operands.count; i++)
        if (!fill_part(&groups, term_operand(trial->clause, i), &trial->parts[i]))
            return false;
    *grouper = *trial;
    return true;
}

size_t grouper_count(const Grouper *grouper) {
    return grouper->groups.count;
}

bool grouper_values(const Grouper *grouper, const Term *term, GroupValues *values) {
    bool is_total = term->kind == TERM_BUILTIN && term->detail;
    const Term *read = is_total ? totals_members(term) : term;
    for (size_t i = 0; i < grouper->clause->operands.count; i++) {
        const Variable *variable = term_operand(grouper->clause, i)->variable;
        const Part *part = &grouper->parts[i];
        if (!term_is_variable(read, variable))
            continue;
        if (i < grouper->groups.width)
            *values = (GroupValues){grouper->groups.values.items + i, grouper->groups.width};
        else if (is_total && part->totals)
            *values = (GroupValues){part->totals + term->detail - 1, variable->totals.count};
        else
            *values = (GroupValues){is_total ? NULL : part->singles, 1};
        return values->items != NULL;
    }
    return false;
}

static Sequence value_in_group(const Grouper *grouper, size_t operand, size_t group) {
    const Part *part = &grouper->parts[operand];
    const Variable *variable = term_operand(grouper->clause, operand)->variable;
    if (operand < grouper->groups.width) {
        Item key = grouper->groups.values.items[group * grouper->groups.width + operand];
        return key.type == NO_VALUE.type ? EMPTY_SEQUENCE : sequence_of(key);
    }
    if (part->totals)
        return sequence_of(totals_as_item(&part->totals[group * variable->totals.count]));
    if (part->singles)
        return sequence_of(part->singles[group]);
    if (part->whole)
        return part->whole[group];
    return variable->is_count ? sequence_of_integer((int64_t)part->members.items[group].count)
                              : sequence_of_items(&part->members.items[group]);
}

bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context) {
    executor_note_operator(run->executor, "a hash grouping", grouper->groups.count);
    bool goes_on = true;
    for (size_t group = 0; group < grouper->groups.count && goes_on; group++) {
        Scratch scratch = turn_begin(run, group);
        for (size_t i = 0; i < grouper->clause->operands.count; i++)
            variable_bind(run, term_operand(grouper->clause, i)->variable,
                          value_in_group(grouper, i, group));
        goes_on = take(run, context);
        turn_end(run, group, &scratch);
    }
    return goes_on;
}
