/* An input: bytes that are pulled a piece at a time. Inputs stack, each reading the one below. */
#pragma once

#include "base/buffer.h"
#include "base/memory.h"

/* Large enough for few calls, and small enough to stay in the processor's cache from layer to
 * layer. */
#define INPUT_PIECE (256 * KIB)

/* Where a document's bytes are: in memory, or else in a file. It can be read more than once. */
typedef struct {
    Text bytes;
    int file; /* used if `bytes.bytes` is NULL */
    /* For a file that is still being written: waits for bytes past `offset`, and gives how many the
     * file has. No more than `offset` is its end. May be NULL. */
    size_t (*await)(void *context, Task *task, size_t offset);
    /* May be NULL. In place of a file: reads like pread, and is quickest going forward. */
    size_t (*read)(void *context, Task *task, size_t offset, char *room, size_t size);
    void *context;
} Source;

static inline Source source_of(Text bytes) {
    return (Source){.bytes = bytes};
}

/* Copies up to `size` bytes from `offset` on, and returns how many: 0 only at the end. */
size_t source_read(const Source *source, Task *task, size_t offset, char *room, size_t size);

typedef struct Input Input;

/* Adds some bytes to `out`, or returns false at the end. */
typedef bool InputFill(void *state, Buffer *out);

/* The input ends with the task. */
Input *input_create(Task *task, InputFill *fill, void *state);
Input *input_open(Task *task, Source source);

/* The bytes at hand: at least `wanted` unless the input ends first. Valid until the next peek. */
Text input_peek(Input *input, size_t wanted);

/* Has later peeks find `wanted` bytes at hand if it can. A fault in them, such as a byte that is
 * not in the encoding, is kept back until a peek needs that byte, so that it is told at its place.
 */
void input_read_ahead(Input *input, size_t wanted);

/* Takes `length` of the bytes at hand. */
void input_skip(Input *input, size_t length);

/* A peek, and a skip of all that it gave. Empty at the end. */
Text input_next(Input *input, size_t wanted);
