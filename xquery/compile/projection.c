#include "xquery/compile/projection.h"

#include "xquery/types/run.h"

/* The paths at which a term's nodes may lie. A node within a whole subtree needs no entry, since a
 * query that could leave the subtree is not projected at all. */
typedef VECTOR(Projection *) Reach;

typedef struct Bound {
    Text name;
    Reach reach;
    const struct Bound *outer;
} Bound;

typedef struct {
    Reach focus;
    const Bound *variables;
} Scope;

typedef struct {
    Run *run;
    Arena *arena;
    Projection *root;
    bool gave_up;
} Analysis;

/* These look only at how many nodes they get. */
static const char COUNTING[] = "count exists empty not boolean true false position last";

/* These look no further than the subtrees of their arguments, or of the focus if they have none. */
static const char LOCAL[] =
    "sum avg min max abs round floor ceiling number string data distinct-values head tail reverse "
    "subsequence sort concat string-join string-length contains starts-with ends-with substring "
    "substring-before substring-after lower-case upper-case normalize-space translate matches "
    "replace tokenize format-number year-from-dateTime month-from-dateTime day-from-dateTime "
    "year-from-date month-from-date day-from-date";

static bool is_among(Text name, const char *names) {
    for (Text rest = text_of(names), word; text_next_word(&rest, &word);)
        if (text_equal(word, name))
            return true;
    return false;
}

static void add_all(Analysis *analysis, Reach *reach, Reach more) {
    for (size_t i = 0; i < more.count; i++) {
        size_t at = 0;
        while (at < reach->count && reach->items[at] != more.items[i])
            at++;
        task_tick(analysis->run->task, at);
        if (at == reach->count)
            VECTOR_PUSH(analysis->arena, reach, more.items[i]);
    }
}

static Reach keep_whole(Reach reach) {
    for (size_t i = 0; i < reach.count; i++)
        reach.items[i]->is_whole = true;
    return (Reach){0};
}

static Reach give_up(Analysis *analysis) {
    analysis->gave_up = true;
    return (Reach){0};
}

static Reach reach_of(Analysis *analysis, Scope scope, const Term *term);

static Reach reach_of_operands(Analysis *analysis, Scope scope, const Term *term, size_t first) {
    Reach reach = {0};
    for (size_t i = first; i < term->operands.count; i++)
        add_all(analysis, &reach, reach_of(analysis, scope, term_operand(term, i)));
    return reach;
}

/* Prefixes are not resolved yet, so every variable of that local name counts. */
static Reach reach_of_variable(Analysis *analysis, Scope scope, Text name) {
    Reach reach = {0};
    for (const Bound *bound = scope.variables; bound; bound = bound->outer)
        if (text_equal(bound->name, name))
            add_all(analysis, &reach, bound->reach);
    return reach;
}

static Reach reach_of_step(Analysis *analysis, Scope scope, const Term *step) {
    Reach from = reach_of(analysis, scope, term_operand(step, 0));
    Axis axis = (Axis)step->detail;
    const SequenceType *test = step->type;
    if (axis != AXIS_CHILD && axis != AXIS_ATTRIBUTE && axis != AXIS_SELF &&
        axis != AXIS_DESCENDANT && axis != AXIS_DESCENDANT_OR_SELF)
        return give_up(analysis);
    if (axis != AXIS_CHILD || !test->is_name_test || !test->tests_local || test->name.prefix.length)
        return keep_whole(from);
    Reach reach = {0};
    for (size_t i = 0; i < from.count; i++) {
        Projection *parent = from.items[i];
        Projection *child = projection_child(parent, test->name.local);
        if (!child) {
            child = ARENA_NEW(analysis->arena, Projection);
            *child = (Projection){text_copy(analysis->arena, test->name.local), .parent = parent,
                                  .next_sibling = parent->first_child};
            parent->first_child = child;
        }
        VECTOR_PUSH(analysis->arena, &reach, child);
    }
    return reach;
}

static Reach reach_of_call(Analysis *analysis, Scope scope, const Term *call) {
    Reach arguments = reach_of_operands(analysis, scope, call, 0);
    bool is_standard = !call->name.prefix.length || text_is(call->name.prefix, "fn");
    if (is_standard && is_among(call->name.local, COUNTING))
        return (Reach){0};
    if (text_is(call->name.prefix, "xs") || (is_standard && is_among(call->name.local, LOCAL)))
        return keep_whole(call->operands.count ? arguments : scope.focus);
    return give_up(analysis);
}

static Reach reach_of_flwor(Analysis *analysis, Scope scope, const Term *flwor) {
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        const Term *clause = term_operand(flwor, i);
        if (clause->kind == CLAUSE_WINDOW)
            return give_up(analysis);
        Reach reach = reach_of_operands(analysis, scope, clause, 0);
        if (clause->kind != CLAUSE_FOR && clause->kind != CLAUSE_LET)
            continue;
        Bound *bound = ARENA_NEW(analysis->arena, Bound);
        *bound = (Bound){clause->variable->name.local, reach, scope.variables};
        scope.variables = bound;
    }
    return reach_of(analysis, scope, term_last(flwor));
}

static Reach reach_of(Analysis *analysis, Scope scope, const Term *term) {
    run_step(analysis->run);
    switch (term->kind) {
    case TERM_VARIABLE:
        return term->name.local.length ? reach_of_variable(analysis, scope, term->name.local)
                                       : scope.focus;
    case TERM_ROOT:
        return (Reach){&analysis->root, 1, 1};
    case TERM_STEP:
        return reach_of_step(analysis, scope, term);
    case TERM_PATH:
    case TERM_MAP_EACH:
    case TERM_FILTER: {
        scope.focus = reach_of(analysis, scope, term_operand(term, 0));
        Reach second = reach_of_operands(analysis, scope, term, 1);
        return term->kind == TERM_FILTER ? scope.focus : second;
    }
    case TERM_SEQUENCE:
        return reach_of_operands(analysis, scope, term, 0);
    case TERM_IF:
        reach_of(analysis, scope, term_operand(term, 0));
        return reach_of_operands(analysis, scope, term, 1);
    case TERM_AND:
    case TERM_OR:
        reach_of_operands(analysis, scope, term, 0);
        return (Reach){0};
    case TERM_CALL:
        return reach_of_call(analysis, scope, term);
    case TERM_FLWOR:
        return reach_of_flwor(analysis, scope, term);
    case TERM_LITERAL:
    case TERM_RANGE:
    case TERM_ARITHMETIC:
    case TERM_SIGN:
    case TERM_COMPARE_VALUES:
    case TERM_COMPARE_GENERAL:
    case TERM_UNION:
    case TERM_CAST:
    case TERM_CASTABLE:
    case TERM_MAP:
    case TERM_SQUARE_ARRAY:
    case TERM_CURLY_ARRAY:
    case TERM_TEMPLATE:
    case TERM_CONSTRUCT:
    case TERM_KEY:
        return keep_whole(reach_of_operands(analysis, scope, term, 0));
    default:
        return give_up(analysis);
    }
}

const Projection *projection_of_program(Run *run, const Program *program) {
    if (program->functions.count || program->globals.count > 1 || program->focus->initial ||
        !text_is(program->function_namespace, FN_NAMESPACE))
        return NULL;
    Arena *arena = &run->task->arena;
    Analysis analysis = {run, arena, ARENA_NEW(arena, Projection), false};
    keep_whole(reach_of(&analysis, (Scope){{&analysis.root, 1, 1}, NULL}, program->body->body));
    return analysis.gave_up || analysis.root->is_whole ? NULL : analysis.root;
}
