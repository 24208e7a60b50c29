#include "scatter/coordinator.h"

Coordinator coordinator_begin(const Shards *shards, Task *task, QueryCall *call) {
    return (Coordinator){.shards = shards,
                         .task = task,
                         .call = call,
                         .model = {.query = call->as_json,
                                   .now = clock_wall(),
                                   .for_command_line = task->for_command_line},
                         .has_query = ARENA_ZEROED(&task->arena, bool, shards->count)};
}

/* Two warnings that mean the same may quote different values, but agree up to those. */
static bool has_warning_like(const ShardSummary *summary, Text warning) {
    Text start = text_next_field(&warning, '"');
    for (size_t i = 0; i < summary->warnings.count; i++)
        if (text_starts_with(summary->warnings.items[i].text, start))
            return true;
    return false;
}

/* That something is lacking must hold on every shard that has documents. Of other warnings, the
 * shard with the earliest document speaks for those that say the like, as its samples come first.
 */
static bool is_shown(Errand *const *errands, size_t count, const Errand *own,
                     ShardWarning warning) {
    for (size_t i = 0; i < count; i++) {
        const ShardSummary *other = &errands[i]->summary;
        bool agrees = has_warning_like(other, warning.text);
        if (other->first_version &&
            (agrees ? other->first_version < own->summary.first_version : warning.is_lack))
            return false;
    }
    return true;
}

static void add_plan_step(Coordinator *coordinator, PlanStep step) {
    for (size_t i = 0; i < coordinator->plan.count; i++) {
        PlanStep *known = &coordinator->plan.items[i];
        if (known->access != step.access || !text_equal(known->piece, step.piece))
            continue;
        known->nodes += step.nodes;
        return;
    }
    step.piece = text_copy(&coordinator->task->arena, step.piece);
    VECTOR_PUSH(&coordinator->task->arena, &coordinator->plan, step);
}

static void take_notes(Coordinator *coordinator, Errand *const *errands, size_t count,
                       const Errand *errand) {
    Arena *arena = &coordinator->task->arena;
    const ShardSummary *summary = &errand->summary;
    for (size_t i = 0; i < summary->warnings.count && !errand->request.skip; i++)
        if (is_shown(errands, count, errand, summary->warnings.items[i]))
            VECTOR_PUSH(arena, &coordinator->warnings,
                        text_copy(arena, summary->warnings.items[i].text));
    for (size_t i = 0; i < COUNT_OF(summary->doubts_names); i++)
        coordinator->doubts_names[i] |= summary->doubts_names[i];
    coordinator->steps_into_trees |= summary->steps_into_trees;
    coordinator->used |= summary->used;
    coordinator->visited += summary->visited;
    coordinator->validated += summary->validated;
    for (size_t i = 0; i < summary->plan.count && !errand->request.skip; i++)
        add_plan_step(coordinator, summary->plan.items[i]);
}

static Text write_request(Coordinator *coordinator, Errand *errand) {
    ShardRequest request = errand->request;
    const ShardRequest *model = &coordinator->model;
    if (request.job < JOB_NAMED) {
        request.query = model->query;
        request.borrowed = model->borrowed;
        request.is_first = !coordinator->has_query[errand->shard];
        coordinator->has_query[errand->shard] = true;
    }
    request.now = model->now;
    request.for_command_line = model->for_command_line;
    request.time_left = MAX(coordinator->task->deadline - clock_steady(), 1);
    return messages_write_request(errand->arena, &request);
}

void coordinator_ask(Coordinator *coordinator, Errand *const *errands, size_t count) {
    Task *task = coordinator->task;
    const Shards *shards = coordinator->shards;
    ShardCall *calls = ARENA_ARRAY(&task->arena, ShardCall, count);
    for (size_t i = 0; i < count; i++)
        calls[i] = (ShardCall){errands[i]->shard, write_request(coordinator, errands[i]),
                               .arena = errands[i]->arena};
    coordinator->rounds++;
    shards->ask(shards->context, task, calls, count, text_hash(coordinator->call->shape));
    for (size_t i = 0; i < count; i++)
        errands[i]->summary =
            messages_read_reply(errands[i]->arena, calls[i].reply, &errands[i]->rows);
    bool has_documents = false;
    for (size_t i = 0; i < count; i++) {
        take_notes(coordinator, errands, count, errands[i]);
        has_documents |= errands[i]->summary.first_version > 0;
    }
    /* An empty shard does not run the query, so an empty collection is left to the coordinator. */
    if (!has_documents && errands[0]->request.job <= JOB_PART)
        messages_fail_as_not_local(task);
}

void coordinator_report(Coordinator *coordinator, Executor *executor) {
    for (size_t i = 0; i < coordinator->warnings.count; i++)
        executor_warn(executor, "%s", coordinator->warnings.items[i].bytes);
    for (size_t i = 0; i < coordinator->plan.count; i++)
        VECTOR_PUSH(executor->lasting, &executor->plan, coordinator->plan.items[i]);
    executor->used |= coordinator->used;
    executor->walk.visited += coordinator->visited;
    executor->walk.validated += coordinator->validated;
    coordinator->warnings.count = coordinator->plan.count = 0;
    coordinator->visited = coordinator->validated = 0;
}

void coordinator_report_row(const Row *row, Executor *executor) {
    for (Decoder in = {executor->lasting->task, row->warnings}; in.rest.length;) {
        Text warning = decode_text(&in);
        executor_warn(executor, "%.*s", TEXT_ARGUMENTS(warning));
    }
}
