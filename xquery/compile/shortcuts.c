#include "xquery/compile/shortcuts.h"

#include "query/algebra/required_text.h"
#include "query/plan/conditions.h"
#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"
#include "xquery/compile/lower.h"

/* Bounds on the search, which variables and calls could otherwise make exponential. A predicate
 * that people write is far within them. */
enum { MOST_LOOKS = 400, MOST_STEPS = 32 };

/* The call whose body is being read. */
typedef struct Inlined {
    const Term *call;
    const struct Inlined *caller;
} Inlined;

/* A variable that stands for the nodes which some steps reach from the filter's item. */
typedef struct Foothold {
    const Variable *variable;
    Steps steps;
    const struct Foothold *outer;
} Foothold;

typedef struct {
    Run *run;
    const Variable *item;
    const Foothold *footholds;
    const Inlined *inlined;
    Hints *hints;
    size_t *looks;
} Search;

static bool read_predicate(Search search, const Term *term);

static bool is_tired(const Search *search) {
    run_step(search->run);
    return ++*search->looks > MOST_LOOKS;
}

/* The argument that a parameter of the call at hand stands for, or NULL. */
static const Term *argument_for(const Search *search, const Variable *variable) {
    if (!search->inlined)
        return NULL;
    const Variables *parameters = &search->inlined->call->routine->parameters;
    return variable->slot < parameters->count && parameters->items[variable->slot] == variable
               ? term_operand(search->inlined->call, variable->slot)
               : NULL;
}

static bool is_atomic(const SequenceType *type) {
    return type && type->kind == TEST_ATOMIC;
}

static bool passes_items_on(const Term *term) {
    return builtin_is_called(term, "exactly-one") || builtin_is_called(term, "zero-or-one") ||
           builtin_is_called(term, "one-or-more");
}

static Steps joined(Arena *arena, const Steps *front, const Steps *back) {
    Steps steps = {0};
    for (size_t i = 0; i < front->count + back->count; i++)
        VECTOR_PUSH(arena, &steps,
                    i < front->count ? front->items[i] : back->items[i - front->count]);
    return steps;
}

/* Finds steps from the item that reach all the term's nodes. If they may reach others too,
 * `is_exact` becomes false. What a filter on the way requires is added to the hints. */
static bool read_path(Search search, const Term *term, Steps *steps, bool *is_exact) {
    if (is_tired(&search))
        return false;
    if (term->kind == TERM_VARIABLE) {
        for (const Foothold *foothold = search.footholds; foothold; foothold = foothold->outer) {
            *steps = foothold->steps;
            if (foothold->variable == term->variable)
                return true;
        }
        const Term *argument = argument_for(&search, term->variable);
        const Term *value = argument ? argument : term->variable->value;
        assert(!argument || search.inlined);
        search.inlined = argument ? search.inlined->caller : search.inlined;
        *is_exact &= !term->variable->type;
        return value && !is_atomic(term->variable->type) &&
               read_path(search, value, steps, is_exact);
    }
    if ((term->kind != TERM_STORED_PATH && term->kind != TERM_FILTER && !passes_items_on(term)) ||
        !read_path(search, term_operand(term, 0), steps, is_exact))
        return false;
    if (term->kind == TERM_STORED_PATH) {
        *steps = joined(search.run->arena, steps, &term->path->steps);
        return steps->count <= MOST_STEPS && condition_is_path(term->path);
    }
    *is_exact = false;
    for (size_t i = 1;
         term->kind == TERM_FILTER && term->detail == COUNT_NEVER && i < term->operands.count;
         i++) {
        Search inner = search;
        inner.footholds = &(Foothold){term->variables.items[i - 1], *steps, search.footholds};
        read_predicate(inner, term_operand(term, i));
    }
    return true;
}

/* Whether the term has its value before the filter looks at any item. */
static bool is_known_outside(const Term *term, const Variable *item, Levels allowed_roots) {
    return levels_top(term->uses | (term->roots & ~allowed_roots)) < (int)item->level &&
           item->level < DEEPEST_LEVEL && !term->calls && !term->constructs;
}

static bool read_other(Search search, const Term *term, Hint *hint) {
    for (const Term *argument;
         term->kind == TERM_VARIABLE && (argument = argument_for(&search, term->variable));
         term = argument, search.inlined = search.inlined->caller) {
        assert(search.inlined);
        if (hint->other_type && term->variable->type)
            return false;
        hint->other_type = term->variable->type ? term->variable->type : hint->other_type;
    }
    hint->other = term;
    if (search.inlined) /* its variables lie in a frame that does not exist yet */
        return term->kind == TERM_LITERAL ||
               (term->kind == TERM_VARIABLE && term->variable->is_global);
    hint->rooted = term_depends_on(term, search.item) ? search.item : NULL;
    return is_known_outside(term, search.item, level_bit(search.item->level));
}

