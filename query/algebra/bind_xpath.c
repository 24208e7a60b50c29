#include "query/algebra/bind.h"

#include "base/number.h"
#include "base/task.h"
#include "query/algebra/rewrite.h"
#include "query/syntax/xpath2_hints.h"
#include <math.h>

static void require_nodes(const Scanner *source, const Expression *expression, size_t at,
                          const char *what, const char *suffix) {
    if (expression->type != TYPE_NODES)
        scanner_fail(source, at, "%s%s needs nodes, not a number, string or boolean", what, suffix);
}

static const Expression *bind_number(Arena *arena, Names *names, double number, Text spelled) {
    bool is_scaled =
        memchr(spelled.bytes, 'e', spelled.length) || memchr(spelled.bytes, 'E', spelled.length);
    if (fabs(number) >= NUMBER_FIRST_INEXACT && !is_scaled)
        VECTOR_PUSH(arena, &names->long_numbers, spelled);
    return expression_literal(arena, NUMBER_VALUE(number));
}

/* A variable without a value is an error only if evaluation reaches it. */
static const Expression *bind_variable(const Scanner *source, Names *names, const XPath *tree) {
    Arena *arena = source->arena;
    const cJSON *variable;
    cJSON_ArrayForEach (variable, names->variables) {
        task_tick(arena->task, 1);
        if (!text_is(tree->text, variable->string))
            continue;
        if (cJSON_IsString(variable))
            return expression_literal(arena, STRING_VALUE(text_of(variable->valuestring)));
        if (cJSON_IsBool(variable))
            return expression_literal(arena, BOOLEAN_VALUE(cJSON_IsTrue(variable)));
        return bind_number(arena, names, variable->valuedouble, TEXT(""));
    }
    Error *error = ARENA_NEW(arena, Error);
    error_set(error, ERROR_BAD_QUERY, "the variable $%.*s has no value; give it one %s",
              TEXT_BRIEF(tree->text),
              task_hint(arena->task, "in the request's variables", "with --var or --number"));
    text_locate_error(source->text, tree->at, error);
    VECTOR_PUSH(arena, &names->unbound, text_of(error->message));
    Expression *failure = expression_new(arena, EXPRESSION_FAILURE, TYPE_NODES);
    failure->error = error;
    return failure;
}

static const Expression *bind_call(const Scanner *source, Names *names, const XPath *tree) {
    const Function *function = function_named(names->functions->xpath, tree->text);
    if (!function) {
        xpath2_refuse_function(source, tree->at, tree->text);
        scanner_fail(source, tree->at, "there is no function %.*s(); did you mean %s()?",
                     TEXT_BRIEF(tree->text),
                     function_nearest(names->functions->xpath, tree->text)->name);
    }
    Expressions arguments = {0};
    for (size_t i = 0; i < tree->list.count; i++) {
        const Expression *argument = bind_xpath(source, names, tree->list.items[i]);
        if (function_parameter(function, i) == PARAMETER_NODES)
            require_nodes(source, argument, tree->at, function->name, "()");
        VECTOR_PUSH(source->arena, &arguments, argument);
    }
    bool too_few = arguments.count < function->least;
    if (too_few || arguments.count > function->most)
        scanner_fail(source, tree->at, "%s() takes %s %zu arguments, not %zu", function->name,
                     too_few ? "at least" : "at most", too_few ? function->least : function->most,
                     arguments.count);
    const Expression *call = function_call(source->arena, function, &arguments);
    if (function->can_fail)
        VECTOR_PUSH(source->arena, &names->fallible, call);
    return call;
}

static Step bind_step(const Scanner *source, Names *names, const XPathStep *tree) {
    const Labels *labels = &names->graph->labels;
    Step step = {.axis = tree->axis};
    if (tree->kinds) {
        step.test = tree->local ? label_test_named(labels, NODE_INSTRUCTION, &TEXT(""), tree->local)
                                : label_test_kinds(tree->kinds);
        step.test.kinds &= axis_kinds(step.axis);
    } else if (step.axis == AXIS_NAMESPACE) {
        bool has_prefix = tree->prefix.length && !text_is(tree->prefix, "*");
        step.test = label_test_kinds(has_prefix ? 0 : KIND_BIT(NODE_NAMESPACE));
        step.prefix = tree->local;
    } else {
        step.test = names_test(names, source, tree->at,
                               step.axis == AXIS_ATTRIBUTE ? NODE_ATTRIBUTE : NODE_ELEMENT,
                               tree->prefix, tree->local);
    }
    for (size_t i = 0; i < tree->predicates.count; i++)
        step_add_predicate(source->arena, &step,
                           bind_xpath(source, names, tree->predicates.items[i]));
    rewrite_name_conditions(source->arena, labels, &step);
    return step;
}

