#include "base/arena.h"

#include "base/memory.h"
#include "base/task.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

/* A chunk holds all that a typical query needs. A piece of over a quarter of that gets a chunk
 * of its own, so at most a quarter of a shared chunk is wasted. */
enum { ALIGNMENT = 16, CHUNK_SIZE = 32 * 1024, LARGE_PIECE = CHUNK_SIZE / 4 };

struct Chunk {
    Chunk *older;
    Chunk *newer; /* kept for single chunks only, which move when they grow */
    size_t size;
    alignas(ALIGNMENT) char bytes[];
};

static Chunk *push_chunk(Arena *arena, Chunk **list, size_t size) {
    task_require_room(arena->task, size);
    Chunk *chunk = task_require(arena->task, memory_allocate(sizeof *chunk + size));
    arena->task->memory += size;
    chunk->older = *list;
    chunk->newer = NULL;
    chunk->size = size;
    if (*list)
        (*list)->newer = chunk;
    *list = chunk;
    return chunk;
}

static void pop_chunk(Arena *arena, Chunk **list) {
    Chunk *chunk = *list;
    *list = chunk->older;
    if (*list)
        (*list)->newer = NULL;
    arena->task->memory -= chunk->size;
    free(chunk);
}

void *arena_allocate(Arena *arena, size_t count, size_t size) {
    size_t total;
    if (__builtin_mul_overflow(count, size, &total))
        task_require(arena->task, NULL);
    if (total >= LARGE_PIECE) {
        Chunk *chunk = push_chunk(arena, &arena->single, total);
        arena->singles++;
        return chunk->bytes;
    }
    total = (total + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
    if (!arena->next || total > (size_t)(arena->end - arena->next)) {
        arena->next = push_chunk(arena, &arena->shared, CHUNK_SIZE)->bytes;
        arena->end = arena->next + CHUNK_SIZE;
    }
    void *piece = arena->next;
    arena->next += total;
    return piece;
}

void *arena_zeroed(Arena *arena, size_t count, size_t size) {
    void *piece = arena_allocate(arena, count, size);
    return memset(piece, 0, count * size);
}

void *arena_copy(Arena *arena, const void *items, size_t count, size_t size) {
    void *piece = arena_allocate(arena, count, size);
    return count ? memcpy(piece, items, count * size) : piece;
}

void *arena_grow(Arena *arena, void *piece, size_t old_size, size_t new_size) {
    if (old_size < LARGE_PIECE) {
        void *larger = arena_allocate(arena, new_size, 1);
        return old_size ? memcpy(larger, piece, old_size) : larger;
    }
    task_require_room(arena->task, new_size - old_size);
    Chunk *chunk = (void *)((char *)piece - offsetof(Chunk, bytes));
    chunk = task_require(arena->task, realloc(chunk, sizeof *chunk + new_size));
    arena->task->memory += new_size - chunk->size;
    chunk->size = new_size;
    if (chunk->older)
        chunk->older->newer = chunk;
    *(chunk->newer ? &chunk->newer->older : &arena->single) = chunk;
    return chunk->bytes;
}

void *arena_grow_vector(Arena *arena, void *items, size_t *capacity, size_t needed, size_t size) {
    size_t larger = MAX(needed, MAX(8, *capacity * 2));
    items = arena_grow(arena, items, *capacity * size, larger * size);
    *capacity = larger;
    return items;
}

void arena_rewind(Arena *arena, ArenaMark mark) {
    for (; arena->single && arena->singles > mark.singles; arena->singles--)
        pop_chunk(arena, &arena->single);
    while (arena->shared && arena->shared != mark.shared)
        pop_chunk(arena, &arena->shared);
    arena->next = mark.next;
    arena->end = mark.end;
}

void arena_free(Arena *arena) {
    arena_rewind(arena, (ArenaMark){0});
}
