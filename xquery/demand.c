#include "xquery/demand.h"

#include "index/words/splitter.h"
#include "query/plan/columns.h"
#include "xquery/compile/analysis.h"
#include "xquery/compile/builtin.h"
#include "xquery/compile/environment.h"
#include "xquery/compile/leaves.h"
#include "xquery/functions/trodden.h"
#include "xquery/run/hints.h"

#include <cjson/cJSON.h>

/* A function's body is read anew for each call, so this bounds how often that happens. */
enum { MOST_CALLS = 256 };

/* What is known of a value. */
typedef struct {
    Selection nodes;
    ItemType type; /* that it has once it is atomized, as far as can be guessed */
} Known;

typedef struct {
    Run *run;
    DemandReader *reader;
    Map variables; /* a Variable, or a memo's Term -> its Known */
    Map active;    /* a Routine -> whether it is being read */
    size_t calls;
    Selection last_start; /* of the stored path that was read last */
} Survey;

static const Known UNKNOWN = {.type = XS_STRING};
static const Known DOCUMENTS = {{.described = true, .whole = true}, XS_UNTYPED_ATOMIC};

static Known read_term(Survey *survey, const Term *term);

static void assume(Survey *survey, const void *variable, Known known) {
    if (!variable)
        return;
    const Known *kept = arena_copy(survey->run->arena, &known, 1, sizeof known);
    *map_at(&survey->variables, (uintptr_t)variable) = (uintptr_t)kept;
}

/* Some of the nodes, or one of them. */
static Known some_of(Known all) {
    all.nodes = selection_narrow(&all.nodes, NO_NODES);
    return all;
}

static Known read_variable(Survey *survey, const Variable *variable) {
    const Known *known = (const Known *)(uintptr_t)map_get(&survey->variables, (uintptr_t)variable);
    if (known || !variable->is_global)
        return known ? *known : UNKNOWN;
    const cJSON *given =
        variable->is_external ? environment_given_value(survey->run, &variable->name) : NULL;
    Known value = {.type = cJSON_IsNumber(given) ? XS_DOUBLE
                           : cJSON_IsBool(given) ? XS_BOOLEAN
                                                 : XS_STRING};
    assume(survey, variable, value);
    if (!given && variable->initial)
        assume(survey, variable, value = read_term(survey, variable->initial->body));
    return value;
}

/* For a term that a batch evaluates for all the nodes that the variables at `levels` take. */
static void read_columns(Survey *survey, const Term *term, Levels levels) {
    Leaves leaves = {0};
    if (!leaves_find(survey->run, term, levels, &leaves))
        return;
    for (const Leaf *leaf = leaves.items; leaf && leaf < leaves.items + leaves.count; leaf++) {
        Known rows = read_variable(survey, leaf->variable);
        demand_of_column(survey->reader, leaf->steps, leaf->count, &rows.nodes);
    }
}

static bool is_settled_by_hint(const Shortcuts *shortcuts, size_t operand) {
    for (size_t i = 0; shortcuts && i < shortcuts->hints.count; i++)
        if (shortcuts->hints.items[i].settles == operand ||
            shortcuts->hints.items[i].type == VALUE_SUBSTRING)
            return true;
    return false;
}

static void read_words(const Survey *survey, const Steps *steps, const Selection *from,
                       Text language) {
    const WordSplitter *splitter = splitter_of_words(survey->run->task, language);
    if (splitter)
        demand_of_test(survey->reader, steps, from, VALUE_WORDS, splitter_language(splitter));
}

static void read_hints(Survey *survey, const Hints *hints, const Selection *from) {
    for (size_t i = 0; i < hints->count; i++) {
        const Hint *hint = &hints->items[i];
        ValueTestType type;
        for (size_t j = 0; j < hint->choices.count; j++)
            read_hints(survey, &hint->choices.items[j], from);
        if (!hint->other)
            continue;
        ItemType other = hint->other_type && hint->other_type->kind == TEST_ATOMIC
                             ? hint->other_type->atomic
                             : read_term(survey, hint->other).type;
        ColumnPlan plan;
        if (hint->key_type && hints_column_for(hint, from, &plan))
            demand_of_key(survey->reader, &plan, from);
        else if (hint->type == VALUE_WORDS)
            read_words(survey, &hint->steps, from, hint->language);
        else if (!hint->key_type &&
                 hints_test_type(survey->run, hint, hints_tested(hint, from), other, &type))
            demand_of_test(survey->reader, &hint->steps, from, type, "");
        if (hint->type == VALUE_SUFFIX && !hint->key_type)
            demand_of_column(survey->reader, hint->steps.items, hint->steps.count, from);
    }
}

