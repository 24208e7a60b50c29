#include "xquery/compile/analysis.h"

#include "xquery/compile/builtin.h"

void analyse(Term *term) {
    bool reads = term->kind == TERM_VARIABLE || term->kind == TERM_POSITION ||
                 term->kind == TERM_LAST || term->kind == TERM_BUILTIN ||
                 term->kind == TERM_FUNCTION_NAME;
    const Variable *read = reads ? term->variable : NULL;
    Levels uses = read && !read->is_global ? level_bit(read->level) : 0;
    Levels roots = 0;
    if (read && read->value) { /* shortcuts look through a `let`, and so need what it does */
        uses |= read->value->uses;
        roots = read->value->roots;
    }
    term->calls = term->kind == TERM_ROUTINE || term->kind == TERM_DYNAMIC_CALL;

    term->constructs =
        term->kind == TERM_CONSTRUCT || term->kind == TERM_DYNAMIC_CALL ||
        (term->kind == TERM_ROUTINE && term->routine->constructs) ||
        (term->kind == TERM_BUILTIN && term->function->builtin->traits & BUILTIN_CONSTRUCTS);
    for (size_t i = 0; i < (term->kind == TERM_STORED_PATH ? 1 : term->operands.count); i++) {
        const Term *operand = term_operand(term, i);
        uses |= operand->uses;
        roots |= operand->roots;
        term->calls |= operand->calls;

        term->constructs |= operand->constructs;
    }
    term->uses = term->kind == TERM_ROOT ? 0 : levels_below(uses, term->level);
    term->roots = levels_below(term->kind == TERM_ROOT ? uses : roots, term->level);
}

/* The declared type of a call's result or of a cast, or NULL. */
static const SequenceType *declared_type(const Term *term) {
    if (term->kind == TERM_BUILTIN)
        return term->function->signature.result;
    if (term->kind == TERM_ROUTINE)
        return term->routine->result;
    return term->kind == TERM_VARIABLE ? term->variable->type
           : term->kind == TERM_CAST   ? term->type
                                       : NULL;
}

bool term_is_never_numeric(const Term *term) {
    enum { DEEPEST_CALLS = 4 }; /* which also ends the search in a function that calls itself */
    for (size_t calls = 0;;) {
        if (term->kind == TERM_PATH || term->kind == TERM_FILTER || term->kind == TERM_MEMO)
            term = term_operand(term, term->kind == TERM_PATH);
        else if (term->kind == TERM_ROUTINE && !term->routine->result && calls++ < DEEPEST_CALLS)
            term = term->routine->body;
        else
            break;
    }
    const SequenceType *type = declared_type(term);
    if (type)
        return type->kind == TEST_NODE ||
               (type->kind == TEST_ATOMIC && type->atomic < XS_NOTATION &&
                !type_is_numeric(type->atomic));
    return (term->kind >= TERM_COMPARE_VALUES && term->kind <= TERM_EXCEPT) ||
           term->kind == TERM_INSTANCE || term->kind == TERM_CASTABLE || term->kind == TERM_STEP ||
           term->kind == TERM_STORED_PATH || term->kind == TERM_ROOT;
}

bool term_is_numeric(const Term *term) {
    const SequenceType *type = declared_type(term);
    if (type)
        return type->kind == TEST_ATOMIC &&
               (type_is_numeric(type->atomic) || type->atomic == XS_NUMERIC);
    if (term->kind == TERM_LITERAL)
        return term->literal.form == SEQUENCE_ONE && type_is_numeric(term->literal.one.type);
    return term->kind == TERM_RANGE || term->kind == TERM_SIGN || term->kind == TERM_POSITION ||
           term->kind == TERM_LAST;
}

bool term_is_stored(const Term *term) {
    while (term->kind == TERM_FILTER)
        term = term_operand(term, 0);
    return term->kind == TERM_STORED_PATH || term->kind == TERM_MEMO ||
           (term->kind == TERM_VARIABLE &&
            !(term->variable->value && term->variable->value->kind == TERM_RANGE));
}
