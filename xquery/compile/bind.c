#include "xquery/compile/bind.h"

void bind_operands(const Environment *environment, Term *term, size_t first) {
    for (size_t i = first; i < term->operands.count; i++)
        bind_term(environment, term->operands.items[i]);
}

static void bind_variable(const Environment *environment, Term *term) {
    Variable *variable = environment->focus;
    if (term->name.local.length) {
        resolve_name(environment_place(environment, term->at), &term->name, TEXT(""));
        variable = environment_find(environment, &term->name, term->at);
    }
    *term = *environment_read(environment, variable, term->at);
}

/* Whether it is a step with predicates, such as `a[1]`, and not `(a)[1]`. */
static bool is_filtered_step(const Term *term) {
    while (term->kind == TERM_FILTER)
        term = term_operand(term, 0);
    return term->kind == TERM_STEP;
}

/* Its second operand has the items of its first as the focus. */
static void bind_with_focus(const Environment *environment, Term *term) {
    Arena *arena = environment->run->arena;
    if (term->kind == TERM_FILTER && environment->focus && environment->focus->is_global &&
        is_filtered_step(term)) {
        /* The focus at the top has many nodes, and positions count from each of them. */
        Term *step = arena_copy(arena, term, 1, sizeof *term);
        *term =
            *term_of(arena, TERM_PATH, term->at, term_new(arena, TERM_VARIABLE, term->at), step);
        term->level = environment->level;
    }
    bind_term(environment, term_operand(term, 0));
    Environment inner = *environment;
    term->variable = environment_new_focus(&inner);
    if (term->kind == TERM_FILTER)
        VECTOR_PUSH(arena, &term->variables, term->variable);
    bind_term(&inner, term_operand(term, 1));
}

static void bind_branch(const Environment *environment, Term *branch) {
    static const char *const CAUGHT[] = {"code",        "description",   "value",     "module",
                                         "line-number", "column-number", "additional"};
    Run *run = environment->run;
    Environment inner = *environment;
    resolve_type(run, inner.scope, branch->type);
    environment_declare(&inner, branch->variable);
    for (size_t i = 0; branch->kind == TERM_CATCH && i < COUNT_OF(CAUGHT); i++) {
        Variable *variable = ARENA_NEW(run->arena, Variable);
        variable->name = (QName){TEXT(ERR_NAMESPACE), TEXT("err"), text_of(CAUGHT[i])};
        environment_declare(&inner, variable);
        VECTOR_PUSH(run->arena, &branch->variables, variable);
    }
    bind_operands(&inner, branch, 0);
}

static void check_attributes(Run *run, const Term *element) {
    for (size_t i = 0; i < element->operands.count; i++) {
        const Term *attribute = term_operand(element, i);
        if (!attribute->is_direct || attribute->detail != NODE_ATTRIBUTE)
            return;
        run->at = attribute->at;
        task_tick(run->task, i);
        for (size_t j = 0; j < i; j++)
            if (qname_equal(&attribute->name, &term_operand(element, j)->name))
                run_fail(run, "XQST0040", "the element has the attribute %.*s twice",
                         TEXT_BRIEF(attribute->name.local));
    }
}

static void bind_constructor(const Environment *environment, Term *term) {
    Run *run = environment->run;
    Environment inner = *environment;
    for (const Binding *own = term->declared; own; own = own->next) {
        inner.scope = binding_add(run->arena, inner.scope, own->prefix, own->uri);
        if (!text_is(own->prefix, "xml"))
            inner.declared = binding_add(run->arena, inner.declared, own->prefix, own->uri);
    }
    term->scope = inner.scope;
    term->declared = inner.declared;
    if (term->name.local.length)
        resolve_name(environment_place(&inner, term->at), &term->name,
                     term->detail == NODE_ELEMENT ? resolve_default_namespace(inner.scope)
                                                  : TEXT(""));
    bind_operands(&inner, term, 0);
    check_attributes(run, term);
    environment->routine->constructs = true;
}

static Environment environment_of(Run *run, Routine *routine) {
    return (Environment){.run = run, .routine = routine, .level = 1, .scope = run->program->scope};
}

/* Declares the parameters. A call needs no more of a function than this. */
static void bind_signature(Environment *environment) {
    Run *run = environment->run;
    Routine *routine = environment->routine;
    size_t arity = routine->parameters.count;
    const SequenceType **types = ARENA_ARRAY(run->arena, const SequenceType *, arity);
    for (size_t i = 0; i < arity; i++) {
        environment->level = 0;
        environment_declare(environment, routine->parameters.items[i]);
        types[i] = routine->parameters.items[i]->type;
    }
    environment->level = 1;
    environment_check_distinct(run, environment->visible, NULL, "XQST0039");
    resolve_type(run, environment->scope, routine->result);
    routine->signature = (Prototype){arity, types, routine->result};
}

static void bind_inline_function(const Environment *environment, Term *term) {
    Environment inner = environment_of(environment->run, term->routine);
    inner.scope = environment->scope;
    inner.declared = environment->declared;
    inner.function = term;
    inner.enclosing = environment;
    bind_signature(&inner);
    bind_term(&inner, term->routine->body);
}

