/* Binds the clauses of a FLWOR expression. */
#include "xquery/compile/bind.h"

static void declare_all(Environment *environment, const Variables *variables, size_t from,
                        size_t to) {
    for (size_t i = from; i < MIN(to, variables->count); i++)
        environment_declare(environment, variables->items[i]);
}

static void bind_window(Environment *environment, Term *clause) {
    const Visible *before = environment->visible;
    bind_term(environment, term_operand(clause, 0));
    for (size_t edge = 0; edge + 1 < clause->operands.count; edge++) {
        declare_all(environment, &clause->variables, edge * WINDOW_VARIABLES,
                    (edge + 1) * WINDOW_VARIABLES);
        bind_term(environment, term_operand(clause, edge + 1));
    }
    environment_declare(environment, clause->variable);
    environment_check_distinct(environment->run, environment->visible, before, "XQST0103");
}

/* The variables of the FLWOR's tuples that no other hides. `outside` is what came before it. */
static Variables tuple_variables(const Environment *environment, const Visible *outside) {
    Variables variables = {0};
    for (const Visible *one = environment->visible; one != outside; one = one->outer)
        if (environment_find(environment, &one->variable->name, 0) == one->variable)
            VECTOR_PUSH(environment->run->arena, &variables, one->variable);
    return variables;
}

/* Each variable of the tuples is followed by a new one of its name, for the key or the members. */
static void bind_group(Environment *environment, Term *clause, const Visible *outside) {
    Run *run = environment->run;
    Variables others = tuple_variables(environment, outside);
    for (size_t i = 0; i < clause->operands.count; i++) {
        Term *key = term_operand(clause, i);
        bind_term(environment, key);
        const Variable *variable = term_operand(key, 0)->variable;
        const Visible *found = environment->visible;
        while (found != outside && found->variable != variable)
            found = found->outer;
        if (found == outside)
            run_fail(run, "XQST0094", "only a variable of this for or let can be grouped by");
        for (size_t j = 0; j < others.count; j++)
            others.items[j] = others.items[j] == variable ? NULL : others.items[j];
        task_tick(run->task, others.count);
    }
    for (size_t i = 0; i < others.count; i++) {
        if (!others.items[i])
            continue;
        Term *value = environment_read(environment, others.items[i], clause->at);
        term_add(run->arena, clause, term_of(run->arena, TERM_MEMBERS, clause->at, value, NULL));
        term_last(clause)->level = environment->level;
    }
    environment->visible = outside;
    for (size_t i = 0; i < clause->operands.count; i++) {
        Term *part = term_operand(clause, i);
        part->variable = ARENA_NEW(run->arena, Variable);
        part->variable->name = term_operand(part, 0)->variable->name;
        part->variable->is_members = part->kind == TERM_MEMBERS;
        environment_declare(environment, part->variable);
    }
}

static void drop_unused_members(Term *group) {
    size_t kept = 0;
    for (size_t i = 0; i < group->operands.count; i++) {
        Term *part = term_operand(group, i);
        if (part->kind == TERM_MEMBERS && !part->variable->uses)
            term_operand(part, 0)->variable->uses--;
        else
            group->operands.items[kept++] = part;
    }
    group->operands.count = kept;
}

static void bind_clause(Environment *environment, Term *clause, const Visible *outside) {
    const Visible *before = environment->visible;
    bind_operands(environment, clause, 0);
    if (clause->kind == CLAUSE_ORDER) {
        clause->variables = tuple_variables(environment, outside);
        return;
    }
    environment_declare(environment, clause->variable);
    declare_all(environment, &clause->variables, 0, 1);
    environment_check_distinct(environment->run, environment->visible, before, "XQST0089");
    if (clause->kind == CLAUSE_LET)
        clause->variable->value = term_operand(clause, 0);
    else if (clause->kind == CLAUSE_FOR)
        clause->variable->is_single = !clause->detail;
}

void bind_flwor(const Environment *environment, Term *flwor) {
    Environment inner = *environment;
    for (size_t i = 0; i + 1 < flwor->operands.count; i++) {
        Term *clause = term_operand(flwor, i);
        clause->level = inner.level;
        if (clause->kind == CLAUSE_WINDOW)
            bind_window(&inner, clause);
        else if (clause->kind == CLAUSE_GROUP)
            bind_group(&inner, clause, environment->visible);
        else
            bind_clause(&inner, clause, environment->visible);
    }
    bind_term(&inner, term_last(flwor));
    for (size_t i = flwor->operands.count - 1; i > 0; i--)
        if (term_operand(flwor, i - 1)->kind == CLAUSE_GROUP)
            drop_unused_members(term_operand(flwor, i - 1));
}
