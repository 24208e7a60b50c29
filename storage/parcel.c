#include "storage/parcel.h"

#include "base/codec.h"
#include "base/memory.h"
#include "base/sort.h"

#include <stdlib.h>

struct HeldBlock {
    uint64_t document;
    BlockName name;
    size_t arrival;
    Text stored;
};

Key parcel_block_key(Arena *arena, uint64_t collection, uint64_t document, BlockName name) {
    return key_with_number(arena, key_numbered(arena, name.kind, collection, document),
                           name.number);
}

void parcel_add(Buffer *parcel, BlockName name, Text stored) {
    encode_number(parcel, name.kind);
    encode_number(parcel, name.number);
    encode_text(parcel, stored);
}

static Text next_block(Decoder *in, BlockName *name) {
    name->kind = decode_below(in, 'z');
    if (!name->kind || !strchr(KEY_BLOCK_KINDS, (int)name->kind))
        decode_fail(in);
    name->number = decode_number(in);
    return decode_text(in);
}

void parcel_put(Batch *batch, uint64_t collection, uint64_t document, Text parcel) {
    Arena *arena = batch->arena;
    for (Decoder in = {arena->task, parcel}; in.rest.length;) {
        BlockName name;
        Text stored = next_block(&in, &name);
        batch_put(batch, parcel_block_key(arena, collection, document, name), stored);
    }
}

void parcel_put_unowned(Batch *batch, uint64_t collection, uint64_t document, Text parcel) {
    batch_put(batch, key_numbered(batch->arena, KEY_UNOWNED, collection, document), TEXT(""));
    parcel_put(batch, collection, document, parcel);
}

Text parcel_cut(Task *task, Text *rest) {
    Decoder in = {task, *rest};
    while (in.rest.length && rest->length - in.rest.length < MIB)
        next_block(&in, &(BlockName){0});
    Text front = text_slice(*rest, 0, rest->length - in.rest.length);
    *rest = in.rest;
    return front;
}

void parcel_hold(Arena *arena, HeldBlocks *held, uint64_t document, Text parcel) {
    for (Decoder in = {arena->task, parcel}; in.rest.length;) {
        struct HeldBlock block = {document, .arrival = held->count};
        block.stored = next_block(&in, &block.name);
        VECTOR_PUSH(arena, held, block);
    }
}

static int by_name(const void *left, const void *right) {
    const struct HeldBlock *a = left;
    const struct HeldBlock *b = right;
    if (a->document != b->document)
        return SORT_ORDER(a->document, b->document);
    return a->name.kind != b->name.kind ? SORT_ORDER(a->name.kind, b->name.kind)
                                        : SORT_ORDER(a->name.number, b->name.number);
}

static int by_name_and_arrival(const void *left, const void *right) {
    const struct HeldBlock *a = left;
    const struct HeldBlock *b = right;
    int order = by_name(a, b);
    return order ? order : SORT_ORDER(a->arrival, b->arrival);
}

void parcel_sort_held(HeldBlocks *held) {
    if (held->count > 1)
        qsort(held->items, held->count, sizeof *held->items, by_name_and_arrival);
    size_t kept = 0;
    for (size_t i = 0; i < held->count; i++)
        if (i + 1 == held->count || by_name(&held->items[i], &held->items[i + 1]))
            held->items[kept++] = held->items[i];
    held->count = kept;
}

const Text *parcel_find_held(const HeldBlocks *held, uint64_t document, BlockName name) {
    struct HeldBlock wanted = {document, .name = name};
    const struct HeldBlock *found =
        held->count ? bsearch(&wanted, held->items, held->count, sizeof wanted, by_name) : NULL;
    return found ? &found->stored : NULL;
}
