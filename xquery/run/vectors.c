#include "xquery/run/vectors.h"

#include "xquery/compile/builtin.h"
#include "xquery/run/evaluate.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/atomize.h"
#include "xquery/types/cast.h"

#include <math.h>

#define BIT(type) (1U << (type))

Item vectors_item_of(const Cells *cells, uint32_t code) {
    switch (cells_type(cells, code)) {
    case CELL_TEXT:
        return item_of_text(XS_UNTYPED_ATOMIC, cells_text(cells, code));
    case CELL_INTEGER:
        return item_of_integer((int64_t)cells->numbers[code]);
    case CELL_BOOLEAN:
        return item_of_boolean(text_is(cells_text(cells, code), "true"));
    case CELL_NULL:
        return NO_VALUE;
    default:
        return atomize_json_number(cells_text(cells, code));
    }
}

/* An integer has one spelling, since -0 is no CELL_INTEGER. */
bool vectors_cells_are_apart(const Gathered *gathered) {
    return gathered->types == BIT(CELL_TEXT) || gathered->types == BIT(CELL_INTEGER);
}

/* The code after the cells' own is for a tuple without a value. One with several gets its own. */
static Values classes_of(const Tuples *batch, const Gathered *gathered) {
    Values classes = {gathered->codes, NULL, gathered->cells.count + 1, false};
    if (!gathered->rows)
        return classes;
    uint32_t *codes = ARENA_ARRAY(batch->run->arena, uint32_t, batch->count);
    for (size_t tuple = 0; tuple < batch->count; tuple++)
        codes[tuple] = gathered->cells.count;
    for (size_t i = 0; i < gathered->count; i++)
        codes[gathered->rows[i]] = i && gathered->rows[i] == gathered->rows[i - 1]
                                       ? classes.distinct++
                                       : gathered->codes[i];
    classes.codes = codes;
    return classes;
}

void vectors_combine(Run *run, size_t count, Values *first, const Values *second) {
    uint32_t *codes = ARENA_ARRAY(run->arena, uint32_t, count);
    uint64_t pairs = (uint64_t)first->distinct * second->distinct;
    Map known = map_in(run->arena);
    for (size_t i = 0; i < count; i++) {
        uint64_t pair = (uint64_t)first->codes[i] * second->distinct + second->codes[i];
        uint64_t *code = pairs <= count ? &(uint64_t){pair + 1} : map_at(&known, pair);
        *code = *code ? *code : known.count;
        codes[i] = (uint32_t)*code - 1;
    }
    task_tick(run->task, count);
    *first = (Values){codes, NULL, (uint32_t)(pairs <= count ? pairs : known.count), false};
}

/* How a term's value comes from its one leaf's cell, if it need not be evaluated. */
typedef enum { EVALUATED, AS_DATA, AS_STRING, AS_NUMBER } Decoding;

static Decoding decoding_of(const Tuples *batch, const Term *term, Leaf *leaf) {
    term = leaves_unwrap(term, batch->levels);
    Decoding decoding = builtin_is_called(term, "string")   ? AS_STRING
                        : builtin_is_called(term, "number") ? AS_NUMBER
                                                            : AS_DATA;
    bool is_leaf = leaf_of(decoding == AS_DATA ? term : term_operand(term, 0), batch->levels, leaf);
    return is_leaf && batch_lane(batch, leaf->variable) ? decoding : EVALUATED;
}

typedef struct {
    const Tuples *batch;
    const Term *term;
    bool wants_truth;
    Decoding decoding;
    Cells cells; /* of the last leaf */
    Values classes;
    Item *items;
    Term *cell;          /* a literal, which stands for the only leaf in `of_cell` */
    const Term *of_cell; /* the term, to be evaluated without a node; or NULL */
} Evaluation;

