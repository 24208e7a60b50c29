#include "format/json/json_reader.h"

typedef struct {
    BuilderName names[JSON_NULL + 1]; /* by type; 0 until one is needed */
    uint32_t depth;                   /* of the innermost open object that has the key, or 0 */
    uint32_t member;                  /* that has it there */
    uint32_t follower;                /* the key that came next, the last time that this one came */
} MemberKey;

/* A key's `depth` and `member` from before an open object used the key, to restore when it
 * closes. */
typedef struct {
    uint32_t key;
    uint32_t depth;
    uint32_t member;
} Shadowed;

typedef struct {
    Task *task;
    Region *region;
    Builder *builder;
    Dictionary spellings;
    VECTOR(MemberKey) keys;
    VECTOR(Shadowed) shadowed;
    uint32_t item_key;
    uint32_t last_key; /* of the last member */
    uint32_t next_key; /* of the value that comes next */
    uint32_t depth;
    uint32_t members;
    NodeSet skipped;
    size_t skipped_at;
    uint32_t skipping; /* the depth of the object whose member is being left out, or 0 */
    JsonRepeats repeats;
} JsonReader;

static uint32_t intern_key(JsonReader *reader, Text spelling) {
    uint32_t key = dictionary_intern(reader->region, &reader->spellings, spelling);
    if (key == reader->keys.count)
        VECTOR_PUSH(&reader->task->arena, &reader->keys, (MemberKey){0});
    return key;
}

/* Keys mostly come in the same order again and again, and a guess spares hashing. */
static uint32_t find_key(JsonReader *reader, Text spelling) {
    uint32_t key = reader->keys.items[reader->last_key].follower;
    if (!text_equal(dictionary_text(&reader->spellings, key), spelling)) {
        key = intern_key(reader, spelling);
        reader->keys.items[reader->last_key].follower = key;
    }
    return reader->last_key = key;
}

static inline void open_value(JsonReader *reader, JsonType type) {
    BuilderName *name = &reader->keys.items[reader->next_key].names[type];
    if (!reader->skipping) {
        if (!*name)
            *name = builder_name(reader->builder, NODE_ELEMENT, type, TEXT(""),
                                 dictionary_text(&reader->spellings, reader->next_key));
        builder_open(reader->builder, *name);
    }
    reader->next_key = reader->item_key;
    reader->depth++;
}

static inline void close_value(JsonReader *reader) {
    if (!reader->skipping)
        builder_close(reader->builder);
    if (--reader->depth == reader->skipping)
        reader->skipping = 0;
}

static void close_container(JsonReader *reader) {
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

static void add_value(JsonReader *reader, JsonType type, Text text) {
    open_value(reader, type);
    if (type == JSON_OBJECT || type == JSON_ARRAY)
        return;
    if (!reader->skipping)
        builder_text(reader->builder, text);
    close_value(reader);
}

static void begin_member(JsonReader *reader, Text spelling) {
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

JsonRepeats json_read(Task *task, JsonParser *parser, bool lines, NodeSet skipped,
                      Builder *builder) {
    JsonReader reader = {
        .task = task, .region = region_create(task), .builder = builder, .skipped = skipped};
    reader.item_key = intern_key(&reader, TEXT("item"));
    reader.next_key = intern_key(&reader, TEXT("json"));
    if (lines)
        open_value(&reader, JSON_ARRAY);
    for (JsonEvent event; (event = json_parser_next(parser)).kind != JSON_EVENT_END;) {
        if (event.kind == JSON_EVENT_VALUE)
            add_value(&reader, event.type, event.text);
        else if (event.kind == JSON_EVENT_KEY)
            begin_member(&reader, event.text);
        else
            close_container(&reader);
    }
    if (lines)
        close_value(&reader);
    return reader.repeats;
}
