#include "format/input.h"

#include <errno.h>
#include <unistd.h>

struct Input {
    InputFill *fill; /* NULL once it has ended */
    void *state;
    Buffer held;
    size_t taken;
};

Input *input_create(Task *task, InputFill *fill, void *state) {
    Input *input = ARENA_NEW(&task->arena, Input);
    *input = (Input){fill, state, buffer_in(task_new_arena(task)), 0};
    return input;
}

typedef struct {
    Source source;
    size_t offset;
} SourceCursor;

static bool fill_from_source(void *state, Buffer *out) {
    SourceCursor *cursor = state;
    Text bytes = cursor->source.bytes;
    size_t length = 0;
    if (bytes.bytes) {
        length = MIN(bytes.length - cursor->offset, INPUT_PIECE);
        buffer_add(out, text_slice(bytes, cursor->offset, cursor->offset + length));
    } else {
        const Source *source = &cursor->source;
        size_t end = source->await
                         ? source->await(source->context, out->arena->task, cursor->offset)
                         : SIZE_MAX;
        ssize_t got = pread(source->file, buffer_reserve(out, INPUT_PIECE),
                            MIN(INPUT_PIECE, end - cursor->offset), (off_t)cursor->offset);
        if (got < 0)
            task_fail(out->arena->task, ERROR_SYSTEM, "cannot read: %s", strerror(errno));
        length = (size_t)got;
        out->length += length;
    }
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
        task_check(held->arena->task);
        if (!input->fill(input->state, held))
            input->fill = NULL;
    }
    return text_from(buffer_text(held), input->taken);
}

void input_skip(Input *input, size_t length) {
    input->taken += length;
}

Text input_next(Input *input, size_t wanted) {
    Text piece = input_peek(input, wanted);
    input_skip(input, piece.length);
    return piece;
}