/* Returns false if the term has to be evaluated for that code after all. */
static bool decode(const Evaluation *work, uint32_t code, Item *item) {
    const Cells *cells = &work->cells;
    if (work->decoding == EVALUATED || code >= cells->count)
        return false;
    if (work->decoding == AS_NUMBER)
        *item = item_of_double(cells->numbers[code]);
    else
        *item = work->decoding == AS_DATA ? vectors_item_of(cells, code)
                                          : item_of_string(cells_text(cells, code));
    return work->decoding != AS_NUMBER ||
           (!isnan(item->number) && cells_type(cells, code) != CELL_LONG);
}

static Item evaluate_tuple(const Evaluation *work, size_t tuple, Tick born) {
    Run *run = work->batch->run;
    Scratch scratch = turn_begin(run, 1);
    const Term *term = work->term;
    uint32_t code = work->classes.codes[tuple];
    if (work->of_cell && code < work->cells.count) {
        term = work->of_cell;
        work->cell->literal = sequence_of(vectors_item_of(&work->cells, code));
    } else {
        batch_bind(work->batch, tuple, term->uses);
    }
    Item item = NO_VALUE;
    if (work->wants_truth)
        item = item_of_boolean(evaluate_truth(run, term));
    else if (evaluate_atomic(run, term, "a batch", &item) && !item_is_immediate(item))
        run_keep(run, born);
    turn_end(run, 1, &scratch);
    return item;
}

static void evaluate_classes(Task *task, void *context) {
    const Evaluation *work = context;
    Run *run = work->batch->run;
    bool *is_done = ARENA_ZEROED(run->arena, bool, work->classes.distinct);
    Tick born = ++run->clock;
    for (size_t tuple = 0; tuple < work->batch->count; tuple++) {
        uint32_t code = work->classes.codes[tuple];
        if (is_done[code])
            continue;
        is_done[code] = true;
        if (!decode(work, code, &work->items[code]))
            work->items[code] = evaluate_tuple(work, tuple, born);
    }
    task_tick(task, work->batch->count);
}

/* For cells that are apart, which always decode. In their own order they miss no cache. */
static void decode_all(const Evaluation *work) {
    const Cells *cells = &work->cells;
    for (uint32_t code = 0; code < cells->count; code++)
        decode(work, code, &work->items[code]);
    task_tick(work->batch->run->task, cells->count);
}

static bool evaluate_by_class(const Tuples *batch, const Term *term, bool wants_truth,
                              Values *values) {
    Run *run = batch->run;
    Leaves leaves = {0};
    if (!leaves_find(run, term, batch->levels, &leaves))
        return false;
    Evaluation work = {batch, term, wants_truth,
                       wants_truth ? EVALUATED : decoding_of(batch, term, &(Leaf){0}),
                       .items = NULL};
    if (!leaves.count)
        work.classes = (Values){ARENA_ZEROED(run->arena, uint32_t, batch->count), NULL, 1, false};
    Gathered gathered = {0};
    for (size_t i = 0; i < leaves.count; i++) {
        if (!batch_gather(batch, &leaves.items[i], GATHER_CODED, &gathered))
            return false;
        Values classes = classes_of(batch, &gathered);
        work.cells = gathered.cells;
        if (i)
            vectors_combine(run, batch->count, &work.classes, &classes);
        else
            work.classes = classes;
    }
    work.items = ARENA_ARRAY(run->arena, Item, work.classes.distinct);
    bool has_plain_cells = leaves.count == 1 && vectors_cells_are_apart(&gathered);
    bool are_apart = has_plain_cells && work.decoding != EVALUATED && !gathered.rows &&
                     (work.decoding != AS_NUMBER || gathered.types == BIT(CELL_INTEGER));
    *values = (Values){work.classes.codes, work.items, work.classes.distinct, are_apart};
    if (are_apart && work.cells.count <= batch->count) {
        decode_all(&work);
        return true;
    }
    if (has_plain_cells && !are_apart) {
        work.cell = term_literal(run->arena, term->at, EMPTY_SEQUENCE);
        work.of_cell = leaves_replace(run, term, batch->levels, work.cell);
    }
    return run_try(run, evaluate_classes, &work);
}

