#include "query/algebra/keys.h"

#include "base/number.h"
#include "format/locator.h"
#include "query/algebra/function.h"

#include <math.h>

static bool spell_literal(Value value, Buffer *out) {
    char room[NUMBER_TEXT_SIZE];
    if (value.type == TYPE_NUMBER) {
        buffer_format(out, value.number < 0 ? "(%.*s)" : "%.*s",
                      TEXT_ARGUMENTS(number_format(value.number, room)));
        return isfinite(value.number) && (value.number != 0 || !signbit(value.number));
    }
    if (value.type != TYPE_STRING || memchr(value.text.bytes, '\0', value.text.length))
        return false;
    char quote = memchr(value.text.bytes, '\'', value.text.length) ? '"' : '\'';
    buffer_format(out, "%c%.*s%c", quote, TEXT_ARGUMENTS(value.text), quote);
    return !memchr(value.text.bytes, quote, value.text.length);
}

static bool spell_test(const Labels *labels, const LabelTest *test, Buffer *out) {
    bool is_named =
        test->kinds == KIND_BIT(NODE_ELEMENT) || test->kinds == KIND_BIT(NODE_ATTRIBUTE);
    if (is_named && test->label != NO_LABEL)
        locator_write_label(labels, test->label, out);
    else
        buffer_add_string(out, test->kinds == KIND_BIT(NODE_TEXT)      ? "text()"
                               : test->kinds == KIND_BIT(NODE_ELEMENT) ? "*"
                                                                       : "@*");
    return test->kinds == KIND_BIT(NODE_TEXT) ||
           (is_named &&
            (test->label != NO_LABEL || (test->uri == ANY_ATOM && test->local == ANY_ATOM)));
}

bool key_spell_steps(const Labels *labels, const Steps *steps, bool with_predicates, Buffer *out) {
    buffer_add_string(out, !steps->count || steps->items[0].axis == AXIS_DESCENDANT ? "." : "");
    for (size_t i = 0; i < steps->count; i++) {
        const Step *step = &steps->items[i];
        if (step->axis > AXIS_DESCENDANT ||
            (step->axis == AXIS_DESCENDANT && step->positional && !step->per_parent) ||
            (step->predicates.count && !with_predicates))
            return false;
        buffer_add_string(out, step->axis == AXIS_DESCENDANT ? "//" : i ? "/" : "");
        if (!spell_test(labels, &step->test, out))
            return false;
        for (size_t j = 0; j < step->predicates.count; j++) {
            buffer_add_byte(out, '[');
            if (!key_spell(labels, step->predicates.items[j], out))
                return false;
            buffer_add_byte(out, ']');
        }
    }
    return true;
}

static bool spell_list(const Labels *labels, const char *name, const Expressions *operands,
                       const char *between, Buffer *out) {
    buffer_format(out, "%s(", name);
    for (size_t i = 0; i < operands->count; i++) {
        buffer_add_string(out, i ? between : "");
        if (!key_spell(labels, operands->items[i], out))
            return false;
    }
    buffer_add_byte(out, ')');
    return true;
}

bool key_spell(const Labels *labels, const Expression *expression, Buffer *out) {
    static const char *const COMPARISONS[] = {" = ", " != ", " < ", " <= ", " > ", " >= "};
    const Expressions *operands = &expression->operands;
    const Function *function = expression->function;
    switch (expression->kind) {
    case EXPRESSION_LITERAL:
        return spell_literal(expression->literal, out);
    case EXPRESSION_PATH:
        return expression_is_relative_path(expression) &&
               key_spell_steps(labels, &expression->steps, true, out);
    case EXPRESSION_CALL:
        return !function->can_fail && !function->aggregates &&
               function->adds <= ADDS_NODE_IF_NONE && !function->is_jsonpath &&
               spell_list(labels, function->name, operands, ", ", out);
    case EXPRESSION_COUNT:
    case EXPRESSION_NOT:
        return spell_list(labels, expression->kind == EXPRESSION_NOT ? "not" : "count", operands,
                          "", out);
    case EXPRESSION_POSITION:
    case EXPRESSION_LAST:
        return spell_list(labels, expression->kind == EXPRESSION_LAST ? "last" : "position",
                          operands, "", out);
    case EXPRESSION_AND:
    case EXPRESSION_OR:
        return spell_list(labels, "boolean", operands,
                          expression->kind == EXPRESSION_AND ? " and " : " or ", out);
    case EXPRESSION_UNION:
        return spell_list(labels, "", operands, " | ", out);
    case EXPRESSION_COMPARE:
        return spell_list(labels, "", operands, COMPARISONS[expression->comparison], out);
    case EXPRESSION_ARITHMETIC:
        return spell_list(labels, "", operands,
                          expression->sign == '/' ? " div "
                          : expression->sign == '%'
                              ? " mod "
                              : (const char[]){' ', expression->sign, ' ', '\0'},
                          out);
    default:
        return false;
    }
}
