#include "query/plan/position_range.h"

#include <math.h>

typedef struct {
    double size; /* NaN if it is not known */
    double first;
    double last;
} Bounds;

/* Of a number, last(), or one of those plus or minus another; NaN for anything else. */
static double constant(const Expression *expression, double size) {
    if (expression->kind == EXPRESSION_LAST)
        return size;
    if (expression->kind == EXPRESSION_LITERAL && expression->type == TYPE_NUMBER)
        return expression->literal.number;
    if (expression->kind != EXPRESSION_ARITHMETIC ||
        (expression->sign != '+' && expression->sign != '-'))
        return NAN;
    double left = constant(expression->operands.items[0], size);
    double right = constant(expression->operands.items[1], size);
    return expression->sign == '+' ? left + right : left - right;
}

static bool narrow_to(Bounds *bounds, Comparison comparison, const Expression *limit) {
    double number = constant(limit, bounds->size);
    if (isnan(number) || comparison == COMPARE_UNEQUAL)
        return false;
    bool includes = comparison_holds(comparison, 0, 0);
    if (!comparison_holds(comparison, 0, 1))
        bounds->first = fmax(bounds->first, includes ? ceil(number) : floor(number) + 1);
    if (!comparison_holds(comparison, 1, 0))
        bounds->last = fmin(bounds->last, includes ? floor(number) : ceil(number) - 1);
    return true;
}

static bool narrow(Bounds *bounds, const Expression *condition) {
    const Expression *const *operands = condition->operands.items;
    if (condition->kind == EXPRESSION_AND) {
        for (size_t i = 0; i < condition->operands.count; i++)
            if (!narrow(bounds, operands[i]))
                return false;
        return true;
    }
    if (condition->kind != EXPRESSION_COMPARE)
        return false;
    if (operands[0]->kind == EXPRESSION_POSITION)
        return narrow_to(bounds, condition->comparison, operands[1]);
    return operands[1]->kind == EXPRESSION_POSITION &&
           narrow_to(bounds, comparison_mirror(condition->comparison), operands[0]);
}

static bool find_range(const Expression *predicate, Bounds bounds, PositionRange *range) {
    if (predicate->type == TYPE_NUMBER ? !narrow_to(&bounds, COMPARE_EQUAL, predicate)
                                       : !narrow(&bounds, predicate))
        return false;
    *range = bounds.first <= bounds.last
                 ? (PositionRange){(size_t)bounds.first, (size_t)bounds.last}
                 : (PositionRange){1, 0};
    return true;
}

bool position_range_of(const Expression *predicate, size_t size, PositionRange *range) {
    return find_range(predicate, (Bounds){(double)size, 1, (double)size}, range);
}

bool position_range_of_any_size(const Expression *predicate, PositionRange *range) {
    return find_range(predicate, (Bounds){NAN, 1, POSITION_RANGE_END}, range);
}
