#include "scatter/xquery/semi_join.h"

#include "base/memory.h"
#include "xquery/run/value_table.h"
#include "xquery/run/variables.h"
#include "xquery/run/vectors.h"
#include "xquery/types/atomize.h"
#include "xquery/types/containers.h"

/* Every shard gets all the keys. This is some tens of thousands, which cost a shard a few
 * milliseconds, however few tuples they spare it. */
#define MOST_KEY_BYTES (512 * KIB)

typedef struct {
    const Locality *locality;
    const Variable *inner;
    const Parts *parts;
    const Variables *loops;
} Search;

/* The variable of a term that part_member has made, or NULL. */
static const Variable *array_read_by(Term *term, size_t *member) {
    term = locality_unwrap(term);
    if (term->kind != TERM_LOOKUP || term->operands.count != 2 ||
        term_operand(term, 0)->kind != TERM_VARIABLE ||
        !term_is_literal(term_last(term), XS_INTEGER))
        return NULL;
    *member = (size_t)term_last(term)->literal.one.integer - 1;
    return term_operand(term, 0)->variable;
}

/* A part with parameters has other arrays each time, while the inner part is fetched only once. */
static bool find_outer(const Search *search, const Variable *variable, size_t *outer) {
    for (*outer = 0; variable && *outer < search->loops->count; ++*outer)
        if (search->loops->items[*outer] == variable)
            return part_is_closed(search->locality, &search->parts->items[*outer]);
    return false;
}

static SemiJoin find_in(const Search *search, Term *condition) {
    run_step(search->locality->run);
    condition = locality_unwrap(condition);
    SemiJoin join = {.is_general = condition->kind == TERM_COMPARE_GENERAL};
    for (size_t i = 0; condition->kind == TERM_AND && i < condition->operands.count; i++)
        if ((join = find_in(search, term_operand(condition, i))).exists)
            return join;
    if ((condition->kind != TERM_COMPARE_GENERAL && condition->kind != TERM_COMPARE_VALUES) ||
        condition->detail != COMPARE_EQUAL)
        return (SemiJoin){0};
    for (size_t side = 0; side < 2 && !join.exists; side++)
        join.exists =
            array_read_by(term_operand(condition, side), &join.member) == search->inner &&
            find_outer(search, array_read_by(term_operand(condition, 1 - side), &join.outer_member),
                       &join.outer);
    return join;
}

SemiJoin semi_join_find(const Locality *locality, const Term *flwor, size_t clause,
                        const Parts *parts, const Variables *loops) {
    const Term *loop = term_operand(flwor, clause);
    Search search = {locality, loop->variable, parts, loops};
    SemiJoin join = {0};
    /* A position, or a later `count`, would tell that tuples are missing. */
    for (size_t i = clause + 1;
         !loop->variables.count && !join.exists && i + 1 < flwor->operands.count &&
         term_operand(flwor, i)->kind <= CLAUSE_WHERE;
         i++)
        if (term_operand(flwor, i)->kind == CLAUSE_WHERE)
            join = find_in(&search, term_operand(term_operand(flwor, i), 0));
    return join;
}

Text semi_join_write_keys(Run *run, Arena *arena, const SemiJoin *join, const Items *arrays) {
    Buffer keys = buffer_in(arena);
    for (size_t i = 0; i < arrays->count; i++) {
        const ItemArray *array = arrays->items[i].array;
        if (arrays->items[i].type != ITEM_ARRAY || join->outer_member >= array->count)
            fail_as_damaged(run->task);
        const Sequence *values = &array->members[join->outer_member];
        if (keys.length > MOST_KEY_BYTES || (values->count > 1 && !join->is_general))
            return TEXT("");
        wire_write_sequence(run, values, USE_ITEMS, &keys);
    }
    return keys.length > MOST_KEY_BYTES ? TEXT("") : buffer_text(&keys);
}

typedef struct {
    Run *run;
    const SemiJoin *join;
    ValueTable *keys;
    const Term *key;
    bool may_match;
} Sieve;

static bool may_match(const Sieve *sieve, Item value) {
    Probe probe = {COMPARE_EQUAL, sieve->join->is_general, .stops_at_first = true};
    return !value_table_find(sieve->run, sieve->keys, value, &probe) || probe.count;
}

static void test_bound_node(Task *task, void *context) {
    (void)task;
    Sieve *sieve = context;
    Sequence values = atomize(sieve->run, evaluate_term(sieve->run, sieve->key));
    sieve->may_match = values.count > 1 && !sieve->join->is_general;
    for (size_t i = 0; i < values.count && !sieve->may_match; i++)
        sieve->may_match = may_match(sieve, sequence_at(&values, i));
}

static Sequence filter_each(Sieve *sieve, const Variable *variable, const Sequence *nodes) {
    Run *run = sieve->run;
    Items kept = {0};
    VECTOR_RESERVE(run->arena, &kept, nodes->count);
    for (size_t i = 0; i < nodes->count; i++) {
        Scratch scratch = turn_begin(run, i);
        variable_bind(run, variable, sequence_of(sequence_at(nodes, i)));
        if (!run_try(run, test_bound_node, sieve) || sieve->may_match)
            kept.items[kept.count++] = sequence_at(nodes, i);
        turn_end(run, i, &scratch);
    }
    return sequence_of_items(&kept);
}

static Sequence filter_batch(const Sieve *sieve, Tuples *batch, const Values *values) {
    enum { UNTESTED, FAILS, PASSES };
    uint8_t *verdicts = ARENA_ZEROED(sieve->run->arena, uint8_t, values->distinct);
    uint8_t *keeps = ARENA_ARRAY(sieve->run->arena, uint8_t, batch->count);
    for (size_t i = 0; i < batch->count; i++) {
        uint32_t code = values->codes[i];
        if (verdicts[code] == UNTESTED)
            verdicts[code] =
                values->items[code].type != NO_VALUE.type && may_match(sieve, values->items[code])
                    ? PASSES
                    : FAILS;
        keeps[i] = verdicts[code] == PASSES;
    }
    batch_keep(batch, keeps);
    return sequence_of_nodes((NodeSet){batch->lanes.items[0].nodes, batch->count});
}

Sequence semi_join_filter(Run *run, const SemiJoin *join, Text keys, const Variable *variable,
                          const Term *key, Sequence nodes) {
    Sieve sieve = {run, join, value_table_create(run, ++run->clock), key, false};
    for (Decoder in = {run->task, keys}; in.rest.length;) {
        Sequence values = atomize(run, wire_read_sequence(run, &in));
        if (!value_table_add(run, sieve.keys, &values, 0))
            return nodes;
    }
    Tuples batch;
    Values values;
    Sequence kept =
        batch_begin(run, variable, &nodes, &batch) && vectors_values(&batch, key, &values)
            ? filter_batch(&sieve, &batch, &values)
            : filter_each(&sieve, variable, &nodes);
    executor_note_operator(run->executor, "a semi-join on the shards", kept.count);
    return kept;
}
