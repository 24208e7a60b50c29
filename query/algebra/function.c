#include "query/algebra/function.h"
#include "query/algebra/required_text.h"

#include <string.h>
#include <sys/param.h>

const Function *function_named(const Function *list, Text name) {
    for (const Function *function = list; function->name; function++)
        if (function->name[0] == name.bytes[0] && text_is(name, function->name))
            return function;
    return NULL;
}

const Function *function_nearest(const Function *list, Text name) {
    const Function *nearest = list;
    size_t best = 32; /* more edits than the longest name has letters */
    for (const Function *function = list; function->name; function++) {
        size_t distance = text_distance(name, text_of(function->name), best);
        if (distance < best)
            nearest = function;
        best = MIN(best, distance);
    }
    return nearest;
}

Parameter function_parameter(const Function *function, size_t position) {
    return (Parameter)function->parameters[MIN(position, strlen(function->parameters) - 1)];
}

const Expression *function_call(Arena *arena, const Function *function,
                                const Expressions *arguments) {
    Expression *call =
        expression_new(arena, function->run ? EXPRESSION_CALL : function->kind, function->result);
    call->function = function;
    for (size_t i = 0; i < arguments->count; i++)
        expression_add(arena, call, arguments->items[i]);
    if (function->adds > ADDS_NODE_IF_NONE || (function->adds && !arguments->count))
        expression_add(arena, call, expression_path(arena, function->adds == ADDS_DOCUMENT));
    const Expression *pattern = arguments->count == 2 ? arguments->items[1] : NULL;
    if (strcmp(function->name, "matches") == 0 && pattern && pattern->kind == EXPRESSION_LITERAL &&
        pattern->type == TYPE_STRING) {
        Text required = required_text_of(pattern->literal.text);
        call->required = required.length ? expression_literal(arena, STRING_VALUE(required)) : NULL;
    }
    return call;
}
