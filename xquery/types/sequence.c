#include "xquery/types/sequence.h"

#include "base/task.h"

Sequence sequence_slice(Sequence sequence, size_t from, size_t to) {
    assert(to <= sequence.count);
    if (from >= to)
        return EMPTY_SEQUENCE;
    if (to - from == 1)
        return sequence_of(sequence_at(&sequence, from));
    if (sequence.form == SEQUENCE_LIST)
        sequence.items += from;
    else if (sequence.form == SEQUENCE_NODES)
        sequence.ids += from;
    else
        sequence.first += (int64_t)from;
    sequence.count = to - from;
    return sequence;
}

void *spare_extend(Arena *arena, Spare **spare, const void *elements, size_t count, size_t extra,
                   size_t size) {
    Spare *old = *spare;
    if (old && old->next == (const char *)elements + count * size && old->room >= extra) {
        char *start = (char *)old->next - count * size;
        *old = (Spare){start + (count + extra) * size, old->room - extra};
        return start;
    }
    size_t room = count / 2;
    char *start = arena_allocate(arena, count + extra + room, size);
    if (elements && count)
        memcpy(start, elements, count * size);
    *spare = arena_copy(arena, &(Spare){start + (count + extra) * size, room}, 1, sizeof(Spare));
    task_tick(arena->task, count / 4);
    return start;
}

Sequence sequence_join(Arena *arena, Sequence front, Sequence back) {
    if (!front.count || !back.count)
        return front.count ? front : back;
    task_require_room(arena->task, MIN(MAX(front.count, back.count), SIZE_MAX / 64));
    bool is_list = front.form == SEQUENCE_LIST;
    Spare *spare = is_list ? front.spare : NULL;
    Item *items = spare_extend(arena, &spare, is_list ? front.items : NULL, front.count, back.count,
                               sizeof(Item));
    for (size_t i = 0; !is_list && i < front.count; i++)
        items[i] = sequence_at(&front, i);
    for (size_t i = 0; i < back.count; i++)
        items[front.count + i] = sequence_at(&back, i);
    task_tick(arena->task, back.count);
    return (Sequence){SEQUENCE_LIST, front.count + back.count, .items = items, .spare = spare};
}

void items_add_all(Arena *arena, Items *list, const Sequence *sequence) {
    if (!sequence->count)
        return;
    if (sequence->form == SEQUENCE_RANGE) /* its size in bytes may not even fit a size_t */
        task_require_room(arena->task, MIN(sequence->count, SIZE_MAX / 128) * sizeof(Item));
    VECTOR_RESERVE(arena, list, sequence->count);
    for (size_t i = 0; i < sequence->count; i++)
        list->items[list->count++] = sequence_at(sequence, i);
    task_tick(arena->task, sequence->count);
}
