#include "format/input.h"

#include <errno.h>
#include <unistd.h>

struct Input {
    InputFill *fill; /* NULL once it has ended */
    void *state;
    Buffer held;
    size_t taken;
    Error *fault; /* that reading ahead met after the bytes held; or NULL */
};

Input *input_create(Task *task, InputFill *fill, void *state) {
    Input *input = ARENA_NEW(&task->arena, Input);
    *input = (Input){fill, state, buffer_in(task_new_arena(task)), 0, NULL};
    return input;
}

typedef struct {
    Source source;
    size_t offset;
} SourceCursor;

size_t source_read(const Source *source, Task *task, size_t offset, char *room, size_t size) {
    if (source->bytes.bytes) {
        offset = MIN(offset, source->bytes.length);
        size = MIN(source->bytes.length - offset, size);
        memcpy(room, source->bytes.bytes + offset, size);
        return size;
    }
    if (source->read)
        return source->read(source->context, task, offset, room, size);
    size_t end = source->await ? source->await(source->context, task, offset) : SIZE_MAX;
    ssize_t got = pread(source->file, room, MIN(size, end - offset), (off_t)offset);
    if (got < 0)
        task_fail(task, ERROR_SYSTEM, "cannot read: %s", strerror(errno));
    return (size_t)got;
}

static bool fill_from_source(void *state, Buffer *out) {
    SourceCursor *cursor = state;
    Text bytes = cursor->source.bytes;
    size_t size = bytes.bytes ? MIN(bytes.length - cursor->offset, INPUT_PIECE) : INPUT_PIECE;
    size_t length = source_read(&cursor->source, out->arena->task, cursor->offset,
                                buffer_reserve(out, size), size);
    out->length += length;
    cursor->offset += length;
    return length > 0;
}

Input *input_open(Task *task, Source source) {
    SourceCursor *cursor = ARENA_NEW(&task->arena, SourceCursor);
    cursor->source = source;
    return input_create(task, fill_from_source, cursor);
}

Text input_peek(Input *input, size_t wanted) {
    Buffer *held = &input->held;
    if (held->length - input->taken < wanted && input->taken) {
        held->length -= input->taken;
        memmove(held->bytes, held->bytes + input->taken, held->length);
        input->taken = 0;
    }
    while (input->fill && held->length - input->taken < wanted) {
        Task *task = held->arena->task;
        task_check(task);
        if (input->fault) {
            task->error = *input->fault;
            task_raise(task);
        }
        if (!input->fill(input->state, held))
            input->fill = NULL;
    }
    return text_from(buffer_text(held), input->taken);
}

typedef struct {
    Input *input;
    size_t wanted;
} Peek;

static void try_peek(Task *task, void *context) {
    (void)task;
    const Peek *peek = context;
    input_peek(peek->input, peek->wanted);
}

void input_read_ahead(Input *input, size_t wanted) {
    Task *task = input->held.arena->task;
    if (input->fault || task_try(task, try_peek, &(Peek){input, wanted}))
        return;
    input->fault = ARENA_NEW(&task->arena, Error);
    *input->fault = task->error;
    task->error = (Error){0};
}

void input_skip(Input *input, size_t length) {
    input->taken += length;
}

Text input_next(Input *input, size_t wanted) {
    Text piece = input_peek(input, wanted);
    input_skip(input, piece.length);
    return piece;
}
