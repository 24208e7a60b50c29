#include "storage/keys.h"

#include "base/codec.h"

#include <endian.h>

Key key_header(void) {
    return (Key){FAMILY_CATALOGUE, TEXT("#format")};
}

Key key_cluster(void) {
    return (Key){FAMILY_CATALOGUE, TEXT("#cluster")};
}

static Family family_of(KeyKind kind) {
    switch (kind) {
    case KEY_NODES:
        return FAMILY_NODES;
    case KEY_TEXT:
        return FAMILY_TEXT;
    case KEY_VALUES:
        return FAMILY_VALUES;
    case KEY_INDEX:
    case KEY_INDEX_LIST:
    case KEY_TUNING:
        return FAMILY_INDEXES;
    case KEY_LOG:
    case KEY_LOG_LENGTH:
        return FAMILY_WORKLOAD;
    default:
        return FAMILY_CATALOGUE;
    }
}

Key key_of_kind(Arena *arena, KeyKind kind) {
    return (Key){family_of(kind), text_copy(arena, (Text){&(char){(char)kind}, 1})};
}

Key key_of(Arena *arena, KeyKind kind, uint64_t collection) {
    return key_with_number(arena, key_of_kind(arena, kind), collection);
}

Key key_numbered(Arena *arena, KeyKind kind, uint64_t collection, uint64_t number) {
    return key_with_number(arena, key_of(arena, kind, collection), number);
}

Key key_with_text(Arena *arena, Key key, Text text) {
    char *bytes = arena_allocate(arena, key.bytes.length + text.length, 1);
    if (key.bytes.length)
        memcpy(bytes, key.bytes.bytes, key.bytes.length);
    memcpy(bytes + key.bytes.length, text.bytes, text.length);
    return (Key){key.family, {bytes, key.bytes.length + text.length}};
}

Key key_with_number(Arena *arena, Key key, uint64_t number) {
    uint64_t ordered = htobe64(number);
    return key_with_text(arena, key, (Text){(const char *)&ordered, sizeof ordered});
}

uint64_t key_next_number(Task *task, Text *rest) {
    uint64_t ordered;
    if (rest->length < sizeof ordered)
        fail_as_damaged(task);
    memcpy(&ordered, rest->bytes, sizeof ordered);
    *rest = text_from(*rest, sizeof ordered);
    return be64toh(ordered);
}
