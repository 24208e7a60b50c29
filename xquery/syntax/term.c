#include "xquery/syntax/term.h"

Term *term_new(Arena *arena, TermKind kind, size_t at) {
    Term *term = ARENA_NEW(arena, Term);
    term->kind = kind;
    term->at = at;
    task_tick(arena->task, 8);
    return term;
}

Term *term_of(Arena *arena, TermKind kind, size_t at, Term *first, Term *second) {
    Term *term = term_new(arena, kind, at);
    term_add(arena, term, first);
    if (second)
        term_add(arena, term, second);
    return term;
}

Term *term_literal(Arena *arena, size_t at, Sequence value) {
    Term *term = term_new(arena, TERM_LITERAL, at);
    term->literal = value;
    return term;
}

Term *term_call(Arena *arena, const char *function, Term *argument) {
    Term *call = term_of(arena, TERM_CALL, argument->at, argument, NULL);
    call->name = (QName){TEXT(FN_NAMESPACE), TEXT(""), text_of(function)};
    return call;
}