bool vectors_values(const Tuples *batch, const Term *term, Values *values) {
    return evaluate_by_class(batch, term, false, values);
}

static Numbers new_numbers(Run *run, size_t count) {
    task_tick(run->task, count);
    return (Numbers){ARENA_ARRAY(run->arena, double, count),
                     ARENA_ARRAY(run->arena, uint8_t, count), 0};
}

bool vectors_numbers_of(Run *run, const Gathered *gathered, Numbers *numbers) {
    static const uint8_t TYPES[CELL_TYPES] = {[CELL_TEXT] = NUMBER_UNTYPED,
                                              [CELL_INTEGER] = NUMBER_INTEGER,
                                              [CELL_DOUBLE] = NUMBER_DOUBLE};
    if (gathered->types & (BIT(CELL_LONG) | BIT(CELL_BOOLEAN)))
        return false;
    *numbers = new_numbers(run, gathered->count);
    double *values = numbers->values;
    bool has_nan = false;
    for (size_t i = 0; i < gathered->count; i++) {
        values[i] = gathered->cells.numbers[gathered->codes[i]];
        has_nan |= isnan(values[i]);
    }
    for (CellType type = 0; type < CELL_TYPES; type++)
        numbers->seen |= gathered->types & BIT(type) ? BIT(TYPES[type]) : 0;
    if (__builtin_popcount(gathered->types) == 1 && gathered->types != BIT(CELL_NULL)) {
        memset(numbers->types, TYPES[__builtin_ctz(gathered->types)], gathered->count);
        return !has_nan;
    }
    for (size_t i = 0; i < gathered->count; i++) {
        numbers->types[i] = TYPES[cells_type(&gathered->cells, gathered->codes[i])];
        if (numbers->types[i] != NUMBER_NONE && isnan(values[i]))
            return false;
    }
    return true;
}

/* What number() makes of them. */
static void convert_to_doubles(size_t count, Numbers *numbers) {
    for (size_t i = 0; numbers->seen & BIT(NUMBER_NONE) && i < count; i++)
        numbers->values[i] = numbers->types[i] == NUMBER_NONE ? NAN : numbers->values[i];
    memset(numbers->types, NUMBER_DOUBLE, count);
    numbers->seen = BIT(NUMBER_DOUBLE);
}

static bool numbers_of_leaf(const Tuples *batch, const Leaf *leaf, Numbers *numbers) {
    Gathered gathered;
    Numbers found;
    if (!batch_gather(batch, leaf, GATHER_PLAIN, &gathered) || gathered.has_several ||
        !vectors_numbers_of(batch->run, &gathered, &found))
        return false;
    *numbers = found;
    if (!gathered.rows)
        return true;
    *numbers = (Numbers){ARENA_ZEROED(batch->run->arena, double, batch->count),
                         ARENA_ZEROED(batch->run->arena, uint8_t, batch->count),
                         found.seen | BIT(NUMBER_NONE)};
    for (size_t i = 0; i < gathered.count; i++) {
        numbers->values[gathered.rows[i]] = found.values[i];
        numbers->types[gathered.rows[i]] = found.types[i];
    }
    return true;
}

static bool is_exact_integer(Item item) {
    return item.type == XS_INTEGER && !item.is_wide && item.integer < 1LL << 53 &&
           item.integer > -(1LL << 53);
}

bool vectors_numbers_of_items(Run *run, const Item *items, size_t count, Numbers *numbers) {
    *numbers = new_numbers(run, count);
    for (size_t i = 0; i < count; i++) {
        Item item = items[i];
        if (item.type == XS_UNTYPED_ATOMIC && cast_try(run, item, XS_DOUBLE, NULL, &item))
            return false;
        if (item.type != XS_DOUBLE && !is_exact_integer(item))
            return false;
        numbers->values[i] = item_double(item);
        numbers->types[i] = item.type == XS_DOUBLE ? NUMBER_DOUBLE : NUMBER_INTEGER;
        numbers->seen |= BIT(numbers->types[i]);
    }
    return true;
}

