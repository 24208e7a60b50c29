#include "scatter/xquery/partials.h"

#include "xquery/run/evaluate.h"
#include "xquery/types/arithmetic.h"
#include "xquery/types/containers.h"

static Sequence call_instead(const BuiltinCall *call, const char *name, const Term *source) {
    BuiltinCall other = *call;
    other.builtin = builtin_standard(call->run, name, 1)->builtin;
    other.source = source;
    return other.builtin->body(&other);
}

/* A partial mean is an array of a sum and a count. */
static Sequence start_mean(const BuiltinCall *call) {
    Run *run = call->run;
    Sequence *members = ARENA_ARRAY(run->arena, Sequence, 2);
    members[0] = call_instead(call, "sum", call->source);
    members[1] = sequence_of_integer((int64_t)run->watch->values);
    return run->watch->values ? sequence_of(item_of_array(run, members, 2)) : EMPTY_SEQUENCE;
}

static Sequence finish_mean(const BuiltinCall *call) {
    Run *run = call->run;
    Sequence partials = evaluate_term(run, call->source);
    if (!partials.count || sequence_at(&partials, 0).type != ITEM_ARRAY)
        return call_instead(call, "avg", part_literal(run, call->source, partials));
    Item totals[] = {item_of_integer(0), item_of_integer(0)};
    for (size_t i = 0; i < partials.count; i++)
        for (size_t j = 0; j < COUNT_OF(totals); j++)
            totals[j] = arithmetic(run, totals[j], OPERATION_ADD,
                                   sequence_at(&partials, i).array->members[j].one);
    return sequence_of(arithmetic(run, totals[0], OPERATION_DIVIDE, totals[1]));
}

static const Builtin START_MEAN[] = {
    {"start-mean", "item()* -> item()?", start_mean, BUILTIN_STREAMS, 0}, {0}};
static const Builtin FINISH_MEAN[] = {
    {"finish-mean", "item()* -> anyAtomicType?", finish_mean, BUILTIN_STREAMS, 0}, {0}};

static bool has_partial_form(const Term *call) {
    static const char *const NAMES[] = {"count", "sum", "avg", "min", "max"};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++)
        if (builtin_is_called(call, NAMES[i]))
            return call->operands.count == 1;
    return false;
}

bool partials_can_split(const Term *call) {
    return has_partial_form(call) || builtin_is_called(call, "sum") ||
           builtin_is_called(call, "distinct-values") || builtin_is_called(call, "string-join");
}

bool partials_need_values(const Term *call) {
    return !has_partial_form(call);
}

Term *partials_start(Run *run, const Term *call, bool in_order) {
    Term *argument = term_operand(call, 0);
    if (in_order && !builtin_is_called(call, "count"))
        return part_call_standard(run, "data", argument);
    if (builtin_is_called(call, "avg"))
        return part_call_hidden(run, START_MEAN, call, (Terms){&argument, 1, 1});
    return part_call_standard(run, call->function->builtin->name, argument);
}

void partials_finish(Run *run, Term *call, Term *partials) {
    call->operands.items[0] = partials;
    if (builtin_is_called(call, "count"))
        call->function = builtin_standard(run, "sum", 1);
    else if (builtin_is_called(call, "avg"))
        *call = *part_call_hidden(run, FINISH_MEAN, call, call->operands);
}
