#include "format/json/json_values.h"

static uint32_t intern_key(JsonValues *reader, Text spelling) {
    uint32_t key = dictionary_intern(reader->region, &reader->spellings, spelling);
    if (key == reader->keys.count)
        VECTOR_PUSH(&reader->task->arena, &reader->keys, (MemberKey){0});
    return key;
}

/* Keys mostly come in the same order again and again, and a guess spares hashing. */
static uint32_t find_key(JsonValues *reader, Text spelling) {
    uint32_t key = reader->keys.items[reader->last_key].follower;
    if (!text_equal(dictionary_text(&reader->spellings, key), spelling)) {
        key = intern_key(reader, spelling);
        reader->keys.items[reader->last_key].follower = key;
    }
    return reader->last_key = key;
}

static inline void open_value(JsonValues *reader, JsonType type) {
    BuilderName *name = &reader->keys.items[reader->next_key].names[type];
    if (!*name && !reader->skipping)
        *name = builder_name(reader->builder, NODE_ELEMENT, type, TEXT(""),
                             dictionary_text(&reader->spellings, reader->next_key));
    if (!reader->skipping)
        builder_open(reader->builder, *name);
    reader->next_key = reader->item_key;
    reader->depth++;
}

static inline void close_value(JsonValues *reader) {
    if (!reader->skipping)
        builder_close(reader->builder);
    if (--reader->depth == reader->skipping)
        reader->skipping = 0;
}

static void close_container(JsonValues *reader) {
    while (reader->shadowed.count) {
        const Shadowed *last = &reader->shadowed.items[reader->shadowed.count - 1];
        MemberKey *key = &reader->keys.items[last->key];
        if (key->depth != reader->depth)
            break;
        key->depth = last->depth;
        key->member = last->member;
        reader->shadowed.count--;
    }
    close_value(reader);
}

static void add_value(JsonValues *reader, JsonType type, Text text) {
    open_value(reader, type);
    if (type == JSON_OBJECT || type == JSON_ARRAY)
        return;
    if (!reader->skipping)
        builder_text(reader->builder, text);
    close_value(reader);
}

static void begin_member(JsonValues *reader, Text spelling) {
    Arena *arena = &reader->task->arena;
    uint32_t member = reader->members++;
    reader->next_key = find_key(reader, spelling);
    MemberKey *key = &reader->keys.items[reader->next_key];
    if (key->depth == reader->depth) {
        if (!reader->repeats.members.count)
            reader->repeats.first_key = text_copy(arena, spelling);
        VECTOR_PUSH(arena, &reader->repeats.members, key->member);
    } else {
        VECTOR_PUSH(arena, &reader->shadowed,
                    (Shadowed){reader->next_key, key->depth, key->member});
    }
    key->depth = reader->depth;
    key->member = member;
    if (reader->skipped_at < reader->skipped.count &&
        reader->skipped.ids[reader->skipped_at] == member) {
        reader->skipped_at++;
        if (!reader->skipping)
            reader->skipping = reader->depth;
    }
}

JsonValues json_values_create(Task *task, Builder *builder, Text first) {
    JsonValues reader = {.task = task, .region = region_create(task), .builder = builder};
    reader.item_key = intern_key(&reader, TEXT("item"));
    reader.next_key = intern_key(&reader, first);
    return reader;
}

bool json_values_read(JsonValues *reader, JsonParser *parser) {
    uint32_t depth = reader->depth;
    do {
        JsonEvent event = json_parser_next(parser);
        if (event.kind == JSON_EVENT_VALUE)
            add_value(reader, event.type, event.text);
        else if (event.kind == JSON_EVENT_KEY)
            begin_member(reader, event.text);
        else if (event.kind == JSON_EVENT_CLOSE)
            close_container(reader);
        else
            return false;
    } while (reader->depth > depth);
    return true;
}

void json_values_open_lines(JsonValues *reader) {
    open_value(reader, JSON_ARRAY);
}

void json_values_close_lines(JsonValues *reader) {
    close_value(reader);
}
