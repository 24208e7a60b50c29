#include "scatter/messages.h"

#include "index/access_path.h"
#include <endian.h>
#include <stdio.h>

Text messages_write_request(Arena *arena, const ShardRequest *request) {
    Buffer out = buffer_in(arena);
    const uint64_t numbers[] = {request->job,
                                request->number,
                                request->in_order,
                                request->skip,
                                request->most,
                                request->room,
                                request->counts,
                                (uint64_t)request->now,
                                (uint64_t)request->time_left,
                                request->for_command_line,
                                request->is_first};
    encode_numbers(&out, numbers, COUNT_OF(numbers));
    encode_text(&out, request->arguments);
    encode_text(&out, request->query);
    encode_text(&out, request->borrowed);
    return buffer_text(&out);
}

ShardRequest messages_read_request(Task *task, Text bytes) {
    Decoder in = {task, bytes};
    ShardRequest request = {.job = decode_below(&in, JOB_COUNT)};
    request.number = decode_number(&in);
    request.in_order = decode_number(&in);
    request.skip = decode_number(&in);
    request.most = decode_number(&in);
    request.room = decode_number(&in);
    request.counts = decode_number(&in);
    request.now = (Micros)(decode_number(&in) & INT64_MAX);
    request.time_left = (Micros)(decode_number(&in) & INT64_MAX);
    request.for_command_line = decode_number(&in);
    request.is_first = decode_number(&in);
    request.arguments = decode_text(&in);
    request.query = decode_text(&in);
    request.borrowed = decode_text(&in);
    return request;
}

void messages_write_row(Buffer *out, const Row *row) {
    encode_number(out, row->version);
    encode_number(out, row->count);
    encode_text(out, row->keys);
    encode_text(out, row->payload);
    encode_text(out, row->warnings);
}

Row messages_read_row(Decoder *in) {
    Row row = {.version = decode_number(in)};
    row.count = decode_number(in);
    row.keys = decode_text(in);
    row.payload = decode_text(in);
    row.warnings = decode_text(in);
    return row;
}

void messages_write_error(Buffer *out, const Error *error) {
    encode_numbers(out, (const uint64_t[]){error->code, error->line, error->column}, 3);
    encode_text(out, text_of(error->message));
    encode_text(out, text_of(error->name));
}

Error messages_read_error(Decoder *in) {
    Error error = {.code = decode_below(in, ERROR_SYSTEM + 1)};
    error.line = decode_number(in);
    error.column = decode_number(in);
    Text message = decode_text(in);
    Text name = decode_text(in);
    snprintf(error.message, sizeof error.message, "%.*s", TEXT_ARGUMENTS(message));
    snprintf(error.name, sizeof error.name, "%.*s", TEXT_ARGUMENTS(name));
    return error;
}

/* A reply ends in the length of its rows, so that they need not be copied to put it first. */
#define FAILED UINT64_MAX

static void end_reply(Buffer *out, uint64_t length_of_rows) {
    uint64_t stored = htole64(length_of_rows);
    buffer_add(out, (Text){(const char *)&stored, sizeof stored});
}

void messages_write_failure(Buffer *out, const Error *error) {
    messages_write_error(out, error);
    end_reply(out, FAILED);
}

void messages_write_summary(Buffer *out, const ShardSummary *summary) {
    size_t length_of_rows = out->length;
    const uint64_t numbers[] = {summary->count,
                                summary->has_more,
                                summary->is_in_order,
                                summary->first_version,
                                summary->doubts_names[0],
                                summary->doubts_names[1],
                                summary->steps_into_trees,
                                summary->used,
                                summary->visited,
                                summary->validated,
                                summary->warnings.count};
    encode_numbers(out, numbers, COUNT_OF(numbers));
    for (size_t i = 0; i < summary->warnings.count; i++) {
        encode_text(out, summary->warnings.items[i].text);
        encode_number(out, summary->warnings.items[i].is_lack);
    }
    for (size_t i = 0; i < summary->plan.count; i++) {
        encode_text(out, text_of(summary->plan.items[i].access));
        encode_text(out, summary->plan.items[i].piece);
        encode_number(out, summary->plan.items[i].nodes);
    }
    end_reply(out, length_of_rows);
}

static ShardSummary read_summary(Arena *arena, Decoder *in) {
    ShardSummary summary = {.count = decode_number(in)};
    summary.has_more = decode_number(in);
    summary.is_in_order = decode_number(in);
    summary.first_version = decode_number(in);
    summary.doubts_names[0] = decode_number(in);
    summary.doubts_names[1] = decode_number(in);
    summary.steps_into_trees = decode_number(in);
    summary.used = decode_below(in, UINT32_MAX);
    summary.visited = decode_number(in);
    summary.validated = decode_number(in);
    for (uint64_t left = decode_number(in); left; left--) {
        ShardWarning warning = {.text = decode_text(in)};
        warning.is_lack = decode_number(in);
        VECTOR_PUSH(arena, &summary.warnings, warning);
    }
    while (in->rest.length) {
        const AccessPath *path = access_path_named(decode_text(in));
        if (!path)
            decode_fail(in);
        PlanStep step = {.access = path->name, .piece = decode_text(in)};
        step.nodes = decode_number(in);
        VECTOR_PUSH(arena, &summary.plan, step);
    }
    return summary;
}

ShardSummary messages_read_reply(Arena *arena, Text reply, Text *rows) {
    Task *task = arena->task;
    uint64_t length;
    if (reply.length < sizeof length)
        fail_as_damaged(task);
    reply.length -= sizeof length;
    memcpy(&length, reply.bytes + reply.length, sizeof length);
    length = le64toh(length);
    if (length == FAILED) {
        task->error = messages_read_error(&(Decoder){task, reply});
        task_raise(task);
    }
    if (length > reply.length)
        fail_as_damaged(task);
    *rows = text_slice(reply, 0, length);
    return read_summary(arena, &(Decoder){task, text_from(reply, length)});
}

void messages_fail_as_not_local(Task *task) {
    task_fail(task, ERROR_NOT_LOCAL, "the shards cannot do this one by one");
}
