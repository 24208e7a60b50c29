#include "xquery/run/operators.h"

#include "xquery/run/calls.h"
#include "xquery/run/join.h"
#include "xquery/run/variables.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"
#include "xquery/types/compare.h"
#include "xquery/types/containers.h"
#include "xquery/types/decimal.h"
#include "xquery/types/node.h"
#include "xquery/types/spelling.h"

/* Returns false if either operand is empty. */
static bool atomic_operands(Run *run, const Term *term, const char *what, Item operands[2]) {
    bool are_given = evaluate_atomic(run, term_operand(term, 0), what, &operands[0]) &&
                     evaluate_atomic(run, term_operand(term, 1), what, &operands[1]);
    run->at = term->at;
    return are_given;
}

static Sequence evaluate_range(Run *run, const Term *term) {
    Item ends[2];
    if (!atomic_operands(run, term, "\"to\"", ends))
        return EMPTY_SEQUENCE;
    for (size_t i = 0; i < 2; i++) {
        if (ends[i].type == XS_UNTYPED_ATOMIC)
            ends[i] = cast(run, ends[i], XS_INTEGER, NULL);
        if (!type_is_integer(ends[i].type))
            run_fail(run, "XPTY0004", "\"to\" needs integers, not %s; cast it with xs:integer()",
                     item_describe(run, ends[i]));
    }
    Wide first = item_decimal(ends[0]).digits;
    Wide last = item_decimal(ends[1]).digits;
    Wide span;
    if (first > last)
        return EMPTY_SEQUENCE;
    if (__builtin_sub_overflow(last, first, &span) || span >= INT64_MAX)
        run_fail(run, "XPDY0130", "the range has more items than can be counted");
    if (!ends[0].is_wide && !ends[1].is_wide)
        return (Sequence){SEQUENCE_RANGE, (size_t)span + 1, .first = ends[0].integer};
    Items items = {0};
    for (Wide next = first; next <= last; next++, run_step(run))
        VECTOR_PUSH(run->arena, &items,
                    item_of_decimal(run->arena, XS_INTEGER, (Decimal){next, 0}));
    return sequence_of_items(&items);
}

bool operators_compare(Run *run, const Term *term) {
    run_step(run);
    Comparison comparison = (Comparison)term->detail;
    size_t steady = term_operand(term, 0)->kind != TERM_MEMO;
    Sequence sides[2];
    for (size_t i = 0; i < 2; i++)
        sides[i] = evaluate_term(run, term_operand(term, i));
    run->at = term->at;
    sides[1 - steady] = atomize(run, sides[1 - steady]);
    bool holds;
    if (term_operand(term, steady)->kind == TERM_MEMO &&
        join_with_memo(run, term_operand(term, steady),
                       steady ? comparison_mirror(comparison) : comparison, &sides[1 - steady],
                       &holds))
        return holds;
    sides[steady] = atomize(run, sides[steady]);
    return compare_general(run, &sides[0], comparison, &sides[1], term->scope);
}

static Sequence compare_nodes(Run *run, const Term *term) {
    Item nodes[2];
    for (size_t i = 0; i < 2; i++) {
        const Term *operand = term_operand(term, i);
        Sequence value = variables_first_of_focus(run, operand, evaluate_term(run, operand));
        if (!value.count)
            return value;
        nodes[i] = sequence_at(&value, 0);
        run->at = term->at;
        if (value.count > 1 || nodes[i].type != ITEM_NODE)
            run_fail(run, "XPTY0004", "is, << and >> compare one node with another, not %s",
                     sequence_describe(run, &value));
    }
    return sequence_of_boolean(
        comparison_holds((Comparison)term->detail, node_order(run, nodes[0], nodes[1]), 0));
}

static Sequence cast_operand(Run *run, const Term *term) {
    Item value;
    bool has_value = evaluate_atomic(run, term_operand(term, 0), "a cast", &value);
    run->at = term->at;
    if (!has_value && !term->type->occurrence)
        run_fail(run, "XPTY0004", "nothing cannot be cast to %s; put a ? after the type",
                 type_name(term->type->atomic));
    return has_value ? cast_any(run, value, term->type->atomic, term->scope) : EMPTY_SEQUENCE;
}

static bool is_castable(Run *run, const Term *term) {
    Sequence value = atomize(run, evaluate_term(run, term_operand(term, 0)));
    if (value.count != 1)
        return !value.count && term->type->occurrence;
    return cast_is_possible(run, sequence_at(&value, 0), term->type->atomic, term->scope);
}

static Sequence test_type(Run *run, const Term *term) {
    Sequence value = evaluate_term(run, term_operand(term, 0));
    bool matches = type_matches(run, term->type, &value);
    run->at = term->at;
    if (term->kind == TERM_TREAT && !matches)
        run_fail(run, "XPDY0050", "%s cannot be treated as %s", sequence_describe(run, &value),
                 type_display(run, term->type));
    return term->kind == TERM_TREAT ? value : sequence_of_boolean(matches);
}

