/* A sequence of items, in whichever form is cheapest to make. */
#pragma once

#include "query/algebra/selection.h"
#include "xquery/types/item.h"

#include <assert.h>

typedef enum {
    SEQUENCE_LIST,
    SEQUENCE_ONE,
    SEQUENCE_RANGE, /* consecutive integers */
    SEQUENCE_NODES, /* stored nodes, in document order and without repeats */
    /* Stored nodes that the path engine may not have fetched yet, so `count` is unknown. Only
     * functions that say so take or return this form. */
    SEQUENCE_SELECTION,
} SequenceForm;

/* The unused room after a list. The first to append to the list takes it, so that growing a
 * sequence item by item, as a fold does, takes linear time. */
typedef struct {
    void *next;
    size_t room;
} Spare;

/* All zeros is the empty sequence. */
typedef struct {
    SequenceForm form;
    size_t count;
    union {
        struct {
            const Item *items;
            Spare *spare; /* may be NULL */
        };
        Item one;
        int64_t first;
        const NodeId *ids;
        const Selection *selection;
    };
} Sequence;

typedef VECTOR(Item) Items;

#define EMPTY_SEQUENCE ((Sequence){0})

static inline Sequence sequence_of(Item item) {
    return (Sequence){SEQUENCE_ONE, 1, .one = item};
}

static inline Sequence sequence_of_boolean(bool value) {
    return sequence_of(item_of_boolean(value));
}

static inline Sequence sequence_of_integer(int64_t value) {
    return sequence_of(item_of_integer(value));
}

static inline Sequence sequence_of_string(Text text) {
    return sequence_of(item_of_string(text));
}

static inline Sequence sequence_of_items(const Items *list) {
    if (list->count == 1)
        return sequence_of(list->items[0]);
    return (Sequence){SEQUENCE_LIST, list->count, .items = list->items};
}

static inline Sequence sequence_of_nodes(NodeSet nodes) {
    if (nodes.count == 1)
        return sequence_of(item_of_stored(nodes.ids[0]));
    return (Sequence){SEQUENCE_NODES, nodes.count, .ids = nodes.ids};
}

static inline Item sequence_at(const Sequence *sequence, size_t at) {
    assert(at < sequence->count && sequence->form != SEQUENCE_SELECTION);
    if (sequence->form == SEQUENCE_ONE)
        return sequence->one;
    if (sequence->form == SEQUENCE_NODES)
        return item_of_stored(sequence->ids[at]);
    if (sequence->form == SEQUENCE_RANGE)
        return item_of_integer(sequence->first + (int64_t)at);
    return sequence->items[at];
}

/* Whether it points to nothing; see item_is_immediate. */
static inline bool sequence_is_immediate(const Sequence *sequence) {
    if (sequence->form == SEQUENCE_ONE)
        return item_is_immediate(sequence->one);
    return sequence->form == SEQUENCE_RANGE ||
           (sequence->form != SEQUENCE_SELECTION && !sequence->count);
}

/* The items from `from` up to `to`, which lie within it. Nothing is copied. */
Sequence sequence_slice(Sequence sequence, size_t from, size_t to);

/* Takes amortised time by the length of `back`. */
Sequence sequence_join(Arena *arena, Sequence front, Sequence back);

void items_add_all(Arena *arena, Items *list, const Sequence *sequence);

/* Returns `count` elements of `size` bytes with room for `extra` after them: those at `elements` if
 * `*spare` follows them and has the room, or else a copy. Updates `*spare`. */
void *spare_extend(Arena *arena, Spare **spare, const void *elements, size_t count, size_t extra,
                   size_t size);
