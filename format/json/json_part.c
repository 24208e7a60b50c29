#include "format/json/json_part.h"

#include "format/json/json_scanner.h"

/* A level takes a frame of the stack. Data seldom has twenty. */
enum { MOST_LEVELS = 256 };
/* 12 MiB of them. Only keys that are data make that many. */
enum { MOST_PATHS = 1 << 16 };

/* A path of keys and items, from a line down to a value. Lines mostly have the same keys in the
 * same order, so a path remembers which came next, and a key is compared and not looked up. */
typedef struct KeyPath {
    Text quoted; /* the key as it was first written, with its quotes */
    struct KeyPath *next_member;
    struct KeyPath *first_member;
    struct KeyPath *item;
    uint64_t object; /* the last one that had this key */
    bool is_built;
    BuilderName names[JSON_NULL + 1]; /* by type; 0 until one is needed */
    Text key;
    const Projection *kept; /* NULL if all below it is built, or nothing */
} KeyPath;

struct JsonPart {
    Task *task;
    const Builder *whole;
    JsonScanner scanner; /* for what is not plain; its `at` is up to date only while it is used */
    JsonLines lines;
    uint32_t members;
    uint64_t objects;
    size_t levels_left;
    KeyPath *top;
    Region *region;
    Dictionary spellings;    /* an object's path, and a key */
    VECTOR(KeyPath *) paths; /* for each of `spellings` */
    Buffer scratch;
};

static _Noreturn void stop(const JsonPart *part) {
    task_fail(part->task, ERROR_BAD_DOCUMENT, "this line is for the document's own parser");
}

static KeyPath *create_path(const JsonPart *part, const KeyPath *parent, Text key) {
    Arena *arena = &part->task->arena;
    const Projection *kept = parent->kept ? projection_child(parent->kept, key) : NULL;
    KeyPath *path = ARENA_NEW(arena, KeyPath);
    path->key = text_copy(arena, key);
    path->is_built = parent->kept ? kept != NULL : parent->is_built;
    path->kept = kept && !kept->is_whole ? kept : NULL;
    return path;
}

/* Each of the functions that read takes the position, and returns the one after what it has read.
 * No token holds the text's last byte, so there is always a byte to look at. */

static const char *skip_any_space(JsonPart *part, const char *at) {
    part->scanner.at = at;
    if (json_scanner_skip_space(&part->scanner) == JSON_NO_BYTE)
        stop(part);
    return part->scanner.at;
}

static inline const char *skip_space(JsonPart *part, const char *at) {
    at += *at == ' ';
    return (uint8_t)*at > ' ' ? at : skip_any_space(part, at);
}

static inline const char *read_string(JsonPart *part, const char *at, Text *text) {
    *text = (Text){at + 1, (size_t)(part->scanner.end - at - 1)};
    text->length = json_plain_length(*text);
    if (text->bytes[text->length] == '"')
        return text->bytes + text->length + 1;
    part->scanner.at = at;
    *text = json_scanner_string(&part->scanner);
    return part->scanner.at;
}

/* A number, true, false or null. */
static inline const char *read_word(JsonPart *part, const char *at, JsonType *type, Text *text) {
    const char *end = at;
    while (text_is_digit(*end))
        end++;
    if (end > at && (*at != '0' || end == at + 1) && *end != '.' && (*end | ' ') != 'e') {
        *type = JSON_NUMBER;
        *text = (Text){at, (size_t)(end - at)};
        return end;
    }
    part->scanner.at = at;
    *type = json_scanner_word(&part->scanner, text);
    return part->scanner.at;
}

static const char *look_up_key(JsonPart *part, const char *at, const KeyPath *object,
                               KeyPath **found) {
    if (*at != '"' || part->paths.count == MOST_PATHS)
        stop(part);
    Text key;
    const char *end = read_string(part, at, &key);
    uintptr_t address = (uintptr_t)object;
    part->scratch.length = 0;
    buffer_add(&part->scratch, KEY_OF(address));
    buffer_add(&part->scratch, key);
    uint32_t entry = dictionary_intern(part->region, &part->spellings, buffer_text(&part->scratch));
    if (entry == part->paths.count) {
        KeyPath *path = create_path(part, object, key);
        path->quoted = text_copy(&part->task->arena, (Text){at, (size_t)(end - at)});
        VECTOR_PUSH(&part->task->arena, &part->paths, path);
    }
    *found = part->paths.items[entry];
    return end;
}

