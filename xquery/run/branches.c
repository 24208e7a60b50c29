#include "xquery/run/branches.h"

#include "xquery/run/variables.h"
#include "xquery/types/compare.h"

static const Term *choose_by_value(Run *run, const Term *term) {
    Item value;
    bool has_value = evaluate_atomic(run, term_operand(term, 0), "switch", &value);
    for (size_t i = 1; i + 1 < term->operands.count; i++) {
        const Term *branch = term_operand(term, i);
        for (size_t j = 0; j + 1 < branch->operands.count; j++) {
            Item other;
            if (evaluate_atomic(run, term_operand(branch, j), "case", &other)
                    ? has_value && atomic_same(run, value, other, run->collation)
                    : !has_value)
                return branch;
        }
    }
    return term_last(term);
}

static bool matches_any(Run *run, const SequenceType *type, const Sequence *value) {
    while (type && !type_matches(run, type, value))
        type = type->alternative;
    return type != NULL;
}

static const Term *choose_by_type(Run *run, const Term *term) {
    Sequence value = evaluate_term(run, term_operand(term, 0));
    size_t at = 1;
    while (at + 1 < term->operands.count && !matches_any(run, term_operand(term, at)->type, &value))
        at++;
    const Term *branch = term_operand(term, at);
    if (branch->variable)
        variable_bind(run, branch->variable, value);
    return branch;
}

const Term *branches_choose(Run *run, const Term *term) {
    if (term->kind == TERM_IF)
        return term_operand(term, evaluate_truth(run, term_operand(term, 0)) ? 1 : 2);
    return term_last(term->kind == TERM_SWITCH ? choose_by_value(run, term)
                                               : choose_by_type(run, term));
}

typedef struct {
    Run *run;
    const Term *body;
    Sequence value;
} Attempt;

static void attempt(Task *task, void *context) {
    (void)task;
    Attempt *work = context;
    work->value = evaluate_term(work->run, work->body);
}

static bool catches(const SequenceType *test, const QName *name) {
    while (test && ((test->tests_uri && !text_equal(test->name.uri, name->uri)) ||
                    (test->tests_local && !text_equal(test->name.local, name->local))))
        test = test->alternative;
    return test != NULL;
}

Sequence branches_try(Run *run, const Term *term) {
    Attempt work = {run, term_operand(term, 0), EMPTY_SEQUENCE};
    if (run_try(run, attempt, &work))
        return work.value;
    for (size_t i = 1; i < term->operands.count && !run->is_past_catching; i++) {
        const Term *branch = term_operand(term, i);
        if (!catches(branch->type, &run->error_name))
            continue;
        const Sequence caught[] = {sequence_of(item_of_name(run->arena, run->error_name)),
                                   sequence_of_string(run->error_description),
                                   run->error_value,
                                   EMPTY_SEQUENCE,
                                   sequence_of_integer((int64_t)run->task->error.line),
                                   sequence_of_integer((int64_t)run->task->error.column),
                                   EMPTY_SEQUENCE};
        for (size_t j = 0; j < COUNT_OF(caught); j++)
            variable_bind(run, branch->variables.items[j], caught[j]);
        return evaluate_term(run, term_last(branch));
    }
    task_raise(run->task);
}