/* A decimal is rounded to a double only if `rounds`: beside a double, the standard does so too. */
static bool numbers_of_values(const Tuples *batch, const Term *term, bool rounds,
                              Numbers *numbers) {
    Values values;
    if (!vectors_values(batch, term, &values))
        return false;
    *numbers = new_numbers(batch->run, batch->count);
    uint32_t last = UINT32_MAX;
    NumberType type = NUMBER_NONE;
    double number = 0;
    for (size_t i = 0; i < batch->count; last = values.codes[i++]) {
        if (values.codes[i] != last) {
            Item item = values.items[values.codes[i]];
            bool is_exact = is_exact_integer(item);
            if (!is_exact && item.type != NO_VALUE.type && item.type != XS_DOUBLE &&
                !(rounds && item.type == XS_DECIMAL))
                return false;
            type = item.type == NO_VALUE.type ? NUMBER_NONE
                   : is_exact                 ? NUMBER_INTEGER
                                              : NUMBER_DOUBLE;
            number = type == NUMBER_NONE ? 0 : item_double(item);
            numbers->seen |= BIT(type);
        }
        numbers->values[i] = number;
        numbers->types[i] = (uint8_t)type;
    }
    return true;
}

static bool numbers_of_term(const Tuples *batch, const Term *term, bool rounds, Numbers *numbers);

/* The side that varies goes first, since it tells whether a decimal on the other may be rounded. */
static bool numbers_of_sides(const Tuples *batch, const Term *term, Numbers sides[2]) {
    size_t first = term_operand(term, 0)->uses & batch->levels ? 0 : 1;
    return numbers_of_term(batch, term_operand(term, first), false, &sides[first]) &&
           numbers_of_term(batch, term_operand(term, 1 - first),
                           !(sides[first].seen & BIT(NUMBER_INTEGER)), &sides[1 - first]);
}

/* Adds, subtracts, multiplies or divides. An integer divided by an integer would be a decimal. */
static bool calculate(const Tuples *batch, const Term *term, Numbers *result) {
    Numbers sides[2];
    Operation operation = (Operation)term->detail;
    if (operation > OPERATION_DIVIDE || !numbers_of_sides(batch, term, sides))
        return false;
    bool has_integers = sides[0].seen & sides[1].seen & BIT(NUMBER_INTEGER);
    if (has_integers && operation == OPERATION_DIVIDE)
        return false;
    double *left = sides[0].values;
    const double *right = sides[1].values;
    *result = (Numbers){left, sides[0].types, 0};
    for (size_t i = 0; i < batch->count; i++) {
        left[i] = operation == OPERATION_ADD        ? left[i] + right[i]
                  : operation == OPERATION_SUBTRACT ? left[i] - right[i]
                  : operation == OPERATION_MULTIPLY ? left[i] * right[i]
                                                    : left[i] / right[i];
        uint8_t type = MIN(sides[0].types[i], sides[1].types[i])
                           ? MIN(MAX(sides[0].types[i], sides[1].types[i]), NUMBER_DOUBLE)
                           : NUMBER_NONE;
        if (type == NUMBER_INTEGER && fabs(left[i] += 0.0) >= 0x1p53) /* and an integer has no -0 */
            return false;
        result->types[i] = type;
        result->seen |= BIT(type);
    }
    return true;
}