static bool reaches_one_node(const Steps *steps) {
    return !steps->count || (steps->count == 1 && steps->items[0].axis == AXIS_ATTRIBUTE &&
                             steps->items[0].test.label != NO_LABEL);
}

/* For a value that is computed from the item, such as `lower-case(name)`. */
static bool read_key(Search search, const Term *value, const Term *other, Hint hint,
                     bool *is_exact) {
    Buffer key = run_buffer(search.run);
    if (search.inlined || search.footholds->outer || hint.type == VALUE_WORDS ||
        !term_depends_on(value, search.item))
        return false;
    hint.key_type = keys_spell(search.run, value, search.item, &key);
    hint.key = buffer_text(&key);
    if (!hint.key_type || (hint.type != VALUE_EQUALITY && hint.key_type != KEY_IS_STRING) ||
        !read_other(search, other, &hint))
        return false;
    VECTOR_PUSH(search.run->arena, search.hints, hint);
    return *is_exact = true;
}

/* Adds the hint that `value` passes a test against `other`, which `hint` describes. */
static bool read_test(Search search, const Term *value, const Term *other, Hint hint,
                      bool *is_exact) {
    const Term *whole = value;
    Reading as_written = hint.reading;
    bool is_cast = value->kind == TERM_CAST && value->type->atomic == XS_DOUBLE;
    if (builtin_is_called(value, "string"))
        hint.reading = READS_STRING;
    else if (is_cast || builtin_is_called(value, "number"))
        hint.reading = READS_NUMBER;
    if (hint.reading >= READS_STRING || builtin_is_called(value, "data"))
        value = term_operand(value, 0);
    size_t before = search.hints->count;
    *is_exact = true;
    if (!read_other(search, other, &hint) || !read_path(search, value, &hint.steps, is_exact)) {
        search.hints->count = before;
        return read_key(
            search, whole, other,
            (Hint){.type = hint.type, .comparison = hint.comparison, .reading = as_written},
            is_exact);
    }
    if (hint.reading == READS_STRING || hint.type != VALUE_EQUALITY)
        search.hints->count = before; /* these may hold where the path leads nowhere */
    hint.needs_one = hint.reading != READS_ANY && !reaches_one_node(&hint.steps);
    VECTOR_PUSH(search.run->arena, search.hints, hint);
    return true;
}

static bool read_comparison(Search search, const Term *term) {
    Hint hint = {.comparison = (Comparison)term->detail,
                 .reading = term->kind == TERM_COMPARE_GENERAL ? READS_ANY : READS_ONE};
    bool is_exact = false;
    if (hint.comparison == COMPARE_UNEQUAL)
        return false;
    if (read_test(search, term_operand(term, 0), term_operand(term, 1), hint, &is_exact))
        return is_exact;
    hint.comparison = comparison_mirror(hint.comparison);
    return read_test(search, term_operand(term, 1), term_operand(term, 0), hint, &is_exact) &&
           is_exact;
}

static bool read_choices(Search search, const Term *term) {
    Hint hint = {0};
    bool is_exact = true;
    for (size_t i = 0; i < term->operands.count; i++) {
        Hints choice = {0};
        Search inner = search;
        inner.hints = &choice;
        is_exact &= read_predicate(inner, term_operand(term, i));
        if (!choice.count)
            return false;
        VECTOR_PUSH(search.run->arena, &hint.choices, choice);
    }
    VECTOR_PUSH(search.run->arena, search.hints, hint);
    return is_exact;
}

static void read_existence(Search search, const Term *term) {
    size_t before = search.hints->count;
    Steps steps;
    bool is_exact = true;
    if (!read_path(search, term, &steps, &is_exact))
        search.hints->count = before;
}

/* trodden:has-words() reads the string value of any of its nodes. */
static bool read_words(Search search, const Term *call) {
    Hint hint = {.type = VALUE_WORDS, .reading = READS_ANY, .language = TEXT("")};
    if (call->operands.count > 2 && !term_is_literal(term_last(call), XS_STRING))
        return false;
    if (call->operands.count > 2)
        hint.language = item_text(term_last(call)->literal.one);
    bool is_exact = false;
    const Term *value = term_operand(call, 0);
    return !builtin_is_called(value, "data") && !builtin_is_called(value, "number") &&
           value->kind != TERM_CAST &&
           read_test(search, value, term_operand(call, 1), hint, &is_exact) && is_exact;
}