/* `guess` is the path that is tried first, or NULL. It gets the key's. */
static inline const char *read_key(JsonPart *part, const char *at, const KeyPath *object,
                                   KeyPath **guess) {
    if (*guess && text_starts_with((Text){at, (size_t)(part->scanner.end - at)}, (*guess)->quoted))
        return at + (*guess)->quoted.length;
    return look_up_key(part, at, object, guess);
}

/* A name is needed even if it is not built, so that a hint about a misspelt one can offer it. */
static inline void open_value(JsonPart *part, KeyPath *path, JsonType type) {
    if (!path->names[type]) {
        path->names[type] = builder_find_element(part->whole, &part->task->arena, type, path->key);
        if (path->names[type] == NO_ENTRY)
            stop(part);
    }
    if (path->is_built)
        builder_part_open(&part->lines.built, path->names[type]);
}

static const char *read_container(JsonPart *part, const char *at, KeyPath *path);

static inline const char *read_value(JsonPart *part, const char *at, KeyPath *path) {
    if (*at == '{' || *at == '[')
        return read_container(part, at, path);
    JsonType type = JSON_STRING;
    Text text;
    at = *at == '"' ? read_string(part, at, &text) : read_word(part, at, &type, &text);
    open_value(part, path, type);
    if (path->is_built) {
        builder_part_text(&part->lines.built, text);
        builder_part_close(&part->lines.built);
    }
    return at;
}

static inline const char *read_members(JsonPart *part, const char *at, KeyPath *path) {
    uint64_t object = ++part->objects;
    for (KeyPath **guess = &path->first_member;; at = skip_space(part, at + 1)) {
        at = skip_space(part, read_key(part, at, path, guess));
        KeyPath *member = *guess;
        if (*at != ':' || member->object == object)
            stop(part);
        member->object = object;
        part->members++;
        at = skip_space(part, read_value(part, skip_space(part, at + 1), member));
        if (*at != ',')
            return at;
        guess = &member->next_member;
    }
}

static inline const char *read_items(JsonPart *part, const char *at, KeyPath *path) {
    if (!path->item)
        path->item = create_path(part, path, TEXT("item"));
    for (;; at = skip_space(part, at + 1)) {
        at = skip_space(part, read_value(part, at, path->item));
        if (*at != ',')
            return at;
    }
}

static const char *read_container(JsonPart *part, const char *at, KeyPath *path) {
    bool is_object = *at == '{';
    char closer = is_object ? '}' : ']';
    /* One level is for the container, and one for the scalars in it. */
    if (part->levels_left-- < 2)
        stop(part);
    open_value(part, path, is_object ? JSON_OBJECT : JSON_ARRAY);
    at = skip_space(part, at + 1);
    if (*at != closer)
        at = is_object ? read_members(part, at, path) : read_items(part, at, path);
    if (*at != closer)
        stop(part);
    if (path->is_built)
        builder_part_close(&part->lines.built);
    part->levels_left++;
    return at + 1;
}

JsonPart *json_part_create(Task *task, const Builder *whole, const Projection *kept) {
    JsonPart *part = ARENA_NEW(&task->arena, JsonPart);
    *part = (JsonPart){.task = task,
                       .whole = whole,
                       .scanner = json_scanner_begin(task, NULL, NULL),
                       .lines.built = builder_part_in(&task->arena),
                       .levels_left = MIN(builder_depth_left(whole), MOST_LEVELS),
                       .region = region_create(task),
                       .scratch = buffer_in(&task->arena)};
    assert(part->levels_left); /* the document's own parser has read a line */
    part->top = create_path(part, &(KeyPath){.is_built = true, .kept = kept}, TEXT("item"));
    return part;
}

static void mark_line(JsonPart *part) {
    const JsonScanner *scanner = &part->scanner;
    builder_part_mark(&part->lines.built);
    part->lines.progress =
        (JsonProgress){(size_t)(scanner->line_start - scanner->start), scanner->line - 1};
    part->lines.members = part->members;
}

void json_part_read(JsonPart *part, Text text) {
    assert(text.length && text.bytes[text.length - 1] == '\n');
    JsonScanner *scanner = &part->scanner;
    json_scanner_read_text(scanner, text);
    part->members = 0;
    mark_line(part);
    bool was_scalar = false;
    for (uint64_t last_line = 0;; last_line = scanner->line) {
        int next = json_scanner_skip_separators(scanner);
        bool is_scalar = next != '{' && next != '[';
        if (scanner->line != last_line)
            mark_line(part);
        else if (is_scalar || was_scalar)
            stop(part);
        if (next == JSON_NO_BYTE)
            return;
        scanner->at = read_value(part, scanner->at, part->top);
        was_scalar = is_scalar;
    }
}

JsonLines *json_part_lines(JsonPart *part) {
    return &part->lines;
}