/* A new expression of `kind` that starts from the nodes of the tree's first part. */
static Expression *bind_start(const Scanner *source, Names *names, const XPath *tree,
                              ExpressionKind kind, const char *what) {
    const Expression *start = bind_xpath(source, names, tree->first);
    require_nodes(source, start, tree->at, what, "");
    return expression_of(source->arena, kind, TYPE_NODES, start, NULL);
}

static const Expression *bind_path(const Scanner *source, Names *names, const XPath *tree) {
    Expression *path = tree->first ? bind_start(source, names, tree, EXPRESSION_PATH, "a step")
                                   : expression_path(source->arena, tree->absolute);
    for (size_t i = 0; i < tree->steps.count; i++)
        rewrite_append_step(source->arena, path, bind_step(source, names, &tree->steps.items[i]));
    return path;
}

static const Expression *bind_filter(const Scanner *source, Names *names, const XPath *tree) {
    Expression *filter = bind_start(source, names, tree, EXPRESSION_FILTER, "a predicate");
    for (size_t i = 0; i < tree->list.count; i++)
        expression_add(source->arena, filter, bind_xpath(source, names, tree->list.items[i]));
    return filter;
}

/* `a or b or c` is one expression with three operands, and so are `and` and `|`. */
static const Expression *bind_operations(const Scanner *source, Names *names, const XPath *tree) {
    static const struct {
        ExpressionKind kind;
        ValueType type;
        bool takes_many;
    } RESULTS[] = {
        [OPERATOR_OR] = {EXPRESSION_OR, TYPE_BOOLEAN, true},
        [OPERATOR_AND] = {EXPRESSION_AND, TYPE_BOOLEAN, true},
        [OPERATOR_COMPARE] = {EXPRESSION_COMPARE, TYPE_BOOLEAN, false},
        [OPERATOR_ARITHMETIC] = {EXPRESSION_ARITHMETIC, TYPE_NUMBER, false},
        [OPERATOR_UNION] = {EXPRESSION_UNION, TYPE_NODES, true},
    };
    const Expression *left = bind_xpath(source, names, tree->first);
    Expression *last = NULL;
    for (size_t i = 0; i < tree->operations.count; i++, left = last) {
        const XPathOperation *next = &tree->operations.items[i];
        const Expression *right = bind_xpath(source, names, next->right);
        if (next->kind == OPERATOR_UNION) {
            require_nodes(source, left, next->at, "|", "");
            require_nodes(source, right, next->at, "|", "");
        }
        if (last && RESULTS[next->kind].takes_many && last->kind == RESULTS[next->kind].kind) {
            expression_add(source->arena, last, right);
            continue;
        }
        last = expression_of(source->arena, RESULTS[next->kind].kind, RESULTS[next->kind].type,
                             left, right);
        if (next->kind == OPERATOR_ARITHMETIC)
            last->sign = (char)next->detail;
        else
            last->comparison = (Comparison)next->detail;
    }
    return left;
}

static const Expression *bind_signs(const Scanner *source, Names *names, const XPath *tree) {
    Expression *product =
        expression_of(source->arena, EXPRESSION_ARITHMETIC, TYPE_NUMBER,
                      expression_literal(source->arena, NUMBER_VALUE(tree->number)),
                      bind_xpath(source, names, tree->first));
    product->sign = '*';
    return product;
}

const Expression *bind_xpath(const Scanner *source, Names *names, const XPath *tree) {
    switch (tree->kind) {
    case XPATH_STRING:
        return expression_literal(source->arena, STRING_VALUE(tree->text));
    case XPATH_NUMBER:
        return bind_number(source->arena, names, tree->number, tree->text);
    case XPATH_VARIABLE:
        return bind_variable(source, names, tree);
    case XPATH_CALL:
        return bind_call(source, names, tree);
    case XPATH_SIGNS:
        return bind_signs(source, names, tree);
    case XPATH_OPERATIONS:
        return bind_operations(source, names, tree);
    case XPATH_FILTER:
        return bind_filter(source, names, tree);
    case XPATH_PATH:
        break;
    }
    return bind_path(source, names, tree);
}