static void read_pattern(Search search, const Term *call) {
    Text required = required_text_of(item_text(term_last(call)->literal.one));
    if (required.length)
        read_test(search, term_operand(call, 0),
                  term_literal(search.run->arena, call->at, sequence_of_string(required)),
                  (Hint){.type = VALUE_SUBSTRING, .reading = READS_ONE}, &(bool){false});
}

/* Adds the hints of a predicate. Returns true if it added one, and that says all that it does. */
static bool read_predicate(Search search, const Term *term) {
    static const char *const TESTS[] = {[VALUE_PREFIX] = "starts-with",
                                        [VALUE_SUBSTRING] = "contains",
                                        [VALUE_SUFFIX] = "ends-with"};
    if (is_tired(&search))
        return false;
    const Expression *structure =
        search.footholds->outer ? NULL : lower_structure(search.run, term, search.item);
    if (structure) {
        VECTOR_PUSH(search.run->arena, search.hints, (Hint){.structure = structure});
        return true;
    }
    if (term->kind == TERM_COMPARE_GENERAL || term->kind == TERM_COMPARE_VALUES)
        return read_comparison(search, term);
    if (builtin_is_our(term, "has-words"))
        return read_words(search, term);
    if (builtin_is_called(term, "matches") && term->operands.count == 2 &&
        term_is_literal(term_last(term), XS_STRING))
        read_pattern(search, term);
    if (term->kind == TERM_OR)
        return read_choices(search, term);
    for (ValueTestType type = 0; type < COUNT_OF(TESTS); type++) {
        bool is_exact = false;
        if (TESTS[type] && builtin_is_called(term, TESTS[type]) && term->operands.count == 2)
            return read_test(search, term_operand(term, 0), term_operand(term, 1),
                             (Hint){.type = type, .reading = READS_ONE}, &is_exact) &&
                   is_exact;
    }
    for (size_t i = 0; term->kind == TERM_AND && i < term->operands.count; i++)
        read_predicate(search, term_operand(term, i));

    if (term->kind == TERM_ROUTINE) {
        search.inlined = &(Inlined){term, search.inlined};
        read_predicate(search, term->routine->body);
    } else {
        read_existence(search, builtin_is_called(term, "exists") ? term_operand(term, 0) : term);
    }
    return false;
}

/* Whether the term can be evaluated once the item is bound, and differs from item to item. */
static bool is_key(const Term *term, const Variable *item) {
    return levels_top(term->uses | term->roots) == (int)item->level && !term->constructs &&
           term->uses & level_bit(item->level);
}

static Join read_join(const Term *term, const Variable *item) {
    if ((term->kind != TERM_COMPARE_GENERAL && term->kind != TERM_COMPARE_VALUES) ||
        term->detail == COMPARE_UNEQUAL)
        return (Join){0};
    for (size_t side = 0; side < 2; side++) {
        const Term *key = term_operand(term, side);
        const Term *other = term_operand(term, 1 - side);
        if (key->kind == TERM_VARIABLE && key->variable->value && !key->variable->type)
            key = key->variable->value;
        Comparison comparison = (Comparison)term->detail;
        if (is_key(key, item) && is_known_outside(other, item, 0) && other->uses)
            return (Join){key, item, side ? comparison_mirror(comparison) : comparison,
                          term->kind == TERM_COMPARE_GENERAL, .other = other};
    }
    return (Join){0};
}

bool shortcuts_add(Run *run, Term *filter, const Term *predicate, const Variable *variable,
                   size_t operand) {
    if (!filter->shortcuts)
        filter->shortcuts = ARENA_NEW(run->arena, Shortcuts);
    Shortcuts *shortcuts = filter->shortcuts;
    Hints *hints = &shortcuts->hints;
    size_t before = hints->count;
    size_t looks = 0;
    if (read_predicate(
            (Search){run, variable, &(Foothold){.variable = variable}, NULL, hints, &looks},
            predicate))
        hints->items[hints->count - 1].settles = operand;
    Join join = read_join(predicate, variable);
    join.settles = operand;
    bool is_better = !shortcuts->join.key || (join.comparison == COMPARE_EQUAL &&
                                              shortcuts->join.comparison != COMPARE_EQUAL);
    if (join.key && is_better)
        shortcuts->join = join;
    return hints->count > before || join.key;
}