static Sequence build_map(Run *run, const Term *term) {
    ItemMap *map = item_map_new(run);
    for (size_t i = 0; i < term->operands.count; i += 2) {
        Item key;
        bool has_key = evaluate_atomic(run, term_operand(term, i), "a map's key", &key);
        Sequence value = evaluate_term(run, term_operand(term, i + 1));
        run->at = term_operand(term, i)->at;
        if (!has_key)
            run_fail(run, "XPTY0004", "a map's key is empty here; to name it, put it in quotes");
        bool is_new;
        item_map_open(run, map, key, &is_new)->value = value;
        if (!is_new)
            run_fail(run, "XQDY0137", "the map has the key %s twice", item_describe(run, key));
    }
    return sequence_of(item_of_map(map));
}

static Sequence build_array(Run *run, const Term *term) {
    Sequence *members = ARENA_ARRAY(run->arena, Sequence, term->operands.count);
    for (size_t i = 0; i < term->operands.count; i++)
        members[i] = evaluate_term(run, term_operand(term, i));
    return sequence_of(term->kind == TERM_CURLY_ARRAY
                           ? item_array_of_items(run, members)
                           : item_of_array(run, members, term->operands.count));
}

static Sequence all_values(Run *run, Item container) {
    Items values = {0};
    const MapEntry *const *entries =
        container.type == ITEM_MAP ? item_map_entries(run, container.map) : NULL;
    size_t count = container.type == ITEM_MAP ? container.map->count : container.array->count;
    for (size_t i = 0; i < count; i++)
        items_add_all(run->arena, &values,
                      entries ? &entries[i]->value : &container.array->members[i]);
    return sequence_of_items(&values);
}

static Sequence look_up(Run *run, const Term *term) {
    Sequence containers = evaluate_term(run, term_operand(term, 0));
    bool has_keys = term->operands.count > 1;
    Sequence keys = has_keys && containers.count
                        ? atomize(run, evaluate_term(run, term_operand(term, 1)))
                        : EMPTY_SEQUENCE;
    Sequence found = EMPTY_SEQUENCE;
    run->at = term->at;
    /* One member of one array, as in $row?2, needs none of what follows. */
    if (containers.form == SEQUENCE_ONE && containers.one.type == ITEM_ARRAY &&
        keys.form == SEQUENCE_ONE && keys.one.type == XS_INTEGER)
        return containers.one.array
            ->members[item_array_offset(run, keys.one, containers.one.array->count)];
    for (size_t i = 0; i < containers.count; i++) {
        Item container = sequence_at(&containers, i);
        run_step(run);
        if (container.type != ITEM_MAP && container.type != ITEM_ARRAY)
            run_fail(run, "XPTY0004", "? looks into maps and arrays, not %s%s",
                     item_describe(run, container),
                     container.type == ITEM_NODE ? "; use /, or trodden:json() first" : "");
        if (!has_keys)
            found = sequence_join(run->arena, found, all_values(run, container));
        for (size_t j = 0; j < keys.count; j++) {
            Sequence key = sequence_of(sequence_at(&keys, j));
            found = sequence_join(run->arena, found, calls_apply(run, container, &key, 1));
        }
    }
    return found;
}

Sequence operators_evaluate(Run *run, const Term *term) {
    Item operands[2];
    switch (term->kind) {
    case TERM_RANGE:
        return evaluate_range(run, term);
    case TERM_ARITHMETIC:
        if (!atomic_operands(run, term, "arithmetic", operands))
            return EMPTY_SEQUENCE;
        return sequence_of(arithmetic(run, operands[0], (Operation)term->detail, operands[1]));
    case TERM_SIGN:
        if (!evaluate_atomic(run, term_operand(term, 0), "a sign", operands))
            return EMPTY_SEQUENCE;
        run->at = term->at;
        return sequence_of(arithmetic_sign(run, operands[0], term->detail));
    case TERM_COMPARE_VALUES:
        if (!atomic_operands(run, term, "eq, lt or the like (unlike = and <)", operands))
            return EMPTY_SEQUENCE;
        return sequence_of_boolean(
            compare_values(run, operands[0], (Comparison)term->detail, operands[1]));
    case TERM_COMPARE_NODES:
        return compare_nodes(run, term);
    case TERM_INSTANCE:
    case TERM_TREAT:
        return test_type(run, term);
    case TERM_CAST:
        return cast_operand(run, term);
    case TERM_CASTABLE:
        return sequence_of_boolean(is_castable(run, term));
    case TERM_MAP:
        return build_map(run, term);
    case TERM_SQUARE_ARRAY:
    case TERM_CURLY_ARRAY:
        return build_array(run, term);
    case TERM_LOOKUP:
        return look_up(run, term);
    default:
        assert(term->kind == TERM_AND || term->kind == TERM_OR ||
               term->kind == TERM_COMPARE_GENERAL);
        return sequence_of_boolean(evaluate_truth(run, term));
    }
}
