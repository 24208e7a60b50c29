/* An arena: memory that is handed out in pieces and given back at once.
 *
 * Allocation never returns NULL: it fails the arena's task (see task.h). */
#pragma once

#include <stddef.h>

#define NEVER_NULL __attribute__((returns_nonnull))

typedef struct Task Task;
typedef struct Chunk Chunk;

typedef struct {
    Task *task;
    char *next; /* free space in the newest shared chunk */
    char *end;
    Chunk *shared;  /* chunks that hold many small pieces, newest first */
    Chunk *single;  /* chunks that hold one large piece each, newest first */
    size_t singles; /* how many of those there are */
} Arena;

/* The state of an arena, to rewind it to. */
typedef Arena ArenaMark;

/* Room for `count` items of `size` bytes, not cleared. */
void *arena_allocate(Arena *arena, size_t count, size_t size);
void *arena_zeroed(Arena *arena, size_t count, size_t size);
void *arena_copy(Arena *arena, const void *items, size_t count, size_t size);

/* Enlarges a piece of exactly `old_size` bytes. A large piece is resized, not copied. */
void *arena_grow(Arena *arena, void *piece, size_t old_size, size_t new_size);

static inline ArenaMark arena_mark(const Arena *arena) {
    return *arena;
}

/* Frees all that was allocated since `mark`, and that includes older pieces grown since. */
void arena_rewind(Arena *arena, ArenaMark mark);
void arena_free(Arena *arena);

#define ARENA_NEW(arena, Type) ((Type *)arena_zeroed(arena, 1, sizeof(Type)))
#define ARENA_ARRAY(arena, Type, count) ((Type *)arena_allocate(arena, count, sizeof(Type)))
#define ARENA_ZEROED(arena, Type, count) ((Type *)arena_zeroed(arena, count, sizeof(Type)))

/* A growing array in an arena. All zeros is an empty one. */
#define VECTOR(Type)                                                                               \
    struct {                                                                                       \
        Type *items;                                                                               \
        size_t count;                                                                              \
        size_t capacity;                                                                           \
    }

/* Enlarges a vector's `items` to hold `needed` of them, and updates its `capacity`. */
void *arena_grow_vector(Arena *arena, void *items, size_t *capacity, size_t needed,
                        size_t size) NEVER_NULL;

/* Makes room for `extra` more items. */
#define VECTOR_RESERVE(arena, vector, extra)                                                       \
    (!(vector)->items || (vector)->count + (extra) > (vector)->capacity                            \
         ? (void)((vector)->items =                                                                \
                      arena_grow_vector(arena, (vector)->items, &(vector)->capacity,               \
                                        (vector)->count + (extra), sizeof *(vector)->items))       \
         : (void)0)

/* Appends an item, whose expression must not change the vector. */
#define VECTOR_PUSH(arena, vector, ...)                                                            \
    (VECTOR_RESERVE(arena, vector, 1), (vector)->items[(vector)->count] = (__VA_ARGS__),           \
     (void)(vector)->count++)
