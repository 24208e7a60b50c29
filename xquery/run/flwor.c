#include "xquery/run/flwor.h"

#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"
#include "xquery/run/grouping.h"
#include "xquery/run/ordering.h"
#include "xquery/run/variables.h"

typedef union {
    size_t count; /* of the tuples that `count` has seen */
    Sorter *sorter;
    Grouper *grouper;
} ClauseState;

typedef struct {
    const Term *flwor;
    Consumer *consumer;
    ClauseState *states;
} Flow;

/* The clause that takes a tuple next. */
typedef struct {
    const Flow *flow;
    size_t clause;
} Stage;

static bool push(Run *run, const Flow *flow, size_t at);

static bool push_to_stage(Run *run, void *stage) {
    return push(run, ((Stage *)stage)->flow, ((Stage *)stage)->clause);
}

typedef struct {
    Consumer consumer;
    const Term *clause;
    Stage next;
    size_t turns;
} Loop;

static bool take_turn(Run *run, Loop *loop, Sequence value) {
    const Term *clause = loop->clause;
    size_t turn = loop->turns++;
    Scratch scratch = turn_begin(run, turn);
    variable_bind(run, clause->variable, value);
    if (clause->variables.count)
        variable_bind(run, clause->variables.items[0],
                      sequence_of_integer(value.count ? (int64_t)loop->turns : 0));
    bool goes_on = push(run, loop->next.flow, loop->next.clause);
    turn_end(run, turn, &scratch);
    return goes_on;
}

static bool take_turns(Run *run, Consumer *self, const Sequence *items) {
    for (size_t i = 0; i < items->count; i++) {
        if (items->form == SEQUENCE_NODES)
            text_reader_prefetch_turn(run->executor->text, (NodeSet){items->ids, items->count}, i);
        if (!take_turn(run, (Loop *)self, sequence_of(sequence_at(items, i))))
            return false;
    }
    return true;
}

static bool run_for(Run *run, const Term *clause, Stage next) {
    Loop loop = {{take_turns, SIZE_MAX}, clause, next, 0};
    if (!stream(run, term_operand(clause, 0), &loop.consumer))
        return false;
    return loop.turns || !clause->detail || take_turn(run, &loop, EMPTY_SEQUENCE);
}

/* Binds the variables of a window's start (edge 0) or end (edge 1). */
static void bind_edge(Run *run, const Term *clause, size_t edge, const Sequence *items, size_t at) {
    const Sequence values[WINDOW_VARIABLES] = {
        sequence_slice(*items, at, at + 1), sequence_of_integer((int64_t)at + 1),
        sequence_slice(*items, at ? at - 1 : 0, at),
        sequence_slice(*items, at + 1, MIN(at + 2, items->count))};
    for (size_t i = 0; i < WINDOW_VARIABLES; i++)
        if (clause->variables.items[edge * WINDOW_VARIABLES + i])
            variable_bind(run, clause->variables.items[edge * WINDOW_VARIABLES + i], values[i]);
}

/* The first position from `at` on where the edge's condition holds, or the number of items. */
static size_t find_edge(Run *run, const Term *clause, size_t edge, const Sequence *items,
                        size_t at) {
    for (; at < items->count; at++) {
        Scratch scratch = turn_begin(run, at);
        bind_edge(run, clause, edge, items, at);
        bool holds = evaluate_truth(run, term_operand(clause, edge + 1));
        turn_end(run, at, &scratch);
        if (holds)
            break;
    }
    return at;
}

static bool run_window(Run *run, const Term *clause, Stage next) {
    Sequence items = evaluate_term(run, term_operand(clause, 0));
    bool has_end = clause->operands.count > 2;
    bool goes_on = true;
    for (size_t start = 0;
         goes_on && (start = find_edge(run, clause, 0, &items, start)) < items.count;) {
        bind_edge(run, clause, 0, &items, start);
        size_t last = has_end ? find_edge(run, clause, 1, &items, start)
                              : find_edge(run, clause, 0, &items, start + 1) - 1;
        if (last < items.count || !(clause->detail & WINDOW_NEEDS_END)) {
            size_t shown = MIN(last, items.count - 1);
            Scratch scratch = turn_begin(run, start);
            bind_edge(run, clause, 0, &items, start);
            if (has_end)
                bind_edge(run, clause, 1, &items, shown);
            variable_bind(run, clause->variable, sequence_slice(items, start, shown + 1));
            goes_on = push(run, next.flow, next.clause);
            turn_end(run, start, &scratch);
        }
        start = (clause->detail & WINDOW_SLIDES ? start : last) + 1;
    }
    return goes_on;
}

static void bind_let(Run *run, const Term *clause) {
    variable_bind(run, clause->variable, evaluate_lazily(run, term_operand(clause, 0)));
}

