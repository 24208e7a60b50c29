#include "xquery/compile/environment.h"

#include <cjson/cJSON.h>

void environment_declare(Environment *environment, Variable *variable) {
    Run *run = environment->run;
    if (!variable)
        return;
    resolve_name(environment_place(environment, variable->at), &variable->name, TEXT(""));
    resolve_type(run, environment->scope, variable->type);
    variable->slot = environment->routine->frame_size++;
    variable->level = environment->level++;
    Visible visible = {variable, environment->visible};
    if (variable->name.local.length)
        environment->visible = arena_copy(run->arena, &visible, 1, sizeof visible);
}

Variable *environment_new_focus(Environment *environment) {
    environment->focus = ARENA_NEW(environment->run->arena, Variable);
    environment->focus->is_single = true;
    environment_declare(environment, environment->focus);
    return environment->focus;
}

void environment_check_distinct(Run *run, const Visible *innermost, const Visible *outermost,
                                const char *code) {
    for (const Visible *one = innermost; one != outermost; one = one->outer) {
        run->at = one->variable->at;
        for (const Visible *other = one->outer; other != outermost; other = other->outer) {
            task_tick(run->task, 1);
            if (qname_equal(&one->variable->name, &other->variable->name))
                run_fail(run, code, "two variables here are named $%.*s; rename one",
                         TEXT_BRIEF(one->variable->name.local));
        }
    }
}

Term *environment_read(const Environment *environment, Variable *variable, size_t at) {
    Term *term = term_new(environment->run->arena, variable ? TERM_VARIABLE : TERM_NO_FOCUS, at);
    term->variable = variable;
    term->level = environment->level;
    if (variable)
        variable->uses++;
    return term;
}

static Variable *find_among(Run *run, const Variables *variables, const QName *name) {
    task_tick(run->task, variables->count);
    for (size_t i = 0; i < variables->count; i++)
        if (qname_equal(&variables->items[i]->name, name))
            return variables->items[i];
    return NULL;
}

static Variable *find_local(const Environment *environment, const QName *name, size_t at) {
    Run *run = environment->run;
    Routine *routine = environment->routine;
    for (const Visible *visible = environment->visible; visible; visible = visible->outer) {
        task_tick(run->task, 1);
        if (qname_equal(&visible->variable->name, name))
            return visible->variable;
    }
    Variable *copy = find_among(run, &routine->captured, name);
    Variable *outer =
        !copy && environment->enclosing ? find_local(environment->enclosing, name, at) : NULL;
    if (!outer)
        return copy;
    copy = ARENA_NEW(run->arena, Variable);
    *copy = (Variable){.name = *name, .at = at, .slot = routine->frame_size++};
    VECTOR_PUSH(run->arena, &routine->captured, copy);
    term_add(run->arena, environment->function,
             environment_read(environment->enclosing, outer, at));
    return copy;
}

const cJSON *environment_given_value(const Run *run, const QName *name) {
    Text spelled = qname_text(run->arena, name);
    const cJSON *given;
    cJSON_ArrayForEach (given, run->program->names->variables) {
        task_tick(run->task, 1);
        if (text_is(spelled, given->string))
            return given;
    }
    return NULL;
}

void environment_add_global(Run *run, Variable *variable) {
    variable->is_global = true;
    variable->slot = (uint32_t)run->program->globals.count;
    VECTOR_PUSH(run->arena, &run->program->globals, variable);
}

Variable *environment_find(const Environment *environment, const QName *name, size_t at) {
    Run *run = environment->run;
    Variable *variable = find_local(environment, name, at);
    if (!variable)
        variable = find_among(run, &run->program->globals, name);
    if (variable && variable->initial != environment->routine)
        return variable;
    run->at = at;
    if (variable || !environment_given_value(run, name))
        run_fail(run, "XPST0008", "there is no variable $%.*s here; bind it with let, or %s",
                 TEXT_BRIEF(qname_text(run->arena, name)),
                 task_hint(run->task, "in the request's variables", "with --var or --number"));
    variable = ARENA_NEW(run->arena, Variable);
    *variable = (Variable){.name = *name, .at = at, .is_external = true};
    environment_add_global(run, variable);
    return variable;
}
