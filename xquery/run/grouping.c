#include "xquery/run/grouping.h"

#include "xquery/compile/builtin.h"
#include "xquery/run/totals.h"
#include "xquery/run/variables.h"
#include "xquery/types/compare.h"

/* What the groups have for one of the variables that are not keys. */
typedef struct {
    VECTOR(Items) members; /* of each group; of a variable that is only counted, just the count */
    const Sequence *whole; /* from a batch, in place of `members` */
} Part;

struct Grouper {
    const Term *clause;
    size_t key_count;
    size_t count;       /* of groups */
    Items keys;         /* of each group in turn, and then of the tuple at hand */
    NodeList same_hash; /* the next group with the same hash as each, from 1 */
    Map by_hash;
    Part *parts; /* for the operands after the keys */
    Tick born;
};

Grouper *grouper_create(Run *run, const Term *clause) {
    Grouper *grouper = ARENA_NEW(run->arena, Grouper);
    *grouper = (Grouper){clause, .by_hash = map_in(run->arena),
                         .parts = ARENA_ZEROED(run->arena, Part, clause->operands.count),
                         .born = ++run->clock};
    while (grouper->key_count < clause->operands.count &&
           term_operand(clause, grouper->key_count)->kind == TERM_KEY)
        grouper->key_count++;
    VECTOR_RESERVE(run->arena, &grouper->keys, grouper->key_count);
    return grouper;
}

/* Where the keys of the tuple at hand go. */
static Item *next_keys(const Grouper *grouper) {
    return grouper->keys.items + grouper->keys.count;
}

static bool has_next_keys(Run *run, const Grouper *grouper, size_t group) {
    for (size_t i = 0; i < grouper->key_count; i++) {
        Item a = next_keys(grouper)[i];
        Item b = grouper->keys.items[group * grouper->key_count + i];
        if (a.type == NO_VALUE.type || b.type == NO_VALUE.type
                ? a.type != b.type
                : !atomic_same(run, a, b, term_operand(grouper->clause, i)->collation))
            return false;
    }
    return true;
}

/* The group that has the next keys, which is added if there is none. */
static uint32_t find_group(Run *run, Grouper *grouper) {
    uint64_t hash = 0;
    for (size_t i = 0; i < grouper->key_count; i++) {
        Item key = next_keys(grouper)[i];
        hash =
            hash * 31 + (key.type == NO_VALUE.type
                             ? 0
                             : atomic_hash(run, key, term_operand(grouper->clause, i)->collation));
    }
    size_t capacity = grouper->by_hash.capacity;
    uint64_t *first = map_at(&grouper->by_hash, hash >> 1);
    if (grouper->by_hash.capacity != capacity)
        run_keep(run, grouper->born);
    for (uint64_t group = *first; group;
         group = grouper->same_hash.items[group - 1], task_tick(run->task, 4))
        if (has_next_keys(run, grouper, group - 1))
            return (uint32_t)group - 1;
    VECTOR_PUSH(run->arena, &grouper->same_hash, (uint32_t)*first);
    *first = ++grouper->count;
    grouper->keys.count += grouper->key_count;
    VECTOR_RESERVE(run->arena, &grouper->keys, grouper->key_count);
    run_keep(run, grouper->born);
    return (uint32_t)grouper->count - 1;
}