void bind_term(const Environment *environment, Term *term) {
    Run *run = environment->run;
    run->at = term->at;
    run_step(run);
    term->level = environment->level;
    term->scope = environment->scope;
    switch (term->kind) {
    case TERM_VARIABLE:
        bind_variable(environment, term);
        break;
    case TERM_PATH:
    case TERM_MAP_EACH:
    case TERM_FILTER:
        bind_with_focus(environment, term);
        break;
    case TERM_CASE:
    case TERM_CATCH:
        bind_branch(environment, term);
        break;
    case TERM_CONSTRUCT:
        bind_constructor(environment, term);
        break;
    case TERM_FLWOR:
        bind_flwor(environment, term);
        break;
    case TERM_CALL:
        bind_call(environment, term);
        break;
    case TERM_FUNCTION_NAME:
        bind_function_name(environment, term);
        break;
    case TERM_FUNCTION:
        bind_inline_function(environment, term);
        break;
    case TERM_CAST:
    case TERM_CASTABLE:
        bind_operands(environment, term, 0);
        resolve_cast_type(run, environment->scope, term->type);
        break;
    default:
        if (term->name.local.length) /* a pragma's */
            resolve_name(environment_place(environment, term->at), &term->name, TEXT(""));
        bind_operands(environment, term, 0);
        resolve_type(run, environment->scope, term->type);
        if (term->kind == TERM_STEP)
            term->path = resolve_step(run, (Axis)term->detail, term->type);
        environment->routine->constructs |= term->kind == TERM_DYNAMIC_CALL;
    }
}

static void declare_globals(Run *run) {
    Program *program = run->program;
    for (size_t i = 0; i < program->globals.count; i++) {
        Variable *variable = program->globals.items[i];
        variable->slot = (uint32_t)i;
        resolve_name((NamePlace){run, program->scope, variable->at}, &variable->name, TEXT(""));
        task_tick(run->task, i);
        for (size_t j = 0; j < i; j++)
            if (qname_equal(&variable->name, &program->globals.items[j]->name))
                run_fail(run, "XQST0049", "the variable $%.*s is declared twice",
                         TEXT_BRIEF(variable->name.local));
        resolve_type(run, program->scope, variable->type);
    }
}

static void name_functions(Run *run) {
    Program *program = run->program;
    for (size_t i = 0; i < program->functions.count; i++) {
        Routine *function = program->functions.items[i];
        QName *name = &function->name;
        resolve_name((NamePlace){run, program->scope, function->at}, name,
                     program->function_namespace);
        if (!name->uri.length || program_reserves_namespace(name->uri))
            run_fail(run, name->uri.length ? "XQST0045" : "XQST0060",
                     "a function needs a namespace of its own; name it local:%.*s",
                     TEXT_BRIEF(name->local));
        if (bind_find_function(run, name, function->parameters.count) != function)
            run_fail(run, "XQST0034", "the function %.*s is declared twice",
                     TEXT_BRIEF(name->local));
    }
}

static void name_options_and_formats(Run *run) {
    Program *program = run->program;
    for (size_t i = 0; i < program->options.count; i++) {
        Option *option = &program->options.items[i];
        resolve_name((NamePlace){run, program->scope, option->at}, &option->name,
                     TEXT(XQUERY_NAMESPACE));
    }
    DecimalFormat *formats = program->decimal_formats.items;
    for (size_t i = 0; i < program->decimal_formats.count; i++) {
        resolve_name((NamePlace){run, program->scope, formats[i].at}, &formats[i].name, TEXT(""));
        task_tick(run->task, i);
        for (size_t j = 0; j < i; j++)
            if (qname_equal(&formats[i].name, &formats[j].name))
                run_fail(run, "XQST0111", "this decimal format is declared twice");
    }
}

/* A function that calls one that constructs nodes does so too. */
static void spread_constructing(Run *run, const Routine *routine) {
    run_step(run);
    for (size_t i = 0; routine->constructs && i < routine->callers.count; i++) {
        Routine *caller = routine->callers.items[i];
        if (caller->constructs)
            continue;
        caller->constructs = true;
        spread_constructing(run, caller);
    }
}

static void bind_at_top(Run *run, Routine *routine) {
    if (!routine)
        return;
    Environment environment = environment_of(run, routine);
    environment.focus = run->program->focus;
    bind_term(&environment, routine->body);
}

void bind_program(Run *run) {
    Program *program = run->program;
    size_t count = program->functions.count;
    name_options_and_formats(run);
    declare_globals(run);
    name_functions(run);
    Environment *functions = ARENA_ARRAY(run->arena, Environment, count);
    for (size_t i = 0; i < count; i++) {
        functions[i] = environment_of(run, program->functions.items[i]);
        bind_signature(&functions[i]);
    }
    for (size_t i = 0; i < count; i++)
        bind_term(&functions[i], functions[i].routine->body);
    for (size_t i = 0; i < program->globals.count; i++)
        bind_at_top(run, program->globals.items[i]->initial);
    bind_at_top(run, program->body);
    for (size_t i = 0; i < count; i++)
        spread_constructing(run, program->functions.items[i]);
}

void bind_column(Run *run, Routine *column) {
    Environment environment = environment_of(run, column);
    environment.level = 0;
    VECTOR_PUSH(run->arena, &column->parameters, environment_new_focus(&environment));
    bind_term(&environment, column->body);
}
