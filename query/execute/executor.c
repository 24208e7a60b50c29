#include "query/execute/executor.h"

#include "index/scan/scan.h"

#include <assert.h>
#include <math.h>

/* More than anyone reads, and it keeps the explanation of a generated query small. */
enum { MOST_PLAN_STEPS = 100 };

Executor *executor_create(Task *task, const Graph *graph, const IndexSet *indexes) {
    Arena *lasting = &task->arena;
    Executor *executor = ARENA_ARRAY(lasting, Executor, 1);
    *executor = (Executor){.walk = {.graph = graph, .arena = task_new_arena(task)},
                           .lasting = lasting,
                           .text = text_reader_create(task, graph),
                           .numbered = map_in(lasting),
                           .memos = map_in(lasting),
                           .axis_caches = map_in(lasting),
                           .namespace_ids = map_in(lasting),
                           .regexes = map_in(lasting)};
    executor->planner =
        (Planner){.walk = &executor->walk, .text = executor->text, .indexes = indexes};
    return executor;
}

/* Marks the access path as used. Returns whether `explain` wants a line for this use. */
static bool note_use(Executor *executor, const AccessPath *path) {

    for (size_t i = 0; access_paths[i]; i++)
        executor->used |= (uint32_t)(access_paths[i] == path) << i;
    return executor->explains && !executor->planner.loops && executor->plan.count < MOST_PLAN_STEPS;
}

static Text describe(const Executor *executor, const Question *question) {
    if (!question->pattern)
        return TEXT("the regular path");
    Text path =
        pattern_display(executor->lasting, question->pattern, &executor->walk.graph->labels);
    if (!question->value)
        return path;
    return text_format(executor->lasting, "%s of %.*s%s", value_test_names[question->value->type],
                       TEXT_ARGUMENTS(path), question->on_text ? "/text()" : "");
}

NodeParts executor_accept(Executor *executor, const Offer *offer) {
    assert(offer->index);
    const Index *index = offer->index;
    NodeParts parts =
        index->path->answer(index->state, &executor->walk, &offer->question, &offer->estimate);
    atomic_fetch_add_explicit(&index->name->uses, 1, memory_order_relaxed);
    if (note_use(executor, index->path))
        VECTOR_PUSH(executor->lasting, &executor->plan,
                    (PlanStep){index->path->name, describe(executor, &offer->question),
                               node_parts_count(&parts)});
    return parts;
}

static Text describe_step(const Executor *executor, Axis axis, const LabelTest *test) {
    Text name = label_test_display(executor->lasting, &executor->walk.graph->labels, test);
    return axis == AXIS_ATTRIBUTE
               ? name
               : text_format(executor->lasting, "%s%s%.*s", axis_names[axis],
                             axis == AXIS_REFERENCE ? "" : "::", TEXT_ARGUMENTS(name));
}

NodeSet executor_walk(Executor *executor, NodeSet from, Axis axis, const LabelTest *test) {
    NodeSet nodes = axis_step(&executor->walk, from, axis, test);
    if (note_use(executor, &scan_path))
        VECTOR_PUSH(executor->lasting, &executor->plan,
                    (PlanStep){scan_path.name, describe_step(executor, axis, test), nodes.count});
    return nodes;
}

void executor_note_index(Executor *executor, const Index *index, size_t nodes) {
    atomic_fetch_add_explicit(&index->name->uses, 1, memory_order_relaxed);
    if (note_use(executor, index->path))
        VECTOR_PUSH(executor->lasting, &executor->plan,
                    (PlanStep){index->path->name, index->name->target, nodes});
}

void executor_note_operator(Executor *executor, const char *what, size_t items) {
    bool is_listed = !executor->explains || executor->plan.count >= MOST_PLAN_STEPS;
    for (size_t i = 0; i < executor->plan.count; i++)
        is_listed |= executor->plan.items[i].piece.bytes == what;
    if (!is_listed)
        VECTOR_PUSH(executor->lasting, &executor->plan,
                    (PlanStep){scan_path.name, text_of(what), items});
}

void executor_note_scan(Executor *executor, const char *what, size_t nodes) {
    if (note_use(executor, &scan_path))
        VECTOR_PUSH(executor->lasting, &executor->plan,
                    (PlanStep){scan_path.name, text_of(what), nodes});
}

PRINTF_LIKE(3, 0)
static void add_warning(Executor *executor, bool is_lack, const char *format, va_list arguments) {
    /* More would bury the first, which is usually the cause of the rest. */
    enum { MOST_WARNINGS = 8 };
    Error sentence;
    error_set_list(&sentence, ERROR_NONE, format, arguments);
    Text warning = text_replace_invalid(sentence.message);
    for (size_t i = 0; i < executor->warnings.count; i++)
        if (text_equal(executor->warnings.items[i], warning))
            return;
    if (executor->warnings.count == MOST_WARNINGS)
        return;
    executor->lacks |= (uint32_t)is_lack << executor->warnings.count;
    VECTOR_PUSH(executor->lasting, &executor->warnings, text_copy(executor->lasting, warning));
    if (executor->warns)
        executor->warns(executor->warns_context, warning);
}

void executor_warn(Executor *executor, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_warning(executor, false, format, arguments);
    va_end(arguments);
}

void executor_warn_of_lack(Executor *executor, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_warning(executor, true, format, arguments);
    va_end(arguments);
}

const WordQuery *executor_words(Executor *executor, Text query, Text language) {
    Text code = text_next_field(&language, '-');
    size_t at = 0;
    while (at < executor->splitters.count &&
           !text_is_any_case(code, splitter_language(executor->splitters.items[at])))
        at++;
    if (at == executor->splitters.count) {
        WordSplitter *splitter = splitter_of_words(executor->lasting->task, code);
        if (!splitter)
            return NULL;
        VECTOR_PUSH(executor->lasting, &executor->splitters, splitter);
    }
    WordQuery parsed = word_query_parse(executor->walk.arena, executor->splitters.items[at], query);
    return arena_copy(executor->walk.arena, &parsed, 1, sizeof parsed);
}