static bool numbers_of_term(const Tuples *batch, const Term *term, bool rounds, Numbers *numbers) {
    run_step(batch->run);
    Leaf leaf;
    Decoding decoding = decoding_of(batch, term, &leaf);
    if ((decoding == AS_DATA || decoding == AS_NUMBER) && numbers_of_leaf(batch, &leaf, numbers)) {
        if (decoding == AS_NUMBER)
            convert_to_doubles(batch->count, numbers);
        return true;
    }
    const Term *bare = leaves_unwrap(term, batch->levels);
    if (bare->kind == TERM_ARITHMETIC && bare->uses & batch->levels)
        return calculate(batch, bare, numbers);
    return decoding != AS_DATA && decoding != AS_STRING &&
           numbers_of_values(batch, term, rounds, numbers);
}

bool vectors_numbers(const Tuples *batch, const Term *term, Numbers *numbers) {
    Leaves leaves = {0};
    return leaves_find(batch->run, term, batch->levels, &leaves) &&
           numbers_of_term(batch, term, false, numbers);
}

static bool computes(const Tuples *batch, const Term *side) {
    side = leaves_unwrap(side, batch->levels);
    return side->kind == TERM_ARITHMETIC || builtin_is_called(side, "number") ||
           term_is_literal(side, XS_INTEGER) || term_is_literal(side, XS_DOUBLE);
}

/* Two untyped values compare as strings, as does one with `eq`. */
static bool compare_numbers(const Tuples *batch, const Term *term, uint8_t *truths) {
    Numbers sides[2];
    Leaves leaves = {0};
    if ((!computes(batch, term_operand(term, 0)) && !computes(batch, term_operand(term, 1))) ||
        !leaves_find(batch->run, term, batch->levels, &leaves) ||
        !numbers_of_sides(batch, term, sides))
        return false;
    unsigned untyped = term->kind == TERM_COMPARE_GENERAL ? sides[0].seen & sides[1].seen
                                                          : sides[0].seen | sides[1].seen;
    if (untyped & BIT(NUMBER_UNTYPED))
        return false;
    Comparison comparison = (Comparison)term->detail;
    bool if_less = comparison_holds(comparison, 0, 1);
    bool if_equal = comparison_holds(comparison, 0, 0);
    bool if_greater = comparison_holds(comparison, 1, 0);
    for (size_t i = 0; i < batch->count; i++) {
        double left = sides[0].values[i];
        double right = sides[1].values[i];
        bool holds = comparison == COMPARE_UNEQUAL
                         ? left != right
                         : (if_less & (left < right)) | (if_equal & (left == right)) |
                               (if_greater & (left > right));
        truths[i] = holds & (sides[0].types[i] != NUMBER_NONE) & (sides[1].types[i] != NUMBER_NONE);
    }
    return true;
}

static const uint8_t *combine_truths(const Tuples *batch, const Term *term, uint8_t *truths) {
    memset(truths, term->kind == TERM_AND, batch->count);
    for (size_t i = 0; i < term->operands.count; i++) {
        const uint8_t *part = vectors_truths(batch, term_operand(term, i));
        if (!part)
            return NULL;
        for (size_t tuple = 0; tuple < batch->count; tuple++)
            truths[tuple] =
                term->kind == TERM_AND ? truths[tuple] & part[tuple] : truths[tuple] | part[tuple];
    }
    return truths;
}

const uint8_t *vectors_truths(const Tuples *batch, const Term *term) {
    run_step(batch->run);
    uint8_t *truths = ARENA_ARRAY(batch->run->arena, uint8_t, batch->count);
    if (term->kind == TERM_AND || term->kind == TERM_OR)
        return combine_truths(batch, term, truths);
    if ((term->kind == TERM_COMPARE_GENERAL || term->kind == TERM_COMPARE_VALUES) &&
        compare_numbers(batch, term, truths))
        return truths;
    Values values;
    if (!evaluate_by_class(batch, term, true, &values))
        return NULL;
    for (size_t tuple = 0; tuple < batch->count; tuple++)
        truths[tuple] = values.items[values.codes[tuple]].boolean;
    return truths;
}