static Known read_filter(Survey *survey, const Term *filter) {
    Known items = read_term(survey, term_operand(filter, 0));
    for (size_t i = 1; i < filter->operands.count; i++) {
        assume(survey, filter->variables.items[i - 1], some_of(items));
        if (i >= filter->operands.count - filter->advisory)
            continue;
        read_term(survey, term_operand(filter, i));
        if (filter->detail == COUNT_NEVER && !is_settled_by_hint(filter->shortcuts, i))
            read_columns(survey, term_operand(filter, i),
                         level_bit(filter->variables.items[i - 1]->level));
    }
    const Join *join = filter->shortcuts ? &filter->shortcuts->join : NULL;
    if (join && join->table.keeper)
        read_columns(survey, join->key, level_bit(join->variable->level));
    if (filter->shortcuts)
        read_hints(survey, &filter->shortcuts->hints, &items.nodes);
    return some_of(items);
}

/* An inline function's parameters are unknown, but not what it captures. */
static Known read_call(Survey *survey, const Term *call) {
    const Routine *routine = call->routine;
    const Variables *given =
        call->kind == TERM_FUNCTION ? &routine->captured : &routine->parameters;
    for (size_t i = 0; i < call->operands.count; i++)
        assume(survey, given->items[i], read_term(survey, term_operand(call, i)));
    if (map_get(&survey->active, (uintptr_t)routine))
        return UNKNOWN;
    if (++survey->calls > MOST_CALLS) {
        survey->reader->demand->is_cut = true;
        return UNKNOWN;
    }
    *map_at(&survey->active, (uintptr_t)routine) = true;
    Known result = read_term(survey, routine->body);
    *map_at(&survey->active, (uintptr_t)routine) = false;
    return result;
}

static Known read_builtin(Survey *survey, const Term *call, Known first) {
    const SequenceType *result = call->function->signature.result;
    if (builtin_is_called(call, "doc") || builtin_is_called(call, "collection") ||
        builtin_is_called(call, "root"))
        return DOCUMENTS;
    if (builtin_is_our(call, "search") &&
        (call->operands.count == 2 || term_is_literal(term_last(call), XS_STRING)))
        read_words(survey, &(Steps){0}, &first.nodes,
                   call->operands.count == 2 ? TEXT("") : item_text(term_last(call)->literal.one));
    if (builtin_is_our(call, "path") && term_is_literal(term_last(call), XS_STRING)) {
        Run run = *survey->run;
        run.arena = survey->reader->arena; /* the demand keeps the automaton */
        demand_of_expression(survey->reader,
                             trodden_regular_path(&run, item_text(term_last(call)->literal.one)),
                             &first.nodes);
    }
    if (result->kind == TEST_ITEM)
        return some_of(first);
    if (result->kind != TEST_ATOMIC)
        return (Known){.type = XS_UNTYPED_ATOMIC};
    bool passes_on = builtin_is_called(call, "data") || builtin_is_called(call, "distinct-values");
    return (Known){.type = passes_on                       ? first.type
                           : result->atomic >= XS_NOTATION ? XS_DOUBLE
                                                           : result->atomic};
}

static bool is_aggregate(const Term *term) {
    return leaves_is_total(term) || builtin_is_called(term, "distinct-values");
}

/* The values that an aggregate other than count() reads; see totals_stream. */
static void read_aggregated(Survey *survey, const Term *source, const Known *values) {
    const Term *rows = source->kind == TERM_STORED_PATH ? term_operand(source, 0) : NULL;
    Leaf leaf;
    if (source->kind == TERM_FLWOR) {
        read_columns(survey, term_last(source), ~(level_bit(source->level) - 1));
    } else if (source->kind == TERM_PATH || source->kind == TERM_MAP_EACH) {
        read_columns(survey, term_last(source), level_bit(source->variable->level));
    } else if (rows &&
               (rows->kind == TERM_FILTER ||
                (leaf_of(source, 0, &leaf) && !leaf.variable->is_global &&
                 !leaf.variable->is_single)) &&
               plan_column_for(NO_LABEL, source->path->steps.items, source->path->steps.count,
                               &(ColumnPlan){0})) {
        demand_of_column(survey->reader, source->path->steps.items, source->path->steps.count,
                         &survey->last_start);
    } else if (!rows || rows->kind != TERM_VARIABLE || !rows->variable->is_single) {
        demand_of_column(survey->reader, NULL, 0, &values->nodes);
    }
}