void grouper_add(Run *run, Grouper *grouper) {
    const Term *clause = grouper->clause;
    for (size_t i = 0; i < grouper->key_count; i++)
        if (!evaluate_atomic(run, term_operand(term_operand(clause, i), 0), "group by",
                             &next_keys(grouper)[i]))
            next_keys(grouper)[i] = NO_VALUE;
    size_t group = find_group(run, grouper);
    for (size_t i = grouper->key_count; i < clause->operands.count; i++) {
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

/* The group of each tuple, or NULL. */
static const uint32_t *assign_groups(Grouper *grouper, const Tuples *batch) {
    Run *run = batch->run;
    Values *keys = ARENA_ARRAY(run->arena, Values, grouper->key_count);
    assert(grouper->key_count > 0);
    Values classes = {0};
    for (size_t i = 0; i < grouper->key_count; i++) {
        if (!vectors_values(batch, term_operand(term_operand(grouper->clause, i), 0), &keys[i]))
            return NULL;
        if (i)
            vectors_combine(run, batch->count, &classes, &keys[i]);
        else
            classes = keys[0];
    }
    uint32_t *of_class = ARENA_ZEROED(run->arena, uint32_t, classes.distinct); /* from 1 */
    uint32_t *groups = ARENA_ARRAY(run->arena, uint32_t, batch->count);
    for (size_t tuple = 0; tuple < batch->count; tuple++) {
        uint32_t *known = &of_class[classes.codes[tuple]];
        for (size_t i = 0; !*known && i < grouper->key_count; i++)
            next_keys(grouper)[i] = keys[i].items[keys[i].codes[tuple]];
        if (!*known)
            *known = find_group(run, grouper) + 1;
        groups[tuple] = *known - 1;
    }
    task_tick(run->task, batch->count);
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

/* Returns false unless the totals are all that is asked of the variable, and can be had. */
static bool set_totals(const Groups *groups, const Term *part, Sequence *whole) {
    const Terms *calls = &part->variable->totals;
    if (calls->count != part->variable->uses)
        return false;
    Item *totals = ARENA_ARRAY(groups->batch->run->arena, Item, groups->count * calls->count);
    for (size_t i = 0; i < calls->count; i++) {
        const Item *each = total_of_each(groups, calls->items[i], term_operand(part, 0));
        if (!each)
            return false;
        for (size_t group = 0; group < groups->count; group++)
            totals[group * calls->count + i] = each[group];
    }
    for (size_t group = 0; group < groups->count; group++)
        whole[group] = sequence_of(totals_as_item(&totals[group * calls->count]));
    return true;
}

static void set_members(const Groups *groups, const Lane *lane, Sequence *whole) {
    const Tuples *batch = groups->batch;
    Arena *arena = batch->run->arena;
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
}

static void set_first_members(const Groups *groups, const Lane *lane, Sequence *whole) {
    for (size_t tuple = 0, next = 0; next < groups->count; tuple++)
        if (groups->of_tuple[tuple] == next) /* groups are numbered as they appear */
            whole[next++] = sequence_of(item_of_stored(lane->nodes[tuple]));
}

/* NULL if the members would have to be evaluated tuple by tuple. */
static const Sequence *values_of_part(const Groups *groups, const Term *part) {
    Sequence *whole = ARENA_ARRAY(groups->batch->run->arena, Sequence, groups->count);
    const Term *value = term_operand(part, 0);
    const Lane *lane =
        value->kind == TERM_VARIABLE ? batch_lane(groups->batch, value->variable) : NULL;
    if (set_totals(groups, part, whole))
        return whole;
    for (size_t group = 0; lane && part->variable->is_count && group < groups->count; group++)
        whole[group] = sequence_of_integer(groups->sizes[group]);
    if (lane && !part->variable->is_count)
        (part->variable->is_first ? set_first_members : set_members)(groups, lane, whole);
    return lane ? whole : NULL;
}

bool grouper_add_batch(Grouper *grouper, const Tuples *batch) {
    Run *run = batch->run;
    if (!batch->count)
        return true;
    Grouper *trial = grouper_create(run, grouper->clause);
    const uint32_t *of_tuple = assign_groups(trial, batch);
    if (!of_tuple)
        return false;
    uint32_t *sizes = ARENA_ZEROED(run->arena, uint32_t, trial->count);
    for (size_t tuple = 0; tuple < batch->count; tuple++)
        sizes[of_tuple[tuple]]++;
    Groups groups = {batch, of_tuple, trial->count, sizes};
    for (size_t i = trial->key_count; i < trial->clause->operands.count; i++)
        if (!(trial->parts[i].whole = values_of_part(&groups, term_operand(trial->clause, i))))
            return false;
    *grouper = *trial;
    return true;
}

static Sequence value_in_group(const Grouper *grouper, size_t operand, size_t group) {
    const Part *part = &grouper->parts[operand];
    if (operand < grouper->key_count) {
        Item key = grouper->keys.items[group * grouper->key_count + operand];
        return key.type == NO_VALUE.type ? EMPTY_SEQUENCE : sequence_of(key);
    }
    if (part->whole)
        return part->whole[group];
    return term_operand(grouper->clause, operand)->variable->is_count
               ? sequence_of_integer((int64_t)part->members.items[group].count)
               : sequence_of_items(&part->members.items[group]);
}

bool grouper_emit(Run *run, Grouper *grouper, TupleTaker *take, void *context) {
    executor_note_operator(run->executor, "a hash grouping", grouper->count);
    bool goes_on = true;
    for (size_t group = 0; group < grouper->count && goes_on; group++) {
        Scratch scratch = turn_begin(run, group);
        for (size_t i = 0; i < grouper->clause->operands.count; i++)
            variable_bind(run, term_operand(grouper->clause, i)->variable,
                          value_in_group(grouper, i, group));
        goes_on = take(run, context);
        turn_end(run, group, &scratch);
    }
    return goes_on;
}