/* Takes the tuple at hand through the clauses from `at` on. False once the consumer has stopped. */
static bool push(Run *run, const Flow *flow, size_t at) {
    for (;; at++) {
        const Term *clause = term_operand(flow->flwor, at);
        switch (clause->kind) {
        case CLAUSE_FOR:
            return run_for(run, clause, (Stage){flow, at + 1});
        case CLAUSE_WINDOW:
            return run_window(run, clause, (Stage){flow, at + 1});
        case CLAUSE_LET:
            bind_let(run, clause);
            break;
        case CLAUSE_WHERE:
            if (!evaluate_truth(run, term_operand(clause, 0)))
                return true;
            break;
        case CLAUSE_COUNT:
            variable_bind(run, clause->variable,
                          sequence_of_integer((int64_t)++flow->states[at].count));
            break;
        case CLAUSE_ORDER:
            sorter_add(run, flow->states[at].sorter);
            return true;
        case CLAUSE_GROUP:
            grouper_add(run, flow->states[at].grouper);
            return true;
        default:
            return stream(run, clause, flow->consumer);
        }
    }
}

bool flwor_can_batch(const Term *flwor) {
    const Term *first = term_operand(flwor, 0);
    return first->kind == CLAUSE_FOR && !first->detail && !first->variables.count &&
           term_is_stored(term_operand(first, 0));
}

/* The first clause that is no `for`, `let` or `where`, or else the result. */
static size_t end_of_plain_clauses(const Term *flwor) {
    size_t end = 0;
    while (end + 1 < flwor->operands.count && term_operand(flwor, end)->kind <= CLAUSE_WHERE)
        end++;
    return end;
}

static bool gives_something(const Term *term) {
    while (term->kind == TERM_SEQUENCE && term->operands.count)
        term = term_last(term);
    const SequenceType *type = term->kind == TERM_BUILTIN ? term->function->signature.result : NULL;
    return term_builds_container(term) || term->kind == TERM_TEMPLATE ||
           (term->kind == TERM_CONSTRUCT && term->detail != NODE_TEXT) ||
           (term->kind == TERM_VARIABLE && term->variable->is_single) ||
           (type && !type_allows_count(type, 0));
}

/* Hands the tuples from some stored nodes to the first `group by` or `order by` as a batch. */
static bool push_batch(Run *run, const Flow *flow, const Sequence *items) {
    const Term *flwor = flow->flwor;
    size_t end = end_of_plain_clauses(flwor);
    TermKind kind = term_operand(flwor, end)->kind;
    Tuples batch;
    if ((kind != CLAUSE_GROUP && kind != CLAUSE_ORDER) ||
        !batch_begin(run, term_operand(flwor, 0)->variable, items, &batch) ||
        !batch_follow_clauses(&batch, flwor, 1, end))
        return false;
    if (kind == CLAUSE_GROUP)
        return grouper_add_batch(flow->states[end].grouper, &batch);
    bool is_cut_short = end + 2 == flwor->operands.count && gives_something(term_last(flwor));
    return sorter_add_batch(flow->states[end].sorter, &batch,
                            is_cut_short ? flow->consumer->wanted : SIZE_MAX);
}

bool flwor_stream(Run *run, const Term *flwor, Consumer *consumer) {
    TermKind kind = term_operand(flwor, end_of_plain_clauses(flwor))->kind;
    if (!flwor_can_batch(flwor) || (kind != CLAUSE_GROUP && kind != CLAUSE_ORDER))
        return flwor_stream_from(run, flwor, NULL, consumer);
    Sequence items = evaluate_term(run, term_operand(term_operand(flwor, 0), 0));
    return flwor_stream_from(run, flwor, &items, consumer);
}

bool flwor_stream_from(Run *run, const Term *flwor, const Sequence *items, Consumer *consumer) {
    size_t clauses = flwor->operands.count - 1;
    Flow flow = {flwor, consumer, ARENA_ZEROED(run->arena, ClauseState, clauses)};
    for (size_t i = 0; i < clauses; i++) {
        const Term *clause = term_operand(flwor, i);
        if (clause->kind == CLAUSE_ORDER)
            flow.states[i].sorter = sorter_create(run, clause);
        else if (clause->kind == CLAUSE_GROUP)
            flow.states[i].grouper = grouper_create(run, clause);
    }
    Loop first = {{take_turns, SIZE_MAX}, term_operand(flwor, 0), {&flow, 1}, 0};
    bool goes_on = !items
                       ? push(run, &flow, 0)
                       : push_batch(run, &flow, items) || take_turns(run, &first.consumer, items);
    for (size_t i = 0; i < clauses; i++) {
        TermKind kind = term_operand(flwor, i)->kind;
        Stage next = {&flow, i + 1};
        if (kind == CLAUSE_ORDER)
            goes_on =
                sorter_emit(run, flow.states[i].sorter, consumer->wanted, push_to_stage, &next);
        else if (kind == CLAUSE_GROUP)
            goes_on = grouper_emit(run, flow.states[i].grouper, push_to_stage, &next);
    }
    return goes_on;
}

bool flwor_bind_lets(Run *run, const Term *flwor) {
    for (size_t i = 0; i + 1 < flwor->operands.count; i++)
        if (term_operand(flwor, i)->kind != CLAUSE_LET)
            return false;
    for (size_t i = 0; i + 1 < flwor->operands.count; i++)
        bind_let(run, term_operand(flwor, i));
    return true;
}