static bool groups_or_sorts(const Term *term) {
    for (size_t i = 0; term->kind == TERM_FLWOR && i < term->operands.count; i++)
        if (term_operand(term, i)->kind == CLAUSE_GROUP ||
            term_operand(term, i)->kind == CLAUSE_ORDER)
            return true;
    return false;
}

/* The keys of a FLWOR's first `group by` or `order by`, and the values that its groups total. */
static void read_keys(Survey *survey, const Term *flwor) {
    Levels levels = ~(level_bit(flwor->level) - 1);
    const Term *clause = term_operand(flwor, 0);
    for (size_t i = 1; clause->kind != CLAUSE_GROUP && clause->kind != CLAUSE_ORDER; i++)
        clause = term_operand(flwor, i);
    for (size_t i = 0; i < (clause->kind == CLAUSE_ORDER ? 1 : clause->operands.count); i++) {
        const Term *part = term_operand(clause, i);
        if (part->kind == TERM_KEY ||
            (part->variable->totals.count && term_operand(part, 0)->kind == TERM_VARIABLE &&
             term_operand(part, 0)->variable->value))
            read_columns(survey, term_operand(part, 0), levels);
    }
}

/* For a term whose operands are all read in turn. */
static Known read_operands(Survey *survey, const Term *term) {
    Known first = UNKNOWN;
    Known last = UNKNOWN;
    bool computed = survey->reader->computes;
    survey->reader->computes |= is_aggregate(term) || groups_or_sorts(term);
    for (size_t i = 0; i < term->operands.count; i++) {
        last = read_term(survey, term_operand(term, i));
        first = i ? first : last;
        if (!i && term->kind != TERM_BUILTIN)
            assume(survey, term->variable, term->kind == CLAUSE_LET ? first : some_of(first));
    }
    survey->reader->computes = computed;
    if (is_aggregate(term) && !builtin_is_called(term, "count"))
        read_aggregated(survey, term_operand(term, 0), &first);
    if (groups_or_sorts(term))
        read_keys(survey, term);
    if (term->kind == TERM_BUILTIN)
        return read_builtin(survey, term, first);
    if (term->kind == TERM_CAST)
        return (Known){.type = term->type->atomic};
    if (term->kind == TERM_ARITHMETIC || term_is_numeric(term))
        return (Known){.type = XS_DOUBLE};
    bool gives_last = term->kind == TERM_FLWOR || term->kind == TERM_PATH ||
                      term->kind == TERM_MAP_EACH || term->kind == TERM_TREAT;
    return gives_last ? some_of(last) : (Known){.type = last.type};
}

static Known read_term(Survey *survey, const Term *term) {
    run_step(survey->run);
    Known known;
    switch (term->kind) {
    case TERM_LITERAL:
        return term->literal.count ? (Known){.type = sequence_at(&term->literal, 0).type} : UNKNOWN;
    case TERM_VARIABLE:
        return read_variable(survey, term->variable);
    case TERM_ROOT:
        return DOCUMENTS;
    case TERM_MEMO: /* it may stand in many places */
        if (!map_get(&survey->variables, (uintptr_t)term))
            assume(survey, term, read_term(survey, term_operand(term, 0)));
        const Known *assumed =
            (const Known *)(uintptr_t)map_get(&survey->variables, (uintptr_t)term);
        assert(assumed);
        return *assumed;
    case TERM_STORED_PATH:
        known = read_term(survey, term_operand(term, 0));
        survey->last_start = known.nodes;
        return (Known){demand_of_steps(survey->reader, &term->path->steps, &known.nodes),
                       XS_UNTYPED_ATOMIC};
    case TERM_FILTER:
        return read_filter(survey, term);
    case TERM_ROUTINE:
    case TERM_FUNCTION:
        return read_call(survey, term);
    default:
        return read_operands(survey, term);
    }
}

void demand_of_program(Run *run, const DemandReader *reader, const Selection *start,
                       const Routines *columns) {
    DemandReader own = *reader;
    Survey survey = {run, &own, map_in(run->arena), map_in(run->arena), .calls = 0};
    assume(&survey, run->program->focus, (Known){*start, XS_UNTYPED_ATOMIC});
    Known items = read_term(&survey, run->program->body->body);
    for (size_t i = 0; i < columns->count; i++) {
        assume(&survey, columns->items[i]->parameters.items[0], some_of(items));
        read_term(&survey, columns->items[i]->body);
    }
}
