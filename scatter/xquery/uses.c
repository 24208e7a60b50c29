#include "scatter/xquery/uses.h"

static bool keeps_items_as_they_are(const Term *call) {
    static const char *const NAMES[] = {"head",      "tail",        "subsequence", "reverse",
                                        "unordered", "zero-or-one", "one-or-more", "exactly-one"};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        if (builtin_is_called(call, NAMES[i]))
            return true;
    return false;
}

static Use use_in_call(const Term *call, size_t operand, Use passed) {
    const SequenceType *type = call->function->signature.parameters[operand];
    if (builtin_is_called(call, "data") || (type && type->kind == TEST_ATOMIC))
        return USE_ATOMIZED;
    if (builtin_is_called(call, "count") || builtin_is_called(call, "exists") ||
        builtin_is_called(call, "empty"))
        return USE_COUNTED;
    if (builtin_is_called(call, "not") || builtin_is_called(call, "boolean"))
        return USE_TRUTH;
    return !operand && keeps_items_as_they_are(call) ? passed : USE_ITEMS;
}

/* `common` is NO_USE until a read has been met. */
#define NO_USE ((Use)-1)

static void find_common_use(Locality *locality, const Term *term, Use use, const Variable *variable,
                            Use *common) {
    Run *run = locality->run;
    run_step(run);
    if (term_is_variable(term, variable))
        *common = *common == NO_USE || *common == use ? use : USE_ITEMS;
    for (size_t i = 0; i < term->operands.count && *common != USE_ITEMS; i++) {
        const Term *operand = term_operand(term, i);
        if (part_reads_levels(run, operand, variable->level, variable->level + 1))
            find_common_use(locality, operand, use_of_operand(locality, term, i, use), variable,
                            common);
    }
}

static Use use_of_let(Locality *locality, const Term *flwor, size_t clause, Use use) {
    const Variable *variable = term_operand(flwor, clause)->variable;
    Run *run = locality->run;
    uint64_t known = map_get(&locality->uses, (uintptr_t)variable);
    if (known)
        return (Use)(known - 1);
    Use common = variable->type ? USE_ITEMS : NO_USE;
    for (size_t i = clause + 1; i < flwor->operands.count && common != USE_ITEMS; i++)
        if (part_reads_levels(run, term_operand(flwor, i), variable->level, variable->level + 1))
            find_common_use(locality, term_operand(flwor, i),
                            use_of_operand(locality, flwor, i, use), variable, &common);
    common = common == NO_USE ? USE_ITEMS : common;
    *map_at(&locality->uses, (uintptr_t)variable) = common + 1U;
    return common;
}

Use use_of_operand(Locality *locality, const Term *term, size_t operand, Use use) {
    Use passed = use >= USE_OUTPUT || use == USE_COUNTED
                     ? use
                     : USE_ITEMS; /* for a term that picks among the items */
    switch (term->kind) {
    case TERM_RANGE:
    case TERM_ARITHMETIC:
    case TERM_SIGN:
    case TERM_COMPARE_VALUES:
    case TERM_COMPARE_GENERAL:
    case TERM_CAST:
    case TERM_TEMPLATE:
    case TERM_KEY:
        return USE_ATOMIZED;
    case TERM_AND:
    case TERM_OR:
    case CLAUSE_WHERE:
        return USE_TRUTH;
    case TERM_IF:
        return operand ? use : USE_TRUTH;
    case TERM_SEQUENCE:
        return use == USE_TRUTH && term->operands.count > 1 ? USE_ITEMS : use;
    case TERM_FLWOR:
        if (term_operand(term, operand)->kind == CLAUSE_LET)
            return use_of_let(locality, term, operand, use);
        return operand + 1 < term->operands.count || use == USE_TRUTH ? USE_ITEMS : use;
    case CLAUSE_LET:
        return use;
    case TERM_CONSTRUCT:
        return term->detail > NODE_ELEMENT || (term->is_computed && !operand) ? USE_ATOMIZED
                                                                              : USE_COPIED;
    case TERM_FILTER:
        return !operand && part_window_of(term, &(Window){0}) ? passed : USE_ITEMS;
    case TERM_BUILTIN:
        return use_in_call(term, operand, passed);
    default:
        return USE_ITEMS;
    }
}
